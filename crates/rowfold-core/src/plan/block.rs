//! A resolved query: a SELECT that also knows what one row of its result is, and what is made of it.

use std::sync::Arc;

use super::Output;
use crate::model::{Limit, SharedColumn};
use crate::sql::{Cte, JoinKind, Relation, Select, Table, TableId, Term};
use crate::{Lock, Name, Sort};

#[derive(Debug, Clone)]
pub(crate) struct Block {
    pub ctes: Vec<Cte>,
    /// The tables, each after its parent.
    pub nodes: Vec<Node>,
    /// The table whose rows are the result. The tables from the first to this one are the trunk.
    pub current: TableId,
    /// In a split statement, the condition that keeps to the parents that were found.
    pub parent_filter: Option<Term>,
    /// The query's own conditions, all of which must hold.
    pub filter: Vec<Term>,
    pub grouping: Option<Grouping>,
    /// The conditions that are tested once the window functions are computed.
    pub after_windows: Vec<Term>,
    /// Only where a table's columns are not known. Otherwise a joined subquery picks the first rows.
    pub distinct_on: Vec<Term>,
    pub order: Vec<Sort<Term>>,
    /// Whether it matters which rows a limit picks. It does not for `count`.
    pub needs_order: bool,
    pub limit: Limit,
    pub lock: Option<Lock>,
    pub grain: Grain,
    /// In the block of a relationship, what tells one parent's rows from another's. Limits and groups restart with it.
    pub partition: Vec<Term>,
    pub output: Output,
    /// What is read of each row to continue after it: a keyset, or the key for the next level of a tree.
    pub position: Vec<Term>,
}

/// What one row of an ungrouped result is.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Grain {
    /// One row of this table, however many joined rows repeat it.
    Entity(TableId),
    /// One combination of rows of these tables.
    Rows(Vec<TableId>),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Grouping {
    pub keys: Vec<Term>,
    pub having: Vec<Term>,
    /// Whether an aggregate may notice how often a row is repeated.
    pub counts_rows: bool,
    /// Terms of the order that became MIN or MAX, and still order prefetched children.
    pub child_order: Vec<Sort<Term>>,
}

#[derive(Debug, Clone)]
pub(crate) struct Node {
    /// The table, whose `on` holds only what `link` does not.
    pub table: Table,
    pub parent: Option<TableId>,
    /// The equalities of the join: a term of the parent, and a column of this table.
    pub link: Vec<(Term, SharedColumn)>,
    /// Whether the parent's side is written first. SQLite compares by the first one's collation, which should be that
    /// of the referenced key.
    pub parent_first: bool,
    /// Whether a row of the parent may match several.
    pub many: bool,
    pub columns: Arc<[SharedColumn]>,
    /// Sets of columns that identify a row.
    pub keys: Arc<[Vec<SharedColumn>]>,
    /// Whether a row may stand in the table more than once, as in a subquery with joins.
    pub repeats: bool,
    /// Whether aggregates count its rows, which they do not if only `prefetch` names it.
    pub counted: bool,
}

impl Node {
    pub fn new(id: TableId, alias: Name, relation: Relation, columns: Arc<[SharedColumn]>) -> Self {
        Self {
            table: Table {
                id,
                alias,
                relation,
                join: JoinKind::Inner,
                on: vec![],
            },
            parent: None,
            link: vec![],
            parent_first: false,
            many: false,
            columns,
            keys: Arc::default(),
            repeats: false,
            counted: true,
        }
    }

    pub fn id(&self) -> TableId {
        self.table.id
    }

    pub fn is_left(&self) -> bool {
        self.table.join == JoinKind::Left
    }

    pub fn terms<'a>(&self, columns: impl IntoIterator<Item = &'a SharedColumn>) -> Vec<Term> {
        columns
            .into_iter()
            .map(|column| Term::column(self.id(), column))
            .collect()
    }

    /// A term that is NULL just where an outer join found no row of this table.
    pub fn presence(&self) -> Option<Term> {
        let matched = self.link.first().map(|(_, column)| column);
        let column = matched.or_else(|| self.columns.iter().find(|column| !column.nullable))?;
        Some(Term::column(self.id(), column))
    }

    /// The terms of other tables that the join reads.
    pub fn join_terms(&self) -> impl Iterator<Item = &Term> {
        self.link.iter().map(|(near, _)| near).chain(&self.table.on)
    }

    /// The test that a term of the parent equals one of this table, in the order that the join has.
    pub fn equality(&self, near: Term, far: Term) -> Term {
        if self.parent_first {
            near.equals(far)
        } else {
            far.equals(near)
        }
    }

    /// Removes the whole condition of the join, and returns it.
    pub fn take_conditions(&mut self) -> Vec<Term> {
        let mut conditions = vec![];
        for (near, far) in std::mem::take(&mut self.link) {
            let far = Term::column(self.id(), &far);
            conditions.push(self.equality(near, far));
        }
        conditions.append(&mut self.table.on);
        conditions
    }

    pub fn into_table(mut self) -> Table {
        self.table.on = self.take_conditions();
        self.table
    }
}

