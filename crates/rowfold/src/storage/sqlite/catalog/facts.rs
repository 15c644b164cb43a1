//! The facts of a table in SQLite, which keeps some of them only in the SQL that created it.

use rowfold_core::model::CheckedSource;
use rowfold_core::write::{ColumnFacts, Feature, Filling, TableFacts, UniqueIndex, quoted_name};
use rowfold_core::{Name, compile};

use crate::database::Session;
use crate::storage::catalog::facts::read_answer;
use crate::storage::catalog::values::text;
use crate::{Dialect, Result, Value};

/// A name without a schema means a temporary table first.
const PLACE: &str = "\
SELECT schema, type, wr FROM pragma_table_list(?) WHERE schema = ifnull(?, schema) COLLATE NOCASE
ORDER BY schema <> 'temp', schema <> 'main' LIMIT 1";

/// `{schema}` stands for the quoted schema. A trigger costs little here, so each counts for all kinds of write.
const QUESTION: &str = "\
WITH own (name, schema) AS (SELECT ?, ?),
objects AS (SELECT type, name, tbl_name, sql FROM {schema}.sqlite_schema
  UNION ALL SELECT type, name, tbl_name, sql FROM sqlite_temp_schema)
SELECT 'table', NULL, NULL, NULL,
  iif(o.tbl_name <> own.name COLLATE NOCASE, '', CASE
    WHEN o.type = 'trigger' THEN 'insert_trigger update_trigger delete_trigger'
    WHEN o.type = 'table' AND upper(o.sql) GLOB '*ON[^A-Z_]*CONFLICT[^A-Z_]*' THEN 'conflict_clause'
    ELSE '' END) || iif(upper(o.sql) GLOB '*[^A-Z_]FAIL[^A-Z_]*', ' stops_halfway', '')
FROM own JOIN objects o WHERE o.tbl_name = own.name COLLATE NOCASE OR o.type = 'trigger'
UNION ALL
SELECT 'column', c.name, c.type, c.dflt_value, CASE
  WHEN c.pk = 1 AND upper(c.type) = 'INTEGER'
    AND NOT EXISTS (SELECT 1 FROM pragma_index_list(own.name, own.schema) WHERE origin = 'pk') THEN 'numbered'
  ELSE iif(c.\"notnull\", '', 'nullable ') || iif(c.hidden IN (2, 3), 'generated', '') END
FROM own JOIN pragma_table_xinfo(own.name, own.schema) c
UNION ALL
SELECT 'index', i.name, c.name, iif(i.origin = 'c' AND o.sql LIKE '%COLLATE%', c.coll, NULL), iif(i.partial, o.sql, NULL)
FROM own JOIN pragma_index_list(own.name, own.schema) i JOIN pragma_index_xinfo(i.name, own.schema) c
  LEFT JOIN objects o ON o.type = 'index' AND o.name = i.name
WHERE i.\"unique\" AND c.key";

pub(in crate::storage) async fn ask(
    session: &mut Session<'_>,
    source: &CheckedSource,
) -> Result<TableFacts> {
    let (namespace, table) = source.qualified_table();
    let question = compile::raw(PLACE, &[table.into(), namespace.into()], Dialect::Sqlite)?;
    let places = session.ask_catalog(&question).await?;
    let Some([schema, kind, is_without_rowid]) = places.first().map(Vec::as_slice) else {
        return Ok(TableFacts::default());
    };
    let sql = QUESTION.replace("{schema}", &quoted_name(text(schema), Dialect::Sqlite)?);
    let question = compile::raw(&sql, &[table.into(), schema.clone()], Dialect::Sqlite)?;
    let rows = session.ask_catalog(&question).await?;
    let mut facts = read_answer(&rows, Dialect::Sqlite);

    match text(kind) {
        "view" => facts.features.push(Feature::View),
        "virtual" => facts.features.push(Feature::Virtual),
        _ => {}
    }
    if !facts.has(Feature::View) && *is_without_rowid == Value::Int(0) {
        facts.row_id.extend(free_row_id(&facts));
    }
    complete_indexes(&mut facts)?;
    Ok(facts)
}

/// A name of the row id that no column has taken.
fn free_row_id(facts: &TableFacts) -> Option<Name> {
    for name in ["rowid", "_rowid_", "oid"] {
        let takes_it = |column: &ColumnFacts| column.name.eq_ignore_ascii_case(name);
        if !facts.columns.iter().any(takes_it) {
            return Some(Name::Static(name));
        }
    }
    None
}

fn complete_indexes(facts: &mut TableFacts) -> Result<()> {
    for index in &mut facts.indexes {
        index.condition = index.condition.as_deref().map(condition_of_index);
        for (_, collation) in &mut index.columns {
            if let Some(name) = collation {
                *name = quoted_name(name, Dialect::Sqlite)?;
            }
        }
    }
    // A numbered column is the row id, and has no index of its own.
    let is_numbered = |column: &&ColumnFacts| column.filling == Some(Filling::Numbered);
    if let Some(column) = facts.columns.iter().find(is_numbered) {
        facts.indexes.push(UniqueIndex {
            name: "primary".into(),
            columns: vec![(column.name.clone(), None)],
            condition: None,
            is_deferrable: false,
            has_equal_nulls: false,
        });
    }
    Ok(())
}

/// What follows the `WHERE` of `CREATE UNIQUE INDEX … (…) WHERE …`.
fn condition_of_index(sql: &str) -> String {
    let mut closing_quote = None;
    let mut depth = 0;
    for (position, c) in sql.char_indices() {
        match (closing_quote, c) {
            (Some(quote), _) if c == quote => closing_quote = None,
            (Some(_), _) => {}
            (None, '\'' | '"' | '`') => closing_quote = Some(c),
            (None, '[') => closing_quote = Some(']'),
            (None, '(') => depth += 1,
            (None, ')') if depth > 1 => depth -= 1,
            (None, ')') => {
                let rest = &sql[position..];
                let keyword = rest.to_ascii_uppercase().find("WHERE").unwrap_or_default();
                let condition = rest.get(keyword + "WHERE".len()..).unwrap_or_default();
                return condition.trim().into();
            }
            (None, _) => {}
        }
    }
    String::new()
}

#[cfg(test)]
mod tests {
    use super::condition_of_index;

    #[test]
    fn the_condition_of_an_index_follows_its_columns() {
        let sql = "CREATE UNIQUE INDEX \"a)where\" ON [t(] (code COLLATE NOCASE)\n where state IN ('a', ')')";
        assert_eq!(condition_of_index(sql), "state IN ('a', ')')");
    }
}
