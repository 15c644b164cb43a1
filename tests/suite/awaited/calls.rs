//! A call of each kind, written once for the blocking and the async API.

pub use rowfold::{Database, MissingChildren, Row, Strategy, raw_select};
pub use schema_examples::music::{self, Album, Artist, Discography, Playlist, Track};

pub use crate::support::*;

pub const CALLS: [&str; 31] = [
    "all",
    "load",
    "first",
    "single",
    "find",
    "require",
    "find_by",
    "count",
    "exists",
    "pager",
    "all_with_pager",
    "keyset",
    "finder",
    "sum",
    "single_value",
    "create",
    "populate",
    "populate_returning",
    "find_or_create",
    "update_or_create",
    "upsert",
    "insert_or_ignore",
    "save",
    "update",
    "update_all",
    "delete_returning",
    "delete_all",
    "delete",
    "discard_changes",
    "create_related",
    "set_related",
];

macro_rules! blocking {
    ($on:expr, $blocking:ident, $awaited:ident, $($argument:expr),*) => {
        $on.$blocking($($argument),*)
    };
}

macro_rules! awaiting {
    ($on:expr, $blocking:ident, $awaited:ident, $($argument:expr),*) => {
        $on.$awaited($($argument),*).await
    };
}

/// Makes the call of this name, and gives its outcome as JSON.
macro_rules! call {
    ($call:ident, $name:expr, $db:expr, $rows:expr) => {
        match $name {
            "all" => shown($call!(
                Artist::resultset()
                    .prefetch(Artist::ALBUMS.to(Album::TRACKS))
                    .order_by(Artist::ID)
                    .records(),
                all,
                all_async,
                $db
            )),
            "load" => shown::<Vec<Discography>>($call!(
                Artist::resultset()
                    .order_by(Artist::ID)
                    .strategy(Strategy::Split),
                load,
                load_async,
                $db
            )),
            "first" => shown($call!(
                Artist::resultset().order_by(Artist::NAME),
                first,
                first_async,
                $db
            )),
            "single" => shown($call!(Artist::resultset(), single, single_async, $db)),
            "find" => shown($call!(Artist::resultset(), find, find_async, $db, 1)),
            "require" => shown($call!(Artist::resultset(), require, require_async, $db, 9)),
            "find_by" => shown($call!(
                Artist::resultset(),
                find_by,
                find_by_async,
                $db,
                Artist::NAME.eq("Anchors")
            )),
            "count" => shown($call!(Artist::resultset(), count, count_async, $db)),
            "exists" => shown($call!(Artist::resultset(), exists, exists_async, $db)),
            "pager" => shown($call!(Artist::resultset().page(1), pager, pager_async, $db)),
            "all_with_pager" => shown($call!(
                Artist::resultset()
                    .order_by(Artist::ID)
                    .rows(1)
                    .page(2)
                    .strategy(Strategy::Split),
                all_with_pager,
                all_with_pager_async,
                $db
            )),
            "keyset" => shown($call!(
                Artist::resultset().rows(1),
                keyset,
                keyset_async,
                $db,
                None
            )),
            "finder" => shown($call!(
                Artist::resultset(),
                finder,
                finder_async,
                $db,
                "findByName",
                "Comets"
            )),
            "sum" => shown($call!(
                Track::resultset().get_column(Track::SECONDS),
                sum,
                sum_async,
                $db
            )),
            "single_value" => shown($call!(
                Artist::resultset().order_by(Artist::ID),
                single_value,
                single_value_async,
                $db
            )),
            "create" => shown($call!(
                Artist::resultset(),
                create,
                create_async,
                $db,
                tree(7, "New")
            )),
            "populate" => shown($call!(
                Artist::resultset(),
                populate,
                populate_async,
                $db,
                [tree(7, "New"), tree(8, "Newer")]
            )),
            "populate_returning" => shown($call!(
                Artist::resultset(),
                populate_returning,
                populate_returning_async,
                $db,
                [tree(7, "New"), tree(8, "Comets")]
            )),
            "find_or_create" => shown($call!(
                Artist::resultset(),
                find_or_create,
                find_or_create_async,
                $db,
                tree(7, "New")
            )),
            "update_or_create" => shown($call!(
                Artist::resultset(),
                update_or_create,
                update_or_create_async,
                $db,
                Artist::values().name("Comets").country("Chad")
            )),
            "upsert" => shown($call!(
                Artist::resultset(),
                upsert,
                upsert_async,
                $db,
                [
                    Artist::values().id(2).name("Sails"),
                    Artist::values().id(7).name("New")
                ]
            )),
            "insert_or_ignore" => shown($call!(
                Artist::resultset(),
                insert_or_ignore,
                insert_or_ignore_async,
                $db,
                [Artist::values().id(7).name("Comets")]
            )),
            "save" => shown($call!(
                Artist::resultset(),
                save,
                save_async,
                $db,
                Artist::values()
                    .id(1)
                    .albums([Album::values().id(5).title("Other")]),
                MissingChildren::Remove
            )),
            "update" => shown($call!(
                Track::resultset(),
                update,
                update_async,
                $db,
                Track::values().seconds(Track::SECONDS + 1)
            )),
            "update_all" => shown($call!(
                Artist::resultset(),
                update_all,
                update_all_async,
                $db,
                Artist::values().country("Chad")
            )),
            "delete_returning" => shown($call!(
                Track::resultset().order_by(Track::ID),
                delete_returning,
                delete_returning_async,
                $db
            )),
            "delete_all" => shown($call!(
                Artist::resultset(),
                delete_all,
                delete_all_async,
                $db
            )),
            "delete" => shown($call!($rows.artist, delete, delete_async, $db)),
            "discard_changes" => shown($call!(
                $rows.artist,
                discard_changes,
                discard_changes_async,
                $db
            )),
            "create_related" => shown($call!(
                $rows.artist,
                create_related,
                create_related_async,
                $db,
                Artist::ALBUMS,
                Album::values().id(5).title("Other")
            )),
            "set_related" => shown($call!(
                $rows.playlist,
                set_related,
                set_related_async,
                $db,
                Playlist::TRACKS,
                [Track::values().id(2)]
            )),
            other => panic!("{other} is no call"),
        }
    };
}

