//! Times, UUIDs and booleans as other programs write them in SQLite.

use rowfold::chrono::NaiveDateTime;
use rowfold::uuid::Uuid;
use rowfold::{Database, ErrorKind, Schema, Source, Strategy, Value, col, raw_select, table};

use super::rule::{Comparisons, Subject, ids};
use crate::support::*;

const A: &str = "0a0a0a0a-0000-4000-8000-00000000000a";
const B: &str = "b0b0b0b0-0000-4000-8000-00000000000b";
/// What a cell means, by SQLite's own functions.
const INSTANT: &str = "iif(typeof({}) = 'integer', {} / 1000.0, unixepoch({}, 'subsec'))";
const BYTES: &str = "iif(typeof({}) = 'blob', {}, unhex({}, '-{ }'))";
const TRUTH: &str = "iif({} IS NULL, NULL, {} IN (1, 't', 'true'))";

pub fn database(sql: &str) -> Outcome<Database> {
    let db = Database::connect(":memory:")?;
    db.execute_raw_script(sql)?;
    Ok(db)
}

/// The table `item`, whose indexed column `v` holds these cells and a NULL.
pub fn holding(sql_type: &str, cells: &str) -> Outcome<Database> {
    let rows = cells.replace(", ", "), (");
    database(&format!(
        "CREATE TABLE item (id INTEGER PRIMARY KEY, v {sql_type}); CREATE INDEX by_v ON item (v);
         INSERT INTO item (v) VALUES ({rows}), (NULL)"
    ))
}

/// The cells of a query's one column, as SQL would spell them.
pub fn cells(db: &Database, query: &str) -> Outcome<String> {
    let sql =
        format!("WITH q (v) AS ({query}) SELECT group_concat(quote(v), ', ') AS cells FROM q");
    Ok(raw_select(&sql, ()).all(db)?[0].get_as("cells")?)
}

/// A schema of `item` that gives the type of `v`, and says nothing of its spelling.
pub fn undeclared(ty: &str) -> Outcome<Schema> {
    with_column(json!({"type": ty, "nullable": true}))
}

fn with_column(v: Json) -> Outcome<Schema> {
    let item = json!({"table": "item", "columns": {"id": {"type": "bigint"}, "v": v}, "primary_key": ["id"]});
    Ok(Schema::from_document(&document(
        json!({"sources": {"Item": item}}),
    ))?)
}

fn database_plan(db: &Database, rows: &rowfold::ResultSet) -> Outcome<String> {
    Ok(rows
        .loader()
        .explain_with_database_plans(db)?
        .database_plans()
        .concat()
        .join("\n"))
}

fn first_value_is_found_by_index(db: &Database) -> Outcome {
    let value = table("item").order_by("id").all(db)?[0].get("v")?.clone();
    let plan = database_plan(db, &table("item").search(col("v").eq(value)))?;
    assert!(
        plan.contains("SEARCH") && !plan.contains("SCAN me"),
        "{plan}"
    );
    Ok(())
}

