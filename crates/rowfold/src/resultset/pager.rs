//! The figures of a page.

use rowfold_core::compile::{self, Counted};
use rowfold_core::error;
use rowfold_core::model::Query;

use super::ResultSet;
use crate::database::{Handle, block_on};
use crate::load::planned;
use crate::{Executor, Result};

/// Where a page stands among all results.
///
/// It serializes as `total_entries`, `entries_per_page`, `current_page` and `last_page`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Pager {
    /// How many results there are on all pages.
    pub total_entries: u64,
    /// How many results a page holds.
    pub entries_per_page: u64,
    /// The page that was asked for, from 1, or the last if that lies past it.
    pub current_page: u64,
    /// The last page, which is 1 where there are no results.
    pub last_page: u64,
}

impl Pager {
    /// The positions of the page's first and last result among all, from 1, unless there are no
    /// results.
    pub fn entries(&self) -> Option<std::ops::RangeInclusive<u64>> {
        let before = self
            .current_page
            .saturating_sub(1)
            .saturating_mul(self.entries_per_page);
        if before >= self.total_entries {
            return None;
        }
        let page_end = before.saturating_add(self.entries_per_page);
        Some(before + 1..=page_end.min(self.total_entries))
    }

    /// The page after this one, if there is one.
    pub fn next_page(&self) -> Option<u64> {
        (self.current_page < self.last_page).then(|| self.current_page + 1)
    }

    /// The page before this one, if there is one.
    pub fn previous_page(&self) -> Option<u64> {
        (self.current_page > 1).then(|| self.current_page - 1)
    }
}

impl<S> ResultSet<S> {
    /// Counts the results on all pages. The resultset must have a [`page`](Self::page).
    pub fn pager(&self, db: impl Executor) -> Result<Pager> {
        block_on(self.clone().records().count_pages(&mut db.handle()?))
    }
}

impl ResultSet {
    pub(crate) async fn count_pages(&self, handle: &mut Handle<'_>) -> Result<Pager> {
        let (outline, _) = planned(handle, &|target| compile::outline(&self.query, target)).await?;
        let page = outline.page.ok_or_else(|| {
            error!(
                InvalidQuery,
                "`pager` needs a resultset with a `page`; give it one"
            )
        })?;
        let total_entries = self
            .loader()
            .load
            .count(handle, Counted::WithoutLimit)
            .await?;
        let entries_per_page = outline.limit.rows.unwrap_or(Query::PAGE_ROWS);
        let last_page = total_entries.div_ceil(entries_per_page).max(1);
        Ok(Pager {
            total_entries,
            entries_per_page,
            current_page: page.min(last_page),
            last_page,
        })
    }
}