pub fn shown<T: serde::Serialize>(outcome: rowfold::Result<T>) -> Json {
    match outcome {
        Ok(value) => json!(value),
        Err(error) => json!({"error": format!("{:?}", error.kind())}),
    }
}

/// An artist with an album and its track, which all have this key.
pub fn tree(id: i64, name: &str) -> music::ArtistValues {
    let track = Track::values().id(id).position(1).name("t").seconds(1);
    let album = Album::values().id(id).title("a").tracks([track]);
    Artist::values()
        .id(id)
        .name(name)
        .albums([album])
        .unchecked()
}

/// The rows that the calls on a row start from.
#[derive(Clone)]
pub struct Rows {
    pub artist: Row<Artist>,
    pub playlist: Row<Playlist>,
}

/// What the blocking API makes of a call.
pub struct Expected {
    pub name: &'static str,
    pub reply: Json,
    pub before: Json,
    pub after: Json,
}

const TABLES: [&str; 5] = ["playlist_track", "playlist", "track", "album", "artist"];

/// It also shows that no other connection has a row locked.
pub fn reset(db: &Database) -> rowfold::Result<()> {
    let emptied = TABLES.map(|table| format!("DELETE FROM {table};")).concat();
    db.execute_raw_script(&format!(
        "BEGIN; {emptied}
         INSERT INTO artist VALUES (1, 'Comets', NULL), (2, 'Anchors', NULL);
         INSERT INTO album VALUES (1, 1, 'Dawn', 1999), (2, 2, 'Ports', 1987);
         INSERT INTO track VALUES (1, 1, 1, 'Rise', 200), (2, 2, 1, 'Harbour', 260), (3, 2, 2, 'Pier', 90);
         INSERT INTO playlist VALUES (1, 'Calm');
         INSERT INTO playlist_track VALUES (1, 3);
         COMMIT"
    ))
}

pub fn contents(db: &Database) -> rowfold::Result<Json> {
    let mut tables = vec![];
    for table in TABLES {
        tables.push(raw_select(&format!("SELECT * FROM {table}"), ()).all(db)?);
    }
    Ok(sorted(tables))
}

/// Creates the tables, and makes each call through the blocking API.
pub fn rehearse(db: &Database) -> Outcome<(Rows, Vec<Expected>)> {
    music::schema()?.deploy(db)?;
    reset(db)?;
    let before = contents(db)?;
    let rows = Rows {
        artist: Artist::resultset().require(db, 1)?,
        playlist: Playlist::resultset().require(db, 1)?,
    };
    let mut all = vec![];
    for name in CALLS {
        let mut rows = rows.clone();
        all.push(Expected {
            name,
            reply: call!(blocking, name, db, rows),
            before: before.clone(),
            after: contents(db)?,
        });
        reset(db)?;
    }
    Ok((rows, all))
}

impl Expected {
    /// `reply` is absent if the call was dropped. It must then have done all or nothing.
    pub fn check(&self, reply: Option<Json>, db: &Database) -> Outcome {
        let now = contents(db)?;
        let name = self.name;
        match reply {
            Some(reply) => assert_eq!((&reply, &now), (&self.reply, &self.after), "{name}"),
            None => assert!(now == self.before || now == self.after, "{name} left {now}"),
        }
        Ok(reset(db)?)
    }
}

pub fn is_send<T: Send>(future: T) -> T {
    future
}
