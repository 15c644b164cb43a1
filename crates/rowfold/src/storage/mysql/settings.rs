//! The settings that rowfold relies on, for each connection that it opens.

use rowfold_core::bail;

use super::galera;
use super::transactions::AUTOCOMMIT;
use crate::storage::url::parameters;
use crate::storage::{Keep, Opening, Wire};
use crate::{Dialect, Result, Sql};

/// MySQL numbers its versions 8, 9 and then by year. MariaDB's lie between.
pub fn dialect_of(major_version: u64) -> Dialect {
    if (10..26).contains(&major_version) {
        Dialect::MariaDb
    } else {
        Dialect::Mysql
    }
}

pub(super) async fn apply(wire: &mut Wire<'_>, url: &str, opening: &Opening) -> Result<()> {
    check_encryption(wire, url).await?;
    let access = if opening.read_only { ", READ ONLY" } else { "" };
    let mut statements = vec![
        // Otherwise a write outside a transaction is never committed, and a COMMIT begins the next
        // transaction.
        AUTOCOMMIT.to_string(),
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
    if wire.dialect() == Dialect::MariaDb {
        // MariaDB 11.8 can lose rows when it computes a numbered subquery anew for each outer row.
        // A server before version 11 takes the second half for a comment.
        statements.push(
            "SET autocommit = 1 /*M!110000 , optimizer_switch = 'split_materialized=off' */".into(),
        );
    }
    if let Some(timeout) = opening.statement_timeout {
        let millis = timeout.as_millis().max(1);
        if wire.dialect() == Dialect::MariaDb {
            statements.push(format!("SET max_statement_time = {millis} / 1000"));
        } else {
            statements.push(format!("SET max_execution_time = {millis}"));
        }
    }
    wire.script(&statements.join("; ")).await?;
    galera::read_after_all_writes(wire).await
}

/// Some client libraries go on in plain text when they are asked for TLS.
async fn check_encryption(wire: &mut Wire<'_>, url: &str) -> Result<()> {
    let query = url.split_once('?').map_or("", |(_, query)| query);
    let demands_tls =
        |(name, value)| name == "ssl_mode" && !matches!(value, "disabled" | "preferred");
    if !parameters(query).any(demands_tls) {
        return Ok(());
    }
    let mut is_encrypted = false;
    wire.query(
        &Sql::plain("SHOW SESSION STATUS LIKE 'Ssl_cipher'"),
        Keep::Nothing,
        &mut |row| {
            is_encrypted = matches!(row.text(1), Ok(Some(cipher)) if !cipher.is_empty());
            Ok(())
        },
    )
    .await?;
    if !is_encrypted {
        bail!(
            Connection,
            "the URL's `ssl_mode` asks for TLS, and the connection has none\n\
             help: turn it on in the server"
        );
    }
    Ok(())
}
