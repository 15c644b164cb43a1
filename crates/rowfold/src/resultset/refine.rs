//! The methods that give a new resultset.

use std::sync::Arc;

use rowfold_core::model::{Joins, Query, Recursion};
use rowfold_core::{document, error};

use super::ResultSet;
use crate::{
    Document, IntoCondition, IntoExprs, IntoJoins, IntoOrder, IntoRel, IntoSelection, Lock, Record,
    Rel, Result, Strategy,
};

impl<S> ResultSet<S> {
    /// Adds conditions, all of which must hold.
    pub fn search(self, conditions: impl IntoCondition<S>) -> Self {
        self.refined(|query| {
            for condition in conditions.into_conditions() {
                query.search(condition);
            }
        })
    }

    /// Refines the resultset only if there is a value.
    pub fn when<T>(self, value: Option<T>, refine: impl FnOnce(Self, T) -> Self) -> Self {
        match value {
            Some(value) => refine(self, value),
            None => self,
        }
    }

    /// Applies a document of attributes, such as `{"where": …, "order_by": …, "rows": 20}`.
    ///
    /// The document can say whatever the program could. For one from a client, use a
    /// [`Policy`](crate::Policy).
    pub fn attributes(self, attributes: &Document) -> Self {
        self.refined(|query| {
            if let Err(error) = document::apply_attributes(query, &attributes.0) {
                query.fail(error);
            }
        })
    }

    fn joined(self, paths: Vec<Result<Joins>>, add: fn(&mut Query, Joins)) -> Self {
        self.refined(|query| {
            for path in paths {
                match path {
                    Ok(joins) => add(query, joins),
                    Err(error) => query.fail(error),
                }
            }
        })
    }

    /// Joins relationships, which multiplies rows as in SQL. Naming one again reuses its join;
    /// [`Rel::again`] does not.
    pub fn join(self, relationships: impl IntoJoins<S>) -> Self {
        self.joined(relationships.into_joins(), Query::join)
    }

    /// Loads relationships with all their columns, nested in their parents.
    ///
    /// A condition on a prefetched relationship restricts parents and children alike, as in SQL.
    /// [`Rel::has`] restricts only the parents, and [`with`](Self::with) only the children.
    pub fn prefetch(self, relationships: impl IntoJoins<S>) -> Self {
        self.joined(relationships.into_joins(), Query::prefetch)
    }

    /// Loads a relationship through a resultset of its own, and never drops a parent. `rows` and
    /// `offset` in it count for each parent.
    pub fn with<R: IntoRel<S>>(
        self,
        relationship: R,
        scope: impl FnOnce(ResultSet<R::Target>) -> ResultSet<R::Target>,
    ) -> Self {
        self.refined(|query| query.with(relationship.into_rel().scoped(scope).into_scoped()))
    }

    /// Loads a self-relationship again and again, nested up to `depth` levels, in one recursive
    /// statement.
    ///
    /// Scope the relationship to order or filter each level. A row is not visited again beneath
    /// itself, so a cycle ends. At the last level the relationship is not loaded.
    pub fn with_descendants(self, relationship: impl IntoRel<S, Target = S>, depth: u32) -> Self {
        self.recursive(
            relationship.into_rel(),
            Recursion {
                depth,
                listed_as: None,
            },
        )
    }

    /// Follows a self-relationship up to `depth` times in one recursive statement, and lists the
    /// rows as [`ancestors`](crate::ancestors), the nearest first.
    pub fn with_ancestors(self, relationship: impl IntoRel<S, Target = S>, depth: u32) -> Self {
        self.recursive(
            relationship.into_rel(),
            Recursion {
                depth,
                listed_as: Some("ancestors".into()),
            },
        )
    }

    fn recursive(self, relationship: Rel<S, S>, recursion: Recursion) -> Self {
        self.refined(|query| match relationship.single_step() {
            Ok(_) => query.with(rowfold_core::model::Scoped {
                recursion: Some(recursion),
                ..relationship.into_scoped()
            }),
            Err(error) => query.fail(error),
        })
    }

    /// Moves to the related rows, through an inner join. A limit or a grouping before the move is
    /// sealed in a subquery.
    #[doc(alias = "related_resultset")]
    pub fn search_related<R: IntoRel<S>>(self, relationship: R) -> ResultSet<R::Target> {
        let path = relationship.into_rel();
        self.moved(|query| {
            Rel::<S, S>::followed(
                path.before.into_iter().chain([path.last]),
                path.scope,
                query,
            )
        })
    }

    /// Seals everything so far in a subquery, which later calls cannot reach into.
    pub fn as_subselect_rs(self) -> Self {
        self.moved(|query| Arc::new(Query::sealed(query)))
    }

    /// The same rows as records, which take any selection and serialize with what is prefetched.
    pub fn records(self) -> ResultSet<Record> {
        self.moved(|query| query)
    }

    /// Starts the selection anew. A joined column lands in its relationship's rows.
    #[doc(alias = "columns")]
    pub fn select(self, selection: impl IntoSelection<S>) -> Self {
        self.refined(|query| query.select(selection.into_selection()))
    }

