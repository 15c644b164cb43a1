//! What MySQL and MariaDB make of a value that they store.

use chrono::SubsecRound;

use super::Mysql;
use crate::Value;
use crate::backend::precision::{given_digits, round, shortened};
use crate::backend::storing::Storing;
use crate::sql::Dialect;

impl Storing for Mysql {
    fn as_stored(&self, value: Value, sql_type: &str) -> Value {
        let digits = given_digits(sql_type).unwrap_or(0);
        let cuts_off = self.dialect == Dialect::MariaDb;
        match value {
            // A CHAR loses its trailing spaces, and the newer collations then tell the two apart.
            Value::Text(text) if sql_type.starts_with("char(") => text.trim_end_matches(' ').into(),
            Value::Blob(bytes) => padded(bytes, sql_type).into(),
            Value::Time(time) if cuts_off => time.trunc_subsecs(digits).into(),
            other if cuts_off => shortened(other, digits, SubsecRound::trunc_subsecs),
            other => shortened(other, digits, round),
        }
    }

    fn keeps_microseconds(&self, sql_type: &str) -> bool {
        sql_type.contains("(6)")
    }

    /// It takes the year 5 for 2005.
    fn reinterprets_integers(&self, sql_type: &str) -> bool {
        sql_type.starts_with("year")
    }
}

/// A `BINARY` is filled up with zeros.
fn padded(mut bytes: Vec<u8>, sql_type: &str) -> Vec<u8> {
    if let Some(size) = binary_size(sql_type)
        && size > bytes.len()
    {
        bytes.resize(size, 0);
    }
    bytes
}

fn binary_size(sql_type: &str) -> Option<usize> {
    let digits = sql_type.strip_prefix("binary(")?.strip_suffix(')')?;
    digits.parse().ok()
}
