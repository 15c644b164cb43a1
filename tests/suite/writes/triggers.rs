//! Writes to tables that have triggers.

use rowfold::{Database, Dialect, ErrorKind, table};

use super::plain_sql::{is_mysql, rows_of, run, with_numbering};
use crate::support::*;

/// A trigger that runs before an insert or update on the servers, and afterwards on SQLite.
fn set_by_trigger(db: &Database, table: &str, event: &str, column: &str, value: &str) -> Outcome {
    let name = format!("{table}_{event}_{column}");
    let sql = match db.dialect() {
        Dialect::Sqlite => format!(
            "CREATE TRIGGER {name} AFTER {event} ON {table} BEGIN
             UPDATE {table} SET {column} = {value} WHERE rowid = NEW.rowid; END"
        ),
        Dialect::Postgres => format!(
            "CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.{column} := {value}; RETURN NEW; END $$;
             CREATE TRIGGER {name} BEFORE {event} ON {table} FOR EACH ROW EXECUTE FUNCTION {name}()"
        ),
        _ => format!("CREATE TRIGGER {name} BEFORE {event} ON {table} FOR EACH ROW SET NEW.{column} = {value}"),
    };
    run(db, &sql)
}

/// A trigger that skips the rows that meet a condition. MySQL has none.
fn skip_by_trigger(db: &Database, table: &str, event: &str, condition: &str) -> Outcome {
    let name = format!("{table}_skips_{event}");
    let sql = match db.dialect() {
        Dialect::Sqlite => {
            format!("CREATE TRIGGER {name} BEFORE {event} ON {table} WHEN {condition} BEGIN SELECT RAISE(IGNORE); END")
        }
        _ => format!(
            "CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$;
             CREATE TRIGGER {name} BEFORE {event} ON {table} FOR EACH ROW WHEN ({condition}) EXECUTE FUNCTION {name}()"
        ),
    };
    run(db, &sql)
}

#[test]
fn a_returned_row_holds_what_triggers_stored() -> Outcome {
    on_each(|db, _| {
        run(
            db,
            &with_numbering(
                db,
                "CREATE TABLE crate (id {numbered}, tag VARCHAR(9) UNIQUE, kg INT, grams INT)",
            ),
        )?;
        set_by_trigger(db, "crate", "INSERT", "grams", "NEW.kg * 1000")?;
        set_by_trigger(db, "crate", "UPDATE", "grams", "NEW.kg * 1000")?;
        let crates = table("crate");

        let mut first = crates.create(db, json!({"tag": "a", "kg": 1}))?;
        assert_eq!(
            json!(first),
            json!({"id": 1, "tag": "a", "kg": 1, "grams": 1000})
        );
        first.set("kg", 2)?;
        first.update(db)?;
        assert_eq!(first.get("grams")?.as_i64(), Some(2000));
        assert_eq!(
            crates
                .update_or_create(db, json!({"tag": "a", "kg": 3}))?
                .get("grams")?
                .as_i64(),
            Some(3000)
        );

        let upserted = crates.upsert(
            db,
            [json!({"tag": "a", "kg": 4}), json!({"tag": "b", "kg": 5})],
        )?;
        assert_eq!(pluck(&upserted, "grams"), json!([4000, 5000]));
        let added =
            crates.populate_returning(db, [json!({"kg": 6}), json!({"kg": 7, "grams": 0})])?;
        assert_eq!(pluck(&added, "grams"), json!([6000, 7000]));
        assert_eq!(
            json!([upserted, added].concat()),
            rows_of(db, "SELECT * FROM crate ORDER BY id")?
        );
        Ok(())
    })
}

#[test]
fn children_get_the_key_that_a_trigger_gave_their_parent() -> Outcome {
    on_each(|db, _| {
        run(
            db,
            "CREATE TABLE yard (code VARCHAR(9) NOT NULL PRIMARY KEY, size INT)",
        )?;
        run(
            db,
            "CREATE TABLE shed (id INT PRIMARY KEY, yard_code VARCHAR(9), FOREIGN KEY (yard_code) REFERENCES yard (code))",
        )?;
        run(db, "INSERT INTO yard VALUES ('n', 0)")?;
        set_by_trigger(
            db,
            "yard",
            "INSERT",
            "code",
            "replace(NEW.code, 'n', 'north')",
        )?;
        // SQLite's trigger runs after the check of the key.
        let given = if db.dialect() == Dialect::Sqlite {
            "n "
        } else {
            "n"
        };

        let yard =
            table("yard").create(db, json!({"code": given, "size": 1, "sheds": [{"id": 1}]}))?;
        let stored = given.replace('n', "north");
        assert_eq!(json!(yard), json!({"code": stored, "size": 1}));
        assert_eq!(
            rows_of(db, "SELECT yard_code FROM shed")?,
            json!([{"yard_code": stored}])
        );
        Ok(())
    })
}

