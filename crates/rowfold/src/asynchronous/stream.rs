//! The results of a load, awaited one by one.

use std::ops::ControlFlow;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::errand::{Manner, Pending};
use super::executor::{AsyncExecutor, Reached};
use super::line::Need;
use super::place::{Kept, Place};
use crate::database::Handle;
use crate::load::{Load, Parts};
use crate::{Database, Entity, Error, Loader, Result, ResultSet, Row};

/// The results of a load as a `Stream`, read in parts as they are consumed.
///
/// It starts when first polled, ends after an error, and holds its connection until it ends or is
/// dropped.
///
/// ```
/// # schema_examples::docs::run(async {
/// # schema_examples::doc_shop!(db);
/// let mut customers = Customer::resultset().iter_async(&db);
/// let mut names = vec![];
/// while let Some(customer) = customers.next().await {
///     names.push(customer?.name.clone());
/// }
/// assert_eq!(names, ["Ana", "Ben", "Cho"]);
/// # Ok(()) })
/// ```
#[must_use = "a stream does nothing until it is polled"]
pub struct AsyncIter<'a, T> {
    part: std::vec::IntoIter<T>,
    rest: Rest<'a, T>,
}

enum Rest<'a, T> {
    Unread(Box<Reader<'a>>),
    Reading(Pending<'a, Result<Part<'a, T>>>),
    Nothing,
}

/// Some results, and the reader of those that follow.
type Part<'a, T> = (Vec<T>, Option<Box<Reader<'a>>>);

/// A load between two parts.
struct Reader<'a> {
    reached: Reached<'a>,
    parts: Parts,
}

impl<'a> Reader<'a> {
    async fn first_part<T: Send + 'static>(
        db: impl AsyncExecutor + 'a,
        load: Load,
    ) -> Result<Part<'a, T>> {
        let mut reached = db.reach()?;
        let place = reached.place.clone();
        match reached.drive(start(place, load)).await {
            Ok((place, parts)) => {
                reached.place = place;
                Box::new(Self { reached, parts }).next_part().await
            }
            Err(error) => {
                reached.close().await;
                Err(error)
            }
        }
    }

    async fn next_part<T: Send + 'static>(self: Box<Self>) -> Result<Part<'a, T>> {
        let Self {
            mut reached,
            mut parts,
        } = *self;
        let reply = reached
            .place
            .call(Manner::PLAIN, async move |handle: &mut Handle<'_>| {
                let part = parts.read(handle).await?;
                let rest = (!part.is_last).then_some(parts);
                Ok((part.objects.into_vec()?, rest))
            });
        match reached.drive(reply).await {
            Ok((results, Some(parts))) => Ok((results, Some(Box::new(Self { reached, parts })))),
            outcome => {
                reached.close().await;
                outcome.map(|(results, _)| (results, None))
            }
        }
    }
}

/// Plans a load, and gives the place at which all its parts see one state of the database.
async fn start(place: Place, load: Load) -> Result<(Place, Parts)> {
    let planned = place.call(Manner::PLAIN, async move |handle: &mut Handle<'_>| {
        Parts::plan(load, handle).await
    });
    let parts = planned.await?;
    let Some(server) = parts.snapshot_on else {
        return Ok((place, parts));
    };
    let kept = place.keep(Need::Reads(server), in_snapshot).await?;
    Ok((Place::Kept(kept), parts))
}

async fn in_snapshot(kept: Kept) -> Result<Kept> {
    let receipt = kept.ask(Manner::PLAIN, async |held| held.begin_snapshot().await);
    receipt.outcome().await?;
    Ok(kept)
}

impl<T: Send + 'static> AsyncIter<'_, T> {
    /// The next result, for callers that use no stream combinators. If this future is dropped, no
    /// result is lost.
    pub async fn next(&mut self) -> Option<Result<T>> {
        std::future::poll_fn(|context| self.poll_result(context)).await
    }

    /// Stops early, and waits until a connection of the application's has left its snapshot.
    /// Dropping the stream does the same without an await.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mut customers = Customer::resultset().iter_async(&db);
    /// assert!(customers.next().await.is_some());
    /// customers.close().await;
    /// # Ok(()) })
    /// ```
    pub async fn close(self) {
        let reader = match self.rest {
            Rest::Unread(reader) => Some(reader),
            Rest::Reading(part) => part.await.ok().and_then(|(_, reader)| reader),
            Rest::Nothing => None,
        };
        if let Some(reader) = reader {
            reader.reached.close().await;
        }
    }

    fn poll_result(&mut self, context: &mut Context<'_>) -> Poll<Option<Result<T>>> {
        loop {
            if let Some(result) = self.part.next() {
                return Poll::Ready(Some(Ok(result)));
            }
            // The last part's memory is freed before the next is read.
            self.part = Vec::new().into_iter();
            self.rest = match std::mem::replace(&mut self.rest, Rest::Nothing) {
                Rest::Unread(reader) => Rest::Reading(Box::pin(reader.next_part())),
                other => other,
            };
            let Rest::Reading(part) = &mut self.rest else {
                return Poll::Ready(None);
            };
            let outcome = ready!(part.as_mut().poll(context));
            self.rest = Rest::Nothing;
            let (results, reader) = outcome?;
            self.part = results.into_iter();
            self.rest = reader.map_or(Rest::Nothing, Rest::Unread);
        }
    }

