//! Relationships and paths of them.

use std::marker::PhantomData;
use std::sync::Arc;

use rowfold_core::model::{Joins, Query, Scoped, Step};
use rowfold_core::{Name, bail, error};

use super::lists::list_trait;
use super::{Expr, IntoCondition};
use crate::{Entity, Field, Record, Result, Row, Strategy};

/// A relationship from source `S` to source `T`, or a path of several. `K` is [`One`],
/// [`Maybe`] or [`Many`].
///
/// `#[derive(Source)]` gives each as a constant, such as `Artist::ALBUMS`. [`rel`] names one at run
/// time.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let products = Customer::SALES.to(Sale::PRODUCT);
/// assert_eq!(Customer::resultset().search(products.has(Product::NAME.eq("Lamp"))).count(&db)?, 1);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[must_use]
pub struct Rel<S = Record, T = Record, K = Many> {
    pub(crate) before: Vec<Step>,
    pub(crate) last: Step,
    /// Which of the last relationship's rows count.
    pub(crate) scope: Option<Arc<Query>>,
    strategy: Option<Strategy>,
    types: PhantomData<fn(S, K) -> T>,
}

/// A relationship by its name, or a path such as `albums.tracks`.
pub fn rel(path: &str) -> Rel {
    let step = |name: &str| Step {
        relationship: name.into(),
        occurrence: 0,
    };
    let mut relationship = Rel::named("");
    match path.rsplit_once('.') {
        Some((before, last)) => {
            relationship.before = before.split('.').map(step).collect();
            relationship.last = step(last);
        }
        None => relationship.last = step(path),
    }
    relationship
}

/// The list that [`with_ancestors`](crate::ResultSet::with_ancestors) loads, for a shape's field or
/// [`Row::related`].
pub fn ancestors<S>() -> Rel<S, S, Many> {
    Rel::named("ancestors")
}

/// How many rows a relationship leads to.
pub trait Cardinality: 'static {
    /// The cardinality of a path that goes on through a relationship of cardinality `K`.
    type Then<K: Cardinality>: Cardinality;
    /// A column of type `T` seen through the relationship: an `Option` where there may be no row.
    type Column<T: Field>: Field;
    /// What [`Row::related`] returns: a row, an `Option` of one, or a slice.
    type Rows<'a, T: 'a>;

    #[doc(hidden)]
    type Optional: Cardinality;
    #[doc(hidden)]
    fn rows<T>(rows: &[T]) -> Option<Self::Rows<'_, T>>;
}

/// Exactly one row: a `has_one`, or a `belongs_to` whose key cannot be NULL.
#[derive(Debug)]
pub enum One {}

/// At most one row.
#[derive(Debug)]
pub enum Maybe {}

/// Any number of rows.
#[derive(Debug)]
pub enum Many {}

impl Cardinality for One {
    type Then<K: Cardinality> = K;
    type Column<T: Field> = T;
    type Rows<'a, T: 'a> = &'a T;
    type Optional = Maybe;

    fn rows<T>(rows: &[T]) -> Option<&T> {
        rows.first()
    }
}

impl Cardinality for Maybe {
    type Then<K: Cardinality> = K::Optional;
    type Column<T: Field> = Option<T::Value>;
    type Rows<'a, T: 'a> = Option<&'a T>;
    type Optional = Self;

    fn rows<T>(rows: &[T]) -> Option<Option<&T>> {
        Some(rows.first())
    }
}

impl Cardinality for Many {
    type Then<K: Cardinality> = Self;
    type Column<T: Field> = Option<T::Value>;
    type Rows<'a, T: 'a> = &'a [T];
    type Optional = Self;

    fn rows<T>(rows: &[T]) -> Option<&[T]> {
        Some(rows)
    }
}

/// What [`Rel::to`] can reach on source `T`: a column or a further relationship.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not belong to `{T}`, where this relationship leads",
    label = "give a column or a relationship of `{T}`"
)]
pub trait Reach<S, T, K> {
    /// The same, seen from `S`.
    type Output;

    #[doc(hidden)]
    fn reached(self, steps: Result<Vec<Step>>) -> Self::Output;
}

#[diagnostic::do_not_recommend]
impl<S, T, K: Cardinality, V: Field> Reach<S, T, K> for Expr<T, V> {
    type Output = Expr<S, K::Column<V>>;

