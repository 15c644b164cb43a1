//! Finds one row by its key.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use rowfold_core::Operator;
use rowfold_core::compile::{self, Take};
use rowfold_core::find::{self, Given, Lookup, Sought};
use rowfold_core::model::{Expr, Projection, Query, SharedColumn};
use rowfold_core::plan::Plan;
use rowfold_core::sql::Bind;
use rowfold_core::sql::sqlite::Survey;

use super::run::run;
use super::{Loader, Reads, planned};
use crate::database::Handle;
use crate::row::all_rows;
use crate::{
    ColumnDef, Dialect, Executor, IntoCondition, IntoKey, Result, Shape, Source, Sql, Value,
    introspect,
};

/// The plan of a `find` by primary key on a source's whole resultset, which differs between calls only in its values.
struct ByKey {
    plan: Plan,
    sql: RefCell<Sql>,
    key: Vec<SharedColumn>,
    /// The SQLite columns that the statement takes to hold only rowfold's own spelling.
    trusted: Vec<ColumnDef>,
}

/// By the projection, which lives as long as the program. `None` marks a find that is more than its key.
type KeptPlans = HashMap<(*const Projection, Dialect), Option<Rc<ByKey>>>;

thread_local! {
    static BY_KEY: RefCell<KeptPlans> = RefCell::default();
}

impl<T: 'static> Loader<T> {
    /// `whole` is the query of all rows of a declared source, if this loader reads one.
    pub(crate) fn sought(
        &self,
        handle: &mut Handle<'_>,
        sought: Sought,
        whole: Option<&Arc<Query>>,
    ) -> Result<Option<T>> {
        if let (Sought::Values(values), true) = (
            &sought,
            whole.is_some_and(|whole| Arc::ptr_eq(whole, &self.query)),
        ) && let Some(found) = self.by_kept_plan(handle, values)?
        {
            return Ok(found.into_iter().next());
        }
        let lookup = |target: &_| {
            Lookup::new(
                &compile::outline(&self.query, target)?,
                sought.clone(),
                self.query.key.as_deref(),
            )
        };
        let (lookup, _) = planned(handle, lookup)?;
        self.refined(|query| query.search(lookup.condition()))
            .single(handle)
    }

    /// Finds the row by a unique constraint among the tests, and only if it meets every `Condition` among them.
    pub(crate) fn sought_by(&self, handle: &mut Handle<'_>, tests: &[Given]) -> Result<Option<T>> {
        let all: Vec<Expr> = tests.iter().cloned().map(Given::into_expr).collect();
        let sought = Sought::from_conditions(&all)?;
        let (conditions, _) = planned(handle, |target| {
            let outline = compile::outline(&self.query, target)?;
            let lookup = Lookup::new(&outline, sought.clone(), self.query.key.as_deref())?;
            let mut conditions = vec![];
            // The conditions say all that their keys do, unless a document gives values too.
            if tests.iter().any(|test| matches!(test, Given::Document(_))) {
                conditions.push(lookup.condition());
            }
            for test in tests {
                if let Given::Condition(condition) = test {
                    conditions.push(find::as_search(&outline, condition));
                }
            }
            Ok(conditions)
        })?;
        self.refined(|query| query.search(Expr::apply(Operator::And, conditions)))
            .single(handle)
    }

    fn by_kept_plan(&self, handle: &mut Handle<'_>, values: &[Value]) -> Result<Option<Vec<T>>> {
        let (dialect, is_watched) =
            handle.peek(|dialect, settings| (dialect, settings.repeats_warned_at.is_some()))?;
        let (Reads::Shape(projection), false) = (&self.reads, is_watched) else {
            return Ok(None);
        };
        let entry = (std::ptr::from_ref(*projection), dialect);
        let kept = match BY_KEY
            .try_with(|kept| kept.borrow().get(&entry).cloned())
            .unwrap_or(Some(None))
        {
            Some(kept) => kept,
            None => {
                let made = self.plan_by_key(projection, values, dialect)?.map(Rc::new);
                BY_KEY.with_borrow_mut(|kept| kept.insert(entry, made.clone()));
                made
            }
        };
        let Some(kept) = kept.filter(|kept| kept.key.len() == values.len()) else {
            return Ok(None);
        };
        if !are_plain(handle, &kept.trusted)? {
            return Ok(None);
        }
        let Ok(mut sql) = kept.sql.try_borrow_mut() else {
            return Ok(None);
        };
        for ((column, value), bind) in kept.key.iter().zip(values).zip(sql.binds_mut()) {
            match column.column_type().coerce(value.clone()) {
                Ok(Value::Null) | Err(_) => return Ok(None),
                Ok(value) => *bind = Bind::for_column(column, value),
            }
        }
        Ok(Some(
            run(handle, &kept.plan, self.sink, None, Some(&sql))?
                .objects
                .into_vec()?,
        ))
    }

    fn plan_by_key(
        &self,
        projection: &Projection,
        values: &[Value],
        dialect: Dialect,
    ) -> Result<Option<ByKey>> {
        let target = dialect.into();
        let outline = compile::outline(&self.query, &target)?;
        let lookup = Lookup::new(&outline, Sought::Values(values.into()), None)?;
        let plan = self
            .refined(|query| query.search(lookup.condition()))
            .plan(&Take::Single, &target)?;
        let key: Vec<SharedColumn> = lookup
            .alternatives
            .into_iter()
            .flatten()
            .map(|(column, _)| column)
            .collect();
        let trusted = RefCell::new(vec![]);
        let trust = |column: &ColumnDef| {
            trusted.borrow_mut().push(column.clone());
            Ok(Survey::PLAIN)
        };
        let sql = plan.statements[0].sql(dialect, &[], None, Some(&trust))?;
        // Such a statement may spell its values anew.
        if sql.needs_own_functions() || key.iter().any(|column| column.storage().is_some()) {
            return Ok(None);
        }
        let is_plain = projection.nested.is_empty()
            && plan.statements.len() == 1
            && sql.binds().len() == key.len();
        let is_typed = key
            .iter()
            .all(|column| *column.column_type() != crate::ColumnType::Other);
        Ok((is_plain && is_typed).then(|| ByKey {
            plan,
            sql: sql.into(),
            key,
            trusted: trusted.take(),
        }))
    }
}

fn are_plain(handle: &mut Handle<'_>, columns: &[ColumnDef]) -> Result<bool> {
    for column in columns {
        let survey = match handle.peek(|_, settings| introspect::recent_survey(settings, column))? {
            Some(survey) => survey,
            None => handle.read(false, |session| introspect::survey(session, column))?,
        };
        if !survey.is_plain() {
            return Ok(false);
        }
    }
    Ok(true)
}

impl<T: Shape> Loader<T> {
    /// The result with this primary key, as [`ResultSet::find`](crate::ResultSet::find) finds it.
    pub fn find(
        &self,
        db: impl Executor,
        key: impl IntoKey<<T::Of as Source>::Key>,
    ) -> Result<Option<T>> {
        self.sought(
            &mut db.handle()?,
            Sought::Values(key.into_key()?),
            Some(all_rows::<T::Of>()),
        )
    }

    /// The result with these columns, as [`ResultSet::find_by`](crate::ResultSet::find_by) finds it.
    pub fn find_by(
        &self,
        db: impl Executor,
        columns: impl IntoCondition<T::Of>,
    ) -> Result<Option<T>> {
        self.sought_by(&mut db.handle()?, &columns.into_given())
    }
}
