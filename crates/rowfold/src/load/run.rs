//! Sends the statements of one plan.

use foldhash::HashMap;
use rowfold_core::bail;
use rowfold_core::collapse::{Collapsed, Collapser, DriverRow, Request, Sink};
use rowfold_core::plan::{Layout, Plan, RunValues, Statement, Union};
use rowfold_core::sql::Bind;

use crate::database::{Handle, Holder, Server, Session, Snapshot, boxed};
use crate::introspect::with_surveyor;
use crate::storage::Sent;
use crate::storage::awaited::Rows;
use crate::{Error, ErrorKind, Result, Sql};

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
                "the load reads more than {} rows in all\n\
                 help: ask for fewer with `rows`, also within `with`",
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
    /// The results of all pages, once a plan that counts them has run.
    pub total: u64,
    /// How many rows its statements have returned.
    rows: u64,
    /// The SQL of the plan's only statement, if that is written already.
    pub written: Option<&'a Sql>,
    /// The values for a plan that was made for others.
    pub arguments: &'a [Bind],
}

impl<'a> Run<'a> {
    pub fn new(plan: &'a Plan, sink: MakeSink) -> Self {
        Self {
            plan,
            sink,
            budget: None,
            total: 0,
            rows: 0,
            written: None,
            arguments: &[],
        }
    }

    pub async fn on(&mut self, handle: &mut Handle<'_>) -> Result<Collapsed> {
        let server = server_for(self.plan);
        handle
            .read(server, async |session| self.send(session).await)
            .await
    }

    async fn send(&mut self, session: &mut Session<'_>) -> Result<Collapsed> {
        let Some((union, sql)) = self.union() else {
            return self.in_one_snapshot(session).await;
        };
        if union.is_forced {
            return self.as_union(session, union, &sql).await;
        }
        let loaded = self.by_faster_way(session, union, &sql).await?;
        session.settings.large_loads.note(&sql, self.rows);
        Ok(loaded)
    }

    async fn by_faster_way(
        &mut self,
        session: &mut Session<'_>,
        union: &Union,
        sql: &Sql,
    ) -> Result<Collapsed> {
        let too_many = session.too_many_rows_for(sql, union.parts()).await?;
        if too_many.is_none() {
            match self.as_union(session, union, sql).await {
                // A union asks more of a server than its parts do, such as keys of one collation.
                Err(error) if can_go_on_after(&error, session) => {}
                outcome => return outcome,
            }
        }
        self.in_one_snapshot(session).await
    }

    async fn in_one_snapshot(&mut self, session: &mut Session<'_>) -> Result<Collapsed> {
        // Under a snapshot PostgreSQL refuses to lock a row that has changed, and the lock keeps
        // the parents still.
        let is_one_statement = self.plan.statements.len() == 1 && self.plan.total.is_none();
        if is_one_statement || locks(self.plan) {
            return self.in_turn(session).await;
        }
        let mut snapshot = Snapshot::begin(session.session(), Sent::WithNext).await?;
        let outcome = self.in_turn(&mut snapshot.session()).await;
        snapshot.end().await;
        outcome
    }

    /// The plan's union with its SQL, if this run can use it.
    fn union(&self) -> Option<(&'a Union, Sql)> {
        let union = self.plan.union.as_ref()?;
        // The lists of the rows that are not kept would count against the budget.
        if self.budget.is_some() && !self.plan.kept.keeps_all() {
            return None;
        }
        // It may bind too many values. Any other fault shows again in its statements.
        let sql = union.sql(self.plan.dialect, self.values()).ok()?;
        Some((union, sql))
    }

