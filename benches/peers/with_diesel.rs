//! Diesel as its guide teaches it: `belonging_to` and `grouped_by`, and for writes each of its ways to insert in bulk.

use diesel::mariadb::MariadbConnection;
use diesel::prelude::*;
use diesel::r2d2::{ConnectionManager, Pool, R2D2Connection};

use crate::data::{NewTrack, Site};
use crate::workload::{
    Call, Entrant, Loaded, Node, PAGE, TOP, Workload, always, loaded, nothing, writes,
};
use crate::{Outcome, table_nodes};

diesel::table!(artist { id -> BigInt, name -> Text });
diesel::table!(album { id -> BigInt, artist_id -> BigInt, title -> Text, year -> Integer });
diesel::table!(track { id -> BigInt, album_id -> BigInt, name -> Text, milliseconds -> Integer, bytes -> BigInt });
diesel::table!(review { id -> BigInt, album_id -> BigInt, stars -> Integer, body -> Text });

#[derive(Queryable, Identifiable)]
#[diesel(table_name = artist)]
struct Artist {
    id: i64,
    name: String,
}

#[derive(Queryable, Identifiable, Associations)]
#[diesel(table_name = album, belongs_to(Artist))]
struct Album {
    id: i64,
    artist_id: i64,
    title: String,
    year: i32,
}

#[derive(Queryable, Identifiable, Associations)]
#[diesel(table_name = track, belongs_to(Album))]
struct Track {
    id: i64,
    album_id: i64,
    name: String,
    milliseconds: i32,
    bytes: i64,
}

#[derive(Queryable, Identifiable, Associations)]
#[diesel(table_name = review, belongs_to(Album))]
struct Review {
    id: i64,
    album_id: i64,
    stars: i32,
    body: String,
}

#[derive(Insertable)]
#[diesel(table_name = artist, treat_none_as_default_value = false)]
struct ArtistValues<'a> {
    name: &'a str,
}

#[derive(Insertable)]
#[diesel(table_name = album, treat_none_as_default_value = false)]
struct AlbumValues<'a> {
    artist_id: i64,
    title: &'a str,
    year: i32,
}

#[derive(Insertable)]
#[diesel(table_name = track, treat_none_as_default_value = false)]
struct TrackValues<'a> {
    album_id: i64,
    name: &'a str,
    milliseconds: i32,
    bytes: i64,
}

fn track_values(album_id: i64, new: &NewTrack) -> TrackValues<'_> {
    TrackValues {
        album_id,
        name: &new.name,
        milliseconds: new.milliseconds,
        bytes: new.bytes,
    }
}

table_nodes!(Artist, Album, Track, Review);

fn listing((album, tracks): &(Album, Vec<Track>)) -> Node {
    album_node(album, vec![track_nodes(tracks)])
}

/// How tracks are inserted.
#[derive(Clone, Copy)]
enum Bulk {
    /// One prepared statement, run for each row.
    Rows,
    Batches(usize),
    Copy,
}

