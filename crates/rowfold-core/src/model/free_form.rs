//! What a query can say without declared relationships: free joins, common table expressions and DISTINCT ON.

use std::sync::Arc;

use super::{Catalog, ColumnDef, Expr, Query, SourceDef, SourceRef};
use crate::{ColumnType, Name, Result};

/// What is known of the database's own tables.
#[derive(Debug, Clone, Default)]
pub enum Tables {
    /// Nothing yet. A query that needs them fails as `NotLoaded`, and can be planned again once they are read.
    Unread,
    /// There is no database to ask, so a table has whatever columns the query names.
    #[default]
    Assumed,
    /// They were read.
    Read(Arc<Catalog>),
}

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
        if self.admit(
            table
                .step
                .iter()
                .chain([&table.start])
                .map(|query| query.depth())
                .max()
                .unwrap_or(0),
        ) {
            match self
                .ctes
                .iter_mut()
                .find(|earlier| earlier.name == table.name)
            {
                Some(earlier) => *earlier = Arc::new(table),
                None => self.ctes.push(Arc::new(table)),
            }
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

impl ColumnDef {
    /// Stands for all columns of a table whose columns are not known. No real column has an empty name.
    pub(crate) fn star() -> Self {
        Self {
            sql_name: Name::Static(""),
            ..Self::assumed(Name::Static("*"))
        }
    }

    pub(crate) fn assumed(name: Name) -> Self {
        Self::named(name, ColumnType::Any).nullable()
    }

    #[doc(hidden)]
    pub fn is_star(&self) -> bool {
        self.sql_name.is_empty()
    }
}

impl SourceRef {
    /// A source outside any schema. Without columns, it has whichever are asked for.
    pub(crate) fn alone(mut def: SourceDef) -> Result<Self> {
        let is_open = def.columns.is_empty();
        if is_open {
            def.columns.push(ColumnDef::assumed(Name::Static("*")));
        }
        let (mut catalog, mistakes) = Catalog::assemble(vec![def]);
        Catalog::verdict(mistakes)?;
        catalog.is_improvised = true;
        if let Some(source) = Arc::get_mut(&mut catalog.sources[0]).filter(|_| is_open) {
            (source.columns[0], source.column_list) = (Arc::new(ColumnDef::star()), Arc::default());
        }
        Ok(Self {
            source: catalog.at(0).clone(),
            catalog: Arc::new(catalog),
        })
    }

    /// A table that no database was asked about, named as `table` or `schema.table`.
    pub(crate) fn assumed(name: &str, columns: Vec<ColumnDef>) -> Result<Self> {
        Self::alone(SourceDef {
            columns,
            ..SourceDef::new(name).qualified_table(name)
        })
    }
}
