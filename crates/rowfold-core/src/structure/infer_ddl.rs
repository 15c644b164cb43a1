//! Decides what an introspected source says for `deploy` and migrations: all that is not the usual.

use super::{Table, fitted, foreign_key_name, is_same_spelling, usual_type};
use crate::model::{
    ColumnDdl, ColumnDef, ColumnDefault, Coverage, ForeignKey, IndexDef, KeyRules, SourceDef,
    same_set,
};
use crate::sql::Dialect;

/// Call it once the source has its keys.
pub(super) fn describe(def: &mut SourceDef, table: &Table) {
    let Some(dialect) = table.ddl.dialect else {
        return;
    };
    def.ddl = table.ddl.clone();
    def.ddl.coverage = Coverage::Everything;
    let is_said_by_key = |index: &IndexDef| {
        let is_it = |(name, columns): &(_, Vec<_>)| {
            index.name.as_ref() == Some(name) && same_set(columns, &index.columns())
        };
        index.is_plain() && def.unique.iter().any(is_it)
    };
    def.ddl.indexes.retain(|index| !is_said_by_key(index));
    for index in &mut def.ddl.indexes {
        index.is_constraint = false;
    }
    def.ddl
        .primary_key_name
        .take_if(|name| *name == fitted(&format!("{}_pkey", &*table.name)));
    for constraint in &mut def.ddl.constraints {
        constraint.name.take_if(|name| is_numbered(name, table));
    }
    for column in &mut def.columns {
        drop_usual_parts(column, table, dialect);
    }

    let has_sql = |column: &ColumnDef| {
        let ddl = column.ddl();
        let texts = [
            &column.sql_type,
            &ddl.exact_type,
            &ddl.collation,
            &ddl.options,
        ];
        texts.into_iter().any(Option::is_some)
            || ddl.formula.is_some()
            || matches!(column.default, Some(ColumnDefault::Raw(_)))
    };
    let is_portable = !def.columns.iter().any(has_sql)
        && !def.ddl.indexes.iter().any(IndexDef::has_sql)
        && def.ddl.constraints.is_empty()
        && def.ddl.options.is_none()
        && def.ddl.computed.is_none()
        && def.ddl.requires.is_empty()
        && table
            .foreign_keys
            .iter()
            .all(|key| key.rules.deferral == Default::default());
    if is_portable {
        def.ddl.dialect = None;
    }
}

fn drop_usual_parts(column: &mut ColumnDef, table: &Table, dialect: Dialect) {
    if !table.is_ordinary() {
        column.ddl = None;
        return;
    }
    let usual = usual_type(column, table.is_in_key(&column.sql_name), dialect).ok();
    let is_said = |exact: &String| {
        let said = column.sql_type.as_ref().or(usual.as_ref());
        said.is_some_and(|said| is_same_spelling(exact, said, dialect))
    };
    let mut ddl = column.ddl().clone();
    ddl.exact_type.take_if(|exact| is_said(exact));
    ddl.time_precision.take_if(|digits| *digits == 6);
    let usual_enum = format!("{}_{}", &*table.name, &*column.sql_name);
    ddl.enum_name
        .take_if(|(schema, name)| *schema == table.namespace && **name == usual_enum);
    ddl.shown_default = None;
    column.ddl = (ddl != ColumnDdl::default()).then(|| Box::new(ddl));
}

/// Whether MySQL or MariaDB has named a constraint by the order in which it was created.
fn is_numbered(name: &str, table: &Table) -> bool {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let kind = stem.strip_prefix(&*table.name).unwrap_or(stem);
    stem != name && ["", "_ibfk_", "_chk_", "CONSTRAINT_"].contains(&kind)
}

/// What a relationship says of the foreign key that it implies.
pub(super) fn key_rules(table: &Table, key: &ForeignKey) -> KeyRules {
    let mut rules = key.rules.clone();
    rules
        .name
        .take_if(|name| *name == foreign_key_name(&table.name, key) || is_numbered(name, table));
    rules.is_unindexed = !table.is_indexed(&key.columns());
    rules
}
