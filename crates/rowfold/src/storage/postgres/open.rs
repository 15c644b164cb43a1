//! Opens a blocking connection.

use diesel::{Connection, PgConnection};

use super::settings;
use crate::storage::{Driver, Opening, Wire};
use crate::waiting::block_on;
use crate::{Error, Result};

/// `refusal` makes an error, without the password, of what the client library says.
pub(in crate::storage) fn open(
    url: &str,
    opening: &Opening,
    refusal: impl Fn(String) -> Error,
) -> Result<Box<dyn Driver>> {
    let mut connection =
        PgConnection::establish(url).map_err(|cause| refusal(cause.to_string()))?;
    block_on(settings::apply(
        &mut Wire::Blocking(&mut connection),
        opening,
    ))?;
    Ok(Box::new(connection))
}
