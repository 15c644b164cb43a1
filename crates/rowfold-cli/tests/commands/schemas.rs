use crate::*;

/// What `rowfold schema --format rust` prints for `AWKWARD`. `ROWFOLD_BLESS=1` rewrites it.
#[rustfmt::skip]
#[allow(dead_code, clippy::module_inception)]
#[path = "generated/awkward.rs"]
mod awkward;

const AWKWARD: &str = r#"
    CREATE TABLE "Order Details" ("Type" INTEGER PRIMARY KEY, "self" TEXT DEFAULT 'a"b\', "2nd value" DECIMAL(5, 2), "insert" BOOLEAN,
        "größe" INT DEFAULT -1, "名前" TEXT UNIQUE, "a b" INT, "a_b" INT, "*/ }" BLOB, "kind" TEXT CHECK ("kind" IN ('Self', '1 st', '')));
    CREATE TABLE "option" ("fn" INT REFERENCES "Order Details", "loose", "at" DATETIME DEFAULT CURRENT_TIMESTAMP, "place" POINT);
    CREATE TABLE "OrderDetailsValues" ("id" INT PRIMARY KEY);
    CREATE TABLE "связь" ("match" INT REFERENCES "Order Details", "box" INT REFERENCES "OrderDetailsValues", PRIMARY KEY ("box", "match"));
    CREATE INDEX "by ""size""" ON "Order Details" ("größe" DESC, lower("self")) WHERE "insert";
    CREATE INDEX "folded" ON "Order Details" ("a b" COLLATE NOCASE);
    CREATE TABLE "box" ("w" INT CHECK ("w" > 0) REFERENCES "Order Details" ON DELETE SET NULL, "area" INT AS ("w" * "w")) STRICT;
    CREATE VIEW "string" AS SELECT "self" FROM "Order Details";
    INSERT INTO "Order Details" ("Type", "2nd value", "kind") VALUES (1, 2.5, '1 st');
    INSERT INTO "option" ("fn", "loose") VALUES (1, 'x'); INSERT INTO "OrderDetailsValues" VALUES (7); INSERT INTO "связь" VALUES (1, 7)"#;

#[test]
fn generated_rust_compiles_whatever_the_names_and_loads_the_same() -> Outcome {
    let scratch = Scratch::new(None)?;
    let db = scratch.db();
    db.execute_raw_script(AWKWARD)?;
    let module = printed(&["schema", "--db", &scratch.url, "--format", "rust"])?;
    let file = "tests/commands/generated/awkward.rs";
    if std::env::var_os("ROWFOLD_BLESS").is_some() {
        std::fs::write(file, &module)?;
    }
    assert_eq!(std::fs::read_to_string(file)?, module);

    let generated = awkward::schema()?;
    let read = rowfold::Schema::introspect(db)?;
    assert_eq!(generated.check(db)?, read.check(db)?);
    assert!(generated.diff(db)?.is_empty());
    for source in read.sources() {
        let values = |schema: &rowfold::Schema| {
            schema
                .resultset(source.name())
                .single(db)
                .map(|row| row.map(|row| row.values().to_vec()))
        };
        assert_eq!(values(&generated)?, values(&read)?);
    }
    Ok(())
}

#[test]
fn a_schema_moves_to_each_backend_and_check_tells_by_its_status() -> Outcome {
    let original = filled()?;
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("schema.json").display().to_string();
    std::fs::write(&file, printed(&["schema", "--db", &original.url])?)?;
    on_each(|db, scratch| {
        let with = |command: &str| rowfold(&[command, "--db", &scratch.url, "--schema", &file]);
        assert_eq!(
            (
                with("deploy")?.code,
                with("check")?.code,
                with("deploy")?.code
            ),
            (0, 0, 1)
        );
        db.execute_raw("ALTER TABLE band ADD COLUMN formed INT", ())?;
        let check = with("check")?;
        assert_eq!(
            (check.code, &*check.out),
            (
                1,
                "table `band`: column `formed` is in the database, and is not declared\n"
            )
        );
        Ok(())
    })?;
    assert!(
        printed(&[
            "schema",
            "--schema",
            &file,
            "--format",
            "sql",
            "--dialect",
            "mysql"
        ])?
        .starts_with("CREATE TABLE `band` (")
    );
    let diagram = printed(&["schema", "--schema", &file, "--format", "mermaid"])?;
    assert!(
        diagram.contains("bigint band_id FK\n")
            && diagram.ends_with("\"Band\" ||--o{ \"Song\" : \"songs\"\n"),
        "{diagram}"
    );
    Ok(())
}
