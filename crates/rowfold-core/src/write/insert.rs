//! INSERT statements.

use super::{Assigned, Draft, Drafter, Feature, Fields, Nest, TableFacts};
use crate::backend::sqlite::Surveyor;
use crate::compile::{self, Target};
use crate::model::{CheckedSource, ColumnDef, Hop, Query, SharedColumn, SourceRef};
use crate::plan::Context;
use crate::resolve::computed_value;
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

/// The children of one relationship, which are inserted in their parent's statement.
pub struct Children<'a> {
    /// Its columns include the foreign key.
    pub insert: Insert<'a>,
    /// The rows.
    pub nest: &'a Nest<'a>,
}

const NEW_PARENT: &str = "rowfold_new";

/// What an insert does where a row has the key already.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnDuplicate {
    /// What the table declares, which in SQLite may be to replace or ignore a row.
    AsDeclared,
    /// It fails.
    Refuse,
    /// It fails, perhaps with another error than a unique violation, and that row may be updated
    /// next. MySQL otherwise takes a shared lock on the row, and two callers that go on to update
    /// it deadlock.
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
        let mut out = Writer::new(target.dialect, &[]).with_surveyor(surveyor);
        self.write(&mut out, &target.context(), rows, None);
        out.finish()
    }

    /// The statement for one row and its new children, on a backend that has INSERT in WITH. It returns
    /// all columns of the row, which `returning` must list.
    pub fn sql_with_children(
        &self,
        row: &Draft<'_>,
        children: &[Children<'_>],
        target: &Target,
    ) -> Result<Sql> {
        let cx = target.context();
        let mut out = Writer::new(target.dialect, &[]);
        out.push("WITH ");
        out.name(NEW_PARENT);
        out.names(
            self.source
                .column_list
                .iter()
                .map(|column| &column.sql_name),
        );
        out.push(" AS (");
        self.write(&mut out, &cx, std::slice::from_ref(row), None);
        for (number, Children { insert, nest }) in children.iter().enumerate() {
            out.push("), ");
            out.name(&format!("{NEW_PARENT}_{number}"));
            out.push(" AS (");
            insert.write(&mut out, &cx, &nest.rows, Some(nest.hop));
        }
        out.push(") SELECT * FROM ");
        out.name(NEW_PARENT);
        out.finish()
    }

    /// With `parent`, the rows take their foreign key from the new parent of the same statement.
    pub(super) fn write(
        &self,
        out: &mut Writer<'_>,
        cx: &Context,
        rows: &[Draft<'_>],
        parent: Option<&Hop>,
    ) {
        let backend = out.dialect.backend();
        let all = &self.source.column_list;
        if self.on_duplicate != OnDuplicate::AsDeclared && self.facts.has(Feature::ConflictClause) {
            out.push(backend.insert_or_fail());
        } else {
            out.push("INSERT INTO ");
        }
        out.relation(&Relation::of_source(self.source));
        out.names(self.columns.iter().map(|at| &all[*at].sql_name));
        out.push(" VALUES ");
        out.list(", ", rows, |out, row| {
            out.push("(");
            out.list(", ", self.columns, |out, at| {
                let mut matched = parent.into_iter().flat_map(|hop| &hop.on);
                match matched.find(|(_, own)| own.name == all[*at].name) {
                    Some((key, _)) => key_of_new_parent(out, key),
                    None => self.write_cell(out, cx, row, *at),
                }
            });
            out.push(")");
        });
        if self.on_duplicate == OnDuplicate::RefuseAndLock
            && let Some(column) = all.iter().find(|column| !column.generated)
        {
            backend.lock_duplicate(out, column);
        }
        if !self.returning.is_empty() {
            out.push(" RETURNING ");
            out.list(", ", self.returning, |out, at| out.bare_column(&all[*at]));
        } else if self.facts.counts_by_returning(out.dialect) {
            out.push(" RETURNING 1");
        }
    }

    fn write_cell(&self, out: &mut Writer<'_>, cx: &Context, row: &Draft<'_>, at: usize) {
        let column = &self.source.column_list[at];
        match &row.columns[at] {
            Assigned::Value(value) => out.term(&stored(column, value.clone())),
            Assigned::Expr(expr) => match computed_value(cx, self.source, column, expr) {
                Ok(term) => out.computed(column, &term),
                Err(error) => out.fail(row.blame(error)),
            },
            Assigned::Absent | Assigned::ByRow(_) => self.write_default(out, column),
        }
    }

    fn write_default(&self, out: &mut Writer<'_>, column: &SharedColumn) {
        let capabilities = out.dialect.capabilities();
        if column.auto_increment && capabilities.null_asks_for_number {
            out.push("NULL");
        } else if capabilities.default_among_values {
            out.push("DEFAULT");
        } else if let Some(facts) = self.facts.column(column)
            && let Some(sql) = &facts.default
        {
            // The line break ends a comment.
            out.push(&format!("({sql}\n)"));
        } else {
            out.push("NULL");
        }
    }

    /// Exchanges the values of rows that give each column a plain one with those of a statement
    /// that was made for as many such rows. A second call undoes it.
    pub fn swap_values(&self, rows: &mut [Draft<'_>], sql: &mut Sql) {
        let binds_of_rows = sql.binds_mut().chunks_mut(self.columns.len().max(1));
        for (row, binds) in rows.iter_mut().zip(binds_of_rows) {
            for (at, bind) in self.columns.iter().zip(binds) {
                if let Assigned::Value(value) = &mut row.columns[*at] {
                    std::mem::swap(value, &mut bind.value);
                }
            }
        }
    }
}

fn key_of_new_parent(out: &mut Writer<'_>, column: &SharedColumn) {
    out.push("(SELECT ");
    out.name(&column.sql_name);
    out.push(" FROM ");
    out.name(NEW_PARENT);
    out.push(")");
}

/// The table's quoted name.
pub fn table_name(source: &CheckedSource, dialect: Dialect) -> Result<String> {
    let mut out = Writer::new(dialect, &[]);
    out.relation(&Relation::of_source(source));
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
    source.check_writable()?;
    let mut names = indexmap::IndexSet::new();
    for (name, _) in &fields.entries {
        names.insert(name.clone());
    }
    for (column, _) in inherited {
        names.insert(column.name.clone());
    }
    names.retain(|name| !name.is_empty());
    let columns = names.into_iter().map(ColumnDef::assumed).collect();
    SourceRef::assumed(&source.def.full_table(), columns)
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
            "`insert_sql` takes one or more columns and no related rows\n\
             help: use `dry_run` to see those"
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
