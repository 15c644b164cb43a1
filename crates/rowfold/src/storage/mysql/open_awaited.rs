//! Opens an async connection.

use std::path::PathBuf;

use diesel_async::AsyncMysqlConnection;
use mysql_async::{ClientIdentity, Conn, DriverError, Opts, OptsBuilder, SslOpts};
use percent_encoding::percent_decode_str;
use rustls::crypto::CryptoProvider;

use super::settings;
use crate::storage::awaited::AwaitedDriver;
use crate::storage::url::parameters;
use crate::storage::{Opening, Wire, crypto};
use crate::{Error, Result};

/// `refusal` makes an error, without the password, of what the client library says.
pub(in crate::storage) async fn open(
    url: &str,
    opening: &Opening,
    refusal: impl Fn(String) -> Error,
) -> Result<AwaitedDriver> {
    let connection = connect(url)
        .await
        .map_err(|cause| refusal(cause.to_string()))?;
    let (major, _, _) = connection.server_version();
    let connection = AsyncMysqlConnection::try_from(connection)
        .await
        .map_err(|cause| refusal(cause.to_string()))?;
    let mut driver = AwaitedDriver::new(Box::new(connection), settings::dialect_of(major.into()));
    settings::apply(&mut Wire::Awaited(&mut driver), url, opening).await?;
    Ok(driver)
}

async fn connect(url: &str) -> mysql_async::Result<Conn> {
    let (location, query) = url.split_once('?').unwrap_or((url, ""));
    let given = |wanted: &str| {
        let (_, value) = parameters(query).find(|(name, _)| *name == wanted)?;
        Some(percent_decode_str(value).decode_utf8_lossy().into_owned())
    };
    // The first two are what diesel-async's own connections have.
    let options = OptsBuilder::from_opts(Opts::from_url(location)?)
        .stmt_cache_size(0)
        .client_found_rows(true)
        .prefer_socket(false)
        .socket(given("unix_socket"));
    let mode = match (given("ssl_mode"), given("ssl_ca")) {
        (Some(mode), _) => mode,
        (None, Some(_)) => "verify_ca".into(),
        (None, None) if given("unix_socket").is_some() => "disabled".into(),
        (None, None) => "preferred".into(),
    };
    if mode == "disabled" {
        return Conn::new(options).await;
    }
    // mysql_async would install one itself, and panic if the build has two to choose from.
    let _ = CryptoProvider::clone(&crypto::provider()).install_default();
    let mut tls = SslOpts::default()
        .with_danger_accept_invalid_certs(!mode.starts_with("verify"))
        .with_danger_skip_domain_validation(mode != "verify_identity");
    if let Some(path) = given("ssl_ca") {
        tls = tls
            .with_root_certs(vec![PathBuf::from(path).into()])
            .with_disable_built_in_roots(true);
    }
    if let (Some(certificate), Some(key)) = (given("ssl_cert"), given("ssl_key")) {
        let identity =
            ClientIdentity::new(PathBuf::from(certificate).into(), PathBuf::from(key).into());
        tls = tls.with_client_identity(Some(identity));
    }
    match Conn::new(options.clone().ssl_opts(tls)).await {
        Err(mysql_async::Error::Driver(DriverError::NoClientSslFlagFromServer))
            if mode == "preferred" =>
        {
            Conn::new(options).await
        }
        outcome => outcome,
    }
}
