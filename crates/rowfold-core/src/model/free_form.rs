//! What a query can say without relationships: free joins, common table expressions, DISTINCT ON.

use std::sync::Arc;

use super::{Expr, Query};
use crate::Name;

/// A join that no relationship declares.
#[derive(Debug, Clone)]
pub struct FreeJoin {
    /// The rows that are joined.
    pub target: Arc<Query>,
    /// Their alias, if not their table's name.
    pub alias: Option<Name>,
    /// Which rows without a match are kept.
    pub side: JoinSide,
    /// Which rows match.
    pub on: JoinOn,
    /// Whether it is skipped where its alias is joined already.
    pub unless_joined: bool,
}

/// Which rows without a match a join keeps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum JoinSide {
    /// None.
    Inner,
    /// Those of the earlier tables.
    Left,
    /// Those of the joined table.
    Right,
}

/// Which rows a free join matches.
#[derive(Debug, Clone)]
pub enum JoinOn {
    /// Those that the one foreign key between the tables links.
    ForeignKey,
    /// Those that are equal in the columns of these names.
    Using(Vec<Name>),
    /// Those that meet a condition.
    Condition(Expr),
}

/// A common table expression.
#[derive(Debug)]
pub struct CommonTable {
    /// The name by which it is read as a table.
    pub name: Name,
    /// Its rows, or its first rows.
    pub start: Arc<Query>,
    /// The further rows that each round finds.
    pub step: Option<Arc<Query>>,
}

impl Query {
    /// Adds a free join.
    pub fn join_freely(&mut self, join: FreeJoin) {
        if let JoinOn::Condition(condition) = &join.on {
            self.admit_all([condition]);
        }
        if self.admit(join.target.depth()) {
            self.free_joins.push(join);
        }
    }

    /// Adds a common table expression, or replaces the one of its name.
    pub fn with_cte(&mut self, table: CommonTable) {
        let mut depth = table.start.depth();
        if let Some(step) = &table.step {
            depth = depth.max(step.depth());
        }
        if !self.admit(depth) {
            return;
        }
        let table = Arc::new(table);
        match self
            .ctes
            .iter_mut()
            .find(|earlier| earlier.name == table.name)
        {
            Some(earlier) => *earlier = table,
            None => self.ctes.push(table),
        }
    }

    /// Keeps the first result for each value of these keys.
    pub fn distinct_on(&mut self, keys: Vec<Expr>) {
        self.admit_all(&keys);
        self.distinct_on = Some(keys);
    }

    /// Drops the conditions.
    pub fn clear_search(&mut self) {
        self.filter.clear();
    }

    /// Drops the joins that `join` and the free joins added.
    pub fn clear_joins(&mut self) {
        self.joins.0.clear();
        self.free_joins.clear();
    }
}
