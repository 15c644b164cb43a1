//! IP addresses, which are `inet` in PostgreSQL and text elsewhere.

use std::net::IpAddr;

use super::{ColumnValue, mismatch};
use crate::{ColumnType, Result, Value};

/// One host. An address with a shorter prefix, such as `10.0.0.1/8`, is a `TypeMismatch`.
///
/// ```
/// use std::net::IpAddr;
///
/// #[derive(rowfold::Source, Clone)]
/// struct Host {
///     #[column(primary_key)]
///     address: IpAddr,
/// }
///
/// # let db = rowfold::Database::connect(":memory:")?;
/// # rowfold::schema![Host]?.deploy(&db)?;
/// let address = IpAddr::from([10, 0, 0, 1]);
/// Host::values().address(address).insert(&db)?;
/// assert_eq!(Host::resultset().search(Host::ADDRESS.eq(address)).count(&db)?, 1);
/// # Ok::<(), rowfold::Error>(())
/// ```
impl ColumnValue for IpAddr {
    fn column_type() -> ColumnType {
        ColumnType::Other
    }

    fn postgres_type() -> Option<&'static str> {
        Some("INET")
    }

    fn to_value(&self) -> Result<Value> {
        Ok(self.to_string().into())
    }

    fn from_value(value: Value) -> Result<Self> {
        value
            .as_str()
            .and_then(host)
            .ok_or_else(|| mismatch::<Self>(&value))
    }
}

/// A column of `cidr` shows the prefix of a host too.
fn host(text: &str) -> Option<IpAddr> {
    let whole_prefix = if text.contains(':') { "/128" } else { "/32" };
    text.strip_suffix(whole_prefix).unwrap_or(text).parse().ok()
}

/// An address with its prefix, with the feature `ipnet`. It also reads and writes a column of
/// `cidr`.
///
/// ```
/// #[derive(rowfold::Source, Clone)]
/// struct Route {
///     #[column(primary_key)]
///     network: ipnet::IpNet,
/// }
///
/// # let db = rowfold::Database::connect(":memory:")?;
/// # rowfold::schema![Route]?.deploy(&db)?;
/// let network: ipnet::IpNet = "10.0.0.0/8".parse()?;
/// Route::values().network(network).insert(&db)?;
/// assert_eq!(Route::resultset().get_column(Route::NETWORK).all(&db)?, [network]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[cfg(feature = "ipnet")]
impl ColumnValue for ipnet::IpNet {
    fn column_type() -> ColumnType {
        ColumnType::Other
    }

    fn postgres_type() -> Option<&'static str> {
        Some("INET")
    }

    fn to_value(&self) -> Result<Value> {
        Ok(self.to_string().into())
    }

    fn from_value(value: Value) -> Result<Self> {
        let read = |text: &str| text.parse().ok().or_else(|| host(text).map(Self::from));
        value
            .as_str()
            .and_then(read)
            .ok_or_else(|| mismatch::<Self>(&value))
    }
}
