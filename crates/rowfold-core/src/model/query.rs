//! A resultset's attributes, and how later ones merge with earlier ones.

use std::sync::Arc;

use super::expr::too_deep;
use super::{Catalog, CommonTable, Expr, FreeJoin, Joins, Limit, Strategy};
use crate::{Error, Lock, Name, Operator, Result, SetOperator, Sort, bail, error, limits};

/// Which schema a query's source belongs to.
#[derive(Debug, Clone)]
pub enum SchemaRef {
    /// The schema that holds the query, or that of the query around it.
    Enclosing,
    /// One built at run time.
    Built(Arc<Catalog>),
    /// One declared in Rust, built on first use.
    Declared(fn() -> Result<&'static Arc<Catalog>>),
    /// The database's own tables, and the common table expressions in scope.
    Live,
    /// The schema of the query around it where that has one, and otherwise as `Live`.
    Nearby,
}

/// Where a query's rows come from.
#[derive(Debug, Clone, Default)]
pub enum Origin {
    /// The far side of the relationship that the query is a scope of.
    #[default]
    Scope,
    /// A source.
    Source(SchemaRef, Name),
    /// A relationship of another query's rows.
    Related(Arc<Query>, Name),
    /// Another query, as a subquery.
    Sealed(Arc<Query>),
    /// The results of two queries.
    Combined(SetOperator, [Arc<Query>; 2]),
    /// A SELECT statement, as a raw expression.
    Raw(Box<Expr>),
}

/// One entry of a selection.
#[derive(Debug, Clone)]
pub struct Selected {
    /// What is selected.
    pub expr: Expr,
    /// Where it lands, such as `n` or `albums.n`. A column has a place of its own.
    pub slot: Option<Name>,
    /// A second name, by which an order or `having` may refer to it.
    pub label: Option<Name>,
}

/// A relationship that is loaded through a query of its own.
#[derive(Debug, Clone)]
pub struct Scoped {
    /// The relationship.
    pub relationship: Name,
    /// Which of its rows are loaded, and how.
    pub scope: Query,
    /// Whether it is followed again from each row that it finds.
    pub recursion: Option<Recursion>,
}

impl Scoped {
    /// A relationship that is followed once.
    pub(crate) fn new(relationship: Name, scope: Query) -> Self {
        Self {
            relationship,
            scope,
            recursion: None,
        }
    }

    /// The slot that lists all levels, if this is a tree that is loaded so.
    pub(crate) fn listed_as(&self) -> Option<&Name> {
        self.recursion.as_ref()?.listed_as.as_ref()
    }

    /// The name under which a result holds the rows.
    pub(crate) fn slot(&self) -> &Name {
        self.listed_as().unwrap_or(&self.relationship)
    }
}

/// How far a self-relationship is followed.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Recursion {
    /// The most levels to load.
    pub depth: u32,
    /// The slot that lists the rows of all levels, nearest first. Without one, they nest.
    pub listed_as: Option<Name>,
}