#[test]
fn a_parent_comes_back_with_the_count_that_its_children_raised() -> Outcome {
    on_each(|db, _| {
        run(
            db,
            "CREATE TABLE flock (id INT NOT NULL PRIMARY KEY, heads INT NOT NULL DEFAULT 0)",
        )?;
        run(
            db,
            "CREATE TABLE ewe (id INT PRIMARY KEY, flock_id INT, FOREIGN KEY (flock_id) REFERENCES flock (id))",
        )?;
        let count = "UPDATE flock SET heads = heads + 1 WHERE id = NEW.flock_id;";
        let trigger = "CREATE TRIGGER counts AFTER INSERT ON ewe FOR EACH ROW";
        let sql = match db.dialect() {
            Dialect::Postgres => format!(
                "CREATE FUNCTION counts() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {count} RETURN NULL; END $$;
                 {trigger} EXECUTE FUNCTION counts()"
            ),
            _ => format!("{trigger} BEGIN {count} END"),
        };
        run(db, &sql)?;

        let flock = table("flock").create(db, json!({"id": 1, "ewes": [{"id": 1}, {"id": 2}]}))?;
        assert_eq!(json!(flock), json!({"id": 1, "heads": 2}));
        let flock = table("flock").update_or_create(db, json!({"id": 1, "ewes": [{"id": 3}]}))?;
        assert_eq!(json!(flock), json!({"id": 1, "heads": 3}));
        Ok(())
    })
}

#[test]
fn what_a_trigger_would_fill_is_not_refused() -> Outcome {
    on_each(|db, _| {
        run(
            db,
            "CREATE TABLE sack (id INT NOT NULL PRIMARY KEY, label INT NOT NULL)",
        )?;
        let sacks = table("sack");
        refused(
            sacks.create(db, json!({"id": 1})),
            ErrorKind::NotNullViolation,
            &["label"],
        );
        refused(
            sacks.create(db, json!({"id": 1, "label": null})),
            ErrorKind::NotNullViolation,
            &["label"],
        );
        if db.dialect() == Dialect::Sqlite {
            return Ok(());
        }
        set_by_trigger(db, "sack", "INSERT", "label", "NEW.id + 100")?;
        assert_eq!(
            json!(sacks.create(db, json!({"id": 1}))?),
            json!({"id": 1, "label": 101})
        );
        assert_eq!(
            sacks.populate(
                db,
                [
                    json!({"id": 2, "label": null}),
                    json!({"id": 3}),
                    json!({"id": 4, "label": 0})
                ]
            )?,
            3
        );
        assert_eq!(
            pluck(rows_of(db, "SELECT label FROM sack ORDER BY id")?, "label"),
            json!([101, 102, 103, 104])
        );
        Ok(())
    })
}

#[test]
fn rows_that_a_trigger_skips_are_not_counted_nor_returned() -> Outcome {
    on_each(|db, _| {
        if is_mysql(db) {
            return Ok(());
        }
        run(
            db,
            "CREATE TABLE lot (id INT NOT NULL PRIMARY KEY, bid INT)",
        )?;
        skip_by_trigger(db, "lot", "INSERT", "NEW.bid < 0")?;
        skip_by_trigger(db, "lot", "UPDATE", "OLD.bid = 2")?;
        skip_by_trigger(db, "lot", "DELETE", "OLD.bid = 2")?;
        let lots = table("lot");
        for size in [49, 50] {
            let rows = (0..size)
                .map(|n| json!({"id": size * 100 + n, "bid": if n < 47 { -1 } else { n - 46 }}));
            assert_eq!(lots.populate(db, rows)?, size as u64 - 47);
        }
        refused(
            lots.create(db, json!({"id": 1, "bid": -1})),
            ErrorKind::Database,
            &["stored 0"],
        );

        let mut protected = lots.find(db, 4948)?.ok_or("the lot")?;
        refused(
            protected.clone().delete(db),
            ErrorKind::Database,
            &["as it was"],
        );
        protected.set("bid", 9)?;
        refused(protected.update(db), ErrorKind::Database, &["as it was"]);
        refused(
            lots.upsert(db, [json!({"id": 4948, "bid": 9})]),
            ErrorKind::Database,
            &["as it was"],
        );
        assert_eq!(lots.update_all(db, json!({"bid": 7}))?, 3);
        assert_eq!(lots.delete_all(db)?, 3);
        assert_eq!(
            pluck(rows_of(db, "SELECT bid FROM lot")?, "bid"),
            json!([2, 2])
        );
        Ok(())
    })
}
