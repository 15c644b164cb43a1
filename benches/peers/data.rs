//! The databases that the contenders share.

use rowfold::{Database, Dialect};

use crate::Outcome;
use crate::with_rowfold::{Album, Artist, Review, Track};
use crate::workload::Node;

#[derive(Clone, Copy, PartialEq)]
pub enum Dataset {
    /// Each artist has 10 albums, and each album 10 tracks and 5 reviews.
    Catalogue,
    /// A fifth as many albums as the catalogue has artists, with 500 tracks each.
    LongAlbums,
    /// 100 albums without tracks, to write to.
    Empty,
}

pub struct NewTrack {
    pub name: String,
    pub milliseconds: i32,
    pub bytes: i64,
}

pub struct NewAlbum {
    pub title: String,
    pub year: i32,
    pub tracks: Vec<NewTrack>,
}

pub struct NewArtist {
    pub name: String,
    pub albums: Vec<NewAlbum>,
}

/// What the writes store: tracks with their album's key, and trees.
#[derive(Default)]
pub struct Input {
    pub flat: Vec<(i64, NewTrack)>,
    pub nested: Vec<NewArtist>,
}

pub struct Site {
    pub backend: &'static str,
    pub layout: &'static str,
    pub url: String,
    pub artists: i64,
    pub input: Input,
    dataset: Dataset,
    db: Option<Database>,
    folder: Option<tempfile::TempDir>,
}

const DATABASE: &str = "rowfold_bench";
const SEEDED_ALBUMS: i64 = 100;

pub fn shuffle<T>(items: &mut [T], state: &mut u64) {
    for at in (1..items.len()).rev() {
        *state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        items.swap(at, (*state >> 33) as usize % (at + 1));
    }
}

/// The parent of each child, in the order in which the children are stored.
fn parents(count: i64, each: i64, layout: &str) -> impl Iterator<Item = (i64, i64)> {
    let mut parents: Vec<i64> = (0..count * each).map(|child| 1 + child / each).collect();
    if layout == "scattered" {
        shuffle(&mut parents, &mut 7);
    }
    (1..).zip(parents)
}

fn track(number: i64) -> NewTrack {
    // The modulus is prime, so no two lengths tie.
    NewTrack {
        name: format!("Track number {number}"),
        milliseconds: (number * 48_271 % 1_000_003) as i32,
        bytes: number * 4096,
    }
}

fn server(backend: &str) -> String {
    let fallback = if backend == "postgres" {
        "postgres://root@127.0.0.1/postgres"
    } else {
        "mysql://root@127.0.0.1/mysql"
    };
    std::env::var(format!("ROWFOLD_TEST_{}_URL", backend.to_uppercase())).unwrap_or(fallback.into())
}

impl Site {
    /// A database that is there already.
    pub fn at(url: &str) -> Self {
        let backend = ["postgres", "mysql"]
            .into_iter()
            .find(|backend| url.starts_with(backend))
            .unwrap_or("sqlite");
        let (input, dataset) = (Input::default(), Dataset::Catalogue);
        Self {
            backend,
            layout: "clustered",
            url: url.into(),
            artists: 0,
            input,
            dataset,
            db: None,
            folder: None,
        }
    }

    pub fn create(
        backend: &'static str,
        layout: &'static str,
        dataset: Dataset,
        artists: i64,
    ) -> Outcome<Self> {
        let folder = tempfile::tempdir()?;
        let url = if backend == "sqlite" {
            format!("sqlite://{}", folder.path().join("bench.sqlite").display())
        } else {
            let (url, force) = (
                server(backend),
                if backend == "postgres" {
                    " WITH (FORCE)"
                } else {
                    ""
                },
            );
            let admin = Database::connect(&url)?;
            admin.execute_raw_script(&format!("DROP DATABASE IF EXISTS {DATABASE}{force}"))?;
            admin.execute_raw_script(&format!("CREATE DATABASE {DATABASE}"))?;
            if backend == "postgres" && dataset == Dataset::Empty {
                // Planned on an empty table, each check of a foreign key would scan it, and drown what is compared.
                admin.execute_raw_script(&format!(
                    "ALTER DATABASE {DATABASE} SET enable_seqscan = off"
                ))?;
            }
            format!(
                "{}/{DATABASE}",
                url.rsplit_once('/').map_or("", |(server, _)| server)
            )
        };
        let db = Database::connect(&url)?;
        rowfold::schema![Artist]?.deploy(&db)?;
        let site = Self {
            backend,
            layout,
            url,
            artists,
            input: input(artists, layout),
            dataset,
            db: Some(db),
            folder: Some(folder),
        };
        site.fill()?;
        Ok(site)
    }

