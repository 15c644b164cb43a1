//! The same worlds with a column of an odd type, written in plain SQL, wherever they have text: as keys, orders and
//! conditions.
//!
//! The evaluator goes on with its words. Each stands for one value of the type, and both sort alike.

use rowfold::{Database, Dialect, Schema, table};
use rowfold_tests::STRATEGIES;

use super::chain::Chain;
use super::world::{WORDS, World};
use super::{check, naive, setting};
use crate::support::*;

/// A type, and its values in ascending order with a semicolon between them.
type Kind = (&'static str, &'static str);

const SQLITE: [Kind; 6] = [
    (
        "DATETIME",
        "'1969-12-31T23:59:59.000Z';'2020-01-01T00:00:00.000Z';'2020-01-01T00:00:00.001Z';'2020-01-01T00:00:00.100Z';'2020-01-01T00:00:01.000Z';'2020-01-01T09:00:00.000Z';'2020-01-01T10:00:00.000Z';'2021-01-01T00:00:00.000Z'",
    ),
    (
        "DATETIME",
        "1600000000000;1600000000001;1600000000100;1600000001000;1700000000000;1700000000999;1800000000000;1900000000000",
    ),
    (
        "UUID",
        "'0A000000-0000-4000-8000-00000000000A';'0A000000-0000-4000-8000-00000000000B';'0B000000-0000-4000-8000-00000000000A';'9F000000-0000-4000-8000-00000000000A';'A0000000-0000-4000-8000-00000000000A';'AA000000-0000-4000-8000-00000000000A';'F0000000-0000-4000-8000-00000000000A';'FF000000-0000-4000-8000-00000000000F'",
    ),
    (
        "UUID",
        "x'00000000000040008000000000000001';x'00000000000040008000000000000002';x'0a000000000040008000000000000001';x'7f000000000040008000000000000001';x'80000000000040008000000000000001';x'a0000000000040008000000000000001';x'fe000000000040008000000000000001';x'ff000000000040008000000000000001'",
    ),
    ("DECIMAL(8, 2)", "-10;-0.1;0;0.1;0.2;0.3;9;10.05"),
    (
        "INT",
        "-9007199254740993;-1;0;2;10;2147483648;9007199254740992;9007199254740993",
    ),
];

const POSTGRES: [Kind; 8] = [
    (
        "INET",
        "'9.0.0.0/8';'9.0.0.1';'10.0.0.0/24';'10.0.0.2';'10.0.0.10';'192.168.0.1';'::1';'2001:db8::1'",
    ),
    (
        "INTERVAL",
        "'-1 day';'0';'3 hours';'23 hours';'2 days';'10 days';'2 mons';'1 year'",
    ),
    (
        "TIMESTAMPTZ",
        "'-infinity';'0044-03-15 12:00Z BC';'1969-12-31 23:59:59.999999Z';'2000-01-01Z';'2020-01-01 01:00+02';'2020-01-01Z';'12020-01-01Z';'infinity'",
    ),
    (
        "NUMERIC",
        "'-Infinity';-10;0;0.1000000000000000000001;9;10.50;'Infinity';'NaN'",
    ),
    (
        "FLOAT8",
        "'-Infinity';-1e300;0;0.1;0.30000000000000004;10;'Infinity';'NaN'",
    ),
    ("MONEY", "-10;-0.01;0;0.01;9;10;999.99;1234.56"),
    (
        "INT4RANGE",
        "'empty';'(,3)';'[1,2)';'[1,10)';'[1,)';'[2,3)';'[9,10)';'[10,11)'",
    ),
    (
        "BYTEA",
        "'';'\\x00';'\\x0000';'\\x01';'\\x61';'\\x7f';'\\x80';'\\xff'",
    ),
];

const MYSQL: [Kind; 7] = [
    (
        "DATETIME(3)",
        "'0000-00-00';'1000-01-01';'2020-00-00';'2020-01-00';'2020-01-01';'2020-01-01 00:00:00.001';'2020-01-01 10:00';'9999-12-31'",
    ),
    (
        "TIME",
        "'-100:00:00';'-00:00:01';'00:00:00';'09:00:00';'23:59:59';'24:00:00';'100:00:00';'838:59:59'",
    ),
    (
        "BIGINT UNSIGNED",
        "0;9;10;9007199254740993;9223372036854775807;9223372036854775808;18446744073709551614;18446744073709551615",
    ),
    ("BIT(9)", "0;1;9;48;65;200;256;511"),
    ("FLOAT", "-360.6;-0.1;0;0.1;0.3;9;10;360.6"),
    (
        "BINARY(2)",
        "x'00';x'0001';x'01';x'20';x'41';x'61';x'80';x'ffff'",
    ),
    ("TINYINT(1)", "-128;-1;0;1;2;9;10;127"),
];

