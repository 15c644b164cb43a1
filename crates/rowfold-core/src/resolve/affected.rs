//! Resolves the rows that a write changes into a condition on their table alone.

use std::sync::Arc;

use super::modes::BareNames;
use super::operators::check_comparable;
use super::recheck::Recheck;
use super::{Resolver, Surroundings};
use crate::backend::OwnTable;
use crate::model::{ColumnDef, Expr, Query, SharedColumn, SourceRef, Strategy};
use crate::plan::{Block, Context, Exports, Grain, Output};
use crate::sql::{List, Relation, TableId, Term};
use crate::write::TableFacts;
use crate::{ColumnType, Name, Operator, Result, bail};

/// The table that a write changes, and which of its rows.
pub(crate) struct Affected<'a> {
    resolver: Box<Resolver<'a>>,
    pub filter: Vec<Term>,
    /// Other ids by which the filter names the table.
    pub twins: Vec<TableId>,
    /// Whether the filter is the query's own, and no subquery of it.
    pub is_plain: bool,
}

impl<'a> Affected<'a> {
    pub fn resolve(cx: &'a Context, query: &Query, facts: &TableFacts) -> Result<Self> {
        let around = Surroundings::new(cx, None, Strategy::Auto);
        let mut rows = Resolver::resolve(around, query, None)?;
        let source = rows.source().clone();
        source.check_writable()?;
        let reads_own_table = query.from.is_none();
        if reads_own_table && rows.reduce_to_one_table(facts) {
            return Ok(Self::plain(rows));
        }

        let resolver = Resolver::of_source(around, source.clone())?;
        let table = resolver.block.current;
        let mut row_id = None;
        if reads_own_table {
            row_id = rows.use_row_id(facts);
        }
        let mut test = rows.pick(table, row_id)?;
        if let Term::In(_, List::Select(select)) | Term::Exists(select) = &mut test {
            cx.define_common_tables(select);
        }

        let mut affected = Self {
            resolver,
            filter: vec![test],
            twins: vec![],
            is_plain: false,
        };
        if reads_own_table {
            let recheck = Recheck::of(around, query, &source, table)?;
            affected.filter.extend(recheck.conditions);
            affected.twins = recheck.twins;
        }
        Ok(affected)
    }

    /// The rows of a query that is one table and a filter.
    fn plain(mut resolver: Box<Resolver<'a>>) -> Self {
        let filter = std::mem::take(&mut resolver.block.filter);
        Self {
            resolver,
            filter,
            twins: vec![],
            is_plain: true,
        }
    }

    pub fn source(&self) -> &SourceRef {
        self.resolver.source()
    }

    pub fn table(&self) -> TableId {
        self.resolver.block.current
    }

    pub fn alias(&self) -> &Name {
        self.resolver.alias()
    }

    pub fn condition(&mut self, expr: &Expr) -> Result<Term> {
        self.resolver.condition(expr)
    }

    /// A column's new value, computed from the row.
    pub fn value(&mut self, column: &SharedColumn, expr: &Expr) -> Result<Term> {
        self.resolver.name_rules.bare_names = BareNames::Columns;
        let term = self.resolver.term(expr)?;
        if self.resolver.block.nodes.len() > 1 || term.has_aggregate() || term.has_window() {
            bail!(
                InvalidQuery,
                "the new value of {} may use only its own row\nhelp: use a subquery",
                column.label()
            );
        }
        check_comparable(&Term::column(self.table(), column), &term)?;
        Ok(term)
    }
}