macro_rules! workloads {
    ($function:ident, $connection:ty, $copy:expr) => {
        fn $function(
            db: &mut $connection,
            &Call {
                workload,
                number,
                input,
            }: &Call<'_>,
            bulk: Bulk,
        ) -> Outcome<Loaded> {
            let nest = |db: &mut $connection, artists: Vec<Artist>| -> Outcome<Loaded> {
                let albums: Vec<Album> = Album::belonging_to(&artists).load(db)?;
                let tracks = Track::belonging_to(&albums)
                    .load::<Track>(db)?
                    .grouped_by(&albums);
                let albums = albums.into_iter().zip(tracks).grouped_by(&artists);
                let tree: Vec<_> = artists.into_iter().zip(albums).collect();
                Ok(loaded(tree, |(artist, albums)| {
                    artist_node(artist, vec![albums.iter().map(listing).collect()])
                }))
            };
            let store = |db: &mut $connection, tracks: &[TrackValues<'_>]| -> QueryResult<()> {
                let copy: fn(&mut $connection, &[TrackValues<'_>]) -> QueryResult<usize> = $copy;
                let insert = || diesel::insert_into(track::table);
                match bulk {
                    Bulk::Rows => tracks
                        .iter()
                        .try_for_each(|track| insert().values(track).execute(db).map(drop)),
                    Bulk::Batches(size) => tracks
                        .chunks(size)
                        .try_for_each(|batch| insert().values(batch).execute(db).map(drop)),
                    Bulk::Copy => copy(db, tracks).map(drop),
                }
            };
            Ok(match workload {
                Workload::Find => {
                    let track = track::table.find(number).first::<Track>(db).optional()?;
                    Box::new(move || {
                        track
                            .iter()
                            .map(|track| track_node(track, vec![]))
                            .collect()
                    })
                }
                Workload::Flat => loaded(
                    track::table.filter(track::id.le(number)).load(db)?,
                    |track| track_node(track, vec![]),
                ),
                Workload::Page => {
                    let artists = artist::table
                        .order(artist::id)
                        .limit(PAGE)
                        .offset(number)
                        .load(db)?;
                    nest(db, artists)?
                }
                Workload::Tree => {
                    let artists = artist::table.load(db)?;
                    nest(db, artists)?
                }
                Workload::Siblings => {
                    let albums: Vec<Album> = album::table.filter(album::id.le(number)).load(db)?;
                    let tracks = Track::belonging_to(&albums)
                        .load::<Track>(db)?
                        .grouped_by(&albums);
                    let reviews = Review::belonging_to(&albums)
                        .load::<Review>(db)?
                        .grouped_by(&albums);
                    let rows: Vec<_> = albums.into_iter().zip(tracks).zip(reviews).collect();
                    loaded(rows, |((album, tracks), reviews)| {
                        album_node(album, vec![track_nodes(tracks), review_nodes(reviews)])
                    })
                }
                Workload::TopN => {
                    let albums: Vec<Album> = album::table.load(db)?;
                    let mut tracks = Track::belonging_to(&albums)
                        .load::<Track>(db)?
                        .grouped_by(&albums);
                    for tracks in &mut tracks {
                        tracks.sort_unstable_by_key(|track| std::cmp::Reverse(track.milliseconds));
                        tracks.truncate(TOP);
                    }
                    loaded(albums.into_iter().zip(tracks).collect(), listing)
                }
                Workload::Populate => {
                    let tracks: Vec<_> = input
                        .flat
                        .iter()
                        .map(|(album, new)| track_values(*album, new))
                        .collect();
                    db.transaction(|db| store(db, &tracks))?;
                    nothing()
                }
                Workload::PopulateNested => {
                    db.transaction(|db| {
                        let artists: Vec<_> = input
                            .nested
                            .iter()
                            .map(|new| ArtistValues { name: &new.name })
                            .collect();
                        let keys: Vec<i64> = diesel::insert_into(artist::table)
                            .values(&artists)
                            .returning(artist::id)
                            .get_results(db)?;
                        let of_artists =
                            keys.into_iter().zip(&input.nested).flat_map(|(key, new)| {
                                new.albums.iter().map(move |album| (key, album))
                            });
                        let albums: Vec<_> = of_artists
                            .map(|(artist_id, new)| AlbumValues {
                                artist_id,
                                title: &new.title,
                                year: new.year,
                            })
                            .collect();
                        let keys: Vec<i64> = diesel::insert_into(album::table)
                            .values(&albums)
                            .returning(album::id)
                            .get_results(db)?;
                        let of_albums = keys
                            .into_iter()
                            .zip(input.nested.iter().flat_map(|new| &new.albums));
                        store(
                            db,
                            &of_albums
                                .flat_map(|(key, new)| {
                                    new.tracks.iter().map(move |new| track_values(key, new))
                                })
                                .collect::<Vec<_>>(),
                        )
                    })?;
                    nothing()
                }
            })
        }
    };
}

workloads!(on_sqlite, SqliteConnection, |_, _| Err(diesel::NotFound));
workloads!(on_postgres, PgConnection, |db, tracks| diesel::copy_from(
    track::table
)
.from_insertable(tracks)
.execute(db));
workloads!(on_mariadb, MariadbConnection, |_, _| Err(diesel::NotFound));

type Work<C> = fn(&mut C, &Call<'_>, Bulk) -> Outcome<Loaded>;

fn ways<C: R2D2Connection + 'static>(
    url: &str,
    setup: &str,
    work: Work<C>,
    bulks: &[Bulk],
) -> Outcome<Vec<Entrant>> {
    let pool = Pool::builder()
        .max_size(1)
        .test_on_check_out(false)
        .build(ConnectionManager::<C>::new(url))?;
    pool.get()?.batch_execute(setup)?;
    let entrant = |(at, &bulk): (usize, &Bulk)| {
        let pool = pool.clone();
        Entrant::new(
            "diesel",
            if at == 0 { always } else { writes },
            move |call| work(&mut *pool.get()?, call, bulk),
        )
    };
    Ok(bulks.iter().enumerate().map(entrant).collect())
}

pub fn entrants(site: &Site) -> Outcome<Vec<Entrant>> {
    use Bulk::{Batches, Copy, Rows};
    match site.backend {
        "sqlite" => ways(
            &site.url,
            "PRAGMA foreign_keys = ON",
            on_sqlite,
            &[Rows, Batches(100), Batches(8000)],
        ),
        "postgres" => ways(&site.url, "SELECT 1", on_postgres, &[Copy, Batches(1000)]),
        _ => ways(
            &site.url.replacen("mysql:", "mariadb:", 1),
            "DO 1",
            on_mariadb,
            &[Batches(1000), Batches(10_000)],
        ),
    }
}
