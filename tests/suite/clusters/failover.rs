//! A primary and its standby behind one URL.

use std::time::Duration;

use rowfold::{Database, DatabaseOptions, ErrorKind, TransactionOptions, raw_select};
use schema_examples::music::{self, Artist};

use super::load::{Load, apis, url_of};
use crate::production::own_servers::{Server, eventually};
use crate::support::*;

fn pools(options: &DatabaseOptions, url: &str) -> rowfold::Result<Vec<Database>> {
    apis()
        .into_iter()
        .map(|api| api.connect(options.clone(), url))
        .collect()
}

#[test]
fn writes_follow_a_postgres_standby_that_is_promoted_under_load() -> Outcome {
    let mut primary = Server::postgres(None)?;
    music::schema()?.deploy(&Database::connect(&primary.url)?)?;
    let standby = Server::postgres(Some(&primary))?;
    // Without this, PostgreSQL itself may lose what it has acknowledged.
    primary.restart_with(["--synchronous_standby_names=*".into()])?;
    let pools = pools(&DatabaseOptions::new(), &url_of(&[&standby, &primary]))?;
    Load::during(&pools, |load| {
        load.goes_on(pools.len());
        primary.stop_at_once()?;
        for db in &pools {
            eventually(|| Artist::resultset().exists(db).unwrap_or(false));
        }
        Database::connect(&standby.url)?.execute_raw_script("SELECT pg_promote()")?;
        load.goes_on(pools.len());
        Ok(())
    })
}

#[test]
fn writes_leave_a_mariadb_primary_that_is_made_read_only() -> Outcome {
    let old = Server::mariadb(None)?;
    let new = Server::mariadb(None)?;
    let admins = [Database::connect(&old.url)?, Database::connect(&new.url)?];
    for admin in &admins {
        music::schema()?.deploy(admin)?;
        // `read_only` does not hold for root.
        admin.execute_raw_script(
            "CREATE USER app@localhost; GRANT ALL ON test.* TO app@localhost",
        )?;
    }
    admins[1].execute_raw_script("SET GLOBAL read_only = ON")?;
    let url = url_of(&[&new, &old]).replace("root@", "app@");
    let pools = pools(
        &DatabaseOptions::new().connect_timeout(Duration::from_secs(2)),
        &url,
    )?;
    let port = |db: &Database, at: usize| {
        TransactionOptions::new().retries(1).run(db, |tx| {
            Artist::values().name(format!("{at}-{:p}", db)).insert(tx)?;
            raw_select("SELECT @@port AS port", ()).single_value(tx)
        })
    };
    for db in &pools {
        assert_eq!(port(db, 0)?.as_i64(), Some(old.port.into()));
    }
    admins[0].execute_raw_script("SET GLOBAL read_only = ON")?;
    refused(port(&pools[0], 1), ErrorKind::ReadOnly, &[]);
    admins[1].execute_raw_script("SET GLOBAL read_only = OFF")?;
    for db in &pools {
        assert_eq!(port(db, 2)?.as_i64(), Some(new.port.into()));
    }

    drop((old, new));
    let error = refused(
        Database::connect(&url.replace("app@", "app:hunter2@")),
        ErrorKind::Connection,
        &["host 1: ", "host 2: "],
    );
    assert!(!error.to_string().contains("hunter2"));
    Ok(())
}
