//! Finds one row by its key.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use rowfold_core::collapse::Objects;
use rowfold_core::compile::{self, Take, Target};
use rowfold_core::find::{self, Given, Lookup, Sought};
use rowfold_core::model::{Expr, Projection, Query, SharedColumn};
use rowfold_core::plan::{Plan, RunValues};
use rowfold_core::sql::Bind;
use rowfold_core::sql::sqlite::Survey;
use rowfold_core::{Operator, error};

use super::loader::Loader;
use super::planning::planned;
use super::run::Run;
use super::untyped::{Load, Reads};
use crate::database::{Handle, Server, Session, block_on};
use crate::row::all_rows;
use crate::{
    ColumnDef, ColumnType, Dialect, Executor, IntoCondition, IntoKey, Result, Shape, Source, Sql,
    Value, introspect,
};

/// The plan of a `find` by primary key on a source's whole resultset, which differs between calls
/// only in its values.
struct ByKey {
    plan: Plan,
    sql: Sql,
    /// A copy of it that no find is using.
    spare: Cell<Option<Sql>>,
    key: Vec<SharedColumn>,
    /// The SQLite columns that the statement takes to hold only rowfold's own spelling.
    trusted: Vec<ColumnDef>,
}

/// By the projection, which lives as long as the program. `None` marks a find that is more than its
/// key.
type KeptPlans = HashMap<(*const Projection, Dialect), Option<Rc<ByKey>>>;

thread_local! {
    static BY_KEY: RefCell<KeptPlans> = RefCell::default();
}

impl Load {
    /// `whole` is the query of all rows of a declared source, if this load reads one.
    pub async fn find(
        &self,
        handle: &mut Handle<'_>,
        sought: Sought,
        whole: Option<&Arc<Query>>,
    ) -> Result<Objects> {
        let is_whole = whole.is_some_and(|whole| Arc::ptr_eq(whole, &self.query));
        if is_whole
            && let Sought::Values(values) = &sought
            && let Some(found) = self.by_kept_plan(handle, values).await?
        {
            return Ok(found);
        }
        let lookup = |target: &Target| {
            let outline = compile::outline(&self.query, target)?;
            Lookup::new(&outline, sought.clone(), self.query.key.as_deref())
        };
        let (lookup, _) = planned(handle, &lookup).await?;
        let narrowed = self.refined(|query| query.pick(lookup.condition()));
        narrowed.single(handle).await
    }

