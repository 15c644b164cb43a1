//! A database goes to a document and into an empty one, and its own catalog shows the same.

use rowfold::{Dialect, DifferenceKind, ErrorKind};
use rowfold_tests::servers;

use super::*;

const SQLITE: &str = r#"
    CREATE TABLE [Owner] (id INTEGER PRIMARY KEY AUTOINCREMENT, mail NVARCHAR(40) COLLATE NOCASE NOT NULL, -- how we reach them
        seen DATETIME DEFAULT (datetime('now', '-1 day')), CONSTRAINT has_at CHECK (mail LIKE '%@%'));
    CREATE UNIQUE INDEX by_mail ON owner (lower(mail) DESC) WHERE seen IS NOT NULL;
    CREATE TABLE pet (owner INT REFERENCES owner ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED, name TEXT, legs INT CHECK (legs >= 0),
        pairs INT AS (legs / 2) STORED, vet TEXT REFERENCES owner (mail) ON UPDATE SET NULL, PRIMARY KEY (owner, name)) WITHOUT ROWID;
    CREATE INDEX by_legs ON pet (legs DESC, name COLLATE NOCASE);
    CREATE TABLE exact (n INT) STRICT;
    CREATE VIRTUAL TABLE words USING fts5 (body);
    CREATE VIEW z_pets (who) AS SELECT name FROM pet;
    CREATE VIEW a_names AS SELECT who FROM z_pets;
    CREATE TRIGGER noted AFTER DELETE ON pet BEGIN SELECT 1; END"#;