/// Everything that a resultset says. `None` means that it says nothing, so that a default may.
#[derive(Debug, Clone, Default)]
pub struct Query {
    /// Where the rows come from.
    pub origin: Origin,
    /// Whether the source's default attributes are left out.
    pub unscoped: bool,
    /// The name of the first source.
    pub alias: Option<Name>,
    /// How many rows the limit holds.
    pub rows: Option<u64>,
    /// How many rows are skipped before the first page.
    pub offset: Option<u64>,
    /// Which page, from 1.
    pub page: Option<u64>,
    /// Whether rows are grouped by the selection.
    pub distinct: Option<bool>,
    /// Whether joined rows fold into their parents.
    pub collapse: Option<bool>,
    /// The lock that is taken.
    pub lock: Option<Lock>,
    /// Whether `all` keeps its rows.
    pub cache: Option<bool>,
    /// Whether the limit is applied outside the database.
    pub software_limit: Option<bool>,
    /// How to-many relationships are loaded.
    pub strategy: Option<Strategy>,
    /// The unique constraint that `find` and its kin go by.
    pub key: Option<Name>,
    /// Whether the rows are those of one parent's to-one relationship, so that there is at most
    /// one.
    pub is_to_one: bool,
    /// The table or common table expression that is read in place of the source's table.
    pub from: Option<Name>,
    pub(crate) ctes: Vec<Arc<CommonTable>>,
    pub(crate) free_joins: Vec<FreeJoin>,
    pub(crate) distinct_on: Option<Vec<Expr>>,
    pub(crate) filter: Vec<Expr>,
    pub(crate) having: Vec<Expr>,
    pub(crate) joins: Joins,
    pub(crate) prefetch: Joins,
    pub(crate) with: Vec<Scoped>,
    pub(crate) selection: Option<Vec<Selected>>,
    pub(crate) also_selected: Vec<Selected>,
    pub(crate) order: Option<Vec<Sort<Expr>>>,
    pub(crate) group_by: Option<Vec<Expr>>,
    pub(crate) fault: Option<Error>,
    pub(crate) depth: usize,
}

impl Query {
    /// The rows of a page where `rows` does not say.
    pub const PAGE_ROWS: u64 = 10;

    /// The slot of a row that stands for one plain value.
    pub const PLAIN_VALUE: &str = "-value";

    /// Whether a write through it may run code of the application's.
    pub fn may_run_hooks(&self) -> bool {
        match &self.origin {
            Origin::Source(SchemaRef::Built(catalog), _) => catalog.has_hooks(),
            Origin::Source(SchemaRef::Declared(catalog), _) => {
                catalog().is_ok_and(|catalog| catalog.has_hooks())
            }
            Origin::Related(inner, _) | Origin::Sealed(inner) => inner.may_run_hooks(),
            Origin::Combined(_, sides) => sides.iter().any(|side| side.may_run_hooks()),
            Origin::Source(..) | Origin::Scope | Origin::Raw(_) => false,
        }
    }

    /// All rows of a source.
    pub fn of(schema: SchemaRef, source: Name) -> Self {
        Self {
            origin: Origin::Source(schema, source),
            ..Self::default()
        }
    }

    /// The rows that a relationship of `parent`'s rows leads to.
    pub fn related(parent: Arc<Self>, relationship: Name) -> Self {
        Self::after(parent, |parent| Origin::Related(parent, relationship))
    }

    /// The rows of `inner`, as a subquery that later attributes do not reach into.
    pub fn sealed(inner: Arc<Self>) -> Self {
        Self::after(inner, Origin::Sealed)
    }

    /// The results of two queries, combined.
    pub fn combined(operator: SetOperator, first: Arc<Self>, second: Arc<Self>) -> Self {
        let mut query = Self {
            strategy: first.strategy,
            ..Self::default()
        };
        if query.admit(first.depth().max(second.depth())) {
            query.origin = Origin::Combined(operator, [first, second]);
        }
        query
    }

    fn after(earlier: Arc<Self>, origin: impl FnOnce(Arc<Self>) -> Origin) -> Self {
        let mut query = Self {
            strategy: earlier.strategy,
            lock: earlier.lock,
            ..Self::default()
        };
        if query.admit(earlier.depth()) {
            query.origin = origin(earlier);
        }
        query
    }

    pub(crate) fn depth(&self) -> usize {
        self.depth + 1
    }

    /// Notes the depth of a new part, and refuses one that could overflow the stack.
    pub(super) fn admit(&mut self, depth: usize) -> bool {
        if depth > limits::NESTING {
            self.fail(too_deep());
            return false;
        }
        self.depth = self.depth.max(depth);
        true
    }