    /// The same by key, where a missing row is an error.
    pub async fn require<T: 'static>(
        &self,
        handle: &mut Handle<'_>,
        key: Vec<Value>,
        whole: Option<&Arc<Query>>,
    ) -> Result<T> {
        let found = self
            .find(handle, Sought::Values(key.clone()), whole)
            .await?;
        if let Some(found) = found.into_first()? {
            return Ok(found);
        }
        let (outline, _) = planned(handle, &|target| compile::outline(&self.query, target)).await?;
        let source = outline.source;
        let key: Vec<String> = key.iter().map(Value::shown).collect();
        let error = error!(
            NotFound,
            "the resultset has no row {} of {}",
            key.join(", "),
            source.name()
        );
        Err(error.at(Some(source.table()), None, vec![]))
    }

    /// Finds the row by a unique constraint among the tests, and only if it meets every
    /// `Condition` among them.
    pub async fn find_by(&self, handle: &mut Handle<'_>, tests: &[Given]) -> Result<Objects> {
        let all: Vec<Expr> = tests.iter().cloned().map(Given::into_expr).collect();
        let sought = Sought::from_conditions(&all)?;
        let conditions = |target: &Target| {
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
        };
        let (conditions, _) = planned(handle, &conditions).await?;
        let narrowed = self.refined(|query| query.pick(Expr::apply(Operator::And, conditions)));
        narrowed.single(handle).await
    }

    /// Returns `None` if the find must be planned.
    async fn by_kept_plan(
        &self,
        handle: &mut Handle<'_>,
        values: &[Value],
    ) -> Result<Option<Objects>> {
        let (dialect, is_watched) =
            handle.peek(|dialect, settings| (dialect, settings.repeats_warned_at.is_some()))?;
        if is_watched {
            return Ok(None);
        }
        let Some(kept) = self.kept_plan(values, dialect)? else {
            return Ok(None);
        };
        if kept.key.len() != values.len() || !are_plain(handle, &kept.trusted).await? {
            return Ok(None);
        }
        // A worker runs many finds at once, and each needs a statement of its own.
        let mut sql = kept.spare.take().unwrap_or_else(|| kept.sql.clone());
        for ((column, value), bind) in kept.key.iter().zip(values).zip(sql.binds_mut()) {
            match column.column_type().coerce(value.clone()) {
                Ok(Value::Null) | Err(_) => return Ok(None),
                Ok(value) => *bind = Bind::for_column(column, value),
            }
        }
        let mut run = Run::new(&kept.plan, self.sink);
        run.written = Some(&sql);
        let found = run.on(handle).await?;
        kept.spare.set(Some(sql));
        Ok(Some(found.objects))
    }

    fn kept_plan(&self, values: &[Value], dialect: Dialect) -> Result<Option<Rc<ByKey>>> {
        let Reads::Shape(projection) = self.reads else {
            return Ok(None);
        };
        let entry = (std::ptr::from_ref(projection), dialect);
        // A thread that is ending keeps nothing.
        let Ok(known) = BY_KEY.try_with(|kept| kept.borrow().get(&entry).cloned()) else {
            return Ok(None);
        };
        if let Some(kept) = known {
            return Ok(kept);
        }
        let made = self.plan_by_key(projection, values, dialect)?.map(Rc::new);
        BY_KEY.with_borrow_mut(|kept| kept.insert(entry, made.clone()));
        Ok(made)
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
            .refined(|query| query.pick(lookup.condition()))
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
        let sql = plan.statements[0].sql(dialect, RunValues::default(), Some(&trust))?;
        // Such a statement may spell its values anew.
        if sql.needs_own_functions() || key.iter().any(|column| column.storage().is_some()) {
            return Ok(None);
        }
        let is_plain = projection.nested.is_empty()
            && plan.statements.len() == 1
            && sql.binds().len() == key.len();
        let is_typed = key
            .iter()
            .all(|column| *column.column_type() != ColumnType::Other);
        if !is_plain || !is_typed {
            return Ok(None);
        }
        Ok(Some(ByKey {
            plan,
            sql,
            spare: Cell::new(None),
            key,
            trusted: trusted.take(),
        }))
    }
}

async fn are_plain(handle: &mut Handle<'_>, columns: &[ColumnDef]) -> Result<bool> {
    for column in columns {
        let recent = handle.peek(|_, settings| introspect::recent_survey(settings, column))?;
        let ask = async |session: &mut Session<'_>| introspect::survey(session, column);
        let survey = match recent {
            Some(survey) => survey,
            None => handle.read(Server::Any, ask).await?,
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
        let mut handle = db.handle()?;
        let sought = Sought::Values(key.into_key()?);
        block_on(
            self.load
                .find(&mut handle, sought, Some(all_rows::<T::Of>())),
        )?
        .into_first()
    }

    /// The same, where a missing row is an error of the kind `NotFound`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let customer = Customer::resultset().shape::<Customer>().require(&db, 2)?;
    /// assert_eq!(customer.name, "Ben");
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn require(
        &self,
        db: impl Executor,
        key: impl IntoKey<<T::Of as Source>::Key>,
    ) -> Result<T> {
        block_on(self.load.require(
            &mut db.handle()?,
            key.into_key()?,
            Some(all_rows::<T::Of>()),
        ))
    }

    /// The result with these columns, as [`ResultSet::find_by`](crate::ResultSet::find_by) finds
    /// it.
    pub fn find_by(
        &self,
        db: impl Executor,
        columns: impl IntoCondition<T::Of>,
    ) -> Result<Option<T>> {
        block_on(self.load.find_by(&mut db.handle()?, &columns.into_given()))?.into_first()
    }
}
