//! Reads a database's own tables. Each backend answers the same three questions in the same columns.

mod indexes;
mod mysql;
mod postgres;
mod sqlite;

use foldhash::HashMap;
pub(crate) use indexes::leads_an_index;
use rowfold_core::Name;
use rowfold_core::structure::{ForeignKey, Table};

use crate::database::{Holder, Session, Snapshot};
use crate::{ColumnDef, Dialect, Result, Sql, Value};

/// Each row starts with the table's schema, which is NULL for the default one, and its name.
struct Questions {
    /// Then whether it is a view, and what `column` reads; in the order of the columns.
    columns: &'static str,
    /// Then the index's name, 2 for a primary key or 1 for a unique one, and a column, which is NULL for an expression or
    /// a prefix; in the order of the index. Partial indexes are left out.
    indexes: &'static str,
    /// Then the key's name, a column, and the schema, table and column that it refers to; in the order of the key.
    foreign_keys: &'static str,
    column: fn(&[Value], Dialect) -> ColumnDef,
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
    let column = if is_nullable { column.nullable() } else { column };
    match (is_generated, is_numbered && column.column_type().is_integer()) {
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
    let mut tables: Vec<Table> = vec![];
    for rows in columns.chunk_by(|a, b| a[..2] == b[..2]) {
        let mut table = Table::new(name(&rows[0][0]), text(&rows[0][1]).into(), is_set(&rows[0][2]));
        let named = rows.iter().filter(|row| !text(&row[3]).is_empty());
        table.columns = named.map(|row| (questions.column)(&row[3..], dialect)).collect();
        tables.extend((!table.name.is_empty()).then_some(table));
    }
    let places: HashMap<_, _> = tables.iter().enumerate().map(|(at, table)| (table.id(), at)).collect();
    let place = |row: &[Value]| places.get(&(name(&row[0]), text(&row[1]).into())).copied();

    for rows in session.values(&Sql::plain(questions.indexes))?.chunk_by(|a, b| a[..3] == b[..3]) {
        let Some(table) = place(&rows[0]).map(|at| &mut tables[at]) else { continue };
        let columns: Vec<Name> =
            rows.iter().map_while(|row| name(&row[4]).filter(|name| table.column(name).is_some())).collect();
        match rows[0][3].as_i64().filter(|_| columns.len() == rows.len()) {
            Some(2) => table.primary_key = columns,
            Some(1) => table.unique.push((text(&rows[0][2]).into(), columns)),
            _ => table.indexes.push(columns),
        }
    }
    for rows in session.values(&Sql::plain(questions.foreign_keys))?.chunk_by(|a, b| a[..3] == b[..3]) {
        let on = rows.iter().map(|row| (text(&row[3]).into(), text(&row[6]).into())).collect();
        let key = ForeignKey { parent: (name(&rows[0][4]), text(&rows[0][5]).into()), on };
        place(&rows[0]).into_iter().for_each(|at| tables[at].foreign_keys.push(key.clone()));
    }
    if dialect == Dialect::MariaDb {
        mysql::mark_json(&mut session, &mut tables)?;
    }
    Ok(tables)
}
