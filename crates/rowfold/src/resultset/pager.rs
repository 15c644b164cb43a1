//! The figures of a page.

use rowfold_core::bail;
use rowfold_core::compile::{self, Counted};
use rowfold_core::model::{Limit, Query};

use super::ResultSet;
use crate::database::{Handle, block_on};
use crate::load::planned;
use crate::{Entity, Executor, Loader, Result, Row};

/// Where a page stands among all results.
///
/// It serializes as `total_entries`, `entries_per_page`, `current_page` and `last_page`.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let pager = Customer::resultset().rows(2).page(1).pager(&db)?;
/// assert_eq!((pager.total_entries, pager.last_page), (3, 2));
/// assert_eq!((pager.previous_page(), pager.next_page()), (None, Some(2)));
/// # Ok::<(), rowfold::Error>(())
/// ```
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
    /// How many results stand before this page, where an offset says so.
    #[serde(skip)]
    offset: Option<u64>,
}

impl Pager {
    /// The positions of the page's first and last result among all, from 1, unless there are no
    /// results.
    pub fn entries(&self) -> Option<std::ops::RangeInclusive<u64>> {
        let earlier_pages = self.current_page.saturating_sub(1);
        let before = self
            .offset
            .unwrap_or(earlier_pages.saturating_mul(self.entries_per_page));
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
    /// Counts the results on all pages. The resultset must have a [`page`](Self::page), or else `rows`
    /// and an [`offset`](Self::offset). Its page is then the one on which its first result stands.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let pager = Customer::resultset().rows(2).page(2).pager(&db)?;
    /// assert_eq!(pager.entries(), Some(3..=3));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn pager(&self, db: impl Executor) -> Result<Pager> {
        block_on(self.clone().records().count_pages(&mut db.handle()?))
    }
}

impl<S: Entity> ResultSet<S> {
    /// The rows of a page together with its [`pager`](Self::pager). On a server the two take one
    /// round trip, and they always see the same state of the database.
    ///
    /// ```
    /// # let db = rowfold::Database::connect(":memory:")?;
    /// # db.execute_raw_script("CREATE TABLE pet (id INTEGER PRIMARY KEY); INSERT INTO pet VALUES (1), (2), (3)")?;
    /// let (pets, pager) = rowfold::table("pet").rows(2).page(2).all_with_pager(&db)?;
    /// assert_eq!((pets.len(), pager.total_entries), (1, 3));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn all_with_pager(&self, db: impl Executor) -> Result<(Vec<Row<S>>, Pager)> {
        self.loader().all_with_pager(db)
    }
}

impl<T: 'static> Loader<T> {
    /// The results of a page together with its pager, as
    /// [`ResultSet::all_with_pager`] gives them.
    ///
    /// ```
    /// # let db = rowfold::Database::connect(":memory:")?;
    /// # db.execute_raw_script("CREATE TABLE pet (id INTEGER PRIMARY KEY); INSERT INTO pet VALUES (1), (2), (3)")?;
    /// #[derive(rowfold::Source, Clone)]
    /// struct Pet {
    ///     #[column(primary_key)]
    ///     id: i64,
    /// }
    ///
    /// let page = Pet::resultset().rows(2).page(1);
    /// let (pets, pager) = page.shape::<Pet>().all_with_pager(&db)?;
    /// assert_eq!((pets[1].id, pager.last_page), (2, 2));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn all_with_pager(&self, db: impl Executor) -> Result<(Vec<T>, Pager)> {
        block_on(self.page_with_pager(&mut db.handle()?))
    }

    pub(crate) async fn page_with_pager(&self, handle: &mut Handle<'_>) -> Result<(Vec<T>, Pager)> {
        let page = Page::of(handle, &self.load.query).await?;
        let (objects, total) = self.load.all_with_total(handle).await?;
        Ok((objects.into_vec()?, page.among(total)))
    }
}

impl ResultSet {
    pub(crate) async fn count_pages(&self, handle: &mut Handle<'_>) -> Result<Pager> {
        let page = Page::of(handle, &self.query).await?;
        let load = self.loader().load;
        let total = load.count(handle, Counted::WithoutLimit).await?;
        Ok(page.among(total))
    }
}

/// The page that a query asks for.
struct Page {
    number: u64,
    size: u64,
    offset: Option<u64>,
}

impl Page {
    async fn of(handle: &mut Handle<'_>, query: &Query) -> Result<Self> {
        let (outline, _) = planned(handle, &|target| compile::outline(query, target)).await?;
        let Limit { offset, rows } = outline.limit;
        let size = rows.unwrap_or(Query::PAGE_ROWS);
        if let Some(number) = outline.page {
            return Ok(Self {
                number,
                size,
                offset: None,
            });
        }
        if rows.is_none() || (offset == 0 && query.offset.is_none()) {
            bail!(
                InvalidQuery,
                "`pager` needs a resultset with a `page`, or with `rows` and an `offset`\n\
                 help: give it one"
            );
        }
        Ok(Self {
            number: (offset / size).saturating_add(1),
            size,
            offset: Some(offset),
        })
    }

    fn among(&self, total_entries: u64) -> Pager {
        let last_page = total_entries.div_ceil(self.size).max(1);
        Pager {
            total_entries,
            entries_per_page: self.size,
            current_page: self.number.min(last_page),
            last_page,
            offset: self.offset,
        }
    }
}
