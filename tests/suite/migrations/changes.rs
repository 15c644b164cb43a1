//! Changes to tables that plain SQL has made, by an edit of their document.

use rowfold::{ChangeKind, Dialect, ErrorKind};

use super::*;

/// Runs a test on two tables with rows, and the document of those.
fn on_library(mut test: impl FnMut(&Database, Json) -> Outcome) -> Outcome {
    on_each(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE author (id INTEGER PRIMARY KEY, name VARCHAR(20) NOT NULL, born SMALLINT);
            CREATE TABLE book (id INTEGER PRIMARY KEY, author_id INTEGER NOT NULL, title VARCHAR(20), price DECIMAL(6, 2),
                FOREIGN KEY (author_id) REFERENCES author (id) ON DELETE CASCADE);
            CREATE INDEX by_author ON book (author_id);
            CREATE VIEW titles AS SELECT id, title FROM book;
            INSERT INTO author VALUES (1, 'Ana', 1970), (2, 'Ben', NULL);
            INSERT INTO book VALUES (1, 1, 'Salt and Stone', 9.95), (2, 2, NULL, NULL)",
        )?;
        test(db, document_of(db)?)
    })
}

fn columns<'j>(json: &'j mut Json, source: &str) -> &'j mut serde_json::Map<String, Json> {
    json["sources"][source]["columns"]
        .as_object_mut()
        .expect("columns")
}

#[test]
fn a_wider_type_needs_no_consent_and_keeps_the_view() -> Outcome {
    on_library(|db, mut json| {
        columns(&mut json, "Book")["title"]["size"] = 80.into();
        columns(&mut json, "Book")["price"]["precision"] = 9.into();
        columns(&mut json, "Book")["author_id"]["type"] = "bigint".into();
        columns(&mut json, "Author")["id"]["type"] = "bigint".into();
        migrate_to(db, &schema_of(&json)?, DataLoss::Refuse)?;
        assert_eq!(
            pluck(
                rows_of(db, "SELECT title FROM titles ORDER BY id")?,
                "title"
            ),
            json!(["Salt and Stone", null])
        );
        db.execute_raw_script("DELETE FROM author WHERE id = 1")?;
        assert_eq!(rows_of(db, "SELECT id FROM book")?, json!([{"id": 2}]));
        Ok(())
    })
}

#[test]
fn what_drops_or_narrows_is_refused_and_then_marked() -> Outcome {
    on_library(|db, mut json| {
        columns(&mut json, "Author").remove("born");
        columns(&mut json, "Book")["price"]["scale"] = 1.into();
        let diff = schema_of(&json)?.diff(db)?;
        let losses: Vec<_> = diff
            .changes()
            .filter(|change| change.loses_data())
            .map(|change| (change.kind(), change.column()))
            .collect();
        assert_eq!(
            losses,
            [
                (ChangeKind::DropColumn, Some("born")),
                (ChangeKind::ChangeType, Some("price"))
            ]
        );
        refused(
            diff.to_sql(DataLoss::Refuse),
            ErrorKind::DataLoss,
            &["`born`", "`price`", "--allow-data-loss"],
        );
        assert_eq!(
            diff.to_sql(DataLoss::Allow)?
                .matches("-- DATA LOSS: ")
                .count(),
            2
        );
        migrate_to(db, &schema_of(&json)?, DataLoss::Allow)
    })
}

#[test]
fn text_that_is_too_long_is_never_cut() -> Outcome {
    on_library(|db, mut json| {
        columns(&mut json, "Book")["title"]["size"] = 4.into();
        let outcome = db.execute_raw_script(&schema_of(&json)?.diff(db)?.to_sql(DataLoss::Allow)?);
        assert_eq!(outcome.is_ok(), db.dialect() == Dialect::Sqlite);
        assert_eq!(
            rows_of(db, "SELECT title FROM book WHERE id = 1")?[0]["title"],
            "Salt and Stone"
        );
        Ok(())
    })
}

#[test]
fn a_likely_rename_is_pointed_out_and_a_hint_keeps_the_values() -> Outcome {
    on_library(|db, mut json| {
        let born = columns(&mut json, "Author")
            .remove("born")
            .ok_or("no column")?;
        columns(&mut json, "Author").insert("birth_year".into(), born);
        let refusal = schema_of(&json)?.diff(db)?.to_sql(DataLoss::Refuse);
        refused(
            refusal,
            ErrorKind::DataLoss,
            &["`birth_year` of `author` is `born`", "renamed_from"],
        );

        json["sources"]["Author"]["table"] = "writer".into();
        let refusal = schema_of(&json)?.diff(db)?.to_sql(DataLoss::Refuse);
        refused(refusal, ErrorKind::DataLoss, &["`writer` is `author`"]);

        json["sources"]["Author"]["renamed_from"] = "author".into();
        columns(&mut json, "Author")["birth_year"]["renamed_from"] = "born".into();
        migrate_to(db, &schema_of(&json)?, DataLoss::Refuse)?;
        assert_eq!(
            pluck(
                rows_of(db, "SELECT birth_year FROM writer ORDER BY id")?,
                "birth_year"
            ),
            json!([1970, null])
        );
        assert!(
            db.execute_raw_script("INSERT INTO book (id, author_id) VALUES (3, 9)")
                .is_err()
        );
        Ok(())
    })
}

