//! rowfold, through its public API. Each call builds its resultset.

use rowfold::{Database, DatabaseOptions, ResultSet, Row, Shape, Source, Strategy, Values};

use crate::data::{NewAlbum, NewArtist, NewTrack, Site};
use crate::workload::{
    Call, Entrant, Loaded, Node, PAGE, TOP, Workload, always, loaded, nothing, writes,
};
use crate::{Outcome, table_nodes};

#[derive(Source, Clone)]
#[source(has_many(albums = Album))]
pub struct Artist {
    #[column(primary_key, auto_increment)]
    id: i64,
    #[column(size = 100)]
    name: String,
}

#[derive(Source, Clone)]
#[source(belongs_to(artist = Artist), has_many(tracks = Track), has_many(reviews = Review))]
pub struct Album {
    #[column(primary_key, auto_increment)]
    id: i64,
    artist_id: i64,
    #[column(size = 100)]
    title: String,
    year: i32,
}

#[derive(Source, Clone)]
#[source(belongs_to(album = Album))]
pub struct Track {
    #[column(primary_key, auto_increment)]
    id: i64,
    album_id: i64,
    #[column(size = 100)]
    name: String,
    milliseconds: i32,
    bytes: i64,
}

#[derive(Source, Clone)]
pub struct Review {
    #[column(primary_key, auto_increment)]
    id: i64,
    album_id: i64,
    stars: i32,
    #[column(size = 100)]
    body: String,
}

#[derive(Shape)]
#[shape(of = Artist)]
pub struct Discography {
    id: i64,
    name: String,
    albums: Vec<Listing>,
}

#[derive(Shape)]
#[shape(of = Album)]
struct Listing {
    id: i64,
    artist_id: i64,
    title: String,
    year: i32,
    tracks: Vec<Track>,
}

#[derive(Shape)]
#[shape(of = Album)]
struct Reviewed {
    id: i64,
    artist_id: i64,
    title: String,
    year: i32,
    tracks: Vec<Track>,
    reviews: Vec<Review>,
}

table_nodes!(Discography, Listing, Track, Review);
crate::nodes!(reviewed_node: Reviewed { id, artist_id, title, year });

fn listing(album: &Listing) -> Node {
    album_node(album, vec![track_nodes(&album.tracks)])
}

fn discography(artist: &Discography) -> Node {
    artist_node(artist, vec![artist.albums.iter().map(listing).collect()])
}

pub fn track_values(track: &NewTrack) -> TrackValues {
    Track::values()
        .name(&track.name)
        .milliseconds(track.milliseconds)
        .bytes(track.bytes)
        .unchecked()
}

pub fn page(offset: i64) -> ResultSet<Artist> {
    Artist::resultset()
        .order_by(Artist::ID)
        .rows(PAGE as u64)
        .offset(offset as u64)
}

fn longest() -> ResultSet<Album> {
    Album::resultset().with(Album::TRACKS, |tracks| {
        tracks.order_by(Track::MILLISECONDS.desc()).rows(TOP as u64)
    })
}

fn typed(
    db: &Database,
    &Call {
        workload,
        number,
        input,
    }: &Call<'_>,
) -> Outcome<Loaded> {
    Ok(match workload {
        Workload::Find => {
            let track = Track::resultset().find(db, number)?;
            Box::new(move || {
                track
                    .iter()
                    .map(|track| track_node(track, vec![]))
                    .collect()
            })
        }
        Workload::Flat => loaded(
            Track::resultset().search(Track::ID.le(number)).load(db)?,
            |track| track_node(track, vec![]),
        ),
        Workload::Page => loaded(page(number).load(db)?, discography),
        Workload::Tree => loaded(Artist::resultset().load(db)?, discography),
        Workload::Siblings => loaded(
            Album::resultset().search(Album::ID.le(number)).load(db)?,
            |album: &Reviewed| {
                reviewed_node(
                    album,
                    vec![track_nodes(&album.tracks), review_nodes(&album.reviews)],
                )
            },
        ),
        Workload::TopN => loaded(longest().load(db)?, listing),
        Workload::Populate => {
            Track::resultset().populate(
                db,
                input
                    .flat
                    .iter()
                    .map(|(album, track)| track_values(track).album_id(album)),
            )?;
            nothing()
        }
        Workload::PopulateNested => {
            let album = |album: &NewAlbum| {
                Album::values()
                    .title(&album.title)
                    .year(album.year)
                    .tracks(album.tracks.iter().map(track_values))
            };
            let artist = |artist: &NewArtist| {
                Artist::values()
                    .name(&artist.name)
                    .albums(artist.albums.iter().map(album))
            };
            Artist::resultset().populate(db, input.nested.iter().map(artist))?;
            nothing()
        }
    })
}

