//! Finds what a name means: a column, an alias and a column, a path, or a label of the selection.

use super::modes::BareNames;
use super::table::AliasedTable;
use super::{Label, Resolver};
use crate::model::ColumnPath;
use crate::sql::Term;
use crate::{Error, Result, error, quoted, unknown};

impl Resolver<'_> {
    pub(super) fn column(&mut self, path: &ColumnPath) -> Result<Term> {
        if path.steps.is_empty() {
            return self.named_column(&path.name);
        }
        let at = self.follow(&path.steps)?;
        self.tables[at].column(&path.name)
    }

    pub(super) fn named_column(&self, name: &str) -> Result<Term> {
        let labels = self.visible_labels();
        let label = labels.iter().find(|label| *label.name == *name);
        if let (Some(label), BareNames::LabelsFirst) = (label, self.name_rules.bare_names) {
            self.around.cx.count_copy(&label.term)?;
            return Ok(label.term.clone());
        }
        if let Some(term) = self.table_here().find(name)? {
            return Ok(term);
        }
        if let Some(label) = label {
            self.around.cx.count_copy(&label.term)?;
            return Ok(label.term.clone());
        }
        let Some((qualifier, column)) = name.rsplit_once('.') else {
            if let Some(term) = self.joined_column(name)? {
                return Ok(term);
            }
            let labels: Vec<&str> = labels.iter().map(|label| &*label.name).collect();
            return Err(self.table_here().unknown_column(name, &labels));
        };

        // The alias may be one of any query around this one.
        let mut next = Some(self);
        while let Some(resolver) = next {
            if let Some(term) = resolver.qualified_column(name)? {
                return Ok(term);
            }
            if let Some(at) = resolver.table(qualifier) {
                return resolver.tables[at].column(column);
            }
            next = resolver.around.outer;
        }
        match self.link_table(qualifier) {
            Some(link) => link.column(column),
            None => Err(self.unknown_table(qualifier)),
        }
    }

    /// The current table's link table for `link`, and that of another for an alias such as `tags_link`.
    fn link_table(&self, name: &str) -> Option<&AliasedTable> {
        if name == "link" {
            return self.table_here().link.as_deref();
        }
        let mut links = self.tables.iter().filter_map(|table| table.link.as_deref());
        links.find(|link| *link.alias == *name)
    }

    /// The column that just one joined table has. A label of that name is never passed over for it.
    fn joined_column(&self, name: &str) -> Result<Option<Term>> {
        if self.labels.iter().any(|label| *label.name == *name) {
            return Ok(None);
        }
        let mut owners = self
            .tables
            .iter()
            .filter(|table| table.source.columns.contains_key(name));
        match (owners.next(), owners.next()) {
            (Some(owner), None) => owner.find(name),
            (Some(first), Some(second)) => Err(error!(
                UnknownName,
                "{} is a column of both {} and {}\nhelp: put one of those and a dot before it",
                quoted(name),
                first.alias,
                second.alias
            )),
            (None, _) => Ok(None),
        }
    }

    fn visible_labels(&self) -> &[Label] {
        match self.name_rules.bare_names {
            BareNames::Columns => &[],
            BareNames::ColumnsFirst | BareNames::LabelsFirst => &self.labels,
        }
    }

    /// The column that `table.column` names. Each dot is tried, as a column's name may hold one.
    fn qualified_column(&self, name: &str) -> Result<Option<Term>> {
        for (dot, _) in name.match_indices('.') {
            if let Some(at) = self.table(&name[..dot])
                && let Some(term) = self.tables[at].find(&name[dot + 1..])?
            {
                return Ok(Some(term));
            }
        }
        Ok(None)
    }

    /// The position of the table that an alias, or a path of joined relationships, names.
    pub(super) fn table(&self, name: &str) -> Option<usize> {
        self.table_with_alias(name)
            .or_else(|| self.table_on_path(name))
    }

    pub(super) fn table_with_alias(&self, alias: &str) -> Option<usize> {
        self.tables.iter().position(|table| *table.alias == *alias)
    }

    pub(super) fn table_on_path(&self, path: &str) -> Option<usize> {
        let mut at = self.here;
        for step in path.split('.') {
            at = self.table_after_step(at, step)?;
        }
        Some(at)
    }

    /// A step is a relationship of `parent`, or else the alias of `parent` or of a child of it.
    fn table_after_step(&self, parent: usize, step: &str) -> Option<usize> {
        if let Some(at) = self.joins_of(parent, step).next() {
            return Some(at);
        }
        for (at, table) in self.tables.iter().enumerate() {
            if *table.alias == *step && (at == parent || table.is_child_of(parent)) {
                return Some(at);
            }
        }
        None
    }

    #[cold]
    pub(super) fn unknown_table(&self, name: &str) -> Error {
        let last_step = name.rsplit('.').next().unwrap_or(name);
        for table in &self.tables {
            if table.source.relationships.contains_key(last_step) {
                return error!(
                    UnknownName,
                    "{} is not joined\nhelp: add it to `join` or `prefetch`, or use `has`",
                    quoted(name)
                );
            }
        }
        let aliases = self.tables.iter().map(|table| &table.alias);
        unknown("an alias of this resultset", name, aliases)
    }

    /// The position of the table that a relationship belongs to, and the relationship's bare name.
    pub(super) fn owner<'p>(&mut self, path: &'p ColumnPath) -> Result<(usize, &'p str)> {
        let at = self.follow(&path.steps)?;
        let Some((qualifier, name)) = path.name.rsplit_once('.') else {
            return Ok((at, &path.name));
        };
        // A relationship's own name may hold a dot.
        if self.tables[at]
            .source
            .relationships
            .contains_key(&path.name)
        {
            return Ok((at, &path.name));
        }
        match self.table(qualifier) {
            Some(owner) => Ok((owner, name)),
            None => Err(self.unknown_table(qualifier)),
        }
    }
}
