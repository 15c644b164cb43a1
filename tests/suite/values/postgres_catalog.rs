//! The rule, for each type that PostgreSQL's own catalog lists.

use rowfold::{Database, Row, Schema, Values, col, raw_select};

use super::postgres::on_postgres;
use super::rule::{Comparisons, Subject};
use crate::support::*;

/// The types that only the server writes.
const WITHOUT_INPUT: [&str; 7] = [
    "gtsvector",
    "pg_brin_bloom_summary",
    "pg_brin_minmax_multi_summary",
    "pg_dependencies",
    "pg_mcv_list",
    "pg_ndistinct",
    "pg_node_tree",
];

/// Awkward values of a type, with `|` between them.
fn samples(name: &str) -> Option<&'static str> {
    Some(match name {
        "bool" => "t|f",
        "bytea" => r"\x|\x00|\x00ff|\x5c",
        "char" => "a|B|'",
        "name" | "text" | "varchar" | "bpchar" | "refcursor" => "|b|B|é|a\\\tb|NULL|{\"x\",y}",
        "int2" => "-32768|9|10|32767",
        "int4" => "-2147483648|9|10|2147483647",
        "int8" => "-9223372036854775808|9007199254740993|9007199254740992|9223372036854775807",
        "float4" => "0.1|-0|3.4028235e38|1e-45|NaN|Infinity|-Infinity",
        "float8" => "0.1|-0|1.7976931348623157e308|5e-324|NaN|Infinity|-Infinity",
        "numeric" => "1.10|1.1|-0.000001|123456789012345678901234567890.5|NaN|Infinity|-Infinity",
        "money" => "9|10|-1234.56|92233720368547758.07",
        "date" => {
            "2020-02-29|0001-01-01|0044-03-15 BC|10000-01-01|5874897-12-31|infinity|-infinity"
        }
        "time" => "00:00|23:59:59.999999|24:00",
        "timetz" => "10:00+02|09:00+00|08:00+00|24:00-15:59",
        "timestamp" => {
            "2020-02-29 10:00:00.5|0044-03-15 12:00 BC|10000-01-01|294276-12-31 23:59:59.9|infinity"
        }
        "timestamptz" => {
            "2021-11-07 01:30-05|4714-11-24 00:00+00 BC|10000-01-01|294276-12-31 10:00+00|-infinity"
        }
        "interval" => "3 hours|2 days|10 days|48 hours|-1 mon 1 day -00:00:00.000001",
        "uuid" => "00000000-0000-0000-0000-000000000000|FFFFFFFF-0000-4000-8000-00000000000A",
        "json" | "jsonb" => r#"{"a": [1, 2]}|"text"|10|9|[]|true|18446744073709551616"#,
        "jsonpath" => "$.a[*] ? (@ > 2)|strict $.b",
        "xml" => "<a b=\"c\">d</a>|plain|<a/>",
        "inet" => "10.0.0.9|10.0.0.10|9.0.0.1/8|::1",
        "cidr" => "10.0.0.0/8|9.0.0.1/32|2001:db8::/32",
        "macaddr" => "08:00:2B:01:02:03|00-00-00-00-00-01",
        "macaddr8" => "08:00:2B:01:02:03:04:05|00-00-00-00-00-01",
        "bit" => "0|1",
        "varbit" => "|0|00|101|11",
        "point" => "(0.1,1e300)|(1,2)|(NaN,0.30000000000000004)",
        "line" => "{1,2,3}|[(0,0),(1,1)]",
        "lseg" => "[(0,0),(1,1)]|[(1,1),(0,0)]",
        "box" => "(0,0),(1,1)|(5,5),(6,6)",
        "path" => "[(0,0),(1,1)]|((0,0),(1,1))",
        "polygon" => "((0,0),(1,1),(1,0))|((0,0),(2,2),(2,0))",
        "circle" => "<(0,0),1>|<(5,5),1>",
        "tsvector" => "a:1 fat:2A 'it''s'|cat|",
        "tsquery" => "fat & !rat|a <-> b:*",
        "int4range" | "int8range" => "empty|[9,10]|[10,)|(,)",
        "numrange" => "empty|(1.10,2]|[10,Infinity)",
        "daterange" => "empty|[2020-01-02,2020-02-01]|[0044-03-15 BC,infinity)",
        "tsrange" | "tstzrange" => "empty|[2020-01-02 03:04:05.6,)|(-infinity,2020-01-01]",
        "int4multirange" | "int8multirange" | "nummultirange" => "{}|{[9,10),[20,)}|{[10,11)}",
        "datemultirange" | "tsmultirange" | "tstzmultirange" => {
            "{}|{[2020-01-02,2020-02-01),[2021-01-01,)}"
        }
        "oid" | "xid" | "cid" | "xid8" => "9|10|4294967295",
        "tid" => "(9,1)|(10,1)",
        "int2vector" | "oidvector" => "9 1|10",
        "pg_lsn" => "9/0|10/B374D848",
        "pg_snapshot" | "txid_snapshot" => "9:20:10,14|10:10:",
        "aclitem" => "pg_monitor=r/pg_monitor|=arw/pg_monitor",
        "regclass" => "pg_class|pg_type",
        "regcollation" => "\"C\"|\"POSIX\"",
        "regconfig" => "simple|english",
        "regdictionary" => "simple|english_stem",
        "regdatabase" => "template0|template1",
        "regnamespace" => "pg_catalog|information_schema",
        "regoper" => "!!",
        "regoperator" => "+(integer,integer)|-(NONE,integer)",
        "regproc" => "now|version",
        "regprocedure" => "abs(integer)|now()",
        "regrole" => "pg_monitor|pg_signal_backend",
        "regtype" => "integer|character varying",
        _ => return None,
    })
}

