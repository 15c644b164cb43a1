//! Diesel as its guide teaches it: `belonging_to` and `grouped_by`, and for writes each of its ways
//! to insert in bulk.

use diesel::mariadb::MariadbConnection;
use diesel::prelude::*;
use diesel::r2d2::R2D2Connection;

use crate::data::{Input, NewTrack};
use crate::node::{Loaded, Node, loaded, nothing};
use crate::site::{Backend, Site};
use crate::workload::{Call, CatalogueWork, Entrant, PAGE, TOP, always, writes};
use crate::{Outcome, tuple_nodes};

diesel::table!(artist { id -> BigInt, name -> Text });
diesel::table!(album { id -> BigInt, artist_id -> BigInt, title -> Text, year -> Integer });
diesel::table! {
    track {
        id -> BigInt,
        album_id -> BigInt,
        name -> Text,
        milliseconds -> Integer,
        bytes -> BigInt,
    }
}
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

#[derive(Queryable, QueryableByName, Identifiable, Associations)]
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

tuple_nodes!(Artist, Album, Track, Review);

// The query builder cannot limit each parent's rows, so `top_n` gets each database's best SQL.
const LONGEST_ON_SQLITE: &str = "
    SELECT track.* FROM album CROSS JOIN track ON track.id IN (
      SELECT id FROM track WHERE album_id = album.id ORDER BY milliseconds DESC LIMIT {top})
    ORDER BY track.milliseconds DESC";
const LONGEST_ON_POSTGRES: &str = "
    SELECT track.* FROM album CROSS JOIN LATERAL (
      SELECT * FROM track WHERE album_id = album.id ORDER BY milliseconds DESC LIMIT {top}) track
    ORDER BY track.milliseconds DESC";
const LONGEST_ON_MARIADB: &str = "
    SELECT track.* FROM (
      SELECT id, ROW_NUMBER() OVER (PARTITION BY album_id ORDER BY milliseconds DESC) AS place
      FROM track) numbered
    STRAIGHT_JOIN track ON track.id = numbered.id WHERE place <= {top}
    ORDER BY track.milliseconds DESC";

/// How tracks are inserted.
#[derive(Clone, Copy)]
enum Bulk {
    /// One prepared statement, run for each row.
    Rows,
    Batches(usize),
    Copy,
}

