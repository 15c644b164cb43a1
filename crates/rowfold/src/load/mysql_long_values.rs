//! MySQL and MariaDB sort a long value by its start alone, and compare all of it. So the rows that are greater than a
//! long value need not be those that are sorted after it.

use rowfold_core::bail;
use rowfold_core::compile::{self, Take};
use rowfold_core::model::Limit;
use rowfold_core::plan::Seek;

use super::Loader;
use crate::database::Handle;
use crate::{Dialect, Result, Value};

/// At the default `max_sort_length`, a value of fewer bytes is sorted as a whole in every character set.
const SURELY_SORTED: usize = 256;

/// Takes a value, and then it and another. A character counts as four bytes.
const SORT_AS_EQUAL: &str = "SELECT 1 FROM DUAL WHERE CHAR_LENGTH(?) >= @@max_sort_length DIV 4 \
    AND LEFT(?, @@max_sort_length DIV 4) = LEFT(?, @@max_sort_length DIV 4)";

/// Whether the server may have sorted this position in an order by only a part of it.
pub(super) fn may_be_cut(dialect: Dialect, position: &[Value]) -> bool {
    matches!(dialect, Dialect::Mysql | Dialect::MariaDb) && position.iter().any(is_long)
}

fn is_long(value: &Value) -> bool {
    match value {
        Value::Text(text) => text.len() >= SURELY_SORTED,
        Value::Blob(bytes) => bytes.len() >= SURELY_SORTED,
        _ => false,
    }
}

impl<T: 'static> Loader<T> {
    /// Refuses a page of so many `rows` whose `last` one lies among rows that the server could not put in order.
    pub(super) fn check_end_of_page(
        &self,
        handle: &mut Handle<'_>,
        seek: &Seek,
        rows: u64,
        last: &[Value],
    ) -> Result<()> {
        let dialect = handle.peek(|dialect, _| dialect)?;
        if !may_be_cut(dialect, last) {
            return Ok(());
        }
        // Such rows are sorted together, so one of them would be the row before or the row after.
        for offset in rows.checked_sub(2).into_iter().chain([rows]) {
            let take = Take::Chunk(
                Limit {
                    offset,
                    rows: Some(1),
                },
                Some(seek.clone()),
            );
            let (found, _) = self.take(handle, &take)?;
            let Some(ends) = found.ends else {
                continue;
            };
            for (own, other) in last.iter().zip(ends.first).filter(|(own, _)| is_long(own)) {
                let question =
                    compile::raw(SORT_AS_EQUAL, &[own.clone(), own.clone(), other], dialect)?;
                if !handle
                    .read(false, |session| session.values(&question))?
                    .is_empty()
                {
                    bail!(
                        LimitExceeded,
                        "the page ends among values that start alike for longer than {dialect} sorts; \
                         use `page` or `iter`, or raise `max_sort_length`"
                    );
                }
            }
        }
        Ok(())
    }
}