#[test]
fn every_strategy_agrees_on_columns_of_odd_types() -> Outcome {
    let chains = setting("ROWFOLD_CHAINS", 200) / 25;
    let first_seed = setting("ROWFOLD_SEED", 1);
    for server in rowfold_tests::servers() {
        let dialect = Scratch::new(server.as_deref())?.db().dialect();
        let kinds: &[Kind] = match dialect {
            Dialect::Sqlite => &SQLITE,
            Dialect::Postgres => &POSTGRES,
            _ => &MYSQL,
        };
        for (seed, kind) in (first_seed..).zip(kinds) {
            let scratch = Scratch::new(server.as_deref())?;
            let mut random = fastrand::Rng::with_seed(seed);
            let mut world = World::draw(&mut random);
            let schema = deploy(scratch.db(), &mut world, *kind)?;
            for number in 0..chains {
                let chain = Chain::draw(&world, &mut random);
                let expected: Vec<Json> = naive::evaluate(&world, &chain)
                    .iter()
                    .map(|row| world.spelled(row))
                    .collect();
                for strategy in STRATEGIES {
                    check(
                        &scratch.db().with_strategy(strategy),
                        &schema,
                        &world,
                        &chain,
                        &expected,
                    )
                    .map_err(|fault| {
                        eprintln!("{}\n{fault}", chain.calls(&world));
                        format!(
                            "{}, seed {seed}, chain {number}, {dialect}, {strategy:?}",
                            kind.0
                        )
                    })?;
                }
            }
        }
    }
    Ok(())
}

/// Creates the world's tables, and tells the world how a document spells the value of each word.
fn deploy(db: &Database, world: &mut World, (sql_type, values): Kind) -> Outcome<Schema> {
    let mut words = WORDS;
    words.sort_unstable();
    let literals: Vec<&str> = values.split(';').collect();
    let literal = |value: &Json| match words.iter().position(|word| value == word) {
        Some(position) => literals[position].to_string(),
        None => value.to_string(),
    };

    let mut script = vec![format!(
        "CREATE TABLE spelling (id INT PRIMARY KEY, v {sql_type})"
    )];
    for (position, value) in literals.iter().enumerate() {
        script.push(format!("INSERT INTO spelling VALUES ({position}, {value})"));
    }
    for table in &world.tables {
        let mut parts = vec![];
        for (name, is_text, is_nullable) in &table.columns {
            let ty = if *is_text { sql_type } else { "INT" };
            parts.push(format!(
                "{name} {ty} {}",
                if *is_nullable { "NULL" } else { "NOT NULL" }
            ));
        }
        if !table.key.is_empty() {
            parts.push(format!("PRIMARY KEY ({})", table.key.join(", ")));
        }
        script.push(format!(
            "CREATE TABLE {} ({})",
            table.name,
            parts.join(", ")
        ));
        for row in &table.rows {
            let values: Vec<String> = table
                .columns
                .iter()
                .map(|(name, ..)| literal(&row[name]))
                .collect();
            script.push(format!(
                "INSERT INTO {} VALUES ({})",
                table.name,
                values.join(", ")
            ));
        }
    }
    if matches!(db.dialect(), Dialect::Mysql | Dialect::MariaDb) {
        script.insert(0, "SET @mode = @@sql_mode, sql_mode = ''".into());
        script.push("SET sql_mode = @mode".into());
    }
    db.execute_raw_script(&script.join(";\n"))?;

    let spellings = table("spelling").order_by("id").get_column("v").all(db)?;
    world.spellings = words
        .iter()
        .map(|word| word.to_string())
        .zip(spellings.iter().map(|value| json!(value)))
        .collect();

    // Introspection finds out how the odd columns are stored, and the world adds its relationships.
    let introspected = json!(Schema::introspect(db)?.to_document()?);
    let odd_column = &introspected["sources"]["Spelling"]["columns"]["v"];
    let mut sources = world.document(true);
    for table in &world.tables {
        for (name, _, is_nullable) in table.columns.iter().filter(|(_, is_text, _)| *is_text) {
            let column = &mut sources[&table.name]["columns"][name];
            *column = odd_column.clone();
            column["nullable"] = json!(is_nullable);
        }
    }
    Ok(Schema::from_document(&document(
        json!({"format": 2, "sources": sources}),
    ))?)
}
