//! The settings that rowfold relies on, for each connection that it opens.

use crate::Result;
use crate::storage::{Opening, Wire};

/// Types that rowfold does not know are read as text, which under other settings may lose digits or
/// name a zone that the server does not read back. The order of day and month in input stays as it
/// is.
const OUTPUT_STYLES: &str =
    "SET DateStyle = ISO; SET IntervalStyle = postgres; SET extra_float_digits = 1";

pub(super) async fn apply(wire: &mut Wire<'_>, opening: &Opening) -> Result<()> {
    wire.script(OUTPUT_STYLES).await?;
    if let Some(timeout) = opening.statement_timeout {
        let millis = timeout.as_millis().clamp(1, i32::MAX as u128);
        wire.script(&format!("SET statement_timeout = {millis}"))
            .await?;
    }
    if opening.read_only {
        wire.script("SET default_transaction_read_only = on")
            .await?;
    }
    Ok(())
}
