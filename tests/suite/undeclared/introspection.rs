use rowfold::{Dialect, Schema, table};

use crate::support::*;

fn sources(db: &rowfold::Database) -> Outcome<Json> {
    Ok(json!(Schema::introspect(db)?.to_document()?)["sources"].take())
}

fn kinds(source: &Json) -> Json {
    source["relationships"]
        .as_object()
        .into_iter()
        .flatten()
        .map(|(name, relationship)| (name.clone(), relationship["kind"].clone()))
        .collect()
}

#[test]
fn relationships_follow_from_foreign_keys() -> Outcome {
    on_each(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE people (id INT PRIMARY KEY, boss INT, FOREIGN KEY (boss) REFERENCES people (id));
             CREATE TABLE passport (holder_id INT NOT NULL UNIQUE, FOREIGN KEY (holder_id) REFERENCES people (id));
             CREATE TABLE category (a INT, b INT, PRIMARY KEY (a, b));
             CREATE TABLE message (id INT PRIMARY KEY, sender_id INT, recipient_id INT, body TEXT,
                 FOREIGN KEY (sender_id) REFERENCES people (id), FOREIGN KEY (recipient_id) REFERENCES people (id));
             CREATE TABLE message_category (message_id INT, a INT, b INT, PRIMARY KEY (message_id, a, b),
                 FOREIGN KEY (a, b) REFERENCES category (a, b), FOREIGN KEY (message_id) REFERENCES message (id))",
        )?;
        let sources = sources(db)?;
        let people = json!({
            "boss_person": "belongs_to", "people": "has_many", "passport": "might_have",
            "messages_by_sender": "has_many", "messages_by_recipient": "has_many",
        });
        assert_eq!(kinds(&sources["People"]), people);
        let message = json!({"sender": "belongs_to", "recipient": "belongs_to", "message_categories": "has_many", "categories": "many_to_many"});
        assert_eq!(kinds(&sources["Message"]), message);
        assert_eq!(
            sources["MessageCategory"]["relationships"]["category"]["on"],
            json!({"a": "a", "b": "b"})
        );
        assert_eq!(
            sources["Category"]["relationships"]["messages"]["through"],
            json!(["message_categories", "message"])
        );
        Ok(())
    })
}

#[test]
fn views_defaults_generated_columns_and_unknown_types_are_read() -> Outcome {
    on_each(|db, scratch| {
        let key = scratch.pick("INTEGER", "SERIAL", "INT AUTO_INCREMENT");
        let odd = if db.dialect() == Dialect::Mysql {
            "SET('::1')"
        } else {
            scratch.pick("ADDRESS", "INET", "INET6")
        };
        db.execute_raw_script(&format!(
            "CREATE TABLE host (id {key} PRIMARY KEY, name VARCHAR(9) NOT NULL DEFAULT 'it''s', load_factor DECIMAL(4, 1) DEFAULT -1.5,
                 seen TIMESTAMP NULL DEFAULT CURRENT_TIMESTAMP, cores INT DEFAULT 2, threads INT GENERATED ALWAYS AS (cores * 2) STORED, address {odd});
             CREATE VIEW busy AS SELECT name FROM host WHERE cores > 1; {}",
            scratch.pick(
                "CREATE UNIQUE INDEX partial ON host (name) WHERE cores > 9; CREATE UNIQUE INDEX folded ON host (cores, lower(name))",
                "CREATE UNIQUE INDEX partial ON host (name) WHERE cores > 9; CREATE UNIQUE INDEX folded ON host (cores, lower(name))",
                "CREATE UNIQUE INDEX prefix ON host (name(2))"
            )
        ))?;
        let sources = sources(db)?;
        let host = &sources["Host"];
        let columns = &sources["Host"]["columns"];
        assert_eq!(
            columns["name"],
            json!({"type": "text", "size": 9, "default": "it's"})
        );
        assert_eq!(
            columns["load_factor"],
            json!({"type": "decimal", "precision": 4, "scale": 1, "nullable": true, "default": "-1.5"})
        );
        let flags = json!([
            columns["id"]["auto_increment"],
            columns["seen"]["default_now"],
            columns["threads"]["generated"],
            sources["Busy"]["view"]
        ]);
        assert_eq!(
            (flags, &columns["address"]["type"], &host["unique"]),
            (
                json!([true, true, true, true]),
                &json!("other"),
                &Json::Null
            )
        );

        let mut row = table("host").create(db, [("address", "::1")])?;
        row.set("cores", 8)?;
        row.update(db)?;
        assert_eq!(
            json!([
                row.get("address")?.to_string().trim_end_matches("/128"),
                row.get("threads")?
            ]),
            json!(["::1", 16])
        );
        assert_eq!(json!(table("busy").all(db)?), json!([{"name": "it's"}]));
        Ok(())
    })
}

