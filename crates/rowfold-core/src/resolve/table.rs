//! A table of a query as the user knows it: its alias, how it was joined, and its columns.

use std::sync::Arc;

use indexmap::IndexSet;

use crate::model::{ColumnDef, SharedColumn, SourceRef, Strategy};
use crate::sql::{TableId, Term};
use crate::{Name, Result, bail, unknown};

#[derive(Clone)]
pub(super) struct AliasedTable {
    pub id: TableId,
    pub alias: Name,
    pub source: SourceRef,
    /// How it was joined, while later calls can still reuse the join.
    pub joined_by: Option<JoinedBy>,
    /// The link table that it was reached through, whose columns are named as `link.column`.
    pub link: Option<Box<AliasedTable>>,
    /// What is left of the source, if it is read through a subquery.
    pub subquery: Option<SubqueryColumns>,
    /// Whether no two rows of that subquery are equal, even if they repeat a row of the source.
    pub has_distinct_rows: bool,
}

/// The relationship by which a table was joined.
#[derive(Clone)]
pub(super) struct JoinedBy {
    /// The position among the resolver's tables of the one that has the relationship.
    pub parent: usize,
    pub relationship: Name,
    /// The link table of a many_to_many, else the table itself.
    pub head: TableId,
    pub many: bool,
    pub prefetched: bool,
    pub strategy: Option<Strategy>,
}

/// What can be read of a source through the subquery that it was sealed in.
#[derive(Clone)]
pub(super) struct SubqueryColumns {
    /// The values that the subquery computes.
    pub computed: Vec<SharedColumn>,
    /// Those of the source's own columns that it passes on.
    pub own: Vec<SharedColumn>,
    /// What the query around it selects unless that says otherwise, by the name of its slot.
    pub selected: Vec<(Name, SharedColumn)>,
    /// Whether one row of the source may stand in it several times.
    pub repeats: bool,
    /// What stands for the key of such a row, if its source has none.
    pub number: Option<Vec<SharedColumn>>,
}

impl SubqueryColumns {
    fn passes_on(&self, column: &SharedColumn) -> bool {
        has_column(&self.computed, column) || has_column(&self.own, column)
    }
}

/// Whether this very column is among `columns`, rather than one that is declared alike.
pub(super) fn has_column(columns: &[SharedColumn], column: &SharedColumn) -> bool {
    columns.iter().any(|other| Arc::ptr_eq(other, column))
}

impl AliasedTable {
    pub fn new(id: TableId, alias: Name, source: SourceRef) -> Self {
        Self {
            id,
            alias,
            source,
            joined_by: None,
            link: None,
            subquery: None,
            has_distinct_rows: false,
        }
    }

    pub fn is_prefetched(&self) -> bool {
        self.joined_by.as_ref().is_some_and(|join| join.prefetched)
    }

    /// Whether it was joined to the table at the position `parent`.
    pub fn is_child_of(&self, parent: usize) -> bool {
        self.joined_by
            .as_ref()
            .is_some_and(|join| join.parent == parent)
    }

    /// Whether it is a subquery in which one row of the source may stand several times.
    pub fn repeats(&self) -> bool {
        self.subquery
            .as_ref()
            .is_some_and(|subquery| subquery.repeats)
    }

    /// A column of the source, unless a subquery hides it.
    pub fn read(&self, column: &SharedColumn) -> Result<Term> {
        if let Some(subquery) = &self.subquery
            && !subquery.passes_on(column)
        {
            bail!(
                InvalidQuery,
                "{} is lost in the grouping before it\nhelp: select it or group by it",
                column.label()
            );
        }
        Ok(Term::column(self.id, column))
    }

    pub fn read_all(&self, columns: &[SharedColumn]) -> Result<Vec<Term>> {
        columns.iter().map(|column| self.read(column)).collect()
    }

    /// The column of that name, if there is one. One that a subquery hides is an error.
    pub fn find(&self, name: &str) -> Result<Option<Term>> {
        for column in self.computed_columns() {
            if column.name() == name {
                return Ok(Some(Term::column(self.id, column)));
            }
        }
        if let Some(column) = self.source.columns.get(name) {
            return Ok(Some(self.read(column)?));
        }
        let has_any_column = self.source.is_open() && self.subquery.is_none();
        if has_any_column && !name.is_empty() && !name.contains(['.', '\0']) {
            let column = Arc::new(ColumnDef::assumed(name.into()));
            return Ok(Some(Term::column(self.id, &column)));
        }
        Ok(None)
    }

    /// The column of that name.
    pub fn column(&self, name: &str) -> Result<Term> {
        match self.find(name)? {
            Some(term) => Ok(term),
            None => Err(self.unknown_column(name, &[])),
        }
    }

    /// The error for a name that is no column, and none of the `labels` that it could be too.
    #[cold]
    pub fn unknown_column(&self, name: &str, labels: &[&str]) -> crate::Error {
        let mut known = IndexSet::new();
        known.extend(self.computed_columns().iter().map(|column| column.name()));
        known.extend(self.source.columns.values().map(|column| column.name()));
        known.extend(labels.iter().copied());
        let what = format_args!("a column of {}", self.source.name());
        unknown(what, name, known)
    }

    fn computed_columns(&self) -> &[SharedColumn] {
        match &self.subquery {
            Some(subquery) => &subquery.computed,
            None => &[],
        }
    }
}
