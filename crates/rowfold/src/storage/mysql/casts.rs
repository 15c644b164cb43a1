//! Gives decimals and bytes their types back, which mysql_async sends as text. The server would
//! compute with such a decimal as a double, and convert such bytes to another character set.

use diesel::QueryResult;
use diesel::backend::Backend;
use diesel::query_builder::AstPass;
use rowfold_core::sql::{Bind, Sql, mysql_other};

use super::bind::Converted;
use crate::Value;
use crate::storage::Keep;
use crate::storage::diesel_calls::BindsTo;

const MOST_DIGITS: i64 = 65;
const MOST_PLACES: i64 = 30;

/// A value, within a cast if it needs one.
pub(super) struct Typed<'a> {
    value: Converted<'a>,
    places: Option<i64>,
}

/// The places of a decimal that the server's type can hold. It treats any other as text anyway.
fn places(bind: &Bind) -> Option<i64> {
    let Value::Decimal(number) = &bind.value else {
        return None;
    };
    let whole_digits = i64::try_from(number.digits()).ok()? - number.fractional_digit_count();
    let places = number.fractional_digit_count().max(0);
    (places <= MOST_PLACES && whole_digits + places <= MOST_DIGITS).then_some(places)
}

/// The values of a statement, and whether it may stay prepared. Each mix of places makes another
/// text, so only a statement without a mix is kept.
pub(super) fn typed(sql: &Sql, mut keep: Keep) -> (Vec<Typed<'_>>, Keep) {
    let mut first_places = None;
    let mut binds = Vec::with_capacity(sql.typed_binds().len());
    for bind in sql.typed_binds() {
        let places = places(bind);
        if let Some(places) = places
            && *first_places.get_or_insert(places) != places
        {
            keep = Keep::Nothing;
        }
        binds.push(Typed {
            value: Converted(bind),
            places,
        });
    }
    (binds, keep)
}

impl<'a, DB: Backend> BindsTo<DB> for Typed<'a>
where
    Converted<'a>: BindsTo<DB>,
{
    fn push<'b>(&'b self, pass: &mut AstPass<'_, 'b, DB>) -> QueryResult<()> {
        let Converted(bind) = self.value;
        let is_bytes =
            matches!(bind.value, Value::Blob(_)) || mysql_other::spelled_bytes(bind).is_some();
        let ty = match self.places {
            Some(places) => format!("DECIMAL({MOST_DIGITS}, {places})"),
            None if is_bytes => "BINARY".into(),
            None => return self.value.push(pass),
        };
        pass.push_sql("CAST(");
        self.value.push(pass)?;
        pass.push_sql(&format!(" AS {ty})"));
        Ok(())
    }
}
