//! Writes to tables that rowfold did not create: with triggers, views, rules and row security.

use rowfold::{Database, Dialect, ErrorKind, Schema, Source, table};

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

#[test]
fn a_view_takes_writes_and_counts_them() -> Outcome {
    on_each(|db, _| {
        run(
            db,
            &with_numbering(db, "CREATE TABLE hive (id {numbered}, bees INT)"),
        )?;
        run(db, "CREATE VIEW apiary AS SELECT id, bees FROM hive")?;
        if db.dialect() == Dialect::Sqlite {
            run(
                db,
                "CREATE TRIGGER adds INSTEAD OF INSERT ON apiary BEGIN INSERT INTO hive (bees) VALUES (NEW.bees); END;
                 CREATE TRIGGER sets INSTEAD OF UPDATE ON apiary BEGIN UPDATE hive SET bees = NEW.bees WHERE id = OLD.id; END;
                 CREATE TRIGGER drops INSTEAD OF DELETE ON apiary BEGIN DELETE FROM hive WHERE id = OLD.id; END",
            )?;
        }
        let apiary = table("apiary");
        assert_eq!(
            json!(apiary.create(db, json!({"bees": 5}))?),
            json!({"id": 1, "bees": 5})
        );
        assert_eq!(
            json!(apiary.create(db, json!({"bees": 5}))?),
            json!({"id": 2, "bees": 5})
        );
        assert_eq!(
            apiary.populate(db, (0..50).map(|_| json!({"bees": 6})))?,
            50
        );
        assert_eq!(
            apiary
                .clone()
                .search(rowfold::col("bees").eq(5))
                .update(db, json!({"bees": 7}))?,
            2
        );
        assert_eq!(
            apiary
                .clone()
                .search(rowfold::col("bees").eq(6))
                .delete(db)?,
            50
        );
        assert_eq!(
            pluck(rows_of(db, "SELECT bees FROM hive")?, "bees"),
            json!([7, 7])
        );
        Ok(())
    })
}

#[test]
fn a_row_that_cannot_be_read_back_is_not_kept() -> Outcome {
    #[derive(Source, Clone, Debug)]
    struct Permit {
        #[column(primary_key)]
        id: i32,
        #[column(default = 0)]
        fee: i32,
    }

    on_each(|db, _| {
        // The table lacks the declared default, so the new row has a NULL that its struct cannot hold.
        run(
            db,
            "CREATE TABLE permit (id INT NOT NULL PRIMARY KEY, fee INT)",
        )?;
        let permits = Permit::resultset();
        refused(
            permits.create(db, Permit::values().id(1)),
            ErrorKind::TypeMismatch,
            &["fee"],
        );
        refused(
            permits.find_or_create(db, Permit::values().id(1)),
            ErrorKind::TypeMismatch,
            &["fee"],
        );
        refused(
            permits.update_or_create(db, Permit::values().id(1)),
            ErrorKind::TypeMismatch,
            &["fee"],
        );
        refused(
            permits.upsert(db, [Permit::values().id(1)]),
            ErrorKind::TypeMismatch,
            &["fee"],
        );
        db.transaction(|tx| {
            refused(
                permits.create(tx, Permit::values().id(1)),
                ErrorKind::TypeMismatch,
                &["fee"],
            );
            permits.create(tx, Permit::values().id(2).fee(3))
        })?;
        assert_eq!(rows_of(db, "SELECT id FROM permit")?, json!([{"id": 2}]));
        Ok(())
    })
}

#[test]
fn a_padded_or_stamped_column_comes_back_as_stored() -> Outcome {
    on_each(|db, scratch| {
        let stamp = scratch.pick("", "", " ON UPDATE CURRENT_TIMESTAMP");
        let moment = scratch.pick("TIMESTAMP", "TIMESTAMP", "DATETIME");
        run(
            db,
            &format!(
                "CREATE TABLE gate (id INT NOT NULL PRIMARY KEY, sign CHAR(4), seen {moment} NULL{stamp})"
            ),
        )?;
        let mut gate = table("gate").create(db, json!({"id": 1, "sign": "a "}))?;
        assert_eq!(json!([&gate]), json!(table("gate").all(db)?));
        gate.set("sign", "b ")?;
        gate.update(db)?;
        assert_eq!(json!([&gate]), json!(table("gate").all(db)?));
        Ok(())
    })
}

#[test]
fn an_identity_that_refuses_values_does_so_at_any_number_of_rows() -> Outcome {
    on_each(|db, _| {
        if db.dialect() != Dialect::Postgres {
            return Ok(());
        }
        run(
            db,
            "CREATE TABLE ticket (id INT GENERATED ALWAYS AS IDENTITY PRIMARY KEY)",
        )?;
        for size in [49, 50] {
            refused(
                table("ticket").populate(db, (0..size).map(|id| json!({"id": id}))),
                ErrorKind::Database,
                &[],
            );
        }
        assert_eq!(table("ticket").count(db)?, 0);
        Ok(())
    })
}

