//! How SQLite changes tables. It can rename and add in place, and rebuilds a table for all else.

use super::{Sqlite, rebuild};
use crate::Result;
use crate::backend::alter::Alter;
use crate::migrate::describe::{self, Verb};
use crate::migrate::{Pair, Script, definitions};
use crate::model::{ColumnDef, ColumnDefault, IndexDef};
use crate::sql::Dialect;

const DIALECT: Dialect = Dialect::Sqlite;

impl Alter for Sqlite {
    fn must_rebuild(&self, pair: &Pair<'_>) -> bool {
        let mut indexes = pair.indexes.dropped.iter().chain(&pair.indexes.added);
        !pair.columns.dropped.is_empty()
            || !pair.altered.is_empty()
            || !pair.constraints.is_empty()
            || !pair.foreign_keys.is_empty()
            || pair.has_new_primary_key()
            || indexes.any(|index| index.is_constraint)
            || !pair.columns.added.iter().all(|column| can_be_added(column))
    }

    fn change_table(&self, script: &mut Script, pair: &Pair<'_>) -> Result<()> {
        if self.must_rebuild(pair) {
            return rebuild::rebuild(script, pair);
        }
        for column in &pair.columns.added {
            script.announce([describe::column(Verb::Add, pair.new, column)]);
            script.alter(
                &pair.new.id(),
                &format!(
                    "ADD COLUMN {}",
                    definitions::column(pair.new, column, DIALECT)?
                ),
            );
        }
        Ok(())
    }

    fn index_in_table(&self, index: &IndexDef) -> Option<String> {
        index
            .is_constraint
            .then(|| definitions::unique_constraint(index, DIALECT))
    }

    fn finish(&self, script: &mut Script) {
        rebuild::enforce_guards(script);
    }

    fn for_client(&self, statements: &str, needs_keys_off: bool) -> String {
        let transaction = format!("BEGIN;\n\n{statements}\nCOMMIT;\n");
        if !needs_keys_off {
            return transaction;
        }
        format!(
            "-- With foreign keys on, dropping a table would delete the rows that refer to it.\n\
            PRAGMA foreign_keys = OFF;\n{transaction}PRAGMA foreign_keys = ON;\n"
        )
    }
}

/// The rows that are there are not written again, so each must get one fixed value.
fn can_be_added(column: &ColumnDef) -> bool {
    let has_fixed_value = match &column.default {
        None => column.nullable,
        Some(default) => matches!(default, ColumnDefault::Value(_)),
    };
    has_fixed_value && !column.generated && !column.auto_increment
}