    fn values(&self) -> RunValues<'a> {
        RunValues {
            parent_keys: &[],
            arguments: self.arguments,
            // The servers' drivers buffer a whole result, so the limit must be in the statement.
            most_rows: self.budget.as_ref().map(Budget::statement_limit),
        }
    }

    fn start(&mut self) -> Collapser<'a> {
        self.rows = 0;
        if let Some(budget) = &mut self.budget {
            budget.used = 0;
        }
        let root = (self.sink)(&self.plan.statements[0].layout);
        Collapser::new(self.plan, root)
    }

    #[inline]
    fn count_row(&mut self) -> Result<()> {
        self.rows += 1;
        match &mut self.budget {
            Some(budget) => budget.spend(),
            None => Ok(()),
        }
    }

    fn take_total(&mut self, row: &dyn DriverRow) -> Result<()> {
        let Ok(Some(total)) = row.int(0) else {
            bail!(Database, "the database returned no number for a count");
        };
        self.total = total.unsigned_abs();
        Ok(())
    }

    async fn as_union(
        &mut self,
        session: &mut Session<'_>,
        union: &Union,
        sql: &Sql,
    ) -> Result<Collapsed> {
        let mut collapser = self.start();
        let mut take = |position, row: &dyn DriverRow| {
            if position == self.plan.statements.len() {
                return self.take_total(row);
            }
            self.count_row()?;
            collapser.push_of(position, row)
        };
        session
            .query(sql, &mut |row| union.unpack(row, &mut take))
            .await?;
        collapser.finish()
    }

    async fn in_turn(&mut self, session: &mut Session<'_>) -> Result<Collapsed> {
        let has_several = self.plan.statements.len() > 1 || self.plan.total.is_some();
        if has_several && session.pipelines() {
            return boxed(|| self.in_pipelines(session)).await;
        }
        let mut collapser = self.start();
        while let Some(request) = collapser.next_statement()? {
            let fresh;
            let sql = match self.written {
                Some(sql) => sql,
                None => {
                    let values = RunValues {
                        parent_keys: &request.keys,
                        ..self.values()
                    };
                    fresh = sql_for(session, request.statement, values)?;
                    &fresh
                }
            };
            session
                .query(sql, &mut |row| {
                    self.count_row()?;
                    collapser.push(row)
                })
                .await?;
        }
        if let Some(count) = &self.plan.total {
            let sql = sql_for(session, count, self.values())?;
            session.query(&sql, &mut |row| self.take_total(row)).await?;
        }
        collapser.finish()
    }

    /// Sends each statement together with all others that need none of its rows.
    async fn in_pipelines(&mut self, session: &mut Session<'_>) -> Result<Collapsed> {
        let mut collapser = self.start();
        // By the statement's position. The count of all pages comes after the last.
        let mut answers: HashMap<usize, Box<dyn Rows>> = HashMap::default();
        let position_of_total = self.plan.statements.len();
        while let Some(request) = collapser.next_statement()? {
            let position = request.position;
            if !answers.contains_key(&position) {
                let mut requests = vec![request];
                requests.extend(collapser.ready_statements());
                if let (0, Some(statement)) = (position, &self.plan.total) {
                    requests.push(Request {
                        position: position_of_total,
                        statement,
                        keys: vec![],
                    });
                }
                requests.retain(|request| !answers.contains_key(&request.position));
                let rows = self.together(session, &requests).await?;
                answers.extend(requests.iter().map(|request| request.position).zip(rows));
            }
            if let Some(rows) = answers.remove(&position) {
                rows.hand_to(&mut |row| {
                    self.count_row()?;
                    collapser.push(row)
                })?;
            }
        }
        if let Some(rows) = answers.remove(&position_of_total) {
            rows.hand_to(&mut |row| self.take_total(row))?;
        }
        collapser.finish()
    }

    async fn together(
        &self,
        session: &mut Session<'_>,
        requests: &[Request<'_>],
    ) -> Result<Vec<Box<dyn Rows>>> {
        let mut statements = vec![];
        for request in requests {
            let values = RunValues {
                parent_keys: &request.keys,
                ..self.values()
            };
            statements.push(sql_for(session, request.statement, values)?);
        }
        session.query_together(statements).await
    }
}

/// Whether the database refused a statement, and will take another.
fn can_go_on_after(error: &Error, session: &mut Session<'_>) -> bool {
    let is_aborted = session.dialect().capabilities().errors_abort && session.is_in_transaction();
    matches!(error.kind(), ErrorKind::Database | ErrorKind::InvalidValue) && !is_aborted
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
    values: RunValues<'_>,
) -> Result<Sql> {
    let dialect = session.dialect();
    with_surveyor(session, |surveyor| {
        statement.sql(dialect, values, Some(surveyor))
    })
}
