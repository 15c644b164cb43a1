//! What a schema says of its tables, the difference from a database, and migrations.

mod changes;
mod derived;
mod property;
mod random_schema;
mod round_trips;
mod running;
mod sqlite_rebuild;

use rowfold::{DataLoss, Database, Schema, raw_select};

use crate::support::*;

/// The database's own schema as a document.
fn document_of(db: &Database) -> Outcome<Json> {
    Ok(json!(Schema::introspect(db)?.to_document()?))
}

fn schema_of(json: &Json) -> Outcome<Schema> {
    Ok(Schema::from_document(&document(json.clone()))?)
}

#[track_caller]
fn assert_no_difference(db: &Database, schema: &Schema) -> Outcome {
    assert_eq!(schema.diff(db)?.to_sql(DataLoss::Allow)?, "");
    assert_eq!(schema.check(db)?, []);
    Ok(())
}

/// Runs the script of the difference, after which there must be none.
#[track_caller]
fn migrate_to(db: &Database, schema: &Schema, data_loss: DataLoss) -> Outcome {
    let sql = schema.diff(db)?.to_sql(data_loss)?;
    db.execute_raw_script(&sql)
        .map_err(|error| format!("{error}\n{sql}"))?;
    assert_no_difference(db, schema)
}

/// The rows of a SELECT. The limit keeps its order in a subquery.
fn rows_of(db: &Database, sql: &str) -> Outcome<Json> {
    Ok(json!(raw_select(&format!("{sql} LIMIT 1000"), ()).all(db)?))
}
