//! What the methods of a resultset take: one item, a tuple of items of any types, an array, a `Vec`
//! or an `Option`.

use std::marker::PhantomData;

use rowfold_core::find::Given;
use rowfold_core::model::{self, Selected};
use rowfold_core::{Nulls, Sort, document};

use super::{Condition, Document, Expr};
use crate::Record;

/// Declares a trait whose method gives a list, and implements it for a `Vec`, an `Option`, an array
/// and tuples of what implements it. `$tuples` names the inner macro that writes the impls for
/// tuples, and `$dollar` is a `$` for that macro's own repetitions.
macro_rules! list_trait {
    ($(#[$meta:meta])* $name:ident::$method:ident -> $item:ty, $tuples:ident, $dollar:tt $(, $provided:item)?) => {
        $(#[$meta])*
        pub trait $name<S> {
            #[doc(hidden)]
            fn $method(self) -> Vec<$item>;

            $($provided)?
        }

        list_trait!(@many $name::$method -> $item, [T: $name<S>] Vec<T>);
        list_trait!(@many $name::$method -> $item, [T: $name<S>] Option<T>);
        list_trait!(@many $name::$method -> $item, [T: $name<S>, const N: usize] [T; N]);

        macro_rules! $tuples {
            ($dollar($dollar part:ident $dollar at:tt),*) => {
                impl<S, $dollar($dollar part: $name<S>),*> $name<S> for ($dollar($dollar part,)*) {
                    fn $method(self) -> Vec<$item> {
                        std::iter::empty()$dollar(.chain(self.$dollar at.$method()))*.collect()
                    }
                }
            };
        }

        $tuples!();
        for_tuples!($tuples);
    };
    (@many $name:ident::$method:ident -> $item:ty, [$($generics:tt)*] $list:ty) => {
        impl<S, $($generics)*> $name<S> for $list {
            fn $method(self) -> Vec<$item> {
                self.into_iter().flat_map(T::$method).collect()
            }
        }
    };
}

pub(super) use list_trait;

list_trait! {
    /// Conditions on source `S`: a [`Condition`], a [`Document`], or a list of them. `None`
    /// restricts nothing, so the optional fields of a form can stand side by side in a tuple.
    #[diagnostic::on_unimplemented(
        message = "`{Self}` is no condition on `{S}`",
        label = "compare one of its columns, as in `.eq(…)`; for another source's, use `.has(…)` or `.to(…)`"
    )]
    IntoCondition::into_given -> Given, condition_tuples, $,
    #[doc(hidden)]
    fn into_conditions(self) -> Vec<model::Expr>
    where
        Self: Sized,
    {
        self.into_given().into_iter().map(Given::into_expr).collect()
    }
}

#[diagnostic::do_not_recommend]
impl<S> IntoCondition<S> for Condition<S> {
    fn into_given(self) -> Vec<Given> {
        vec![Given::Condition(self.inner)]
    }
}

#[diagnostic::do_not_recommend]
impl<S> IntoCondition<S> for &Document {
    fn into_given(self) -> Vec<Given> {
        let condition = document::condition(&self.0).unwrap_or_else(model::Expr::fault);
        vec![Given::Document(condition)]
    }
}

list_trait! {
    /// Columns or computed values of source `S`: an [`Expr`], on records a name, or a list of them.
    #[diagnostic::on_unimplemented(message = "`{Self}` is no column of `{S}`", label = "give its constants, in a tuple")]
    IntoExprs::into_exprs -> model::Expr, expr_tuples, $
}

#[diagnostic::do_not_recommend]
impl<S, T> IntoExprs<S> for Expr<S, T> {
    fn into_exprs(self) -> Vec<model::Expr> {
        vec![self.inner]
    }
}

#[diagnostic::do_not_recommend]
impl IntoExprs<Record> for &str {
    fn into_exprs(self) -> Vec<model::Expr> {
        vec![model::Expr::column(self.into())]
    }
}

/// One term of an order, from [`Expr::asc`] or [`Expr::desc`].
#[must_use]
pub struct Order<S = Record>(Sort<model::Expr>, PhantomData<fn() -> S>);

impl<S> From<Order<S>> for Sort<model::Expr> {
    fn from(order: Order<S>) -> Self {
        order.0
    }
}

