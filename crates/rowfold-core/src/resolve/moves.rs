//! `search_related` and `as_subselect_rs`: going on from a query that is resolved already.

use std::sync::Arc;

use super::Resolver;
use super::joins::JoinPurpose;
use super::modes::{NameRules, Selection};
use super::table::{AliasedTable, SubqueryColumns, has_column};
use crate::model::SharedColumn;
use crate::plan::{Block, Exports, Grain, Output};
use crate::sql::{JoinKind, Term};
use crate::{Name, Result, bail};

impl Resolver<'_> {
    /// Makes a relationship's rows the current ones, through an inner join.
    pub(super) fn move_to(&mut self, relationship: &str) -> Result<()> {
        if self.block.has_barrier() {
            let joined_names = self.joined_names[..self.joined_before_move].to_vec();
            self.seal()?;
            self.joined_names = joined_names;
        }
        self.forget_selection();
        self.declared_order = self.source().relationship(relationship)?.order.clone();
        let last_join = self.joins_of(self.here, relationship).next_back();
        self.here = match last_join {
            Some(at) => at,
            None => self.join(self.here, relationship, JoinPurpose::Move)?,
        };
        for table in &mut self.tables {
            table.joined_by = None;
        }
        self.block.current = self.table_here().id;
        let trunk = self.block.trunk();
        for node in &mut self.block.nodes {
            if trunk.contains(&node.id()) {
                node.table.join = JoinKind::Inner;
                node.counted = true;
            }
        }
        Ok(())
    }

    /// After a move, whether it followed a relationship that has one row at most.
    pub fn has_moved_to_one(&self) -> bool {
        self.block
            .node(self.block.current)
            .is_some_and(|node| !node.many)
    }

    fn forget_selection(&mut self) {
        self.block.output = Output::default();
        self.labels.clear();
        self.name_rules = NameRules::FOR_ROWS;
        self.selection = Selection::AllColumns;
    }

    /// Replaces the block by one that reads its results from a subquery.
    pub(super) fn seal(&mut self) -> Result<()> {
        let table = self.table_here().clone();
        let has_unknown_columns = table.source.is_open() && table.subquery.is_none();
        if has_unknown_columns && self.selection == Selection::AllColumns {
            bail!(
                InvalidQuery,
                "the columns of {} are not known\nhelp: name them with `select`",
                table.source.name()
            );
        }

        let mut exports = Exports::new(self.around.cx);
        let mut columns = SubqueryColumns {
            own: self.export_own_columns(&table, &mut exports)?,
            computed: vec![],
            selected: vec![],
            repeats: table.repeats() || self.repeats_current(),
            number: None,
        };
        self.export_selection(&mut columns, &mut exports);
        self.subquery_equalities = self.equalities();
        self.replace_block(&table, &mut columns, exports);

        let mut table = AliasedTable::new(self.block.current, table.alias, table.source);
        table.subquery = Some(columns);
        self.tables = vec![table];
        self.here = 0;
        self.joined_names = vec![];
        self.forget_selection();
        Ok(())
    }

    /// Exports each column of the source that has one value in a result.
    fn export_own_columns(
        &mut self,
        table: &AliasedTable,
        exports: &mut Exports,
    ) -> Result<Vec<SharedColumn>> {
        let mut own = vec![];
        for column in table.source.column_list.iter() {
            if let Ok(term) = table.read(column)
                && self.block.fixed_by_result().has(&term)
            {
                self.block.admit_to_groups(&term)?;
                own.push(exports.add(term, column.clone()));
            }
        }
        Ok(own)
    }

    /// Exports the slots and labels that are not simply columns of the source.
    fn export_selection(&self, columns: &mut SubqueryColumns, exports: &mut Exports) {
        let slots = &self.block.output.slots;
        for slot in slots {
            if let Some(own) = &slot.own
                && own.name == slot.name
            {
                columns.selected.push((slot.name.clone(), own.clone()));
                continue;
            }
            let column = export_computed(exports, &slot.name, &slot.term);
            if self.selection == Selection::Given {
                columns.selected.push((slot.name.clone(), column.clone()));
            }
            columns.computed.push(column);
        }
        for label in &self.labels {
            if slots.iter().all(|slot| slot.name != label.name) {
                let column = export_computed(exports, &label.name, &label.term);
                columns.computed.push(column);
            }
        }
    }

    /// Moves the block into a subquery. The block around it keeps its order, partition and keys.
    fn replace_block(
        &mut self,
        table: &AliasedTable,
        columns: &mut SubqueryColumns,
        mut exports: Exports,
    ) {
        self.block.complete_order();
        let mut order = vec![];
        for sort in &self.block.order {
            order.push(sort.of(exports.term(&sort.by)));
        }
        let partition = export_all(&mut exports, &self.block.partition);
        if columns.repeats {
            columns.number = self.export_number(table, &mut exports);
        }
        let keys = subquery_keys(table, columns, &partition);

        let cx = self.around.cx;
        let inner = std::mem::replace(&mut self.block, Block::new(exports.pending_node()));
        let parent_first = inner.nodes[0].parent_first;
        let mut node = exports.into_node(table.alias.clone(), |terms| inner.flat_select(cx, terms));
        node.keys = keys.into();
        node.parent_first = parent_first;

        let partition = node.terms(&partition);
        self.block = Block::new(node);
        self.block.order = order;
        self.block.partition = partition;
    }

    /// In a table without a key, only its number tells a repeated row from an equal one.
    fn export_number(
        &mut self,
        table: &AliasedTable,
        exports: &mut Exports,
    ) -> Option<Vec<SharedColumn>> {
        let has_key = !table.source.identities.is_empty();
        if has_key || table.source.is_open() || self.block.grouping.is_some() {
            return None;
        }
        let earlier_subquery = table.subquery.as_ref();
        let terms = match earlier_subquery.and_then(|subquery| subquery.number.as_ref()) {
            Some(number) => number
                .iter()
                .map(|column| Term::column(table.id, column))
                .collect(),
            None => self.block.identity_of(table.id),
        };
        Some(export_all(exports, &terms))
    }

    /// Whether one row of the current source may be several results.
    fn repeats_current(&self) -> bool {
        if self.block.grouping.is_none() && matches!(self.block.grain, Grain::Entity(_)) {
            return false;
        }
        let mut fixed = self.block.fixed_by_parent();
        fixed.add_table(self.block.current);
        !fixed.has_result()
    }
}

/// Exports a value as a column that queries call `name`.
fn export_computed(exports: &mut Exports, name: &Name, term: &Term) -> SharedColumn {
    let mut column = term.as_column_named(name.clone());
    column.sql_name = format!("_c{}", exports.columns.len() + 1).into();
    column.nullable = true;
    exports.add(term.clone(), Arc::new(column))
}

fn export_all(exports: &mut Exports, terms: &[Term]) -> Vec<SharedColumn> {
    terms.iter().map(|term| exports.column(term)).collect()
}

/// The keys of the source that a subquery passes on. Each holds among the rows of one parent.
fn subquery_keys(
    table: &AliasedTable,
    columns: &SubqueryColumns,
    partition: &[SharedColumn],
) -> Vec<Vec<SharedColumn>> {
    let mut keys = vec![];
    for key in table.source.identities.iter() {
        if key.iter().all(|column| has_column(&columns.own, column)) {
            keys.push([partition, key].concat());
        }
    }
    if let Some(number) = &columns.number {
        keys.push([partition, number].concat());
    }
    keys
}
