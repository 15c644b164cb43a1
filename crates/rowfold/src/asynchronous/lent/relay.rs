//! Carries the engine's requests to the task that has borrowed a connection.

use diesel::QueryResult;
use diesel::result::Error as DieselError;
use tokio::sync::{mpsc, oneshot};

use crate::storage::awaited::{Answer, Answers, Link, Request};

pub(super) struct Relayed {
    pub request: Request<'static>,
    pub reply: oneshot::Sender<Vec<QueryResult<Answer>>>,
}

/// The engine's end.
pub(super) struct Relay(pub mpsc::UnboundedSender<Relayed>);

impl Relay {
    fn pass_on(&self, request: Request<'_>) -> oneshot::Receiver<Vec<QueryResult<Answer>>> {
        let (reply, replied) = oneshot::channel();
        // If the task is gone, so is the sender of the reply.
        let _ = self.0.send(Relayed {
            request: request.into_owned(),
            reply,
        });
        replied
    }
}

impl Link for Relay {
    fn exchange<'a>(&'a mut self, request: Request<'a>) -> Answers<'a> {
        let replied = self.pass_on(request);
        let lost = |_| vec![Err(DieselError::BrokenTransactionManager)];
        Box::pin(async move { replied.await.unwrap_or_else(lost) })
    }

    fn leave(&mut self, undo: Option<String>) {
        self.pass_on(Request {
            undo,
            ..Request::default()
        });
    }
}
