//! Settings that hold for a whole server, and so need one of the test's own.

use diesel::MysqlConnection;
use diesel::r2d2::{ConnectionManager, Pool};
use rowfold::{Database, DatabaseOptions, ErrorKind, raw_select};
use schema_examples::music::Artist;

use super::own_servers::Server;
use crate::support::*;

#[test]
fn mariadb_with_unusual_settings() -> Outcome {
    let server = Server::mariadb(None)?;
    let admin = DatabaseOptions::new()
        .prepared_statements(false)
        .connect(&server.url)?;
    catalogue(&admin)?;
    admin.execute_raw_script("SET GLOBAL lc_messages = 'de_DE'")?;
    writes_are_stored_without_autocommit(&admin, &server.url)?;
    calls_go_on_at_the_limit_of_prepared_statements(&admin, &server.url)?;
    a_read_only_server_says_so(&admin, &server.url)
}

fn is_stored(admin: &Database, name: &str) -> rowfold::Result<bool> {
    raw_select("SELECT id FROM artist WHERE name = ?", name)
        .count(admin)
        .map(|count| count == 1)
}

fn writes_are_stored_without_autocommit(admin: &Database, url: &str) -> Outcome {
    admin.execute_raw_script("SET GLOBAL autocommit = 0, GLOBAL completion_type = 'CHAIN'")?;
    let db = DatabaseOptions::new().pool_size(1).connect(url)?;
    Artist::values().name("First").insert(&db)?;
    assert!(is_stored(admin, "First")?);
    db.transaction(|tx| Artist::values().name("Second").insert(tx))?;
    Artist::values().name("Third").insert(&db)?;
    assert!(is_stored(admin, "Third")?);

    let pool = Pool::builder()
        .max_size(1)
        .build(ConnectionManager::<MysqlConnection>::new(url))?;
    Artist::values().name("Fourth").insert(&pool)?;
    assert!(is_stored(admin, "Fourth")?);
    // The application finds its own setting again.
    assert_eq!(
        raw_select("SELECT 1 AS n FROM DUAL WHERE @@autocommit = 0", ()).count(&mut pool.get()?)?,
        1
    );
    Ok(())
}

fn calls_go_on_at_the_limit_of_prepared_statements(admin: &Database, url: &str) -> Outcome {
    admin.execute_raw_script("SET GLOBAL max_prepared_stmt_count = 10")?;
    let db = Database::connect(url)?;
    let ask = |tx: &rowfold::Transaction<'_>, n: u32| {
        raw_select(&format!("SELECT {n} AS n"), ())
            .all(tx)
            .map(drop)
    };
    let idle = db.begin()?;
    let busy = db.begin()?;
    // A connection that then lies idle takes all the room.
    (0..10).try_for_each(|n| ask(&idle, n))?;
    idle.commit()?;
    (10..40).try_for_each(|n| ask(&busy, n))?;
    busy.commit()?;
    assert!(
        !Artist::resultset()
            .prefetch(Artist::ALBUMS)
            .all(&db)?
            .is_empty()
    );
    Ok(admin.execute_raw_script("SET GLOBAL max_prepared_stmt_count = DEFAULT")?)
}

fn a_read_only_server_says_so(admin: &Database, url: &str) -> Outcome {
    admin.execute_raw_script(
        "CREATE USER clerk@localhost, clerk@'127.0.0.1'; GRANT ALL ON test.* TO clerk@localhost, clerk@'127.0.0.1';
         SET GLOBAL read_only = 1",
    )?;
    let db = Database::connect(&url.replace("root@", "clerk@"))?;
    refused(
        Artist::values().name("Refused").insert(&db),
        ErrorKind::ReadOnly,
        &[],
    );
    Ok(())
}