#[test]
fn the_rule_holds_where_a_column_has_one_spelling() -> Outcome {
    let uuids = |spell: fn(&str) -> String| format!("{}, {}, {}", spell(B), spell(A), spell(B));
    let columns = [
        (
            "DATETIME",
            "timestamp",
            "'2021-03-04 05:06:07.120', '2021-03-04 05:06:07', '2021-03-04 05:06:07.120001'".into(),
        ),
        (
            "DATETIME",
            "timestamp",
            "'2021-03-04', '1999-12-31', '2021-03-04'".into(),
        ),
        (
            "DATETIME",
            "timestamp",
            "'2021-03-04T05:06', '2021-03-04T05:05'".into(),
        ),
        (
            "DATETIME",
            "timestamp",
            "'2021-03-04T05:06:07.120', '2021-03-04T05:06:07'".into(),
        ),
        (
            "DATETIME",
            "timestamp",
            "'2021-03-04T05:06:07.120Z', '2021-03-04T05:06:07.000Z'".into(),
        ),
        (
            "DATETIME",
            "timestamp",
            "'2021-03-04 05:06:07.120000', '2021-03-04 05:06:07.000000'".into(),
        ),
        (
            "TIMESTAMPTZ",
            "timestamptz",
            "'2021-03-04 00:06:07.000 +02:00', '2021-03-03 23:06:07.000 +02:00'".into(),
        ),
        (
            "DATETIME",
            "timestamp",
            "1700000000001, 1700000000000, 1600000000000".into(),
        ),
        (
            "DATE",
            "date",
            "'2021-03-04T00:00:00.000Z', '2020-02-29T00:00:00.000Z'".into(),
        ),
        (
            "DATE",
            "date",
            "'2021-03-04 00:00:00', '2020-02-29 00:00:00'".into(),
        ),
        ("TIME", "time", "'23:59', '05:06'".into()),
        (
            "TIME",
            "time",
            "'05:06:07.500000', '05:06:07.000000'".into(),
        ),
        ("BOOLEAN", "boolean", "'t', 'f', 't'".into()),
        ("BOOLEAN", "boolean", "'True', 'False'".into()),
        (
            "UUID",
            "uuid",
            uuids(|uuid| format!("'{}'", uuid.to_uppercase())),
        ),
        (
            "UUID",
            "uuid",
            uuids(|uuid| format!("'{}'", uuid.replace('-', ""))),
        ),
        (
            "GUID",
            "uuid",
            uuids(|uuid| format!("'{{{}}}'", uuid.to_uppercase())),
        ),
        (
            "UUID",
            "uuid",
            uuids(|uuid| format!("x'{}'", uuid.replace('-', ""))),
        ),
    ];
    for (sql_type, ty, stored) in columns {
        eprintln!("{stored}");
        let db = &holding(sql_type, &stored)?;
        first_value_is_found_by_index(db)?;
        Subject::plain("item").holds(db)?;
        Subject::plain("item").holds_on(db, &undeclared(ty)?)?;
    }
    Ok(())
}

#[test]
fn the_rule_holds_for_unix_seconds_and_for_nanoseconds() -> Outcome {
    let nanoseconds = "'2021-03-04 05:06:07.1234568', '2021-03-04 05:06:07.1234567', '2021-03-04 05:06:07.0000000'";
    for stored in ["1700000001, 1700000000, -5, 0", nanoseconds] {
        let db = &holding("DATETIME", stored)?;
        first_value_is_found_by_index(db)?;
        Subject::plain("item").holds(db)?;
    }
    Ok(())
}

#[test]
fn the_rule_holds_where_spellings_are_mixed() -> Outcome {
    let times = "'2021-03-04T05:06:07Z', '2021-03-04 05:06:07', '2021-03-05T01:00:00+14:00', '2021-03-04', \
        '2021-03-04 05:06:07.5', '2021-03-04T05:06:07.500000', '2021-03-03 23:00:00-02:00'";
    let uuids = format!(
        "'{}', '{A}', x'{}', '{B}', '{}'",
        B.to_uppercase(),
        A.replace('-', ""),
        A.replace('-', "")
    );
    let columns = [
        ("DATETIME", "timestamp", times, INSTANT),
        (
            "DATETIME",
            "timestamp",
            "1614834367000, '2021-03-04 05:06:07', '2020-01-01 00:00:00', 1614834367001",
            INSTANT,
        ),
        ("UUID", "uuid", &uuids, BYTES),
        ("BOOLEAN", "boolean", "'t', 0, 1, 'f', 'true'", TRUTH),
    ];
    for (sql_type, ty, stored, meaning) in columns {
        let subject = Subject {
            table: "item",
            meaning,
            fingerprint: meaning,
            comparisons: Comparisons::All,
        };
        subject.holds(&holding(sql_type, stored)?)?;
        subject.holds_on(&holding(sql_type, stored)?, &undeclared(ty)?)?;
        if ty != "boolean" {
            first_value_is_found_by_index(&holding(sql_type, stored)?)?;
        }
    }
    Ok(())
}