impl Block {
    pub fn new(root: Node) -> Self {
        let current = root.id();
        Self {
            ctes: vec![],
            nodes: vec![root],
            current,
            parent_filter: None,
            filter: vec![],
            grouping: None,
            after_windows: vec![],
            distinct_on: vec![],
            order: vec![],
            needs_order: true,
            limit: Limit::default(),
            lock: None,
            grain: Grain::Entity(current),
            partition: vec![],
            output: Output::default(),
            position: vec![],
        }
    }

    pub fn position_of(&self, id: TableId) -> Option<usize> {
        self.nodes.iter().position(|node| node.id() == id)
    }

    pub fn node(&self, id: TableId) -> Option<&Node> {
        self.nodes.iter().find(|node| node.id() == id)
    }

    pub fn trunk(&self) -> Vec<TableId> {
        std::iter::successors(Some(self.current), |id| self.node(*id)?.parent).collect()
    }

    /// A table and all that hangs under it.
    pub fn subtree(&self, head: TableId) -> Vec<TableId> {
        let mut ids = vec![head];
        for node in &self.nodes {
            if node.parent.is_some_and(|parent| ids.contains(&parent)) {
                ids.push(node.id());
            }
        }
        ids
    }

    /// The terms that decide which rows there are, apart from the filter and the joins.
    pub fn structural_terms(&self) -> impl Iterator<Item = &Term> {
        let grouped = self
            .grouping
            .iter()
            .flat_map(|grouping| grouping.keys.iter().chain(&grouping.having));
        grouped
            .chain(&self.after_windows)
            .chain(&self.distinct_on)
            .chain(&self.partition)
            .chain(&self.position)
    }

    /// Whether any term of the block passes the test, those of the joins aside.
    pub fn any_term(&self, test: &mut dyn FnMut(&Term) -> bool) -> bool {
        let conditions = self.parent_filter.iter().chain(&self.filter);
        let order = self.order.iter().map(|sort| &sort.by);
        let mut terms = conditions.chain(order).chain(self.structural_terms());
        terms.any(&mut *test) || self.output.any_term(None, test)
    }

    /// Whether a term may be NULL.
    pub fn is_nullable(&self, term: &Term) -> bool {
        let Term::Column(column) = term else {
            return true;
        };
        column.column.nullable
            || self.node(column.table).is_none_or(Node::is_left)
            || self.has_right_join()
    }

    pub fn has_right_join(&self) -> bool {
        self.nodes
            .iter()
            .any(|node| node.table.join == JoinKind::Right)
    }

    /// Whether a table's columns are not known, so that nothing tells its rows apart.
    pub fn has_open_table(&self) -> bool {
        self.nodes.iter().any(|node| node.columns.is_empty())
    }

    /// The block as a SELECT of terms that need no names.
    pub fn into_select_of(self, terms: impl IntoIterator<Item = Term>) -> Select {
        let columns = terms.into_iter().map(|term| (term, None)).collect();
        self.into_select(columns)
    }

    pub fn into_select(mut self, columns: Vec<(Term, Option<Name>)>) -> Select {
        // The first table has no join to hold its conditions.
        let first = self.nodes.first_mut();
        let mut filter = first.map(Node::take_conditions).unwrap_or_default();
        filter.extend(self.parent_filter);
        filter.extend(self.filter);

        let mut group_by = vec![];
        let mut having = vec![];
        if let Some(mut grouping) = self.grouping {
            grouping.keys.retain(|key| !self.partition.contains(key));
            group_by = self.partition;
            group_by.extend(grouping.keys);
            having = grouping.having;
        }
        Select {
            ctes: self.ctes,
            is_distinct: false,
            distinct_on: self.distinct_on,
            columns,
            tables: self.nodes.into_iter().map(Node::into_table).collect(),
            filter,
            group_by,
            having,
            order: self.order,
            limit: self.limit,
            lock: self.lock.map(|lock| (lock, self.current)),
        }
    }
}
