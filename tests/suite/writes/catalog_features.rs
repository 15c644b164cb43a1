//! Writes to views and virtual tables, and to tables with rules, row security or odd columns.

use rowfold::{Database, Dialect, ErrorKind, Schema, Source, table};

use super::plain_sql::{rows_of, run, with_numbering};
use crate::support::*;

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