    /// Adds to the selection.
    pub fn select_also(self, selection: impl IntoSelection<S>) -> Self {
        self.refined(|query| query.select_also(selection.into_selection()))
    }

    /// Replaces the order. Ties are broken by the primary key, so that pages add up.
    pub fn order_by(self, order: impl IntoOrder<S>) -> Self {
        self.refined(|query| query.order_by(order.into_order()))
    }

    /// Replaces the grouping.
    pub fn group_by(self, keys: impl IntoExprs<S>) -> Self {
        self.refined(|query| query.group_by(keys.into_exprs()))
    }

    /// Adds conditions on the groups.
    pub fn having(self, conditions: impl IntoCondition<S>) -> Self {
        self.refined(|query| {
            for condition in conditions.into_conditions() {
                query.having(condition);
            }
        })
    }

    /// Groups by the selection, prefetched columns aside, so that equal results come once.
    pub fn distinct(self) -> Self {
        self.refined(|query| query.distinct = Some(true))
    }

    /// Keeps the first result, in the resultset's order, for each value of the keys. It works on
    /// every backend.
    pub fn distinct_on(self, keys: impl IntoExprs<S>) -> Self {
        self.refined(|query| query.distinct_on(keys.into_exprs()))
    }

    /// Folds joined rows into their parents, so that each parent comes once.
    pub fn collapse(self) -> Self {
        self.refined(|query| query.collapse = Some(true))
    }

    /// At most this many results, or this many on a page. It counts parents, each with all its
    /// children.
    #[doc(alias = "limit", alias = "rows_per_page")]
    pub fn rows(self, rows: u64) -> Self {
        self.refined(|query| query.rows = Some(rows))
    }

    /// Skips this many results.
    pub fn offset(self, offset: u64) -> Self {
        self.refined(|query| query.offset = Some(offset))
    }

    /// This page, counted from 1. A page holds 10 results unless [`rows`](Self::rows) says
    /// otherwise.
    pub fn page(self, page: u64) -> Self {
        self.refined(|query| query.page = Some(page))
    }

    /// The results from `first` to `last`, both included and counted from 0.
    pub fn slice(self, first: u64, last: u64) -> Self {
        self.refined(|query| query.slice(first, last))
    }

    /// Applies the limit as the rows are read, in place of `LIMIT` and `OFFSET`.
    pub fn software_limit(self) -> Self {
        self.refined(|query| query.software_limit = Some(true))
    }

    /// Locks the rows until the transaction ends. On SQLite, where a transaction locks the
    /// database, it adds nothing.
    #[doc(alias = "for", alias = "for_update")]
    pub fn lock(self, lock: Lock) -> Self {
        self.refined(|query| query.lock = Some(lock))
    }

    /// How to-many relationships are loaded. The results are the same under each strategy.
    pub fn strategy(self, strategy: Strategy) -> Self {
        self.refined(|query| query.strategy = Some(strategy))
    }

    /// Keeps the rows that [`all`](Self::all) reads, for this resultset and its clones.
    pub fn cache(self) -> Self {
        self.refined(|query| query.cache = Some(true))
    }

    /// Gives the source another alias than `me`.
    #[doc(alias = "table_alias")]
    pub fn alias(self, alias: &str) -> Self {
        self.refined(|query| query.alias = Some(alias.into()))
    }

    /// Leaves out the source's default attributes.
    pub fn unscoped(self) -> Self {
        self.refined(|query| query.unscoped = true)
    }

    /// Names the unique constraint that `find`, `find_or_create`, `update_or_create` and `upsert`
    /// go by.
    pub fn by_key(self, constraint: &str) -> Self {
        self.refined(|query| query.key = Some(constraint.into()))
    }

    /// Drops the conditions that `search` added since the last move or seal.
    pub fn clear_search(self) -> Self {
        self.refined(Query::clear_search)
    }

    /// Drops the joins that were added since the last move or seal. What is prefetched stays.
    pub fn clear_joins(self) -> Self {
        self.refined(Query::clear_joins)
    }

    pub(crate) fn failed(error: crate::Error) -> Self {
        Self::scope().refined(|query| query.fail(error))
    }
}

impl<S, T, K> Rel<S, T, K> {
    /// Lets only the related rows count that a resultset of them gives, for `exists`, an aggregate
    /// or a shape's field.
    pub fn scoped(mut self, scope: impl FnOnce(ResultSet<T>) -> ResultSet<T>) -> Self {
        let mut scope = scope(ResultSet::of(self.scope.take().unwrap_or_default())).query;
        let mut links = std::iter::successors(Some(&*scope), |query| query.earlier());
        if links.any(|query| {
            query.earlier().is_none() && !matches!(query.origin, rowfold_core::model::Origin::Scope)
        }) {
            let name = &self.last.relationship;
            Arc::make_mut(&mut scope).fail(error!(
                InvalidQuery,
                "the scope of {name} returns another resultset; refine the one that it is given"
            ));
        }
        self.scope = Some(scope);
        self
    }
}
