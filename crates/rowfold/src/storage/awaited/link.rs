//! What goes to an async connection, and what comes back.

use std::borrow::Cow;
use std::pin::Pin;

use diesel::QueryResult;

use crate::storage::{EachRow, Keep};
use crate::{Result, Sql};

/// A way to a connection.
pub trait Link: Send {
    /// Gives one answer for each step. On PostgreSQL all steps are sent before any is answered.
    fn exchange<'a>(&'a mut self, request: Request<'a>) -> Answers<'a>;

    /// The driver is gone, and this SQL undoes what it has left open.
    fn leave(&mut self, _undo: Option<String>) {}
}

pub type Answers<'a> = Pin<Box<dyn Future<Output = Vec<QueryResult<Answer>>> + Send + 'a>>;

/// What is sent at one time.
#[derive(Default)]
pub struct Request<'a> {
    pub steps: Vec<Step<'a>>,
    /// Whether the prepared statements are dropped first.
    pub forgets_statements: bool,
    /// The SQL that puts a connection of the application's back as it was, once these steps are on
    /// their way.
    pub undo: Option<String>,
}

pub enum Step<'a> {
    Load(Cow<'a, Sql>, Keep),
    Execute(Cow<'a, Sql>, Keep),
    Script(Cow<'a, str>),
    /// A script whose answer nobody waits for.
    Unanswered(&'static str),
}

pub enum Answer {
    Rows(Box<dyn Rows>),
    /// How many rows a statement matched.
    Count(u64),
}

/// The rows that a statement has returned.
pub trait Rows: Send {
    fn count(&self) -> u64;

    fn hand_to(self: Box<Self>, each: EachRow<'_>) -> Result<()>;
}

impl Request<'_> {
    pub fn into_owned(self) -> Request<'static> {
        let owned = |step| match step {
            Step::Load(sql, keep) => Step::Load(Cow::Owned(sql.into_owned()), keep),
            Step::Execute(sql, keep) => Step::Execute(Cow::Owned(sql.into_owned()), keep),
            Step::Script(sql) => Step::Script(Cow::Owned(sql.into_owned())),
            Step::Unanswered(sql) => Step::Unanswered(sql),
        };
        Request {
            steps: self.steps.into_iter().map(owned).collect(),
            forgets_statements: self.forgets_statements,
            undo: self.undo,
        }
    }
}
