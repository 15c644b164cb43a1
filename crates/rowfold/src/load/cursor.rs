//! Hands over the rows of one joined statement as they come.

use std::ops::ControlFlow;

use rowfold_core::bail;
use rowfold_core::collapse::Cells;
use rowfold_core::compile::Take;
use rowfold_core::plan::RunValues;

use super::loader::Loader;
use super::planning::planned;
use super::run::{Budget, sql_for};
use super::untyped::Load;
use crate::database::{Handle, Holder, block_on};
use crate::{ColumnType, Executor, Result, Strategy, Value};

impl<T: 'static> Loader<T> {
    /// Calls `each` with the rows of the one joined statement, uncollapsed and with any hidden keys
    /// after the values.
    pub fn cursor(
        &self,
        db: impl Executor,
        mut each: impl FnMut(&[Value]) -> ControlFlow<()>,
    ) -> Result<()> {
        block_on(self.load.cursor(&mut db.handle()?, &mut each))
    }
}

impl Load {
    pub async fn cursor(
        &self,
        handle: &mut Handle<'_>,
        each: &mut dyn FnMut(&[Value]) -> ControlFlow<()>,
    ) -> Result<()> {
        let joined = self.refined(|query| query.strategy = Some(Strategy::Join));
        let (plan, _) = planned(handle, &|target| joined.plan(&Take::All, target)).await?;
        let [statement] = &plan.statements[..] else {
            bail!(
                InvalidQuery,
                "a cursor reads one statement, and a tree or a split branch needs more\n\
                 help: use `iter`"
            );
        };
        let mut budget = self.budget();
        let most_rows = budget.as_ref().map(Budget::statement_limit);
        let cells = statement.all_cells();

        let mut connection = handle.connection().await?;
        let mut session = connection.session();
        let values = RunValues {
            most_rows,
            ..RunValues::default()
        };
        let sql = sql_for(&mut session, statement, values)?;
        let mut is_stopped = false;
        let outcome = session
            .query(&sql, &mut |row| {
                if let Some(budget) = &mut budget {
                    budget.spend()?;
                }
                let mut values = Cells::new(row, &cells).values()?;
                for position in values.len()..row.width() {
                    values.push(row.value(position, &ColumnType::Any).unwrap_or_default());
                }
                // Only an error makes a driver stop.
                is_stopped = each(&values).is_break();
                if is_stopped {
                    bail!(InvalidQuery, "the cursor was stopped");
                }
                Ok(())
            })
            .await;
        if is_stopped { Ok(()) } else { outcome }
    }
}
