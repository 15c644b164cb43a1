//! Made-up data, the same each time.

/// How many albums [`Dataset::Empty`] has.
pub const SEEDED_ALBUMS: i64 = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Dataset {
    /// Each artist has 10 albums, and each album 10 tracks and 5 reviews.
    Catalogue,
    /// A fifth as many albums as the catalogue has artists, with 500 tracks each.
    LongAlbums,
    /// 100 albums without tracks, to write to.
    Empty,
    /// Posts with their authors, tags and comments.
    Blog,
}

pub struct Counts {
    pub artists: i64,
    pub albums_per_artist: i64,
    pub tracks_per_album: i64,
    pub reviews_per_album: i64,
}

impl Dataset {
    pub const OF_MUSIC: [Self; 3] = [Self::Catalogue, Self::LongAlbums, Self::Empty];

    /// Its size, where the catalogue has this many artists.
    pub fn counts(self, artists: i64) -> Counts {
        match self {
            Self::Catalogue | Self::Blog => Counts {
                artists,
                albums_per_artist: 10,
                tracks_per_album: 10,
                reviews_per_album: 5,
            },
            Self::LongAlbums => Counts {
                artists: artists / 5,
                albums_per_artist: 1,
                tracks_per_album: 500,
                reviews_per_album: 0,
            },
            Self::Empty => Counts {
                artists: 1,
                albums_per_artist: SEEDED_ALBUMS,
                tracks_per_album: 0,
                reviews_per_album: 0,
            },
        }
    }
}

/// Whether the children of one parent are stored side by side.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    Clustered,
    Scattered,
}

impl Layout {
    pub const ALL: [Self; 2] = [Self::Clustered, Self::Scattered];

    pub fn name(self) -> &'static str {
        match self {
            Self::Clustered => "clustered",
            Self::Scattered => "scattered",
        }
    }

    /// So many children for each parent, in the order in which they are stored.
    pub fn children(self, parents: i64, each: i64) -> impl Iterator<Item = Child> {
        let mut keys: Vec<i64> = (0..parents * each).map(|child| 1 + child / each).collect();
        if self == Self::Scattered {
            let mut seed = 7;
            shuffle(&mut keys, &mut seed);
        }
        (1..)
            .zip(keys)
            .map(|(number, parent)| Child { number, parent })
    }
}

pub struct Child {
    /// From 1.
    pub number: i64,
    /// Its parent's key.
    pub parent: i64,
}

pub struct NewTrack {
    pub name: String,
    pub milliseconds: i32,
    pub bytes: i64,
}

impl NewTrack {
    pub fn numbered(number: i64) -> Self {
        Self {
            name: format!("Track number {number}"),
            // The modulus is prime, so no two lengths tie.
            milliseconds: (number * 48_271 % 1_000_003) as i32,
            bytes: number * 4096,
        }
    }
}

pub struct NewAlbum {
    pub title: String,
    pub year: i32,
    pub tracks: Vec<NewTrack>,
}

impl NewAlbum {
    fn numbered(number: i64) -> Self {
        Self {
            title: format!("New album {number}"),
            year: 2000,
            tracks: ten_under(number).map(NewTrack::numbered).collect(),
        }
    }
}

pub struct NewArtist {
    pub name: String,
    pub albums: Vec<NewAlbum>,
}

impl NewArtist {
    fn numbered(number: i64) -> Self {
        Self {
            name: format!("New artist {number}"),
            albums: ten_under(number).map(NewAlbum::numbered).collect(),
        }
    }
}

/// The numbers of a new parent's children.
fn ten_under(parent: i64) -> std::ops::Range<i64> {
    parent * 10..parent * 10 + 10
}

/// What the writes store: tracks with their album's key, and trees.
#[derive(Default)]
pub struct Input {
    pub flat: Vec<(i64, NewTrack)>,
    pub nested: Vec<NewArtist>,
}

impl Input {
    pub fn new(artists: i64, layout: Layout) -> Self {
        let mut flat = vec![];
        for child in layout.children(SEEDED_ALBUMS, artists / 10) {
            flat.push((child.parent, NewTrack::numbered(child.number)));
        }
        let nested = (0..artists / 10).map(NewArtist::numbered).collect();
        Self { flat, nested }
    }
}

pub fn shuffle<T>(items: &mut [T], state: &mut u64) {
    for at in (1..items.len()).rev() {
        *state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        let random = (*state >> 33) as usize;
        items.swap(at, random % (at + 1));
    }
}
