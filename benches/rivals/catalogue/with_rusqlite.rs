//! rusqlite with cached statements and rows regrouped by hand: the floor on SQLite.

use std::collections::HashMap;

use rusqlite::{CachedStatement, Connection, Params, Result, Row, params};

use crate::data::{Input, NewTrack};
use crate::node::{Loaded, Node, loaded, nothing};
use crate::site::Site;
use crate::workload::{Call, CatalogueWork, Entrant, PAGE, TOP, always};
use crate::{Outcome, tuple_nodes};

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

tuple_nodes!(Artist, Album, Track, Review);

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
    let sql =
        format!("SELECT * FROM {table} WHERE {parent}_id IN (SELECT value FROM json_each(?))");
    let mut statement = db.prepare_cached(&sql)?;
    let mut rows = statement.query([format!("{keys:?}")])?;
    while let Some(row) = rows.next()? {
        let parent_key: i64 = row.get(1)?;
        lists[places[&parent_key]].push(read(row)?);
    }
    Ok(lists)
}

fn run(db: &mut Connection, work: CatalogueWork, call: &Call<'_>) -> Result<Loaded> {
    let number = call.number;
    match work {
        CatalogueWork::Find => {
            let sql = "SELECT * FROM track WHERE id = ?";
            Ok(loaded_tracks(select(db, sql, [number], Track::read)?))
        }
        CatalogueWork::Flat => {
            let sql = "SELECT * FROM track WHERE id <= ?";
            Ok(loaded_tracks(select(db, sql, [number], Track::read)?))
        }
        CatalogueWork::Page => {
            let sql = "SELECT * FROM artist ORDER BY id LIMIT ? OFFSET ?";
            let artists = select(db, sql, [PAGE, number], Artist::read)?;
            nest(db, artists)
        }
        CatalogueWork::Tree => {
            let artists = select(db, "SELECT * FROM artist", [], Artist::read)?;
            nest(db, artists)
        }
        CatalogueWork::Siblings => siblings(db, number),
        CatalogueWork::TopN => longest(db),
        CatalogueWork::Populate => write(db, call.input, store_flat),
        CatalogueWork::PopulateNested => write(db, call.input, store_nested),
    }
}

fn nest(db: &Connection, artists: Vec<Artist>) -> Result<Loaded> {
    let artist_keys: Vec<i64> = artists.iter().map(|artist| artist.id).collect();
    let albums = children(db, "album", "artist", &artist_keys, Album::read)?;
    let album_keys: Vec<i64> = albums.iter().flatten().map(|album| album.id).collect();
    let mut tracks = children(db, "track", "album", &album_keys, Track::read)?.into_iter();

    let mut tree = Vec::with_capacity(artists.len());
    for (artist, albums) in artists.into_iter().zip(albums) {
        let listings = albums.into_iter().zip(&mut tracks).collect();
        tree.push((artist, listings));
    }
    Ok(loaded(tree, discography))
}

fn siblings(db: &Connection, count: i64) -> Result<Loaded> {
    let sql = "SELECT * FROM album WHERE id <= ?";
    let albums = select(db, sql, [count], Album::read)?;
    let keys: Vec<i64> = albums.iter().map(|album| album.id).collect();
    let tracks = children(db, "track", "album", &keys, Track::read)?;
    let reviews = children(db, "review", "album", &keys, Review::read)?;
    let rows = albums.into_iter().zip(tracks).zip(reviews).collect();
    Ok(loaded(rows, reviewed))
}

fn longest(db: &mut Connection) -> Result<Loaded> {
    let tx = db.transaction()?;
    let sql =
        format!("SELECT * FROM track WHERE album_id = ? ORDER BY milliseconds DESC LIMIT {TOP}");
    let mut rows = vec![];
    for album in select(&tx, "SELECT * FROM album", [], Album::read)? {
        let tracks = select(&tx, &sql, [album.id], Track::read)?;
        rows.push((album, tracks));
    }
    Ok(loaded(rows, listing))
}

const INSERT_ARTIST: &str = "INSERT INTO artist (name) VALUES (?)";
const INSERT_ALBUM: &str = "INSERT INTO album (artist_id, title, year) VALUES (?, ?, ?)";
const INSERT_TRACK: &str =
    "INSERT INTO track (album_id, name, milliseconds, bytes) VALUES (?, ?, ?, ?)";

struct Inserts<'db> {
    artist: CachedStatement<'db>,
    album: CachedStatement<'db>,
    track: CachedStatement<'db>,
}

impl Inserts<'_> {
    fn store_track(&mut self, album: i64, new: &NewTrack) -> Result<()> {
        let values = params![album, new.name, new.milliseconds, new.bytes];
        self.track.execute(values)?;
        Ok(())
    }
}

type Store = fn(&mut Inserts<'_>, &Input) -> Result<()>;

fn write(db: &mut Connection, input: &Input, store: Store) -> Result<Loaded> {
    let tx = db.transaction()?;
    let mut inserts = Inserts {
        artist: tx.prepare_cached(INSERT_ARTIST)?,
        album: tx.prepare_cached(INSERT_ALBUM)?,
        track: tx.prepare_cached(INSERT_TRACK)?,
    };
    store(&mut inserts, input)?;
    drop(inserts);
    tx.commit()?;
    Ok(nothing())
}

fn store_flat(inserts: &mut Inserts<'_>, input: &Input) -> Result<()> {
    for (album_key, track) in &input.flat {
        inserts.store_track(*album_key, track)?;
    }
    Ok(())
}

fn store_nested(inserts: &mut Inserts<'_>, input: &Input) -> Result<()> {
    for artist in &input.nested {
        let artist_key = inserts.artist.insert([&artist.name])?;
        for album in &artist.albums {
            let values = params![artist_key, album.title, album.year];
            let album_key = inserts.album.insert(values)?;
            for track in &album.tracks {
                inserts.store_track(album_key, track)?;
            }
        }
    }
    Ok(())
}

struct File(String);

impl r2d2::ManageConnection for File {
    type Connection = Connection;
    type Error = rusqlite::Error;

    fn connect(&self) -> Result<Connection> {
        let db = Connection::open(&self.0)?;
        db.execute_batch("PRAGMA foreign_keys = ON")?;
        Ok(db)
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
    let entrant = Entrant::new("rusqlite", always, move |call| {
        let mut db = pool.get()?;
        Ok(run(&mut db, call.catalogue_work()?, call)?)
    });
    Ok(vec![entrant])
}
