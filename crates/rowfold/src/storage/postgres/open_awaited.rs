//! Opens an async connection.

use std::error::Error as _;

use diesel_async::AsyncPgConnection;
use percent_encoding::percent_decode_str;
use tokio_postgres::Config;
use tokio_postgres::config::SslMode;

use super::settings;
use super::tls::{Check, Tls};
use crate::storage::awaited::AwaitedDriver;
use crate::storage::url::parameters;
use crate::storage::{Opening, Wire};
use crate::{Dialect, Error, Result};

/// `refusal` makes an error, without the password, of what the client library says.
pub(in crate::storage) async fn open(
    url: &str,
    opening: &Opening,
    refusal: impl Fn(String) -> Error,
) -> Result<AwaitedDriver> {
    let connection = connect(url).await.map_err(refusal)?;
    let mut driver = AwaitedDriver::new(Box::new(connection), Dialect::Postgres);
    settings::apply(&mut Wire::Awaited(&mut driver), opening).await?;
    Ok(driver)
}

async fn connect(url: &str) -> Result<AsyncPgConnection, String> {
    let (location, query) = url.split_once('?').unwrap_or((url, ""));
    let mut tls = Tls::default();
    let mut mode = SslMode::Prefer;
    let mut others = vec![];
    // tokio-postgres leaves certificates to its caller, and refuses their parameters.
    for (name, written) in parameters(query) {
        let value = percent_decode_str(written).decode_utf8_lossy().into_owned();
        match name {
            "sslmode" => (mode, tls.check) = read_mode(&value)?,
            "sslrootcert" => tls.roots = Some(value),
            "sslcert" => tls.certificate = Some(value),
            "sslkey" => tls.key = Some(value),
            _ => others.push(format!("{name}={written}")),
        }
    }
    // As in libpq, the system's roots are of use only together with the host's name.
    if tls.roots.as_deref() == Some("system") {
        (mode, tls.check, tls.roots) = (SslMode::Require, Check::Host, None);
    }
    let mut config: Config = format!("{location}?{}", others.join("&"))
        .parse()
        .map_err(with_cause)?;
    config.ssl_mode(mode);
    let (client, connection) = config.connect(tls.connector()?).await.map_err(with_cause)?;
    AsyncPgConnection::try_from_client_and_connection(client, connection)
        .await
        .map_err(|cause| cause.to_string())
}

fn read_mode(name: &str) -> Result<(SslMode, Check), String> {
    match name {
        "disable" => Ok((SslMode::Disable, Check::Nothing)),
        "allow" | "prefer" => Ok((SslMode::Prefer, Check::Nothing)),
        "require" => Ok((SslMode::Require, Check::Nothing)),
        "verify-ca" => Ok((SslMode::Require, Check::Issuer)),
        "verify-full" => Ok((SslMode::Require, Check::Host)),
        _ => Err("the URL's `sslmode` is none of `disable`, `prefer`, `require`, `verify-ca` and `verify-full`".into()),
    }
}

/// Its own message is only "db error" or the like.
fn with_cause(error: tokio_postgres::Error) -> String {
    match error.source() {
        Some(cause) => format!("{error}: {cause}"),
        None => error.to_string(),
    }
}
