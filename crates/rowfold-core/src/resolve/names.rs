//! Finds what a name means: a column, an alias and a column, a path, or a name from the selection.

use std::sync::Arc;

use super::{Named, Resolver};
use crate::model::{ColumnDef, ColumnPath};
use crate::sql::Term;
use crate::{Error, Result, error, quoted, unknown};

impl Named {
    fn find(&self, name: &str) -> Option<Result<Term>> {
        let mut readable = self
            .sealed
            .iter()
            .flat_map(|sealed| &sealed.readable[..sealed.computed]);
        let computed = readable
            .find(|column| column.name() == name)
            .map(|column| Ok(Term::column(self.id, column)));
        let is_assumed = || {
            self.source.is_open()
                && self.sealed.is_none()
                && !name.is_empty()
                && !name.contains(['.', '\0'])
        };
        let assumed = || {
            Ok(Term::column(
                self.id,
                &Arc::new(ColumnDef::assumed(name.into())),
            ))
        };
        computed
            .or_else(|| {
                self.source
                    .columns
                    .get(name)
                    .map(|column| self.read(column))
            })
            .or_else(|| is_assumed().then(assumed))
    }

    pub(super) fn column(&self, name: &str, labels: &[&str]) -> Result<Term> {
        self.find(name).unwrap_or_else(|| {
            let sealed = self
                .sealed
                .iter()
                .flat_map(|sealed| &sealed.readable[..sealed.computed]);
            let columns = sealed
                .chain(self.source.columns.values())
                .map(|column| column.name());
            let known = columns
                .chain(labels.iter().copied())
                .collect::<indexmap::IndexSet<_>>();
            Err(unknown(
                format_args!("a column of {}", self.source.name()),
                name,
                known,
            ))
        })
    }
}

impl Resolver<'_> {
    pub(super) fn column(&mut self, path: &ColumnPath) -> Result<Term> {
        if path.steps.is_empty() {
            return self.named_column(&path.name);
        }
        let at = self.follow(&path.steps)?;
        self.tables[at].column(&path.name, &[])
    }

    pub(super) fn named_column(&self, name: &str) -> Result<Term> {
        let labels = if self.sees_labels {
            &self.labels[..]
        } else {
            &[]
        };
        if let Some((_, term)) = labels.iter().find(|(label, _)| **label == *name) {
            return Ok(term.clone());
        }
        let here = &self.tables[self.here];
        if let Some(found) = here.find(name) {
            return found;
        }
        let Some((qualifier, column)) = name.rsplit_once('.') else {
            return here.column(
                name,
                &labels.iter().map(|(label, _)| &**label).collect::<Vec<_>>(),
            );
        };
        for resolver in std::iter::successors(Some(self), |resolver| resolver.around.outer) {
            // A column's own name may hold a dot.
            let mut splits = name
                .match_indices('.')
                .map(|(dot, _)| (&name[..dot], &name[dot + 1..]));
            if let Some(found) = splits
                .find_map(|(table, column)| resolver.tables[resolver.table(table)?].find(column))
            {
                return found;
            }
            if let Some(at) = resolver.table(qualifier) {
                return resolver.tables[at].column(column, &[]);
            }
        }
        Err(self.unknown_table(qualifier))
    }

    /// The position of the table that an alias, or a path of joined relationships, names.
    pub(super) fn table(&self, name: &str) -> Option<usize> {
        let aliased = |name: &str| self.tables.iter().position(|table| *table.alias == *name);
        aliased(name).or_else(|| self.table_on_path(name))
    }

    pub(super) fn table_on_path(&self, path: &str) -> Option<usize> {
        path.split('.').try_fold(self.here, |parent, step| {
            let is_aliased = |at: &usize| *self.tables[*at].alias == *step;
            let is_child = |at: &usize| {
                self.tables[*at]
                    .via
                    .as_ref()
                    .is_some_and(|via| via.parent == parent)
            };
            let mut aliased = (0..self.tables.len()).filter(is_aliased);
            self.joins_of(parent, step)
                .next()
                .or_else(|| aliased.find(|at| is_child(at) || *at == parent))
        })
    }

    #[cold]
    pub(super) fn unknown_table(&self, name: &str) -> Error {
        let last = name.rsplit('.').next().unwrap_or(name);
        if self
            .tables
            .iter()
            .any(|table| table.source.relationships.contains_key(last))
        {
            return error!(
                UnknownName,
                "{} is not joined; add it to `join` or `prefetch`, or use `has`",
                quoted(name)
            );
        }
        unknown(
            "an alias of this resultset",
            name,
            self.tables.iter().map(|table| &table.alias),
        )
    }

    /// The table that a relationship belongs to, and the relationship's bare name.
    pub(super) fn owner<'p>(&mut self, path: &'p ColumnPath) -> Result<(usize, &'p str)> {
        let at = self.follow(&path.steps)?;
        match path.name.rsplit_once('.') {
            Some((table, name))
                if !self.tables[at]
                    .source
                    .relationships
                    .contains_key(&path.name) =>
            {
                Ok((
                    self.table(table).ok_or_else(|| self.unknown_table(table))?,
                    name,
                ))
            }
            _ => Ok((at, &path.name)),
        }
    }
}
