//! `created_at` and `updated_at`.

use rowfold::chrono::{NaiveDateTime, TimeDelta, Utc};
use rowfold::{ColumnDef, ColumnType, Database, ErrorKind, Schema, Source, SourceDef};

use super::plain_sql::*;
use crate::support::*;

#[derive(Source, Clone, Debug)]
struct Memo {
    #[column(primary_key)]
    id: i32,
    stars: i32,
    #[column(created_at)]
    created: NaiveDateTime,
    #[column(updated_at)]
    updated: NaiveDateTime,
}

/// MySQL's column keeps no fractions.
fn table(db: &Database, scratch: &Scratch) -> Outcome {
    let time = scratch.pick("DATETIME", "TIMESTAMP", "DATETIME");
    run(
        db,
        &format!(
            "CREATE TABLE memo (id INTEGER PRIMARY KEY, stars INTEGER NOT NULL, created {time} NOT NULL, updated {time} NOT NULL)"
        ),
    )
}

const MAKE_OLD: &str =
    "UPDATE memo SET created = '2001-01-01 00:00:00', updated = '2001-01-01 00:00:00'";

fn recent(db: &Database, column: &str) -> Outcome<Json> {
    Ok(pluck(
        rows_of(
            db,
            &format!("SELECT id FROM memo WHERE {column} > '2002-01-01' ORDER BY id"),
        )?,
        "id",
    ))
}

#[test]
fn each_insert_sets_both_times() -> Outcome {
    on_each(|db, scratch| {
        table(db, scratch)?;
        let memo = |id| Memo::values().id(id).stars(0);
        let first = memo(1).insert(db)?;
        assert_eq!(first.created, first.updated);
        assert!((Utc::now().naive_utc() - first.created).abs() < TimeDelta::hours(1));
        assert_eq!(Memo::resultset().require(db, 1)?.created, first.created);

        Memo::resultset().populate(db, [2, 3].map(memo))?;
        Memo::resultset().upsert(db, [4, 5].map(memo))?;
        memo(6)
            .created(NaiveDateTime::default() + TimeDelta::days(9))
            .insert(db)?;
        assert_eq!(recent(db, "created")?, json!([1, 2, 3, 4, 5]));
        assert_eq!(recent(db, "updated")?, json!([1, 2, 3, 4, 5, 6]));
        Ok(())
    })
}

#[test]
fn each_update_sets_only_the_second() -> Outcome {
    on_each(|db, scratch| {
        table(db, scratch)?;
        Memo::resultset().populate(db, (1..=7).map(|id| Memo::values().id(id).stars(0)))?;
        run(db, MAKE_OLD)?;

        let mut memo = Memo::resultset().require(db, 1)?;
        memo.update(db)?;
        assert_eq!(recent(db, "updated")?, json!([]));
        memo.stars = 1;
        memo.update(db)?;
        assert_eq!(Memo::resultset().require(db, 1)?.updated, memo.updated);

        Memo::resultset()
            .search(Memo::ID.eq(2))
            .update(db, Memo::values().stars(1))?;
        Memo::resultset().upsert(
            db,
            [(3, 1), (4, 2), (5, 0)].map(|(id, stars)| Memo::values().id(id).stars(stars)),
        )?;
        let schema = Schema::from_document(&rowfold::schema![Memo]?.to_document()?)?;
        ask(
            db,
            &schema,
            "Memo",
            json!([["search", {"id": 6}], ["update", {"stars": 1}]]),
        )?;
        assert_eq!(recent(db, "updated")?, json!([1, 2, 3, 4, 6]));
        assert_eq!(recent(db, "created")?, json!([]));
        Ok(())
    })
}

#[test]
fn only_a_timestamp_can_be_stamped() {
    let source = SourceDef::new("Memo").column(ColumnDef::new("at", ColumnType::Text).created_at());
    refused(
        Schema::new([source]),
        ErrorKind::InvalidSchema,
        &["at", "need a timestamp"],
    );
}
