//! PostgreSQL's tables, from its catalog.

use rowfold_core::structure::{read_default, read_type};

use crate::database::Session;
use crate::storage::catalog::tables::{ColumnTraits, Tables};
use crate::storage::catalog::values::{is_set, text};
use crate::{ColumnDef, ColumnType, Dialect, Result, Sql, Value};

macro_rules! of_tables {
    (SELECT $columns:literal JOIN $joins:literal WHERE $rest:literal) => {
        concat!(
            "SELECT CAST(NULLIF(n.nspname, current_schema()) AS TEXT), CAST(c.relname AS TEXT), ",
            $columns,
            " FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace ",
            $joins,
            " WHERE c.relkind IN ('r', 'p', 'f', 'v', 'm') AND NOT c.relispartition",
            " AND n.nspname <> 'information_schema' AND n.nspname NOT LIKE 'pg\\_%' AND ",
            $rest
        )
    };
}

/// A domain counts as its base type. One over an enum does not, since it lacks the operators of an enum.
const COLUMNS: &str = of_tables!(
    SELECT "c.relkind IN ('v', 'm'), CAST(a.attname AS TEXT), \
        format_type(b.oid, CASE WHEN t.typtype = 'd' THEN t.typtypmod ELSE a.atttypmod END), a.attnotnull, \
        pg_get_expr(d.adbin, d.adrelid), a.attgenerated <> '', a.attidentity <> '', \
        ARRAY(SELECT CAST(enumlabel AS TEXT) FROM pg_enum WHERE enumtypid IN (t.oid, b.typelem) ORDER BY enumsortorder)"
    JOIN "JOIN pg_attribute a ON a.attrelid = c.oid JOIN pg_type t ON t.oid = a.atttypid \
        JOIN pg_type b ON b.oid = CASE WHEN t.typtype = 'd' THEN t.typbasetype ELSE t.oid END \
        LEFT JOIN pg_attrdef d ON d.adrelid = c.oid AND d.adnum = a.attnum"
    WHERE "a.attnum > 0 AND NOT a.attisdropped ORDER BY n.nspname, c.relname, a.attnum"
);

const INDEXES: &str = of_tables!(
    SELECT "CAST(x.relname AS TEXT), CAST(i.indisprimary AS INT) + CAST(i.indisunique AS INT), \
        CAST(a.attname AS TEXT), i.indpred IS NOT NULL"
    JOIN "JOIN pg_index i ON i.indrelid = c.oid JOIN pg_class x ON x.oid = i.indexrelid \
        CROSS JOIN generate_series(0, i.indnkeyatts - 1) k \
        LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = i.indkey[k]"
    WHERE "i.indisvalid ORDER BY n.nspname, c.relname, x.relname, k"
);

/// A join compares by the collation of either side. A key with a PERIOD is no equality, and is left out.
const FOREIGN_KEYS: &str = of_tables!(
    SELECT "CAST(f.conname AS TEXT), CAST(a.attname AS TEXT), CAST(NULLIF(pn.nspname, current_schema()) AS TEXT), \
        CAST(p.relname AS TEXT), CAST(pa.attname AS TEXT), \
        a.attcollation <> pa.attcollation AND NOT po.collisdeterministic, \
        a.attcollation <> pa.attcollation AND NOT o.collisdeterministic"
    JOIN "JOIN pg_constraint f ON f.conrelid = c.oid JOIN pg_class p ON p.oid = f.confrelid \
        JOIN pg_namespace pn ON pn.oid = p.relnamespace CROSS JOIN generate_subscripts(f.conkey, 1) k \
        JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = f.conkey[k] \
        JOIN pg_attribute pa ON pa.attrelid = p.oid AND pa.attnum = f.confkey[k] \
        LEFT JOIN pg_collation o ON o.oid = a.attcollation LEFT JOIN pg_collation po ON po.oid = pa.attcollation"
    WHERE "f.contype = 'f' AND f.conparentid = 0 AND to_jsonb(f) ->> 'conperiod' IS DISTINCT FROM 'true' \
        ORDER BY n.nspname, c.relname, f.conname, k"
);