    fn reached(self, steps: Result<Vec<Step>>) -> Self::Output {
        match steps {
            Ok(steps) => Expr::new(self.inner.through(&steps)),
            Err(error) => Expr::fault(error),
        }
    }
}

#[diagnostic::do_not_recommend]
impl<S, T, K: Cardinality, U, L: Cardinality> Reach<S, T, K> for Rel<T, U, L> {
    type Output = Rel<S, U, K::Then<L>>;

    fn reached(mut self, steps: Result<Vec<Step>>) -> Self::Output {
        match steps {
            Ok(mut steps) => {
                steps.append(&mut self.before);
                self.before = steps;
            }
            Err(error) => self.scope_mut().fail(error),
        }
        self.retyped()
    }
}

impl<S, T, K> Rel<S, T, K> {
    #[doc(hidden)]
    pub const fn named(name: &'static str) -> Self {
        let last = Step {
            relationship: Name::Static(name),
            occurrence: 0,
        };
        Self {
            before: Vec::new(),
            last,
            scope: None,
            strategy: None,
            types: PhantomData,
        }
    }

    pub(crate) fn retyped<A, B, C>(self) -> Rel<A, B, C> {
        Rel {
            before: self.before,
            last: self.last,
            scope: self.scope,
            strategy: self.strategy,
            types: PhantomData,
        }
    }

    pub(super) fn scope_mut(&mut self) -> &mut Query {
        Arc::make_mut(self.scope.get_or_insert_default())
    }

    fn steps(mut self) -> Result<Vec<Step>> {
        if self.scope.is_some() {
            let name = &self.last.relationship;
            bail!(
                InvalidQuery,
                "{name} is scoped, so it cannot be joined\nhelp: give it to `with`"
            );
        }
        self.before.push(self.last);
        Ok(self.before)
    }

    /// The name of a relationship that is no path, for a call that could not honour a scope.
    pub(crate) fn direct(&self) -> Result<&Name> {
        let name = self.single_step()?;
        if self.scope.is_some() {
            bail!(
                InvalidQuery,
                "{name} is scoped, and this call takes no scope\nhelp: give it without one"
            );
        }
        Ok(name)
    }

    /// The name of a relationship that is no path.
    pub(crate) fn single_step(&self) -> Result<&Name> {
        let name = &self.last.relationship;
        if !self.before.is_empty() {
            bail!(
                InvalidQuery,
                "{name} ends a path\nhelp: take one step at a time"
            );
        }
        Ok(name)
    }

    /// Follows the path from a query's rows, and applies the scope.
    pub(crate) fn followed(
        steps: impl IntoIterator<Item = Step>,
        scope: Option<Arc<Query>>,
        start: Arc<Query>,
    ) -> Arc<Query> {
        let mut query = start;
        for step in steps {
            query = Arc::new(Query::related(query, step.relationship));
        }
        if let Some(scope) = scope {
            Arc::make_mut(&mut query).merge(Arc::unwrap_or_clone(scope));
        }
        query
    }

    /// The path as `with` takes it: each relationship in the scope of the one before.
    pub(crate) fn into_scoped(self) -> Scoped {
        let mut scope = self.scope.map(Arc::unwrap_or_clone).unwrap_or_default();
        scope.strategy = self.strategy.or(scope.strategy);
        let mut scoped = Scoped {
            relationship: self.last.relationship,
            scope,
            recursion: None,
        };
        for step in self.before.into_iter().rev() {
            let mut scope = Query::default();
            scope.with(scoped);
            scoped = Scoped {
                relationship: step.relationship,
                scope,
                recursion: None,
            };
        }
        scoped
    }

