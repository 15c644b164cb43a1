//! Reports each statement: to `tracing`, to the terminal, and to any [`StatementLog`].

use std::cell::RefCell;
use std::io::Write;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};

use once_cell::sync::Lazy;
use tracing::Span;
use tracing::field::Empty;
use tracing::level_filters::LevelFilter;

use super::options::Settings;
use crate::{Dialect, Result, Sql};

/// A statement that ran.
#[derive(Debug, Clone)]
pub struct Executed {
    sql: Sql,
    rows: u64,
    duration: Duration,
}

impl Executed {
    /// Its text and values.
    pub fn sql(&self) -> &Sql {
        &self.sql
    }

    /// How many rows it returned or matched.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// How long it took, with the reading of its rows.
    pub fn duration(&self) -> Duration {
        self.duration
    }
}

/// Records the statements that this thread runs through rowfold, until it is dropped. `BEGIN`,
/// `COMMIT` and savepoints are left out.
///
/// ```
/// # let db = rowfold::Database::connect(":memory:")?;
/// let log = rowfold::StatementLog::start();
/// rowfold::raw_select("SELECT 1 AS one", ()).all(&db)?;
/// assert_eq!((log.count(), log.rows()), (1, 1));
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Debug)]
pub struct StatementLog {
    statements: Arc<Mutex<Vec<Executed>>>,
    thread: PhantomData<*const ()>,
}

impl StatementLog {
    /// Starts recording.
    pub fn start() -> Self {
        let statements = Arc::default();
        RECORDERS.with_borrow_mut(|recorders| recorders.0.push(Arc::downgrade(&statements)));
        Self {
            statements,
            thread: PhantomData,
        }
    }

    /// The statements so far.
    pub fn statements(&self) -> Vec<Executed> {
        self.read(<[Executed]>::to_vec)
    }

    /// How many statements ran.
    pub fn count(&self) -> usize {
        self.read(<[Executed]>::len)
    }

    /// How many rows they returned or matched in all.
    pub fn rows(&self) -> u64 {
        self.read(|statements| statements.iter().map(Executed::rows).sum())
    }

    fn read<T>(&self, read: impl FnOnce(&[Executed]) -> T) -> T {
        read(
            &self
                .statements
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }
}

impl Drop for StatementLog {
    fn drop(&mut self) {
        let own = Arc::downgrade(&self.statements);
        let _ = RECORDERS
            .try_with(|recorders| recorders.borrow_mut().0.retain(|other| !other.ptr_eq(&own)));
    }
}

/// The logs that a thread writes to.
#[derive(Clone, Default)]
pub(crate) struct Recorders(Vec<Weak<Mutex<Vec<Executed>>>>);

thread_local! {
    static RECORDERS: RefCell<Recorders> = const { RefCell::new(Recorders(Vec::new())) };
}

impl Recorders {
    pub fn current() -> Self {
        RECORDERS
            .try_with(|recorders| recorders.borrow().clone())
            .unwrap_or_default()
    }

    /// Has this thread write to these logs in place of its own, which it returns.
    #[cfg(feature = "tokio")]
    pub fn install(self) -> Self {
        RECORDERS.replace(self)
    }

    #[cfg(feature = "tokio")]
    pub fn add(&mut self, log: &Arc<Mutex<Vec<Executed>>>) {
        self.0.push(Arc::downgrade(log));
    }
}

/// What `ROWFOLD_TRACE` asks for.
#[derive(Clone, Copy)]
enum Printed {
    Text,
    TextAndValues,
}

static PRINTS: Lazy<Option<Printed>> = Lazy::new(|| {
    let level = std::env::var("ROWFOLD_TRACE").ok()?;
    match level.as_str() {
        "" | "0" => None,
        "values" => Some(Printed::TextAndValues),
        _ => Some(Printed::Text),
    }
});

/// A statement while it runs.
pub(super) struct Traced<'a> {
    sql: &'a Sql,
    span: Span,
    recorders: Recorders,
    /// Absent if nobody listens.
    start: Option<Instant>,
}

impl<'a> Traced<'a> {
    pub fn start(sql: &'a Sql, dialect: Dialect, settings: &Settings) -> Self {
        let values = || {
            if !settings.traces_values {
                return None;
            }
            serde_json::to_string(&sql.binds().collect::<Vec<_>>()).ok()
        };
        let operation = || sql.text().split_whitespace().next().unwrap_or_default();
        let span = || {
            tracing::debug_span!(
                target: "rowfold",
                "statement",
                otel.name = operation(),
                otel.kind = "client",
                db.system.name = dialect.capabilities().system,
                db.operation.name = operation(),
                db.query.text = sql.text(),
                db.query.parameters = values(),
                db.response.returned_rows = Empty,
                db.client.operation.duration = Empty,
                "error.type" = Empty,
            )
        };
        // With tracing's `log` feature, the macro computes its fields even where nobody listens.
        let span = if LevelFilter::current() >= LevelFilter::DEBUG {
            span()
        } else {
            Span::none()
        };
        let recorders = Recorders::current();
        let is_heard = !span.is_disabled() || !recorders.0.is_empty() || PRINTS.is_some();
        Self {
            sql,
            span,
            recorders,
            start: is_heard.then(Instant::now),
        }
    }

    pub fn span(&self) -> Span {
        self.span.clone()
    }

    pub fn finish(self, outcome: &Result<u64>) {
        let Some(start) = self.start else { return };
        let duration = start.elapsed();
        let rows = *outcome.as_ref().unwrap_or(&0);
        // An error's message may quote a value, so only its kind is reported.
        let failure = outcome
            .as_ref()
            .err()
            .map(|error| format!("{:?}", error.kind()));
        self.span.record("db.response.returned_rows", rows);
        self.span
            .record("db.client.operation.duration", duration.as_secs_f64());
        self.span.record("error.type", failure.as_deref());
        for statements in self.recorders.0.iter().filter_map(Weak::upgrade) {
            statements
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(Executed {
                    sql: self.sql.clone(),
                    rows,
                    duration,
                });
        }
        if let Some(printed) = *PRINTS {
            let text = match printed {
                Printed::Text => self.sql.text().into(),
                Printed::TextAndValues => self.sql.to_string(),
            };
            let result = failure.unwrap_or_else(|| format!("{rows} rows"));
            let _ = writeln!(
                std::io::stderr(),
                "{} [{result}, {duration:.1?}]",
                text.replace(char::is_control, " ")
            );
        }
    }
}
