//! INSERT statements.

use super::{Assigned, Draft, Drafter, Feature, Fields, TableFacts};
use crate::compile::{self, Target};
use crate::model::{CheckedSource, ColumnDef, Query, SharedColumn, SourceRef};
use crate::resolve::computed_value;
use crate::sql::sqlite::Surveyor;
use crate::sql::{Bind, Dialect, Relation, Sql, Term, Writer};
use crate::{Result, Value, bail};

/// The form of an INSERT of several rows.
pub struct Insert<'a> {
    /// The source.
    pub source: &'a SourceRef,
    /// The positions of the columns that any row gives.
    pub columns: &'a [usize],
    /// The positions of the columns that come back.
    pub returning: &'a [usize],
    /// What the catalog says of the table.
    pub facts: &'a TableFacts,
    /// What happens where a row has the key already.
    pub on_duplicate: OnDuplicate,
}

/// What an insert does where a row has the key already.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnDuplicate {
    /// What the table declares, which in SQLite may be to replace or ignore a row.
    AsDeclared,
    /// It fails.
    Refuse,
    /// It fails, perhaps with another error than a unique violation, and that row may be updated next. MySQL otherwise
    /// takes a shared lock on the row, and two callers that go on to update it deadlock.
    RefuseAndLock,
}

impl Insert<'_> {
    /// The statement for these rows.
    pub fn sql(
        &self,
        rows: &[Draft<'_>],
        target: &Target,
        surveyor: Option<Surveyor<'_>>,
    ) -> Result<Sql> {
        let (cx, all) = (target.context(), &self.source.column_list);
        let mut out = Writer::new(target.dialect, &[]).with_surveyor(surveyor);
        let overrides_table =
            self.on_duplicate != OnDuplicate::AsDeclared && self.facts.has(Feature::ConflictClause);
        out.push(if overrides_table {
            "INSERT OR ABORT INTO "
        } else {
            "INSERT INTO "
        });
        out.relation(&relation(self.source));
        out.names(self.columns.iter().map(|at| &all[*at].sql_name));
        out.push(" VALUES ");
        out.list(", ", rows, |out, row| {
            out.push("(");
            out.list(", ", self.columns, |out, at| match &row.columns[*at] {
                Assigned::Value(value) => out.term(&stored(&all[*at], value.clone())),
                Assigned::Expr(expr) => match computed_value(&cx, self.source, &all[*at], expr) {
                    Ok(term) => out.computed(&all[*at], &term),
                    Err(error) => out.fail(row.blame(error)),
                },
                // MySQL's DEFAULT for a numbered column is 0, which rowfold's connections store as it is.
                _ if all[*at].auto_increment && target.dialect != Dialect::Postgres => {
                    out.push("NULL")
                }
                _ => self.write_default(out, &all[*at]),
            });
            out.push(")");
        });
        if self.on_duplicate == OnDuplicate::RefuseAndLock
            && target.dialect.capabilities().shares_duplicates
            && let Some(column) = all.iter().find(|column| !column.generated)
        {
            // The sum overflows, so the row is locked and nothing is changed.
            for piece in [" ON DUPLICATE KEY UPDATE ", " = ~0 + (", " <=> "] {
                out.push(piece);
                out.name(&column.sql_name);
            }
            out.push(")");
        }
        out.push(if self.returning.is_empty() {
            ""
        } else {
            " RETURNING "
        });
        out.list(", ", self.returning, |out, at| out.bare_column(&all[*at]));
        if self.returning.is_empty() && self.facts.counts_by_returning(target.dialect) {
            out.push(" RETURNING 1");
        }
        out.finish()
    }

    fn write_default(&self, out: &mut Writer<'_>, column: &SharedColumn) {
        if out.dialect.capabilities().default_among_values {
            return out.push("DEFAULT");
        }
        match self
            .facts
            .column(column)
            .and_then(|facts| facts.default.as_ref())
        {
            // The line break ends a comment.
            Some(sql) => out.push(&format!("({sql}\n)")),
            None => out.push("NULL"),
        }
    }

    /// Exchanges the values of rows that give each column a plain one with those of a statement that was made for as
    /// many such rows. A second call undoes it.
    pub fn swap_values(&self, rows: &mut [Draft<'_>], sql: &mut Sql) {
        for (row, binds) in rows
            .iter_mut()
            .zip(sql.binds_mut().chunks_mut(self.columns.len().max(1)))
        {
            for (at, bind) in self.columns.iter().zip(binds) {
                if let Assigned::Value(value) = &mut row.columns[*at] {
                    std::mem::swap(value, &mut bind.value);
                }
            }
        }
    }
}

pub(super) fn relation(source: &CheckedSource) -> Relation {
    Relation::Named {
        namespace: source.def.namespace.clone(),
        name: source.def.table.clone(),
    }
}

/// The table's quoted name.
pub fn table_name(source: &CheckedSource, dialect: Dialect) -> Result<String> {
    let mut out = Writer::new(dialect, &[]);
    out.relation(&relation(source));
    Ok(out.finish()?.text().into())
}

/// A name in the dialect's quotes.
pub fn quoted_name(name: &str, dialect: Dialect) -> Result<String> {
    let mut out = Writer::new(dialect, &[]);
    out.name(name);
    Ok(out.finish()?.text().into())
}

/// A value on its way into a column.
pub(super) fn stored(column: &SharedColumn, value: Value) -> Term {
    Term::Bind(Bind::for_column(column, value))
}

/// For a table whose columns are not known, the table with the columns that the fields name.
pub(super) fn with_columns_of(
    source: &SourceRef,
    fields: &Fields,
    inherited: &[(SharedColumn, Value)],
) -> Result<SourceRef> {
    if !source.is_open() {
        return Ok(source.clone());
    }
    let names = fields
        .entries
        .iter()
        .map(|(name, _)| name)
        .chain(inherited.iter().map(|(column, _)| &column.name));
    let names: indexmap::IndexSet<_> = names.filter(|name| !name.is_empty()).cloned().collect();
    source.check_writable()?;
    SourceRef::assumed(
        &source.def.full_table(),
        names.into_iter().map(ColumnDef::assumed).collect(),
    )
}

/// The INSERT of one flat row into a query's source.
pub fn insert_sql(query: &Query, fields: Fields, target: &Target) -> Result<Sql> {
    let outline = compile::outline(query, target)?;
    let source = with_columns_of(&outline.source, &fields, &outline.equalities)?;
    let mut draft =
        Drafter::new(&source, target).draft(&source, fields, &outline.equalities, None)?;
    source.compute_defaults(std::slice::from_mut(&mut draft), target.dialect)?;
    let columns: Vec<usize> = (0..draft.columns.len())
        .filter(|at| !draft.columns[*at].is_absent())
        .collect();
    if columns.is_empty() || !draft.nested.is_empty() {
        bail!(
            InvalidQuery,
            "`insert_sql` takes one or more columns and no related rows; use `dry_run` to see those"
        );
    }
    draft.check_complete(&source, None, &mut |_, _, _| Ok(false))?;
    let facts = &TableFacts::default();
    let insert = Insert {
        source: &source,
        columns: &columns,
        returning: &[],
        facts,
        on_duplicate: OnDuplicate::AsDeclared,
    };
    insert.sql(&[draft], target, None)
}
