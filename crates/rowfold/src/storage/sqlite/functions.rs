//! Adds rowfold's SQL functions to a connection.

use std::cell::Cell;

use diesel::deserialize::{self, FromSql, Queryable};
use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::Text;
use diesel::sqlite::{Sqlite, SqliteAggregateFunction, SqliteFunctionBehavior, SqliteValue};
use diesel::{QueryResult, SqliteConnection};
use rowfold_core::sql::Sql;
use rowfold_core::sql::sqlite::{Answer, SCALARS, Sum};

use super::read::natural;
use crate::storage::Keep;
use crate::storage::diesel_calls::{Statement, load};
use crate::{Error, Value};

thread_local! {
    /// SQLite passes on only the text of a function's error. It calls the function on the thread
    /// that runs the statement, so the error itself waits here.
    static FAILURE: Cell<Option<Error>> = const { Cell::new(None) };
}

/// The error of one of these functions, if that is what SQLite reports with this message.
pub(super) fn take_failure(reported: &str) -> Option<Error> {
    // One that the application's own SQL caused was never taken.
    FAILURE
        .take()
        .filter(|failure| failure.to_string() == reported)
}

/// Registers the functions, unless the connection has them. It may be one of the application's, so
/// it is asked.
pub(super) fn provide(connection: &mut SqliteConnection) -> QueryResult<()> {
    let question = Sql::plain("SELECT rowfold_sum(NULL)");
    let statement = Statement {
        sql: &question,
        binds: question.typed_binds(),
        keep: Keep::Prepared,
    };
    if load(connection, statement, |_| Ok(())).is_ok() {
        return Ok(());
    }
    // With DIRECTONLY, no view or index can come to depend on them.
    let behavior = SqliteFunctionBehavior::DETERMINISTIC | SqliteFunctionBehavior::DIRECTONLY;
    for (name, function) in SCALARS {
        let call =
            move |(a, b, c): (Argument, Argument, Argument)| Returned(function(&a.0, &b.0, &c.0));
        connection
            .register_sql_function::<(Text, Text, Text), Text, _, _, _>(name, behavior, call)?;
    }
    connection.register_aggregate_function::<Text, Text, Argument, Returned, Total>(
        "rowfold_sum",
        behavior,
    )
}

/// A cell of any type. Diesel wants an SQL type for it, but never checks that.
struct Argument(Value);

impl FromSql<Text, Sqlite> for Argument {
    fn from_sql(cell: SqliteValue<'_, '_, '_>) -> deserialize::Result<Self> {
        natural(cell)
            .map(Self)
            .map_err(|found| format!("a column holds {}", found.0).into())
    }

    fn from_nullable_sql(cell: Option<SqliteValue<'_, '_, '_>>) -> deserialize::Result<Self> {
        match cell {
            Some(cell) => <Self as FromSql<Text, Sqlite>>::from_sql(cell),
            None => Ok(Self(Value::Null)),
        }
    }
}

impl Queryable<Text, Sqlite> for Argument {
    type Row = Self;

    fn build(row: Self) -> deserialize::Result<Self> {
        Ok(row)
    }
}

#[derive(Debug)]
struct Returned(Answer);

impl ToSql<Text, Sqlite> for Returned {
    fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, Sqlite>) -> serialize::Result {
        match &self.0 {
            Ok(Value::Int(n)) => out.set_value(*n),
            Ok(Value::Float(x)) => out.set_value(*x),
            Ok(Value::Text(text)) => out.set_value(text.as_str()),
            Ok(Value::Blob(bytes)) => out.set_value(bytes.as_slice()),
            Ok(_) => return Ok(IsNull::Yes),
            Err(error) => {
                FAILURE.set(Some(error.clone()));
                return Err(error.to_string().into());
            }
        }
        Ok(IsNull::No)
    }
}

#[derive(Default)]
struct Total(Sum);

impl SqliteAggregateFunction<Argument> for Total {
    type Output = Returned;

    fn step(&mut self, cell: Argument) {
        self.0.add(&cell.0);
    }

    fn finalize(total: Option<Self>) -> Returned {
        Returned(total.unwrap_or_default().0.finish())
    }
}
