//! Runs jobs on the blocking thread of diesel-async's connection to SQLite.

use std::task::{Context, Poll};

use diesel::{QueryResult, SqliteConnection};
use diesel_async::sync_connection_wrapper::SyncConnectionWrapper;

use super::Lendable;
use crate::Result;
use crate::asynchronous::errand::Pending;
use crate::asynchronous::executor::{Lends, Reached};
use crate::asynchronous::held::Held;
use crate::asynchronous::line::Line;
use crate::asynchronous::place::{Kept, Place};
use crate::database::{block_on, foreign_holder};

impl Lendable for SyncConnectionWrapper<SqliteConnection> {
    fn lend(&mut self) -> Result<Reached<'_>> {
        let (line, orders) = Line::new();
        let thread = self.spawn_blocking(move |connection| {
            orders.serve_blocking(Ok(Held::new(foreign_holder(connection))));
            Ok(())
        });
        let lent = Lent {
            line: line.clone(),
            thread: Some(thread),
        };
        Ok(Reached {
            place: Place::Kept(Kept::on(line)),
            lent: Some(Box::new(lent)),
        })
    }
}

struct Lent<'a> {
    line: Line,
    thread: Option<Pending<'a, QueryResult<()>>>,
}

impl Lends for Lent<'_> {
    fn poll_serve(&mut self, context: &mut Context<'_>) -> Poll<()> {
        if let Some(thread) = &mut self.thread {
            // A thread that failed has dropped its jobs, whose receipts say so.
            let _ = std::task::ready!(thread.as_mut().poll(context));
            self.thread = None;
        }
        Poll::Ready(())
    }
}

/// Waits for the running statement and the rollback, since diesel-async panics if the connection
/// is used before its thread has ended.
impl Drop for Lent<'_> {
    fn drop(&mut self) {
        if let Some(thread) = self.thread.take() {
            self.line.close();
            let _ = block_on(thread);
        }
    }
}
