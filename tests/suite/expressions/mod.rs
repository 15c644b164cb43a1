//! Computed values, on tables that plain SQL has made.

mod combined;
mod dates;
mod inside;
mod own_functions;
mod scalars;
mod windows;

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

/// Runs a test on teams and their players, on each backend and under each strategy.
fn on_teams(mut test: impl FnMut(&Database, &Schema) -> Outcome) -> Outcome {
    on_each(|db, scratch| {
        let script = "CREATE TABLE team (id INTEGER PRIMARY KEY, name VARCHAR(20) NOT NULL, region VARCHAR(20), budget DECIMAL(10, 2));
            CREATE TABLE player (id INTEGER PRIMARY KEY, team_id INTEGER NOT NULL, name VARCHAR(20) NOT NULL, goals INTEGER,
                FOREIGN KEY (team_id) REFERENCES team (id));
            INSERT INTO team VALUES (1, 'Owls', 'north', 0.10), (2, 'Eels', 'north', 0.20), (3, 'Ants', 'south', 0.20), (4, 'Bats', NULL, NULL);
            INSERT INTO player VALUES (1, 1, 'Ada', 5), (2, 1, 'Bo', 9), (3, 1, 'Cy', 5), (4, 2, 'Di', 2), (5, 2, 'Ed', NULL), (6, 3, 'Ants', 7)";
        let schema = tables(db, scratch, script)?;
        under_each(db, |db, _| test(db, &schema))
    })
}

/// The rows of a source that is a query, after its schema has been written and read again.
fn stored_rows(db: &Database, schema: &Schema, query: Json, columns: Json) -> Outcome<Json> {
    let mut json = json!(schema.to_document()?);
    json["sources"]["Stored"] = json!({"query": query, "columns": columns});
    let written = Schema::from_document(&document(json))?.to_document()?;
    Ok(json!(
        Schema::from_document(&written)?
            .resultset("Stored")
            .all(db)?
    ))
}
