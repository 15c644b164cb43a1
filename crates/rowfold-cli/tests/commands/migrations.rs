use crate::*;

/// The document of a database, after an edit, in a file of the folder.
fn edited(url: &str, folder: &std::path::Path, edit: impl FnOnce(&mut Json)) -> Outcome<String> {
    let mut json: Json = serde_json::from_str(&printed(&["schema", "--db", url])?)?;
    edit(&mut json["sources"]);
    let file = folder.join("schema.json").display().to_string();
    std::fs::write(&file, json.to_string())?;
    Ok(file)
}

#[test]
fn diff_prints_sql_and_wants_consent_for_a_loss() -> Outcome {
    on_each(|db, scratch| {
        fill(db)?;
        let folder = tempfile::tempdir()?;
        let same = edited(&scratch.url, folder.path(), |_| {})?;
        assert_eq!(
            printed(&["diff", "--db", &scratch.url, "--schema", &same])?,
            ""
        );

        let file = edited(&scratch.url, folder.path(), |sources| {
            let columns = sources["Song"]["columns"].as_object_mut().expect("columns");
            let title = columns.remove("title").expect("a title");
            columns.insert("name".into(), title);
        })?;
        let refusal = rowfold(&["diff", "--db", &scratch.url, "--schema", &file])?;
        assert_eq!((refusal.code, &*refusal.out), (1, ""));
        assert!(
            refusal.err.contains("drop column `title`") && refusal.err.contains("renamed_from"),
            "{}",
            refusal.err
        );

        let allowed = rowfold(&[
            "diff",
            "--db",
            &scratch.url,
            "--schema",
            &file,
            "--allow-data-loss",
        ])?;
        assert!(
            allowed
                .out
                .contains("-- DATA LOSS: drop column `title` from `song`\n")
        );
        db.execute_raw_script(&allowed.out)?;
        assert_eq!(
            printed(&["check", "--db", &scratch.url, "--schema", &file])?,
            ""
        );
        Ok(())
    })
}

#[test]
fn migrate_writes_applies_lists_and_reverts() -> Outcome {
    on_each(|db, scratch| {
        fill(db)?;
        let folder = tempfile::tempdir()?;
        let file = edited(&scratch.url, folder.path(), |sources| {
            sources["Band"]["columns"]["formed"] = json!({"type": "integer", "nullable": true});
        })?;
        let migrate = |arguments: &[&str]| {
            let mut command = command(&[&["migrate"], arguments].concat());
            finish(
                command
                    .current_dir(folder.path())
                    .env("DATABASE_URL", &scratch.url),
                b"",
            )
        };
        let new = || migrate(&["new", "add_formed", "--schema", &file]);

        assert!(
            new()?
                .out
                .ends_with("_add_formed\n  add column `formed` to `band`\n")
        );
        assert!(new()?.err.contains("run `up` first"));
        assert!(migrate(&["status"])?.out.starts_with("pending  2"));
        assert!(
            migrate(&["up"])?
                .err
                .contains("_add_formed [1/1] ALTER TABLE")
        );
        assert!(new()?.out.contains("no migration was written"));

        assert_eq!(migrate(&["new", "by_hand"])?.code, 0);
        assert_eq!(migrate(&["up"])?.code, 0);
        assert_eq!(migrate(&["status"])?.out.matches("applied").count(), 2);
        assert!(migrate(&["down"])?.out.ends_with("_by_hand\n"));
        assert!(migrate(&["down"])?.out.ends_with("_add_formed\n"));
        assert!(db.execute_raw_script("UPDATE band SET formed = 1").is_err());
        Ok(())
    })
}

#[test]
fn natural_names_are_an_option() -> Outcome {
    let scratch = Scratch::new(None)?;
    scratch.db().execute_raw_script(
        "CREATE TABLE users (id INTEGER PRIMARY KEY); CREATE TABLE area (id INTEGER PRIMARY KEY);
        CREATE TABLE messages (id INTEGER PRIMARY KEY, senderid INT REFERENCES users, area INT UNIQUE REFERENCES area)",
    )?;
    let module = |names: &str| {
        printed(&[
            "schema",
            "--db",
            &scratch.url,
            "--format",
            "rust",
            "--names",
            names,
        ])
    };
    for wanted in [
        "struct Users ",
        "belongs_to(senderid_user = ",
        "belongs_to(area_area = ",
    ] {
        assert!(module("literal")?.contains(wanted), "{wanted}");
    }
    for wanted in [
        "struct User ",
        "belongs_to(sender = User, ",
        "belongs_to(area = Area, on(area_id = id)",
        "name = \"area\")]\n    pub area_id",
    ] {
        assert!(module("natural")?.contains(wanted), "{wanted}");
    }
    Ok(())
}
