//! The statements that create a schema's tables.

use super::defaults::default_sql;
use super::{ForeignKey, Script, Step, Table};
use crate::backend::ddl::Setting;
use crate::model::ColumnDef;
use crate::sql::{Dialect, Sql, Writer};
use crate::{Name, Result, bail};

/// Creates the tables, each after those that it refers to. Where they form a cycle, a key is added
/// afterwards.
pub fn creation_steps(tables: &[Table], dialect: Dialect) -> Result<Vec<Step>> {
    let rules = dialect.backend().table_rules();
    let mut tables = tables.to_vec();
    dialect.backend().adapt(&mut tables);

    let mut script = Script::new(&tables, dialect);
    let mut waiting: Vec<&Table> = tables.iter().filter(|table| !table.is_view).collect();
    if !rules.schemas_are_files {
        create_schemas(&mut script, &waiting)?;
    }
    let mut postponed = vec![];
    while !waiting.is_empty() {
        let ready = waiting.iter().position(|table| is_ready(table, &waiting));
        let table = waiting.remove(ready.unwrap_or(0));
        let mut keys = vec![];
        for key in &table.foreign_keys {
            let must_wait = lacks_parent(table, key, &waiting) || needs_own_index(table, key);
            if must_wait && rules.adds_foreign_keys {
                postponed.push((table, key));
            } else {
                keys.push(key);
            }
        }
        create_table(&mut script, table, &keys)?;
    }
    for (table, key) in postponed {
        script.add("ALTER TABLE ", |out| {
            table_name(out, table);
            out.push(" ADD ");
            foreign_key(out, key);
        })?;
    }
    Ok(script.steps)
}

/// Drops a table that may not be there.
fn drop_statement(table: &Table, dialect: Dialect) -> Result<Sql> {
    let mut out = Writer::new(dialect, &[]);
    out.push("DROP TABLE IF EXISTS ");
    table_name(&mut out, table);
    out.finish()
}

fn create_schemas(script: &mut Script, tables: &[&Table]) -> Result<()> {
    let mut namespaces: Vec<&str> = vec![];
    for table in tables {
        namespaces.extend(table.namespace.as_deref());
    }
    namespaces.sort_unstable();
    namespaces.dedup();
    for namespace in namespaces {
        script.add("CREATE SCHEMA IF NOT EXISTS ", |out| out.name(namespace))?;
    }
    Ok(())
}

fn is_ready(table: &Table, waiting: &[&Table]) -> bool {
    let must_wait = |key| lacks_parent(table, key, waiting);
    !table.foreign_keys.iter().any(must_wait)
}

/// Whether the key refers to another table that is yet to be created.
fn lacks_parent(table: &Table, key: &ForeignKey, waiting: &[&Table]) -> bool {
    key.parent != table.id() && waiting.iter().any(|other| other.id() == key.parent)
}

/// Whether the key refers to a unique index of its own table, which PostgreSQL needs first.
fn needs_own_index(table: &Table, key: &ForeignKey) -> bool {
    let is_primary = |(_, far): &(Name, Name)| table.primary_key.contains(far);
    key.parent == table.id() && !key.on.iter().all(is_primary)
}