#[test]
fn a_required_column_gets_no_made_up_value() -> Outcome {
    on_library(|db, mut json| {
        columns(&mut json, "Author").insert("rank".into(), json!({"type": "integer"}));
        let diff = schema_of(&json)?.diff(db)?;
        assert!(diff.warnings()[0].contains("fails if `author` has rows"));
        let before = document_of(db)?;
        assert!(
            db.execute_raw_script(&diff.to_sql(DataLoss::Refuse)?)
                .is_err()
        );
        assert_eq!(document_of(db)?, before);

        db.execute_raw_script("DELETE FROM book; DELETE FROM author")?;
        migrate_to(db, &schema_of(&json)?, DataLoss::Refuse)
    })
}

#[test]
fn sql_in_other_words_is_no_change_and_other_sql_is_one() -> Outcome {
    on_library(|db, mut json| {
        let book = &mut json["sources"]["Book"];
        book["checks"] = json!({"sane": "price BETWEEN 0 AND 100 OR title IN ('a', 'é') AND NOT title LIKE 'x%' -- a note"});
        book["columns"]["twice"] =
            json!({"type": "integer", "nullable": true, "raw_generated": "id * 2"});
        book["columns"]["shelf"] =
            json!({"type": "text", "size": 9, "nullable": true, "raw_default": "lower('A')"});
        json["sources"]["Titles"]["raw_view"] =
            "select b.id, b.title from book b where b.price is not null;".into();
        migrate_to(db, &schema_of(&json)?, DataLoss::Refuse)?;

        json["sources"]["Book"]["checks"]["sane"] =
            "(price BETWEEN 0 AND 100 OR title IN ('a', 'é')) AND NOT title LIKE 'x%'".into();
        columns(&mut json, "Book")["twice"]["raw_generated"] = "id * 3".into();
        json["sources"]["Titles"]["raw_view"] =
            "select b.id, b.title from book b where b.price is null".into();
        let schema = schema_of(&json)?;
        assert_eq!(schema.diff(db)?.changes().count(), 6);
        migrate_to(db, &schema, DataLoss::Refuse)?;
        assert_eq!(
            rows_of(db, "SELECT twice, shelf FROM book JOIN titles USING (id)")?,
            json!([{"twice": 6, "shelf": "a"}])
        );
        Ok(())
    })
}

#[test]
fn an_enum_gains_and_loses_values() -> Outcome {
    on_library(|db, mut json| {
        let mut set = |values: Json, default: &str, data_loss| {
            columns(&mut json, "Book").insert(
                "state".into(),
                json!({"type": "enum", "values": values, "default": default}),
            );
            migrate_to(db, &schema_of(&json)?, data_loss)
        };
        set(json!(["new", "sold"]), "new", DataLoss::Refuse)?;
        set(
            json!(["it's", "new", "lent", "sold"]),
            "new",
            DataLoss::Refuse,
        )?;
        set(
            json!(["it's", "new", "lent", "sold", "lost"]),
            "lost",
            DataLoss::Refuse,
        )?;
        assert!(set(json!(["sold", "new"]), "new", DataLoss::Refuse).is_err());
        set(json!(["sold", "new"]), "sold", DataLoss::Allow)?;
        assert!(
            set(json!(["sold"]), "sold", DataLoss::Allow).is_err(),
            "rows hold the other value"
        );
        assert_eq!(
            pluck(rows_of(db, "SELECT state FROM book")?, "state"),
            json!(["new", "new"])
        );
        Ok(())
    })
}

#[test]
fn a_column_that_starts_to_be_numbered_goes_on_after_its_rows() -> Outcome {
    on_library(|db, mut json| {
        columns(&mut json, "Author")["id"]["auto_increment"] = true.into();
        let schema = schema_of(&json)?;
        migrate_to(db, &schema, DataLoss::Refuse)?;
        assert_eq!(
            ask(db, &schema, "Author", json!([["create", {"name": "Cho"}]]))?["id"],
            3
        );
        Ok(())
    })
}

#[test]
fn a_new_foreign_key_is_refused_while_a_row_lacks_its_parent() -> Outcome {
    on_library(|db, mut json| {
        json["sources"]["Author"]["relationships"]["debut"] =
            json!({"kind": "belongs_to", "source": "Book", "on": {"debut_id": "id"}});
        let with_default = |json: &mut Json, id: i32| {
            columns(json, "Author")
                .insert("debut_id".into(), json!({"type": "integer", "default": id}));
            migrate_to(db, &schema_of(json)?, DataLoss::Refuse)
        };
        assert!(with_default(&mut json, 7).is_err());
        assert!(document_of(db)?["sources"]["Author"]["relationships"]["debut"].is_null());
        Ok(())
    })
}

#[test]
fn what_a_backend_lacks_is_named() -> Outcome {
    on_library(|db, mut json| {
        json["sources"]["Book"]["indexes"]["cheap"] =
            json!({"on": "title", "raw_where": "price < 5"});
        let schema = schema_of(&json)?;
        if matches!(db.dialect(), Dialect::Mysql | Dialect::MariaDb) {
            refused(
                schema.diff(db),
                ErrorKind::Unsupported,
                &["`book`", "partial index"],
            );
            return Ok(());
        }
        migrate_to(db, &schema, DataLoss::Refuse)
    })
}