impl<S> Order<S> {
    /// Puts NULLs before all values, on every backend.
    pub fn nulls_first(mut self) -> Self {
        self.0.nulls = Some(Nulls::First);
        self
    }

    /// Puts NULLs after all values, on every backend.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let by_city = Customer::resultset().order_by(Customer::CITY.asc().nulls_last());
    /// assert_eq!(by_city.get_column(Customer::NAME).all(&db)?, ["Ana", "Ben", "Cho"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn nulls_last(mut self) -> Self {
        self.0.nulls = Some(Nulls::Last);
        self
    }
}

list_trait! {
    /// An order of source `S`: an [`Expr`], an [`Order`], a [`Document`], on records a name such as
    /// `-year`, or a list of them.
    #[diagnostic::on_unimplemented(
        message = "`{Self}` is no order of `{S}`",
        label = "give one of its constants, or reach another source's with `.to(…)`"
    )]
    IntoOrder::into_order -> Sort<model::Expr>, order_tuples, $
}

#[diagnostic::do_not_recommend]
impl<S, T> IntoOrder<S> for Expr<S, T> {
    fn into_order(self) -> Vec<Sort<model::Expr>> {
        vec![Sort::ascending(self.inner)]
    }
}

#[diagnostic::do_not_recommend]
impl<S> IntoOrder<S> for Order<S> {
    fn into_order(self) -> Vec<Sort<model::Expr>> {
        vec![self.0]
    }
}

#[diagnostic::do_not_recommend]
impl IntoOrder<Record> for &str {
    fn into_order(self) -> Vec<Sort<model::Expr>> {
        vec![Sort::named(self)]
    }
}

#[diagnostic::do_not_recommend]
impl<S> IntoOrder<S> for &Document {
    fn into_order(self) -> Vec<Sort<model::Expr>> {
        document::order(&self.0)
            .unwrap_or_else(|error| vec![Sort::ascending(model::Expr::fault(error))])
    }
}

/// A selected value under a name of its own, from [`Expr::alias`].
#[must_use]
pub struct Selection<S = Record>(Selected, PhantomData<fn() -> S>);

list_trait! {
    /// A selection of source `S`: an [`Expr`], a [`Selection`], on records a name, or a list of
    /// them.
    #[diagnostic::on_unimplemented(message = "`{Self}` cannot be selected from `{S}`", label = "give its constants, in a tuple")]
    IntoSelection::into_selection -> Selected, selection_tuples, $
}

#[diagnostic::do_not_recommend]
impl<S, T> IntoSelection<S> for Expr<S, T> {
    fn into_selection(self) -> Vec<Selected> {
        vec![Selected {
            expr: self.inner,
            slot: None,
            label: None,
        }]
    }
}

#[diagnostic::do_not_recommend]
impl<S> IntoSelection<S> for Selection<S> {
    fn into_selection(self) -> Vec<Selected> {
        vec![self.0]
    }
}

#[diagnostic::do_not_recommend]
impl IntoSelection<Record> for &str {
    fn into_selection(self) -> Vec<Selected> {
        vec![Selected {
            expr: model::Expr::column(self.into()),
            slot: None,
            label: None,
        }]
    }
}

impl<S, T> Expr<S, T> {
    /// Sorts by this, the least first.
    pub fn asc(self) -> Order<S> {
        Order(Sort::ascending(self.inner), PhantomData)
    }

    /// Sorts by this, the greatest first.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let by_name = Customer::resultset().order_by(Customer::NAME.desc());
    /// assert_eq!(by_name.get_column(Customer::NAME).all(&db)?, ["Cho", "Ben", "Ana"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn desc(self) -> Order<S> {
        Order(Sort::descending(self.inner), PhantomData)
    }

    /// Selects this under a name, such as `total`, or `albums.total` to put it in a joined
    /// relationship's rows.
    pub fn alias(self, name: &str) -> Selection<S> {
        let selected = Selected {
            expr: self.inner,
            slot: Some(name.into()),
            label: None,
        };
        Selection(selected, PhantomData)
    }
}

macro_rules! plain_traits {
    ($($name:ident),*) => {$(
        impl<S> Clone for $name<S> {
            fn clone(&self) -> Self {
                Self(self.0.clone(), PhantomData)
            }
        }

        impl<S> std::fmt::Debug for $name<S> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

plain_traits!(Order, Selection);