#[test]
fn what_only_one_backend_has_does_not_block_its_tables() -> Outcome {
    on_each(|db, scratch| {
        db.execute_raw_script(scratch.pick(
            "CREATE TABLE Parent (Id INTEGER PRIMARY KEY, loose); CREATE TABLE child (parent_id REFERENCES PARENT, lost REFERENCES nowhere);
             CREATE VIEW broken AS SELECT * FROM nowhere; INSERT INTO Parent VALUES (1, x'00')",
            "CREATE SCHEMA old; CREATE DOMAIN amount AS NUMERIC(5, 2); CREATE TABLE old.parent (id INT PRIMARY KEY);
             CREATE TABLE parent (id INT PRIMARY KEY, sum amount, place POINT, spans INTERVAL[]);
             CREATE TABLE child (parent_id INT REFERENCES parent, old_id INT REFERENCES old.parent); INSERT INTO parent VALUES (1, 2, '(1,2)', '{1 day}')",
            "CREATE TABLE parent (id BIGINT UNSIGNED PRIMARY KEY, flags BIT(3), kinds SET('a', 'b'), made YEAR, place POINT);
             CREATE TABLE child (parent_id BIGINT UNSIGNED, FOREIGN KEY (parent_id) REFERENCES parent (id));
             INSERT INTO parent VALUES (18446744073709551615, 5, 'a,b', 2020, POINT(1.1, 2))",
        ))?;
        let schema = Schema::introspect(db)?;
        assert_eq!(
            schema.resultset("Parent").prefetch("children").all(db)?[0]
                .many("children")?
                .len(),
            0
        );
        if db.dialect() == Dialect::Postgres {
            assert_eq!(
                json!(table("parent").first(db)?),
                json!({"id": 1, "sum": "2.00", "place": "(1,2)", "spans": "{\"1 day\"}"})
            );
            assert_eq!(
                (
                    schema
                        .resultset("OldParent")
                        .prefetch("children")
                        .count(db)?,
                    table("old.parent").count(db)?
                ),
                (0, 0)
            );
        }
        Ok(())
    })
}

#[test]
fn a_text_default_is_read_as_it_is_stored() -> Outcome {
    on_each(|db, scratch| {
        let backslash = scratch.pick(r"\", r"\", r"\\");
        db.execute_raw_script(&format!(
            "CREATE TABLE sign (id INT, word VARCHAR(9) DEFAULT 'NULL', aside VARCHAR(9) DEFAULT '''a (b)',
                 body TEXT DEFAULT ('né''e {backslash}')); INSERT INTO sign (id) VALUES (1)"
        ))?;
        let stored = json!(table("sign").first(db)?);
        assert_eq!(stored["body"], r"né'e \");
        let sources = sources(db)?;
        for column in ["word", "aside", "body"] {
            assert_eq!(
                sources["Sign"]["columns"][column]["default"],
                stored[column]
            );
        }
        Ok(())
    })
}
