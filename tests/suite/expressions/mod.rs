//! Computed values, on tables that plain SQL has made.

mod dates;
mod inside;
mod own_functions;
mod scalars;

use rowfold::{Database, Schema};

use crate::support::*;

/// Runs a script, in which `{timestamp}`, `{instant}` and `{json}` stand for the backend's types.
fn tables(db: &Database, scratch: &Scratch, script: &str) -> Outcome<Schema> {
    let script = script
        .replace(
            "{timestamp}",
            scratch.pick("DATETIME", "TIMESTAMP", "DATETIME(6)"),
        )
        .replace(
            "{instant}",
            scratch.pick("TIMESTAMPTZ", "TIMESTAMPTZ", "DATETIME(6)"),
        )
        .replace("{json}", "JSON");
    db.execute_raw_script(&script)?;
    Ok(Schema::introspect(db)?)
}

/// The values of an expression in a document, in the order of the rows' ids.
fn values(db: &Database, schema: &Schema, source: &str, expression: Json) -> rowfold::Result<Json> {
    ask(
        db,
        schema,
        source,
        json!([["search", null, {"order_by": "id"}], ["get_column", expression], ["all"]]),
    )
}

/// The ids of the rows that meet a condition.
fn ids(db: &Database, schema: &Schema, source: &str, condition: Json) -> rowfold::Result<Json> {
    ask(
        db,
        schema,
        source,
        json!([["search", condition, {"order_by": "id"}], ["get_column", "id"], ["all"]]),
    )
}

/// Asserts the values of each expression, and names all that differ.
#[track_caller]
fn assert_values(db: &Database, schema: &Schema, source: &str, cases: Json) {
    let mut wrong = vec![];
    for case in cases
        .as_array()
        .expect("pairs of an expression and its values")
    {
        let found = values(db, schema, source, case[0].clone());
        if !found.as_ref().is_ok_and(|found| *found == case[1]) {
            wrong.push(format!(
                "{} gives {:?}",
                case[0],
                found.map(|found| found.to_string())
            ));
        }
    }
    assert!(
        wrong.is_empty(),
        "on {}:\n{}",
        db.dialect(),
        wrong.join("\n")
    );
}