fn built_in_types(db: &Database) -> Outcome<Vec<String>> {
    let sql = "SELECT CAST(typname AS TEXT) AS name FROM pg_type t
        WHERE typnamespace = CAST('pg_catalog' AS regnamespace) AND typtype IN ('b', 'r', 'm')
        AND NOT EXISTS (SELECT FROM pg_type element WHERE element.typarray = t.oid)";
    let mut names = vec![];
    for row in raw_select(sql, ()).all(db)? {
        names.push(row.get_as::<String>("name")?);
    }
    names.retain(|name| !WITHOUT_INPUT.contains(&name.as_str()));
    Ok(names)
}

fn literals(name: &str) -> Outcome<Vec<String>> {
    let samples = samples(name).ok_or(format!(
        "the server has the type {name}, and there are no samples of it"
    ))?;
    let literal = |sample: &str| {
        format!(
            "CAST('{}' AS pg_catalog.\"{name}\")",
            sample.replace('\'', "''")
        )
    };
    Ok(samples.split('|').map(literal).collect())
}

/// Creates a table with these values, the first of them twice, and a NULL.
pub fn create(db: &Database, table: &str, sql_type: &str, values: &[String]) -> Outcome {
    let all = values
        .iter()
        .chain(&values[..1])
        .map(String::as_str)
        .chain(["NULL"]);
    let rows: Vec<String> = all
        .enumerate()
        .map(|(id, value)| format!("({id}, {value})"))
        .collect();
    let rows = rows.join(", ");
    db.execute_raw_script(&format!(
        "CREATE TABLE {table} (id INT PRIMARY KEY, v {sql_type}); INSERT INTO {table} VALUES {rows}"
    ))?;
    Ok(())
}

