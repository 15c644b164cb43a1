//! Finders that are spelled as a name.

use rowfold_core::{compile, finder};

use super::ResultSet;
use crate::load::planned;
use crate::{Executor, Params, Result, Row};

impl<S> ResultSet<S> {
    /// Runs the finder that a name spells, in camel or snake case, with a value for each test that takes one.
    ///
    /// The name is `find`; then `All`, `One` or `First` with a number; one column; `Distinct`; `By` and tests joined by
    /// `And` or `Or`; and `OrderBy` a column, `Asc` or `Desc`. Each part is optional. A test is a column and one of
    /// `Is`, `Equals`, `Not`, `LessThan`, `LessThanEqual`, `GreaterThan`, `GreaterThanEqual`, `IsNull`, `IsNotNull`,
    /// `Like`, `NotLike`, `In`, `NotIn`, `True` and `False`. `In` takes a [`Value::Array`](crate::Value::Array).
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
        let (mut handle, values) = (db.handle()?, values.into_params());
        let ((query, is_one), _) = planned(&mut handle, |target| {
            let mut query = self.query.as_ref().clone();
            let is_one = finder::apply(
                &mut query,
                &compile::outline(&self.query, target)?.source,
                name,
                &values,
            )?;
            Ok((query, is_one))
        })?;
        let found = self.clone().moved(|_| query.into());
        if is_one {
            Ok(found.single(&mut handle)?.into_iter().collect())
        } else {
            found.all(&mut handle)
        }
    }
}
