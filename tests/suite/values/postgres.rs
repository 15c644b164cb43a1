//! PostgreSQL's types that rowfold does not know, and its values beyond Rust's types.

use rowfold::chrono::NaiveDate;
use rowfold::{Database, DatabaseOptions, Dialect, ErrorKind, Schema, Source, col};

use super::postgres_catalog::{create, holds};
use super::rule::{Comparisons, Subject};
use crate::support::*;

pub fn on_postgres(mut test: impl FnMut(&Database, &Scratch) -> Outcome) -> Outcome {
    on_each(|db, scratch| {
        if db.dialect() == Dialect::Postgres {
            test(db, scratch)
        } else {
            Ok(())
        }
    })
}

/// A schema that says no more of column `v` than `other`.
fn only_other(tables: &[&str]) -> Outcome<Schema> {
    let columns = json!({"id": {"type": "integer"}, "v": {"type": "other", "nullable": true}});
    let source = |table: &&str| {
        (
            table.to_string(),
            json!({"columns": columns, "primary_key": "id"}),
        )
    };
    let sources: Json = tables.iter().map(source).collect();
    Ok(Schema::from_document(&document(
        json!({"sources": sources}),
    ))?)
}

fn quoted(samples: &[&str]) -> Vec<String> {
    samples.iter().map(|sample| format!("'{sample}'")).collect()
}

#[test]
fn the_rule_holds_for_types_whose_name_is_not_declared() -> Outcome {
    let tables: [(&str, &str, &[&str]); 9] = [
        ("price", "money", &["9", "10", "1234.56"]),
        ("span", "interval", &["3 hours", "10 days", "2 days"]),
        ("spot", "point", &["(1,2)", "(0.1,3)"]),
        ("word", "shorter", &["b", "abc"]),
        ("words", "short[]", &["{b}", "{abc,NULL}"]),
        ("depth", "positive", &["9", "10"]),
        ("couple", "pair", &["(10,a)", "(9,\"b c\")", "(9,)", "(,)"]),
        ("marker", "located", &["(1,\"(1,2)\")", "(,)"]),
        (
            "curve",
            "\"Odd Schema\".\"Float Range\"",
            &["[9,10)", "[10,11)", "empty"],
        ),
    ];
    on_postgres(|db, _| {
        db.execute_raw_script(
            "CREATE DOMAIN short AS varchar(3); CREATE DOMAIN shorter AS short;
             CREATE DOMAIN positive AS int CHECK (VALUE > 0);
             CREATE TYPE pair AS (n int, t text); CREATE TYPE located AS (n int, p point);
             CREATE SCHEMA \"Odd Schema\"; CREATE TYPE \"Odd Schema\".\"Float Range\" AS RANGE (subtype = float8)",
        )?;
        for (table, sql_type, samples) in tables {
            create(db, table, sql_type, &quoted(samples))?;
        }
        let names = tables.map(|(table, ..)| table);
        for schema in [only_other(&names)?, Schema::introspect(db)?] {
            names
                .iter()
                .try_for_each(|table| holds(db, &schema, table))?;
        }
        // A value that the domain would refuse can still be compared with.
        let above_zero = json!([["search", {"v": {">": "0"}}], ["count"]]);
        assert_eq!(
            ask(db, &only_other(&names)?, "depth", above_zero)?,
            json!(3)
        );
        Ok(())
    })
}

#[test]
fn a_domain_over_an_enum_compares_as_the_enum() -> Outcome {
    on_postgres(|db, _| {
        db.execute_raw_script(
            "CREATE TYPE step AS ENUM ('new', 'busy', 'done'); CREATE DOMAIN state AS step",
        )?;
        create(db, "job", "state", &quoted(&["done", "new", "busy"]))?;
        Subject {
            meaning: "CAST({} AS step)",
            fingerprint: "CAST({} AS TEXT)",
            ..Subject::plain("job")
        }
        .holds(db)
    })
}

#[test]
fn a_value_that_is_too_long_is_refused_and_finds_nothing() -> Outcome {
    on_postgres(|db, _| {
        db.execute_raw_script("CREATE DOMAIN short AS varchar(3); CREATE DOMAIN shorter AS short")?;
        create(db, "flags", "bit(3)", &quoted(&["101"]))?;
        create(db, "word", "shorter", &quoted(&["abc"]))?;
        create(db, "words", "short[]", &quoted(&["{abc}"]))?;
        let schema = only_other(&["flags", "word", "words"])?;
        for (table, long) in [
            ("flags", "10101"),
            ("word", "abcdef"),
            ("words", "{abcdef}"),
        ] {
            refused(
                ask(
                    db,
                    &schema,
                    table,
                    json!([["create", {"id": 9, "v": long}]]),
                ),
                ErrorKind::InvalidValue,
                &[],
            );
            let update = json!([["search", {"id": 0}], ["update", {"v": long}]]);
            refused(
                ask(db, &schema, table, update),
                ErrorKind::InvalidValue,
                &[],
            );
        }
        for (table, long) in [("flags", "10101"), ("word", "abcdef")] {
            assert_eq!(
                ask(
                    db,
                    &schema,
                    table,
                    json!([["search", {"v": long}], ["count"]])
                )?,
                json!(0)
            );
        }
        Ok(())
    })
}

