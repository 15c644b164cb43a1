//! Sends the statements of one plan.

use rowfold_core::collapse::{Collapsed, Collapser, Sink};
use rowfold_core::error;
use rowfold_core::plan::{Layout, Plan, Statement};

use crate::database::{Handle, Holder, Session, Snapshot};
use crate::introspect::with_surveyor;
use crate::{Error, Result, Sql, Value};

pub(super) type MakeSink = fn(&Layout) -> Box<dyn Sink>;

/// How many rows the statements of one load may return in all.
pub(super) struct Budget {
    pub most: u64,
    pub used: u64,
}

impl Budget {
    pub fn is_exceeded(&self) -> bool {
        self.used > self.most
    }

    /// Counts one more row.
    pub fn spend(&mut self) -> Result<()> {
        self.used += 1;
        if self.is_exceeded() {
            Err(self.exceeded())
        } else {
            Ok(())
        }
    }

    /// The limit of a statement, which lets one row too many be seen.
    pub fn statement_limit(&self) -> u64 {
        self.most.saturating_add(1)
    }

    #[cold]
    fn exceeded(&self) -> Error {
        error!(
            LimitExceeded,
            "the load reads more than {} rows in all; ask for fewer with `rows`, also within `with`",
            self.most
        )
    }
}

/// With `written`, that is the SQL of the plan's only statement.
pub(super) fn run(
    handle: &mut Handle<'_>,
    plan: &Plan,
    sink: MakeSink,
    mut budget: Option<&mut Budget>,
    written: Option<&Sql>,
) -> Result<Collapsed> {
    let locks = plan.statements.iter().any(Statement::locks);
    handle.read(locks, |session| {
        budget.iter_mut().for_each(|budget| budget.used = 0);
        let mut load = |mut session: Session<'_>| {
            let mut collapser = Collapser::new(plan, sink(&plan.statements[0].layout));
            while let Some(request) = collapser.next_statement()? {
                if let Some(sql) = written {
                    session.query(sql, &mut |row| collapser.push(row))?;
                    continue;
                }
                // The servers' drivers buffer a whole result, so the limit must be in the statement.
                let most_rows = budget.as_deref().map(Budget::statement_limit);
                let sql = sql_for(&mut session, request.statement, &request.keys, most_rows)?;
                session.query(&sql, &mut |row| {
                    if let Some(budget) = &mut budget {
                        budget.spend()?;
                    }
                    collapser.push(row)
                })?;
            }
            collapser.finish()
        };
        // Under a snapshot PostgreSQL refuses to lock a row that has changed, and the lock keeps the parents still.
        match plan.statements.len() == 1 || locks {
            true => load(session.session()),
            false => load(Snapshot::begin(session.session())?.session()),
        }
    })
}

/// A statement's SQL for the database of this session.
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
