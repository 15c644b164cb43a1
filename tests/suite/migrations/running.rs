//! Applying and reverting migrations.

use std::path::Path;
use std::sync::{Arc, Mutex};

use diesel_migrations::{FileBasedMigrations, MigrationHarness};
use rowfold::{DatabaseOptions, Dialect, ErrorKind, MigrationState, Migrations, Progress};

use super::*;

fn write(folder: &Path, name: &str, files: &[(&str, &str)]) -> Outcome {
    std::fs::create_dir(folder.join(name))?;
    for (file, text) in files {
        std::fs::write(folder.join(name).join(file), text)?;
    }
    Ok(())
}

fn states(migrations: &Migrations, db: &Database) -> Outcome<Vec<MigrationState>> {
    Ok(migrations
        .status(db)?
        .iter()
        .map(|status| status.state)
        .collect())
}

#[test]
fn embedded_migrations_run_once_and_tell_their_progress() -> Outcome {
    on_each(|db, _| {
        let told = Arc::new(Mutex::new(vec![]));
        let heard = told.clone();
        // ANCHOR: embedded
        let migrations = rowfold::embed_migrations!("migrations");
        // ANCHOR_END: embedded
        let migrations = migrations.on_progress(move |progress| {
            if let (Progress::Statement { sql, .. }, Ok(mut told)) = (progress, told.lock()) {
                told.push(sql.to_string());
            }
        });
        assert_eq!(states(&migrations, db)?, [MigrationState::Pending; 2]);
        assert_eq!(
            Schema::introspect(db)?.sources().len(),
            0,
            "status creates nothing"
        );
        assert_eq!((migrations.up(db)?.len(), migrations.up(db)?.len()), (2, 0));
        assert_eq!(
            heard.lock().map_err(|_| "poisoned")?[1],
            "INSERT INTO note VALUES (1, 'Hello; world')"
        );
        assert_eq!(
            pluck(
                rows_of(
                    db,
                    "SELECT version FROM __diesel_schema_migrations ORDER BY 1"
                )?,
                "version"
            )[0],
            "202601051200000000"
        );

        refused(
            migrations.down(db),
            ErrorKind::File,
            &["first_note", "down.sql"],
        );
        refused(
            migrations.up(&db.begin()?),
            ErrorKind::InvalidQuery,
            &["outside"],
        );
        let folder = tempfile::tempdir()?;
        assert_eq!(
            states(&Migrations::in_folder(folder.path())?, db)?,
            [MigrationState::Unknown; 2]
        );
        Ok(())
    })
}

#[test]
fn a_failure_is_rolled_back_or_says_what_stays() -> Outcome {
    on_each(|db, _| {
        let folder = tempfile::tempdir()?;
        write(
            folder.path(),
            "1_first",
            &[("up.sql", "CREATE TABLE a (id INTEGER)")],
        )?;
        write(
            folder.path(),
            "2_rows",
            &[(
                "up.sql",
                "INSERT INTO a VALUES (1); INSERT INTO nowhere VALUES (2)",
            )],
        )?;
        let migrations = Migrations::in_folder(folder.path())?;
        refused(
            migrations.up(db),
            ErrorKind::Database,
            &["`2_rows`", "statement 2 of 2", "changed nothing"],
        );
        assert_eq!(rows_of(db, "SELECT id FROM a")?, json!([]));
        assert_eq!(
            states(&migrations, db)?,
            [MigrationState::Applied, MigrationState::Pending]
        );

        std::fs::write(
            folder.path().join("2_rows/up.sql"),
            "INSERT INTO a VALUES (1); CREATE TABLE b (id INTEGER); CREATE TABLE a (id INTEGER); DROP TABLE a",
        )?;
        let error = Migrations::in_folder(folder.path())?
            .up(db)
            .unwrap_err()
            .to_string();
        let keeps_ddl = matches!(db.dialect(), Dialect::Mysql | Dialect::MariaDb);
        assert!(error.contains("statement 3 of 4"), "{error}");
        assert_eq!(
            error.contains(
                "\n  1. INSERT INTO a VALUES (1)\n  2. CREATE TABLE b (id INTEGER)\nhelp"
            ),
            keeps_ddl,
            "{error}"
        );
        assert_eq!(rows_of(db, "SELECT id FROM b").is_ok(), keeps_ddl);
        Ok(())
    })
}

