//! What many tests use.

use rowfold::{Database, Document, ErrorKind, Schema, StatementLog};
pub use rowfold_tests::{Api, Outcome, Scratch, awaited, on_each, on_each_dialect, under_each};
use schema_examples::music::{self, Album, Artist, Playlist, Review, Track};
pub use serde_json::{Value as Json, json};

/// A small catalogue, whose keys count up from 1 in the order below.
pub fn catalogue(db: &Database) -> Outcome<Schema> {
    let schema = music::schema()?;
    schema.deploy(db)?;
    let album = |title: &str, year: Option<i32>, tracks: &[(&str, i32)], stars: &[i16]| {
        let tracks = (1..)
            .zip(tracks)
            .map(|(at, (name, seconds))| Track::values().position(at).name(*name).seconds(seconds));
        Album::values()
            .title(title)
            .year(year)
            .tracks(tracks)
            .reviews(stars.iter().map(|stars| Review::values().stars(stars)))
    };
    let comets = [
        album(
            "Dawn",
            Some(1999),
            &[("Rise", 200), ("Shine", 310)],
            &[4, 5],
        ),
        album(
            "Noon",
            Some(2004),
            &[("Heat", 180), ("Shade", 240), ("Siesta", 420)],
            &[3],
        ),
        album("Dusk", Some(2011), &[("Fade", 150)], &[]),
    ];
    let anchors = [
        album("Ports", Some(1987), &[("Harbour", 260)], &[2, 4]),
        album("Demos", None, &[], &[]),
    ];
    let artists = [
        Artist::values()
            .name("Comets")
            .country("Peru")
            .albums(comets),
        Artist::values()
            .name("Anchors")
            .country("Ghana")
            .albums(anchors),
        Artist::values()
            .name("Tides")
            .country("Peru")
            .albums([album(
                "Ebb",
                Some(2020),
                &[("Low", 95), ("Salt", 205)],
                &[5],
            )]),
        Artist::values().name("Bridges"),
    ];
    Artist::resultset().populate(db, artists)?;
    let tracks = |ids: &[i64]| Track::resultset().search(Track::ID.is_in(ids)).all(db);
    Playlist::values()
        .name("Calm")
        .tracks(&tracks(&[4, 5, 8])?)
        .insert(db)?;
    Playlist::values()
        .name("Morning")
        .tracks(&tracks(&[1, 4])?)
        .insert(db)?;
    Ok(schema)
}

/// Runs a test on the catalogue, on each backend and under each strategy.
pub fn on_catalogue(mut test: impl FnMut(&Database, &Schema) -> Outcome) -> Outcome {
    on_each(|db, _| {
        let schema = catalogue(db)?;
        under_each(db, |db, _| test(db, &schema))
    })
}

pub fn document(json: Json) -> Document {
    json.try_into().expect("a document of modest depth")
}

/// Deploys the schema of a document's `sources`.
pub fn deployed(db: &Database, sources: Json) -> Outcome<Schema> {
    let schema = Schema::from_document(&document(json!({"sources": sources})))?;
    schema.deploy(db)?;
    Ok(schema)
}

pub fn ask(db: &Database, schema: &Schema, source: &str, chain: Json) -> rowfold::Result<Json> {
    let request = document(json!({"source": source, "chain": chain}));
    let reply = match Api::current() {
        Api::Blocking => schema.run(db, &request)?,
        Api::Async => awaited(schema.run_async(db, &request))?,
    };
    Ok(json!(reply))
}

/// One field of each object in a list.
pub fn pluck(rows: impl serde::Serialize, field: &str) -> Json {
    json!(rows)
        .as_array()
        .expect("a list")
        .iter()
        .map(|row| row[field].clone())
        .collect()
}

/// The same with every list sorted, where the order is left open.
pub fn sorted(json: impl serde::Serialize) -> Json {
    match json!(json) {
        Json::Array(items) => {
            let mut items: Vec<Json> = items.into_iter().map(sorted).collect();
            items.sort_by_cached_key(Json::to_string);
            items.into()
        }
        Json::Object(entries) => entries
            .into_iter()
            .map(|(key, value)| (key, sorted(value)))
            .collect(),
        plain => plain,
    }
}

/// Asserts an error's kind, and words of its message.
#[track_caller]
pub fn refused<T>(outcome: rowfold::Result<T>, kind: ErrorKind, words: &[&str]) -> rowfold::Error {
    let Err(error) = outcome else {
        panic!("{kind:?} was expected, and the call succeeded")
    };
    assert_eq!(error.kind(), kind, "{error}");
    assert!(
        words.iter().all(|word| error.to_string().contains(word)),
        "{words:?} are not all in: {error}"
    );
    error
}

/// The outcome of some work, with how many statements it took and how many rows they gave.
pub fn counted<T>(work: impl FnOnce() -> rowfold::Result<T>) -> rowfold::Result<(T, usize, u64)> {
    let log = StatementLog::start();
    work().map(|outcome| (outcome, log.count(), log.rows()))
}

/// A transaction for callers that race. It runs again only where MariaDB ends one that meets a row newer than its snapshot.
pub fn racing_transaction(db: &Database) -> rowfold::TransactionOptions {
    let strict = rowfold::raw_select(
        "SELECT 1 AS is_on FROM DUAL WHERE @@innodb_snapshot_isolation",
        (),
    );
    let is_strict = db.dialect() == rowfold::Dialect::MariaDb && strict.exists(db).unwrap_or(false);
    rowfold::TransactionOptions::new().retries(if is_strict { 100 } else { 0 })
}

/// Tables `parent` and `child`, for tests that need many rows.
pub fn family(db: &Database) -> Outcome<Schema> {
    let children =
        json!({"children": {"kind": "has_many", "source": "child", "on": {"id": "parent_id"}}});
    deployed(
        db,
        json!({
            "parent": {"columns": {"id": {"type": "integer"}}, "primary_key": "id", "relationships": children},
            "child": {"columns": {"id": {"type": "integer"}, "parent_id": {"type": "integer"}}, "primary_key": "id"},
        }),
    )
}

/// Runs some work with a subscriber on this thread.
pub fn with_subscriber<T>(
    subscriber: impl tracing::Subscriber + Send + Sync,
    work: impl FnOnce() -> T,
) -> T {
    // While only one subscriber exists, tracing lets a thread that has none turn a span off for all.
    let _second = tracing::Dispatch::new(tracing::subscriber::NoSubscriber::new());
    tracing::subscriber::with_default(subscriber, work)
}
