//! The SQL that defines a table and each of its parts.

use crate::model::{
    ColumnDef, Constraint, Deferral, ForeignKey, IndexDef, IndexKey, IndexPart, TableId,
};
use crate::sql::Dialect;
use crate::sql_text::{Kind, tokens};
use crate::structure::{Table, default_sql, spelled_type};
use crate::{Name, Result, bail};

/// `(a, b)`
pub(crate) fn name_list(names: &[Name], dialect: Dialect) -> String {
    let quoted: Vec<String> = names.iter().map(|name| dialect.quoted_name(name)).collect();
    format!("({})", quoted.join(", "))
}

/// `CONSTRAINT name ` before a definition, if it has a name.
fn named(name: Option<&Name>, definition: &str, dialect: Dialect) -> String {
    match name {
        Some(name) => format!("CONSTRAINT {} {definition}", dialect.quoted_name(name)),
        None => definition.into(),
    }
}

/// Creates `table` under the name `id`, with some of its foreign keys.
pub(crate) fn create_table(
    id: &TableId,
    table: &Table,
    keys: &[&ForeignKey],
    dialect: Dialect,
) -> Result<String> {
    let backend = dialect.backend();
    let rules = backend.table_rules();
    let mut lines = vec![];
    for def in &table.columns {
        lines.push(column(table, def, dialect)?);
    }
    let has_inline_key =
        rules.numbers_the_primary_key && table.columns.iter().any(|column| column.auto_increment);
    if !table.primary_key.is_empty() && !has_inline_key {
        lines.push(primary_key(table, dialect));
    }
    lines.extend(
        table
            .ddl
            .indexes
            .iter()
            .filter_map(|index| backend.index_in_table(index)),
    );
    lines.extend(
        table
            .ddl
            .constraints
            .iter()
            .map(|def| constraint(def, dialect)),
    );
    lines.extend(keys.iter().map(|key| foreign_key(key, dialect)));

    let options = table.ddl.options.as_deref().unwrap_or(rules.table_options);
    let sql = format!(
        "CREATE TABLE {} (\n  {}\n) {options}",
        dialect.quoted_table(id),
        lines.join(",\n  ")
    );
    Ok(sql.trim_end().into())
}

pub(crate) fn column(table: &Table, column: &ColumnDef, dialect: Dialect) -> Result<String> {
    let backend = dialect.backend();
    let name = dialect.quoted_name(&column.sql_name);
    let mut parts = vec![name.clone(), collated_type(column, dialect)?];
    match &column.ddl().formula {
        Some(formula) => {
            let storage = if formula.is_stored {
                "STORED"
            } else {
                "VIRTUAL"
            };
            parts.push(format!("GENERATED ALWAYS AS ({}) {storage}", formula.sql));
        }
        None if column.generated => bail!(
            Unsupported,
            "how column {} is computed is not declared\nhelp: give its SQL with `raw_generated`",
            column.label()
        ),
        None => {}
    }
    parts.push(backend.nullability(column).into());
    if let Some(default) = default_sql(column, dialect)? {
        parts.push(format!("DEFAULT {default}"));
    }
    if column.auto_increment {
        parts.extend(backend.numbering(table, column)?.map(Into::into));
    }
    parts.extend(backend.type_check(&name, column));
    parts.extend(
        backend
            .type_comment(column)
            .map(|comment| format!("COMMENT '{comment}'")),
    );
    parts.extend(backend.column_options(column));
    parts.retain(|part| !part.is_empty());
    Ok(parts.join(" "))
}

pub(crate) fn collated_type(column: &ColumnDef, dialect: Dialect) -> Result<String> {
    let ty = spelled_type(column, dialect)?;
    Ok(match &column.ddl().collation {
        Some(collation) => format!("{ty} COLLATE {}", quoted_collation(collation, dialect)),
        None => ty,
    })
}

