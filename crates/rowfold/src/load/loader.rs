//! A query together with the type that its results are read as.

use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::sync::Arc;

use rowfold_core::compile::Counted;
use rowfold_core::error;
use rowfold_core::model::Query;

use super::run::MakeSink;
use super::stream::Iter;
use super::untyped::{Load, Reads};
use crate::database::block_on;
use crate::{Entity, Error, Executor, Result, Row};

/// A resultset with the type `T` that each result is read as. It has the final calls that read, and
/// no others.
///
/// [`ResultSet::shape`](crate::ResultSet::shape) and
/// [`ResultSet::tuples`](crate::ResultSet::tuples) make one, and a resultset's own `all`, `first`
/// and so on are those of a `Loader<Row<S>>`.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let tags = Tag::resultset().order_by(Tag::NAME).shape::<Tag>();
/// assert_eq!(tags.count(&db)?, 2);
/// assert_eq!(tags.first(&db)?.unwrap().name, "gift");
/// # Ok::<(), rowfold::Error>(())
/// ```
#[must_use = "nothing is loaded until a final call such as `all`"]
pub struct Loader<T> {
    pub(crate) load: Load,
    result: PhantomData<fn() -> T>,
}

impl<S: Entity> Loader<Row<S>> {
    pub(crate) fn of_rows(mut query: Arc<Query>) -> Self {
        let projection = S::projection();
        if projection.is_some() && query.has_selection() {
            let advice = "load a shape, `tuples` or `records`";
            Arc::make_mut(&mut query).fail(error!(
                InvalidQuery,
                "a struct needs all its columns, and `select` picks some\nhelp: {advice}"
            ));
        }
        Self::new(
            query,
            projection.map_or(Reads::Selection, Reads::Shape),
            S::row_sink,
        )
    }
}

impl<T> Loader<T> {
    pub(crate) fn new(query: Arc<Query>, reads: Reads, sink: MakeSink) -> Self {
        let load = Load {
            query,
            reads,
            sink,
            most_rows: None,
        };
        Self {
            load,
            result: PhantomData,
        }
    }

    /// The same loader under a policy's cap, if there is one.
    pub(crate) fn capped(mut self, most_rows: Option<u64>) -> Self {
        self.load.most_rows = most_rows;
        self
    }
}

impl<T: 'static> Loader<T> {
    /// All results.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let tags: Vec<Tag> = Tag::resultset().shape().all(&db)?;
    /// assert_eq!(tags.len(), 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn all(&self, db: impl Executor) -> Result<Vec<T>> {
        block_on(self.load.all(&mut db.handle()?))?.into_vec()
    }

    /// The first result.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let cheapest = Product::resultset().order_by(Product::PRICE).get_column(Product::NAME);
    /// assert_eq!(cheapest.first(&db)?.unwrap(), "Mug");
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn first(&self, db: impl Executor) -> Result<Option<T>> {
        block_on(self.load.first(&mut db.handle()?))?.into_first()
    }

    /// The only result. Several are an error.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let city = Customer::resultset().search(Customer::NAME.eq("Cho")).get_column(Customer::CITY);
    /// assert_eq!(city.single(&db)?, Some(None));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `TooManyRows` if there is more than one result.
    pub fn single(&self, db: impl Executor) -> Result<Option<T>> {
        block_on(self.load.single(&mut db.handle()?))?.into_first()
    }

    /// The length of [`all`](Self::all), without loading the results.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Sale::resultset().get_column(Sale::CUSTOMER_ID).distinct().count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn count(&self, db: impl Executor) -> Result<u64> {
        block_on(self.load.count(&mut db.handle()?, Counted::WithinLimit))
    }

    /// The results one by one, read in parts so that memory stays bounded. Without an order they
    /// come by key.
    ///
    /// On a pool or a connection, all parts read one snapshot, and the iterator holds the
    /// connection until it is dropped. Given a [`Database`](crate::Database) by value it borrows
    /// nothing. In a transaction, the transaction can be used between results.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let names = Tag::resultset().get_column(Tag::NAME);
    /// let names: Vec<String> = names.iter(&db)?.collect::<Result<_, _>>()?;
    /// assert_eq!(names, ["gift", "home"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn iter<'a>(&self, db: impl Executor + 'a) -> Result<Iter<'a, T>> {
        Iter::start(self.load.clone(), db.handle()?)
    }

    /// Calls `each` with the results of [`iter`](Self::iter), until it breaks or fails.
    #[doc(alias = "for_rows")]
    pub fn for_each<E: From<Error>>(
        &self,
        db: impl Executor,
        each: impl FnMut(T) -> Result<ControlFlow<()>, E>,
    ) -> Result<(), E> {
        self.iter(db)?.until_break(each)
    }
}

impl<T> Clone for Loader<T> {
    fn clone(&self) -> Self {
        Self {
            load: self.load.clone(),
            result: PhantomData,
        }
    }
}

impl<T> std::fmt::Debug for Loader<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Loader<{}>", std::any::type_name::<T>())
    }
}
