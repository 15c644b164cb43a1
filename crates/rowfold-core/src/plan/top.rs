//! Faster ways to the first rows of each parent than to number all its rows with all their columns.

use std::sync::Arc;

use super::{Block, Context, Exports, Grain, IndexStart, Node, Output, ResultKey};
use crate::model::{ColumnDef, Limit, SharedColumn};
use crate::sql::{JoinKind, List, Relation, Select, Table, Term, Top};
use crate::{ColumnType, Name};

impl Block {
    /// Applies the limit to each parent's rows if one of these ways suits, and says whether one did.
    pub(super) fn pick_top(&mut self, cx: &Context) -> bool {
        let Some(key) = self.key_of_results() else {
            return false;
        };
        match cx.dialect.capabilities().top {
            Top::Lateral => {
                let Some(parents) = self.search_for_each_parent(cx) else {
                    return false;
                };
                self.search_laterally(cx, parents);
            }
            // Through a link table, a row's key does not tell which parent it was picked for.
            Top::Subquery | Top::NumberKeys if !self.holds_parent_key() => return false,
            Top::Subquery => {
                let Some(parents) = self.search_for_each_parent(cx) else {
                    return false;
                };
                self.search_by_subquery(cx, parents, key);
            }
            Top::NumberKeys => self.number_keys(cx, key),
        }
        true
    }

    /// The key of the current table, if each result is one of its rows and can be found by it.
    fn key_of_results(&self) -> Option<Vec<Term>> {
        if self.has_barrier_before_limit() || self.grain != Grain::Entity(self.current) {
            return None;
        }
        let node = self.node(self.current)?;
        let key = node.terms(node.keys.first()?);
        if key.iter().any(|term| self.is_nullable(term)) {
            return None;
        }
        Some(key)
    }

    /// Whether the current table is the first, and itself holds the key of each row's parent.
    fn holds_parent_key(&self) -> bool {
        let reads_other_table = |term: &Term| term.mentions(|table| table != self.current);
        self.current == self.nodes[0].id() && !self.partition.iter().any(reads_other_table)
    }

    /// Restricts the block to one row of a table of the parents' keys, and returns that table.
    fn search_for_each_parent(&mut self, cx: &Context) -> Option<Table> {
        self.limit.rows?;
        let (index_start, column) = self.foreign_key()?;
        // Without an index, a search for each parent would read the whole table for each parent.
        if !cx.is_indexed(index_start) {
            cx.note(|| {
                let column = column.label();
                format!("all rows are numbered to find each parent's first: no index is known on {column}")
            });
            return None;
        }
        cx.note(|| {
            let column = column.label();
            format!("each parent's first rows are found through the index on {column}")
        });
        let (parents, parent_key) = parent_keys(cx, &column);
        self.parent_filter = Some(self.partition[0].clone().equals(parent_key));
        Some(parents)
    }

    /// The one column by which a split statement finds its parents' rows, if their keys can be
    /// listed as a table.
    fn foreign_key(&self) -> Option<(IndexStart, SharedColumn)> {
        let Some(Term::In(_, List::ParentKeys)) = self.parent_filter else {
            return None;
        };
        let [Term::Column(far)] = &self.partition[..] else {
            return None;
        };
        let head = &self.nodes[0];
        let Relation::Named { namespace, name } = &head.table.relation else {
            return None;
        };
        if far.table != head.id() || !far.column.ty.matches_exactly() {
            return None;
        }
        let index_start = IndexStart {
            namespace: namespace.clone(),
            table: name.clone(),
            column: far.column.sql_name.clone(),
        };
        Some((index_start, far.column.clone()))
    }

    /// `parents JOIN LATERAL (… LIMIT n)`
    fn search_laterally(&mut self, cx: &Context, parents: Table) {
        self.wrap(cx, ResultKey::Exported);
        let node = &mut self.nodes[0];
        let mut lateral = node.table.clone();
        lateral.join = JoinKind::Lateral;
        let selected = node.terms(node.columns.iter());
        let select = Select {
            columns: selected.into_iter().map(|term| (term, None)).collect(),
            tables: vec![parents, lateral],
            ..Select::default()
        };
        node.table.relation = Relation::Derived(Arc::new(select));
    }

    /// `parents JOIN rows ON key IN (… LIMIT n)`
    fn search_by_subquery(&mut self, cx: &Context, parents: Table, key: Vec<Term>) {
        let picked = self.clone().into_select_of(key.clone());
        let is_picked = Term::In(key, List::Select(Box::new(picked)));
        self.fetch_picked(cx, parents, vec![is_picked]);
    }

    /// Numbers only the keys, which a temporary table can hold in memory, and then fetches the rows
    /// that are wanted.
    fn number_keys(&mut self, cx: &Context, key: Vec<Term>) {
        let mut numbered = self.clone();
        numbered.output = Output::of(key.clone());
        numbered.position.clear();
        numbered.rank(cx);

        let mut exports = Exports::new(cx);
        let mut on = vec![];
        for (own, slot) in key.into_iter().zip(&numbered.output.slots) {
            on.push(own.equals(exports.term(&slot.term)));
        }
        let picked = exports.into_node(Name::Static("_picked"), |terms| {
            numbered.into_select_of(terms)
        });
        self.fetch_picked(cx, picked.into_table(), on);
    }

    /// Makes the block a subquery that reads `first`, and then those of its own rows that meet `on`.
    fn fetch_picked(&mut self, cx: &Context, first: Table, on: Vec<Term>) {
        self.limit = Limit::default();
        self.parent_filter = None;
        self.filter.clear();
        self.wrap(cx, ResultKey::Exported);
        let Relation::Derived(select) = &mut self.nodes[0].table.relation else {
            return;
        };
        let select = Arc::make_mut(select);
        select.tables[0].join = JoinKind::After;
        select.tables[0].on = on;
        select.tables.insert(0, first);
    }
}

/// The parents' keys as a table, and its column.
fn parent_keys(cx: &Context, like: &SharedColumn) -> (Table, Term) {
    let ty = if like.ty.is_integer() {
        ColumnType::BigInt
    } else {
        like.ty.clone()
    };
    let column = ColumnDef::named(Name::Static(Relation::PARENT_KEY), ty.clone());
    let relation = Relation::ParentKeys(ty);
    let node = Node::new(
        cx.new_table(),
        Name::Static("_parents"),
        relation,
        Arc::default(),
    );
    let term = Term::column(node.id(), &Arc::new(column));
    (node.into_table(), term)
}
