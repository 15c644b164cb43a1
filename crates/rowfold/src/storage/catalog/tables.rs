//! Reads a database's own tables. Each backend answers the same three questions in the same columns.

mod indexes;
mod mysql;
mod postgres;
mod sqlite;
mod sqlite_collations;
mod sqlite_survey;
mod sqlite_types;

use foldhash::HashMap;
pub(crate) use indexes::leads_an_index;
use rowfold_core::Name;
use rowfold_core::structure::{ForeignKey, Table};
pub(crate) use sqlite_survey::{recent_survey, survey, with_surveyor};

use crate::database::{Holder, Session, Snapshot};
use crate::{ColumnDef, Dialect, Result, Sql, Value};

/// Each row starts with the table's schema, which is NULL for the default one, and its name.
struct Questions {
    /// Then whether it is a view, and what `column` reads; in the order of the columns.
    columns: &'static str,
    /// Then the index's name, 2 for a primary key or 1 for a unique one, a column, which is NULL for an expression, and
    /// whether the index holds only a part of that column: some rows, or a prefix. In the order of the index.
    indexes: &'static str,
    /// Then the key's name, a column, and the schema, table and column that it refers to, and whether a join takes
    /// values for equal that the first column keeps apart, and that the second does. In the order of the key.
    foreign_keys: &'static str,
    column: fn(&[Value], Dialect) -> ColumnDef,
    /// Adds what only this backend has to tell.
    amend: fn(&mut Session<'_>, &mut Tables) -> Result<()>,
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn is_set(value: &Value) -> bool {
    matches!(value, Value::Bool(true) | Value::Int(1..))
}

fn name(value: &Value) -> Option<Name> {
    value.as_str().map(Name::from)
}

/// Applies what all backends tell of a column.
fn finished(
    column: ColumnDef,
    size: Option<u32>,
    is_nullable: bool,
    is_numbered: bool,
    is_generated: bool,
) -> ColumnDef {
    let column = size.into_iter().fold(column, ColumnDef::size);
    let column = if is_nullable {
        column.nullable()
    } else {
        column
    };
    match (
        is_generated,
        is_numbered && column.column_type().can_be_numbered(),
    ) {
        (true, _) => column.generated().with_default(None),
        (_, true) => column.auto_increment().with_default(None),
        _ if is_numbered => column.database_default(),
        _ => column,
    }
}

pub(crate) fn tables(session: &mut Session<'_>) -> Result<Vec<Table>> {
    let dialect = session.dialect();
    let questions = match dialect {
        Dialect::Sqlite => &sqlite::QUESTIONS,
        Dialect::Postgres => &postgres::QUESTIONS,
        _ => &mysql::QUESTIONS,
    };
    let mut snapshot = Snapshot::begin(session.session())?;
    let mut session = snapshot.session();
    let mut columns = session.values(&Sql::plain(questions.columns))?;
    if dialect == Dialect::Sqlite {
        columns.extend(sqlite::view_columns(&mut session)?);
    }
    let mut tables = Tables::default();
    for rows in columns.chunk_by(|a, b| a[..2] == b[..2]) {
        let mut table = Table::new(
            name(&rows[0][0]),
            text(&rows[0][1]).into(),
            is_set(&rows[0][2]),
        );
        let named = rows.iter().filter(|row| !text(&row[3]).is_empty());
        table.columns = named
            .map(|row| (questions.column)(&row[3..], dialect))
            .collect();
        if !table.name.is_empty() {
            tables.add(table);
        }
    }
    for rows in session
        .values(&Sql::plain(questions.indexes))?
        .chunk_by(|a, b| a[..3] == b[..3])
    {
        if let Some(table) = tables.of_row(&rows[0]) {
            add_index(table, rows);
        }
    }
    for rows in session
        .values(&Sql::plain(questions.foreign_keys))?
        .chunk_by(|a, b| a[..3] == b[..3])
    {
        if let Some(table) = tables.of_row(&rows[0]) {
            table.foreign_keys.push(foreign_key(rows));
        }
    }
    (questions.amend)(&mut session, &mut tables)?;
    Ok(tables.list)
}

/// The tables that were read so far.
#[derive(Default)]
struct Tables {
    list: Vec<Table>,
    places: HashMap<(Option<Name>, Name), usize>,
}

impl Tables {
    fn add(&mut self, table: Table) {
        self.places.insert(table.id(), self.list.len());
        self.list.push(table);
    }

    /// The table whose schema and name start the row.
    fn of_row(&mut self, row: &[Value]) -> Option<&mut Table> {
        let id = (name(&row[0]), text(&row[1]).into());
        let at = *self.places.get(&id)?;
        self.list.get_mut(at)
    }
}

/// Replaces a table's column with what `change` makes of it.
fn change_column(table: &mut Table, name: &str, change: impl FnOnce(ColumnDef) -> ColumnDef) {
    if let Some(column) = table
        .columns
        .iter_mut()
        .find(|column| column.name() == name)
    {
        *column = change(column.clone());
    }
}

fn add_index(table: &mut Table, rows: &[Vec<Value>]) {
    let index_name = Name::from(text(&rows[0][2]));
    let is_primary = rows[0][3].as_i64() == Some(2);
    let is_unique = is_set(&rows[0][3]);
    let mut columns: Vec<Name> = rows
        .iter()
        .map_while(|row| name(&row[4]).filter(|name| table.column(name).is_some()))
        .collect();
    let first_partial = rows.iter().position(|row| is_set(&row[5]));
    let is_on_columns = columns.len() == rows.len();

    if is_unique && is_on_columns && first_partial.is_none() {
        if is_primary {
            table.primary_key = columns;
            return;
        } else {
            table.unique.push((index_name, columns));
            return;
        }
    }
    columns.truncate(first_partial.unwrap_or(rows.len()));
    table.indexes.push(columns);
}

fn foreign_key(rows: &[Vec<Value>]) -> ForeignKey {
    let parent = (name(&rows[0][4]), text(&rows[0][5]).into());
    let on = rows
        .iter()
        .map(|row| (text(&row[3]).into(), text(&row[6]).into()))
        .collect();
    let mut key = ForeignKey::new(parent, on);
    key.folds_own_values = rows.iter().any(|row| is_set(&row[7]));
    key.folds_parent_values = rows.iter().any(|row| is_set(&row[8]));
    key
}