/// Holds the rule for a table, judged by the type's own order where the server has one.
pub fn holds(db: &Database, schema: &Schema, table: &str) -> Outcome {
    // A document is read as a value, so the spacing that `json` keeps is not written back.
    let fingerprint = match table {
        "of_json" => "CAST(CAST({} AS JSONB) AS TEXT)",
        "array_of_json" => "CAST(CAST({} AS JSONB[]) AS TEXT)",
        _ => "CAST({} AS TEXT)",
    };
    let server_takes = |sql: String| raw_select(&sql, ()).all(db).is_ok();
    let (meaning, comparisons) =
        if server_takes(format!("SELECT id FROM {table} WHERE v < v ORDER BY v")) {
            ("{}", Comparisons::All)
        } else if table == "of_json" {
            ("CAST({} AS JSONB)", Comparisons::Sorting)
        } else if table == "array_of_json" {
            ("CAST({} AS JSONB[])", Comparisons::Sorting)
        } else {
            (fingerprint, Comparisons::Sorting)
        };
    let is_json = table == "of_json" || table == "of_jsonb";
    let comparisons = if is_json {
        Comparisons::Sorting
    } else {
        comparisons
    };
    Subject {
        table,
        meaning,
        fingerprint,
        comparisons,
    }
    .holds_on(db, schema)?;
    other_writes_keep_values(db, schema, table, &fingerprint.replace("{}", "v"))
}

/// Writes the rows again by an upsert, and copies of them by COPY.
fn other_writes_keep_values(
    db: &Database,
    schema: &Schema,
    table: &str,
    fingerprint: &str,
) -> Outcome {
    let source = schema
        .sources()
        .find(|source| source.name().eq_ignore_ascii_case(&table.replace('_', "")));
    let rows = schema.resultset(source.ok_or("the schema lacks the table")?.name());
    let texts = |condition: &str| -> Outcome<Json> {
        let sql = format!(
            "SELECT DISTINCT id % 100 AS id, {fingerprint} AS v FROM {table} WHERE {condition}"
        );
        Ok(sorted(raw_select(&sql, ()).all(db)?))
    };
    let before = texts("true")?;
    let read = rows.all(db)?;
    let copy = |row: &Row, offset: i64| -> Outcome<Values> {
        Ok(Values::new()
            .set("id", row.get_as::<i64>("id")? + offset)
            .set("v", row.get("v")?.clone()))
    };

    db.execute_raw_script(&format!("UPDATE {table} SET v = NULL"))?;
    rows.upsert(
        db,
        read.iter()
            .map(|row| copy(row, 0))
            .collect::<Outcome<Vec<_>>>()?,
    )?;
    assert_eq!(texts("true")?, before, "{table} after an upsert");

    let mut copies = vec![];
    for round in 1..=40 {
        for row in &read {
            copies.push(copy(row, round * 100)?);
        }
    }
    rows.populate(db, copies)?;
    assert_eq!(texts("id >= 100")?, before, "{table} after COPY");
    rows.search(col("id").ge(100)).delete(db)?;
    Ok(())
}

#[test]
fn the_rule_holds_for_each_built_in_type() -> Outcome {
    on_postgres(|db, _| {
        let names = built_in_types(db)?;
        assert!(names.len() > 60, "{names:?}");
        for name in &names {
            create(
                db,
                &format!("of_{name}"),
                &format!("pg_catalog.\"{name}\""),
                &literals(name)?,
            )?;
        }
        let schema = Schema::introspect(db)?;
        names
            .iter()
            .try_for_each(|name| holds(db, &schema, &format!("of_{name}")))
    })
}

#[test]
fn the_rule_holds_for_arrays_of_any_shape() -> Outcome {
    let names = [
        "bool",
        "bytea",
        "int4",
        "float4",
        "float8",
        "numeric",
        "varchar",
        "date",
        "time",
        "timestamp",
        "timestamptz",
        "uuid",
        "json",
        "jsonb",
        "inet",
        "interval",
        "point",
        "box",
        "int4range",
    ];
    on_postgres(|db, _| {
        for name in names {
            let items = literals(name)?;
            let all = items.join(", ");
            let arrays = [
                format!("ARRAY[{}]", items[0]),
                format!("ARRAY[{all}, NULL]"),
                format!("ARRAY[[{all}, NULL], [NULL, {all}]]"),
                format!("array_fill({}, ARRAY[1], ARRAY[0])", items[0]),
                "'{}'".to_string(),
            ];
            create(
                db,
                &format!("array_of_{name}"),
                &format!("{name}[]"),
                &arrays,
            )?;
        }
        let schema = Schema::introspect(db)?;
        names
            .iter()
            .try_for_each(|name| holds(db, &schema, &format!("array_of_{name}")))
    })
}
