//! What an awaited call can run on.

use std::pin::pin;

use super::errand::{Manner, Pending};
use super::place::Place;
use crate::database::Handle;
use crate::{Database, Result};

/// Where a call whose name ends in `_async` runs:
///
/// - a [`Database`], by reference or by value;
/// - a reference to an [`AsyncTransaction`](crate::AsyncTransaction);
/// - a mutable reference to a connection of diesel-async, which may be inside the application's
///   own transaction. It may be one of deadpool's; for one of bb8 or mobc, write `&mut *connection`.
///
/// The futures of these calls are `Send`. One that is dropped stops before its next statement, and
/// rolls back what it has begun.
///
/// ```
/// # schema_examples::docs::run(async {
/// # schema_examples::doc_shop!(db);
/// use rowfold::AsyncExecutor;
///
/// async fn people_in(db: impl AsyncExecutor, city: &str) -> rowfold::Result<u64> {
///     Customer::resultset().search(Customer::CITY.eq(city)).count_async(db).await
/// }
///
/// assert_eq!(people_in(&db, "Lima").await?, 1);
/// # Ok(()) })
/// ```
#[diagnostic::on_unimplemented(
    message = "an async query cannot run on `{Self}`",
    label = "pass `&db`, an `&AsyncTransaction` or a `&mut` diesel-async connection here",
    note = "for a connection from bb8 or mobc, write `&mut *connection`"
)]
pub trait AsyncExecutor: Send {
    #[doc(hidden)]
    fn reach<'a>(self) -> Result<Reached<'a>>
    where
        Self: 'a;
}

impl AsyncExecutor for &Database {
    fn reach<'a>(self) -> Result<Reached<'a>>
    where
        Self: 'a,
    {
        self.clone().reach()
    }
}

#[diagnostic::do_not_recommend]
impl AsyncExecutor for Database {
    fn reach<'a>(self) -> Result<Reached<'a>> {
        Ok(Reached::at(Place::Pool(self)))
    }
}

/// A connection of the application's, which answers the engine only while its caller polls it.
pub(super) trait Lends: Send {
    /// Is ready once the engine has let go of the connection.
    fn poll_serve(&mut self, context: &mut std::task::Context<'_>) -> std::task::Poll<()>;
}

/// An executor, whatever its type.
pub struct Reached<'a> {
    pub(super) place: Place,
    pub(super) lent: Option<Box<dyn Lends + 'a>>,
}

impl Reached<'_> {
    pub(super) fn at(place: Place) -> Self {
        Self { place, lent: None }
    }

    /// Awaits work that sends jobs to the place.
    pub(super) async fn drive<F: Future>(&mut self, work: F) -> F::Output {
        let mut work = pin!(work);
        std::future::poll_fn(|context| {
            if let Some(lent) = &mut self.lent
                && lent.poll_serve(context).is_ready()
            {
                self.lent = None;
            }
            work.as_mut().poll(context)
        })
        .await
    }

    /// Waits until a connection of the application's is as it was lent.
    pub(super) async fn close(self) {
        if let (Place::Kept(kept), Some(mut lent)) = (self.place, self.lent) {
            kept.line.close();
            std::future::poll_fn(|context| lent.poll_serve(context)).await;
        }
    }
}

/// Runs one job.
pub(super) fn call<'a, T: Send + 'static>(
    db: impl AsyncExecutor + 'a,
    manner: Manner,
    job: impl AsyncFnOnce(&mut Handle<'_>) -> Result<T> + Send + 'static,
) -> Pending<'a, Result<T>> {
    let mut reached = match db.reach() {
        Ok(reached) => reached,
        Err(error) => return Box::pin(std::future::ready(Err(error))),
    };
    let reply = reached.place.call(manner, job);
    if reached.lent.is_none() {
        return reply;
    }
    Box::pin(async move {
        let outcome = reached.drive(reply).await;
        reached.close().await;
        outcome
    })
}

/// Runs one job that has no code of the application's in it.
pub(super) fn read<'a, T: Send + 'static>(
    db: impl AsyncExecutor + 'a,
    job: impl AsyncFnOnce(&mut Handle<'_>) -> Result<T> + Send + 'static,
) -> Pending<'a, Result<T>> {
    call(db, Manner::PLAIN, job)
}
