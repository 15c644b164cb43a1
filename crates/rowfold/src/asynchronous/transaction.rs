//! A transaction that stays open across awaits.

use std::sync::{Arc, Mutex, PoisonError};

use super::errand::{Manner, Receipt};
use super::executor::{AsyncExecutor, Reached};
use super::held::LevelId;
use super::line::Need;
use super::place::{Kept, Place};
use crate::database::{Failure, Setback, Work};
use crate::waiting::pause_before;
use crate::{Database, Error, Executed, Result, Transaction, TransactionOptions};

/// An open transaction, or a savepoint within one, for the calls whose names end in `_async`.
/// Dropping it rolls it back.
///
/// Calls that are awaited at the same time run one after another.
///
/// ```
/// # schema_examples::docs::run(async {
/// # schema_examples::doc_shop!(db);
/// let tx = db.begin_async(rowfold::TransactionOptions::new()).await?;
/// Tag::values().name("sale").insert_async(&tx).await?;
/// assert_eq!(Tag::resultset().count_async(&tx).await?, 3);
/// drop(tx);
/// assert_eq!(Tag::resultset().count_async(&db).await?, 2);
/// # Ok(()) })
/// ```
#[must_use = "a transaction that is dropped rolls back; call `commit`"]
pub struct AsyncTransaction {
    kept: Kept,
    id: LevelId,
}

impl AsyncTransaction {
    async fn open(place: &Place, options: TransactionOptions) -> Result<Self> {
        let begin = |kept| Self::open_on(kept, options);
        place.keep(Need::Transaction(options.mode), begin).await
    }

    async fn open_on(mut kept: Kept, options: TransactionOptions) -> Result<Self> {
        let id = LevelId::new();
        let outer = kept.level.replace(id);
        // It is made first, so that it rolls back if this future is dropped.
        let transaction = Self { kept, id };
        let begun = transaction.kept.ask(Manner::PLAIN, async move |held| {
            held.begin(outer, id, options).await
        });
        begun.outcome().await?;
        Ok(transaction)
    }

    /// Runs a closure of blocking calls within the transaction, on a blocking thread.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let tx = db.begin_async(rowfold::TransactionOptions::new()).await?;
    /// let tags = tx.run(|tx| Tag::resultset().count(tx)).await?;
    /// assert_eq!(tags, 2);
    /// # Ok(()) })
    /// ```
    pub async fn run<T, E>(
        &self,
        work: impl FnOnce(&Transaction<'_>) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<Error> + Send + 'static,
    {
        let id = self.id;
        let receipt = self
            .kept
            .ask(Manner::TO_THE_END, async move |held| held.lend(id, work));
        receipt.outcome_without_panic().await?
    }

    /// Makes the changes permanent, or part of the enclosing transaction.
    ///
    /// Once this future has been polled, dropping it does not stop the commit.
    pub async fn commit(self) -> Result<()> {
        let id = self.id;
        let receipt = self.kept.ask(Manner::ENDING, async move |held| {
            held.take(id)?.keep().await
        });
        receipt.outcome().await
    }

    /// Undoes the changes.
    pub async fn rollback(self) -> Result<()> {
        let id = self.id;
        let receipt = self.kept.ask(Manner::ENDING, async move |held| {
            held.take(id)?.undo().await
        });
        receipt.outcome().await
    }

    /// Runs `work` in a savepoint, so that its failure leaves this transaction usable.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let tx = db.begin_async(rowfold::TransactionOptions::new()).await?;
    /// let duplicate = tx.transaction_async(async |tx| Tag::values().name("gift").insert_async(tx).await);
    /// assert!(duplicate.await.is_err());
    /// tx.commit().await?;
    /// # Ok(()) })
    /// ```
    pub async fn transaction_async<T, E: From<Error>>(
        &self,
        work: impl AsyncFnOnce(&AsyncTransaction) -> Result<T, E>,
    ) -> Result<T, E> {
        let place = Place::Kept(self.kept.clone());
        let transaction = Self::open(&place, TransactionOptions::new()).await?;
        let outcome = work(&transaction).await;
        transaction
            .conclude(outcome)
            .await
            .map_err(Failure::into_error)
    }

    async fn conclude<T, E: From<Error>>(self, outcome: Result<T, E>) -> Result<T, Failure<E>> {
        let setback = self.end_after(Work::of(&outcome)).outcome().await;
        let setback = setback.unwrap_or_else(|error| Setback {
            error: Some(error),
            is_repeatable: false,
        });
        Failure::of(outcome, setback)
    }

    fn end_after(&self, work: Work) -> Receipt<Setback> {
        let id = self.id;
        self.kept.ask(Manner::ENDING, async move |held| {
            Ok(held.take(id)?.end_after(work).await)
        })
    }
}

impl Drop for AsyncTransaction {
    fn drop(&mut self) {
        let id = self.id;
        self.kept.ask(Manner::ENDING, async move |held| {
            held.discard(id).await;
            Ok(())
        });
    }
}

#[diagnostic::do_not_recommend]
impl AsyncExecutor for &AsyncTransaction {
    fn reach<'a>(self) -> Result<Reached<'a>>
    where
        Self: 'a,
    {
        Ok(Reached::at(Place::Kept(self.kept.clone())))
    }
}

impl std::fmt::Debug for AsyncTransaction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("AsyncTransaction").finish_non_exhaustive()
    }
}

