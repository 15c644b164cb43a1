//! Finders that are spelled as a name.

use rowfold_core::compile::{self, Target};
use rowfold_core::finder;

use super::ResultSet;
use crate::database::{Handle, block_on};
use crate::load::planned;
use crate::{Executor, Params, Result, Row, Value};

impl<S> ResultSet<S> {
    /// Runs the finder that a name spells, in camel or snake case, with a value for each test that
    /// takes one.
    ///
    /// The name is `find`; then `All`, `One` or `First` with a number; one column; `Distinct`; `By`
    /// and tests joined by `And` or `Or`; and `OrderBy` a column, `Asc` or `Desc`. Each part is
    /// optional. A test is a column and one of `Is`, `Equals`, `IsEqualTo`, `Not`, `NotEquals`,
    /// `LessThan`, `LessThanEqual`, `GreaterThan`, `GreaterThanEqual`, `IsNull`, `IsNotNull`, `NotNull`,
    /// `Like`, `NotLike`, `In`, `NotIn`, `True`, `IsTrue`, `False` and `IsFalse`.
    /// `In` takes a [`Value::Array`](crate::Value::Array).
    ///
    /// ```
    /// # let db = rowfold::Database::connect(":memory:")?;
    /// # db.execute_raw("CREATE TABLE customer (id INTEGER PRIMARY KEY, country TEXT, last_name TEXT)", ())?;
    /// # rowfold::table("customer").create(&db, [("country", "Norway"), ("last_name", "Hansen")])?;
    /// let rows = rowfold::table("customer").finder(&db, "findFirst10ByCountryOrderByLastNameDesc", "Norway")?;
    /// assert_eq!(rows[0].get_as::<String>("last_name")?, "Hansen");
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn finder(&self, db: impl Executor, name: &str, values: impl Params) -> Result<Vec<Row>> {
        let rows = self.clone().records();
        block_on(rows.run_finder(&mut db.handle()?, name, &values.into_params()))
    }
}

impl ResultSet {
    pub(crate) async fn run_finder(
        self,
        handle: &mut Handle<'_>,
        name: &str,
        values: &[Value],
    ) -> Result<Vec<Row>> {
        let apply = |target: &Target| {
            let mut query = self.query.as_ref().clone();
            let source = compile::outline(&self.query, target)?.source;
            let is_one = finder::apply(&mut query, &source, name, values)?;
            Ok((query, is_one))
        };
        let ((query, is_one), _) = planned(handle, &apply).await?;
        let found: Self = self.moved(|_| query.into());
        let load = found.loader().load;
        let rows = if is_one {
            load.single(handle).await?
        } else {
            load.all(handle).await?
        };
        rows.into_vec()
    }
}
