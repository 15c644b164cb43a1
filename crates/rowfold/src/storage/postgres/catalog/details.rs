//! The rest of PostgreSQL's tables, from its catalog.

use rowfold_core::model::{ComputedTable, Constraint, Deferral, Formula, KeyAction, SqlObject};
use rowfold_core::quoted;
use rowfold_core::structure::{EnumType, Structure, Table, note_spelled_type, read_index};

use super::requirements;
use crate::database::Session;
use crate::storage::catalog::Bookkeeping;
use crate::storage::catalog::tables::{Tables, not_carried};
use crate::storage::catalog::values::{is_set, name, optional_text, text, texts};
use crate::{ColumnDef, ColumnDefault, Dialect, Result, Sql, Value};

/// The lock's number spells "rowfold".
pub(in crate::storage) const BOOKKEEPING: Bookkeeping = Bookkeeping {
    has_table: "SELECT 1 WHERE to_regclass('__diesel_schema_migrations') IS NOT NULL",
    lock: Some((
        "SELECT 1 WHERE pg_try_advisory_lock(32210705904135268)",
        "SELECT pg_advisory_unlock(32210705904135268)",
    )),
    begin: "BEGIN",
    setting: Some((
        "SELECT current_setting('search_path')",
        "SELECT set_config('search_path', ?, false)",
    )),
};

/// A question about each table `c`. PostgreSQL's own objects have numbers below 16384.
pub(super) fn of_tables(columns: &str, rest: &str) -> Sql {
    Sql::plain(format!(
        "SELECT CAST(NULLIF(n.nspname, current_schema()) AS TEXT), CAST(c.relname AS TEXT), {columns} \
        FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace AND c.oid >= 16384 \
        AND c.relkind IN ('r', 'p', 'f', 'v', 'm') AND NOT c.relispartition {rest}"
    ))
}

pub(in crate::storage) async fn ask(
    session: &mut Session<'_>,
    tables: &mut Tables,
) -> Result<Structure> {
    let mut structure = Structure::default();
    let schema = session
        .values(&Sql::plain("SELECT CAST(current_schema() AS TEXT)"))
        .await?;
    structure.default_schema = schema.first().and_then(|row| name(&row[0]));
    structure.enums = enums(session).await?;
    add_bodies(session, tables, &mut structure.warnings).await?;
    add_columns(session, tables).await?;
    add_indexes(session, tables).await?;
    add_constraints(session, tables, &mut structure.warnings).await?;
    add_partitions(session, tables).await?;
    name_the_rest(session, tables, &mut structure.warnings).await?;
    requirements::add(session, tables, &mut structure).await?;
    Ok(structure)
}

async fn enums(session: &mut Session<'_>) -> Result<Vec<EnumType>> {
    const ENUMS: &str = "SELECT CAST(NULLIF(n.nspname, current_schema()) AS TEXT), CAST(t.typname AS TEXT), \
        ARRAY(SELECT CAST(enumlabel AS TEXT) FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) \
        FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace WHERE t.typtype = 'e' ORDER BY 1, 2";
    let read = |row: &Vec<Value>| EnumType {
        id: (name(&row[0]), text(&row[1]).into()),
        labels: texts(&row[2]),
    };
    Ok(session
        .values(&Sql::plain(ENUMS))
        .await?
        .iter()
        .map(read)
        .collect())
}

async fn add_bodies(
    session: &mut Session<'_>,
    tables: &mut Tables,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let question = of_tables(
        "CAST(c.relkind AS TEXT), pg_get_viewdef(c.oid), 'PARTITION BY ' || pg_get_partkeydef(c.oid), \
        'WITH (' || array_to_string(c.reloptions, ', ') || ')', \
        EXISTS (SELECT 1 FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'e'), \
        EXISTS (SELECT 1 FROM pg_inherits WHERE inhrelid = c.oid), c.relpersistence = 'u'",
        "ORDER BY 1, 2",
    );
    for row in session.values(&question).await? {
        let Some(table) = tables.of_row(&row) else {
            continue;
        };
        let kind = text(&row[2]);
        let select = text(&row[3]).trim().trim_end_matches(';').to_string();
        table.ddl.computed = match kind {
            "v" => Some(ComputedTable::View(select)),
            "m" => Some(ComputedTable::Materialized(select)),
            _ => None,
        };
        table.ddl.options = optional_text(&row[4]).or_else(|| optional_text(&row[5]));
        table.ddl.is_unmanaged = is_set(&row[6]) || kind == "f";
        table.surroundings.default_collation = Some("default".into());
        for (has_it, what) in [
            (kind == "f", "a foreign server"),
            (is_set(&row[7]), "a table that it inherits from"),
            (is_set(&row[8]), "the setting UNLOGGED"),
        ] {
            warnings.extend(has_it.then(|| not_carried(table, what)));
        }
    }
    Ok(())
}

