//! Finds SQLite's keys whose columns are compared by another collation than the one that keeps them unique.

use foldhash::HashMap;
use rowfold_core::Name;

use super::probe::{quoted, rows_if_readable};
use crate::database::Session;
use crate::storage::catalog::tables::Tables;
use crate::storage::catalog::values::{is_set, text};
use crate::{Result, Sql};

/// The columns of the tables that name a collation. All others are binary.
const COLUMNS: &str = "SELECT m.name, c.name FROM sqlite_schema m JOIN pragma_table_xinfo(m.name) c \
    WHERE m.type = 'table' AND m.rootpage > 0 AND m.sql LIKE '%collate%'";

/// Each column of a unique index with the index's collation, under the name that the index has as a key.
const KEY_COLUMNS: &str = "SELECT NULL, m.name, CASE i.origin WHEN 'pk' THEN 'primary' \
    WHEN 'u' THEN m.name || '_' || (SELECT group_concat(name, '_') FROM pragma_index_info(i.name)) || '_key' \
    ELSE i.name END, c.name, upper(c.coll) \
    FROM sqlite_schema m JOIN pragma_index_list(m.name) i JOIN pragma_index_xinfo(i.name) c \
    WHERE m.type = 'table' AND m.rootpage > 0 AND m.sql LIKE '%collate%' AND i.\"unique\" AND c.key";

/// The differences between two texts that a collation ignores.
#[derive(Clone, Copy, Default)]
struct Ignored {
    case: bool,
    trailing_spaces: bool,
}

impl Ignored {
    /// What one of SQLite's own collations ignores.
    fn by(collation: &str) -> Option<Self> {
        match collation {
            "BINARY" => Some(Self::default()),
            "NOCASE" => Some(Self {
                case: true,
                trailing_spaces: false,
            }),
            "RTRIM" => Some(Self {
                case: false,
                trailing_spaces: true,
            }),
            _ => None,
        }
    }

    /// Whether it takes texts for equal that the other keeps apart.
    fn exceeds(self, other: Self) -> bool {
        (self.case && !other.case) || (self.trailing_spaces && !other.trailing_spaces)
    }
}

pub(super) async fn mark(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    let mut by_column: HashMap<(Name, Name), Ignored> = HashMap::default();
    for row in session.values(&Sql::plain(COLUMNS)).await? {
        let table = text(&row[0]);
        let column = text(&row[1]);
        let ignored = ignored_by_column(session, table, column).await?;
        by_column.insert((table.into(), column.into()), ignored);
    }
    if by_column.is_empty() {
        return Ok(());
    }
    let ignored = |table: &Name, column: &Name| {
        let key = (table.clone(), column.clone());
        by_column.get(&key).copied().unwrap_or_default()
    };

    for row in session.values(&Sql::plain(KEY_COLUMNS)).await? {
        let Some(table) = tables.of_row(&row) else {
            continue;
        };
        let Some(by_index) = Ignored::by(text(&row[4])) else {
            continue;
        };
        if ignored(&table.name, &text(&row[3]).into()).exceeds(by_index) {
            table.inexact_keys.push(text(&row[2]).into());
        }
    }
    // A relationship compares by the collation of the column that is referred to.
    for table in &mut tables.list {
        for key in &mut table.foreign_keys {
            let folds = |(own, far): &(Name, Name)| {
                ignored(&key.parent.1, far).exceeds(ignored(&table.name, own))
            };
            key.folds_own_values = key.on.iter().any(folds);
        }
    }
    Ok(())
}

/// No pragma tells a column's collation, so this tries it: a union compares as its first part does.
async fn ignored_by_column(
    session: &mut Session<'_>,
    table: &str,
    column: &str,
) -> Result<Ignored> {
    let probe = format!(
        "SELECT v = 'A', v = 'a ' FROM (SELECT {} AS v FROM main.{} WHERE 0 UNION ALL SELECT 'a')",
        quoted(column),
        quoted(table)
    );
    let rows = rows_if_readable(session, &Sql::plain(probe)).await?;
    let Some(row) = rows.first() else {
        return Ok(Ignored::default());
    };
    Ok(Ignored {
        case: is_set(&row[0]),
        trailing_spaces: is_set(&row[1]),
    })
}
