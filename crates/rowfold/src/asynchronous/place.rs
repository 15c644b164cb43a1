//! Where the jobs of an executor go.

use std::sync::{Arc, Mutex};

use super::errand::{Manner, Pending, Thread, errand};
use super::held::{Held, LevelId};
use super::line::{Line, Need};
use crate::database::{Handle, block_on};
use crate::{Database, ErrorKind, Executed, Executor, Result};

#[derive(Clone)]
pub(super) enum Place {
    /// Each job takes the connections that it needs.
    Pool(Database),
    Kept(Kept),
}

/// One connection, and the transaction on it that jobs run in.
#[derive(Clone)]
pub(super) struct Kept {
    pub line: Line,
    pub level: Option<LevelId>,
    /// Gets the statements of a dry run.
    pub log: Option<Arc<Mutex<Vec<Executed>>>>,
}

impl Kept {
    pub fn on(line: Line) -> Self {
        Self {
            line,
            level: None,
            log: None,
        }
    }

    pub fn ask<T: Send + 'static>(
        &self,
        manner: Manner,
        job: impl AsyncFnOnce(&mut Held<'_>) -> Result<T> + Send + 'static,
    ) -> super::errand::Receipt<T> {
        let (mut errand, receipt) = errand(manner);
        if let Some(log) = &self.log {
            errand.caller.recorders.add(log);
        }
        self.line.send(manner.thread, errand, job);
        receipt
    }
}

impl Place {
    pub fn call<T: Send + 'static>(
        &self,
        manner: Manner,
        job: impl AsyncFnOnce(&mut Handle<'_>) -> Result<T> + Send + 'static,
    ) -> Pending<'static, Result<T>> {
        let db = match self {
            Self::Pool(db) => db.clone(),
            Self::Kept(kept) => {
                let level = kept.level;
                let receipt = kept.ask(manner, async move |held| held.run(level, job).await);
                return Box::pin(receipt.outcome());
            }
        };
        let (errand, receipt) = errand(manner);
        let own = db.clone();
        let task = async move || {
            errand
                .run(Box::pin(async { job(&mut own.handle()?).await }))
                .await;
        };
        Box::pin(async move {
            start(&db, manner.thread, task).await?;
            receipt.outcome().await
        })
    }

    /// Keeps one connection, and has `begin` start something on it. A pool's connection that turns
    /// out lost is replaced once, since nothing has happened yet.
    pub async fn keep<T, F>(&self, need: Need, begin: impl Fn(Kept) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let db = match self {
            Self::Pool(db) => db,
            Self::Kept(kept) => return begin(kept.clone()).await,
        };
        let line = Line::to_pool(db, need).await?;
        match begin(Kept::on(line)).await {
            Err(error) if error.kind() == ErrorKind::Connection => {}
            outcome => return outcome,
        }
        let line = Line::to_pool(db, need).await?;
        begin(Kept::on(line)).await
    }
}

async fn start(
    db: &Database,
    thread: Thread,
    task: impl AsyncFnOnce() + Send + 'static,
) -> Result<()> {
    match thread {
        #[cfg(feature = "async-drivers")]
        Thread::Any if db.is_awaited() => crate::workers::start(task),
        Thread::Any | Thread::Blocking => {
            let permit = db.admission().await?;
            tokio::task::spawn_blocking(move || {
                let _permit = permit;
                block_on(task());
            });
            Ok(())
        }
    }
}
