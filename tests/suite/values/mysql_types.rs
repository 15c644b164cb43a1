//! The rule holds for each type of MySQL and MariaDB.

use rowfold::{Database, Dialect, Schema, raw_select};

use super::mysql::{on_mysql, write_leniently};
use super::rule::{Comparisons, Subject};
use crate::support::*;

/// A type, and awkward values of it as SQL, with ` | ` between them.
type Samples = (&'static str, &'static str);

const NUMBERS: &[Samples] = &[
    ("TINYINT", "-128 | 127 | 0"),
    ("BOOLEAN", "1 | 0 | 2 | -1"),
    ("SMALLINT UNSIGNED", "65535 | 0"),
    ("MEDIUMINT", "-8388608 | 8388607"),
    ("INT(5) UNSIGNED ZEROFILL", "4294967295 | 7"),
    (
        "BIGINT",
        "9223372036854775807 | 9223372036854775806 | -9223372036854775808",
    ),
    (
        "BIGINT UNSIGNED",
        "18446744073709551615 | 18446744073709551614 | 9 | 10",
    ),
    (
        "DECIMAL(65, 30)",
        "0.000000000000000000000000000001 | 0 | -99999999999999999999999999999999999.5",
    ),
    (
        "FLOAT",
        "360.6 | 0.1 | 16777216 | 1.2345678 | 1.2345679 | 1e-40 | -3e38",
    ),
    ("FLOAT(7, 2)", "360.6 | 0.1 | 0.1 | 99999.99"),
    (
        "DOUBLE",
        "0.1e0 + 0.2e0 | 0.3 | 5e-324 | -1.7976931348623157e308",
    ),
    ("DOUBLE(9, 2)", "1.14 | 0.1 | 0.1 | -0.07"),
    ("BIT(1)", "1 | 0"),
    ("BIT(12)", "65 | 200 | 0 | 4095 | 49"),
    ("BIT(64)", "18446744073709551615 | 9223372036854775808 | 3"),
    ("YEAR", "2155 | 0 | 1901"),
];

const TEXTS: &[Samples] = &[
    ("CHAR(4)", "'a ' | 'A' | '' | 'é'"),
    ("VARCHAR(9) CHARACTER SET latin1", "'é' | 'e' | '?' | 'a '"),
    ("VARCHAR(9) CHARACTER SET utf8mb3", "'ß' | 's' | '語'"),
    ("TINYTEXT COLLATE utf8mb4_bin", "'😀' | '😁' | 'a' | 'A'"),
    (
        "TEXT",
        "CONCAT(REPEAT('x', 1500), 'b') | CONCAT(REPEAT('x', 1500), 'a') | 'y'",
    ),
    ("MEDIUMTEXT", "'10' | '9' | '09'"),
    (
        "LONGTEXT",
        "CONCAT('b', REPEAT('x', 9000)) | CONCAT('a', REPEAT('x', 9000))",
    ),
    ("BINARY(3)", "X'61' | X'610001' | X''"),
    ("VARBINARY(3)", "X'61' | X'6100' | X'6120' | X'ff'"),
    ("TINYBLOB", "X'' | X'00'"),
    (
        "BLOB",
        "CONCAT(REPEAT('x', 1500), 'b') | CONCAT(REPEAT('x', 1500), 'a')",
    ),
    ("MEDIUMBLOB", "X'c328' | X'c3a9'"),
    ("LONGBLOB", "X'80' | X'7f'"),
];

const TIMES: &[Samples] = &[
    (
        "DATE",
        "'9999-12-31' | '0001-01-01' | '0000-01-01' | '2020-02-29'",
    ),
    (
        "DATETIME(6)",
        "'9999-12-31 23:59:59.999999' | '1000-01-01' | '2020-01-01 00:00:00.000001'",
    ),
    (
        "TIMESTAMP(3)",
        "'2038-01-19 03:14:07.5' | '1970-01-01 00:00:01'",
    ),
    (
        "TIME(6)",
        "'100:00:00' | '-838:59:59' | '-00:00:00.5' | '24:00:00' | '23:59:59.999999' | '99:00:00.000001'",
    ),
];

