//! Opens a connection, with the settings that rowfold relies on.

use diesel::{Connection, PgConnection};

use crate::storage::{Driver, Opening};
use crate::{Error, Result};

/// Types that rowfold does not know are read as text, which under other settings may lose digits or
/// name a zone that the server does not read back. The order of day and month in input stays as it
/// is.
const OUTPUT_STYLES: &str =
    "SET DateStyle = ISO; SET IntervalStyle = postgres; SET extra_float_digits = 1";

/// `refusal` makes an error, without the password, of what the client library says.
pub(in crate::storage) fn open(
    url: &str,
    opening: &Opening,
    refusal: impl Fn(String) -> Error,
) -> Result<Box<dyn Driver>> {
    let connection = PgConnection::establish(url).map_err(|cause| refusal(cause.to_string()))?;
    let mut driver: Box<dyn Driver> = Box::new(connection);
    driver.script(OUTPUT_STYLES)?;
    if let Some(timeout) = opening.statement_timeout {
        let millis = timeout.as_millis().clamp(1, i32::MAX as u128);
        driver.script(&format!("SET statement_timeout = {millis}"))?;
    }
    if opening.read_only {
        driver.script("SET default_transaction_read_only = on")?;
    }
    Ok(driver)
}
