//! Opens a blocking connection.

use diesel::result::Error as DieselError;
use diesel::{Connection, ConnectionError, MysqlConnection};

use super::settings;
use crate::storage::errors::{Cause, sqlstate};
use crate::storage::{Driver, Opening, Wire};
use crate::waiting::block_on;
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
    block_on(settings::apply(
        &mut Wire::Blocking(&mut connection),
        url,
        opening,
    ))?;
    Ok(Box::new(connection))
}