/// These sort by position, and compare as text.
const LABELS: &[Samples] = &[
    (
        "ENUM('new', 'busy', '2', '1', '')",
        "'busy' | '1' | 'new' | '' | '2' | 'busy'",
    ),
    ("SET('z', 'a', 'é')", "'a' | 'z' | 'z,é' | '' | 'a'"),
    ("SET('b', 'a') COLLATE utf8mb4_bin", "'a' | 'b' | 'b,a'"),
];

const GEOMETRIES: &[Samples] = &[
    ("POINT", "POINT(0, 0) | POINT(1, 2) | POINT(2, 2)"),
    (
        "GEOMETRY",
        "ST_GeomFromText('POINT(1 2)', 4326) | ST_GeomFromText('LINESTRING(0 0, 1 1)')",
    ),
    ("LINESTRING", "ST_GeomFromText('LINESTRING(0 0, 2 2)')"),
    (
        "POLYGON",
        "ST_GeomFromText('POLYGON((0 0, 0 1, 1 1, 0 0))')",
    ),
    ("MULTIPOINT", "ST_GeomFromText('MULTIPOINT(0 0, 1 1)')"),
    (
        "MULTILINESTRING",
        "ST_GeomFromText('MULTILINESTRING((0 0, 1 1))')",
    ),
    (
        "MULTIPOLYGON",
        "ST_GeomFromText('MULTIPOLYGON(((0 0, 0 1, 1 1, 0 0)))')",
    ),
    (
        "GEOMETRYCOLLECTION",
        "ST_GeomFromText('GEOMETRYCOLLECTION EMPTY')",
    ),
];

const MARIADB_ONLY: &[Samples] = &[
    ("INET4", "'10.0.0.10' | '10.0.0.9' | '9.255.0.0'"),
    ("INET6", "'::10' | '::9' | '::ffff:1.2.3.4' | 'FE80::1'"),
    (
        "UUID",
        "'ffffffff-0000-1000-8000-000000000001' | '00000000-0000-1000-8000-000000000002' | UUID()",
    ),
];

const JSON: Samples = (
    "JSON",
    r#"'{"b": 1, "a": [1.5, "x"]}' | '{"a":[1.5,"x"],"b":1}' | '"a"' | '"A"' | '[]'"#,
);
const VECTOR: Samples = ("VECTOR(2)", "X'0000803f00000040' | X'4141414141414141'");

/// What the server's help lists among its types, and is another name for one, or no type of a column.
/// The help of MariaDB 10.11 also names `XMLTYPE`, which came with version 12.
const NO_OWN_TYPE: &str = "AUTO_INCREMENT BOOL CHARACTER CLOB DEC FIXED FLOAT4 FLOAT8 INT1 INT2 INT3 INT4 INT8 INTEGER \
    LONG MIDDLEINT NCHAR NUMBER NUMERIC NVARCHAR RAW REAL ROW SERIAL SQL_TSI_YEAR UNICODE VARCHAR2 VARCHARACTER XMLTYPE";

fn fill(db: &Database, scratch: &Scratch, (sql_type, values): Samples) -> Outcome {
    eprintln!("{sql_type}");
    let numbered = values.split(" | ").chain(["NULL"]).enumerate();
    let rows: Vec<String> = numbered
        .map(|(id, value)| format!("({id}, {value})"))
        .collect();
    db.execute_raw_script(&format!(
        "DROP TABLE IF EXISTS sample; CREATE TABLE sample (id INT PRIMARY KEY, v {sql_type} NULL) CHARACTER SET utf8mb4"
    ))?;
    write_leniently(
        scratch,
        &format!("INSERT INTO sample VALUES {}", rows.join(", ")),
    )
}

fn rule_holds(samples: &[Samples], subject: &Subject<'_>) -> Outcome {
    on_mysql(|db, scratch| {
        for samples in samples {
            fill(db, scratch, *samples)?;
            subject.holds(db)?;
        }
        Ok(())
    })
}