/// A collation's own name may hold a dot, so one in another schema is given as `"schema"."name"`.
fn quoted_collation(collation: &str, dialect: Dialect) -> String {
    match &tokens(collation, dialect)[..] {
        [schema, dot, name] if schema.kind == Kind::QuotedName && dot.is(".") => {
            dialect.quoted_table(&(Some(schema.unquoted().into()), name.unquoted().into()))
        }
        _ => dialect.quoted_name(collation),
    }
}

pub(crate) fn primary_key(table: &Table, dialect: Dialect) -> String {
    let key = format!("PRIMARY KEY {}", name_list(&table.primary_key, dialect));
    named(table.ddl.primary_key_name.as_ref(), &key, dialect)
}

pub(crate) fn constraint(constraint: &Constraint, dialect: Dialect) -> String {
    let definition = if constraint.is_check {
        format!("CHECK ({})", constraint.sql)
    } else {
        constraint.sql.clone()
    };
    named(constraint.name.as_ref(), &definition, dialect)
}

pub(crate) fn unique_constraint(index: &IndexDef, dialect: Dialect) -> String {
    let has_name = dialect.backend().table_rules().keeps_constraint_names;
    let definition = format!("UNIQUE {}", index_parts(index, dialect));
    named(
        index.name.as_ref().filter(|_| has_name),
        &definition,
        dialect,
    )
}

pub(crate) fn foreign_key(key: &ForeignKey, dialect: Dialect) -> String {
    let mut parent = key.parent.clone();
    if dialect.backend().table_rules().schemas_are_files {
        parent.0 = None;
    }
    let mut sql = format!(
        "FOREIGN KEY {} REFERENCES {} {}",
        name_list(&key.columns(), dialect),
        dialect.quoted_table(&parent),
        name_list(&key.parent_columns(), dialect)
    );
    for (event, action) in [
        ("DELETE", key.rules.on_delete),
        ("UPDATE", key.rules.on_update),
    ] {
        if let Some(action) = action {
            sql.push_str(&format!(" ON {event} {}", action.sql()));
        }
    }
    sql.push_str(match key.rules.deferral {
        Deferral::Never => "",
        Deferral::Allowed => " DEFERRABLE",
        Deferral::Deferred => " DEFERRABLE INITIALLY DEFERRED",
    });
    named(key.rules.name.as_ref(), &sql, dialect)
}

/// `(a, b DESC)`
pub(crate) fn index_parts(index: &IndexDef, dialect: Dialect) -> String {
    let parts: Vec<String> = index
        .parts
        .iter()
        .map(|part| index_part(part, dialect))
        .collect();
    format!("({})", parts.join(", "))
}

fn index_part(part: &IndexPart, dialect: Dialect) -> String {
    let mut words = vec![match &part.key {
        IndexKey::Column(name) => dialect.quoted_name(name),
        IndexKey::Raw(sql) => format!("({sql})"),
    }];
    words.extend(part.options.clone());
    if part.is_descending {
        words.push("DESC".into());
    }
    words.join(" ")
}

pub(crate) fn create_index(table: &Table, index: &IndexDef, dialect: Dialect) -> String {
    let name = index.name.clone().unwrap_or(Name::Static(""));
    // An attached file is named before the index, and a schema before the table.
    let (name, on) = if dialect.backend().table_rules().schemas_are_files {
        ((table.namespace.clone(), name), (None, table.name.clone()))
    } else {
        ((None, name), table.id())
    };
    let kind = if index.is_unique {
        "UNIQUE INDEX"
    } else {
        "INDEX"
    };
    let mut words = vec![format!(
        "CREATE {kind} {} ON {}",
        dialect.quoted_table(&name),
        dialect.quoted_table(&on)
    )];
    words.extend(index.method.iter().map(|method| format!("USING {method}")));
    words.push(index_parts(index, dialect));
    words.extend(index.options.clone());
    words.extend(
        index
            .condition
            .iter()
            .map(|condition| format!("WHERE {condition}")),
    );
    words.join(" ")
}