impl Database {
    /// Begins a transaction that can be held across awaits: see [`AsyncTransaction`].
    pub async fn begin_async(&self, options: TransactionOptions) -> Result<AsyncTransaction> {
        AsyncTransaction::open(&Place::Pool(self.clone()), options).await
    }

    /// Runs `work` in a transaction. It commits if `work` returns `Ok`, and rolls back on an error,
    /// on a panic, and if the future is dropped.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// db.transaction_async(async |tx| {
    ///     let dee = Customer::values().name("Dee").insert_async(tx).await?;
    ///     dee.copy_async(tx, Customer::values().name("Eve")).await
    /// })
    /// .await?;
    /// assert_eq!(Customer::resultset().count_async(&db).await?, 5);
    /// # Ok(()) })
    /// ```
    pub async fn transaction_async<T, E: From<Error>>(
        &self,
        work: impl AsyncFnOnce(&AsyncTransaction) -> Result<T, E>,
    ) -> Result<T, E> {
        let transaction = self.begin_async(TransactionOptions::new()).await?;
        let outcome = work(&transaction).await;
        transaction
            .conclude(outcome)
            .await
            .map_err(Failure::into_error)
    }

    /// [`dry_run`](Self::dry_run), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let statements = db.dry_run_async(async |tx| Sale::resultset().delete_async(tx).await).await?;
    /// assert_eq!(statements[0].rows(), 3);
    /// assert_eq!(Sale::resultset().count_async(&db).await?, 3);
    /// # Ok(()) })
    /// ```
    pub async fn dry_run_async<T, E: From<Error>>(
        &self,
        work: impl AsyncFnOnce(&AsyncTransaction) -> Result<T, E>,
    ) -> Result<Vec<Executed>, E> {
        let log = Arc::new(Mutex::new(vec![]));
        let mut transaction = self.begin_async(TransactionOptions::new()).await?;
        transaction.kept.log = Some(log.clone());
        work(&transaction).await?;
        transaction.rollback().await?;
        let mut statements = log.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(std::mem::take(&mut *statements))
    }
}

impl TransactionOptions {
    /// [`run`](Self::run), awaited. Within a transaction, rowfold's or diesel-async's, it uses a
    /// savepoint.
    ///
    /// Each try gets its own clone of `work`.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// use rowfold::{Isolation, TransactionOptions};
    ///
    /// let careful = TransactionOptions::new().isolation(Isolation::Serializable).retries(5);
    /// let bonus = Customer::values().points(Customer::POINTS + 1);
    /// let changed = careful.run_async(&db, async |tx| {
    ///     Customer::resultset().update_async(tx, bonus).await
    /// });
    /// assert_eq!(changed.await?, 3);
    /// # Ok(()) })
    /// ```
    pub async fn run_async<T, E: From<Error>>(
        self,
        db: impl AsyncExecutor,
        work: impl AsyncFnOnce(&AsyncTransaction) -> Result<T, E> + Clone,
    ) -> Result<T, E> {
        let mut reached = db.reach()?;
        let place = reached.place.clone();
        let outcome = reached.drive(self.run_with_retries(place, work)).await;
        reached.close().await;
        outcome
    }

    /// A lending `AsyncFnMut` would keep the compiler from seeing that the future is `Send`.
    async fn run_with_retries<T, E: From<Error>>(
        self,
        place: Place,
        work: impl AsyncFnOnce(&AsyncTransaction) -> Result<T, E> + Clone,
    ) -> Result<T, E> {
        let mut retry = 0;
        loop {
            match self.try_once(&place, work.clone()).await {
                Err(Failure::Repeatable(_)) if retry < self.retries => retry += 1,
                outcome => return outcome.map_err(Failure::into_error),
            }
            tokio::time::sleep(pause_before(retry)).await;
        }
    }

    async fn try_once<T, E: From<Error>>(
        self,
        place: &Place,
        work: impl AsyncFnOnce(&AsyncTransaction) -> Result<T, E>,
    ) -> Result<T, Failure<E>> {
        let transaction = AsyncTransaction::open(place, self)
            .await
            .map_err(Failure::to_begin)?;
        let outcome = work(&transaction).await;
        transaction.conclude(outcome).await
    }
}
