//! How PostgreSQL changes tables.

use super::{Postgres, alter_enums};
use crate::backend::alter::{Alter, add_indexes_and_triggers};
use crate::backend::ddl::Ddl;
use crate::migrate::describe::{self, Verb};
use crate::migrate::{Altered, Comparison, Pair, Script, definitions};
use crate::model::{ColumnDef, IndexDef};
use crate::sql::Dialect;
use crate::structure::{Table, default_sql, fitted, spelled_type, string_list};
use crate::{ColumnType, Result};

const DIALECT: Dialect = Dialect::Postgres;

impl Alter for Postgres {
    fn change_table(&self, script: &mut Script, pair: &Pair<'_>) -> Result<()> {
        let table = pair.new;
        if pair.has_new_primary_key() && !pair.old.primary_key.is_empty() {
            drop_primary_key(script, pair);
        }
        for column in pair
            .columns
            .dropped
            .iter()
            .filter(|column| !column.generated)
        {
            script.announce([describe::dropped_column(pair, column)]);
            script.alter(
                &table.id(),
                &format!("DROP COLUMN {}", DIALECT.quoted_name(&column.sql_name)),
            );
        }
        for column in &pair.altered {
            script.announce(describe::altered(table, column, DIALECT));
            alter_column(script, table, column)?;
        }
        // A generated column may read any of the others.
        let (generated, plain): (Vec<&ColumnDef>, Vec<&ColumnDef>) = pair
            .columns
            .added
            .iter()
            .partition(|column| column.generated);
        for column in plain.into_iter().chain(generated) {
            script.announce([describe::column(Verb::Add, table, column)]);
            add_column(script, table, column)?;
        }
        script.announce(describe::primary_key(pair));
        if pair.has_new_primary_key() && !table.primary_key.is_empty() {
            script.alter(
                &table.id(),
                &format!("ADD {}", definitions::primary_key(table, DIALECT)),
            );
        }
        Ok(())
    }

    fn index_in_table(&self, index: &IndexDef) -> Option<String> {
        (index.is_constraint && index.is_plain())
            .then(|| definitions::unique_constraint(index, DIALECT))
    }

    fn complete_table(&self, script: &mut Script, table: &Table) {
        for column in table.columns.iter().filter(|column| needs_sequence(column)) {
            add_sequence(script, table, column);
        }
        add_indexes_and_triggers(script, table);
    }

    fn create_enums(&self, script: &mut Script, comparison: &Comparison<'_>) {
        alter_enums::create(script, comparison);
    }

    fn drop_enums(&self, script: &mut Script, comparison: &Comparison<'_>) {
        alter_enums::drop(script, comparison);
    }

    /// A function may name a table that is yet to come.
    fn before_objects(&self, script: &mut Script) {
        script.add("SET LOCAL check_function_bodies = off");
    }

    fn keeps_name(&self, name: &str) -> bool {
        name.len() <= 63
    }
}

fn drop_primary_key(script: &mut Script, pair: &Pair<'_>) {
    let name = pair.old.ddl.primary_key_name.as_deref().unwrap_or_default();
    script.alter(
        &pair.new.id(),
        &format!("DROP CONSTRAINT {}", DIALECT.quoted_name(name)),
    );
}

fn add_column(script: &mut Script, table: &Table, column: &ColumnDef) -> Result<()> {
    let stand_in = script.stand_in(column);
    let at_first = stand_in
        .clone()
        .map_or_else(|| column.clone(), |value| column.clone().default(value));
    script.alter(
        &table.id(),
        &format!(
            "ADD COLUMN {}",
            definitions::column(table, &at_first, DIALECT)?
        ),
    );
    if stand_in.is_some() {
        alter(script, table, column, "DROP DEFAULT");
    }
    if needs_sequence(column) {
        add_sequence(script, table, column);
    }
    Ok(())
}

fn alter(script: &mut Script, table: &Table, column: &ColumnDef, clause: &str) {
    script.alter(
        &table.id(),
        &format!(
            "ALTER COLUMN {} {clause}",
            DIALECT.quoted_name(&column.sql_name)
        ),
    );
}