async fn add_columns(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    // A domain stands in quotes, so that one named `year` is not taken for another backend's type.
    let question = of_tables(
        "CAST(a.attname AS TEXT), CASE WHEN t.typtype = 'd' AND pg_type_is_visible(t.oid) \
            THEN '\"' || replace(t.typname, '\"', '\"\"') || '\"' ELSE format_type(a.atttypid, a.atttypmod) END, \
        CASE WHEN pg_collation_is_visible(o.oid) THEN CAST(o.collname AS TEXT) ELSE (SELECT '\"' || replace(nspname, '\"', '\"\"') \
            || '\".' || quote_ident(o.collname) FROM pg_namespace WHERE oid = o.collnamespace) END, \
        CAST(a.attgenerated AS TEXT), pg_get_expr(d.adbin, d.adrelid), a.attidentity = 'a', \
        CAST(NULLIF(en.nspname, current_schema()) AS TEXT), CAST(e.typname AS TEXT)",
        "JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped \
        JOIN pg_type t ON t.oid = a.atttypid LEFT JOIN pg_attrdef d ON d.adrelid = c.oid AND d.adnum = a.attnum \
        LEFT JOIN pg_collation o ON o.oid = a.attcollation AND a.attcollation <> t.typcollation \
        LEFT JOIN pg_type e ON e.oid IN (t.oid, t.typelem) AND e.typtype = 'e' AND t.typtype <> 'd' \
        LEFT JOIN pg_namespace en ON en.oid = e.typnamespace",
    );
    for row in session.values(&question).await? {
        if let Some(column) = tables
            .of_row(&row)
            .and_then(|table| table.column_mut(text(&row[2])))
        {
            complete_column(column, &row[3..]);
        }
    }
    Ok(())
}

fn complete_column(column: &mut ColumnDef, row: &[Value]) {
    let [
        spelled,
        collation,
        generation,
        expression,
        is_always_numbered,
        enum_schema,
        enum_name,
    ] = row
    else {
        return;
    };
    note_spelled_type(column, text(spelled), Dialect::Postgres);
    if column.default_value() == Some(&ColumnDefault::Database) {
        *column = column.clone().raw_default(text(expression));
    }
    let ddl = column.ddl_mut();
    ddl.collation = optional_text(collation);
    ddl.enum_name = name(enum_name).map(|own| (name(enum_schema), own));
    match text(generation) {
        "" => ddl.shown_default = optional_text(expression),
        kind => {
            ddl.formula = Some(Formula {
                sql: text(expression).into(),
                is_stored: kind == "s",
            })
        }
    }
    if is_set(is_always_numbered) {
        ddl.options = Some("GENERATED ALWAYS AS IDENTITY".into());
    }
}

async fn add_indexes(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    let question = of_tables(
        "CAST(x.relname AS TEXT), pg_get_indexdef(x.oid), k.oid IS NOT NULL",
        "JOIN pg_index i ON i.indrelid = c.oid JOIN pg_class x ON x.oid = i.indexrelid \
        LEFT JOIN pg_constraint k ON k.conindid = x.oid AND k.contype = 'u' \
        WHERE i.indisvalid AND i.indimmediate AND NOT i.indisprimary AND NOT i.indisexclusion ORDER BY x.relname",
    );
    for row in session.values(&question).await? {
        if let Some(table) = tables.of_row(&row)
            && let Some(index) = read_index(text(&row[2]), text(&row[3]), table, Dialect::Postgres)
        {
            table.ddl.indexes.push(if is_set(&row[4]) {
                index.of_constraint()
            } else {
                index
            });
        }
    }
    Ok(())
}

async fn add_constraints(
    session: &mut Session<'_>,
    tables: &mut Tables,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let question = of_tables(
        "CAST(k.conname AS TEXT), CAST(k.contype AS TEXT), pg_get_constraintdef(k.oid), pg_get_expr(k.conbin, k.conrelid), \
        CAST(k.confdeltype AS TEXT), CAST(k.confupdtype AS TEXT), k.condeferrable, k.condeferred",
        "JOIN pg_constraint k ON k.conrelid = c.oid AND k.conparentid = 0 ORDER BY k.conname",
    );
    for row in session.values(&question).await? {
        if let Some(table) = tables.of_row(&row) {
            warnings.extend(add_constraint(table, &row[2..]));
        }
    }
    Ok(())
}

