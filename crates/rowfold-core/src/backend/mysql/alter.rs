//! How MySQL and MariaDB change tables.

use super::Mysql;
use crate::Result;
use crate::backend::alter::Alter;
use crate::migrate::{Pair, Script, definitions, describe};
use crate::model::{ColumnDef, ForeignKey, IndexDef, KeyAction, TableId};
use crate::sql::Dialect;
use crate::structure::with_checksum;

impl Alter for Mysql {
    /// One statement does all, since the server copies the table for each, and cannot take one back.
    fn change_table(&self, script: &mut Script, pair: &Pair<'_>) -> Result<()> {
        let dialect = self.dialect;
        let table = pair.new;
        let mut clauses = vec![];
        let mut afterwards = vec![];
        if pair.has_new_primary_key() && !pair.old.primary_key.is_empty() {
            clauses.push("DROP PRIMARY KEY".into());
        }
        for column in pair
            .columns
            .dropped
            .iter()
            .filter(|column| !column.generated)
        {
            clauses.push(format!(
                "DROP COLUMN {}",
                dialect.quoted_name(&column.sql_name)
            ));
        }
        for column in &pair.altered {
            clauses.push(format!(
                "MODIFY COLUMN {}",
                definitions::column(table, column.new, dialect)?
            ));
        }
        for column in &pair.columns.added {
            let definition = definitions::column(table, column, dialect)?;
            if !column.needs_value() {
                clauses.push(format!("ADD COLUMN {definition}"));
                continue;
            }
            // The server would make up a value for each row, where the others refuse.
            let mut at_first = ColumnDef::clone(column);
            if let Some(value) = script.stand_in(column) {
                at_first = at_first.default(value);
            } else if !table.primary_key.contains(&column.sql_name) {
                at_first = at_first.nullable();
                let guard = with_checksum(
                    &format!("{}_needs_a_default", &*column.sql_name),
                    &table.name,
                );
                let guard = dialect.quoted_name(&guard);
                clauses.push(format!(
                    "ADD CONSTRAINT {guard} CHECK ({} IS NOT NULL)",
                    dialect.quoted_name(&column.sql_name)
                ));
                afterwards.push(format!("DROP CONSTRAINT {guard}"));
            }
            clauses.push(format!(
                "ADD COLUMN {}",
                definitions::column(table, &at_first, dialect)?
            ));
            afterwards.push(format!("MODIFY COLUMN {definition}"));
        }
        if pair.has_new_primary_key() && !table.primary_key.is_empty() {
            clauses.push(format!("ADD {}", definitions::primary_key(table, dialect)));
        }

        script.announce(describe::columns(pair, dialect));
        for clauses in [clauses, afterwards]
            .into_iter()
            .filter(|clauses| !clauses.is_empty())
        {
            script.alter(&table.id(), &clauses.join(",\n  "));
        }
        Ok(())
    }

    fn index_in_table(&self, index: &IndexDef) -> Option<String> {
        if index.is_constraint {
            return Some(definitions::unique_constraint(index, self.dialect));
        }
        let mut words: Vec<String> = index
            .method
            .iter()
            .map(|method| method.to_uppercase())
            .collect();
        if index.is_unique {
            words.push("UNIQUE".into());
        }
        words.push(format!(
            "INDEX {}",
            self.dialect.quoted_name(index.name.as_deref()?)
        ));
        words.push(definitions::index_parts(index, self.dialect));
        words.extend(index.options.clone());
        Some(words.join(" "))
    }

    fn drop_index(&self, script: &mut Script, table: &TableId, index: &IndexDef) {
        let name = self
            .dialect
            .quoted_name(index.name.as_deref().unwrap_or_default());
        script.alter(table, &format!("DROP INDEX {name}"));
    }

    fn drop_foreign_key(&self, script: &mut Script, table: &TableId, key: &ForeignKey) {
        let name = self
            .dialect
            .quoted_name(key.rules.name.as_deref().unwrap_or_default());
        script.alter(table, &format!("DROP FOREIGN KEY {name}"));
    }

    fn create_view(&self, kind: &str, name: &str, options: Option<&str>) -> String {
        match options {
            Some(options) => format!("CREATE {options} {kind} {name}"),
            None => format!("CREATE {kind} {name}"),
        }
    }

    fn for_client(&self, statements: &str, _: bool) -> String {
        // The client may take the script for Latin-1.
        let start = if statements.is_ascii() {
            ""
        } else {
            "SET NAMES utf8mb4;\n\n"
        };
        format!("{start}{statements}")
    }

    fn nullability(&self, column: &ColumnDef) -> &'static str {
        // With some settings, a TIMESTAMP that says nothing is NOT NULL.
        let is_timestamp = column
            .ddl()
            .exact_type
            .as_deref()
            .is_some_and(|ty| ty.to_lowercase().starts_with("timestamp"));
        match column.nullable {
            true if is_timestamp && !column.generated => "NULL",
            true => "",
            false => "NOT NULL",
        }
    }

    fn meaning_of(&self, action: Option<KeyAction>) -> KeyAction {
        match action {
            None | Some(KeyAction::Restrict) => KeyAction::NoAction,
            Some(other) => other,
        }
    }

    fn serves_foreign_keys(&self, index: &IndexDef) -> bool {
        self.dialect == Dialect::MariaDb
            || index
                .parts
                .first()
                .is_some_and(|first| !first.is_descending)
    }

    fn defers_keys(&self) -> bool {
        false
    }

    fn keeps_name(&self, name: &str) -> bool {
        name.chars().count() <= 64
    }
}