#[test]
fn numbers() -> Outcome {
    rule_holds(NUMBERS, &Subject::plain("sample"))
}

#[test]
fn texts_and_bytes() -> Outcome {
    rule_holds(
        TEXTS,
        &Subject {
            fingerprint: "HEX({})",
            ..Subject::plain("sample")
        },
    )
}

#[test]
fn times() -> Outcome {
    rule_holds(TIMES, &Subject::plain("sample"))
}

#[test]
fn enums_and_sets() -> Outcome {
    rule_holds(
        LABELS,
        &Subject {
            fingerprint: "{} + 0",
            comparisons: Comparisons::Sorting,
            ..Subject::plain("sample")
        },
    )
}

#[test]
fn geometries() -> Outcome {
    let bytes = "HEX({})";
    rule_holds(
        GEOMETRIES,
        &Subject {
            table: "sample",
            meaning: bytes,
            fingerprint: bytes,
            comparisons: Comparisons::Equality,
        },
    )
}

#[test]
fn addresses_and_uuids() -> Outcome {
    on_mysql(|db, scratch| {
        for samples in MARIADB_ONLY
            .iter()
            .filter(|_| db.dialect() == Dialect::MariaDb)
        {
            fill(db, scratch, *samples)?;
            Subject::plain("sample").holds(db)?;
        }
        Ok(())
    })
}

#[test]
fn json() -> Outcome {
    on_mysql(|db, scratch| {
        fill(db, scratch, JSON)?;
        let meaning = if db.dialect() == Dialect::MariaDb {
            "JSON_NORMALIZE({})"
        } else {
            "{}"
        };
        Subject {
            table: "sample",
            meaning,
            fingerprint: meaning,
            comparisons: Comparisons::Equality,
        }
        .holds(db)
    })
}

#[test]
fn vectors() -> Outcome {
    on_mysql(|db, scratch| {
        // MariaDB has them from version 11.7 on.
        if db
            .execute_raw_script("CREATE TABLE sample (v VECTOR(2))")
            .is_err()
        {
            assert_eq!(db.dialect(), Dialect::MariaDb);
            return Ok(());
        }
        fill(db, scratch, VECTOR)?;
        let bytes = "HEX({})";
        let subject = Subject {
            table: "sample",
            meaning: bytes,
            fingerprint: bytes,
            comparisons: Comparisons::Equality,
        };
        subject.holds_on(db, &Schema::introspect(db)?)
    })
}

#[test]
fn each_type_that_the_server_lists_has_samples() -> Outcome {
    let all = [
        NUMBERS,
        TEXTS,
        TIMES,
        LABELS,
        GEOMETRIES,
        MARIADB_ONLY,
        &[JSON, VECTOR],
    ]
    .concat();
    let mut known: Vec<&str> = all
        .iter()
        .filter_map(|(sql_type, _)| sql_type.split(['(', ' ']).next())
        .collect();
    known.extend(NO_OWN_TYPE.split_whitespace());
    on_mysql(|db, _| {
        let topics = "SELECT t.name FROM mysql.help_topic t JOIN mysql.help_category c USING (help_category_id) \
            WHERE c.name = 'Data Types'";
        let plugins = "SELECT plugin_name AS name FROM information_schema.plugins WHERE plugin_type = 'DATA TYPE'";
        let mut missing = vec![];
        for row in [
            raw_select(topics, ()).all(db)?,
            raw_select(plugins, ()).all(db)?,
        ]
        .concat()
        {
            let title = row
                .get_as::<String>("name")?
                .to_uppercase()
                .replace('\\', "");
            let name = title.trim_end_matches(" DATA TYPE");
            // A title of several words is an article.
            if !name.contains(' ') && !known.contains(&name) {
                missing.push(title);
            }
        }
        assert_eq!(missing, [""; 0], "types without samples");
        Ok(())
    })
}
