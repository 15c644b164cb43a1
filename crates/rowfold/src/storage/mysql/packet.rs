//! The limit on the size of one statement. The server answers a larger one by closing the connection.

use rowfold_core::bail;
use rowfold_core::sql::Sql;

use crate::storage::Wire;
use crate::{Result, Value};

/// A smaller statement is sent without asking for a limit that is not known. The default limits are
/// far higher.
const SURELY_SMALL: usize = 1 << 20;

/// The command, the statement's number, flags and a count.
const HEADER: usize = 10;
/// The bytes that name a value's type.
const TYPE: usize = 2;

/// The fewest bytes that the statement's larger packet takes: the text and the values go separately.
fn least_size(sql: &Sql) -> usize {
    let values: usize = sql
        .typed_binds()
        .iter()
        .map(|bind| TYPE + least_value_size(&bind.value))
        .sum();
    sql.text().len().max(HEADER + values)
}

fn least_value_size(value: &Value) -> usize {
    let with_length = |length: usize| length + if length > 250 { 3 } else { 1 };
    match value {
        Value::Null => 0,
        Value::Bool(_) | Value::Decimal(_) | Value::Time(_) => 1,
        Value::Float(_) | Value::Date(_) | Value::Timestamp(_) | Value::TimestampTz(_) => 4,
        Value::Int(_) => 8,
        Value::Text(text) => with_length(text.len()),
        Value::Blob(bytes) => with_length(bytes.len()),
        other => with_length(other.to_string().len()),
    }
}

pub async fn limit(wire: &mut Wire<'_>) -> Result<Option<usize>> {
    let question = Sql::plain("SELECT CAST(@@max_allowed_packet AS SIGNED)");
    let limit = wire.first_value(&question).await?;
    Ok(limit.as_i64().and_then(|limit| limit.try_into().ok()))
}

pub async fn check(wire: &mut Wire<'_>, sql: &Sql, mut known: Option<usize>) -> Result<()> {
    let size = least_size(sql);
    if known.is_none() && size >= SURELY_SMALL {
        known = Box::pin(limit(wire)).await?;
    }
    let limit = known.unwrap_or(usize::MAX);
    if size >= limit {
        bail!(
            LimitExceeded,
            "the statement takes {size} bytes, and the server's `max_allowed_packet` is {limit}\n\
             help: raise it, or send less"
        );
    }
    Ok(())
}
