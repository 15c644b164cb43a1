//! Opens a connection, with the settings that rowfold relies on.

use diesel::result::Error as DieselError;
use diesel::{Connection, ConnectionError, MysqlConnection};
use rowfold_core::bail;
use rowfold_core::sql::{Dialect, Sql};

use crate::storage::errors::{Cause, sqlstate};
use crate::storage::url::parameters;
use crate::storage::{Driver, Keep, Opening};
use crate::{Error, Result};

/// `refusal` makes an error, without the password, of what the client library says.
pub(in crate::storage) fn open(
    url: &str,
    opening: &Opening,
    refusal: impl Fn(String) -> Error,
) -> Result<Box<dyn Driver>> {
    let mut connection = match MysqlConnection::establish(url) {
        Ok(connection) => connection,
        // Diesel sets a connection up with prepared statements, which have no other reason to get
        // this state.
        Err(ConnectionError::CouldntSetupConfiguration(DieselError::DatabaseError(_, details)))
            if sqlstate(&*details) == "42000" =>
        {
            let error = refusal(details.message().into());
            return Err(error.caused_by(Cause::TooManyStatements));
        }
        Err(cause) => return Err(refusal(cause.to_string())),
    };
    set_up(&mut connection, url, opening)?;
    Ok(Box::new(connection))
}

fn set_up(driver: &mut dyn Driver, url: &str, opening: &Opening) -> Result<()> {
    check_encryption(driver, url)?;
    let access = if opening.read_only { ", READ ONLY" } else { "" };
    let mut statements = vec![
        // Otherwise a write outside a transaction is never committed, and a COMMIT begins the next
        // transaction.
        "SET autocommit = 1, completion_type = 'NO_CHAIN'".to_string(),
        format!("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ{access}"),
        // Otherwise a value may be cut to fit, and a key of 0 replaced by a new one.
        "SET sql_mode = CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES', 'NO_AUTO_VALUE_ON_ZERO')".into(),
        // Otherwise a date such as 2020-00-10 is read as zero wherever the server needs a temporary
        // table. TRADITIONAL would bring both modes back, and its others are listed beside it.
        "SET sql_mode = REPLACE(REPLACE(REPLACE(@@sql_mode, \
         'NO_ZERO_IN_DATE', ''), 'NO_ZERO_DATE', ''), 'TRADITIONAL', '')"
            .into(),
        // Otherwise text is sorted by its first 256 characters. The buffer must hold several such
        // keys.
        "SET max_sort_length = CAST(GREATEST(@@max_sort_length, 8192) AS UNSIGNED), \
         sort_buffer_size = CAST(GREATEST(@@sort_buffer_size, 8388608) AS UNSIGNED)"
            .into(),
    ];
    if driver.dialect() == Dialect::MariaDb {
        // MariaDB 11.8 can lose rows when it computes a numbered subquery anew for each outer row.
        // A server before version 11 takes the second half for a comment.
        statements.push(
            "SET autocommit = 1 /*M!110000 , optimizer_switch = 'split_materialized=off' */".into(),
        );
    }
    if let Some(timeout) = opening.statement_timeout {
        let millis = timeout.as_millis().max(1);
        if driver.dialect() == Dialect::MariaDb {
            statements.push(format!("SET max_statement_time = {millis} / 1000"));
        } else {
            statements.push(format!("SET max_execution_time = {millis}"));
        }
    }
    driver.script(&statements.join("; "))
}

/// Some client libraries go on in plain text when they are asked for TLS.
fn check_encryption(driver: &mut dyn Driver, url: &str) -> Result<()> {
    let query = url.split_once('?').map_or("", |(_, query)| query);
    let demands_tls =
        |(name, value)| name == "ssl_mode" && !matches!(value, "disabled" | "preferred");
    if !parameters(query).any(demands_tls) {
        return Ok(());
    }
    let mut is_encrypted = false;
    driver.query(
        &Sql::plain("SHOW SESSION STATUS LIKE 'Ssl_cipher'"),
        Keep::Nothing,
        &mut |row| {
            is_encrypted = matches!(row.text(1), Ok(Some(cipher)) if !cipher.is_empty());
            Ok(())
        },
    )?;
    if !is_encrypted {
        bail!(
            Connection,
            "the URL's `ssl_mode` asks for TLS, and the connection has none; turn it on in the server"
        );
    }
    Ok(())
}
