//! Builds the output of the result from `columns`, `select` and `prefetch`.

use std::fmt::Display;

use super::branches::add_branch;
use super::modes::{JoinedRows, Selection};
use super::table::has_column;
use super::{Label, Resolver};
use crate::model::{Expr, ExprKind, Projection, Query, Selected, SharedColumn};
use crate::plan::{Branch, Fold, FunctionalDependencies, Load, Output, Slot};
use crate::sql::{TableId, Term};
use crate::{Name, Result, bail};

/// Where a selected value lands.
struct Destination {
    /// The position of the table whose object holds it.
    table: usize,
    name: Name,
}

impl Resolver<'_> {
    pub(super) fn select(
        &mut self,
        query: &Query,
        projection: Option<&Projection>,
        joined_rows: JoinedRows,
    ) -> Result<()> {
        let mut output = Output {
            source: Some(self.source().clone()),
            ..Output::default()
        };
        if query.selection.is_some() || projection.is_some() {
            self.selection = Selection::Given;
        } else {
            self.selection = Selection::AllColumns;
            output.slots = self.all_slots(self.here);
        }
        for selected in query.selection.iter().flatten().chain(&query.also_selected) {
            let Some(columns) = self.columns_of_star(selected) else {
                self.add_selected(&mut output, selected, joined_rows)?;
                continue;
            };
            for column in &columns {
                self.add_selected(&mut output, column, joined_rows)?;
            }
        }

        if let Some(projection) = projection {
            // The selection has still named values and joined tables, but nothing of it is read.
            self.block.output = self.project(projection, query)?;
            return Ok(());
        }
        self.add_prefetched(&mut output)?;
        for scoped in &query.with {
            add_branch(&mut output, self.scoped_branch(scoped, None)?)?;
        }
        if let Some(branch) = self.next_level()? {
            add_branch(&mut output, branch)?;
        }
        self.block.output = output;
        Ok(())
    }

    /// What `*` or `alias.*` stands for, if the entry is that and the table's columns are known.
    fn columns_of_star(&self, selected: &Selected) -> Option<Vec<Selected>> {
        let name = selected.expr.as_column()?;
        let prefix = name.strip_suffix('*')?;
        if selected.slot.is_some() || self.named_column(name).is_ok() {
            return None;
        }
        let at = match prefix {
            "" => self.here,
            _ => self.table(prefix.strip_suffix('.')?)?,
        };
        let mut columns = vec![];
        for slot in self.all_slots(at) {
            let expr = Expr::column(format!("{prefix}{}", &*slot.name).into());
            columns.push(Selected {
                expr,
                slot: None,
                label: None,
            });
        }
        Some(columns)
    }

    fn add_selected(
        &mut self,
        root: &mut Output,
        selected: &Selected,
        joined_rows: JoinedRows,
    ) -> Result<()> {
        let term = self.term(&selected.expr)?;
        let Destination { table, name } = self.destination(selected, &term, root.slots.len())?;
        if let Some(label) = &selected.label {
            self.add_label(label, &term);
        }
        if selected.slot.is_some() && table == self.here {
            self.add_label(&name, &term);
        }
        let slot = self.slot(table, name, term);
        add_slot(self.output_at(root, table, joined_rows)?, slot)
    }

    fn add_label(&mut self, name: &Name, term: &Term) {
        self.labels.push(Label {
            name: name.clone(),
            term: term.clone(),
        });
    }

    fn add_prefetched(&self, root: &mut Output) -> Result<()> {
        for (at, table) in self.tables.iter().enumerate() {
            if !table.is_prefetched() {
                continue;
            }
            let output = self.output_at(root, at, JoinedRows::Collapse)?;
            if output.slots.is_empty() {
                output.slots = self.all_slots(at);
                continue;
            }
            for slot in self.all_slots(at) {
                add_slot(output, slot)?;
            }
        }
        Ok(())
    }

    fn all_slots(&self, at: usize) -> Vec<Slot> {
        let table = &self.tables[at];
        let slot =
            |name: &Name, column| self.slot(at, name.clone(), Term::column(table.id, column));
        if let Some(subquery) = &table.subquery {
            let selected = subquery.selected.iter();
            return selected.map(|(name, column)| slot(name, column)).collect();
        }
        let columns = table.source.columns.iter();
        columns.map(|(name, column)| slot(name, column)).collect()
    }

    /// A slot in the object of the table at `at`.
    pub(super) fn slot(&self, at: usize, name: Name, term: Term) -> Slot {
        let own = self.own_column(at, &term).cloned();
        Slot { name, term, own }
    }

    /// The column that `term` reads, if the source of the table at `at` declares it.
    fn own_column<'t>(&self, at: usize, term: &'t Term) -> Option<&'t SharedColumn> {
        let table = &self.tables[at];
        let Term::Column(read) = term else {
            return None;
        };
        if read.table != table.id || table.source.is_open() {
            return None;
        }
        // A subquery has computed columns too.
        if table.subquery.is_some() && !has_column(&table.source.column_list, &read.column) {
            return None;
        }
        Some(&read.column)
    }

    fn destination(
        &self,
        selected: &Selected,
        term: &Term,
        position: usize,
    ) -> Result<Destination> {
        if let Some(slot) = selected.slot.as_ref().or(selected.label.as_ref()) {
            return self.destination_named(slot);
        }
        let (ExprKind::Column(_), Term::Column(read)) = (&selected.expr.kind, term) else {
            if self.around.cx.reads_no_selection {
                return Ok(Destination {
                    table: self.here,
                    name: format!("_{position}").into(),
                });
            }
            bail!(
                InvalidQuery,
                "a computed selection has no name\nhelp: give it one with `as`"
            );
        };
        let table = match self.tables.iter().position(|table| table.id == read.table) {
            Some(at) => self.nested_or_here(at),
            None => self.here,
        };
        let name = read.column.name.clone();
        Ok(Destination { table, name })
    }

    /// Where a slot such as `n` or `albums.n` is.
    fn destination_named(&self, slot: &Name) -> Result<Destination> {
        // A column's own name may hold a dot.
        if let Some((path, name)) = slot.rsplit_once('.')
            && !self.source().columns.contains_key(slot)
        {
            let Some(at) = self.table_on_path(path).or_else(|| self.table(path)) else {
                return Err(self.unknown_table(path));
            };
            return Ok(Destination {
                table: self.nested_or_here(at),
                name: name.into(),
            });
        }
        Ok(Destination {
            table: self.here,
            name: slot.clone(),
        })
    }

    /// A table that a move left behind has no object of its own.
    fn nested_or_here(&self, at: usize) -> usize {
        if self.tables[at].joined_by.is_some() {
            at
        } else {
            self.here
        }
    }

    /// The output of a joined table. It is added, with those above it, if it is not there yet.
    fn output_at<'s>(
        &self,
        root: &'s mut Output,
        at: usize,
        joined_rows: JoinedRows,
    ) -> Result<&'s mut Output> {
        let table = &self.tables[at];
        let Some(join) = &table.joined_by else {
            return Ok(root);
        };
        if at == self.here {
            return Ok(root);
        }
        let parent = self.output_at(root, join.parent, joined_rows)?;
        if !parent
            .branches
            .iter()
            .any(|branch| starts_at(branch, join.head))
        {
            // The second join of one relationship is known by its alias.
            let is_taken = parent
                .branches
                .iter()
                .any(|branch| branch.name == join.relationship);
            let name = if is_taken {
                &table.alias
            } else {
                &join.relationship
            };
            let branch = self.joined_branch(at, name.clone(), Output::default(), joined_rows)?;
            add_branch(parent, branch)?;
        }
        for branch in &mut parent.branches {
            if let Load::Joined { head, output, .. } = &mut branch.load
                && *head == join.head
            {
                return Ok(output);
            }
        }
        bail!(InvalidQuery, "{} has no place in the result", table.alias)
    }

    /// Checks that, where rows fold, no slot reads a column that has several values for its object.
    ///
    /// `above` holds the tables of the lists that `output` lies in.
    pub(super) fn check_slots(&self, output: &Output, above: &mut Vec<TableId>) -> Result<()> {
        let depth = above.len();
        if let Fold::Table(table) = output.fold {
            above.push(table);
        }
        if output.slots.iter().any(|slot| slot.own.is_none()) {
            let mut fixed = self.block.fixed_by_result();
            for table in above.iter() {
                fixed.add_table(*table);
            }
            for slot in &output.slots {
                if slot.own.is_none() {
                    self.check_single(&slot.term, &fixed, format_args!("slot {}", slot.name))?;
                }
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

    /// Checks that `term` reads no column of this query but those that are `fixed`.
    pub(super) fn check_single(
        &self,
        term: &Term,
        fixed: &FunctionalDependencies<'_>,
        place: impl Display,
    ) -> Result<()> {
        let mut culprit = None;
        term.any(&mut |inner| {
            if let Term::Column(read) = inner
                && !fixed.has(inner)
                && let Some(node) = self.block.node(read.table)
            {
                culprit = Some((&node.table.alias, read.column.name.clone()));
            }
            culprit.is_some()
        });
        if let Some((alias, column)) = culprit {
            bail!(
                InvalidQuery,
                "{place} takes one value, but {column} of {alias} has many where rows collapse\n\
                 help: send it to a slot under {alias}, or aggregate it"
            );
        }
        Ok(())
    }
}

/// Whether a branch is filled by the join whose first table is `table`.
fn starts_at(branch: &Branch, table: TableId) -> bool {
    matches!(branch.load, Load::Joined { head, .. } if head == table)
}

/// Adds a slot, unless it is there already with the same value.
fn add_slot(output: &mut Output, slot: Slot) -> Result<()> {
    let earlier = output
        .slots
        .iter()
        .find(|earlier| earlier.name == slot.name);
    if earlier.is_some_and(|earlier| earlier.term == slot.term) {
        return Ok(());
    }
    if earlier.is_some()
        || output
            .branches
            .iter()
            .any(|branch| branch.name == slot.name)
    {
        bail!(
            InvalidQuery,
            "slot {} is given two different values\nhelp: rename one",
            slot.name
        );
    }
    output.slots.push(slot);
    Ok(())
}
