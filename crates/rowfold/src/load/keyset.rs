//! Pages that start after a row rather than at an offset.

use rowfold_core::compile::{self, Take};
use rowfold_core::model::Query;
use rowfold_core::plan::Seek;
use rowfold_core::{bail, token};

use super::{Loader, planned};
use crate::{Executor, Result};

/// One page of [`keyset`](Loader::keyset) paging.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct KeysetPage<T> {
    /// The results, in the resultset's order.
    pub rows: Vec<T>,
    /// The token of the page after this one, if there is one.
    pub next: Option<String>,
    /// The token of the page before this one, if there is one.
    pub previous: Option<String>,
}

impl<T: 'static> Loader<T> {
    /// The first page, or the one that a token of an earlier page names. `rows` sets the size, by default 10.
    ///
    /// A page costs the same however deep it lies, and rows that come or go before it do not shift it. A token is safe
    /// in a URL, and holds the values of the order in the clear.
    pub fn keyset(&self, db: impl Executor, token: Option<&str>) -> Result<KeysetPage<T>> {
        let (mut handle, mut seek) = (
            db.handle()?,
            token.map_or(Ok(Seek::default()), token::decode)?,
        );
        let ((_, limit), _) = planned(&mut handle, |target| {
            compile::streaming(&self.query, self.reading(), target)
        })?;
        if limit.offset > 0 {
            bail!(
                InvalidQuery,
                "`keyset` contradicts `offset` and `page`; give only `rows`"
            );
        }
        let (is_backward, has_start) = (seek.backward, seek.from.is_some());
        let size = limit.rows.unwrap_or(Query::PAGE_ROWS);
        let (page, plan) = loop {
            let (page, plan) = self.take(&mut handle, &Take::Keyset(size, seek.clone()))?;
            // A column that is declared as text has turned out to be an enum, whose order the next page must follow.
            let is_new =
                |term: &&usize| !seek.labels.contains(term) && !has_passed_a_value(&seek, **term);
            let Some(term) = page.labels.iter().find(is_new) else {
                break (page, plan);
            };
            seek.labels.push(*term);
        };
        let (nearest, farthest) = page.ends.map(|ends| (ends.first, ends.last)).unzip();
        if let Some(last) = farthest.as_ref().filter(|_| page.has_more) {
            self.check_end_of_page(&mut handle, &seek, size, last)?;
        }
        let onward = farthest
            .filter(|_| page.has_more)
            .map(|row| token::encode(&plan.signature, &seek.labels, &row, is_backward));
        let back = nearest
            .filter(|_| has_start)
            .map(|row| token::encode(&plan.signature, &seek.labels, &row, !is_backward));
        let mut rows = page.objects.into_vec()?;
        if is_backward {
            rows.reverse();
        }
        let (next, previous) = if is_backward {
            (back, onward)
        } else {
            (onward, back)
        };
        Ok(KeysetPage {
            rows,
            next,
            previous,
        })
    }
}

/// Whether the page starts after a value of this term, which then has to stay in the form that it had.
fn has_passed_a_value(seek: &Seek, term: usize) -> bool {
    let value = seek
        .from
        .as_ref()
        .and_then(|(position, _)| position.get(term));
    value.is_some_and(|value| !value.is_null())
}
