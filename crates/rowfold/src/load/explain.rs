//! Shows what a load would do.

use std::fmt;

use rowfold_core::collapse::Collapser;
use rowfold_core::compile::{self, Streaming, Take, Target};
use rowfold_core::plan::{Plan, RunValues};

use super::loader::Loader;
use super::planning::planned_load;
use super::run::{server_for, sql_for};
use super::untyped::Load;
use crate::database::{Handle, Holder, Server, Session, Snapshot, block_on};
use crate::storage::Sent;
use crate::{ColumnType, Dialect, Executor, Result, Sql};

/// The statements of a load and the reasons for them. It displays as a report.
///
/// `{}` shows each statement on one line, and `{:#}` lays it out on several.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let explanation = Tag::resultset().explain(&db)?;
/// assert!(format!("{explanation:#}").starts_with("1. SELECT \"me\".\"id\", \"me\".\"name\"\n   FROM"));
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Explanation {
    statements: Vec<Sql>,
    notes: Vec<String>,
    database_plans: Vec<Vec<String>>,
}

impl Explanation {
    /// The statements, in order. One that is given its parents' keys shows an empty list in their
    /// place.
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
            if f.alternate() {
                let lines = format!("{sql:#}").replace('\n', "\n   ");
                writeln!(f, "{}. {lines}", at + 1)?;
            } else {
                writeln!(f, "{}. {sql}", at + 1)?;
            }
            for line in self.database_plans.get(at).into_iter().flatten() {
                writeln!(f, "   | {line}")?;
            }
        }
        for note in &self.notes {
            writeln!(f, "- {note}")?;
        }
        Ok(())
    }
}

impl<T: 'static> Loader<T> {
    /// The statements that [`all`](Self::all) sends, in any dialect and with no connection.
    #[doc(alias = "select_sql")]
    pub fn to_sql(&self, dialect: Dialect) -> Result<Vec<Sql>> {
        self.load.to_sql(dialect)
    }

    /// The statements that [`all`](Self::all) sends to this database, and why. None of them is run.
    pub fn explain(&self, db: impl Executor) -> Result<Explanation> {
        let (explanation, _) = block_on(self.load.explain(&mut db.handle()?))?;
        Ok(explanation)
    }

    /// The same with the database's own plan for each statement. The load is run, as later
    /// statements need its keys.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let explanation = Tag::resultset().loader().explain_with_database_plans(&db)?;
    /// assert!(explanation.database_plans()[0][0].contains("SCAN"));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn explain_with_database_plans(&self, db: impl Executor) -> Result<Explanation> {
        block_on(self.load.explain_with_database_plans(&mut db.handle()?))
    }
}

impl Load {
    fn to_sql(&self, dialect: Dialect) -> Result<Vec<Sql>> {
        let plan = self.plan(&Take::All, &dialect.into())?;
        if let Some(sql) = union_sql(&plan) {
            return Ok(vec![sql]);
        }
        let mut statements = vec![];
        for statement in &plan.statements {
            statements.push(statement.sql(plan.dialect, RunValues::default(), None)?);
        }
        Ok(statements)
    }

    pub async fn explain(&self, handle: &mut Handle<'_>) -> Result<(Explanation, Plan)> {
        let with_notes = |target: &Target| {
            let target = Target {
                explains: true,
                ..target.clone()
            };
            self.plan(&Take::All, &target)
        };
        let (mut plan, target) = planned_load(handle, &with_notes).await?;
        drop_union_of_large_load(handle, &mut plan).await?;
        let (streaming, _) = compile::streaming(&self.query, self.reading(), &target)?;
        let mut notes = plan.notes.clone();
        notes.push(note_on(streaming));
        let write = async |session: &mut Session<'_>| {
            if let Some(sql) = union_sql(&plan) {
                return Ok(vec![sql]);
            }
            let mut statements = vec![];
            for statement in &plan.statements {
                statements.push(sql_for(session, statement, RunValues::default())?);
            }
            Ok(statements)
        };
        let statements = handle.read(Server::Any, write).await?;
        let explanation = Explanation {
            statements,
            notes,
            database_plans: vec![],
        };
        Ok((explanation, plan))
    }

    pub async fn explain_with_database_plans(
        &self,
        handle: &mut Handle<'_>,
    ) -> Result<Explanation> {
        let (mut explanation, plan) = self.explain(handle).await?;
        let read = async |session: &mut Session<'_>| {
            let mut snapshot = Snapshot::begin(session.session(), Sent::WithNext).await?;
            let outcome = self.database_plans(&mut snapshot.session(), &plan).await;
            snapshot.end().await;
            outcome
        };
        explanation.database_plans = handle.read(server_for(&plan), read).await?;
        Ok(explanation)
    }

    /// Asks for the plan of each statement before it runs it.
    async fn database_plans(
        &self,
        session: &mut Session<'_>,
        plan: &Plan,
    ) -> Result<Vec<Vec<String>>> {
        if let Some(sql) = union_sql(plan) {
            return Ok(vec![database_plan(session, &sql).await?]);
        }
        let mut plans = vec![vec![]; plan.statements.len()];
        let root = (self.sink)(&plan.statements[0].layout);
        let mut collapser = Collapser::new(plan, root);
        while let Some(request) = collapser.next_statement()? {
            let values = RunValues {
                parent_keys: &request.keys,
                ..RunValues::default()
            };
            let sql = sql_for(session, request.statement, values)?;
            plans[request.position] = database_plan(session, &sql).await?;
            session.query(&sql, &mut |row| collapser.push(row)).await?;
        }
        collapser.finish()?;
        Ok(plans)
    }
}

/// Takes the union out of a plan whose next run would not use it.
async fn drop_union_of_large_load(handle: &mut Handle<'_>, plan: &mut Plan) -> Result<()> {
    let (Some(union), Some(sql)) = (&plan.union, union_sql(plan)) else {
        return Ok(());
    };
    if union.is_forced {
        return Ok(());
    }
    let ask =
        async |session: &mut Session<'_>| session.too_many_rows_for(&sql, union.parts()).await;
    if let Some(rows) = handle.read(Server::Any, ask).await? {
        plan.union = None;
        // The planner's last note says that it chose the union.
        plan.notes.pop();
        plan.notes.push(format!("the statements are sent in turn: the last run read {rows} rows, which cost a union more than it saves"));
    }
    Ok(())
}

fn union_sql(plan: &Plan) -> Option<Sql> {
    plan.union
        .as_ref()?
        .sql(plan.dialect, RunValues::default())
        .ok()
}

fn note_on(streaming: Streaming) -> String {
    match streaming {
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
            "a stream reads all rows at once: raw SQL or a lock leaves no order to resume in".into()
        }
    }
}

async fn database_plan(session: &mut Session<'_>, sql: &Sql) -> Result<Vec<String>> {
    let explain = &session.dialect().capabilities().explain;
    let mut lines = vec![];
    session
        .query(&sql.after(explain.prefix), &mut |row| {
            let mut words = vec![];
            for position in explain.first_column..row.width() {
                if let Ok(value) = row.value(position, &ColumnType::Any)
                    && !value.is_null()
                {
                    words.push(value.to_string());
                }
            }
            lines.push(words.join(" "));
            Ok(())
        })
        .await?;
    Ok(lines)
}