fn alter_column(script: &mut Script, table: &Table, altered: &Altered<'_>) -> Result<()> {
    let Altered {
        old,
        new,
        is_retyped,
    } = *altered;
    if old.auto_increment && altered.changes_options() {
        alter(script, table, new, "DROP IDENTITY IF EXISTS");
        alter(script, table, new, "DROP DEFAULT");
    }
    // The old default may not convert to the new type.
    let renews_default = is_retyped || altered.changes_default();
    let default = if renews_default {
        default_sql(new, DIALECT)?
    } else {
        None
    };
    if renews_default && old.default.is_some() && (is_retyped || default.is_none()) {
        alter(script, table, new, "DROP DEFAULT");
    }
    if is_retyped || altered.changes_collation() {
        let using = conversion(old, new)?.map_or(String::new(), |sql| format!(" USING {sql}"));
        alter(
            script,
            table,
            new,
            &format!("TYPE {}{using}", definitions::collated_type(new, DIALECT)?),
        );
        if new.auto_increment && !altered.changes_options() {
            retype_sequence(script, old, new);
        }
    }
    if let Some(default) = default {
        alter(script, table, new, &format!("SET DEFAULT {default}"));
    }
    if old.nullable != new.nullable {
        alter(
            script,
            table,
            new,
            if new.nullable {
                "DROP NOT NULL"
            } else {
                "SET NOT NULL"
            },
        );
    }
    if new.auto_increment && altered.changes_options() {
        start_numbering(script, table, new);
    }
    Ok(())
}

/// What converts a value where the server will not by itself. Text is never cast to a length, which
/// would cut it without a word.
fn conversion(old: &ColumnDef, new: &ColumnDef) -> Result<Option<String>> {
    use ColumnType as T;
    let name = DIALECT.quoted_name(&new.sql_name);
    let sql = match (&old.ty, &new.ty) {
        (_, T::Text) => return Ok(None),
        (T::Array(_), T::Array(element)) if **element == T::Text => return Ok(None),
        (T::Date | T::Timestamp, T::TimestampTz) => {
            format!("CAST({name} AS TIMESTAMP) AT TIME ZONE 'UTC'")
        }
        (T::TimestampTz, T::Date | T::Time | T::Timestamp) => format!("{name} AT TIME ZONE 'UTC'"),
        (T::Date | T::Timestamp, T::Date | T::Timestamp) | (T::Timestamp, T::Time) => {
            return Ok(None);
        }
        (T::Boolean, ty) if ty.is_number() => format!("CAST({name} AS INTEGER)"),
        (ty, T::Boolean) if ty.is_number() => format!("{name} <> 0"),
        (a, b)
            if (a.is_number() && b.is_number())
                || (a == b && a.labels().is_none() && *a != T::Other) =>
        {
            return Ok(None);
        }
        _ => format!(
            "CAST(CAST({name} AS TEXT) AS {})",
            spelled_type(new, DIALECT)?
        ),
    };
    Ok(Some(sql))
}

/// The sequence of a `serial` has a type of its own, and would stop at its end.
fn retype_sequence(script: &mut Script, old: &ColumnDef, new: &ColumnDef) {
    let shown = old
        .ddl()
        .shown_default
        .as_deref()
        .and_then(|sql| sql.strip_prefix("nextval("));
    let sequence = shown
        .map(|sql| string_list(sql, DIALECT))
        .and_then(|mut names| names.pop());
    if let Some(sequence) = sequence.filter(|_| new.ty.is_integer()) {
        script.add(format!(
            "ALTER SEQUENCE {sequence} AS {}",
            new.ty.description().postgres
        ));
    }
}

fn start_numbering(script: &mut Script, table: &Table, column: &ColumnDef) {
    if needs_sequence(column) {
        add_sequence(script, table, column);
    } else {
        let identity = column
            .ddl()
            .options
            .as_deref()
            .unwrap_or("GENERATED BY DEFAULT AS IDENTITY");
        alter(script, table, column, &format!("ADD {identity}"));
    }
    let name = DIALECT.quoted_table(&table.id());
    let sequence = format!(
        "pg_get_serial_sequence({}, {})",
        Postgres.string(&name),
        Postgres.string(&column.sql_name)
    );
    let next = format!(
        "CAST(GREATEST(MAX({}), 0) + 1 AS BIGINT)",
        DIALECT.quoted_name(&column.sql_name)
    );
    script.add(format!(
        "SELECT setval({sequence}, {next}, false) FROM {name}"
    ));
}

/// Only an integer can be an identity.
fn needs_sequence(column: &ColumnDef) -> bool {
    column.auto_increment && !column.ty.is_integer()
}

/// Numbers a column by a sequence that is dropped with it.
fn add_sequence(script: &mut Script, table: &Table, column: &ColumnDef) {
    let name = fitted(&format!("{}_{}_seq", &*table.name, &*column.sql_name));
    let name = DIALECT.quoted_table(&(table.namespace.clone(), name));
    let owner = format!(
        "{}.{}",
        DIALECT.quoted_table(&table.id()),
        DIALECT.quoted_name(&column.sql_name)
    );
    script.add(format!(
        "CREATE SEQUENCE IF NOT EXISTS {name} OWNED BY {owner}"
    ));
    alter(
        script,
        table,
        column,
        &format!("SET DEFAULT nextval({})", Postgres.string(&name)),
    );
}
