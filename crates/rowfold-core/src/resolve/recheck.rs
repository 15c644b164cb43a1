//! The conditions that a write tests again on each row once it has that row's lock.
//!
//! A server tests an UPDATE's or DELETE's own conditions on the newest version of a row, but it
//! does not run a subquery that picked the row's key again. So a row that another transaction has
//! just changed would be written all the same.

use std::sync::Arc;

use super::{Resolver, Surroundings};
use crate::Result;
use crate::backend::Retested;
use crate::model::{Limit, Origin, Query, SourceRef};
use crate::plan::Block;
use crate::sql::{Relation, Select, TableId, Term};

/// Conditions on the table that a write changes.
#[derive(Default)]
pub(super) struct Recheck {
    pub conditions: Vec<Term>,
    /// Other ids by which the conditions name that table.
    pub twins: Vec<TableId>,
}

impl Recheck {
    /// The conditions of `query`, without its limit, as tests of the row of `table`.
    pub fn of(
        around: Surroundings<'_>,
        query: &Query,
        source: &SourceRef,
        table: TableId,
    ) -> Result<Self> {
        let mut recheck = Self::default();
        let may_correlate = match around.cx.dialect.capabilities().retested {
            Retested::Nothing => return Ok(recheck),
            Retested::OwnColumns => false,
            Retested::Everything => true,
        };
        let mut layer = query;
        loop {
            let mut block = Resolver::resolve(around, layer, None)?.block;
            recheck.take_own_conditions(&mut block, source);
            if may_correlate && let Some(test) = other_conditions(around, block, source, table) {
                recheck.conditions.push(test);
            }
            let Origin::Sealed(inner) = &layer.origin else {
                return Ok(recheck);
            };
            layer = inner;
        }
    }

    /// Takes the conditions that read nothing but the row's own columns.
    fn take_own_conditions(&mut self, block: &mut Block, source: &SourceRef) {
        let current = block.current;
        let mut reads_more = |term: &Term| match term {
            Term::Column(read) => {
                read.table != current || !is_column_of(source, &read.column.sql_name)
            }
            _ => term.is_subquery() || matches!(term, Term::Raw(_)),
        };
        let own = block
            .filter
            .extract_if(.., |condition| !condition.any(&mut reads_more));
        self.conditions.extend(own);
        self.twins.push(current);
    }
}

/// The test that the block has a result when its table holds only the row that is written.
fn other_conditions(
    around: Surroundings<'_>,
    mut block: Block,
    source: &SourceRef,
    table: TableId,
) -> Option<Term> {
    let has_more = block.nodes.len() > 1 || !block.filter.is_empty() || block.grouping.is_some();
    if !has_more || source.is_open() {
        return None;
    }
    let current = block.current;
    let mut one_row = Select::default();
    for column in source.column_list.iter() {
        let name = Some(column.sql_name.clone());
        one_row.columns.push((Term::column(table, column), name));
    }
    let position = block.position_of(current)?;
    block.nodes[position].table.relation = Relation::Derived(Arc::new(one_row));
    block.limit = Limit::default();
    block.after_windows.clear();

    let mut test = block.exists(around.cx);
    // A value that a subselect computed is not in the row.
    let mut is_computed = |term: &Term| {
        let Term::Column(read) = term else {
            return false;
        };
        read.table == current && !is_column_of(source, &read.column.sql_name)
    };
    if test.any(&mut is_computed) {
        return None;
    }
    if let Term::Exists(select) = &mut test {
        around.cx.define_common_tables(select);
    }
    Some(test)
}

fn is_column_of(source: &SourceRef, sql_name: &str) -> bool {
    let mut columns = source.column_list.iter();
    source.is_open() || columns.any(|column| *column.sql_name == *sql_name)
}
