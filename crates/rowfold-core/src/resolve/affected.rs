//! Resolves the rows that a write changes into a condition on their table alone.

use super::operators::check_comparable;
use super::{Resolver, Surroundings};
use crate::model::{Column, Expr, Query, SourceRef, Strategy};
use crate::plan::{Block, Context, Exports, Grain, Shape};
use crate::sql::{List, Relation, TableId, Term};
use crate::{Name, Operator, Result, bail};

/// The table that a write changes, and which of its rows.
pub(crate) struct Affected<'a> {
    resolver: Box<Resolver<'a>>,
    pub filter: Vec<Term>,
    /// Whether the filter is the query's own, and no subquery of it.
    pub is_plain: bool,
}

impl<'a> Affected<'a> {
    pub fn resolve(cx: &'a Context, query: &Query) -> Result<Self> {
        let around = Surroundings::new(cx, None, Strategy::Auto);
        let mut rows = Resolver::resolve(around, query, None)?;
        let source = rows.source().clone();
        source.check_writable()?;
        if query.from.is_none() && rows.is_one_table() {
            return Ok(Self { filter: std::mem::take(&mut rows.block.filter), resolver: rows, is_plain: true });
        }
        let resolver = Resolver::of_source(around, source.clone())?;
        let table = resolver.block.current;
        let readable =
            |key: &[Column]| key.iter().map(|column| rows.tables[rows.here].read(column)).collect::<Result<Vec<_>>>();
        let (name, is_grouped) = (source.name(), rows.block.grouping.is_some());
        let mut test = match source.identities.first() {
            Some(key) => {
                let terms = readable(key)?;
                terms.iter().try_for_each(|term| rows.block.admit_to_groups(term))?;
                let mut exports = Exports::new(cx);
                let keys: Vec<_> = terms.iter().map(|term| (exports.term(term), None)).collect();
                // MySQL reads the changed table only through a subquery that it must finish first, as one with a limit.
                let mut block = rows.block.unordered();
                if !cx.dialect.capabilities().limit_within_in && block.window.is_open() {
                    (block.needs_order, block.window.rows) = (false, Some(u64::MAX));
                }
                let found = exports.into_node(Name::Static("found"), |terms| block.flat_select(cx, terms));
                let own = key.iter().map(|column| Term::column(table, column)).collect();
                Term::In(own, List::Select(Box::new(Block::new(found).into_select(keys))))
            }
            None if !rows.block.window.is_open() || is_grouped || source.is_open() => {
                bail!(
                    InvalidQuery,
                    "{name} has no primary key, so no window, group or subquery can pick its rows; declare one"
                )
            }
            // Rows that are equal in every column meet the same conditions.
            None => {
                let columns: Vec<_> = source.column_list.iter().cloned().collect();
                let same = |(term, column): (Term, &Column)| {
                    let comparable = |term: Term| if term.ty().is_sortable() { term } else { term.into_text() };
                    Term::Apply(Operator::Same, vec![comparable(term), comparable(Term::column(table, column))])
                };
                let tests: Vec<Term> = readable(&columns)?.into_iter().zip(&columns).map(same).collect();
                rows.block.filter.extend(tests);
                rows.block.exists(cx)
            }
        };
        if let Term::In(_, List::Select(select)) | Term::Exists(select) = &mut test {
            cx.define_common_tables(select);
        }
        Ok(Self { resolver, filter: vec![test], is_plain: false })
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
    pub fn value(&mut self, column: &Column, expr: &Expr) -> Result<Term> {
        self.resolver.sees_labels = false;
        let term = self.resolver.term(expr)?;
        if self.resolver.block.nodes.len() > 1 || term.has_aggregate() {
            bail!(InvalidQuery, "the new value of {} may use only its own row; use a subquery", column.label());
        }
        check_comparable(&Term::column(self.table(), column), &term)?;
        Ok(term)
    }
}

impl Resolver<'_> {
    /// Whether the rows are those of one table that pass the filter, in a form that UPDATE and DELETE take as it is.
    fn is_one_table(&mut self) -> bool {
        let (cx, block) = (self.around.cx, &mut self.block);
        if !block.window.is_open() || block.grouping.is_some() || block.lock.is_some() || !cx.common.borrow().is_empty()
        {
            return false;
        }
        let is_subquery =
            &mut |term: &Term| matches!(term, Term::Exists(_) | Term::Scalar(_) | Term::In(_, List::Select(_)));
        let has_key = !self.tables[self.here].source.identities.is_empty();
        (block.shape, block.order, block.grain) = (Shape::default(), vec![], Grain::Entity(block.current));
        block.prune(cx);
        // SQLite and MySQL may let a subquery see rows that the statement has changed, unless it runs first.
        matches!(&block.nodes[..], [only] if matches!(only.table.relation, Relation::Named { .. }))
            && block.distinct_on.is_empty()
            && !(has_key && block.filter.iter().any(|term| term.any(is_subquery)))
    }
}

/// The value that an insert computes for a column.
pub(crate) fn computed_value(cx: &Context, source: &SourceRef, column: &Column, expr: &Expr) -> Result<Term> {
    let resolver = Resolver::of_source(Surroundings::new(cx, None, Strategy::Auto), source.clone())?;
    let mut affected = Affected { resolver, filter: vec![], is_plain: true };
    let (term, table) = (affected.value(column, expr)?, affected.table());
    if term.any(&mut |inner| matches!(inner, Term::Column(read) if read.table == table)) {
        bail!(InvalidQuery, "the value of {} reads a row that is not there yet; give it values", column.label());
    }
    Ok(term)
}

/// The tables of a query with their aliases, and its conditions.
#[allow(clippy::type_complexity)]
pub(crate) fn conditions(cx: &Context, query: &Query) -> Result<(Vec<(TableId, Name)>, Vec<Term>)> {
    let block = Resolver::resolve(Surroundings::new(cx, None, Strategy::Auto), query, None)?.block;
    Ok((block.nodes.iter().map(|node| (node.id(), node.table.alias.clone())).collect(), block.filter))
}