    async fn until_break<E: From<Error>>(
        mut self,
        mut each: impl FnMut(T) -> Result<ControlFlow<()>, E>,
    ) -> Result<(), E> {
        let mut outcome = Ok(ControlFlow::Continue(()));
        while matches!(outcome, Ok(ControlFlow::Continue(()))) {
            let Some(result) = self.next().await else {
                break;
            };
            outcome = each(result?);
        }
        self.close().await;
        outcome.map(drop)
    }
}

/// No result is ever pinned.
impl<T> Unpin for AsyncIter<'_, T> {}

impl<T: Send + 'static> futures_core::Stream for AsyncIter<'_, T> {
    type Item = Result<T>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Result<T>>> {
        self.get_mut().poll_result(context)
    }
}

impl<T> std::fmt::Debug for AsyncIter<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("AsyncIter").finish_non_exhaustive()
    }
}

impl<T: Send + 'static> Loader<T> {
    /// [`iter`](Self::iter) as a `Stream`.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mut names = Tag::resultset().get_column(Tag::NAME).iter_async(&db);
    /// assert_eq!(names.next().await.transpose()?.as_deref(), Some("gift"));
    /// # Ok(()) })
    /// ```
    pub fn iter_async<'a>(&self, db: impl AsyncExecutor + 'a) -> AsyncIter<'a, T> {
        AsyncIter {
            part: Vec::new().into_iter(),
            rest: Rest::Reading(Box::pin(Reader::first_part(db, self.load.clone()))),
        }
    }

    /// [`for_each`](Self::for_each), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mut total = 0;
    /// let quantities = Sale::resultset().get_column(Sale::QUANTITY);
    /// quantities.for_each_async(&db, |quantity| {
    ///     total += quantity;
    ///     Ok::<_, rowfold::Error>(std::ops::ControlFlow::Continue(()))
    /// }).await?;
    /// assert_eq!(total, 7);
    /// # Ok(()) })
    /// ```
    pub async fn for_each_async<E: From<Error>>(
        &self,
        db: impl AsyncExecutor,
        each: impl FnMut(T) -> Result<ControlFlow<()>, E>,
    ) -> Result<(), E> {
        self.iter_async(db).until_break(each).await
    }

    /// [`iter_async`](Self::iter_async) on a pool, as a stream that borrows nothing.
    pub fn stream(&self, db: &Database) -> Stream<T> {
        Stream(Box::pin(self.iter_async(db.clone())))
    }
}

impl<S: Entity> ResultSet<S> {
    /// [`iter`](Self::iter) as a `Stream`.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mut tags = Tag::resultset().iter_async(&db);
    /// assert_eq!(tags.next().await.unwrap()?.name, "gift");
    /// # Ok(()) })
    /// ```
    pub fn iter_async<'a>(&self, db: impl AsyncExecutor + 'a) -> AsyncIter<'a, Row<S>> {
        match self.get_cache() {
            Some(rows) => AsyncIter {
                part: rows.into_iter(),
                rest: Rest::Nothing,
            },
            None => self.loader().iter_async(db),
        }
    }

    /// [`for_each`](Self::for_each), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mut first = String::new();
    /// Tag::resultset().for_each_async(&db, |tag| {
    ///     first = tag.name.clone();
    ///     Ok::<_, rowfold::Error>(std::ops::ControlFlow::Break(()))
    /// }).await?;
    /// assert_eq!(first, "gift");
    /// # Ok(()) })
    /// ```
    pub async fn for_each_async<E: From<Error>>(
        &self,
        db: impl AsyncExecutor,
        each: impl FnMut(Row<S>) -> Result<ControlFlow<()>, E>,
    ) -> Result<(), E> {
        self.iter_async(db).until_break(each).await
    }

    /// [`iter_async`](Self::iter_async) on a pool, as a stream that borrows nothing.
    pub fn stream(&self, db: &Database) -> Stream<Row<S>> {
        self.loader().stream(db)
    }
}

/// An [`AsyncIter`] that borrows nothing. It starts when first polled, and dropping it ends the
/// load.
///
/// ```
/// # schema_examples::docs::run(async {
/// # schema_examples::doc_shop!(db);
/// let mut tags = Tag::resultset().stream(&db);
/// assert_eq!(tags.next().await.unwrap()?.name, "gift");
/// # Ok(()) })
/// ```
#[must_use = "a stream does nothing until it is polled"]
pub struct Stream<T>(Pin<Box<dyn futures_core::Stream<Item = Result<T>> + Send>>);

impl<T> Stream<T> {
    /// The next result, for callers that use no stream combinators.
    pub async fn next(&mut self) -> Option<Result<T>> {
        std::future::poll_fn(|context| self.0.as_mut().poll_next(context)).await
    }
}

impl<T> futures_core::Stream for Stream<T> {
    type Item = Result<T>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Result<T>>> {
        self.0.as_mut().poll_next(context)
    }
}

impl<T> std::fmt::Debug for Stream<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stream").finish_non_exhaustive()
    }
}