#[test]
fn rules_and_heirs_keep_a_write_to_its_own_rows() -> Outcome {
    on_each(|db, _| {
        if db.dialect() != Dialect::Postgres {
            return Ok(());
        }
        run(
            db,
            "CREATE TABLE boat (id INT PRIMARY KEY, tons INT);
             CREATE TABLE barge () INHERITS (boat);
             CREATE RULE heavy AS ON INSERT TO boat WHERE NEW.tons > 100 DO INSTEAD INSERT INTO barge VALUES (NEW.*);
             INSERT INTO barge VALUES (1, 200)",
        )?;
        let columns = json!({"id": {"type": "integer"}, "tons": {"type": "integer"}});
        let schema = Schema::from_document(&document(
            json!({"sources": {"boat": {"columns": columns, "primary_key": "id"}}}),
        ))?;
        assert_eq!(
            ask(
                db,
                &schema,
                "boat",
                json!([["create", {"id": 1, "tons": 5}]])
            )?,
            json!({"id": 1, "tons": 5})
        );
        refused(
            ask(db, &schema, "boat", json!([["update_all", {"tons": 6}]])),
            ErrorKind::TooManyRows,
            &[],
        );
        assert_eq!(
            ask(
                db,
                &schema,
                "boat",
                json!([["search", null, {"order_by": "tons", "rows": 1}], ["delete"]])
            )?,
            1
        );
        assert_eq!(
            rows_of(db, "SELECT tons FROM boat")?,
            json!([{"tons": 200}])
        );
        Ok(())
    })
}

#[test]
fn a_row_that_row_security_protects_is_refused_at_once() -> Outcome {
    on_each(|db, _| {
        if db.dialect() != Dialect::Postgres {
            return Ok(());
        }
        run(
            db,
            "CREATE TABLE plot (id INT PRIMARY KEY, is_mine BOOLEAN, crop TEXT);
             INSERT INTO plot VALUES (1, true, 'kale'), (2, false, 'leek');
             ALTER TABLE plot ENABLE ROW LEVEL SECURITY;
             CREATE POLICY sees ON plot FOR SELECT USING (true);
             CREATE POLICY adds ON plot FOR INSERT WITH CHECK (true);
             CREATE POLICY sets ON plot FOR UPDATE USING (is_mine);
             GRANT ALL ON plot TO pg_database_owner",
        )?;
        db.transaction(|tx| {
            tx.execute_raw_script("SET LOCAL ROLE pg_database_owner")?;
            let plots = table("plot");
            refused(
                plots.update_or_create(tx, json!({"id": 2, "crop": "rye"})),
                ErrorKind::Database,
                &["row security"],
            );
            refused(
                plots.upsert(tx, [json!({"id": 2, "crop": "rye"})]),
                ErrorKind::Database,
                &["row security"],
            );
            assert_eq!(plots.update_all(tx, json!({"crop": "oat"}))?, 1);
            assert_eq!(plots.delete_all(tx)?, 0);
            Ok::<_, rowfold::Error>(())
        })?;
        assert_eq!(
            pluck(rows_of(db, "SELECT crop FROM plot ORDER BY id")?, "crop"),
            json!(["oat", "leek"])
        );
        Ok(())
    })
}

#[test]
fn a_write_without_a_condition_spares_the_rows_that_row_security_hides() -> Outcome {
    on_each(|db, _| {
        if db.dialect() != Dialect::Postgres {
            return Ok(());
        }
        run(
            db,
            "CREATE TABLE note (id INT PRIMARY KEY, is_shown BOOLEAN, stars INT);
             INSERT INTO note VALUES (1, true, 0), (2, false, 0);
             ALTER TABLE note ENABLE ROW LEVEL SECURITY;
             CREATE POLICY sees ON note FOR SELECT USING (is_shown);
             CREATE POLICY sets ON note FOR UPDATE USING (true);
             CREATE POLICY drops ON note FOR DELETE USING (true);
             GRANT ALL ON note TO pg_database_owner",
        )?;
        let tx = db.begin()?;
        tx.execute_raw_script("SET LOCAL ROLE pg_database_owner")?;
        assert_eq!(table("note").update(&tx, json!({"stars": 5}))?, 1);
        assert_eq!(table("note").delete(&tx)?, 1);
        tx.commit()?;
        assert_eq!(
            rows_of(db, "SELECT id, stars FROM note")?,
            json!([{"id": 2, "stars": 0}])
        );
        Ok(())
    })
}

#[test]
fn a_statement_that_sqlite_stops_halfway_leaves_nothing() -> Outcome {
    let db = &Database::connect(":memory:")?;
    run(
        db,
        "CREATE TABLE peg (id INTEGER PRIMARY KEY, hole INT UNIQUE ON CONFLICT FAIL); INSERT INTO peg VALUES (1, 1), (2, 2)",
    )?;
    refused(
        table("peg").update(db, json!({"hole": 9})),
        ErrorKind::UniqueViolation,
        &[],
    );
    assert_eq!(
        pluck(rows_of(db, "SELECT hole FROM peg ORDER BY id")?, "hole"),
        json!([1, 2])
    );
    Ok(())
}

#[test]
fn a_virtual_table_returns_the_key_that_it_chose() -> Outcome {
    let db = &Database::connect(":memory:")?;
    run(
        db,
        "CREATE VIRTUAL TABLE reach USING rtree(id, near, far); INSERT INTO reach VALUES (7, 0, 1)",
    )?;
    assert_eq!(
        table("reach")
            .create(db, json!({"near": 2, "far": 3}))?
            .get("id")?
            .as_i64(),
        Some(8)
    );
    Ok(())
}
