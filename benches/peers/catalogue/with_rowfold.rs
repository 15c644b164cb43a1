//! rowfold, through its public API. Each call builds its resultset.

use rivals::data::{Input, NewAlbum, NewArtist, NewTrack};
use rivals::node::{Loaded, Node, loaded, nothing};
use rivals::site::Site;
use rivals::workload::{Call, CatalogueWork, Entrant, PAGE, TOP, Workload, always};
use rivals::{Outcome, table_nodes};
use rowfold::{Database, DatabaseOptions, ResultSet, Row, Shape, Strategy, Values};

use super::schema::{Album, Artist, Review, Track, track_values};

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
rivals::nodes!(reviewed_node: Reviewed { id, artist_id, title, year });

fn listing(album: &Listing) -> Node {
    album_node(album, vec![track_nodes(&album.tracks)])
}

fn discography(artist: &Discography) -> Node {
    let albums = artist.albums.iter().map(listing).collect();
    artist_node(artist, vec![albums])
}

fn reviewed(album: &Reviewed) -> Node {
    let tracks = track_nodes(&album.tracks);
    let reviews = review_nodes(&album.reviews);
    reviewed_node(album, vec![tracks, reviews])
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

fn typed(db: &Database, call: &Call<'_>) -> Outcome<Loaded> {
    let number = call.number;
    match call.catalogue_work()? {
        CatalogueWork::Find => {
            let track = Track::resultset().find(db, number)?;
            Ok(Box::new(move || {
                track
                    .iter()
                    .map(|track| track_node(track, vec![]))
                    .collect()
            }))
        }
        CatalogueWork::Flat => {
            let tracks = Track::resultset().search(Track::ID.le(number)).load(db)?;
            Ok(loaded(tracks, |track| track_node(track, vec![])))
        }
        CatalogueWork::Page => Ok(loaded(page(number).load(db)?, discography)),
        CatalogueWork::Tree => Ok(loaded(Artist::resultset().load(db)?, discography)),
        CatalogueWork::Siblings => {
            let albums = Album::resultset().search(Album::ID.le(number)).load(db)?;
            Ok(loaded(albums, reviewed))
        }
        CatalogueWork::TopN => Ok(loaded(longest().load(db)?, listing)),
        CatalogueWork::Populate => {
            let flat = call.input.flat.iter();
            let tracks = flat.map(|(album, new)| track_values(new).album_id(album));
            Track::resultset().populate(db, tracks)?;
            Ok(nothing())
        }
        CatalogueWork::PopulateNested => {
            populate_nested(db, call.input)?;
            Ok(nothing())
        }
    }
}

fn populate_nested(db: &Database, input: &Input) -> Outcome<()> {
    let album = |new: &NewAlbum| {
        let tracks = new.tracks.iter().map(track_values);
        Album::values()
            .title(&new.title)
            .year(new.year)
            .tracks(tracks)
    };
    let artist = |new: &NewArtist| {
        let albums = new.albums.iter().map(album);
        Artist::values().name(&new.name).albums(albums)
    };
    Artist::resultset().populate(db, input.nested.iter().map(artist))?;
    Ok(())
}

fn record_node(row: &Row) -> Node {
    let values: Vec<String> = row.values().iter().map(ToString::to_string).collect();
    let mut lists = vec![];
    for (_, _, rows) in row.branches() {
        lists.push(rows.iter().map(record_node).collect());
    }
    Node {
        values: values.join("|"),
        lists,
    }
}

fn track_record(new: &NewTrack) -> Values {
    Values::new()
        .set("name", &new.name)
        .set("milliseconds", new.milliseconds)
        .set("bytes", new.bytes)
}

fn album_record(new: &NewAlbum) -> Values {
    Values::new()
        .set("title", &new.title)
        .set("year", new.year)
        .nest("tracks", new.tracks.iter().map(track_record))
}

fn artist_record(new: &NewArtist) -> Values {
    Values::new()
        .set("name", &new.name)
        .nest("albums", new.albums.iter().map(album_record))
}

fn records(db: &Database, call: &Call<'_>) -> Outcome<Loaded> {
    let number = call.number;
    let rows = match call.catalogue_work()? {
        CatalogueWork::Find => {
            let track = Track::resultset().records().find(db, number)?;
            track.into_iter().collect()
        }
        CatalogueWork::Flat => {
            let tracks = Track::resultset().search(Track::ID.le(number));
            tracks.records().all(db)?
        }
        CatalogueWork::Page => page(number).records().prefetch("albums.tracks").all(db)?,
        CatalogueWork::Tree => {
            let artists = Artist::resultset().records();
            artists.prefetch("albums.tracks").all(db)?
        }
        CatalogueWork::Siblings => {
            let albums = Album::resultset().search(Album::ID.le(number));
            albums.records().prefetch(["tracks", "reviews"]).all(db)?
        }
        CatalogueWork::TopN => longest().records().all(db)?,
        CatalogueWork::Populate => {
            let flat = call.input.flat.iter();
            let tracks = flat.map(|(album, new)| track_record(new).set("album_id", *album));
            Track::resultset().records().populate(db, tracks)?;
            vec![]
        }
        CatalogueWork::PopulateNested => {
            let artists = call.input.nested.iter().map(artist_record);
            Artist::resultset().records().populate(db, artists)?;
            vec![]
        }
    };
    Ok(loaded(rows, record_node))
}

fn connect(site: &Site, strategy: Strategy) -> Outcome<Database> {
    let db = DatabaseOptions::new().pool_size(1).connect(&site.url)?;
    Ok(db.with_strategy(strategy))
}

pub fn entrants(site: &Site) -> Outcome<Vec<Entrant>> {
    let auto = connect(site, Strategy::Auto)?;
    let join = connect(site, Strategy::Join)?;
    let split = connect(site, Strategy::Split)?;
    let union = connect(site, Strategy::Union)?;
    let dynamic = connect(site, Strategy::Auto)?;
    Ok(vec![
        Entrant::new("rowfold", always, move |call| typed(&auto, call)),
        Entrant::new("rowfold_join", Workload::nests, move |call| {
            typed(&join, call)
        }),
        Entrant::new("rowfold_split", Workload::nests, move |call| {
            typed(&split, call)
        }),
        Entrant::new("rowfold_union", Workload::nests, move |call| {
            typed(&union, call)
        }),
        Entrant::new("rowfold_records", always, move |call| {
            records(&dynamic, call)
        }),
    ])
}