/// Diesel's queries are typed by their backend, so each backend gets a module of the same code.
macro_rules! workloads {
    ($module:ident, $connection:ty, $copy:ident, $longest:expr) => {
        mod $module {
            use super::*;

            type Db = $connection;

            pub(super) fn work(db: &mut Db, call: &Call<'_>, bulk: Bulk) -> Outcome<Loaded> {
                match call.catalogue_work()? {
                    CatalogueWork::Find => {
                        let track = track::table
                            .find(call.number)
                            .first::<Track>(db)
                            .optional()?;
                        Ok(Box::new(move || track_nodes(track.as_slice())))
                    }
                    CatalogueWork::Flat => {
                        let tracks = track::table.filter(track::id.le(call.number)).load(db)?;
                        Ok(loaded_tracks(tracks))
                    }
                    CatalogueWork::Page => {
                        let ordered = artist::table.order(artist::id);
                        let artists = ordered.limit(PAGE).offset(call.number).load(db)?;
                        nest(db, artists)
                    }
                    CatalogueWork::Tree => {
                        let artists = artist::table.load(db)?;
                        nest(db, artists)
                    }
                    CatalogueWork::Siblings => siblings(db, call.number),
                    CatalogueWork::TopN => longest(db),
                    CatalogueWork::Populate => {
                        let mut tracks = Vec::with_capacity(call.input.flat.len());
                        for (album, new) in &call.input.flat {
                            tracks.push(track_values(*album, new));
                        }
                        db.transaction(|db| store(db, &tracks, bulk))?;
                        Ok(nothing())
                    }
                    CatalogueWork::PopulateNested => {
                        db.transaction(|db| store_nested(db, call.input, bulk))?;
                        Ok(nothing())
                    }
                }
            }

            fn tracks_of(db: &mut Db, albums: &[Album]) -> QueryResult<Vec<Vec<Track>>> {
                let tracks: Vec<Track> = Track::belonging_to(albums).load(db)?;
                Ok(tracks.grouped_by(albums))
            }

            fn nest(db: &mut Db, artists: Vec<Artist>) -> Outcome<Loaded> {
                let albums: Vec<Album> = Album::belonging_to(&artists).load(db)?;
                let tracks = tracks_of(db, &albums)?;
                let albums = albums.into_iter().zip(tracks).grouped_by(&artists);
                let tree = artists.into_iter().zip(albums).collect();
                Ok(loaded(tree, discography))
            }

            fn siblings(db: &mut Db, count: i64) -> Outcome<Loaded> {
                let albums: Vec<Album> = album::table.filter(album::id.le(count)).load(db)?;
                let tracks = tracks_of(db, &albums)?;
                let reviews: Vec<Review> = Review::belonging_to(&albums).load(db)?;
                let reviews = reviews.grouped_by(&albums);
                let rows = albums.into_iter().zip(tracks).zip(reviews).collect();
                Ok(loaded(rows, reviewed))
            }

            fn longest(db: &mut Db) -> Outcome<Loaded> {
                let albums: Vec<Album> = album::table.load(db)?;
                let sql = $longest.replace("{top}", &TOP.to_string());
                let tracks: Vec<Track> = diesel::sql_query(sql).load(db)?;
                let tracks = tracks.grouped_by(&albums);
                let rows = albums.into_iter().zip(tracks).collect();
                Ok(loaded(rows, listing))
            }

            fn store(db: &mut Db, tracks: &[TrackValues<'_>], bulk: Bulk) -> QueryResult<()> {
                match bulk {
                    Bulk::Rows => {
                        for row in tracks {
                            diesel::insert_into(track::table).values(row).execute(db)?;
                        }
                    }
                    Bulk::Batches(size) => {
                        for batch in tracks.chunks(size) {
                            diesel::insert_into(track::table)
                                .values(batch)
                                .execute(db)?;
                        }
                    }
                    Bulk::Copy => $copy(db, tracks)?,
                }
                Ok(())
            }

            fn store_nested(db: &mut Db, input: &Input, bulk: Bulk) -> QueryResult<()> {
                let artist_keys: Vec<i64> = diesel::insert_into(artist::table)
                    .values(&nested_artists(input))
                    .returning(artist::id)
                    .get_results(db)?;
                let album_keys: Vec<i64> = diesel::insert_into(album::table)
                    .values(&nested_albums(input, artist_keys))
                    .returning(album::id)
                    .get_results(db)?;
                store(db, &nested_tracks(input, album_keys), bulk)
            }
        }
    };
}

workloads!(on_sqlite, SqliteConnection, cannot_copy, LONGEST_ON_SQLITE);
workloads!(on_postgres, PgConnection, copy, LONGEST_ON_POSTGRES);
workloads!(
    on_mariadb,
    MariadbConnection,
    cannot_copy,
    LONGEST_ON_MARIADB
);

fn copy(db: &mut PgConnection, tracks: &[TrackValues<'_>]) -> QueryResult<()> {
    diesel::copy_from(track::table)
        .from_insertable(tracks)
        .execute(db)?;
    Ok(())
}

fn cannot_copy<C>(_: &mut C, _: &[TrackValues<'_>]) -> QueryResult<()> {
    Err(diesel::NotFound)
}

fn nested_artists(input: &Input) -> Vec<ArtistValues<'_>> {
    let artists = input.nested.iter();
    artists
        .map(|new| ArtistValues { name: &new.name })
        .collect()
}

fn nested_albums(input: &Input, artist_keys: Vec<i64>) -> Vec<AlbumValues<'_>> {
    let mut albums = vec![];
    for (artist_id, artist) in artist_keys.into_iter().zip(&input.nested) {
        for new in &artist.albums {
            albums.push(AlbumValues {
                artist_id,
                title: &new.title,
                year: new.year,
            });
        }
    }
    albums
}

fn nested_tracks(input: &Input, album_keys: Vec<i64>) -> Vec<TrackValues<'_>> {
    let albums = input.nested.iter().flat_map(|artist| &artist.albums);
    let mut tracks = vec![];
    for (album_id, album) in album_keys.into_iter().zip(albums) {
        for new in &album.tracks {
            tracks.push(track_values(album_id, new));
        }
    }
    tracks
}

type Work<C> = fn(&mut C, &Call<'_>, Bulk) -> Outcome<Loaded>;

/// An entrant for each way to insert. The ways read alike, so only the first reads.
fn ways<C: R2D2Connection + 'static>(
    site: &Site,
    work: Work<C>,
    bulks: &[Bulk],
) -> Outcome<Vec<Entrant>> {
    let pool = site.diesel_pool::<C>()?;

    let mut entrants = vec![];
    for &bulk in bulks {
        let pool = pool.clone();
        let takes_part = if entrants.is_empty() { always } else { writes };
        entrants.push(Entrant::new("diesel", takes_part, move |call| {
            let mut db = pool.get()?;
            work(&mut *db, call, bulk)
        }));
    }
    Ok(entrants)
}

pub fn entrants(site: &Site) -> Outcome<Vec<Entrant>> {
    match site.backend() {
        Backend::Sqlite => {
            let bulks = [Bulk::Rows, Bulk::Batches(100), Bulk::Batches(8000)];
            ways(site, on_sqlite::work, &bulks)
        }
        Backend::Postgres => {
            let bulks = [Bulk::Copy, Bulk::Batches(1000)];
            ways(site, on_postgres::work, &bulks)
        }
        Backend::Mysql => {
            let bulks = [Bulk::Batches(1000), Bulk::Batches(10_000)];
            ways(site, on_mariadb::work, &bulks)
        }
    }
}
