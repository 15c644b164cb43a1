//! Two random schemas with rows, migrated up and down.
//!
//! `ROWFOLD_MIGRATIONS` sets how many pairs each backend runs, and `ROWFOLD_SEED` the first seed.

use rowfold::{Dialect, Migrations};
use rowfold_tests::servers;

use super::random_schema::{Kind, Plan, ROWS};
use super::*;
use crate::property::setting;

#[test]
fn up_and_down_leave_no_difference_and_change_no_value() -> Outcome {
    let first = setting("ROWFOLD_SEED", 1);
    for server in servers() {
        for seed in first..first + setting("ROWFOLD_MIGRATIONS", 8) {
            let scratch = Scratch::new(server.as_deref())?;
            migrate(scratch.db(), seed)
                .map_err(|error| format!("seed {seed} on {}: {error}", scratch.db().dialect()))?;
        }
    }
    Ok(())
}

fn migrate(db: &Database, seed: u64) -> Outcome {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut old = Plan::draw(&mut random);
    let mut new = old.edited(&mut random);
    old.make_room_for(&new);
    new.make_room_for(&old);
    let old_schema = schema_of(&old.document(&old, db.dialect()))?;
    let new_schema = schema_of(&new.document(&old, db.dialect()))?;

    old_schema.deploy(db)?;
    fill(db, &old)?;
    has_no_difference(db, &old_schema, "deploy")?;
    let before = document_of(db)?;

    let folder = tempfile::tempdir()?;
    let mut migrations = Migrations::in_folder(folder.path())?;
    let written = migrations.create("edit", &new_schema.diff(db)?, DataLoss::Allow)?;
    let with_files = |error: Box<dyn std::error::Error>| {
        let [up, down] = ["up.sql", "down.sql"]
            .map(|file| std::fs::read_to_string(written.join(file)).unwrap_or_default());
        eprintln!("up:\n{up}\ndown:\n{down}");
        error
    };
    let there_and_back = || -> Outcome {
        migrations.up(db)?;
        has_no_difference(db, &new_schema, "up")?;
        has_its_values(db, &new, &old)?;
        migrations.down(db)?;
        has_no_difference(db, &old_schema, "down")?;
        has_its_values(db, &old, &new)?;
        // Even the names that the schema leaves open are as they were.
        has_no_difference(
            db,
            &schema_of(&before)?,
            "down, by the introspected document",
        )
    };
    there_and_back().map_err(with_files)
}

fn has_no_difference(db: &Database, schema: &Schema, after: &str) -> Outcome {
    let sql = schema.diff(db)?.to_sql(DataLoss::Allow)?;
    let differences = schema.check(db)?;
    if !sql.is_empty() || !differences.is_empty() {
        return Err(format!("after {after}: {differences:?}\n{sql}").into());
    }
    Ok(())
}

fn quoted(db: &Database, name: &str) -> String {
    match db.dialect() {
        Dialect::Sqlite | Dialect::Postgres => format!("\"{name}\""),
        _ => format!("`{name}`"),
    }
}

/// The rows may refer to each other in a circle, so their keys are not checked meanwhile.
fn fill(db: &Database, plan: &Plan) -> Outcome {
    let (off, on) = match db.dialect() {
        Dialect::Sqlite => ("PRAGMA foreign_keys = OFF", "PRAGMA foreign_keys = ON"),
        Dialect::Postgres => (
            "SET session_replication_role = replica",
            "RESET session_replication_role",
        ),
        _ => ("SET foreign_key_checks = 0", "SET foreign_key_checks = 1"),
    };
    let mut script = vec![off.to_string()];
    for table in &plan.tables {
        for row in 1..=ROWS {
            let mut names = vec!["id".to_string()];
            let mut values = vec![row.to_string()];
            for column in &table.columns {
                names.push(column.name.clone());
                values.push(format!(
                    "'{}'",
                    as_text(&column.value(row)).replace('\'', "''")
                ));
            }
            script.push(format!(
                "INSERT INTO {} ({}) VALUES ({})",
                table.name,
                names.join(", "),
                values.join(", ")
            ));
        }
    }
    script.push(on.into());
    Ok(db.execute_raw_script(&script.join(";\n"))?)
}

fn as_text(value: &Json) -> String {
    value
        .as_str()
        .map_or_else(|| value.to_string(), |text| text.replace('T', " "))
}

/// Reads, by plain SQL, each column that both plans have.
fn has_its_values(db: &Database, plan: &Plan, other: &Plan) -> Outcome {
    for table in &plan.tables {
        let Some(counterpart) = other.table(table.identity) else {
            continue;
        };
        for column in table
            .columns
            .iter()
            .filter(|column| counterpart.column(column.identity).is_some())
        {
            let as_string = if column.kind == Kind::Word && db.dialect() == Dialect::Postgres {
                "::text"
            } else {
                ""
            };
            let sql = format!(
                "SELECT {}{as_string} AS v FROM {} ORDER BY id",
                column.name,
                quoted(db, &table.name)
            );
            let found: Vec<String> = pluck(rows_of(db, &sql)?, "v")
                .as_array()
                .into_iter()
                .flatten()
                .map(as_text)
                .collect();
            let expected: Vec<String> = (1..=ROWS).map(|row| as_text(&column.value(row))).collect();
            if found != expected {
                return Err(format!("{sql} gives {found:?}, and not {expected:?}").into());
            }
        }
    }
    Ok(())
}
