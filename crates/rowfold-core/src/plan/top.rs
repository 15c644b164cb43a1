//! Faster ways to the first rows of each parent than to number all its rows with all their columns.

use std::sync::Arc;

use super::{Block, Context, Exports, Grain, Node, Output, ResultKey};
use crate::model::{ColumnDef, SharedColumn};
use crate::sql::{JoinKind, List, Relation, Select, Table, Term, Top};
use crate::{ColumnType, Name};

/// A column that may or may not lead an index.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct IndexStart {
    /// The table's schema.
    pub namespace: Option<Name>,
    /// The table.
    pub table: Name,
    /// The column.
    pub column: Name,
}

impl Block {
    /// Applies the limit to each parent's rows if one of these ways suits, and returns whether one did.
    pub(super) fn pick_top(&mut self, cx: &Context) -> bool {
        let key = self
            .node(self.current)
            .and_then(|node| Some(node.terms(node.keys.first()?)));
        let is_plain =
            !self.has_barrier_before_limit() && self.grain == Grain::Entity(self.current);
        let Some(key) =
            key.filter(|key| is_plain && !key.iter().any(|term| self.is_nullable(term)))
        else {
            return false;
        };
        let way = cx.dialect.capabilities().top;
        // Through a link table, a row's key does not tell which parent it was picked for.
        let is_direct = self.current == self.nodes[0].id()
            && !self
                .partition
                .iter()
                .any(|term| term.mentions(|table| table != self.current));
        if !is_direct && way != Top::Lateral {
            return false;
        }
        if way == Top::NumberKeys {
            self.number_keys(cx, key);
            return true;
        }
        let Some((index_start, column)) = self.foreign_key().filter(|_| self.limit.rows.is_some())
        else {
            return false;
        };
        // Without an index, a search for each parent would read the whole table for each parent.
        if !cx.is_indexed(index_start) {
            cx.note(|| {
                format!(
                    "all rows are numbered to find each parent's first: no index is known on {}",
                    column.label()
                )
            });
            return false;
        }
        cx.note(|| {
            format!(
                "each parent's first rows are found through the index on {}",
                column.label()
            )
        });
        let (parents, parent) = parent_keys(cx, &column);
        self.filter[0] = self.partition[0].clone().equals(parent);
        if way == Top::Lateral {
            self.search_laterally(cx, parents);
        } else {
            self.search_by_subquery(cx, parents, key);
        }
        true
    }

    /// The one column by which a split statement finds its parents' rows, if the keys can be listed as a table.
    fn foreign_key(&self) -> Option<(IndexStart, SharedColumn)> {
        let ([Term::Column(far)], Term::In(_, List::ParentKeys)) =
            (&self.partition[..], self.filter.first()?)
        else {
            return None;
        };
        let Relation::Named { namespace, name } = &self.nodes[0].table.relation else {
            return None;
        };
        let index_start = IndexStart {
            namespace: namespace.clone(),
            table: name.clone(),
            column: far.column.sql_name.clone(),
        };
        let is_exact = far.column.ty.is_integer() || far.column.ty == ColumnType::Uuid;
        (is_exact && far.table == self.nodes[0].id()).then(|| (index_start, far.column.clone()))
    }

    /// `parents JOIN LATERAL (… LIMIT n)`
    fn search_laterally(&mut self, cx: &Context, parents: Table) {
        self.wrap(cx, ResultKey::Exported);
        let node = &mut self.nodes[0];
        let columns = node
            .columns
            .iter()
            .map(|column| (Term::column(node.id(), column), None))
            .collect();
        let tables = vec![
            parents,
            Table {
                join: JoinKind::Lateral,
                ..node.table.clone()
            },
        ];
        node.table.relation = Relation::Derived(Arc::new(Select {
            columns,
            tables,
            ..Select::default()
        }));
    }

    /// `parents JOIN rows ON key IN (… LIMIT n)`
    fn search_by_subquery(&mut self, cx: &Context, parents: Table, key: Vec<Term>) {
        let picked = self
            .clone()
            .into_select(key.iter().map(|term| (term.clone(), None)).collect());
        self.fetch_picked(
            cx,
            parents,
            vec![Term::In(key, List::Select(Box::new(picked)))],
        );
    }

    /// Numbers only the keys, which a temporary table can hold in memory, and then fetches the rows that are wanted.
    fn number_keys(&mut self, cx: &Context, key: Vec<Term>) {
        let mut numbered = Self {
            output: Output::of(key.clone()),
            position: vec![],
            ..self.clone()
        };
        numbered.rank(cx);
        let (mut exports, slots) = (Exports::new(cx), std::mem::take(&mut numbered.output.slots));
        let on = key
            .into_iter()
            .zip(&slots)
            .map(|(own, slot)| own.equals(exports.term(&slot.term)))
            .collect();
        let select = |terms: Vec<Term>| {
            numbered.into_select(terms.into_iter().map(|term| (term, None)).collect())
        };
        self.fetch_picked(
            cx,
            exports
                .into_node(Name::Static("_picked"), select)
                .into_table(),
            on,
        );
    }

    /// Makes the block a subquery that reads `first`, and then those of its own rows that meet `on`.
    fn fetch_picked(&mut self, cx: &Context, first: Table, on: Vec<Term>) {
        (self.limit, self.filter) = Default::default();
        self.wrap(cx, ResultKey::Exported);
        let Relation::Derived(select) = &mut self.nodes[0].table.relation else {
            return;
        };
        let select = Arc::make_mut(select);
        (select.tables[0].join, select.tables[0].on) = (JoinKind::After, on);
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
    let column = Arc::new(ColumnDef::named(
        Name::Static(Relation::PARENT_KEY),
        ty.clone(),
    ));
    let node = Node::new(
        cx.new_table(),
        Name::Static("_parents"),
        Relation::ParentKeys(ty),
        Arc::default(),
    );
    let term = Term::column(node.id(), &column);
    (node.into_table(), term)
}
