//! What a URL says is honoured or refused.

use rowfold::{Database, DatabaseOptions, Dialect, ErrorKind, TransactionOptions, raw_select};

use crate::support::*;

#[test]
fn a_list_of_keywords_is_not_taken_for_a_file() {
    for text in [
        "host=127.0.0.1 dbname=shop",
        "dbname = shop",
        "Server=127.0.0.1;Database=shop",
    ] {
        refused(
            Database::connect(text),
            ErrorKind::Connection,
            &["postgres://"],
        );
        assert!(!std::path::Path::new(text).exists());
    }
}

#[test]
fn a_parameter_is_never_ignored() -> Outcome {
    on_each(|db, scratch| {
        let with = |parameter: &str| {
            let separator = if scratch.url.contains('?') { '&' } else { '?' };
            Database::connect(&format!("{}{separator}{parameter}", scratch.url))
        };
        refused(
            with(scratch.pick("mode=rw&colour=red", "colour=red", "colour=red")),
            ErrorKind::Connection,
            &["colour"],
        );
        if db.dialect() == Dialect::Postgres {
            let named = with("application_name=me@work")?;
            let name =
                raw_select("SELECT current_setting('application_name') AS name", ()).all(&named)?;
            assert_eq!(pluck(name, "name"), json!(["me@work"]));
        }
        if matches!(db.dialect(), Dialect::Mysql | Dialect::MariaDb) {
            refused(
                with("ssl-mode=sometimes"),
                ErrorKind::Connection,
                &["ssl_mode"],
            );
            let table = if db.dialect() == Dialect::Mysql {
                "performance_schema"
            } else {
                "information_schema"
            };
            let cipher = format!(
                "SELECT 1 AS n FROM {table}.session_status WHERE variable_name = 'Ssl_cipher' AND variable_value <> ''"
            );
            for demand in ["ssl-mode=REQUIRED", "sslmode=require", "ssl_mode=verify_ca"] {
                match with(demand) {
                    Ok(encrypted) => {
                        assert_eq!(raw_select(&cipher, ()).count(&encrypted)?, 1, "{demand}")
                    }
                    Err(error) => assert_eq!(error.kind(), ErrorKind::Connection, "{demand}"),
                }
            }
        }
        Ok(())
    })
}

#[test]
fn sqlite_stays_read_only_whatever_the_url_says() -> Outcome {
    let scratch = Scratch::new(None)?;
    scratch
        .db()
        .execute_raw_script("CREATE TABLE note (id INTEGER PRIMARY KEY)")?;
    let read_only = DatabaseOptions::new().pool_size(1).read_only();
    for query in ["", "?mode=rwc", "?cache=private"] {
        let db = read_only.connect(&format!("{}{query}", scratch.url))?;
        TransactionOptions::new()
            .read_only()
            .run(&db, |tx| rowfold::table("note").count(tx))?;
        refused(
            db.execute_raw("INSERT INTO note VALUES (1)", ()),
            ErrorKind::ReadOnly,
            &[],
        );
        refused(
            read_only.connect(&format!("{}.missing{query}", scratch.url)),
            ErrorKind::Connection,
            &["cannot open"],
        );
    }
    let memory = read_only.connect(":memory:")?;
    TransactionOptions::new()
        .read_only()
        .run(&memory, |tx| raw_select("SELECT 1", ()).count(tx))?;
    refused(
        memory.execute_raw("CREATE TABLE note (id INTEGER)", ()),
        ErrorKind::ReadOnly,
        &[],
    );
    Ok(())
}
