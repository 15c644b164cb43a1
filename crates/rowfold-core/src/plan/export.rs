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
        let mut column = match term {
            Term::Column(read) => ColumnDef::clone(&read.column),
            computed => computed.as_column_named(Name::Static("a computed value")),
        };
        column.sql_name = format!("_c{}", self.columns.len() + 1).into();
        column.nullable = true;
        self.add(term.clone(), Arc::new(column))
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

    /// The terms that read each of `terms` from the subquery.
    pub fn terms(&mut self, terms: &[Term]) -> Vec<Term> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    /// Makes a condition test the subquery's columns.
    fn read_operands(&mut self, condition: &mut Term) {
        let is_test = matches!(
            condition,
            Term::Apply(
                Operator::And
                    | Operator::Or
                    | Operator::Not
                    | Operator::Compare(_)
                    | Operator::Between
                    | Operator::IsNull,
                _
            )
        );
        if is_test {
            for operand in condition.operands_mut() {
                self.read_operands(operand);
            }
        } else if !matches!(condition, Term::Bind(_) | Term::Number(_)) {
            *condition = self.term(condition);
        }
    }

    /// Each of `terms` with the column that holds it, to join the subquery by.
    pub fn link(&mut self, terms: &[Term]) -> Vec<(Term, SharedColumn)> {
        let with_column = |term: &Term| (term.clone(), self.column(term));
        terms.iter().map(with_column).collect()
    }

    /// A table with the subquery's id, for a block that is built before its subquery.
    pub fn pending_node(&self) -> Node {
        Node::new(
            self.table,
            Name::Static(""),
            Relation::PENDING,
            Arc::default(),
        )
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
        let relation = Relation::Derived(Arc::new(select));
        Node::new(self.table, alias, relation, self.columns.into())
    }
}

impl Node {
    /// A computed copy of a subquery's column, through which no condition is pushed into it.
    fn shield(&mut self, column: SharedColumn) -> SharedColumn {
        let Relation::Derived(select) = &mut self.table.relation else {
            return column;
        };
        let wanted = Some(&column.sql_name);
        let found = select
            .columns
            .iter()
            .find(|(_, name)| name.as_ref() == wanted);
        let Some((term @ Term::Column(_), _)) = found else {
            return column;
        };
        let copy = Term::Apply(Operator::Function(Function::Coalesce), vec![term.clone()]);
        let mut shielded = ColumnDef::clone(&column);
        shielded.sql_name = format!("{}_key", &*column.sql_name).into();
        let name = Some(shielded.sql_name.clone());
        Arc::make_mut(select).columns.push((copy, name));
        Arc::new(shielded)
    }
}

/// Whether a subquery gives the block around it the key of its results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ResultKey {
    /// The outer block can tell its results apart without numbering them.
    Exported,
    /// Nothing will tell the results apart again.
    Dropped,
}

impl Block {
    /// Joins a subquery by its key, each column of which holds one of the block's terms or NULL.
    pub(super) fn match_keys(
        &self,
        cx: &Context,
        node: &mut Node,
        keys: Vec<(Term, SharedColumn)>,
    ) {
        let key = keys.iter().map(|(_, column)| column.clone()).collect();
        node.keys = Arc::new([key]);
        for (term, mut column) in keys {
            if !self.is_nullable(&term) {
                node.link.push((term, column));
                continue;
            }
            if cx.dialect.capabilities().pushes_same_as_equal {
                column = node.shield(column);
            }
            let pair = vec![Term::column(node.id(), &column), term];
            node.table.on.push(Term::Apply(Operator::Same, pair));
        }
    }

    /// Makes the block a subquery of a new one with the same results.
    pub(super) fn wrap(&mut self, cx: &Context, key: ResultKey) {
        self.wrap_with(cx, key, &mut []);
    }

    /// Wraps the block, and returns `computed` as the new block reads it.
    pub(super) fn wrap_computing(&mut self, cx: &Context, key: ResultKey, computed: Term) -> Term {
        let mut terms = [computed];
        self.wrap_with(cx, key, &mut terms);
        let [read] = terms;
        read
    }

    /// Wraps the block, and changes each of `further` to the term that reads it from the subquery.
    fn wrap_with(&mut self, cx: &Context, key: ResultKey, further: &mut [Term]) {
        let repeats = self.is_multiplied();
        self.identify_lists();
        let mut exports = Exports::new(cx);
        let key_terms = match key {
            ResultKey::Exported => Some(self.partition_and_identity()),
            ResultKey::Dropped => None,
        };

        let alias = self.current_alias();
        let mut outer = Self::new(exports.pending_node());
        outer.needs_order = self.needs_order;
        outer.output = std::mem::take(&mut self.output);
        outer
            .output
            .change_terms(&mut |term| *term = exports.term(term));
        let mut keys = vec![];
        if let Some(terms) = key_terms {
            keys.push(terms.iter().map(|term| exports.column(term)).collect());
        }
        for sort in &self.order {
            outer.order.push(sort.of(exports.term(&sort.by)));
        }
        outer.partition = exports.terms(&self.partition);
        outer.position = exports.terms(&self.position);
        outer.filter = std::mem::take(&mut self.after_windows);
        for condition in &mut outer.filter {
            exports.read_operands(condition);
        }
        for term in further {
            *term = exports.term(term);
        }

        let inner = std::mem::replace(self, outer);
        let parent_first = inner.nodes[0].parent_first;
        let mut node = exports.into_node(alias, |terms| inner.into_select_of(terms));
        node.keys = keys.into();
        node.repeats = repeats;
        node.parent_first = parent_first;
        self.nodes[0] = node;
    }

    fn current_alias(&self) -> Name {
        match self.node(self.current) {
            Some(node) => node.table.alias.clone(),
            None => Name::Static("me"),
        }
    }
}
