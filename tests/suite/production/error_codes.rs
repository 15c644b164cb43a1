//! Errors get their kinds from codes and the connection's state, and some are recovered from.

use std::time::Duration;

use rowfold::{
    Database, DatabaseOptions, Dialect, ErrorKind, Lock, TransactionOptions, raw_select,
};
use schema_examples::music::Artist;

use crate::support::*;

fn on_dialects(
    dialects: &[Dialect],
    mut test: impl FnMut(&Database, &Database) -> Outcome,
) -> Outcome {
    on_each(|direct, scratch| {
        if !dialects.contains(&direct.dialect()) {
            return Ok(());
        }
        test(
            &scratch.connect(DatabaseOptions::new().pool_size(1))?,
            direct,
        )
    })
}

const MYSQL: &[Dialect] = &[Dialect::Mysql, Dialect::MariaDb];

#[test]
fn the_servers_language_changes_no_kind() -> Outcome {
    on_dialects(MYSQL, |db, direct| {
        catalogue(direct)?;
        direct.execute_raw_script("CREATE TABLE small (n INT NOT NULL CHECK (n < 5), m INT)")?;
        db.execute_raw_script("SET lc_messages = 'de_DE'")?;
        for (sql, kind) in [
            (
                "INSERT INTO small (n) VALUES (7)",
                ErrorKind::CheckViolation,
            ),
            (
                "INSERT INTO small (m) VALUES (1)",
                ErrorKind::NotNullViolation,
            ),
            (
                "INSERT INTO small (n) VALUES ('many')",
                ErrorKind::InvalidValue,
            ),
            (
                "INSERT INTO artist (name) VALUES ('Comets')",
                ErrorKind::UniqueViolation,
            ),
            (
                "DELETE FROM `Lost connection to Lock wait timeout`",
                ErrorKind::Database,
            ),
        ] {
            refused(db.execute_raw(sql, ()), kind, &[]);
            refused(db.execute_raw_script(sql), kind, &[]);
        }

        let holder = direct.begin()?;
        Artist::resultset().lock(Lock::UPDATE).find(&holder, 1)?;
        db.transaction(|tx| {
            Artist::values().name("Kept").insert(tx)?;
            refused(
                Artist::resultset().lock(Lock::UPDATE.nowait()).find(tx, 1),
                ErrorKind::Conflict,
                &[],
            );
            Ok::<_, rowfold::Error>(())
        })?;
        assert_eq!(
            raw_select("SELECT id FROM artist WHERE name = 'Kept'", ()).count(direct)?,
            1
        );
        Ok(())
    })
}

#[test]
fn a_row_that_changed_after_the_snapshot_is_a_conflict_that_ends_the_transaction() -> Outcome {
    on_dialects(&[Dialect::MariaDb], |db, direct| {
        catalogue(direct)?;
        // The setting came with 10.6.18 and 10.11.8.
        if db
            .execute_raw_script("SET lc_messages = 'de_DE', innodb_snapshot_isolation = ON")
            .is_err()
        {
            return Ok(());
        }
        let tx = db.begin()?;
        Artist::values().name("Undone").insert(&tx)?;
        Artist::resultset().count(&tx)?;
        direct.execute_raw("UPDATE artist SET country = 'Chile' WHERE id = 1", ())?;
        refused(
            tx.execute_raw("UPDATE artist SET country = 'Mali' WHERE id = 1", ()),
            ErrorKind::Conflict,
            &[],
        );
        refused(tx.commit(), ErrorKind::RolledBack, &[]);
        assert_eq!(
            raw_select("SELECT id FROM artist WHERE name = 'Undone'", ()).count(direct)?,
            0
        );
        Ok(())
    })
}

#[test]
fn a_statement_that_is_too_large_is_refused_and_the_transaction_goes_on() -> Outcome {
    on_dialects(MYSQL, |db, direct| {
        direct.execute_raw_script("CREATE TABLE file (id INT PRIMARY KEY, content LONGTEXT)")?;
        let limit = raw_select("SELECT CAST(@@max_allowed_packet AS SIGNED) AS n", ()).all(db)?[0]
            .get_as::<i64>("n")?;
        db.transaction(|tx| {
            let too_large =
                tx.execute_raw("INSERT INTO file VALUES (1, ?)", "x".repeat(limit as usize));
            refused(too_large, ErrorKind::LimitExceeded, &["max_allowed_packet"]);
            tx.execute_raw("INSERT INTO file VALUES (2, 'small')", ())
        })?;
        assert_eq!(
            pluck(raw_select("SELECT id FROM file", ()).all(direct)?, "id"),
            json!([2])
        );
        Ok(())
    })
}