#[test]
fn callers_that_race_apply_each_migration_once() -> Outcome {
    on_each(|db, scratch| {
        let folder = tempfile::tempdir()?;
        write(
            folder.path(),
            "1_table",
            &[("up.sql", "CREATE TABLE run (n INTEGER)")],
        )?;
        for n in 2..8 {
            let index = scratch.pick("", "CONCURRENTLY", "");
            let up = format!(
                "INSERT INTO run VALUES ({n}); CREATE INDEX {} by_{n} ON run (n)",
                if n == 4 { index } else { "" }
            );
            let metadata = format!("run_in_transaction = {}", n != 4);
            write(
                folder.path(),
                &format!("{n}_row"),
                &[("up.sql", &up), ("metadata.toml", &metadata)],
            )?;
        }
        let migrations = Migrations::in_folder(folder.path())?;
        let pools = [(); 4].map(|()| scratch.connect(DatabaseOptions::new()).expect("a pool"));
        let applied = std::thread::scope(|scope| {
            let callers = pools
                .each_ref()
                .map(|pool| scope.spawn(|| migrations.up(&*pool)));
            callers
                .into_iter()
                .map(|caller| caller.join().expect("no panic"))
                .collect::<Result<Vec<_>, _>>()
        })?;
        assert_eq!(applied.concat().len(), 7);
        assert_eq!(
            pluck(rows_of(db, "SELECT n FROM run ORDER BY n")?, "n"),
            json!([2, 3, 4, 5, 6, 7])
        );
        Ok(())
    })
}

#[test]
fn diesel_runs_our_migrations_and_we_go_on_from_its() -> Outcome {
    let scratch = Scratch::new(None)?;
    let db = scratch.db();
    let folder = tempfile::tempdir()?;
    let tables = "CREATE TABLE a (id INTEGER PRIMARY KEY, n INTEGER); CREATE TABLE b (a_id INTEGER REFERENCES a ON DELETE CASCADE);
        INSERT INTO a VALUES (1, 1); INSERT INTO b VALUES (1)";
    write(
        folder.path(),
        "2020-01-01-000000_tables",
        &[("up.sql", tables)],
    )?;
    let with_diesel = || -> Outcome<usize> {
        let source = FileBasedMigrations::from_path(folder.path())?;
        let run = |connection: &mut diesel::SqliteConnection| {
            connection
                .run_pending_migrations(source)
                .map(|versions| versions.len())
        };
        Ok(db.with_diesel(run)?.map_err(|error| error.to_string())?)
    };
    assert_eq!(with_diesel()?, 1);

    let mut json = document_of(db)?;
    json["sources"]["A"]["columns"]["n"]["nullable"] = false.into();
    let mut migrations = Migrations::in_folder(folder.path())?;
    migrations.create("require_n", &schema_of(&json)?.diff(db)?, DataLoss::Refuse)?;
    assert_eq!(with_diesel()?, 1);
    assert_eq!(states(&migrations, db)?, [MigrationState::Applied; 2]);
    migrations.down(db)?;
    assert_eq!(rows_of(db, "SELECT a_id FROM b")?, json!([{"a_id": 1}]));
    Ok(())
}

#[test]
fn a_rebuild_by_hand_deletes_no_children() -> Outcome {
    let scratch = Scratch::new(None)?;
    let db = scratch.db();
    db.execute_raw_script("CREATE TABLE a (id INTEGER PRIMARY KEY); CREATE TABLE b (a_id INTEGER REFERENCES a ON DELETE CASCADE); INSERT INTO a VALUES (1); INSERT INTO b VALUES (1)")?;
    let folder = tempfile::tempdir()?;
    let rebuild = |rows: &str| {
        format!(
            "CREATE TABLE c (id INTEGER PRIMARY KEY); INSERT INTO c {rows}; DROP TABLE a; ALTER TABLE c RENAME TO a"
        )
    };
    write(
        folder.path(),
        "1_keeps",
        &[("up.sql", &rebuild("SELECT id FROM a"))],
    )?;
    write(
        folder.path(),
        "2_orphans",
        &[("up.sql", &rebuild("VALUES (5)"))],
    )?;
    refused(
        Migrations::in_folder(folder.path())?.up(db),
        ErrorKind::ForeignKeyViolation,
        &["`2_orphans`"],
    );
    assert_eq!(
        rows_of(db, "SELECT id FROM a JOIN b ON a_id = id")?,
        json!([{"id": 1}])
    );
    assert!(
        db.execute_raw_script("INSERT INTO b VALUES (9)").is_err(),
        "the keys are on again"
    );
    Ok(())
}

#[test]
fn a_folder_that_is_faulty_is_named() -> Outcome {
    let db = Database::connect(":memory:")?;
    let folder = tempfile::tempdir()?;
    refused(
        Migrations::in_folder(folder.path().join("gone"))?.up(&db),
        ErrorKind::File,
        &["gone"],
    );
    let diff = schema_examples::music::schema()?.diff(&db)?;
    refused(
        Migrations::in_folder(folder.path())?.create("../out", &diff, DataLoss::Refuse),
        ErrorKind::InvalidValue,
        &["../out"],
    );

    write(
        folder.path(),
        "01_a",
        &[("up.sql", "\u{feff}SELECT 1;\r\n")],
    )?;
    assert_eq!(Migrations::in_folder(folder.path())?.up(&db)?, ["01_a"]);
    write(folder.path(), "0-1_b", &[("up.sql", "")])?;
    refused(
        Migrations::in_folder(folder.path()),
        ErrorKind::File,
        &["same version"],
    );
    write(folder.path(), "02_c", &[("down.sql", "")])?;
    refused(
        Migrations::in_folder(folder.path()),
        ErrorKind::File,
        &["02_c", "up.sql"],
    );
    Ok(())
}