#[test]
fn groups_and_extremes_follow_the_type() -> Outcome {
    on_postgres(|db, _| {
        create(
            db,
            "span",
            "interval",
            &quoted(&["2 days", "10 days", "3 hours", "48 hours"]),
        )?;
        create(db, "seats", "int4range", &quoted(&["[9,10)", "[10,11)"]))?;
        create(db, "spot", "point", &quoted(&["(1,2)", "(0,3)"]))?;
        let schema = only_other(&["span", "seats", "spot"])?;
        let extremes = [
            ("span", "03:00:00", "10 days"),
            ("seats", "[9,10)", "[10,11)"),
            ("spot", "(0,3)", "(1,2)"),
        ];
        for (table, least, greatest) in extremes {
            let asked = |chain| ask(db, &schema, table, chain);
            assert_eq!(asked(json!([["get_column", "v"], ["min"]]))?, json!(least));
            assert_eq!(
                asked(json!([["get_column", "v"], ["max"]]))?,
                json!(greatest)
            );
            let first = json!({"columns": ["v"], "distinct": true, "order_by": "v", "rows": 1});
            assert_eq!(
                asked(json!([["search", null, first], ["all"]]))?,
                json!([{"v": least}])
            );
        }
        // Points have no `<`, and their text must not stand in for it.
        let less = ask(
            db,
            &schema,
            "spot",
            json!([["search", {"v": {"<": "(1,1)"}}], ["count"]]),
        );
        refused(less, ErrorKind::Database, &["point"]);
        Ok(())
    })
}

#[test]
fn a_stored_query_finds_the_type_of_its_column() -> Outcome {
    use rowfold::{ColumnDef, ColumnType, SourceDef, table};

    on_postgres(|db, _| {
        create(db, "span", "interval", &quoted(&["10 days", "2 days"]))?;
        let source = |name: &str| {
            let id = ColumnDef::new("id", ColumnType::Integer);
            SourceDef::new(name)
                .column(id)
                .column(ColumnDef::new("v", ColumnType::Other).nullable())
        };
        let stored = source("stored").query(only_other(&["span"])?.resultset("span"));
        let schema = Schema::new([source("raw").raw_query("SELECT id, v FROM span"), stored])?;
        let sealed = only_other(&["span"])?
            .resultset("span")
            .rows(9)
            .as_subselect_rs();
        for rows in [
            schema.resultset("raw"),
            schema.resultset("stored"),
            sealed,
            table("span"),
        ] {
            assert_eq!(rows.search(col("v").lt("3 days")).count(db)?, 1);
        }
        Ok(())
    })
}

#[test]
fn keys_of_an_unknown_type_use_their_index_and_find_their_children() -> Outcome {
    on_postgres(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE host (ip inet PRIMARY KEY, n int);
             CREATE TABLE port (id int PRIMARY KEY, ip cidr REFERENCES host);
             INSERT INTO host SELECT inet '10.0.0.0' + n, n FROM generate_series(1, 5000) n; ANALYZE host;
             INSERT INTO port VALUES (1, '10.0.0.9'), (2, '10.0.0.10'), (3, '10.0.0.9')",
        )?;
        let schema = Schema::introspect(db)?;
        for condition in [
            json!({"ip": "10.0.0.9"}),
            json!({"ip": ["10.0.0.9", "10.0.0.10"]}),
        ] {
            let hosts = schema.resultset("Host").search(&document(condition));
            let plan = hosts.loader().explain_with_database_plans(db)?.to_string();
            assert!(
                plan.contains("host_pkey") && !plan.contains("Seq Scan"),
                "{plan}"
            );
        }
        under_each(db, |db, _| {
            let ports = json!({"ports": {"columns": ["id"], "order_by": "id"}});
            let attributes = json!({"columns": ["ip"], "order_by": "ip", "with": ports});
            let hosts = ask(
                db,
                &schema,
                "Host",
                json!([["search", {"n": [9, 10]}, attributes], ["all"]]),
            )?;
            let nine = json!({"ip": "10.0.0.9", "ports": [{"id": 1}, {"id": 3}]});
            assert_eq!(
                hosts,
                json!([nine, {"ip": "10.0.0.10", "ports": [{"id": 2}]}])
            );
            Ok(())
        })
    })
}

