//! Loads and writes on a wire that is pending before each answer.

use serde_json::json;

use super::create::create;
use crate::storage::delays::run_delayed;
use crate::{
    ColumnDef, ColumnType, Database, ErrorKind, Executor, IntoValues, Record, RelationshipDef,
    Result, Row, Schema, SourceDef, StatementLog, Strategy,
};

fn library() -> Result<(Schema, Database)> {
    let number = |name: &str| ColumnDef::new(name, ColumnType::BigInt);
    let source = |name: &str| {
        SourceDef::new(name)
            .column(number("id").auto_increment())
            .primary_key(["id"])
    };
    let books = RelationshipDef::has_many("books", "Book").on("id", "author_id");
    let schema = Schema::new([
        source("Author").relationship(books),
        source("Book").column(number("author_id")),
    ])?;
    let db = Database::connect(":memory:")?;
    schema.deploy(&db)?;
    Ok((schema, db))
}

/// Returns the outcome, and how often the write was pending.
fn create_author(
    schema: &Schema,
    db: &Database,
    values: serde_json::Value,
) -> Result<(Result<()>, usize)> {
    let query = schema.resultset("Author").query;
    let fields = IntoValues::<Record>::into_fields(values);
    let mut author: Option<Row> = None;
    Ok(run_delayed(create(
        &mut db.handle()?,
        &query,
        fields,
        &mut author,
    )))
}

#[test]
fn a_nested_write_and_a_split_load_await_each_statement() -> Result<()> {
    let (schema, db) = library()?;
    let log = StatementLog::start();
    let (outcome, pauses) = create_author(&schema, &db, json!({"books": [{"id": 4}, {"id": 7}]}))?;
    outcome?;
    // It waits for BEGIN and COMMIT too.
    assert!(pauses >= log.count() + 2, "{pauses}");

    let authors = schema
        .resultset("Author")
        .prefetch("books")
        .strategy(Strategy::Split);
    let load = authors.loader().load;
    let log = StatementLog::start();
    let (loaded, pauses) = run_delayed(load.all(&mut db.handle()?));
    assert_eq!(log.count(), 2);
    // It waits for the start and the end of its snapshot too.
    assert!(pauses >= 4, "{pauses}");
    let authors: Vec<Row> = loaded?.into_vec()?;
    let mut ids = vec![];
    for book in authors[0].many("books")? {
        ids.push(book.get_as::<i64>("id")?);
    }
    assert_eq!(ids, [4, 7]);
    Ok(())
}

#[test]
fn a_refused_write_awaits_its_rollback() -> Result<()> {
    let (schema, db) = library()?;
    let (outcome, _) = create_author(&schema, &db, json!({"books": [{"id": 4}, {"id": 4}]}))?;
    assert_eq!(
        outcome.map_err(|error| error.kind()),
        Err(ErrorKind::UniqueViolation)
    );
    assert_eq!(schema.resultset("Author").count(&db)?, 0);
    Ok(())
}
