//! Checks a query's names and types against its schema, and turns it into a [`Block`].
//!
//! Start at [`Resolver::resolve`]: `origin` gives a query its first tables, and `attributes`
//! applies all else to them. A subquery is resolved and planned whole before it takes its place in
//! the query around it.

mod affected;
mod attributes;
mod branches;
mod column;
mod combined;
mod common_tables;
mod declared_order;
mod equalities;
mod filter;
mod free_joins;
mod joins;
mod modes;
mod moves;
mod names;
mod nodes;
mod operators;
mod origin;
mod own_functions;
mod passage;
mod portable;
mod projection;
mod raw;
mod recheck;
mod selection;
mod table;
mod terms;
mod trees;
mod values;
mod windows;

use std::sync::Arc;

pub(crate) use affected::{Affected, computed_value, conditions};
pub(crate) use raw::raw_pieces;
pub(crate) use terms::subquery;
pub(crate) use values::{bound_beside, free};

use crate::model::{Catalog, Expr, Relationship, SharedColumn, SourceRef, Strategy};
use crate::plan::{Block, Context, Node};
use crate::sql::Term;
use crate::{Name, Result, Sort, Value, bail, limits};
use modes::{GroupedBy, NameRules, Selection};
use table::AliasedTable;

/// What a query inherits from where it stands.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings<'a> {
    pub cx: &'a Context,
    pub catalog: Option<&'a Arc<Catalog>>,
    pub strategy: Strategy,
    /// The query that this one is a subquery of.
    outer: Option<&'a Resolver<'a>>,
    scope_of: Option<ScopeOf<'a>>,
    /// The relationship that leads to the next level, where the scope is that of a tree.
    recurs_by: Option<&'a Name>,
    depth: usize,
}

/// The relationship that a query is the scope of.
#[derive(Clone, Copy)]
struct ScopeOf<'a> {
    /// The source that declares the relationship.
    owner: &'a SourceRef,
    relationship: &'a Relationship,
}

impl<'a> Surroundings<'a> {
    pub fn new(cx: &'a Context, catalog: Option<&'a Arc<Catalog>>, strategy: Strategy) -> Self {
        Self {
            cx,
            catalog,
            strategy,
            outer: None,
            scope_of: None,
            recurs_by: None,
            depth: 0,
        }
    }

    /// The surroundings of a query that is no scope, and sees no query around it.
    fn standalone(self) -> Self {
        Self {
            outer: None,
            scope_of: None,
            recurs_by: None,
            ..self
        }
    }

    fn deeper(self) -> Result<Self> {
        if self.depth >= limits::RELATIONSHIP_DEPTH {
            bail!(
                LimitExceeded,
                "`with`, subqueries and `search_related` nest more than {} deep\nhelp: if a struct or a default \
                 contains itself, load it with `with_descendants`",
                limits::RELATIONSHIP_DEPTH
            );
        }
        Ok(Self {
            depth: self.depth + 1,
            ..self
        })
    }
}

/// A query while it is resolved: its block, and the names by which the user knows its parts.
pub(crate) struct Resolver<'a> {
    around: Surroundings<'a>,
    pub block: Block,
    tables: Vec<AliasedTable>,
    /// The position in `tables` of the one that bare column names belong to.
    here: usize,
    /// The relationships joined so far, which number the aliases.
    joined_names: Vec<Name>,
    /// How many of those were joined before the last move.
    joined_before_move: usize,
    /// The order of the relationship that led here, unless the query gives its own.
    declared_order: Vec<Sort<Expr>>,
    /// The names that the selection gives to values.
    labels: Vec<Label>,
    /// How names are read in the part of the query that is being resolved.
    name_rules: NameRules,
    selection: Selection,
    grouped_by: GroupedBy,
    /// The values that all rows hold, where the first table is a subquery.
    subquery_equalities: Vec<(SharedColumn, Value)>,
}

/// A selected value, and the name by which an order or `having` refers to it.
struct Label {
    name: Name,
    term: Term,
}

impl<'a> Resolver<'a> {
    fn new(around: Surroundings<'a>, node: Node, source: SourceRef) -> Box<Self> {
        let table = AliasedTable::new(node.id(), node.table.alias.clone(), source);
        Box::new(Self {
            around,
            block: Block::new(node),
            tables: vec![table],
            here: 0,
            joined_names: vec![],
            joined_before_move: 0,
            declared_order: vec![],
            labels: vec![],
            name_rules: NameRules::FOR_ROWS,
            selection: Selection::AllColumns,
            grouped_by: GroupedBy::Nothing,
            subquery_equalities: vec![],
        })
    }

    /// The table that bare column names belong to.
    fn table_here(&self) -> &AliasedTable {
        &self.tables[self.here]
    }

    /// The source of the query's rows.
    pub fn source(&self) -> &SourceRef {
        &self.table_here().source
    }

    /// The alias of that source.
    pub fn alias(&self) -> &Name {
        &self.table_here().alias
    }

    /// Whether the query asks for groups, by `group_by` or `distinct`.
    fn is_grouped(&self) -> bool {
        self.grouped_by != GroupedBy::Nothing
    }

    /// The surroundings of a query that stands within this one.
    fn within(&self) -> Surroundings<'_> {
        Surroundings {
            outer: Some(self),
            catalog: Some(&self.source().catalog),
            ..self.around.standalone()
        }
    }
}
