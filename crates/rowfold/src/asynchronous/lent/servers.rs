//! Runs the engine's requests on a connection to a server that the application has lent.
//!
//! The connection goes back the moment its call is dropped, so the engine cannot roll back
//! afterwards. Each request therefore brings the SQL that would undo it, and `Drop` sends that.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll};
use std::time::Duration;

use diesel::connection::TransactionManagerStatus;
use diesel_async::{AsyncConnection, TransactionManager};
use futures_util::FutureExt;
use rowfold_core::error;
use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::sync::mpsc;

use super::Lendable;
use super::relay::{Relay, Relayed};
use crate::asynchronous::errand::Pending;
use crate::asynchronous::executor::{Lends, Reached};
use crate::asynchronous::held::Held;
use crate::asynchronous::line::Line;
use crate::asynchronous::place::{Kept, Place};
use crate::database::{AwaitedForeign, block_on};
use crate::storage::awaited::{AwaitedDriver, Link, Request, Step};
use crate::{Dialect, Result, workers};

/// How long a drop waits for MySQL's answer, before it gives the connection up.
const PATIENCE: Duration = Duration::from_secs(5);

macro_rules! executors {
    ($($feature:literal: $connection:ident, $dialect:ident;)*) => {$(
        #[cfg(feature = $feature)]
        impl Lendable for diesel_async::$connection {
            fn lend(&mut self) -> Result<Reached<'_>> {
                reach(self, Dialect::$dialect)
            }
        }
    )*};
}

executors! {
    "async-postgres": AsyncPgConnection, Postgres;
    "async-mysql": AsyncMysqlConnection, Mysql;
    "async-mysql": AsyncMariadbConnection, MariaDb;
}

fn status_of<C: AsyncConnection>(connection: &mut C) -> &mut TransactionManagerStatus {
    C::TransactionManager::transaction_manager_status_mut(connection)
}

fn reach<C: AsyncConnection + Link>(connection: &mut C, dialect: Dialect) -> Result<Reached<'_>> {
    let depth = status_of(connection)
        .transaction_depth()
        .map_err(|_| error!(Connection, "the connection is broken\nhelp: take another"))?
        .map_or(0, u32::from);
    let (sender, requests) = mpsc::unbounded_channel();
    let (line, orders) = Line::new();
    workers::start(async move || {
        let driver = AwaitedDriver::borrowing(Box::new(Relay(sender)), dialect, depth).await;
        let held = driver.map(|driver| Held::new(AwaitedForeign::new(driver)));
        orders.serve_on_worker(held).await;
    })?;
    let is_dropped = Arc::<AtomicBool>::default();
    let server = Server {
        connection,
        queues_requests: dialect == Dialect::Postgres,
        is_dropped: is_dropped.clone(),
        is_in_order: true,
    };
    let lent = Lent {
        queues_requests: server.queues_requests,
        serving: Some(Box::pin(server.serve(requests))),
        is_dropped,
    };
    Ok(Reached {
        place: Place::Kept(Kept::on(line)),
        lent: Some(Box::new(lent)),
    })
}

struct Server<'a, C: AsyncConnection> {
    connection: &'a mut C,
    /// tokio-postgres sends what was queued and skips its answer, whether or not anybody waits.
    /// mysql_async must read each answer itself.
    queues_requests: bool,
    is_dropped: Arc<AtomicBool>,
    /// Whether the application could use the connection as it is now.
    is_in_order: bool,
}

impl<C: AsyncConnection + Link> Server<'_, C> {
    async fn serve(mut self, mut requests: mpsc::UnboundedReceiver<Relayed>) {
        let mut undo = None;
        while let Some(Some(Relayed { mut request, reply })) =
            unless_set(&self.is_dropped, requests.recv()).await
        {
            undo = request.undo.take();
            self.is_in_order = self.queues_requests;
            let exchange = self.connection.exchange(request);
            let answers = if self.queues_requests {
                unless_set(&self.is_dropped, exchange).await
            } else {
                Some(exchange.await)
            };
            if let Some(answers) = answers {
                let _ = reply.send(answers);
            }
        }
        self.is_in_order = self.undo(undo).await;
    }

    async fn undo(&mut self, sql: Option<String>) -> bool {
        let Some(sql) = sql else {
            return true;
        };
        let request = Request {
            steps: vec![Step::Script(sql.into())],
            ..Request::default()
        };
        self.connection
            .exchange(request)
            .await
            .iter()
            .all(Result::is_ok)
    }
}

/// Pools discard a connection that is marked so, and it begins no transaction.
impl<C: AsyncConnection> Drop for Server<'_, C> {
    fn drop(&mut self) {
        if !self.is_in_order {
            status_of(self.connection).set_in_error();
        }
    }
}

/// The flag needs no waker, since whoever sets it polls next.
async fn unless_set<F: Future>(flag: &AtomicBool, future: F) -> Option<F::Output> {
    let mut future = std::pin::pin!(future);
    std::future::poll_fn(|context| {
        if flag.load(Ordering::Relaxed) {
            return Poll::Ready(None);
        }
        future.as_mut().poll(context).map(Some)
    })
    .await
}

struct Lent<'a> {
    serving: Option<Pending<'a, ()>>,
    queues_requests: bool,
    is_dropped: Arc<AtomicBool>,
}

impl Lends for Lent<'_> {
    fn poll_serve(&mut self, context: &mut Context<'_>) -> Poll<()> {
        if let Some(serving) = &mut self.serving {
            std::task::ready!(serving.as_mut().poll(context));
            self.serving = None;
        }
        Poll::Ready(())
    }
}

impl Drop for Lent<'_> {
    fn drop(&mut self) {
        let Some(mut serving) = self.serving.take() else {
            return;
        };
        self.is_dropped.store(true, Ordering::Relaxed);
        let is_done = tokio::task::unconstrained(&mut serving)
            .now_or_never()
            .is_some();
        if is_done || self.queues_requests {
            return;
        }
        // The answer comes through the application's runtime, so another of its threads must be
        // free. Within a `LocalSet`, tokio refuses with a panic.
        let has_other_threads = Handle::try_current()
            .is_ok_and(|runtime| runtime.runtime_flavor() == RuntimeFlavor::MultiThread);
        if has_other_threads {
            let finish = || block_on(workers::within(PATIENCE, serving));
            let _ = catch_unwind(AssertUnwindSafe(|| tokio::task::block_in_place(finish)));
        }
    }
}
