use std::io::{BufRead, BufReader, Write};

use crate::*;

const COUNT: &str = r#"{"source": "Band", "chain": [["count"]]}"#;

fn encodings(text: &str) -> [Vec<u8>; 5] {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    [
        text.into(),
        marked.clone().into(),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(text, u16::to_le_bytes),
    ]
}

#[test]
fn files_work_as_people_save_them() -> Outcome {
    let scratch = filled()?;
    let folder = tempfile::tempdir()?;
    let (schema, file) = (
        printed(&["schema", "--db", &scratch.url])?,
        folder.path().join("schema.json").display().to_string(),
    );
    let pretty = serde_json::to_string_pretty(
        &json!({"source": "Band", "chain": [["search", {"name": {"!=": "é}"}}], ["count"]]}),
    )?;
    for (schema, requests) in encodings(&schema)
        .into_iter()
        .zip(encodings(&format!("\n{COUNT}\n\n{pretty}\n{COUNT}")))
    {
        std::fs::write(&file, schema)?;
        let ran = finish(
            &mut command(&["run", "--db", &scratch.url, "--schema", &file]),
            &requests,
        )?;
        assert_eq!(
            (ran.code, ran.out),
            (0, "{\"ok\":2,\"statements\":1}\n".repeat(3))
        );
    }
    std::fs::write(&file, "{\n  \"sources\": {,}\n}")?;
    assert!(
        rowfold(&["check", "--db", &scratch.url, "--schema", &file])?
            .err
            .contains("schema.json: the document is not valid JSON: key must be a string at line 2 column 15")
    );
    Ok(())
}

#[test]
fn an_error_does_not_end_a_run_and_names_its_line() -> Outcome {
    let scratch = filled()?;
    let input = [
        COUNT.as_bytes(),
        b"\n{\"source\": \"Band\",\n{\"source\" 1}\n\"\xff\"\n",
        COUNT.as_bytes(),
    ]
    .concat();
    let ran = finish(&mut command(&["run", "--db", &scratch.url]), &input)?;
    let replies: Vec<Json> = ran
        .out
        .lines()
        .map(serde_json::from_str)
        .collect::<Result<_, _>>()?;
    assert_eq!(
        (ran.code, replies.len(), &replies[4]["ok"]),
        (1, 5, &json!(2))
    );
    for (reply, place) in replies[1..]
        .iter()
        .zip(["line 2", "line 3 column 11", "line 4 column 2"])
    {
        assert!(
            reply["error"]["kind"] == "syntax"
                && reply["error"]["message"].to_string().contains(place),
            "{reply}"
        );
    }
    Ok(())
}

#[test]
fn each_reply_comes_before_the_next_request() -> Outcome {
    let scratch = filled()?;
    let mut child = command(&["run", "--db", &scratch.url]).spawn()?;
    let mut requests = child.stdin.take().ok_or("a pipe")?;
    let mut replies = BufReader::new(child.stdout.take().ok_or("a pipe")?).lines();
    for (request, start) in [(COUNT, "{\"ok\":2"), ("{\"source\": ", "{\"error\"")] {
        writeln!(requests, "{request}")?;
        assert!(replies.next().ok_or("a reply")??.starts_with(start));
    }
    drop(requests);
    assert_eq!(child.wait()?.code(), Some(1));
    Ok(())
}

#[test]
fn reading_creates_no_file_and_changes_none() -> Outcome {
    let folder = tempfile::tempdir()?;
    let path = folder
        .path()
        .join("100% odd #name?.sqlite")
        .display()
        .to_string();
    let commands = [&["query", "Band"][..], &["schema"], &["check"], &["run"]]
        .map(|command| [command, &["--db", &path]].concat());
    for command in &commands {
        assert!(rowfold(command)?.err.contains("odd #name?.sqlite"));
    }
    assert_eq!(std::fs::read_dir(folder.path())?.count(), 0);
    fill(&rowfold::Database::connect(&path)?)?;
    for mode in ["DELETE", "WAL"] {
        rowfold::Database::connect(&path)?
            .execute_raw_script(&format!("PRAGMA journal_mode = {mode}"))?;
        let before = std::fs::read(&path)?;
        commands
            .iter()
            .try_for_each(|command| printed(command).map(drop))?;
        assert!(std::fs::read(&path)? == before, "{mode}");
    }
    Ok(())
}

/// Behind PgBouncer in transaction mode, the next run would meet the statements of this one.
#[test]
fn no_statement_stays_prepared_on_postgres() -> Outcome {
    on_each(|db, scratch| {
        if db.dialect() != rowfold::Dialect::Postgres {
            return Ok(());
        }
        db.execute_raw_script("CREATE VIEW kept AS SELECT name FROM pg_prepared_statements")?;
        assert_eq!(
            printed(&["query", "kept", "--db", &scratch.url, "--count"])?.trim(),
            "0"
        );
        Ok(())
    })
}
