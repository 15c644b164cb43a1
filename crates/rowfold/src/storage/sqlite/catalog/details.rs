//! The rest of SQLite's tables, from the statements that created them.

use rowfold_core::backend::sqlite::read_definition;
use rowfold_core::quoted;
use rowfold_core::structure::{Structure, note_spelled_type, read_index};

use crate::database::Session;
use crate::storage::catalog::Bookkeeping;
use crate::storage::catalog::tables::{Tables, not_carried};
use crate::storage::catalog::values::{optional_text, text};
use crate::{Dialect, Result, Sql};

pub(in crate::storage) const BOOKKEEPING: Bookkeeping = Bookkeeping {
    has_table: "SELECT 1 FROM sqlite_schema WHERE name = '__diesel_schema_migrations'",
    lock: None,
    begin: "BEGIN IMMEDIATE",
    setting: None,
};

/// A trigger or an index may spell its table in another case.
const STATEMENTS: &str = "SELECT NULL, t.name, m.type, m.name, m.sql FROM sqlite_schema m \
    JOIN sqlite_schema t ON t.name = m.tbl_name COLLATE NOCASE AND t.type IN ('table', 'view') \
    WHERE m.sql IS NOT NULL ORDER BY m.type = 'index', iif(m.type = 'index', m.name, m.rowid)";

const COLUMNS: &str = "SELECT NULL, m.name, c.name, c.type, c.dflt_value FROM sqlite_schema m JOIN pragma_table_xinfo(m.name) c \
    WHERE m.type = 'table' AND m.rootpage > 0";

const SHADOWS: &str =
    "SELECT NULL, name FROM pragma_table_list WHERE schema = 'main' AND type = 'shadow'";

pub(in crate::storage) async fn ask(
    session: &mut Session<'_>,
    tables: &mut Tables,
) -> Result<Structure> {
    let mut structure = Structure {
        default_schema: Some("main".into()),
        ..Structure::default()
    };
    for row in session.values(&Sql::plain(COLUMNS)).await? {
        if let Some(column) = tables
            .of_row(&row)
            .and_then(|table| table.column_mut(text(&row[2])))
        {
            note_spelled_type(column, text(&row[3]), Dialect::Sqlite);
            if column.default_value().is_some() {
                column.ddl_mut().shown_default = optional_text(&row[4]);
            }
        }
    }

    for row in session.values(&Sql::plain(STATEMENTS)).await? {
        let (kind, name, sql) = (text(&row[2]), text(&row[3]), text(&row[4]));
        let Some(table) = tables.of_row(&row) else {
            if !name.starts_with("sqlite_") {
                structure.warnings.push(format!(
                    "{kind} {} cannot be read, and the schema does not hold it",
                    quoted(name)
                ));
            }
            continue;
        };
        match kind {
            "index" => {
                let index = read_index(name, sql, table, Dialect::Sqlite);
                table.ddl.indexes.extend(index);
            }
            "trigger" => {
                structure
                    .warnings
                    .push(not_carried(table, &format!("the trigger {}", quoted(name))));
                table.surroundings.triggers.push(sql.into());
            }
            _ => {
                table.surroundings.default_collation = Some("BINARY".into());
                read_definition(table, sql);
                structure.warnings.extend(
                    table
                        .surroundings
                        .obstacle
                        .as_ref()
                        .map(|what| not_carried(table, what)),
                );
            }
        }
    }

    // A table with no columns is left out.
    for row in session.values(&Sql::plain(SHADOWS)).await? {
        if let Some(table) = tables.of_row(&row) {
            table.columns.clear();
        }
    }
    Ok(structure)
}
