//! An application's own binary takes an empty database to its structs in two commands.

use std::process::Command;

#[test]
fn new_and_up_give_the_declared_tables() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let url = folder.path().join("app.sqlite").display().to_string();
    let status = |arguments: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_migrate"));
        command
            .args(arguments)
            .current_dir(&folder)
            .env("DATABASE_URL", &url);
        command.output().map(|output| output.status.code())
    };
    assert_eq!(
        (status(&["new", "tables"])?, status(&["up"])?),
        (Some(0), Some(0))
    );
    assert_eq!(status(&["sideways"])?, Some(2));
    let db = rowfold::Database::connect(&url)?;
    assert_eq!(schema_examples::realworld::schema()?.check(&db)?, []);
    Ok(())
}
