//! Functions and operators that the application spells in SQL.

use std::marker::PhantomData;

use rowfold_core::model::{Called, ExprKind, FunctionDef};

use super::{Expr, Operand};
use crate::{ColumnType, ColumnValue, Dialect, Field};

/// An SQL function or operator of your own, which takes the tuple of types `A` and gives an `R`.
///
/// Declare it once, with its SQL for each database that you use. In that SQL, `{0}` stands for the
/// first argument, `{1}` for the second, and so on. Values are bound. On a database that has no
/// spelling, a query that calls it fails with `Unsupported`.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// use rowfold::{Dialect, SqlFunction};
///
/// const POSITION: SqlFunction<(String, String), i64> = SqlFunction::new("position")
///     .everywhere("INSTR({0}, {1})")
///     .on(Dialect::Postgres, "STRPOS({0}, {1})");
///
/// let products = Product::resultset().order_by(Product::NAME);
/// assert_eq!(products.get_column(POSITION.call(Product::NAME, "m")).all(&db)?, [3, 0]);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[must_use]
pub struct SqlFunction<A, R> {
    def: FunctionDef,
    types: PhantomData<fn(A) -> R>,
}

/// The types of an [`SqlFunction`]'s arguments: a tuple of up to six.
pub trait Signature {
    #[doc(hidden)]
    fn types() -> Vec<ColumnType>;
}

impl<A: Signature, R: Field> SqlFunction<A, R> {
    /// A function that messages and documents call by this name. It has no spelling yet.
    pub const fn new(name: &'static str) -> Self {
        let def = FunctionDef {
            name,
            parameters: A::types,
            result: R::Value::column_type,
            spellings: [None; 4],
        };
        Self {
            def,
            types: PhantomData,
        }
    }

    /// Gives the SQL for one dialect. MariaDB takes MySQL's, unless it is given its own.
    pub const fn on(mut self, dialect: Dialect, sql: &'static str) -> Self {
        self.def.spellings[FunctionDef::position(dialect)] = Some(sql);
        self
    }

    /// Gives the SQL for all dialects. A later [`on`](Self::on) makes an exception.
    pub const fn everywhere(self, sql: &'static str) -> Self {
        self.on(Dialect::Sqlite, sql)
            .on(Dialect::Postgres, sql)
            .on(Dialect::Mysql, sql)
    }
}

macro_rules! signatures {
    ($(($($name:ident: $ty:ident),*))*) => {$(
        impl<$($ty: Field),*> Signature for ($($ty,)*) {
            fn types() -> Vec<ColumnType> {
                vec![$($ty::Value::column_type()),*]
            }
        }

        impl<$($ty,)* R> SqlFunction<($($ty,)*), R> {
            /// Calls it with columns, computed values or plain values.
            pub fn call<S>(&self, $($name: impl Operand<S, $ty>),*) -> Expr<S, R> {
                let called = Called::Declared(Box::new(self.def));
                Expr::of(ExprKind::Call(called, vec![$($name.into_operand()),*]))
            }
        }
    )*};
}

signatures! {
    ()
    (a: A)
    (a: A, b: B)
    (a: A, b: B, c: C)
    (a: A, b: B, c: C, d: D)
    (a: A, b: B, c: C, d: D, e: E)
    (a: A, b: B, c: C, d: D, e: E, f: F)
}

impl<A, R> From<SqlFunction<A, R>> for FunctionDef {
    fn from(function: SqlFunction<A, R>) -> Self {
        function.def
    }
}

impl<A, R> Clone for SqlFunction<A, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A, R> Copy for SqlFunction<A, R> {}

impl<A, R> std::fmt::Debug for SqlFunction<A, R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "SqlFunction({})", self.def.name)
    }
}
