//! Moves a block into a subquery, and what was read from it to the subquery's columns.

use std::sync::Arc;

use super::{Block, Context, Node};
use crate::model::{ColumnDef, SharedColumn};
use crate::sql::{Relation, Select, TableId, Term};
use crate::{Function, Name, Operator};

/// The columns of a subquery in the making.
pub(crate) struct Exports {
    pub table: TableId,
    pub terms: Vec<Term>,
    pub columns: Vec<SharedColumn>,
}

impl Exports {
    pub fn new(cx: &Context) -> Self {
        Self {
            table: cx.new_table(),
            terms: vec![],
            columns: vec![],
        }
    }

    /// The column that holds `term`. Its name is short, since PostgreSQL cuts long ones.
    pub fn column(&mut self, term: &Term) -> SharedColumn {
        if let Some(at) = self.terms.iter().position(|earlier| earlier == term) {
            return self.columns[at].clone();
        }
        let inner = match term {
            Term::Column(column) => ColumnDef::clone(&column.column),
            computed => computed.as_column_named(Name::Static("a computed value")),
        };
        let sql_name = format!("_c{}", self.columns.len() + 1).into();
        self.add(
            term.clone(),
            Arc::new(ColumnDef {
                sql_name,
                nullable: true,
                ..inner
            }),
        )
    }

    pub fn add(&mut self, term: Term, column: SharedColumn) -> SharedColumn {
        self.terms.push(term);
        self.columns.push(column.clone());
        column
    }

    /// The term that reads `term` from the subquery.
    pub fn term(&mut self, term: &Term) -> Term {
        Term::column(self.table, &self.column(term))
    }

    /// The subquery as a table, given how to select the exported terms.
    pub fn into_node(self, alias: Name, select: impl FnOnce(Vec<Term>) -> Select) -> Node {
        let mut select = select(self.terms);
        for ((_, name), column) in select.columns.iter_mut().zip(&self.columns) {
            *name = Some(column.sql_name.clone());
        }
        if select.limit.keeps_all() && select.distinct_on.is_empty() {
            select.order.clear();
        }
        Node::new(
            self.table,
            alias,
            Relation::Derived(Arc::new(select)),
            self.columns.into(),
        )
    }
}

impl Node {
    /// A computed copy of a subquery's column, through which no condition is pushed into the subquery.
    fn shield(&mut self, column: SharedColumn) -> SharedColumn {
        let Relation::Derived(select) = &mut self.table.relation else {
            return column;
        };
        let found = select
            .columns
            .iter()
            .find(|(_, name)| name.as_ref() == Some(&column.sql_name));
        let Some((term @ Term::Column(_), _)) = found else {
            return column;
        };
        let copy = Term::Apply(Operator::Function(Function::Coalesce), vec![term.clone()]);
        let sql_name = Name::from(format!("{}_key", &*column.sql_name));
        Arc::make_mut(select)
            .columns
            .push((copy, Some(sql_name.clone())));
        Arc::new(ColumnDef {
            sql_name,
            ..ColumnDef::clone(&column)
        })
    }
}

impl Block {
    /// Joins a subquery by its key, each column of which holds one of the block's terms, NULL included.
    pub fn match_keys(&self, cx: &Context, node: &mut Node, keys: Vec<(Term, SharedColumn)>) {
        node.keys = Arc::new([keys.iter().map(|(_, column)| column.clone()).collect()]);
        for (key, column) in keys {
            if self.is_nullable(&key) {
                let column = if cx.dialect.capabilities().pushes_same_as_equal {
                    node.shield(column)
                } else {
                    column
                };
                node.table.on.push(Term::Apply(
                    Operator::Same,
                    vec![Term::column(node.id(), &column), key],
                ));
            } else {
                node.link.push((key, column));
            }
        }
    }

    /// Makes the block a subquery of a new one with the same results, and returns `extra` as the new one reads it.
    ///
    /// With `identified`, the new block can tell its results apart without numbering them.
    pub fn wrap(&mut self, cx: &Context, extra: Option<Term>, identified: bool) -> Option<Term> {
        let repeats = self.is_multiplied();
        self.identify_lists();
        let mut exports = Exports::new(cx);
        let identity = identified.then(|| [self.partition.clone(), self.identity()].concat());
        let mut output = std::mem::take(&mut self.output);
        output.change_terms(&mut |term| *term = exports.term(term));
        let key: Option<Vec<SharedColumn>> =
            identity.map(|terms| terms.iter().map(|term| exports.column(term)).collect());
        let order = self
            .order
            .iter()
            .map(|sort| sort.of(exports.term(&sort.by)))
            .collect();
        let partition = self
            .partition
            .iter()
            .map(|term| exports.term(term))
            .collect();
        let position = self
            .position
            .iter()
            .map(|term| exports.term(term))
            .collect();
        let extra = extra.map(|term| exports.term(&term));

        let alias = self
            .node(self.current)
            .map_or(Name::Static("me"), |node| node.table.alias.clone());
        let placeholder = Node::new(
            exports.table,
            alias.clone(),
            Relation::PENDING,
            Arc::default(),
        );
        let outer = Self {
            order,
            partition,
            position,
            output,
            needs_order: self.needs_order,
            ..Self::new(placeholder)
        };
        let inner = std::mem::replace(self, outer);
        let parent_first = inner.nodes[0].parent_first;
        let node = exports.into_node(alias, |terms| {
            inner.into_select(terms.into_iter().map(|t| (t, None)).collect())
        });
        self.nodes[0] = Node {
            keys: key.into_iter().collect(),
            repeats,
            parent_first,
            ..node
        };
        extra
    }
}
