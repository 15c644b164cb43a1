//! Pages that start after a row rather than at an offset.

use rowfold_core::bail;
use rowfold_core::collapse::Objects;
use rowfold_core::compile::{self, Take, Target};
use rowfold_core::model::Query;
use rowfold_core::plan::Seek;
use rowfold_core::token::{self, Side};

use super::loader::Loader;
use super::planning::planned;
use super::untyped::{Load, Taken};
use crate::database::{Handle, block_on};
use crate::{Executor, Result};

/// One page of [`keyset`](Loader::keyset) paging.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let page = Customer::resultset().order_by(Customer::NAME).rows(2).keyset(&db, None)?;
/// assert_eq!((page.rows.len(), page.previous.is_some(), page.next.is_some()), (2, false, true));
/// # Ok::<(), rowfold::Error>(())
/// ```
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
    /// The first page, or the one that a token of an earlier page names. `rows` sets the size, by
    /// default 10.
    ///
    /// A page costs the same however deep it lies, and rows that come or go before it do not shift
    /// it. A token is safe in a URL, and holds the values of the order in the clear.
    pub fn keyset(&self, db: impl Executor, token: Option<&str>) -> Result<KeysetPage<T>> {
        block_on(self.load.keyset(&mut db.handle()?, token))?.typed()
    }
}

/// A page whose results have no type yet.
pub(crate) struct Page {
    /// The nearest to the token's row first.
    objects: Objects,
    is_backward: bool,
    /// The token that goes on in the same direction.
    onward: Option<String>,
    back: Option<String>,
}

impl Page {
    pub fn typed<T: 'static>(self) -> Result<KeysetPage<T>> {
        let mut rows = self.objects.into_vec()?;
        if !self.is_backward {
            return Ok(KeysetPage {
                rows,
                next: self.onward,
                previous: self.back,
            });
        }
        rows.reverse();
        Ok(KeysetPage {
            rows,
            next: self.back,
            previous: self.onward,
        })
    }
}

impl Load {
    pub async fn keyset(&self, handle: &mut Handle<'_>, token: Option<&str>) -> Result<Page> {
        let mut seek = match token {
            Some(token) => token::decode(token)?,
            None => Seek::default(),
        };
        let streaming = |target: &Target| compile::streaming(&self.query, self.reading(), target);
        let ((_, limit), _) = planned(handle, &streaming).await?;
        if limit.offset > 0 {
            bail!(
                InvalidQuery,
                "`keyset` contradicts `offset` and `page`\nhelp: give only `rows`"
            );
        }

        let size = limit.rows.unwrap_or(Query::PAGE_ROWS);
        let (page, plan) = loop {
            let Taken {
                loaded: page, plan, ..
            } = self.take(handle, &Take::Keyset(size, seek.clone())).await?;
            // A column that is declared as text has turned out to be an enum, whose order the next
            // page must follow.
            let is_new =
                |term: &&usize| !seek.labels.contains(term) && !has_passed_a_value(&seek, **term);
            let Some(term) = page.labels.iter().find(is_new) else {
                break (page, plan);
            };
            seek.labels.push(*term);
        };
        let mut onward = None;
        let mut back = None;
        if let Some(ends) = &page.ends {
            let (onward_side, back_side) = if seek.backward {
                (Side::Before, Side::After)
            } else {
                (Side::After, Side::Before)
            };
            let token_at = |row, side| token::encode(&plan.signature, &seek.labels, row, side);
            if page.has_more {
                self.check_end_of_page(handle, &seek, size, &ends.last)
                    .await?;
                onward = Some(token_at(&ends.last, onward_side));
            }
            if seek.from.is_some() {
                back = Some(token_at(&ends.first, back_side));
            }
        }
        Ok(Page {
            objects: page.objects,
            is_backward: seek.backward,
            onward,
            back,
        })
    }
}

/// Whether the page starts after a value of this term, which then has to stay in the form that it
/// had.
fn has_passed_a_value(seek: &Seek, term: usize) -> bool {
    let value = seek
        .from
        .as_ref()
        .and_then(|(position, _)| position.get(term));
    value.is_some_and(|value| !value.is_null())
}