#[test]
fn a_column_of_one_spelling_is_sorted_by_its_index() -> Outcome {
    for stored in [
        "'2021-03-04 05:06:07', '2021-03-04 05:06:07.120'",
        "1700000000000",
        "'2021-03-04T05:06:07'",
    ] {
        let db = &holding("DATETIME", stored)?;
        let plan = database_plan(db, &table("item").order_by("v").rows(1))?;
        assert!(
            plan.contains("by_v") && !plan.contains("TEMP B-TREE"),
            "{plan}"
        );
    }
    Ok(())
}

#[test]
fn children_are_found_however_they_spell_their_parent() -> Outcome {
    let db = &database(&format!(
        "PRAGMA foreign_keys = OFF; CREATE TABLE box (id UUID PRIMARY KEY, n INT);
         CREATE TABLE toy (id INTEGER PRIMARY KEY, box_id UUID REFERENCES box); CREATE INDEX by_box ON toy (box_id);
         INSERT INTO box VALUES (upper('{A}'), 1), ('{B}', 2);
         INSERT INTO toy VALUES (1, '{A}'), (2, upper('{A}')), (3, unhex('{B}', '-'))"
    ))?;
    let schema = Schema::introspect(db)?;
    for strategy in [Strategy::Join, Strategy::Split] {
        for (rows, first) in [(9, json!([{"id": 1}, {"id": 2}])), (1, json!([{"id": 1}]))] {
            let toys = json!({"toys": {"columns": ["id"], "order_by": "id", "rows": rows}});
            let chain = json!([["search", null, {"order_by": "n", "with": toys}], ["all"]]);
            let boxes = ask(&db.with_strategy(strategy), &schema, "Box", chain)?;
            assert_eq!(pluck(boxes, "toys"), json!([first, [{"id": 3}]]));
        }
    }
    Ok(())
}

#[test]
fn what_is_computed_from_a_column_goes_by_its_meaning() -> Outcome {
    let db = &database(
        "CREATE TABLE task (id INTEGER PRIMARY KEY, due DATETIME, seen DATETIME, day DATE, done BOOLEAN);
         INSERT INTO task VALUES (1, 1614816000, '2021-03-04T00:00:00Z', '2021-03-04', 't'),
             (2, 1614816001, '2021-03-04T01:00:00+02:00', '2021-03-05', 'f')",
    )?;
    let schema = Schema::introspect(db)?;
    let tasks = schema.resultset("Task");
    assert_eq!(
        ask(db, &schema, "Task", json!([["get_column", "due"], ["max"]]))?,
        "2021-03-04T00:00:01"
    );
    assert_eq!(
        ask(
            db,
            &schema,
            "Task",
            json!([["get_column", "seen"], ["min"]])
        )?,
        "2021-03-03T23:00:00"
    );
    for other in ["seen", "day"] {
        assert_eq!(
            ids(&tasks.clone().search(col("due").eq(col(other))).all(db)?)?,
            [1]
        );
    }
    let later = tasks
        .clone()
        .search(col("due").gt(Value::from("2021-03-04T00:00:00.5")));
    assert_eq!(ids(&later.all(db)?)?, [2]);
    tasks.update(db, rowfold::Values::new().set("due", col("seen")))?;
    assert_eq!(cells(db, "SELECT due FROM task")?, "1614816000, 1614812400");
    Ok(())
}

#[test]
fn numbers_in_an_unclear_unit_need_a_declaration() -> Outcome {
    let db = &holding("DATETIME", "86400, 172800")?;
    let advice = ["item.v", "stored_as", "unix_seconds"];
    refused(table("item").all(db), ErrorKind::TypeMismatch, &advice);
    refused(
        table("item").search(col("v").gt("1970-01-01")).count(db),
        ErrorKind::TypeMismatch,
        &advice,
    );

    let schema =
        with_column(json!({"type": "timestamp", "nullable": true, "stored_as": "unix_seconds"}))?;
    Subject::plain("item").holds_on(db, &schema)?;
    let finer = schema
        .resultset("Item")
        .create(db, json!({"id": 9, "v": "2021-03-04T05:06:07.5"}));
    refused(finer, ErrorKind::InvalidValue, &["item.v", "whole seconds"]);

    let mistake = with_column(json!({"type": "uuid", "stored_as": "unix_seconds"}))
        .expect_err("a UUID is no time");
    assert!(
        mistake.to_string().contains("cannot be stored as"),
        "{mistake}"
    );
    Ok(())
}

