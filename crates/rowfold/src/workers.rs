//! The few threads on which the engine runs for async drivers, each with many calls at once.
//!
//! A shape or a column's type need not be `Send`, so the engine's futures are not, and cannot run
//! in the application's tasks. The workers also own the pools' sockets, so a pool works from any
//! runtime, and from none.

use std::cell::Cell;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use once_cell::sync::OnceCell;
use rowfold_core::error;
use tokio::runtime::{Builder, Handle};
use tokio::sync::{mpsc, oneshot};
use tokio::task::LocalSet;

use crate::Result;

/// A deeply nested write needs more than a thread gets by default in a debug build.
const STACK_BYTES: usize = 8 << 20;

type Task = Box<dyn FnOnce() -> Pin<Box<dyn Future<Output = ()>>> + Send>;

struct Worker {
    runtime: Handle,
    tasks: mpsc::UnboundedSender<Task>,
    /// Each of its tasks holds a clone.
    load: Arc<()>,
}

thread_local! {
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn is_worker() -> bool {
    IS_WORKER.get()
}

impl Worker {
    fn start() -> std::io::Result<Self> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let (tasks, mut received) = mpsc::unbounded_channel::<Task>();
        let worker = Self {
            runtime: runtime.handle().clone(),
            tasks,
            load: Arc::default(),
        };
        let serve = move || {
            IS_WORKER.set(true);
            LocalSet::new().block_on(&runtime, async {
                while let Some(task) = received.recv().await {
                    tokio::task::spawn_local(task());
                }
            });
        };
        std::thread::Builder::new()
            .name("rowfold".into())
            .stack_size(STACK_BYTES)
            .spawn(serve)?;
        Ok(worker)
    }

    /// There is one for every two cores. They start on first use, and last as long as the program.
    fn least_busy() -> Result<&'static Self> {
        static WORKERS: OnceCell<Vec<Worker>> = OnceCell::new();
        let start_all = || {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            (0..cores.div_ceil(2))
                .map(|_| Self::start())
                .collect::<std::io::Result<_>>()
        };
        let workers = WORKERS
            .get_or_try_init(start_all)
            .map_err(|cause| error!(Connection, "rowfold's threads cannot start: {cause}"))?;
        let least = workers
            .iter()
            .min_by_key(|worker| Arc::strong_count(&worker.load));
        Ok(least.unwrap_or(&workers[0]))
    }
}

/// Starts a task, which runs to its end whatever becomes of its caller.
pub(crate) fn start(task: impl AsyncFnOnce() + Send + 'static) -> Result<()> {
    let worker = Worker::least_busy()?;
    let load = worker.load.clone();
    let task: Task = Box::new(|| {
        Box::pin(async move {
            task().await;
            drop(load);
        })
    });
    worker.tasks.send(task).map_err(|_| stopped())
}

/// Runs a task, and waits for what it returns.
pub(crate) async fn run<T: Send + 'static>(
    task: impl AsyncFnOnce() -> T + Send + 'static,
) -> Result<T> {
    let (reply, replied) = oneshot::channel();
    start(async move || drop(reply.send(task().await)))?;
    replied.await.map_err(|_| stopped())
}

/// Awaits a future on any thread, and gives `None` if it takes longer.
pub(crate) async fn within<F: Future>(patience: Duration, future: F) -> Result<Option<F::Output>> {
    let limited = {
        let _timers = Worker::least_busy()?.runtime.enter();
        tokio::time::timeout(patience, future)
    };
    Ok(limited.await.ok())
}

fn stopped() -> crate::Error {
    error!(
        Connection,
        "a task on one of rowfold's threads ended with a panic"
    )
}
