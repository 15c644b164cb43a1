//! `search_related` and `as_subselect_rs`: going on from a query that is resolved already.

use std::sync::Arc;

use super::{Named, Resolver, Sealed};
use crate::model::{ColumnDef, SharedColumn};
use crate::plan::{Block, Exports, Grain, Node, Output};
use crate::sql::{JoinKind, Term};
use crate::{Name, Result, bail};

impl Resolver<'_> {
    /// Makes a relationship's rows the current ones, through an inner join.
    pub(super) fn move_to(&mut self, relationship: &str) -> Result<()> {
        if self.block.has_barrier() {
            let seen = self.seen[..self.seen_by_moves].to_vec();
            self.seal()?;
            self.seen = seen;
        }
        self.forget_selection();
        let joined = self.joins_of(self.here, relationship).next_back();
        self.here = match joined {
            Some(at) => at,
            None => self.join(self.here, relationship, Some(JoinKind::Inner))?,
        };
        self.tables.iter_mut().for_each(|table| table.via = None);
        self.block.current = self.tables[self.here].id;
        let trunk = self.block.trunk();
        for node in self
            .block
            .nodes
            .iter_mut()
            .filter(|node| trunk.contains(&node.id()))
        {
            (node.table.join, node.counted) = (JoinKind::Inner, true);
        }
        Ok(())
    }

    fn forget_selection(&mut self) {
        self.block.output = Output::default();
        self.labels.clear();
        (self.sees_labels, self.is_reading, self.has_selection) = (false, false, false);
    }

    /// Replaces the block by one that reads its results from a subquery.
    pub(super) fn seal(&mut self) -> Result<()> {
        let cx = self.around.cx;
        let named = self.tables[self.here].clone();
        if named.source.is_open() && named.sealed.is_none() && !self.has_selection {
            bail!(
                InvalidQuery,
                "the columns of {} are not known; name them with `select`",
                named.source.name()
            );
        }
        let mut exports = Exports::new(cx);
        let own = self.export_columns(&named, &mut exports)?;
        let mut readable = vec![];
        let mut computed = |name: &Name, term: &Term| {
            let sql_name = format!("_c{}", exports.columns.len() + 1).into();
            let column = ColumnDef {
                sql_name,
                nullable: true,
                ..term.as_column_named(name.clone())
            };
            readable.push(exports.add(term.clone(), Arc::new(column)));
            readable[readable.len() - 1].clone()
        };
        let mut selected = vec![];
        for slot in &self.block.output.slots {
            let is_plain = |column: &SharedColumn| column.name == slot.name;
            match slot.own.clone().filter(is_plain) {
                Some(column) => selected.push((slot.name.clone(), column)),
                None if self.has_selection => {
                    selected.push((slot.name.clone(), computed(&slot.name, &slot.term)))
                }
                None => drop(computed(&slot.name, &slot.term)),
            }
        }
        for (label, term) in &self.labels {
            if self
                .block
                .output
                .slots
                .iter()
                .all(|slot| slot.name != *label)
            {
                computed(label, term);
            }
        }
        let shown = readable.len();
        readable.extend(own.iter().cloned());

        let repeats =
            named.sealed.as_ref().is_some_and(|sealed| sealed.repeats) || self.repeats_current();
        self.sealed_equalities = self.equalities();
        self.block.complete_order();
        let order = self
            .block
            .order
            .iter()
            .map(|sort| sort.of(exports.term(&sort.by)))
            .collect();
        let partition: Vec<SharedColumn> = self
            .block
            .partition
            .iter()
            .map(|term| exports.column(term))
            .collect();
        let is_readable = |key: &&Vec<SharedColumn>| {
            key.iter()
                .all(|column| own.iter().any(|c| Arc::ptr_eq(c, column)))
        };
        let mut keys: Vec<Vec<SharedColumn>> = named
            .source
            .identities
            .iter()
            .filter(is_readable)
            .cloned()
            .collect();
        let number = repeats
            .then(|| self.export_number(&named, &mut exports))
            .flatten();
        keys.extend(number.clone());
        let keys = keys
            .iter()
            .map(|key| [&partition[..], key].concat())
            .collect();

        let parent_first = self.block.nodes[0].parent_first;
        let inner = std::mem::replace(&mut self.block, Block::new(exports.pending_node()));
        let node = exports.into_node(named.alias.clone(), |terms| inner.flat_select(cx, terms));
        self.block = Block {
            order,
            partition: node.terms(&partition),
            ..Block::new(Node {
                keys,
                parent_first,
                ..node
            })
        };
        let sealed = Some(Sealed {
            readable,
            computed: shown,
            selected,
            repeats,
            number,
        });
        self.tables = vec![Named {
            id: self.block.current,
            alias: named.alias,
            source: named.source,
            via: None,
            sealed,
        }];
        (self.here, self.seen) = (0, vec![]);
        self.forget_selection();
        Ok(())
    }

    /// Exports each column of the source that has one value in a result.
    fn export_columns(
        &mut self,
        named: &Named,
        exports: &mut Exports,
    ) -> Result<Vec<SharedColumn>> {
        let mut own = vec![];
        for column in named.source.column_list.iter() {
            if let Ok(term) = named.read(column)
                && self.block.fixed_by_result().has(&term)
            {
                self.block.admit_to_groups(&term)?;
                own.push(exports.add(term, column.clone()));
            }
        }
        Ok(own)
    }

    /// In a table without a key, only its number tells a repeated row from an equal one.
    fn export_number(&mut self, named: &Named, exports: &mut Exports) -> Option<Vec<SharedColumn>> {
        if !named.source.identities.is_empty()
            || named.source.is_open()
            || self.block.grouping.is_some()
        {
            return None;
        }
        let terms = match named
            .sealed
            .as_ref()
            .and_then(|sealed| sealed.number.as_ref())
        {
            Some(number) => number
                .iter()
                .map(|column| Term::column(named.id, column))
                .collect(),
            None => self.block.identity_of(named.id),
        };
        Some(terms.iter().map(|term| exports.column(term)).collect())
    }

    /// Whether one row of the current source may be several results.
    fn repeats_current(&self) -> bool {
        let mut known = self.block.fixed_by_parent();
        known.add_table(self.block.current);
        let is_entity =
            self.block.grouping.is_none() && matches!(self.block.grain, Grain::Entity(_));
        !is_entity && !known.has_result()
    }
}