fn create_table(script: &mut Script, table: &Table, keys: &[&ForeignKey]) -> Result<()> {
    let backend = script.dialect.backend();
    let rules = backend.table_rules();
    let mut columns = vec![];
    for column in &table.columns {
        columns.push(column_definition(script, table, column)?);
    }
    let has_inline_key =
        rules.numbers_the_primary_key && table.columns.iter().any(|column| column.auto_increment);
    let mut unique = vec![];
    for (name, columns) in &table.unique {
        unique.push((script.claim(name), columns));
    }

    script.add("CREATE TABLE ", |out| {
        table_name(out, table);
        out.push(" (\n  ");
        out.push(&columns.join(",\n  "));
        if !table.primary_key.is_empty() && !has_inline_key {
            out.push(",\n  PRIMARY KEY");
            out.names(&table.primary_key);
        }
        if rules.keeps_constraint_names {
            for (name, columns) in &unique {
                out.push(",\n  CONSTRAINT ");
                out.name(name);
                out.push(" UNIQUE");
                out.names(*columns);
            }
        }
        for key in keys {
            out.push(",\n  ");
            foreign_key(out, key);
        }
        out.push("\n)");
        out.push(rules.table_options);
    })?;
    script.undone_by(drop_statement(table, script.dialect)?);
    backend.complete_table(script, table)?;

    if !rules.keeps_constraint_names {
        for (name, columns) in &unique {
            script.add("CREATE UNIQUE INDEX ", |out| {
                index(out, name, table, columns)
            })?;
        }
    }
    if !rules.indexes_foreign_keys {
        index_foreign_keys(script, table)?;
    }
    Ok(())
}

fn index_foreign_keys(script: &mut Script, table: &Table) -> Result<()> {
    let mut indexed = table.clone();
    for key in &table.foreign_keys {
        let columns = key.columns();
        if indexed.is_indexed(&columns) {
            continue;
        }
        let mut parts: Vec<&str> = vec![&table.name];
        parts.extend(columns.iter().map(|column| &**column));
        let name = script.claim(&format!("{}_index", parts.join("_")));
        script.add("CREATE INDEX ", |out| index(out, &name, table, &columns))?;
        indexed.indexes.push(columns);
    }
    Ok(())
}

fn column_definition(script: &mut Script, table: &Table, column: &ColumnDef) -> Result<String> {
    let backend = script.dialect.backend();
    let created_type = backend.create_type(script, table, column)?;
    let name = script.quoted(None, &column.sql_name)?;
    let setting = Setting {
        is_in_key: table.is_in_key(&column.sql_name),
        created_type: &created_type,
    };
    let sql_type = match &column.sql_type {
        Some(declared) => declared.clone(),
        None => backend.sql_type(column, setting)?,
    };
    if column.generated {
        bail!(
            Unsupported,
            "how column {} is computed is not declared; create its table in a migration",
            column.label()
        );
    }
    let numbering = if column.auto_increment {
        backend.numbering(table, column)?
    } else {
        None
    };

    let mut parts = vec![name.clone()];
    if !sql_type.is_empty() {
        parts.push(sql_type);
    }
    if !column.nullable {
        parts.push("NOT NULL".into());
    }
    if let Some(default) = default_sql(column, script.dialect)? {
        parts.push(format!("DEFAULT {default}"));
    }
    if let Some(numbering) = numbering {
        parts.push(numbering.into());
    }
    if let Some(check) = backend.type_check(&name, column) {
        parts.push(check);
    }
    if let Some(comment) = backend.type_comment(column) {
        parts.push(format!("COMMENT '{comment}'"));
    }
    Ok(parts.join(" "))
}

fn table_name(out: &mut Writer<'_>, table: &Table) {
    out.qualified(table.namespace.as_ref(), &table.name);
}

fn index(out: &mut Writer<'_>, name: &Name, table: &Table, columns: &[Name]) {
    if out.dialect.backend().table_rules().schemas_are_files {
        out.qualified(table.namespace.as_ref(), name);
        out.push(" ON ");
        out.name(&table.name);
    } else {
        out.name(name);
        out.push(" ON ");
        table_name(out, table);
    }
    out.names(columns);
}

fn foreign_key(out: &mut Writer<'_>, key: &ForeignKey) {
    let (namespace, parent) = &key.parent;
    out.push("FOREIGN KEY");
    out.names(key.columns());
    out.push(" REFERENCES ");
    if out.dialect.backend().table_rules().schemas_are_files {
        out.name(parent);
    } else {
        out.qualified(namespace.as_ref(), parent);
    }
    out.names(key.parent_columns());
}