    /// A column or a further relationship of the related source. In a condition or an order, it
    /// joins on demand.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let city = Sale::CUSTOMER.to(Customer::CITY);
    /// assert_eq!(Sale::resultset().search(city.eq("Oslo")).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn to<R: Reach<S, T, K>>(self, target: R) -> R::Output {
        target.reached(self.steps())
    }

    /// The same relationship joined once more, apart from the join that this one names.
    pub fn again(mut self) -> Self {
        self.last.occurrence += 1;
        self
    }

    /// How this branch and those under it are loaded, if not as the rest of the resultset.
    pub fn strategy(self, strategy: Strategy) -> Self {
        Self {
            strategy: Some(strategy),
            ..self
        }
    }

    /// Lets only the related rows count that meet the conditions. [`scoped`](Self::scoped) takes
    /// any resultset method.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let large = Customer::SALES.matching(Sale::QUANTITY.gt(1)).count();
    /// assert_eq!(Customer::resultset().order_by(Customer::ID).get_column(large).all(&db)?, [1, 1, 0]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn matching(mut self, conditions: impl IntoCondition<T>) -> Self {
        let scope = self.scope_mut();
        for condition in conditions.into_conditions() {
            scope.search(condition);
        }
        self
    }

    fn joins(self) -> Result<Joins> {
        let strategy = self.strategy;
        let steps = self.steps()?;
        let mut joins = Joins::path(&steps)?;
        set_deepest_strategy(&mut joins, strategy);
        Ok(joins)
    }
}

/// In the tree of one path, the path goes on under the last join of each level.
fn set_deepest_strategy(joins: &mut Joins, strategy: Option<Strategy>) {
    let Some(join) = joins.0.last_mut() else {
        return;
    };
    if join.below.0.is_empty() {
        join.strategy = strategy;
    } else {
        set_deepest_strategy(&mut join.below, strategy);
    }
}

impl<S> Row<S> {
    /// What was prefetched of a relationship: a row, an `Option` of one, or a slice. It never
    /// queries, so a relationship that was not loaded is an error.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let sale = Sale::resultset().prefetch(Sale::CUSTOMER).require(&db, 3)?;
    /// assert_eq!(sale.related(Sale::CUSTOMER)?.name, "Ben");
    /// assert_eq!(sale.related(Sale::PRODUCT).unwrap_err().kind(), rowfold::ErrorKind::NotLoaded);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `NotLoaded` if the relationship was not loaded with the row.
    pub fn related<T: Entity, K: Cardinality>(
        &self,
        relationship: Rel<S, T, K>,
    ) -> Result<K::Rows<'_, Row<T>>> {
        let name = relationship.single_step()?;
        let rows = self.prefetched(name)?.rows()?;
        K::rows(rows)
            .ok_or_else(|| error!(NotFound, "expected a related row for {name}, found none"))
    }
}

impl<S, T, K> Clone for Rel<S, T, K> {
    fn clone(&self) -> Self {
        Self {
            before: self.before.clone(),
            last: self.last.clone(),
            scope: self.scope.clone(),
            ..*self
        }
    }
}

impl<S, T, K> std::fmt::Debug for Rel<S, T, K> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut list = f.debug_list();
        for step in &self.before {
            list.entry(&step.relationship);
        }
        list.entry(&self.last.relationship).finish()
    }
}

/// One relationship or path from source `S`: a [`Rel`], or on records a name such as
/// `albums.tracks`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no relationship of `{S}`",
    label = "give one that its `#[source(…)]` declares"
)]
pub trait IntoRel<S> {
    /// The source that it leads to.
    type Target: Entity;

    #[doc(hidden)]
    fn into_rel(self) -> Rel<S, Self::Target>;
}

#[diagnostic::do_not_recommend]
impl<S, T: Entity, K> IntoRel<S> for Rel<S, T, K> {
    type Target = T;

    fn into_rel(self) -> Rel<S, T> {
        self.retyped()
    }
}

#[diagnostic::do_not_recommend]
impl IntoRel<Record> for &str {
    type Target = Record;

    fn into_rel(self) -> Rel {
        rel(self)
    }
}

list_trait! {
    /// Relationships or paths from source `S`: a [`Rel`], on records a name such as
    /// `albums.tracks`, or a list of them.
    #[diagnostic::on_unimplemented(
        message = "`{Self}` is no relationship of `{S}`",
        label = "give one that its `#[source(…)]` declares; reach a deeper one with `.to(…)`"
    )]
    IntoJoins::into_joins -> Result<Joins>, join_tuples, $
}

#[diagnostic::do_not_recommend]
impl<S, T, K> IntoJoins<S> for Rel<S, T, K> {
    fn into_joins(self) -> Vec<Result<Joins>> {
        vec![self.joins()]
    }
}

#[diagnostic::do_not_recommend]
impl IntoJoins<Record> for &str {
    fn into_joins(self) -> Vec<Result<Joins>> {
        vec![Joins::dotted(self)]
    }
}
