//! `query`, as somebody types it who has not read its help.

use super::*;

#[test]
fn without_a_source_it_lists_them() -> Outcome {
    let scratch = filled()?;
    assert_eq!(
        printed(&["query", "--db", &scratch.url])?,
        "Band: songs\nSong: band\n"
    );
    Ok(())
}

#[test]
fn a_table_is_found_in_any_letter_case() -> Outcome {
    let scratch = filled()?;
    scratch.db().execute_raw_script(
        "CREATE TABLE Tour_Dates (id INT PRIMARY KEY); INSERT INTO Tour_Dates VALUES (1)",
    )?;
    for name in [
        "Tour_Dates",
        "tour_dates",
        "TOUR_DATES",
        "TourDates",
        "tourdates",
    ] {
        assert_eq!(
            printed(&["query", name, "--count", "--db", &scratch.url])?,
            "1\n",
            "{name}"
        );
    }
    let ran = rowfold(&["query", "bands", "--db", &scratch.url])?;
    assert!(
        ran.code == 1 && ran.err.contains("help: did you mean `Band`?"),
        "{}",
        ran.err
    );
    Ok(())
}

#[test]
fn a_condition_in_sql_gets_an_example_that_works() -> Outcome {
    let scratch = filled()?;
    let query = |condition| {
        rowfold(&[
            "query",
            "band",
            "--where",
            condition,
            "--count",
            "--db",
            &scratch.url,
        ])
    };
    let ran = query("name = 'Comets'")?;
    let example = r#"{"name": "Ana"}"#;
    assert!(
        ran.code == 1 && ran.err.contains(&format!("--where '{example}'")),
        "{}",
        ran.err
    );
    assert_eq!(query(example)?.out, "0\n");
    Ok(())
}

#[test]
fn statements_can_be_laid_out_on_lines() -> Outcome {
    let scratch = filled()?;
    let query = |flag| {
        printed(&[
            "query",
            "band",
            "--where",
            r#"{"id": 2}"#,
            flag,
            "--pretty",
            "--db",
            &scratch.url,
        ])
    };
    let lines = [
        "SELECT \"me\".\"id\", \"me\".\"name\"",
        "FROM \"band\" \"me\"",
        "WHERE \"me\".\"id\" = ?",
        "-- [2]",
    ];
    assert_eq!(query("--sql")?, lines.join("\n") + "\n\n");
    assert!(query("--explain")?.starts_with(&format!("1. {}\n", lines.join("\n   "))));
    Ok(())
}