/// Returns a warning if a part of it is lost.
fn add_constraint(table: &mut Table, row: &[Value]) -> Option<String> {
    let [
        own_name,
        kind,
        definition,
        condition,
        on_delete,
        on_update,
        is_deferrable,
        is_deferred,
    ] = row
    else {
        return None;
    };
    let constraint = name(own_name);
    let definition = text(definition);
    let key = table
        .foreign_keys
        .iter_mut()
        .find(|key| key.rules.name == constraint);
    match (text(kind), key) {
        ("p", _) => table.ddl.primary_key_name = constraint,
        ("c", _) => table
            .ddl
            .constraints
            .push(Constraint::check(constraint, text(condition))),
        ("f", Some(key)) => {
            key.rules.on_delete = key_action(on_delete);
            key.rules.on_update = key_action(on_update);
            if is_set(is_deferrable) {
                key.rules.deferral = if is_set(is_deferred) {
                    Deferral::Deferred
                } else {
                    Deferral::Allowed
                };
            }
        }
        ("u", _) if !is_set(is_deferrable) => return None,
        ("u" | "x" | "f", _) => {
            table.ddl.constraints.push(Constraint {
                name: constraint,
                sql: definition.into(),
                is_check: false,
            });
            return None;
        }
        _ => return None,
    }

    let mut rare = vec![
        " NOT VALID",
        " NO INHERIT",
        " NOT ENFORCED",
        " MATCH FULL",
        " SET NULL (",
        " WITHOUT OVERLAPS",
        " INCLUDE (",
    ];
    if text(kind) == "p" {
        rare.push(" DEFERRABLE");
    }
    let clause = rare
        .into_iter()
        .find(|clause| definition.contains(clause))?;
    Some(not_carried(
        table,
        &format!(
            "{} in the constraint {}",
            clause.trim_matches([' ', '(']),
            quoted(text(own_name))
        ),
    ))
}

fn key_action(letter: &Value) -> Option<KeyAction> {
    match text(letter) {
        "r" => Some(KeyAction::Restrict),
        "c" => Some(KeyAction::Cascade),
        "n" => Some(KeyAction::SetNull),
        "d" => Some(KeyAction::SetDefault),
        _ => None,
    }
}

/// Each partition, with the constraints and indexes that it does not get from its table.
async fn add_partitions(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    let question = of_tables(
        "CAST(t.relid AS TEXT), \
        ARRAY['CREATE TABLE ' || t.relid || ' PARTITION OF ' || t.parentrelid || ' ' || pg_get_expr(p.relpartbound, p.oid) \
            || COALESCE(' PARTITION BY ' || pg_get_partkeydef(p.oid), '')] \
        || ARRAY(SELECT 'ALTER TABLE ' || t.relid || ' ADD CONSTRAINT ' || quote_ident(k.conname) || ' ' || pg_get_constraintdef(k.oid) \
            FROM pg_constraint k WHERE k.conrelid = p.oid AND k.conparentid = 0 AND k.coninhcount = 0 \
            AND k.contype IN ('c', 'f', 'p', 'u', 'x') ORDER BY k.conname) \
        || ARRAY(SELECT pg_get_indexdef(x.oid) FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid \
            WHERE i.indrelid = p.oid AND NOT x.relispartition \
            AND NOT EXISTS (SELECT 1 FROM pg_constraint k WHERE k.conindid = x.oid AND k.contype <> 'f') ORDER BY x.relname)",
        "AND c.relkind = 'p' CROSS JOIN pg_partition_tree(c.oid) t JOIN pg_class p ON p.oid = t.relid \
        WHERE t.level > 0 ORDER BY t.level, p.relname",
    );
    for row in session.values(&question).await? {
        if let Some(table) = tables.of_row(&row) {
            table.ddl.partitions.push(SqlObject {
                name: text(&row[2]).into(),
                statements: texts(&row[3]),
            });
        }
    }
    Ok(())
}

async fn name_the_rest(
    session: &mut Session<'_>,
    tables: &mut Tables,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let question = of_tables(
        "o.kind, CAST(o.name AS TEXT)",
        "JOIN (SELECT tgrelid, 'trigger', tgname FROM pg_trigger WHERE NOT tgisinternal \
            UNION ALL SELECT ev_class, 'rule', rulename FROM pg_rewrite WHERE rulename <> '_RETURN' \
            UNION ALL SELECT polrelid, 'row security policy', polname FROM pg_policy) o (owner, kind, name) \
        ON o.owner = c.oid ORDER BY 1, 2, 3, 4",
    );
    for row in session.values(&question).await? {
        if let Some(table) = tables.of_row(&row).filter(|table| !table.ddl.is_unmanaged) {
            warnings.push(not_carried(
                table,
                &format!("the {} {}", text(&row[2]), quoted(text(&row[3]))),
            ));
        }
    }
    Ok(())
}

/// The plan shows each expression in the server's own words.
pub(in crate::storage) async fn reading(
    session: &mut Session<'_>,
    select: &str,
) -> Result<Option<String>> {
    let needs_savepoint = session.is_in_transaction();
    if needs_savepoint {
        session
            .script(&Sql::plain("SAVEPOINT rowfold_reading"))
            .await?;
    }
    let plan = session
        .values(&Sql::plain(select).after("EXPLAIN (VERBOSE, COSTS OFF) "))
        .await;
    if needs_savepoint {
        session
            .script(&Sql::plain(
                "ROLLBACK TO rowfold_reading; RELEASE rowfold_reading",
            ))
            .await?;
    }
    let lines: Vec<String> = plan?
        .iter()
        .filter_map(|row| optional_text(&row[0]))
        .filter(|line| !line.starts_with("Query Identifier"))
        .collect();
    Ok(Some(lines.join("\n")))
}
