use std::io::Read;

use crate::*;

#[test]
fn query_prints_each_format_on_each_backend() -> Outcome {
    on_each(|db, scratch| {
        fill(db)?;
        let query = |more: &[&str]| {
            printed(
                &[
                    &["query", "Band", "--db", &scratch.url, "--order-by=-name"],
                    more,
                ]
                .concat(),
            )
        };
        let nested = [
            "--prefetch",
            "songs",
            "--order-by",
            "songs.id",
            "--rows",
            "1",
            "--page",
            "2",
            "--format",
        ];
        let tree = "id: 1  name: \"Comets\"\n└─ songs (2)\n   ├─ id: 1  band_id: 1  title: \"Rise\"\n   └─ id: 2  band_id: 1  title: NULL\n";
        assert_eq!(query(&[&nested[..], &["tree"]].concat())?, tree);
        assert_eq!(
            serde_json::from_str::<Json>(&query(&nested[..8])?)?[0]["songs"][1],
            json!({"id": 2, "band_id": 1, "title": null})
        );
        assert_eq!(
            query(&["--format", "table"])?,
            "id  name\n──  ──────\n 2  Tides\n 1  Comets\n"
        );
        assert_eq!(
            query(&["--format", "jsonl", "--columns", "id"])?,
            "{\"id\":2}\n{\"id\":1}\n"
        );
        assert_eq!(
            query(&["--format", "csv", "--prefetch", "songs", "--rows", "1"])?,
            "id,name,songs\n2,Tides,[]\n"
        );
        let none = ["--where", r#"{"id": 9}"#, "--prefetch", "songs", "--format"];
        assert_eq!(
            [query(&none[..4])?, query(&[&none[..], &["csv"]].concat())?],
            ["[]\n", "id,name,songs\n"]
        );
        assert_eq!(
            query(&["--count", "--where", r#"{"-has": {"songs": {}}}"#])?,
            "1\n"
        );
        assert_eq!(
            query(&["--sql", "--prefetch", "songs"])?
                .lines()
                .filter(|line| line.starts_with("SELECT"))
                .count(),
            2
        );
        assert!(query(&["--explain", "--prefetch", "songs"])?.contains("`songs` is split"));
        Ok(())
    })
}

#[test]
fn data_drives_neither_a_terminal_nor_a_spreadsheet() -> Outcome {
    let scratch = filled()?;
    rowfold::table("band").populate_rows(
        scratch.db(),
        ["id", "name"],
        [(-3, "=1+1"), (4, "\u{1b}[2J\u{9b}\u{202e}\n")],
    )?;
    let query = |more: &[&str]| {
        printed(&[&["query", "band", "--db", &scratch.url, "--format"], more].concat())
    };
    for format in ["tree", "table", "json", "jsonl"] {
        assert!(
            !query(&[format])?.contains(['\u{1b}', '\u{9b}', '\u{202e}']),
            "{format}"
        );
    }
    assert_eq!(
        serde_json::from_str::<Json>(&query(&["json"])?)?[3]["name"],
        "\u{1b}[2J\u{9b}\u{202e}\n"
    );
    assert!(
        query(&["csv"])?.contains("\n-3,'=1+1\n")
            && query(&["csv", "--raw"])?.contains("\n-3,=1+1\n")
    );
    Ok(())
}

#[test]
fn a_closed_pipe_ends_quietly() -> Outcome {
    let scratch = filled()?;
    rowfold::table("band").populate_rows(
        scratch.db(),
        ["id", "name"],
        (3..20_000).map(|id| (id, "a name")),
    )?;
    for format in ["json", "csv", "tree", "table"] {
        let mut child =
            command(&["query", "Band", "--db", &scratch.url, "--format", format]).spawn()?;
        child
            .stdout
            .take()
            .ok_or("a pipe")?
            .read_exact(&mut [0; 10])?;
        let output = child.wait_with_output()?;
        assert_eq!(
            (output.status.code(), String::from_utf8(output.stderr)?),
            (Some(0), String::new())
        );
    }
    Ok(())
}

#[test]
fn mistakes_are_explained_and_passwords_are_not_shown() -> Outcome {
    let scratch = filled()?;
    let ran = rowfold(&["query", "Bnad", "--db", &scratch.url])?;
    assert_eq!(
        (ran.code, &*ran.err),
        (
            1,
            "error: `Bnad` is not a source\nhelp: did you mean `Band`?\n"
        )
    );
    assert!(rowfold(&["query", "Band"])?.err.contains("DATABASE_URL"));
    assert!(
        rowfold(&["query", "Band", "--db", &scratch.url, "--where", "{id"])?
            .err
            .contains("line 1 column 2")
    );
    let secret = "postgres://user:hunter2@127.0.0.1/x";
    let stray = rowfold(&["schema", secret])?;
    let help = finish(
        command(&["query", "--help"]).env("DATABASE_URL", secret),
        b"",
    )?;
    assert!(
        stray.code == 2
            && !stray.err.contains("hunter2")
            && help.out.contains("Examples")
            && !help.out.contains("hunter2")
    );
    assert!(printed(&["completions", "bash"])?.contains("--prefetch"));
    Ok(())
}

#[test]
fn the_environment_names_the_database_and_turns_on_the_trace() -> Outcome {
    let scratch = filled()?;
    let traced = |level: &str| {
        let mut count = command(&[
            "query",
            "Band",
            "--count",
            "--where",
            r#"{"name": "Tides"}"#,
        ]);
        finish(
            count
                .env("DATABASE_URL", &scratch.url)
                .env("ROWFOLD_TRACE", level),
            b"",
        )
    };
    let plain = traced("1")?;
    let telling = traced("values")?;
    assert!(
        plain.out == "1\n"
            && plain.err.contains("SELECT COUNT(*)")
            && !plain.err.contains("Tides")
            && telling.err.contains("Tides")
    );
    Ok(())
}