#[test]
fn an_empty_table_is_written_as_its_default_is() -> Outcome {
    let db = &database(
        "CREATE TABLE note (id INTEGER PRIMARY KEY, at DATETIME DEFAULT (unixepoch()), ok BOOL DEFAULT 'f')",
    )?;
    table("note").create(db, json!({"at": "2021-03-04T00:00:00", "ok": true}))?;
    assert_eq!(
        cells(db, "SELECT at FROM note UNION ALL SELECT ok FROM note")?,
        "1614816000, 't'"
    );
    Ok(())
}

#[derive(Source, Clone, Debug, PartialEq)]
struct Login {
    #[column(primary_key, stored_as = "blob")]
    id: Uuid,
    #[column(stored_as = rowfold::StoredAs::UnixMilliseconds, default_now)]
    at: NaiveDateTime,
    #[column(stored_as = "t", default = true)]
    is_open: bool,
}

#[test]
fn a_declaration_is_deployed_and_followed() -> Outcome {
    let db = &Database::connect(":memory:")?;
    rowfold::schema![Login]?.deploy(db)?;
    let id: Uuid = A.parse()?;
    Login::values().id(id).insert(db)?;
    let types = "SELECT typeof(id) || typeof(at) || is_open || (abs(at / 1000 - unixepoch()) < 600) FROM login";
    assert_eq!(cells(db, types)?, "'blobintegert1'");
    assert!(
        Login::resultset()
            .find(db, id)?
            .is_some_and(|login| login.is_open)
    );
    assert_eq!(Login::resultset().search(Login::IS_OPEN).count(db)?, 1);
    Ok(())
}

#[derive(Source, Clone, Debug)]
struct Device {
    #[column(primary_key)]
    id: Uuid,
    #[column(default_now)]
    added: NaiveDateTime,
}

#[test]
fn a_struct_without_declarations_follows_each_database() -> Outcome {
    use diesel::Connection;
    use diesel::connection::SimpleConnection;

    let id: Uuid = A.parse()?;
    for key in [
        format!("'{A}'"),
        format!("upper('{A}')"),
        format!("unhex('{A}', '-')"),
    ] {
        let setup = format!(
            "CREATE TABLE device (id PRIMARY KEY, added); INSERT INTO device VALUES ({key}, '2021-03-04')"
        );
        let db = &database(&setup)?;
        assert!(Device::resultset().find(db, id)?.is_some(), "{key}");
        refused(
            Device::values()
                .id(id)
                .added(NaiveDateTime::default())
                .insert(db),
            ErrorKind::UniqueViolation,
            &[],
        );

        let mut own = diesel::SqliteConnection::establish(":memory:")?;
        own.batch_execute(&format!("{setup}, ('{B}', '2021-03-04T00:00:00Z')"))?;
        let found = Device::resultset().find(&mut own, id)?.ok_or("not found")?;
        assert_eq!(
            Device::resultset()
                .search(Device::ADDED.eq(found.added))
                .count(&mut own)?,
            2
        );
    }
    Ok(())
}

#[test]
fn the_current_time_has_a_fraction_in_rowfolds_own_spelling() -> Outcome {
    let db = &Database::connect(":memory:")?;
    rowfold::schema![Device]?.deploy(db)?;
    let default = raw_select(
        "SELECT dflt_value AS d FROM pragma_table_info('device') WHERE name = 'added'",
        (),
    );
    let default: String = default.all(db)?[0].get_as("d")?;
    for time in ["'2021-03-04 05:06:07'", "'2021-03-04 05:06:07.120'"] {
        assert_eq!(
            cells(db, &format!("SELECT {}", default.replace("'now'", time)))?,
            time
        );
    }
    Ok(())
}
