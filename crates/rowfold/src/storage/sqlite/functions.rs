//! Adds rowfold's SQL functions to a connection.

use diesel::deserialize::{self, FromSql, Queryable};
use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::Text;
use diesel::sqlite::{Sqlite, SqliteAggregateFunction, SqliteFunctionBehavior, SqliteValue};
use diesel::{QueryResult, SqliteConnection};
use rowfold_core::sql::Sql;
use rowfold_core::sql::sqlite::{Answer, SCALARS, Sum};

use super::read::natural;
use crate::Value;
use crate::storage::diesel_calls::{Statement, load};

/// Registers the functions, unless the connection has them. It may be one of the application's, so it is asked.
pub(super) fn provide(connection: &mut SqliteConnection) -> QueryResult<()> {
    let question = Sql::plain("SELECT rowfold_sum(NULL)");
    if load(
        connection,
        Statement {
            sql: &question,
            binds: question.typed_binds(),
            keep: true,
        },
        |_| Ok(()),
    )
    .is_ok()
    {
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
        cell.map_or(
            Ok(Self(Value::Null)),
            <Self as FromSql<Text, Sqlite>>::from_sql,
        )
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
            Err(message) => return Err(message.as_str().into()),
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