    pub(super) fn admit_all<'a>(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        let deepest = exprs.into_iter().map(Expr::depth).max();
        self.admit(deepest.unwrap_or(0));
    }

    /// Records a mistake for the final call to report.
    pub fn fail(&mut self, error: Error) {
        self.fault.get_or_insert(error);
    }

    /// Adds a condition.
    pub fn search(&mut self, condition: Expr) {
        self.admit_all([&condition]);
        self.filter.push(condition);
    }

    /// Adds a condition that picks among the results, without changing what their window functions see.
    pub fn pick(&mut self, condition: Expr) {
        self.search(Expr::apply(Operator::Picks, [condition]));
    }

    /// Adds a condition on groups.
    pub fn having(&mut self, condition: Expr) {
        self.admit_all([&condition]);
        self.having.push(condition);
    }

    /// Merges joins.
    pub fn join(&mut self, joins: Joins) {
        if self.admit_joins(&joins) {
            let marked = joins.each(&|join| join.joined = true);
            self.joins.merge(marked);
        }
    }

    /// Merges prefetched relationships.
    pub fn prefetch(&mut self, joins: Joins) {
        if self.admit_joins(&joins) {
            let marked = joins.each(&|join| join.prefetched = true);
            self.prefetch.merge(marked);
        }
    }

    pub(crate) fn prefetches(&self) -> bool {
        !self.prefetch.0.is_empty()
    }

    fn admit_joins(&mut self, joins: &Joins) -> bool {
        let fits = joins.count() <= limits::JOINS;
        if !fits {
            self.fail(error!(
                LimitExceeded,
                "a resultset may join at most {} tables\nhelp: use `with`",
                limits::JOINS
            ));
        }
        fits
    }

    /// Loads a relationship through a scope, merged with any that it has.
    pub fn with(&mut self, scoped: Scoped) {
        if !self.admit(scoped.scope.depth()) {
            return;
        }
        for earlier in &mut self.with {
            if earlier.relationship == scoped.relationship
                && earlier.listed_as() == scoped.listed_as()
            {
                override_with(&mut earlier.recursion, scoped.recursion);
                earlier.scope.merge(scoped.scope);
                return;
            }
        }
        self.with.push(scoped);
    }

    /// Starts the selection anew.
    pub fn select(&mut self, selection: Vec<Selected>) {
        self.admit_all(selection.iter().map(|selected| &selected.expr));
        self.selection = Some(selection);
        self.also_selected.clear();
    }

    /// Selects one value, for which each row then stands.
    pub fn pluck(&mut self, expr: Expr) {
        let slot = Some(Name::Static(Self::PLAIN_VALUE));
        self.select(vec![Selected {
            expr,
            slot,
            label: None,
        }]);
    }

    /// Adds to the selection.
    pub fn select_also(&mut self, selection: Vec<Selected>) {
        self.admit_all(selection.iter().map(|selected| &selected.expr));
        self.also_selected.extend(selection);
    }

    /// The query that this one moved on from or sealed.
    pub fn earlier(&self) -> Option<&Self> {
        match &self.origin {
            Origin::Related(earlier, _) | Origin::Sealed(earlier) => Some(earlier),
            Origin::Scope | Origin::Source(..) | Origin::Combined(..) | Origin::Raw(_) => None,
        }
    }

    /// The schema of the source that it starts from.
    pub(crate) fn schema(&self) -> SchemaRef {
        match &self.origin {
            Origin::Source(schema, _) => schema.clone(),
            Origin::Related(earlier, _)
            | Origin::Sealed(earlier)
            | Origin::Combined(_, [earlier, _]) => earlier.schema(),
            Origin::Scope | Origin::Raw(_) => SchemaRef::Enclosing,
        }
    }

    /// Whether it was given an order.
    pub fn has_order(&self) -> bool {
        self.order.as_ref().is_some_and(|order| !order.is_empty())
    }

    /// Whether the selection was started anew.
    pub fn has_selection(&self) -> bool {
        self.selection.is_some()
    }

    /// Replaces the order.
    pub fn order_by(&mut self, order: Vec<Sort<Expr>>) {
        self.admit_all(order.iter().map(|sort| &sort.by));
        self.order = Some(order);
    }

    /// Replaces the grouping.
    pub fn group_by(&mut self, keys: Vec<Expr>) {
        self.admit_all(&keys);
        self.group_by = Some(keys);
    }

    /// Moves the limit to rows `first` to `last` of the present one, counted from 0.
    pub fn slice(&mut self, first: u64, last: u64) {
        let limit = match self.limit() {
            Ok(limit) => limit,
            Err(error) => return self.fail(error),
        };
        if first > last {
            self.fail(error!(
                InvalidQuery,
                "`slice` starts at {first} and ends at {last}\nhelp: swap them"
            ));
            return;
        }
        self.offset = Some(limit.offset.saturating_add(first));
        self.rows = Some((last - first).saturating_add(1));
        self.page = None;
    }

    /// The limit that `rows`, `offset` and `page` add up to.
    pub fn limit(&self) -> Result<Limit> {
        if self.page == Some(0) {
            bail!(InvalidQuery, "expected a `page` of 1 or more, found 0");
        }
        if self.rows == Some(0) {
            bail!(InvalidQuery, "expected `rows` of 1 or more, found 0");
        }
        let offset = self.offset.unwrap_or(0);
        let Some(page) = self.page else {
            return Ok(Limit {
                offset,
                rows: self.rows,
            });
        };
        let rows = self.rows.unwrap_or(Self::PAGE_ROWS);
        let rows_of_earlier_pages = (page - 1).saturating_mul(rows);
        Ok(Limit {
            offset: offset.saturating_add(rows_of_earlier_pages),
            rows: Some(rows),
        })
    }

    /// Applies everything that `later` says, as if its calls had been made on this query.
    pub fn merge(&mut self, later: Self) {
        // If the later query moved on, it is its first link that this one comes before.
        match &later.origin {
            Origin::Scope | Origin::Source(..) | Origin::Combined(..) | Origin::Raw(_) => {}
            Origin::Related(parent, relationship) => {
                self.merge(Self::clone(parent));
                let earlier = Arc::new(std::mem::take(self));
                *self = Self::related(earlier, relationship.clone());
            }
            Origin::Sealed(inner) => {
                self.merge(Self::clone(inner));
                let earlier = Arc::new(std::mem::take(self));
                *self = Self::sealed(earlier);
            }
        }
        self.merge_attributes(later);
    }

    pub(crate) fn merge_attributes(&mut self, later: Self) {
        override_with(&mut self.alias, later.alias);
        override_with(&mut self.rows, later.rows);
        override_with(&mut self.offset, later.offset);
        override_with(&mut self.page, later.page);
        override_with(&mut self.distinct, later.distinct);
        override_with(&mut self.collapse, later.collapse);
        override_with(&mut self.lock, later.lock);
        override_with(&mut self.cache, later.cache);
        override_with(&mut self.software_limit, later.software_limit);
        override_with(&mut self.strategy, later.strategy);
        override_with(&mut self.order, later.order);
        override_with(&mut self.group_by, later.group_by);
        override_with(&mut self.key, later.key);
        override_with(&mut self.from, later.from);
        override_with(&mut self.distinct_on, later.distinct_on);

        self.admit(later.depth);
        if let Some(fault) = later.fault {
            self.fail(fault);
        }
        self.unscoped |= later.unscoped;
        self.ctes.extend(later.ctes);
        self.free_joins.extend(later.free_joins);
        self.filter.extend(later.filter);
        self.having.extend(later.having);
        self.joins.merge(later.joins);
        self.prefetch.merge(later.prefetch);
        for scoped in later.with {
            self.with(scoped);
        }
        if let Some(selection) = later.selection {
            self.select(selection);
        }
        self.also_selected.extend(later.also_selected);
    }
}

/// Replaces an attribute, unless the later query says nothing of it.
fn override_with<T>(attribute: &mut Option<T>, later: Option<T>) {
    if later.is_some() {
        *attribute = later;
    }
}