fn record_node(row: &Row) -> Node {
    let values: Vec<String> = row.values().iter().map(ToString::to_string).collect();
    Node(
        values.join("|"),
        row.branches()
            .map(|(.., rows)| rows.iter().map(record_node).collect())
            .collect(),
    )
}

fn records(
    db: &Database,
    &Call {
        workload,
        number,
        input,
    }: &Call<'_>,
) -> Outcome<Loaded> {
    let track = |track: &NewTrack| {
        Values::new()
            .set("name", &track.name)
            .set("milliseconds", track.milliseconds)
            .set("bytes", track.bytes)
    };
    fn stored(
        db: &Database,
        rows: ResultSet,
        input: impl Iterator<Item = Values>,
    ) -> Outcome<Vec<Row>> {
        Ok(rows.populate(db, input).map(|_| vec![])?)
    }
    let rows = match workload {
        Workload::Find => Track::resultset()
            .records()
            .find(db, number)?
            .into_iter()
            .collect(),
        Workload::Flat => Track::resultset()
            .search(Track::ID.le(number))
            .records()
            .all(db)?,
        Workload::Page => page(number).records().prefetch("albums.tracks").all(db)?,
        Workload::Tree => Artist::resultset()
            .records()
            .prefetch("albums.tracks")
            .all(db)?,
        Workload::Siblings => Album::resultset()
            .search(Album::ID.le(number))
            .records()
            .prefetch(["tracks", "reviews"])
            .all(db)?,
        Workload::TopN => longest().records().all(db)?,
        Workload::Populate => stored(
            db,
            Track::resultset().records(),
            input
                .flat
                .iter()
                .map(|(album, new)| track(new).set("album_id", *album)),
        )?,
        Workload::PopulateNested => {
            let album = |new: &NewAlbum| {
                Values::new()
                    .set("title", &new.title)
                    .set("year", new.year)
                    .nest("tracks", new.tracks.iter().map(track))
            };
            let artist = |new: &NewArtist| {
                Values::new()
                    .set("name", &new.name)
                    .nest("albums", new.albums.iter().map(album))
            };
            stored(
                db,
                Artist::resultset().records(),
                input.nested.iter().map(artist),
            )?
        }
    };
    Ok(loaded(rows, record_node))
}

pub fn entrants(site: &Site) -> Outcome<Vec<Entrant>> {
    let connect = |strategy| {
        DatabaseOptions::new()
            .pool_size(1)
            .connect(&site.url)
            .map(|db| db.with_strategy(strategy))
    };
    let nests =
        |workload| !writes(workload) && !matches!(workload, Workload::Find | Workload::Flat);
    let (auto, join, split, dynamic) = (
        connect(Strategy::Auto)?,
        connect(Strategy::Join)?,
        connect(Strategy::Split)?,
        connect(Strategy::Auto)?,
    );
    Ok(vec![
        Entrant::new("rowfold", always, move |call| typed(&auto, call)),
        Entrant::new("rowfold_join", nests, move |call| typed(&join, call)),
        Entrant::new("rowfold_split", nests, move |call| typed(&split, call)),
        Entrant::new("rowfold_records", always, move |call| {
            records(&dynamic, call)
        }),
    ])
}
