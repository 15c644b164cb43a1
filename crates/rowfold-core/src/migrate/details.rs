//! What `check` reports beyond columns and keys.

use super::Spellings;
use super::target::target;
use crate::model::{Coverage, IndexDef, KeyRules};
use crate::structure::{Difference, DifferenceKind, Structure, Table, constraint_name, index_name};
use crate::{Result, quoted, quoted_list};

const MISSING: &str = "is declared, and the database lacks it";
const EXTRA: &str = "is in the database, and is not declared";

/// Whether a table says anything that [`detailed_differences`] compares.
pub fn has_details(table: &Table) -> bool {
    let ddl = &table.ddl;
    ddl.coverage == Coverage::Everything
        || !ddl.indexes.is_empty()
        || !ddl.constraints.is_empty()
        || ddl.computed.is_some()
        || table
            .foreign_keys
            .iter()
            .any(|key| key.rules != KeyRules::default())
        || table.columns.iter().any(|column| column.ddl.is_some())
}

/// The indexes, checks, actions, collations and SQL in which a database differs from some tables.
pub fn detailed_differences(
    declared: &[Table],
    live: &Structure,
    spellings: &mut Spellings,
) -> Result<Vec<Difference>> {
    let mut tables = declared.to_vec();
    for table in &mut tables {
        if table.ddl.coverage == Coverage::Wanted {
            table.ddl.coverage = Coverage::KeysOnly;
        }
    }
    let target = target(&tables, live, spellings)?;

    let mut found = vec![];
    for table in declared {
        if let (Some(ours), Some(theirs)) =
            (target.structure.table(&table.id()), live.table(&table.id()))
        {
            let mut note = |kind, text: String| found.push(Difference::new(kind, table, &text));
            compare_indexes(table, ours, theirs, &mut note);
            compare_rest(ours, theirs, &mut note);
        }
    }
    Ok(found)
}

/// Unique keys and the indexes of foreign keys have kinds of their own.
fn compare_indexes(
    declared: &Table,
    ours: &Table,
    theirs: &Table,
    note: &mut impl FnMut(DifferenceKind, String),
) {
    let is_declared = |index: &IndexDef| {
        declared
            .ddl
            .indexes
            .iter()
            .any(|own| own.columns() == index.columns() && own.is_unique == index.is_unique)
    };
    for index in ours
        .ddl
        .indexes
        .iter()
        .filter(|index| !theirs.ddl.indexes.contains(index) && is_declared(index))
    {
        note(
            DifferenceKind::MissingIndex,
            format!("the index {} {MISSING}", index_name(&ours.name, index)),
        );
    }
    let is_key = |index: &IndexDef| {
        theirs
            .unique
            .iter()
            .any(|(name, _)| index.name.as_ref() == Some(name))
    };
    for index in theirs
        .ddl
        .indexes
        .iter()
        .filter(|index| !ours.ddl.indexes.contains(index) && !is_key(index))
    {
        if ours.ddl.coverage == Coverage::Everything {
            note(
                DifferenceKind::ExtraIndex,
                format!("the index {} {EXTRA}", index_name(&ours.name, index)),
            );
        }
    }
}

fn compare_rest(ours: &Table, theirs: &Table, note: &mut impl FnMut(DifferenceKind, String)) {
    for check in ours
        .ddl
        .constraints
        .iter()
        .filter(|check| !theirs.ddl.constraints.contains(check))
    {
        note(
            DifferenceKind::MissingCheck,
            format!("the check {} {MISSING}", constraint_name(&ours.name, check)),
        );
    }
    for check in theirs
        .ddl
        .constraints
        .iter()
        .filter(|check| !ours.ddl.constraints.contains(check))
    {
        if ours.ddl.coverage == Coverage::Everything {
            note(
                DifferenceKind::ExtraCheck,
                format!("the check {} {EXTRA}", constraint_name(&ours.name, check)),
            );
        }
    }

    let behaviour = |rules: &KeyRules| (rules.on_delete, rules.on_update, rules.deferral);
    for key in ours
        .foreign_keys
        .iter()
        .filter(|key| theirs.foreign_keys.contains(key))
    {
        if !theirs
            .foreign_keys
            .iter()
            .any(|other| other == key && behaviour(&other.rules) == behaviour(&key.rules))
        {
            let columns = quoted_list(key.columns());
            note(
                DifferenceKind::KeyAction,
                format!("the foreign key on {columns} has other actions than are declared"),
            );
        }
    }
    if ours.is_view && theirs.is_view && ours.ddl.computed != theirs.ddl.computed {
        note(
            DifferenceKind::View,
            "the view has another SELECT than is declared".into(),
        );
    }

    for column in &ours.columns {
        let Some(live) = theirs.column(&column.sql_name) else {
            continue;
        };
        let name = &column.sql_name;
        if column.ddl().collation != live.ddl().collation {
            let shown = live
                .ddl()
                .collation
                .as_deref()
                .map_or("the usual collation".into(), quoted);
            note(
                DifferenceKind::Collation,
                format!("column {name} has {shown}, and is declared with another"),
            );
        }
        if column.generated && live.generated && column.ddl().formula != live.ddl().formula {
            note(
                DifferenceKind::Generated,
                format!("column {name} is computed otherwise than is declared"),
            );
        }
        let digits = |column: &crate::model::ColumnDef| column.ddl().time_precision.unwrap_or(6);
        if column.ty == live.ty
            && live.ddl().time_precision.is_some()
            && digits(column) != digits(live)
        {
            note(
                DifferenceKind::Type,
                format!(
                    "column {name} is declared with {} digits of a second, and has {}",
                    digits(column),
                    digits(live)
                ),
            );
        }
    }
}
