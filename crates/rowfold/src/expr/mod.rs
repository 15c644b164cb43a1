//! Typed columns, conditions, orders and relationships. They only describe; nothing here runs.

mod case;
mod compute;
mod conditions;
mod dates;
mod document;
mod inside;
mod lists;
mod operand;
mod own_function;
mod pluck;
mod portable;
mod related_rows;
mod relationship;
mod window;

use std::marker::PhantomData;

pub use case::{Case, IntoExpr, case, if_else};
pub use compute::{Number, Text, count, raw, value};
pub use conditions::{all_of, any_of};
pub use dates::{Moment, now};
pub use document::Document;
pub use lists::{IntoCondition, IntoExprs, IntoOrder, IntoSelection, Order, Selection};
#[cfg(any(feature = "jiff", feature = "rust_decimal", feature = "time"))]
pub(crate) use operand::Meets;
pub use operand::{IntoColumn, IntoKey, Null, Operand};
pub use own_function::{Signature, SqlFunction};
pub use pluck::Plucked;
pub use relationship::{
    Cardinality, IntoJoins, IntoRel, Many, Maybe, One, Reach, Rel, ancestors, rel,
};
use rowfold_core::model::{self, ExprKind};
use rowfold_core::{Name, Operator, error};
pub use window::{Window, window};

use crate::{Error, Record, Value};

/// A column or a computed value of type `T`, on the rows of source `S`.
///
/// `#[derive(Source)]` gives each column as a constant, such as `Album::YEAR`. [`col`] names one at
/// run time.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let doubled = Product::PRICE * 2.0;
/// let dear = Product::resultset().search(doubled.gt(20.0));
/// assert_eq!(dear.get_column(Product::NAME.upper()).all(&db)?, ["LAMP"]);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[must_use]
pub struct Expr<S = Record, T = Value> {
    pub(crate) inner: model::Expr,
    types: PhantomData<fn() -> (S, T)>,
}

/// A test of the rows of source `S`. Combine tests with `&`, `|` and `!`.
pub type Condition<S = Record> = Expr<S, bool>;

/// A column by its name: `title`, or `albums.title` for one of a joined relationship.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// assert_eq!(rowfold::table("customer").search(rowfold::col("points").gt(0)).count(&db)?, 2);
/// # Ok::<(), rowfold::Error>(())
/// ```
pub fn col(name: &str) -> Expr {
    Expr::named(name)
}

impl<S, T> Expr<S, T> {
    #[inline]
    pub(crate) const fn new(inner: model::Expr) -> Self {
        Self {
            inner,
            types: PhantomData,
        }
    }

    #[doc(hidden)]
    pub const fn column(name: &'static str) -> Self {
        Self::new(model::Expr::column(Name::Static(name)))
    }

    pub(crate) fn of(kind: ExprKind) -> Self {
        Self::new(model::Expr::new(kind))
    }

    /// An expression that gives this error when its resultset runs.
    fn fault(error: Error) -> Self {
        Self::new(model::Expr::fault(error))
    }

    fn apply<U, const N: usize>(self, op: Operator, others: [model::Expr; N]) -> Expr<S, U> {
        let mut operands = Vec::with_capacity(1 + N);
        operands.push(self.inner);
        operands.extend(others);
        Expr::new(model::Expr::apply(op, operands))
    }

    /// A column or a name from the selection, checked when the resultset runs and not by the
    /// compiler.
    pub fn named(name: &str) -> Self {
        Self::new(model::Expr::column(name.into()))
    }

    /// The same SQL, taken as another Rust type. Nothing is converted: a value that is no `U` is an
    /// error when read.
    ///
    /// Arithmetic has the type of its left side, so
    /// `(Line::COUNT * Line::PRICE).assume::<BigDecimal>()` needs it.
    pub fn assume<U>(self) -> Expr<S, U> {
        Expr::new(self.inner)
    }

    /// The same SQL, read as an `Option`. A division, and anything computed from a nullable column,
    /// may be NULL.
    ///
    /// ```
    /// # #[derive(rowfold::Source, Clone)]
    /// # struct Team { #[column(primary_key)] id: i32, goals: i32, games: i32 }
    /// # let db = rowfold::Database::connect(":memory:")?;
    /// # rowfold::schema![Team]?.deploy(&db)?;
    /// Team::values().id(1).goals(0).games(0).insert(&db)?;
    /// let average = (Team::GOALS / Team::GAMES).nullable();
    /// assert_eq!(Team::resultset().get_column(average).all(&db)?, [None]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn nullable(self) -> Expr<S, Option<T::Value>>
    where
        T: crate::Field,
    {
        self.assume()
    }

    /// Within a subquery, this column of the resultset around it. In a relationship's condition, this
    /// column of the row that declares it.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let larger = Sale::resultset().search(Sale::QUANTITY.gt(Sale::QUANTITY.outer()));
    /// let largest = Sale::resultset().search(!larger.exists_query());
    /// assert_eq!(largest.get_column(Sale::ID).all(&db)?, [2]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn outer<Inner>(self) -> Expr<Inner, T> {
        Expr::of(ExprKind::Outer(Box::new(self.inner)))
    }

    /// In the changes of [`insert_or_update`](crate::ResultSet::insert_or_update), which has an
    /// example, the value that was to be inserted into this column.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let added = Customer::values().points(Customer::POINTS + Customer::POINTS.incoming());
    /// Customer::resultset().insert_or_update(&db, [Customer::values().name("Ana").points(3)], added)?;
    /// assert_eq!(Customer::resultset().require(&db, 1)?.points, 13);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "excluded")]
    pub fn incoming(self) -> Self {
        self.apply(Operator::Incoming, [])
    }

    /// This column of a link table, among the rows that a many_to_many leads to.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let tags = Product::resultset().search(Product::ID.eq(1)).search_related(Product::TAGS);
    /// let weightiest_first = tags.order_by(ProductTag::WEIGHT.of_link().desc());
    /// assert_eq!(weightiest_first.get_column(Tag::NAME).all(&db)?, ["home", "gift"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn of_link<Linked>(self) -> Expr<Linked, T> {
        self.at("link")
    }

    /// This column of the table that a free [`Join`](crate::Join) gave this alias.
    pub fn at<Root>(self, alias: &str) -> Expr<Root, T> {
        let Some(name) = self.inner.as_column() else {
            let error = error!(
                InvalidQuery,
                "`at` takes a column\nhelp: call it on each one"
            );
            return Expr::fault(error);
        };
        let qualified = format!("{alias}.{}", &**name);
        Expr::new(model::Expr::column(qualified.into()))
    }
}

impl<S, T> Clone for Expr<S, T> {
    fn clone(&self) -> Self {
        Self::new(self.inner.clone())
    }
}

impl<S, T> std::fmt::Debug for Expr<S, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.inner.kind.fmt(f)
    }
}

impl<S, T> From<Expr<S, T>> for model::Expr {
    fn from(expr: Expr<S, T>) -> Self {
        expr.inner
    }
}
