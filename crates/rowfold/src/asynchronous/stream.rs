//! A load as a `Stream`.

use std::future::Future;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::sync::mpsc;

use super::joined;
use crate::{Database, Entity, Loader, Result, ResultSet, Row};

/// How many results wait for the consumer before the reader pauses.
const WAITING: usize = 256;

/// The results of a load, read as they are consumed. It starts when first polled, and dropping it
/// ends the load.
#[must_use = "a stream does nothing until it is polled"]
pub struct Stream<T> {
    results: mpsc::Receiver<Result<T>>,
    reader: Option<Pin<Box<dyn Future<Output = Result<()>> + Send>>>,
    failure: Option<crate::Error>,
}

impl<T: Send + 'static> Loader<T> {
    /// [`iter`](Self::iter) as a `Stream` with back-pressure.
    pub fn stream(&self, db: &Database) -> Stream<T> {
        let loader = self.clone();
        let db = db.clone();
        let (sender, results) = mpsc::channel(WAITING);
        let read = move |db: &Database| {
            for result in loader.iter(db)? {
                if sender.blocking_send(result).is_err() {
                    break;
                }
            }
            Ok(())
        };
        let reader = async move { joined(db.spawn(db.admission().await?, read)).await? };
        Stream {
            results,
            reader: Some(Box::pin(reader)),
            failure: None,
        }
    }
}

impl<S: Entity> ResultSet<S> {
    /// [`iter`](Self::iter) as a `Stream` with back-pressure.
    pub fn stream(&self, db: &Database) -> Stream<Row<S>> {
        self.loader().stream(db)
    }
}

impl<T> Stream<T> {
    /// The next result, for callers that use no stream combinators.
    pub async fn next(&mut self) -> Option<Result<T>> {
        std::future::poll_fn(|cx| futures_core::Stream::poll_next(Pin::new(&mut *self), cx)).await
    }
}

impl<T> futures_core::Stream for Stream<T> {
    type Item = Result<T>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<T>>> {
        if let Some(reader) = &mut self.reader
            && let Poll::Ready(outcome) = reader.as_mut().poll(cx)
        {
            self.reader = None;
            self.failure = outcome.err();
        }
        match ready!(self.results.poll_recv(cx)) {
            None if self.reader.is_some() => Poll::Pending,
            None => Poll::Ready(self.failure.take().map(Err)),
            result => Poll::Ready(result),
        }
    }
}

impl<T> std::fmt::Debug for Stream<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stream").finish_non_exhaustive()
    }
}
