//! The application's own SQL, where it begins and ends transactions itself.

use std::panic::{AssertUnwindSafe, catch_unwind};

use diesel::SqliteConnection;
use diesel::connection::SimpleConnection;
use rowfold::{
    Database, DatabaseOptions, Dialect, ErrorKind, Executor, Result, TransactionOptions, raw_select,
};

use crate::support::*;

fn add(db: impl Executor, number: i64) -> Result<()> {
    rowfold::table("note")
        .create(db, [("id", number)])
        .map(drop)
}

fn stored(direct: &Database) -> Result<Json> {
    Ok(sorted(pluck(
        raw_select("SELECT id FROM note", ()).all(direct)?,
        "id",
    )))
}

/// Runs a test with a pool of one connection, and another pool that judges.
fn on_notes(mut test: impl FnMut(&Database, &Database) -> Outcome) -> Outcome {
    on_each(|direct, scratch| {
        direct.execute_raw_script("CREATE TABLE note (id INTEGER PRIMARY KEY)")?;
        test(
            &scratch.connect(DatabaseOptions::new().pool_size(1))?,
            direct,
        )
    })
}

fn is_mysql(db: &Database) -> bool {
    matches!(db.dialect(), Dialect::Mysql | Dialect::MariaDb)
}

#[test]
fn a_failed_or_unfinished_script_leaves_no_transaction_open() -> Outcome {
    on_notes(|db, direct| {
        let failed = db.execute_raw_script(
            "BEGIN; INSERT INTO note VALUES (1); INSERT INTO note VALUES (1); COMMIT",
        );
        refused(failed, ErrorKind::UniqueViolation, &[]);
        add(db, 2)?;
        refused(
            db.execute_raw_script("BEGIN; INSERT INTO note VALUES (3)"),
            ErrorKind::InvalidQuery,
            &["COMMIT"],
        );
        add(db, 4)?;
        let begin = if db.dialect() == Dialect::Mysql {
            Database::execute_raw_script
        } else {
            run_one
        };
        refused(
            begin(db, "BEGIN"),
            ErrorKind::InvalidQuery,
            &["rolled back"],
        );
        add(db, 5)?;
        db.execute_raw_script("BEGIN; INSERT INTO note VALUES (6); COMMIT")?;
        assert_eq!(stored(direct)?, json!([2, 4, 5, 6]));
        Ok(())
    })
}

fn run_one(db: &Database, sql: &str) -> Result<()> {
    db.execute_raw(sql, ()).map(drop)
}

#[test]
fn autocommit_comes_back_after_a_script_has_turned_it_off() -> Outcome {
    on_notes(|db, direct| {
        if !is_mysql(db) {
            return Ok(());
        }
        db.execute_raw_script("SET autocommit = 0; INSERT INTO note VALUES (1); COMMIT")?;
        db.execute_raw("INSERT INTO note VALUES (2)", ())?;
        assert_eq!(stored(direct)?, json!([1, 2]));
        db.transaction(|tx| tx.execute_raw("SET autocommit = 0", ()))?;
        db.execute_raw("INSERT INTO note VALUES (3)", ())?;
        assert_eq!(stored(direct)?, json!([1, 2, 3]));
        Ok(())
    })
}

#[test]
fn a_lent_connection_comes_back_without_a_transaction() -> Outcome {
    on_notes(|db, direct| {
        if db.dialect() != Dialect::Sqlite {
            return Ok(());
        }
        let unfinished = |connection: &mut SqliteConnection| {
            connection.batch_execute("BEGIN; INSERT INTO note VALUES (1)")
        };
        refused(
            db.with_diesel(unfinished),
            ErrorKind::InvalidQuery,
            &["rolled back"],
        );
        add(db, 2)?;
        let panics = |connection: &mut SqliteConnection| {
            std::panic::resume_unwind(Box::new(unfinished(connection)))
        };
        assert!(
            catch_unwind::<_, Result<()>>(AssertUnwindSafe(|| db.with_diesel(panics))).is_err()
        );
        add(db, 3)?;
        assert_eq!(stored(direct)?, json!([2, 3]));
        Ok(())
    })
}

#[test]
fn a_transaction_that_raw_sql_committed_is_stored_whole_or_says_that_a_part_is() -> Outcome {
    on_notes(|db, direct| {
        let ending = if is_mysql(db) {
            "CREATE TABLE IF NOT EXISTS other (id INTEGER)"
        } else {
            "COMMIT"
        };
        db.transaction(|tx| {
            add(tx, 1)?;
            tx.transaction(|inner| inner.execute_raw_script(ending))?;
            // A savepoint that began afterwards still undoes all of itself.
            refused(
                tx.transaction(|inner| add(inner, 9).and_then(|()| add(inner, 1))),
                ErrorKind::UniqueViolation,
                &[],
            );
            add(tx, 2)
        })?;
        let failed = TransactionOptions::new().retries(3).run(db, |tx| {
            add(tx, 3)?;
            tx.execute_raw_script(ending)?;
            add(tx, 4)?;
            add(tx, 1)
        });
        refused(
            failed,
            ErrorKind::OutcomeUnknown,
            &["raw SQL ended the transaction"],
        );
        assert_eq!(stored(direct)?, json!([1, 2, 3]));
        Ok(())
    })
}

#[test]
fn a_transaction_that_raw_sql_rolled_back_goes_no_further() -> Outcome {
    on_notes(|db, direct| {
        let tx = db.begin()?;
        add(&tx, 1)?;
        tx.execute_raw_script(
            "SAVEPOINT mine; INSERT INTO note VALUES (2); ROLLBACK TO SAVEPOINT mine",
        )?;
        add(&tx, 3)?;
        tx.execute_raw("ROLLBACK", ())?;
        refused(add(&tx, 4), ErrorKind::OutcomeUnknown, &["raw SQL"]);
        refused(tx.commit(), ErrorKind::OutcomeUnknown, &["raw SQL"]);
        add(db, 5)?;
        assert_eq!(stored(direct)?, json!([5]));
        Ok(())
    })
}

#[test]
fn a_kept_statement_does_not_convert_a_value_to_the_type_of_an_earlier_one() -> Outcome {
    on_each(|db, _| {
        let echo =
            |value: rowfold::Value| rowfold::raw_select("SELECT ? AS said", (value,)).all(db);
        assert_eq!(json!(echo(7.into())?), json!([{"said": 7}]));
        assert_eq!(json!(echo("seven".into())?), json!([{"said": "seven"}]));
        assert_eq!(json!(echo(7.5.into())?), json!([{"said": 7.5}]));
        Ok(())
    })
}