/// The same columns, for the keys that a partition has and its table lacks.
const PARTITION_KEYS: &str = of_tables!(
    SELECT "CAST(f.oid AS TEXT), CAST(a.attname AS TEXT), CAST(NULLIF(pn.nspname, current_schema()) AS TEXT), \
        CAST(p.relname AS TEXT), CAST(pa.attname AS TEXT), FALSE, FALSE"
    JOIN "JOIN pg_constraint f ON f.conrelid <> c.oid AND pg_partition_root(f.conrelid) = c.oid \
        JOIN pg_class p ON p.oid = f.confrelid JOIN pg_namespace pn ON pn.oid = p.relnamespace \
        CROSS JOIN generate_subscripts(f.conkey, 1) k \
        JOIN pg_attribute a ON a.attrelid = f.conrelid AND a.attnum = f.conkey[k] \
        JOIN pg_attribute pa ON pa.attrelid = p.oid AND pa.attnum = f.confkey[k]"
    WHERE "c.relkind = 'p' AND f.contype = 'f' AND f.conparentid = 0 ORDER BY n.nspname, c.relname, f.oid, k"
);

/// A partitioned table's keys cover its partitions, so it does not count.
const INHERITED: &str = of_tables!(
    SELECT "1" JOIN "" WHERE "c.relkind <> 'p' AND EXISTS (SELECT 1 FROM pg_inherits h WHERE h.inhparent = c.oid)"
);

/// The unique indexes that do not compare as a column does: they set aside a collation that takes different texts for
/// equal, or they use the operators of another type, such as those of text on a citext.
const INEXACT_KEYS: &str = of_tables!(
    SELECT "CASE WHEN i.indisprimary THEN 'primary' ELSE CAST(x.relname AS TEXT) END"
    JOIN "JOIN pg_index i ON i.indrelid = c.oid JOIN pg_class x ON x.oid = i.indexrelid \
        CROSS JOIN generate_series(0, i.indnkeyatts - 1) k \
        JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = i.indkey[k] JOIN pg_type t ON t.oid = a.atttypid \
        JOIN pg_opclass used ON used.oid = i.indclass[k] LEFT JOIN pg_collation o ON o.oid = a.attcollation"
    WHERE "i.indisunique AND ((i.indcollation[k] <> a.attcollation AND NOT o.collisdeterministic) \
        OR EXISTS (SELECT 1 FROM pg_opclass own WHERE own.opcdefault AND own.opcmethod = used.opcmethod \
            AND own.opcintype IN (t.oid, t.typbasetype) AND own.opcintype <> used.opcintype))"
);

pub(in crate::storage) async fn ask(session: &mut Session<'_>) -> Result<Tables> {
    let columns = session.values(&Sql::plain(COLUMNS)).await?;
    let mut tables = Tables::of_columns(&columns, column);
    tables.add_indexes(&session.values(&Sql::plain(INDEXES)).await?);
    tables.add_foreign_keys(&session.values(&Sql::plain(FOREIGN_KEYS)).await?);
    tables.add_partition_keys(&session.values(&Sql::plain(PARTITION_KEYS)).await?);
    for row in session.values(&Sql::plain(INHERITED)).await? {
        if let Some(table) = tables.of_row(&row) {
            table.is_inherited = true;
        }
    }
    for row in session.values(&Sql::plain(INEXACT_KEYS)).await? {
        if let Some(table) = tables.of_row(&row) {
            table.inexact_keys.push(text(&row[2]).into());
        }
    }
    Ok(tables)
}

/// Reads the name, type, NOT NULL, default, whether it is generated or an identity, and the labels of an enum.
fn column(row: &[Value]) -> ColumnDef {
    let spelled = text(&row[1]);
    let (ty, size) = match &row[6] {
        Value::Array(labels) if !labels.is_empty() => (enum_type(spelled, labels), None),
        _ => read_type(spelled, Dialect::Postgres),
    };
    let default = row[3]
        .as_str()
        .and_then(|sql| read_default(sql, &ty, Dialect::Postgres));
    let is_unknown = ty == ColumnType::Other;
    let mut column = ColumnDef::new(text(&row[0]), ty).with_default(default);
    if is_unknown {
        column = column.raw_type(spelled);
    }
    let traits = ColumnTraits {
        size,
        is_nullable: !is_set(&row[2]),
        is_generated: is_set(&row[4]),
        is_numbered: is_set(&row[5]) || text(&row[3]).starts_with("nextval("),
    };
    traits.apply_to(column)
}

/// An enum, or an array of one.
fn enum_type(spelled: &str, labels: &[Value]) -> ColumnType {
    let ty = ColumnType::enumeration(labels.iter().map(text));
    if spelled.ends_with("[]") {
        ColumnType::array(ty)
    } else {
        ty
    }
}