#[test]
fn a_date_refers_to_a_timestamp() -> Outcome {
    on_postgres(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE day (starts timestamp PRIMARY KEY, n int);
             CREATE TABLE note (id int PRIMARY KEY, day_id date REFERENCES day);
             INSERT INTO day VALUES ('2020-01-01', 1), ('2020-01-01 12:00', 2), ('infinity', 3);
             INSERT INTO note VALUES (1, '2020-01-01'), (2, 'infinity')",
        )?;
        let schema = Schema::introspect(db)?;
        under_each(db, |db, _| {
            let attributes =
                json!({"columns": ["n"], "order_by": "n", "with": {"notes": {"columns": ["id"]}}});
            let days = ask(
                db,
                &schema,
                "Day",
                json!([["search", null, attributes], ["all"]]),
            )?;
            assert_eq!(pluck(days, "notes"), json!([[{"id": 1}], [], [{"id": 2}]]));
            Ok(())
        })?;
        let mut counts = vec![];
        for day in schema
            .resultset("Day")
            .search(col("n").ne(2))
            .order_by("n")
            .all(db)?
        {
            counts.push(day.related_resultset("notes").count(db)?);
        }
        assert_eq!(counts, [1, 1]);
        Ok(())
    })
}

#[test]
fn the_settings_of_a_database_change_no_meaning() -> Outcome {
    on_postgres(|db, scratch| {
        create(
            db,
            "stay",
            "tstzrange",
            &quoted(&["[2020-01-02 03:04+00,2020-02-01 00:00+00)", "empty"]),
        )?;
        create(
            db,
            "span",
            "interval",
            &quoted(&["-1 day +02:00", "-1 day -02:00"]),
        )?;
        create(
            db,
            "spot",
            "point",
            &quoted(&["(0.30000000000000004,1)", "(0.3,1)"]),
        )?;
        db.execute_raw_script(
            "DO $$ DECLARE setting text; BEGIN
             FOREACH setting IN ARRAY ARRAY['TimeZone = ''Asia/Kolkata''', 'DateStyle = SQL, YMD',
               'IntervalStyle = sql_standard', 'extra_float_digits = -3'] LOOP
             EXECUTE format('ALTER DATABASE %I SET %s', current_database(), setting); END LOOP; END $$",
        )?;
        let db = &scratch.connect(DatabaseOptions::default())?;
        Subject::plain("stay").holds(db)?;
        Subject::plain("span").holds(db)?;
        let text = "CAST({} AS TEXT)";
        Subject {
            table: "spot",
            meaning: text,
            fingerprint: text,
            comparisons: Comparisons::Sorting,
        }
        .holds(db)
    })
}

#[derive(Source, Clone, Debug)]
struct Lease {
    #[column(primary_key)]
    id: i32,
    ends: NaiveDate,
    rooms: Vec<i32>,
}

#[test]
fn values_beyond_rusts_types_are_text_in_records_and_a_mismatch_in_fields() -> Outcome {
    on_postgres(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE lease (id int PRIMARY KEY, ends date NOT NULL, rooms int[] NOT NULL, t time, n numeric, x real);
             INSERT INTO lease VALUES (1, 'infinity', '{1}', '24:00', 'NaN', '-Infinity'),
               (2, '2020-01-01', '[0:1][1:1]={{1},{NULL}}', NULL, NULL, NULL)",
        )?;
        let rows = ask(
            db,
            &Schema::introspect(db)?,
            "Lease",
            json!([["search", null, {"order_by": "id"}], ["all"]]),
        )?;
        let first = json!({"id": 1, "ends": "infinity", "rooms": [1], "t": "24:00:00", "n": "NaN", "x": "-Infinity"});
        assert_eq!(rows[0], first);
        assert_eq!(rows[1]["rooms"], "[0:1][1:1]={{1},{NULL}}");
        refused(
            Lease::resultset().find(db, 1),
            ErrorKind::TypeMismatch,
            &["lease.ends", "infinity"],
        );
        refused(
            Lease::resultset().find(db, 2),
            ErrorKind::TypeMismatch,
            &["lease.rooms"],
        );
        Ok(())
    })
}

#[test]
fn only_postgres_stores_them() -> Outcome {
    on_each(|db, _| {
        let columns = json!({"x": {"type": "double", "nullable": true}, "day": {"type": "date", "nullable": true}});
        let schema = deployed(db, json!({"odd": {"columns": columns}}))?;
        for (column, value) in [("x", "NaN"), ("day", "infinity"), ("day", "+10000-01-01")] {
            let created = ask(db, &schema, "odd", json!([["create", {column: value}]]));
            if db.dialect() == Dialect::Postgres {
                assert_eq!(created?[column], value);
            } else {
                refused(
                    created,
                    ErrorKind::InvalidValue,
                    &[&format!("odd.{column}")],
                );
            }
        }
        Ok(())
    })
}
