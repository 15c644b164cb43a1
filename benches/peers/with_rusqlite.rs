//! rusqlite with cached statements and rows regrouped by hand: the floor on SQLite.

use std::collections::HashMap;

use rusqlite::{Connection, Params, Result, Row, params};

use crate::data::{NewTrack, Site};
use crate::workload::{Call, Entrant, Loaded, Node, PAGE, TOP, Workload, always, loaded, nothing};
use crate::{Outcome, table_nodes};

macro_rules! rows {
    ($($name:ident { $($at:literal $field:ident: $ty:ty),* })*) => {$(
        struct $name { $($field: $ty),* }

        impl $name {
            fn read(row: &Row<'_>) -> Result<Self> {
                Ok(Self { $($field: row.get($at)?),* })
            }
        }
    )*};
}

rows! {
    Artist { 0 id: i64, 1 name: String }
    Album { 0 id: i64, 1 artist_id: i64, 2 title: String, 3 year: i32 }
    Track { 0 id: i64, 1 album_id: i64, 2 name: String, 3 milliseconds: i32, 4 bytes: i64 }
    Review { 0 id: i64, 1 album_id: i64, 2 stars: i32, 3 body: String }
}

table_nodes!(Artist, Album, Track, Review);

fn listing((album, tracks): &(Album, Vec<Track>)) -> Node {
    album_node(album, vec![track_nodes(tracks)])
}

fn select<T>(
    db: &Connection,
    sql: &str,
    values: impl Params,
    read: fn(&Row<'_>) -> Result<T>,
) -> Result<Vec<T>> {
    db.prepare_cached(sql)?.query_map(values, read)?.collect()
}

/// The rows of `table` for each parent. Each table has its parent's key second.
fn children<T>(
    db: &Connection,
    table: &str,
    parent: &str,
    keys: &[i64],
    read: fn(&Row<'_>) -> Result<T>,
) -> Result<Vec<Vec<T>>> {
    let places: HashMap<i64, usize> = keys.iter().copied().zip(0..).collect();
    let mut lists: Vec<Vec<T>> = keys.iter().map(|_| vec![]).collect();
    let mut statement = db.prepare_cached(&format!(
        "SELECT * FROM {table} WHERE {parent}_id IN (SELECT value FROM json_each(?))"
    ))?;
    let mut rows = statement.query([format!("{keys:?}")])?;
    while let Some(row) = rows.next()? {
        lists[places[&row.get(1)?]].push(read(row)?);
    }
    Ok(lists)
}

fn nest(db: &Connection, artists: Vec<Artist>) -> Result<Loaded> {
    let albums = children(
        db,
        "album",
        "artist",
        &artists.iter().map(|artist| artist.id).collect::<Vec<_>>(),
        Album::read,
    )?;
    let keys: Vec<i64> = albums.iter().flatten().map(|album| album.id).collect();
    let mut tracks = children(db, "track", "album", &keys, Track::read)?.into_iter();
    let listings = albums
        .into_iter()
        .map(|albums| albums.into_iter().zip(&mut tracks).collect::<Vec<_>>());
    Ok(loaded(
        artists.into_iter().zip(listings).collect(),
        |(artist, albums)| artist_node(artist, vec![albums.iter().map(listing).collect()]),
    ))
}

fn work(
    db: &mut Connection,
    &Call {
        workload,
        number,
        input,
    }: &Call<'_>,
) -> Result<Loaded> {
    let tracks = |rows: Vec<Track>| loaded(rows, |track| track_node(track, vec![]));
    Ok(match workload {
        Workload::Find => tracks(select(
            db,
            "SELECT * FROM track WHERE id = ?",
            [number],
            Track::read,
        )?),
        Workload::Flat => tracks(select(
            db,
            "SELECT * FROM track WHERE id <= ?",
            [number],
            Track::read,
        )?),
        Workload::Page => nest(
            db,
            select(
                db,
                "SELECT * FROM artist ORDER BY id LIMIT ? OFFSET ?",
                [PAGE, number],
                Artist::read,
            )?,
        )?,
        Workload::Tree => nest(db, select(db, "SELECT * FROM artist", [], Artist::read)?)?,
        Workload::Siblings => {
            let albums = select(
                db,
                "SELECT * FROM album WHERE id <= ?",
                [number],
                Album::read,
            )?;
            let keys: Vec<i64> = albums.iter().map(|album| album.id).collect();
            let (tracks, reviews) = (
                children(db, "track", "album", &keys, Track::read)?,
                children(db, "review", "album", &keys, Review::read)?,
            );
            let rows: Vec<_> = albums.into_iter().zip(tracks).zip(reviews).collect();
            loaded(rows, |((album, tracks), reviews)| {
                album_node(album, vec![track_nodes(tracks), review_nodes(reviews)])
            })
        }
        Workload::TopN => {
            let (tx, sql) = (
                db.transaction()?,
                format!(
                    "SELECT * FROM track WHERE album_id = ? ORDER BY milliseconds DESC LIMIT {TOP}"
                ),
            );
            let longest = |album: Album| {
                select(&tx, &sql, [album.id], Track::read).map(|tracks| (album, tracks))
            };
            loaded(
                select(&tx, "SELECT * FROM album", [], Album::read)?
                    .into_iter()
                    .map(longest)
                    .collect::<Result<_>>()?,
                listing,
            )
        }
        Workload::Populate | Workload::PopulateNested => {
            let tx = db.transaction()?;
            let mut artist = tx.prepare_cached("INSERT INTO artist (name) VALUES (?)")?;
            let mut album =
                tx.prepare_cached("INSERT INTO album (artist_id, title, year) VALUES (?, ?, ?)")?;
            let mut track = tx.prepare_cached(
                "INSERT INTO track (album_id, name, milliseconds, bytes) VALUES (?, ?, ?, ?)",
            )?;
            let mut store = |album: i64, new: &NewTrack| {
                track
                    .execute(params![album, new.name, new.milliseconds, new.bytes])
                    .map(drop)
            };
            if workload == Workload::Populate {
                input
                    .flat
                    .iter()
                    .try_for_each(|(album, new)| store(*album, new))?;
            }
            for new in input
                .nested
                .iter()
                .filter(|_| workload == Workload::PopulateNested)
            {
                let key = artist.insert([&new.name])?;
                for new in &new.albums {
                    let key = album.insert(params![key, new.title, new.year])?;
                    new.tracks.iter().try_for_each(|new| store(key, new))?;
                }
            }
            drop((artist, album, track));
            tx.commit().map(|()| nothing())?
        }
    })
}

struct File(String);

impl r2d2::ManageConnection for File {
    type Connection = Connection;
    type Error = rusqlite::Error;

    fn connect(&self) -> Result<Connection> {
        let db = Connection::open(&self.0)?;
        db.execute_batch("PRAGMA foreign_keys = ON").map(|()| db)
    }

    fn is_valid(&self, _: &mut Connection) -> Result<()> {
        Ok(())
    }

    fn has_broken(&self, _: &mut Connection) -> bool {
        false
    }
}

pub fn entrants(site: &Site) -> Outcome<Vec<Entrant>> {
    let Some(path) = site.url.strip_prefix("sqlite://") else {
        return Ok(vec![]);
    };
    let pool = r2d2::Pool::builder()
        .max_size(1)
        .test_on_check_out(false)
        .build(File(path.into()))?;
    Ok(vec![Entrant::new("rusqlite", always, move |call| {
        Ok(work(&mut *pool.get()?, call)?)
    })])
}
