//! A server may sort a long value by its start alone, and compare all of it. Then the rows that
//! are greater than a long value need not be those that are sorted after it.

use rowfold_core::backend::PrefixSort;
use rowfold_core::bail;
use rowfold_core::compile::{self, Take};
use rowfold_core::model::Limit;
use rowfold_core::plan::Seek;

use super::untyped::Load;
use crate::database::{Handle, Server, Session};
use crate::{Dialect, Result, Value};

/// Whether the server may have sorted this position in an order by only a part of it.
pub(super) fn may_be_cut(dialect: Dialect, position: &[Value]) -> bool {
    let Some(sort) = &dialect.capabilities().prefix_sort else {
        return false;
    };
    position.iter().any(|value| is_long(sort, value))
}

fn is_long(sort: &PrefixSort, value: &Value) -> bool {
    match value {
        Value::Text(text) => text.len() >= sort.surely_sorted,
        Value::Blob(bytes) => bytes.len() >= sort.surely_sorted,
        _ => false,
    }
}

impl Load {
    /// Refuses a page of so many `rows` whose `last` one lies among rows that the server could not
    /// put in order.
    pub(super) async fn check_end_of_page(
        &self,
        handle: &mut Handle<'_>,
        seek: &Seek,
        rows: u64,
        last: &[Value],
    ) -> Result<()> {
        let dialect = handle.dialect()?;
        let Some(sort) = &dialect.capabilities().prefix_sort else {
            return Ok(());
        };
        if !may_be_cut(dialect, last) {
            return Ok(());
        }
        // Such rows are sorted together, so one of them would be the row before or the row after.
        for offset in rows.checked_sub(2).into_iter().chain([rows]) {
            let one_row = Limit {
                offset,
                rows: Some(1),
            };
            let found = self
                .take(handle, &Take::Chunk(one_row, Some(seek.clone())))
                .await?;
            let Some(neighbour) = found.loaded.ends else {
                continue;
            };
            for (own, other) in last.iter().zip(neighbour.first) {
                if !is_long(sort, own) {
                    continue;
                }
                let values = [own.clone(), own.clone(), other];
                let question = compile::raw(sort.sorts_as_equal, &values, dialect)?;
                let ask = async |session: &mut Session<'_>| session.values(&question).await;
                if !handle.read(Server::Any, ask).await?.is_empty() {
                    bail!(
                        LimitExceeded,
                        "the page ends among values that start alike for longer than {dialect} sorts\n\
                         help: use `page` or `iter`, or raise `{}`",
                        sort.setting
                    );
                }
            }
        }
        Ok(())
    }
}