impl Resolver<'_> {
    /// Drops all that does not decide which rows there are. Returns whether one table and a filter
    /// are left, which UPDATE and DELETE take as they are.
    fn reduce_to_one_table(&mut self, facts: &TableFacts) -> bool {
        let has_key = !self.source().identities.is_empty() || self.may_use_row_id(facts);
        let is_open = self.source().is_open();
        let cx = self.around.cx;
        let block = &mut self.block;
        if block.has_barrier() || block.lock.is_some() || !cx.common.borrow().is_empty() {
            return false;
        }
        block.output = Output::default();
        block.order.clear();
        block.grain = Grain::Entity(block.current);
        block.prune(cx);

        // SQLite and MySQL may let a subquery see rows that the statement has changed, unless it
        // runs first.
        let has_subquery = block
            .filter
            .iter()
            .any(|term| term.any(&mut Term::is_subquery));
        let must_pick_first = match cx.dialect.capabilities().own_table_in_write {
            OwnTable::AsBefore => false,
            OwnTable::AsChanged => has_subquery && has_key,
            OwnTable::Refused => has_subquery && !is_open,
        };
        let is_one_table = block.nodes.len() == 1
            && matches!(block.nodes[0].table.relation, Relation::Named { .. });
        is_one_table && !must_pick_first
    }

    /// A source that declares no key is refused alike on every backend, though some have a row id.
    fn may_use_row_id(&self, facts: &TableFacts) -> bool {
        !facts.row_id.is_empty() && !self.source().unique.is_empty()
    }

    /// Makes the database's hidden row id the key, where the declared key may not tell rows apart.
    fn use_row_id(&mut self, facts: &TableFacts) -> Option<Vec<SharedColumn>> {
        let declared_key = self.source().identities.first();
        let is_identified = declared_key.is_some_and(|key| facts.identifies(key));
        if is_identified || !self.may_use_row_id(facts) || self.block.grouping.is_some() {
            return None;
        }
        // A row id that changes with each update serves only where the recheck cannot pick the
        // rows.
        let keeps_row_ids = self.around.cx.dialect.capabilities().keeps_row_ids;
        if !keeps_row_ids && !self.block.picks_rows_by_order() {
            return None;
        }
        let position = self.block.position_of(self.block.current)?;
        let node = &mut self.block.nodes[position];
        if !matches!(node.table.relation, Relation::Named { .. }) {
            return None;
        }
        let hidden_column = |name: &Name| Arc::new(ColumnDef::named(name.clone(), ColumnType::Any));
        let row_id: Vec<SharedColumn> = facts.row_id.iter().map(hidden_column).collect();
        // Rows that tie in the order are taken by the declared key first, as a load takes them.
        let mut tie_breaker = match node.keys.first() {
            Some(key) => key.clone(),
            None => sortable_columns(&node.columns),
        };
        tie_breaker.extend(row_id.iter().cloned());
        node.keys = Arc::new([tie_breaker]);
        node.columns = node.columns.iter().chain(&row_id).cloned().collect();
        Some(row_id)
    }

    /// The test that the row of `table` is one of these rows.
    fn pick(self: Box<Self>, table: TableId, row_id: Option<Vec<SharedColumn>>) -> Result<Term> {
        if let Some(row_id) = row_id {
            let terms = column_terms(self.block.current, &row_id);
            return self.pick_by_key(table, &row_id, terms);
        }
        let Some(key) = self.source().identities.first().cloned() else {
            return self.pick_by_all_columns(table);
        };
        let terms = self.table_here().read_all(&key)?;
        self.pick_by_key(table, &key, terms)
    }

    /// The test that the `key` of `table` is that of one of these rows, in which `terms` read it.
    fn pick_by_key(
        mut self: Box<Self>,
        table: TableId,
        key: &[SharedColumn],
        terms: Vec<Term>,
    ) -> Result<Term> {
        let cx = self.around.cx;
        let mut exports = Exports::new(cx);
        let mut selected = vec![];
        for term in &terms {
            self.block.admit_to_groups(term)?;
            selected.push((exports.term(term), None));
        }
        let found = finished_first(cx, self.block, exports);
        let found = List::Select(Box::new(found.into_select(selected)));
        Ok(Term::In(column_terms(table, key), found))
    }

    /// The test that the row of `table` equals one of these. Equal rows meet the same conditions.
    fn pick_by_all_columns(self: Box<Self>, table: TableId) -> Result<Term> {
        let source = self.source().clone();
        if self.block.has_barrier() || source.is_open() {
            let name = source.name();
            bail!(
                InvalidQuery,
                "{name} has no primary key, so no limit, group or subquery can pick its rows\n\
                 help: declare one"
            );
        }
        let cx = self.around.cx;
        let mut terms = self.table_here().read_all(&source.column_list)?;
        let mut block = self.block;
        if cx.dialect.capabilities().own_table_in_write == OwnTable::Refused {
            let mut exports = Exports::new(cx);
            terms = exports.terms(&terms);
            block = finished_first(cx, block, exports);
        }
        for (term, column) in terms.into_iter().zip(source.column_list.iter()) {
            let pair = vec![comparable(term), comparable(Term::column(table, column))];
            block.filter.push(Term::Apply(Operator::Same, pair));
        }
        Ok(block.exists(cx))
    }
}

/// A block that reads the exported terms of `rows` from a subquery.
fn finished_first(cx: &Context, rows: Block, exports: Exports) -> Block {
    // MySQL reads the changed table only through a subquery that it must finish first, as one with
    // a limit.
    let mut rows = rows.unordered();
    if !cx.dialect.capabilities().limit_within_in && rows.limit.keeps_all() {
        rows.needs_order = false;
        rows.limit.rows = Some(u64::MAX);
    }
    Block::new(exports.into_node(Name::Static("found"), |terms| rows.flat_select(cx, terms)))
}

fn column_terms(table: TableId, columns: &[SharedColumn]) -> Vec<Term> {
    let read = |column| Term::column(table, column);
    columns.iter().map(read).collect()
}

/// A term as it is, or its text if its type has no equality.
fn comparable(term: Term) -> Term {
    if term.ty().is_sortable() {
        term
    } else {
        term.into_text()
    }
}

fn sortable_columns(columns: &[SharedColumn]) -> Vec<SharedColumn> {
    columns
        .iter()
        .filter(|column| column.ty.is_sortable())
        .cloned()
        .collect()
}

/// The value that an insert computes for a column.
pub(crate) fn computed_value(
    cx: &Context,
    source: &SourceRef,
    column: &SharedColumn,
    expr: &Expr,
) -> Result<Term> {
    let around = Surroundings::new(cx, None, Strategy::Auto);
    let mut affected = Affected::plain(Resolver::of_source(around, source.clone())?);
    let term = affected.value(column, expr)?;
    let table = affected.table();
    if term.any(&mut |inner| matches!(inner, Term::Column(read) if read.table == table)) {
        bail!(
            InvalidQuery,
            "the value of {} reads a row that is not there yet\nhelp: give it values",
            column.label()
        );
    }
    Ok(term)
}

/// The tables of a query with their aliases, and its conditions.
#[allow(clippy::type_complexity)]
pub(crate) fn conditions(cx: &Context, query: &Query) -> Result<(Vec<(TableId, Name)>, Vec<Term>)> {
    let around = Surroundings::new(cx, None, Strategy::Auto);
    let block = Resolver::resolve(around, query, None)?.block;
    if !block.after_windows.is_empty() {
        bail!(
            InvalidQuery,
            "a test of a window function cannot follow the word WHERE\nhelp: use `to_sql`"
        );
    }
    let mut aliases = vec![];
    for node in &block.nodes {
        aliases.push((node.id(), node.table.alias.clone()));
    }
    Ok((aliases, block.filter))
}
