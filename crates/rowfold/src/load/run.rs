//! Sends the statements of one plan.

use rowfold_core::bail;
use rowfold_core::collapse::{Collapsed, Collapser, Sink};
use rowfold_core::plan::{Layout, Plan, Statement};

use crate::database::{Handle, Holder, Server, Session, Snapshot};
use crate::introspect::with_surveyor;
use crate::{Result, Sql, Value};

pub(super) type MakeSink = fn(&Layout) -> Box<dyn Sink>;

/// How many rows the statements of one load may return in all.
pub(super) struct Budget {
    most: u64,
    pub used: u64,
}

impl Budget {
    pub fn new(most: u64) -> Self {
        Self { most, used: 0 }
    }

    pub fn is_exceeded(&self) -> bool {
        self.used > self.most
    }

    /// Counts one more row.
    pub fn spend(&mut self) -> Result<()> {
        self.used += 1;
        if self.is_exceeded() {
            bail!(
                LimitExceeded,
                "the load reads more than {} rows in all; ask for fewer with `rows`, also within `with`",
                self.most
            );
        }
        Ok(())
    }

    /// The limit of a statement, which lets one row too many be seen.
    pub fn statement_limit(&self) -> u64 {
        self.most.saturating_add(1)
    }
}

/// A plan that is about to run.
pub(super) struct Run<'a> {
    plan: &'a Plan,
    sink: MakeSink,
    pub budget: Option<Budget>,
    /// The SQL of the plan's only statement, if that is written already.
    pub written: Option<&'a Sql>,
}

impl<'a> Run<'a> {
    pub fn new(plan: &'a Plan, sink: MakeSink) -> Self {
        Self {
            plan,
            sink,
            budget: None,
            written: None,
        }
    }

    pub async fn on(&mut self, handle: &mut Handle<'_>) -> Result<Collapsed> {
        let server = server_for(self.plan);
        // Under a snapshot PostgreSQL refuses to lock a row that has changed, and the lock keeps
        // the parents still.
        let needs_snapshot = self.plan.statements.len() > 1 && !locks(self.plan);
        let read = async |session: &mut Session<'_>| {
            if !needs_snapshot {
                return self.collapse(session).await;
            }
            let mut snapshot = Snapshot::begin(session.session()).await?;
            let outcome = self.collapse(&mut snapshot.session()).await;
            snapshot.end().await;
            outcome
        };
        handle.read(server, read).await
    }

    async fn collapse(&mut self, session: &mut Session<'_>) -> Result<Collapsed> {
        if let Some(budget) = &mut self.budget {
            budget.used = 0;
        }
        // The servers' drivers buffer a whole result, so the limit must be in the statement.
        let most_rows = self.budget.as_ref().map(Budget::statement_limit);
        let root = (self.sink)(&self.plan.statements[0].layout);
        let mut collapser = Collapser::new(self.plan, root);
        while let Some(request) = collapser.next_statement()? {
            let fresh;
            let sql = match self.written {
                Some(sql) => sql,
                None => {
                    fresh = sql_for(session, request.statement, &request.keys, most_rows)?;
                    &fresh
                }
            };
            session
                .query(sql, &mut |row| {
                    if let Some(budget) = &mut self.budget {
                        budget.spend()?;
                    }
                    collapser.push(row)
                })
                .await?;
        }
        collapser.finish()
    }
}

fn locks(plan: &Plan) -> bool {
    plan.statements.iter().any(Statement::locks)
}

pub(super) fn server_for(plan: &Plan) -> Server {
    if locks(plan) {
        Server::Primary
    } else {
        Server::Any
    }
}

/// A statement's SQL for the database that the connection leads to.
pub(super) fn sql_for(
    session: &mut Session<'_>,
    statement: &Statement,
    keys: &[Value],
    most_rows: Option<u64>,
) -> Result<Sql> {
    let dialect = session.dialect();
    with_surveyor(session, |surveyor| {
        statement.sql(dialect, keys, most_rows, Some(surveyor))
    })
}