const POSTGRES: &str = r#"
    CREATE SCHEMA extra; CREATE TYPE extra.mood AS ENUM ('low', 'high'); CREATE DOMAIN year AS INT CHECK (VALUE > 1900);
    CREATE COLLATION extra.plain (LOCALE = 'C');
    CREATE FUNCTION tidy(text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT lower($1)';
    CREATE TABLE owner (id BIGINT GENERATED ALWAYS AS IDENTITY CONSTRAINT the_owner PRIMARY KEY, mail CHAR(40) COLLATE extra.plain NOT NULL UNIQUE,
        seen TIMESTAMPTZ(3) DEFAULT now() - INTERVAL '1 day', moods extra.mood[], born year, notes JSON, stay INT4RANGE,
        CONSTRAINT has_at CHECK (mail LIKE '%@%'), EXCLUDE USING gist (stay WITH &&));
    CREATE UNIQUE INDEX by_mail ON owner (tidy(mail) text_pattern_ops DESC NULLS LAST) INCLUDE (born) WHERE seen IS NOT NULL;
    CREATE TABLE pet (owner BIGINT REFERENCES owner ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED, name TEXT, legs INT CHECK (legs >= 0),
        mood extra.mood DEFAULT 'low', pairs INT GENERATED ALWAYS AS (legs / 2) STORED, tags TEXT[] DEFAULT '{a}',
        vet CHAR(40) REFERENCES owner (mail) ON UPDATE SET NULL, PRIMARY KEY (owner, name), UNIQUE (legs, vet) DEFERRABLE);
    CREATE INDEX by_legs ON pet (legs DESC, name); CREATE INDEX by_tags ON pet USING gin (tags);
    CREATE TABLE visit (day DATE NOT NULL, owner BIGINT) PARTITION BY RANGE (day);
    CREATE TABLE visit_1 PARTITION OF visit FOR VALUES FROM ('2020-01-01') TO ('2021-01-01');
    ALTER TABLE visit_1 ADD FOREIGN KEY (owner) REFERENCES owner; CREATE INDEX of_visit_1 ON visit_1 (owner);
    CREATE VIEW z_pets AS SELECT name AS who FROM pet;
    CREATE MATERIALIZED VIEW a_names AS SELECT who FROM z_pets; CREATE UNIQUE INDEX by_who ON a_names (who);
    CREATE TRIGGER noted BEFORE UPDATE ON pet FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()"#;

const MYSQL: &str = r#"
    CREATE TABLE owner (id SMALLINT UNSIGNED AUTO_INCREMENT PRIMARY KEY, mail CHAR(40) COLLATE utf8mb4_bin NOT NULL COMMENT 'it''s how',
        seen TIMESTAMP(3) NULL DEFAULT CURRENT_TIMESTAMP(3) ON UPDATE CURRENT_TIMESTAMP(3), born YEAR, notes JSON, bio TEXT, at DATETIME,
        CONSTRAINT has_at CHECK (mail LIKE '%@é%'), UNIQUE KEY by_mail (mail), KEY by_bio (bio(10)), FULLTEXT KEY in_bio (bio));
    CREATE TABLE pet (owner SMALLINT UNSIGNED, name VARCHAR(20), legs INT, pairs INT AS (legs DIV 2) STORED, vet CHAR(40) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin,
        kinds SET('a', 'b'), PRIMARY KEY (owner, name), KEY by_legs (legs DESC, name), CONSTRAINT some_legs CHECK (legs >= 0),
        FOREIGN KEY (owner) REFERENCES owner (id) ON DELETE CASCADE, CONSTRAINT its_vet FOREIGN KEY (vet) REFERENCES owner (mail) ON UPDATE SET NULL
    ) CHARACTER SET latin1;
    CREATE VIEW z_pets AS SELECT name AS who FROM pet;
    CREATE SQL SECURITY INVOKER VIEW a_names AS SELECT who FROM z_pets;
    CREATE TRIGGER noted BEFORE UPDATE ON pet FOR EACH ROW SET NEW.legs = NEW.legs"#;

/// What the catalog says, in its own words.
fn catalog(db: &Database) -> Outcome<Vec<Json>> {
    let questions: &[&str] = match db.dialect() {
        Dialect::Sqlite => &[
            "SELECT m.name AS t, c.name, c.type, c.dflt_value, c.hidden FROM sqlite_schema m, pragma_table_xinfo(m.name) c",
            "SELECT m.name AS t, i.\"unique\", i.partial, c.name, c.desc, c.coll FROM sqlite_schema m, pragma_index_list(m.name) i, pragma_index_xinfo(i.name) c",
            "SELECT m.name AS t, k.\"from\", k.on_update, k.on_delete FROM sqlite_schema m, pragma_foreign_key_list(m.name) k",
            "SELECT name, wr, strict, type FROM pragma_table_list",
            "SELECT name, sql LIKE '%CHECK%' AS a, sql LIKE '%DEFERRED%' AS b, sql LIKE '%AUTOINCREMENT%' AS c FROM sqlite_schema WHERE type = 'table'",
        ],
        Dialect::Postgres => &[
            "SELECT CAST(attname AS TEXT) AS name, format_type(atttypid, atttypmod), attnotnull, attcollation::regcollation::text, \
                attidentity::text, pg_get_expr(adbin, adrelid) FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) \
                WHERE attnum > 0 AND attrelid IN (SELECT oid FROM pg_class WHERE oid >= 16384 AND relkind IN ('r', 'p', 'v', 'm'))",
            "SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'",
            "SELECT conname::text, pg_get_constraintdef(oid) FROM pg_constraint WHERE oid >= 16384",
        ],
        _ => &[
            "SELECT COLUMN_NAME, COLUMN_TYPE, IS_NULLABLE, COLUMN_DEFAULT, COLLATION_NAME, EXTRA, COLUMN_COMMENT \
                FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE()",
            "SELECT INDEX_NAME, COLUMN_NAME, NON_UNIQUE, COLLATION, SUB_PART, INDEX_TYPE FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = DATABASE()",
            "SELECT UPDATE_RULE, DELETE_RULE FROM information_schema.REFERENTIAL_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = DATABASE()",
            "SELECT CONSTRAINT_NAME, CHECK_CLAUSE FROM information_schema.CHECK_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = DATABASE()",
        ],
    };
    questions
        .iter()
        .map(|question| Ok(sorted(rows_of(db, question)?)))
        .collect()
}

#[test]
fn a_copy_has_all_that_the_tables_had_but_their_triggers() -> Outcome {
    for server in servers() {
        let (original, copy) = (
            Scratch::new(server.as_deref())?,
            Scratch::new(server.as_deref())?,
        );
        original
            .db()
            .execute_raw_script(original.pick(SQLITE, POSTGRES, MYSQL))?;
        let read = Schema::introspect(original.db())?;
        assert_eq!(
            read.warnings(),
            ["table `pet` has the trigger `noted`, which the schema does not hold"]
        );
        assert!(
            read.sources()
                .all(|source| !source.name().starts_with("WordsD"))
        );

        let schema: Schema = read.to_document()?.to_string().parse()?;
        assert_no_difference(original.db(), &schema)?;
        schema.deploy(copy.db())?;
        assert_no_difference(copy.db(), &schema)?;
        assert_eq!(
            catalog(copy.db())?,
            catalog(original.db())?,
            "{}",
            copy.db().dialect()
        );
        assert_eq!(document_of(copy.db())?, document_of(original.db())?);
    }
    Ok(())
}

#[test]
fn a_key_of_the_partitions_is_a_relationship_of_their_table() -> Outcome {
    on_each(|db, _| {
        if db.dialect() == Dialect::Postgres {
            db.execute_raw_script(POSTGRES)?;
            let visit = &document_of(db)?["sources"]["Visit"];
            assert_eq!(visit["relationships"]["owner_owner"]["source"], "Owner");
        }
        Ok(())
    })
}

#[test]
fn a_document_of_format_1_minds_only_columns_and_keys() -> Outcome {
    on_each(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE a (id INTEGER PRIMARY KEY);
            CREATE TABLE b (id INTEGER PRIMARY KEY, a_id INTEGER, n INTEGER, CONSTRAINT is_small CHECK (n < 9), FOREIGN KEY (a_id) REFERENCES a (id) ON DELETE CASCADE);
            CREATE INDEX by_a ON b (a_id, n); CREATE INDEX by_n ON b (n DESC)",
        )?;
        let (key, number) = (
            json!({"type": "integer"}),
            json!({"type": "integer", "nullable": true}),
        );
        let to_a = json!({"a": {"kind": "belongs_to", "source": "a", "on": {"a_id": "id"}}});
        let mut json = json!({"sources": {
            "a": {"columns": {"id": key}, "primary_key": "id"},
            "b": {"columns": {"id": key, "a_id": number, "n": number}, "primary_key": "id", "relationships": to_a},
        }});
        assert_no_difference(db, &schema_of(&json)?)?;

        let before = document_of(db)?;
        json["sources"]["b"]["columns"]["n"]["default"] = 3.into();
        migrate_to(db, &schema_of(&json)?, DataLoss::Refuse)?;
        for part in ["indexes", "checks", "relationships"] {
            assert_eq!(
                document_of(db)?["sources"]["B"][part],
                before["sources"]["B"][part]
            );
        }

        json["sources"]["b"]["checks"] = json!({"is_small": "n < 9"});
        refused(
            Schema::from_document(&document(json.clone())),
            ErrorKind::InvalidSchema,
            &["`checks`", "\"format\": 2"],
        );
        json["format"] = 2.into();
        let kinds: Vec<_> = schema_of(&json)?
            .check(db)?
            .iter()
            .map(|found| found.kind())
            .collect();
        assert_eq!(
            kinds,
            [
                DifferenceKind::ExtraIndex,
                DifferenceKind::ExtraIndex,
                DifferenceKind::KeyAction
            ]
        );
        Ok(())
    })
}

