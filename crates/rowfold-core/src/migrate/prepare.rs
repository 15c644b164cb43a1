//! Makes a declared table ready for one backend, before it is compared with the database's.

use crate::model::{ColumnDdl, ColumnDefault, ComputedTable, Deferral, IndexDef};
use crate::sql::Dialect;
use crate::sql_text::bare;
use crate::structure::{Table, agrees_with_exact_type, constraint_name, index_name};

pub(super) fn prepare(table: &mut Table, dialect: Dialect, warnings: &mut Vec<String>) {
    if let Some(other) = table.ddl.dialect.filter(|other| !other.is_like(dialect)) {
        for what in take_foreign_sql(table, dialect) {
            warnings.push(format!(
                "table {}: {what} is written for {other}, and is left out",
                table.label()
            ));
        }
    }
    trim_sql(table, dialect);
    if !table.is_ordinary() {
        drop_assumed_keys(table);
    }

    let backend = dialect.backend();
    for column in &mut table.columns {
        if column
            .ddl()
            .exact_type
            .as_ref()
            .is_some_and(|exact| !agrees_with_exact_type(column, exact, dialect))
        {
            column.ddl_mut().exact_type = None;
        }
        column.nullable |= column.generated && !backend.constrains_generated_columns();
        column
            .default
            .take_if(|default| matches!(default, ColumnDefault::Value(value) if value.is_null()));
    }
}

/// A source may declare keys on a view for the sake of its queries. Only a materialized one can enforce any.
fn drop_assumed_keys(table: &mut Table) {
    table.primary_key.clear();
    table.foreign_keys.clear();
    if !matches!(table.ddl.computed, Some(ComputedTable::Materialized(_))) {
        table.unique.clear();
    }
}

/// Takes out what only another backend understands, and names what the table does less without it.
fn take_foreign_sql(table: &mut Table, dialect: Dialect) -> Vec<String> {
    let mut lost = vec![];
    let ddl = &mut table.ddl;
    for index in ddl.indexes.extract_if(.., |index| index.has_sql()) {
        lost.push(format!("index {}", index_name(&table.name, &index)));
    }
    for constraint in ddl.constraints.drain(..) {
        lost.push(format!(
            "check {}",
            constraint_name(&table.name, &constraint)
        ));
    }
    if ddl.computed.take().is_some() {
        lost.push("its definition".into());
    }
    ddl.options = None;
    ddl.requires.clear();
    ddl.partitions.clear();

    for column in &mut table.columns {
        if column.ddl().collation.is_some() {
            lost.push(format!("the collation of {}", column.sql_name));
        }
        if let Some(ColumnDefault::Raw(_)) = column.default {
            column.default = Some(ColumnDefault::Database);
        }
        column.sql_type = None;
        let ddl = column.ddl_mut();
        *ddl = ColumnDdl {
            time_precision: ddl.time_precision,
            renamed_from: ddl.renamed_from.take(),
            ..ColumnDdl::default()
        };
    }
    for key in table
        .foreign_keys
        .iter_mut()
        .filter(|_| !dialect.backend().defers_keys())
    {
        if std::mem::take(&mut key.rules.deferral) != Deferral::Never {
            lost.push("the deferral of a foreign key".into());
        }
    }
    lost
}

/// A comment or a semicolon at the end would swallow what follows.
fn trim_sql(table: &mut Table, dialect: Dialect) {
    let trimmed = |sql: &str| bare(sql, dialect).to_string();
    for index in &mut table.ddl.indexes {
        index.change_expressions(trimmed);
    }
    let mut texts: Vec<&mut String> = table
        .ddl
        .constraints
        .iter_mut()
        .map(|constraint| &mut constraint.sql)
        .collect();
    texts.extend(
        table
            .ddl
            .computed
            .as_mut()
            .map(|computed| computed.sql_mut()),
    );
    for column in &mut table.columns {
        if let Some(ColumnDefault::Raw(sql)) = &mut column.default {
            texts.push(sql);
        }
        texts.extend(
            column
                .ddl
                .as_mut()
                .and_then(|ddl| ddl.formula.as_mut())
                .map(|formula| &mut formula.sql),
        );
    }
    for sql in texts {
        *sql = trimmed(sql);
    }
}

/// From here on, a column whose type is spelled out has that in one place.
pub(super) fn settle_types(table: &mut Table) {
    for column in &mut table.columns {
        if let Some(raw) = column.sql_type.clone() {
            column.ddl_mut().exact_type.get_or_insert(raw);
        }
    }
}

/// The index of each unique key for which nothing else stands.
pub(super) fn key_indexes(table: &Table, dialect: Dialect) -> Vec<IndexDef> {
    let mut indexes = vec![];
    for (name, columns) in &table.unique {
        let mut names = table.ddl.indexes.iter().map(|index| &index.name).chain(
            table
                .ddl
                .constraints
                .iter()
                .map(|constraint| &constraint.name),
        );
        if !names.any(|other| other.as_ref() == Some(name)) {
            let mut index = IndexDef::on_columns(columns).name(name).unique();
            index.is_constraint =
                !table.is_view && dialect.backend().table_rules().keeps_constraint_names;
            indexes.push(index);
        }
    }
    indexes
}

/// Gives an index to each foreign key that has none, and is meant to.
pub(super) fn index_foreign_keys(table: &mut Table, dialect: Dialect) {
    let always = dialect.backend().table_rules().indexes_foreign_keys;
    let mut keys: Vec<_> = table
        .foreign_keys
        .iter()
        .filter(|key| always || !key.rules.is_unindexed)
        .map(|key| key.columns())
        .collect();
    // The index of a longer key may serve a shorter one.
    keys.sort_by_key(|columns| std::cmp::Reverse(columns.len()));
    let mut usable = table.clone();
    usable
        .ddl
        .indexes
        .retain(|index| dialect.backend().serves_foreign_keys(index));
    for columns in keys {
        if !usable.is_indexed(&columns) {
            table.ddl.indexes.push(IndexDef::on_columns(&columns));
            usable.indexes.push(columns);
        }
    }
}
