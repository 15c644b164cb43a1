//! Shows what a load would do.

use std::fmt;
use std::ops::ControlFlow;

use rowfold_core::collapse::{Cells, Collapser};
use rowfold_core::compile::{self, Streaming, Take, Target};
use rowfold_core::plan::{Plan, Statement};

use super::run::Budget;
use super::run::sql_for;
use super::{Loader, planned, planned_load};
use crate::database::{Handle, Holder, Session, Snapshot};
use crate::{ColumnType, Dialect, Executor, Result, Sql, Strategy, Value};

/// The statements of a load and the reasons for them. It displays as a report.
#[derive(Debug, Clone)]
pub struct Explanation {
    statements: Vec<Sql>,
    notes: Vec<String>,
    database_plans: Vec<Vec<String>>,
}

impl Explanation {
    /// The statements, in order. One that is given its parents' keys shows an empty list in their place.
    pub fn statements(&self) -> &[Sql] {
        &self.statements
    }

    /// Why each branch is joined or split, what was pruned, and how the result streams.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The lines of the database's own plan for each statement, if they were asked for.
    pub fn database_plans(&self) -> &[Vec<String>] {
        &self.database_plans
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (at, sql) in self.statements.iter().enumerate() {
            writeln!(f, "{}. {sql}", at + 1)?;
            self.database_plans
                .get(at)
                .into_iter()
                .flatten()
                .try_for_each(|line| writeln!(f, "   | {line}"))?;
        }
        self.notes
            .iter()
            .try_for_each(|note| writeln!(f, "- {note}"))
    }
}

impl<T: 'static> Loader<T> {
    /// The statements that [`all`](Self::all) sends, in any dialect and with no connection.
    #[doc(alias = "select_sql")]
    pub fn to_sql(&self, dialect: Dialect) -> Result<Vec<Sql>> {
        statements(&self.plan(&Take::All, &dialect.into())?)
    }

    /// The statements that [`all`](Self::all) sends to this database, and why. None of them is run.
    pub fn explain(&self, db: impl Executor) -> Result<Explanation> {
        Ok(self.explained(&mut db.handle()?)?.0)
    }

    /// The same with the database's own plan for each statement. The load is run, as later statements need its keys.
    pub fn explain_with_database_plans(&self, db: impl Executor) -> Result<Explanation> {
        let mut handle = db.handle()?;
        let (explanation, plan) = self.explained(&mut handle)?;
        let database_plans =
            handle.read(plan.statements.iter().any(Statement::locks), |session| {
                let mut snapshot = Snapshot::begin(session.session())?;
                let mut session = snapshot.session();
                let mut lines = vec![vec![]; plan.statements.len()];
                let mut collapser = Collapser::new(&plan, (self.sink)(&plan.statements[0].layout));
                while let Some(request) = collapser.next_statement()? {
                    let sql = sql_for(&mut session, request.statement, &request.keys, None)?;
                    lines[request.position] = database_plan(&mut session, &sql)?;
                    session.query(&sql, &mut |row| collapser.push(row))?;
                }
                collapser.finish()?;
                Ok(lines)
            })?;
        Ok(Explanation {
            database_plans,
            ..explanation
        })
    }

    fn explained(&self, handle: &mut Handle<'_>) -> Result<(Explanation, Plan)> {
        let (plan, target) = planned_load(handle, |target| {
            self.plan(
                &Take::All,
                &Target {
                    explains: true,
                    ..target.clone()
                },
            )
        })?;
        let streaming = match compile::streaming(&self.query, self.reading(), &target)?.0 {
            Streaming::ByKeyset => {
                "a stream reads in bounded memory, each part after the last row of the one before"
                    .into()
            }
            Streaming::ByOffset(why) => {
                format!(
                    "a stream reads in bounded memory, but by offset, which slows with depth: {why}"
                )
            }
            Streaming::AtOnce => {
                "a stream reads all rows at once: raw SQL or a lock leaves no order to resume in"
                    .into()
            }
        };
        let notes = plan.notes.iter().cloned().chain([streaming]).collect();
        let statements = handle.read(false, |session| {
            plan.statements
                .iter()
                .map(|statement| sql_for(session, statement, &[], None))
                .collect()
        })?;
        Ok((
            Explanation {
                statements,
                notes,
                database_plans: vec![],
            },
            plan,
        ))
    }

    /// Calls `each` with the rows of the one joined statement, uncollapsed and with any hidden keys after the values.
    pub fn cursor(
        &self,
        db: impl Executor,
        mut each: impl FnMut(&[Value]) -> ControlFlow<()>,
    ) -> Result<()> {
        let (mut handle, joined) = (
            db.handle()?,
            self.refined(|query| query.strategy = Some(Strategy::Join)),
        );
        let (plan, _) = planned(&mut handle, |target| joined.plan(&Take::All, target))?;
        let [statement] = &plan.statements[..] else {
            rowfold_core::bail!(
                InvalidQuery,
                "a cursor reads one statement, and a tree or a split branch needs more; use `iter`"
            );
        };
        let mut budget = self.budget();
        let cells = statement.all_cells();
        let mut is_stopped = false;
        let outcome = handle.on_connection(|session| {
            let sql = sql_for(
                session,
                statement,
                &[],
                budget.as_ref().map(Budget::statement_limit),
            )?;
            session.query(&sql, &mut |row| {
                if let Some(budget) = &mut budget {
                    budget.spend()?;
                }
                let mut values = Cells::new(row, &cells).values()?;
                values.extend(
                    (values.len()..row.width())
                        .map(|at| row.value(at, &ColumnType::Any).unwrap_or_default()),
                );
                is_stopped = each(&values).is_break();
                if is_stopped {
                    Err(rowfold_core::error!(InvalidQuery, "the cursor was stopped"))
                } else {
                    Ok(())
                }
            })
        });
        if is_stopped { Ok(()) } else { outcome }
    }
}

fn statements(plan: &Plan) -> Result<Vec<Sql>> {
    plan.statements
        .iter()
        .map(|statement| statement.sql(plan.dialect, &[], None, None))
        .collect()
}

fn database_plan(session: &mut Session<'_>, sql: &Sql) -> Result<Vec<String>> {
    let dialect = session.dialect();
    // SQLite's first three columns number the steps.
    let (keyword, skipped) = if dialect == Dialect::Sqlite {
        ("EXPLAIN QUERY PLAN ", 3)
    } else {
        ("EXPLAIN ", 0)
    };
    let mut lines = vec![];
    session.query(&sql.after(keyword), &mut |row| {
        let values = (skipped..row.width()).filter_map(|at| row.value(at, &ColumnType::Any).ok());
        lines.push(
            values
                .filter(|value| !value.is_null())
                .map(|value| value.to_string())
                .collect::<Vec<_>>()
                .join(" "),
        );
        Ok(())
    })?;
    Ok(lines)
}
