//! Random tables with triggers, views and odd indexes, and random writes to them, against the same in plain SQL.
//!
//! `ROWFOLD_TABLES` sets how many worlds each backend runs, and `ROWFOLD_SEED` the first world's seed.

mod ddl;
mod found;
mod judge;
mod rehearsal;
mod tables;
mod triggers;
mod world;
mod writes;

use rowfold::{Database, Dialect, Schema};
use rowfold_tests::servers;

use self::judge::{Judge, Verdict};
use self::tables::Tables;
use self::world::{Contents, Known};
use self::writes::{Call, Drawer, Write};
use crate::support::*;

const WRITES_PER_WORLD: usize = 16;

#[derive(Debug, Default)]
struct Tally {
    stored: u64,
    refused: u64,
    excused: u64,
}

fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |text| text.parse().expect("a number"))
}

#[test]
fn writes_agree_with_plain_sql() {
    // Most of the time goes by in waiting for a server, so all backends run at once.
    std::thread::scope(|scope| {
        for server in servers() {
            scope.spawn(move || run_backend(server.as_deref()).expect("no fault"));
        }
    });
}

fn run_backend(server: Option<&str>) -> Outcome {
    let worlds = setting("ROWFOLD_TABLES", 8);
    let first = setting("ROWFOLD_SEED", 1);
    let place = server
        .and_then(|url| url.rsplit('@').next())
        .unwrap_or("SQLite");
    let scratch = Scratch::new(server)?;
    if let Some(sql) = ddl::preparation(scratch.db().dialect()) {
        scratch.db().execute_raw_script(sql)?;
    }
    let mut tally = Tally::default();
    let mut failed = vec![];
    for (done, seed) in (1..).zip(first..first + worlds) {
        if let Err(fault) = run_world(&scratch, seed, &mut tally) {
            let report = format!("seed {seed} on {place}\n{fault}\n");
            eprintln!("{report}");
            failed.push(seed);
        }
        if done % 10 == 0 || done == worlds {
            eprintln!("{done} worlds on {place}: {tally:?}");
        }
    }
    assert!(
        failed.is_empty(),
        "these seeds failed on {place}: {failed:?}"
    );
    assert!(tally.stored > tally.refused, "most writes should succeed");
    Ok(())
}

/// A fault comes with the SQL and the writes that led to it.
fn run_world(scratch: &Scratch, seed: u64, tally: &mut Tally) -> Outcome {
    let mut random = fastrand::Rng::with_seed(seed);
    let tables = Tables::draw(scratch.db().dialect(), &mut random);
    let creation = ddl::creation(&tables, &mut random).join(";\n");
    let mut story = vec![creation.clone(), format!("{tables:?}")];
    // The worlds use the same names, so each has pools of its own.
    let owner = Database::connect(&scratch.url)?;
    let outcome = match owner.execute_raw_script(&creation) {
        Ok(()) => run_writes(
            &owner,
            &user_pool(scratch)?,
            &tables,
            random,
            tally,
            &mut story,
        ),
        Err(error) => Err(error.into()),
    };
    owner.execute_raw_script(&ddl::removal(&tables))?;
    outcome.map_err(|fault| format!("{}\nfault: {fault}", story.join("\n")).into())
}

/// Row security does not hold for a table's owner.
fn user_pool(scratch: &Scratch) -> Outcome<Database> {
    let mut url = scratch.url.clone();
    if scratch.db().dialect() == Dialect::Postgres {
        url.push(if url.contains('?') { '&' } else { '?' });
        url.push_str("options=-crole%3Dpg_database_owner");
    }
    Ok(Database::connect(&url)?)
}

fn run_writes(
    owner: &Database,
    user: &Database,
    tables: &Tables,
    random: fastrand::Rng,
    tally: &mut Tally,
    story: &mut Vec<String>,
) -> Outcome {
    let schema = match tables.declaration {
        Some(declaration) => Schema::from_document(&document(tables.schema_document(declaration)))?,
        None => Schema::introspect(user)?,
    };
    let known = Known::of(&schema)?;
    let lines = Contents::read(owner, tables)?.lines();
    let mut judge = Judge {
        owner,
        user,
        tables,
        schema: &schema,
        known: &known,
        lines,
    };
    let mut drawer = Drawer::new(tables, &known, random);
    for _ in 0..WRITES_PER_WORLD {
        let write = drawer.write();
        story.push(describe(&write));
        match judge.try_write(&write)? {
            Verdict::Stored => tally.stored += 1,
            Verdict::Refused => tally.refused += 1,
            Verdict::Excused => tally.excused += 1,
        }
    }
    Ok(())
}

fn describe(write: &Write) -> String {
    let call = match &write.call {
        Call::Create(fields) => json!(["create", fields]),
        Call::Populate(rows) => json!(["populate", rows]),
        Call::PopulateReturning(rows) => json!(["populate_returning", rows]),
        Call::Upsert(rows) => json!(["upsert", rows]),
        Call::FindOrCreate(fields) => json!(["find_or_create", fields]),
        Call::UpdateOrCreate(fields) => json!(["update_or_create", fields]),
        Call::Update(fields) => json!(["update", fields]),
        Call::UpdateAll(fields) => json!(["update_all", fields]),
        Call::Delete => json!(["delete"]),
        Call::DeleteAll => json!(["delete_all"]),
        Call::UpdateRow(fields) => json!(["a row's update", fields]),
        Call::DeleteRow => json!(["a row's delete"]),
    };
    let place = if write.is_in_transaction {
        "in a transaction"
    } else {
        "alone"
    };
    format!("{place}: {} {call}", json!(write.attributes))
}