    fn db(&self) -> Outcome<&Database> {
        Ok(self
            .db
            .as_ref()
            .filter(|_| self.folder.is_some())
            .ok_or("the site was not created here")?)
    }

    fn fill(&self) -> Outcome<()> {
        let db = self.db()?;
        let (artists, albums, tracks, reviews) = match self.dataset {
            Dataset::Catalogue => (self.artists, 10, 10, 5),
            Dataset::LongAlbums => (self.artists / 5, 1, 500, 0),
            Dataset::Empty => (1, SEEDED_ALBUMS, 0, 0),
        };
        Artist::resultset().populate(
            db,
            (1..=artists).map(|n| Artist::values().name(format!("Artist {n}"))),
        )?;
        let album = |(n, artist): (i64, i64)| {
            Album::values()
                .artist_id(artist)
                .title(format!("Album number {n}"))
                .year(1960 + (n % 60) as i32)
        };
        Album::resultset().populate(db, parents(artists, albums, self.layout).map(album))?;
        let track =
            |(n, album): (i64, i64)| crate::with_rowfold::track_values(&track(n)).album_id(album);
        Track::resultset().populate(
            db,
            parents(artists * albums, tracks, self.layout).map(track),
        )?;
        let review = |(n, album): (i64, i64)| {
            Review::values()
                .album_id(album)
                .stars(1 + (n % 5) as i32)
                .body(format!("Review {n}: worth hearing twice"))
        };
        Review::resultset().populate(
            db,
            parents(artists * albums, reviews, self.layout).map(review),
        )?;
        Ok(db.execute_raw_script(match db.dialect() {
            Dialect::Sqlite => "ANALYZE",
            Dialect::Postgres => "VACUUM ANALYZE",
            _ => "ANALYZE TABLE artist, album, track, review",
        })?)
    }

    /// Takes out what a write stored.
    pub fn empty_if_written(&self) -> Outcome<()> {
        if self.dataset != Dataset::Empty {
            return Ok(());
        }
        let db = self.db()?;
        db.execute_raw_script(if db.dialect() == Dialect::Sqlite {
            "DELETE FROM track"
        } else {
            "TRUNCATE TABLE track"
        })?;
        Album::resultset()
            .search(Album::ID.gt(SEEDED_ALBUMS))
            .delete(db)?;
        Artist::resultset().search(Artist::ID.gt(1)).delete(db)?;
        Ok(())
    }

    /// Each stored track with its album and artist, without the generated keys.
    pub fn contents(&self) -> Outcome<Vec<Node>> {
        let (album, artist) = (
            Track::ALBUM.to(Album::TITLE),
            Track::ALBUM.to(Album::ARTIST).to(Artist::NAME),
        );
        let rows = Track::resultset()
            .tuples((
                artist,
                album,
                Track::NAME,
                Track::MILLISECONDS,
                Track::BYTES,
            ))
            .all(self.db()?)?;
        Ok(rows
            .iter()
            .map(|row| Node(format!("{row:?}"), vec![]))
            .collect())
    }
}

fn input(artists: i64, layout: &str) -> Input {
    let album = |n: i64| NewAlbum {
        title: format!("New album {n}"),
        year: 2000,
        tracks: (n * 10..n * 10 + 10).map(track).collect(),
    };
    let artist = |n: i64| NewArtist {
        name: format!("New artist {n}"),
        albums: (n * 10..n * 10 + 10).map(album).collect(),
    };
    let flat = parents(SEEDED_ALBUMS, artists / 10, layout)
        .map(|(n, album)| (album, track(n)))
        .collect();
    Input {
        flat,
        nested: (0..artists / 10).map(artist).collect(),
    }
}
