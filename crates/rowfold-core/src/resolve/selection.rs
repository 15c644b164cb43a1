//! Builds the output of the result from `columns`, `select` and `prefetch`.

use std::sync::Arc;

use super::Resolver;
use crate::model::{ExprKind, Projection, Query, Selected};
use crate::plan::{Fold, FunctionalDependencies, Load, Output, Slot};
use crate::sql::{TableId, Term};
use crate::{Name, Result, bail};

impl Resolver<'_> {
    pub(super) fn select(
        &mut self,
        query: &Query,
        projection: Option<&Projection>,
        collapses: bool,
    ) -> Result<()> {
        let mut output = Output {
            source: Some(self.source().clone()),
            ..Output::default()
        };
        self.has_selection = query.selection.is_some() || projection.is_some();
        if query.selection.is_none() && projection.is_none() {
            output.slots = self.all_slots(self.here);
        }
        // Under a projection the selection still names values and joins what it needs, but nothing of it is read.
        for selected in query.selection.iter().flatten().chain(&query.also_selected) {
            let term = self.term(&selected.expr)?;
            let (at, name) = self.destination(selected, &term)?;
            let labels = selected.label.iter().chain(
                selected
                    .slot
                    .iter()
                    .filter(|_| at == self.here)
                    .map(|_| &name),
            );
            self.labels
                .extend(labels.map(|label| (label.clone(), term.clone())));
            let slot = self.slot(at, name, term);
            add_slot(self.output_at(&mut output, at, collapses)?, slot)?;
        }
        match projection {
            Some(projection) => output = self.project(projection, query)?,
            None => {
                self.prefetch_all(&mut output)?;
                for scoped in &query.with {
                    self.add_branch(&mut output, self.scoped(scoped, None)?)?;
                }
                self.add_next_level(&mut output)?;
            }
        }
        self.block.output = output;
        Ok(())
    }

    fn prefetch_all(&self, output: &mut Output) -> Result<()> {
        for at in (0..self.tables.len()).filter(|at| {
            self.tables[*at]
                .via
                .as_ref()
                .is_some_and(|via| via.prefetched)
        }) {
            let nested = self.output_at(output, at, true)?;
            match nested.slots.is_empty() {
                true => nested.slots = self.all_slots(at),
                false => self
                    .all_slots(at)
                    .into_iter()
                    .try_for_each(|slot| add_slot(nested, slot))?,
            }
        }
        Ok(())
    }

    pub(super) fn all_slots(&self, at: usize) -> Vec<Slot> {
        let table = &self.tables[at];
        let slot =
            |name: &Name, column| self.slot(at, name.clone(), Term::column(table.id, column));
        match &table.sealed {
            Some(sealed) => sealed
                .selected
                .iter()
                .map(|(name, column)| slot(name, column))
                .collect(),
            None => table
                .source
                .columns
                .iter()
                .map(|(name, column)| slot(name, column))
                .collect(),
        }
    }

    pub(super) fn slot(&self, at: usize, name: Name, term: Term) -> Slot {
        let table = &self.tables[at];
        let is_declared = |column| {
            table.sealed.is_none()
                || table
                    .source
                    .column_list
                    .iter()
                    .any(|c| Arc::ptr_eq(c, column))
        };
        let own = match &term {
            Term::Column(column)
                if column.table == table.id
                    && !table.source.is_open()
                    && is_declared(&column.column) =>
            {
                Some(column.column.clone())
            }
            _ => None,
        };
        Slot { name, term, own }
    }

    /// The table whose object a selection lands in, and its name there.
    fn destination(&self, selected: &Selected, term: &Term) -> Result<(usize, Name)> {
        if let Some(slot) = selected.slot.as_ref().or(selected.label.as_ref()) {
            return match slot
                .rsplit_once('.')
                .filter(|_| !self.source().columns.contains_key(slot))
            {
                None => Ok((self.here, slot.clone())),
                Some((path, name)) => {
                    let table = self.table_on_path(path).or_else(|| self.table(path));
                    Ok((
                        self.nested_or_here(table.ok_or_else(|| self.unknown_table(path))?),
                        name.into(),
                    ))
                }
            };
        }
        match (&selected.expr.kind, term) {
            (ExprKind::Column(_), Term::Column(column)) => {
                let table = self
                    .tables
                    .iter()
                    .position(|table| table.id == column.table);
                Ok((
                    table.map_or(self.here, |at| self.nested_or_here(at)),
                    column.column.name.clone(),
                ))
            }
            _ => bail!(
                InvalidQuery,
                "a computed selection has no name; give it one with `as`"
            ),
        }
    }

    /// A table that a move left behind has no object of its own.
    fn nested_or_here(&self, at: usize) -> usize {
        if self.tables[at].via.is_some() {
            at
        } else {
            self.here
        }
    }

    /// The output of a joined table, which is added along with those above it if it is not there yet.
    fn output_at<'s>(
        &self,
        root: &'s mut Output,
        at: usize,
        collapses: bool,
    ) -> Result<&'s mut Output> {
        let Some(via) = self.tables[at].via.as_ref().filter(|_| at != self.here) else {
            return Ok(root);
        };
        let parent = self.output_at(root, via.parent, collapses)?;
        let is_wanted =
            |load: &Load| matches!(load, Load::Joined { head, .. } if *head == via.head);
        if !parent.branches.iter().any(|branch| is_wanted(&branch.load)) {
            let is_taken = parent
                .branches
                .iter()
                .any(|branch| branch.name == via.relationship);
            let name = if is_taken {
                &self.tables[at].alias
            } else {
                &via.relationship
            };
            self.add_branch(
                parent,
                self.joined(at, name.clone(), Output::default(), collapses)?,
            )?;
        }
        match parent
            .branches
            .iter_mut()
            .map(|branch| &mut branch.load)
            .find(|load| is_wanted(load))
        {
            Some(Load::Joined { output, .. }) => Ok(output),
            _ => bail!(
                InvalidQuery,
                "{} has no place in the result",
                self.tables[at].alias
            ),
        }
    }

    /// Checks that, where rows fold, no slot is given a column that has several values for its object.
    pub(super) fn check_slots(&self, output: &Output, above: &mut Vec<TableId>) -> Result<()> {
        let depth = above.len();
        if let Fold::Table(table) = output.fold {
            above.push(table);
        }
        if output.slots.iter().any(|slot| slot.own.is_none()) {
            let mut known = self.block.fixed_by_result();
            above.iter().for_each(|table| known.add_table(*table));
            for slot in output.slots.iter().filter(|slot| slot.own.is_none()) {
                self.check_single(&slot.term, &known, format_args!("slot {}", slot.name))?;
            }
        }
        for branch in &output.branches {
            if let Load::Joined { output, .. } = &branch.load {
                self.check_slots(output, above)?;
            }
        }
        above.truncate(depth);
        Ok(())
    }

    pub(super) fn check_single(
        &self,
        term: &Term,
        known: &FunctionalDependencies<'_>,
        place: impl std::fmt::Display,
    ) -> Result<()> {
        let mut culprit = None;
        term.any(&mut |inner| {
            if let Term::Column(column) = inner
                && !known.has(inner)
            {
                culprit = self
                    .block
                    .node(column.table)
                    .map(|node| (&node.table.alias, column.column.name.clone()));
            }
            culprit.is_some()
        });
        match culprit {
            None => Ok(()),
            Some((alias, column)) => bail!(
                InvalidQuery,
                "{place} takes one value, but {column} of {alias} has many where rows collapse; \
                 send it to a slot under {alias}, or aggregate it"
            ),
        }
    }
}

fn add_slot(output: &mut Output, slot: Slot) -> Result<()> {
    let is_branch = output
        .branches
        .iter()
        .any(|branch| branch.name == slot.name);
    match output
        .slots
        .iter()
        .find(|earlier| earlier.name == slot.name)
    {
        Some(earlier) if earlier.term == slot.term => {}
        None if !is_branch => output.slots.push(slot),
        _ => bail!(
            InvalidQuery,
            "slot {} is given two different values; rename one",
            slot.name
        ),
    }
    Ok(())
}