#[test]
fn a_connection_that_the_server_closed_for_idleness_is_replaced() -> Outcome {
    on_dialects(MYSQL, |db, direct| {
        let own_id = raw_select("SELECT CAST(CONNECTION_ID() AS SIGNED) AS id", ());
        let first = own_id.all(db)?[0].get_as::<i64>("id")?;
        db.execute_raw("SET wait_timeout = 1", ())?;
        while raw_select(
            "SELECT id FROM information_schema.processlist WHERE id = ?",
            first,
        )
        .count(direct)?
            > 0
        {
            std::thread::sleep(Duration::from_millis(100));
        }
        assert_ne!(own_id.all(db)?[0].get_as::<i64>("id")?, first);
        Ok(())
    })
}

#[test]
fn a_state_of_class_08_on_a_live_connection_is_no_loss() -> Outcome {
    on_dialects(&[Dialect::Postgres], |db, _| {
        let backend = || {
            raw_select("SELECT pg_backend_pid() AS id", ())
                .all(db)
                .map(sorted)
        };
        let before = backend()?;
        for state in ["08P01", "08006"] {
            let raise = format!("DO $$ BEGIN RAISE SQLSTATE '{state}'; END $$");
            refused(db.execute_raw(&raise, ()), ErrorKind::Database, &[]);
            refused(
                db.transaction(|tx| tx.execute_raw(&raise, ())),
                ErrorKind::Database,
                &[],
            );
        }
        assert_eq!(backend()?, before);
        Ok(())
    })
}

#[test]
fn kept_statements_outlive_a_replaced_enum() -> Outcome {
    on_dialects(&[Dialect::Postgres], |db, direct| {
        direct.execute_raw_script(
            "CREATE TYPE mood AS ENUM ('calm'); CREATE TABLE day (id SERIAL PRIMARY KEY, mood mood)",
        )?;
        let replace = |old: &str, ending: &str| {
            direct.execute_raw_script(&format!(
                "ALTER TYPE mood RENAME TO {old}; CREATE TYPE mood AS ENUM ('calm', 'glad');
                 ALTER TABLE day ALTER mood TYPE mood USING CAST(CAST(mood AS TEXT) AS mood); {ending}"
            ))
        };
        let days = rowfold::table("day");
        let calm = days.clone().search(&document(json!({"mood": "calm"})));
        days.create(db, [("mood", "calm")])?;
        assert_eq!(calm.count(db)?, 1);

        replace("dropped", "DROP TYPE dropped")?;
        assert_eq!(calm.count(db)?, 1);
        days.create(db, [("mood", "calm")])?;
        replace("retained", "")?;
        days.create(db, [("mood", "calm")])?;
        assert_eq!(calm.count(db)?, 3);
        replace("dropped", "DROP TYPE dropped")?;
        assert_eq!(
            TransactionOptions::new()
                .retries(1)
                .run(db, |tx| calm.count(tx))?,
            3
        );

        // A mistake that has the same code is no conflict, however often it is made.
        for _ in 0..3 {
            let mistaken = db.transaction(|tx| raw_select("SELECT no_such_function()", ()).all(tx));
            refused(mistaken, ErrorKind::Database, &["no_such_function"]);
        }
        Ok(())
    })
}

#[test]
fn in_memory_a_read_beside_a_write_transaction_names_it() -> Outcome {
    let db = DatabaseOptions::new()
        .busy_timeout(Duration::from_millis(10))
        .connect(":memory:")?;
    catalogue(&db)?;
    let tx = db.begin()?;
    refused(
        Artist::resultset().count(&db),
        ErrorKind::Connection,
        &["transaction open", "pass the transaction"],
    );
    let elsewhere = std::thread::scope(|scope| {
        scope
            .spawn(|| Artist::resultset().count(&db))
            .join()
            .expect("no panic")
    });
    refused(elsewhere, ErrorKind::Conflict, &["transaction open"]);
    tx.commit()?;
    assert_eq!(Artist::resultset().count(&db)?, 4);
    Ok(())
}
