//! What SQLite makes of a value that it stores.

use chrono::SubsecRound;

use super::Sqlite;
use crate::Value;
use crate::backend::precision::shortened;
use crate::backend::storing::Storing;

impl Storing for Sqlite {
    fn as_stored(&self, value: Value, _: &str) -> Value {
        shortened(value, 6, SubsecRound::trunc_subsecs)
    }

    fn pads_and_rounds(&self) -> bool {
        false
    }

    fn keeps_microseconds(&self, _: &str) -> bool {
        true
    }
}
