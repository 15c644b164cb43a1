//! How a backend changes what it has. What is provided here is standard SQL.

use crate::Result;
use crate::migrate::{Comparison, Pair, Script, definitions};
use crate::model::{ColumnDef, ForeignKey, IndexDef, KeyAction, TableId};
use crate::structure::Table;

pub(crate) trait Alter {
    /// Whether a table must be created anew for its changes. [`change_table`](Self::change_table) then
    /// makes them all.
    fn must_rebuild(&self, _pair: &Pair<'_>) -> bool {
        false
    }

    /// Changes a table's columns and its primary key. Its old generated columns are gone already.
    fn change_table(&self, script: &mut Script, pair: &Pair<'_>) -> Result<()>;

    /// An index as a part of `CREATE TABLE`, if it stands there.
    fn index_in_table(&self, index: &IndexDef) -> Option<String>;

    fn add_index(&self, script: &mut Script, table: &Table, index: &IndexDef) {
        match self.index_in_table(index) {
            Some(definition) => script.alter(&table.id(), &format!("ADD {definition}")),
            None => script.add(definitions::create_index(table, index, script.dialect)),
        }
    }

    fn drop_index(&self, script: &mut Script, table: &TableId, index: &IndexDef) {
        let Some(name) = index.name.clone() else {
            return;
        };
        if index.is_constraint {
            script.alter(
                table,
                &format!("DROP CONSTRAINT {}", script.dialect.quoted_name(&name)),
            );
        } else {
            script.add(format!(
                "DROP INDEX {}",
                script.dialect.quoted_table(&(table.0.clone(), name))
            ));
        }
    }

    fn drop_foreign_key(&self, script: &mut Script, table: &TableId, key: &ForeignKey) {
        let name = script
            .dialect
            .quoted_name(key.rules.name.as_deref().unwrap_or_default());
        script.alter(table, &format!("DROP CONSTRAINT {name}"));
    }

    /// Adds what a table needs right after it is created.
    fn complete_table(&self, script: &mut Script, table: &Table) {
        add_indexes_and_triggers(script, table);
    }

    /// What stands before the `AS` of a new view.
    fn create_view(&self, kind: &str, name: &str, options: Option<&str>) -> String {
        format!("CREATE {kind} {name} {}", options.unwrap_or_default())
            .trim_end()
            .into()
    }

    /// Makes the enums that the new columns need.
    fn create_enums(&self, _script: &mut Script, _comparison: &Comparison<'_>) {}

    /// Drops those that no column has any more.
    fn drop_enums(&self, _script: &mut Script, _comparison: &Comparison<'_>) {}

    /// Comes before the first of the objects that tables require.
    fn before_objects(&self, _script: &mut Script) {}

    /// Comes after all else.
    fn finish(&self, _script: &mut Script) {}

    /// The statements as a script that stands alone.
    fn for_client(&self, statements: &str, _needs_keys_off: bool) -> String {
        format!("BEGIN;\n\n{statements}\nCOMMIT;\n")
    }

    /// `NOT NULL`, or what says the opposite.
    fn nullability(&self, column: &ColumnDef) -> &'static str {
        if column.nullable { "" } else { "NOT NULL" }
    }

    /// One action for all that do the same.
    fn meaning_of(&self, action: Option<KeyAction>) -> KeyAction {
        action.unwrap_or(KeyAction::NoAction)
    }

    /// Whether a foreign key on an index's first columns can use it.
    fn serves_foreign_keys(&self, _index: &IndexDef) -> bool {
        true
    }

    /// Whether a foreign key can be checked at the commit.
    fn defers_keys(&self) -> bool {
        true
    }

    /// Whether it keeps a name of this length whole.
    fn keeps_name(&self, _name: &str) -> bool {
        true
    }
}

pub(super) fn add_indexes_and_triggers(script: &mut Script, table: &Table) {
    let backend = script.dialect.backend();
    for index in table
        .ddl
        .indexes
        .iter()
        .filter(|index| backend.index_in_table(index).is_none())
    {
        backend.add_index(script, table, index);
    }
    for trigger in &table.surroundings.triggers {
        script.add(trigger);
    }
}