#[test]
fn the_sql_of_another_backend_is_left_out() -> Outcome {
    let original = Scratch::new(None)?;
    original.db().execute_raw_script("CREATE TABLE a (id INTEGER PRIMARY KEY, name NVARCHAR(9) COLLATE NOCASE CHECK (name GLOB 'a*')); CREATE INDEX by_name ON a (name DESC)")?;
    let schema = Schema::introspect(original.db())?;
    on_each(|db, _| {
        let lost = schema.diff(db)?.warnings().len();
        assert_eq!(
            lost,
            if db.dialect() == Dialect::Sqlite {
                0
            } else {
                2
            }
        );
        migrate_to(db, &schema, DataLoss::Refuse)?;
        assert!(document_of(db)?["sources"]["A"]["indexes"]["by_name"].is_array());
        Ok(())
    })
}

#[test]
fn no_name_depends_on_the_order_of_the_sources() -> Outcome {
    let source = |name: &str| {
        let long = "n".repeat(50);
        let column = rowfold::ColumnDef::new(&long, rowfold::ColumnType::Integer);
        let index = rowfold::IndexDef::new().descending(&long);
        rowfold::SourceDef::new(name)
            .column(column)
            .unique("once", [&long])
            .index(index)
            .named_check("sane", "1 = 1")
    };
    on_each(|db, _| {
        let ddl = |names: [&str; 2]| -> Outcome<Json> {
            let statements = Schema::new(names.map(source))?.ddl(db.dialect())?;
            Ok(sorted(
                statements.iter().map(|sql| sql.text()).collect::<Vec<_>>(),
            ))
        };
        assert_eq!(
            ddl(["first_table", "second_table"])?,
            ddl(["second_table", "first_table"])?
        );
        migrate_to(
            db,
            &Schema::new(["first_table", "second_table"].map(source))?,
            DataLoss::Refuse,
        )
    })
}
