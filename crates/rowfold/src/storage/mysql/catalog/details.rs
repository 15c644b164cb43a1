//! The rest of the tables of MySQL and MariaDB, from `information_schema`.

use rowfold_core::model::{
    ComputedTable, Constraint, Formula, IndexDef, IndexKey, IndexPart, KeyAction,
};
use rowfold_core::quoted;
use rowfold_core::structure::{Structure, note_spelled_type};

use super::tables::{quoted as in_backticks, unescaped};
use crate::database::Session;
use crate::storage::catalog::Bookkeeping;
use crate::storage::catalog::tables::{Tables, not_carried};
use crate::storage::catalog::values::{is_set, name, optional_text, text};
use crate::{ColumnDef, ColumnType, Dialect, Result, Sql, Value};

/// A lock's name holds for the whole server, and has at most 64 characters.
pub(in crate::storage) const BOOKKEEPING: Bookkeeping = Bookkeeping {
    has_table: "SELECT 1 FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = '__diesel_schema_migrations'",
    lock: Some((
        "SELECT 1 FROM DUAL WHERE GET_LOCK(CONCAT('rowfold ', SHA2(DATABASE(), 224)), 0) = 1",
        "DO RELEASE_LOCK(CONCAT('rowfold ', SHA2(DATABASE(), 224)))",
    )),
    begin: "BEGIN",
    setting: None,
};

pub(in crate::storage) async fn ask(
    session: &mut Session<'_>,
    tables: &mut Tables,
) -> Result<Structure> {
    let mut structure = Structure::default();
    let database = session.values(&Sql::plain("SELECT DATABASE()")).await?;
    structure.default_schema = database.first().and_then(|row| name(&row[0]));
    add_options(session, tables, &mut structure.warnings).await?;
    add_columns(session, tables).await?;
    add_indexes(session, tables).await?;
    add_checks(session, tables).await?;
    add_actions(session, tables).await?;
    add_views(session, tables, &mut structure).await?;

    const TRIGGERS: &str = "SELECT NULL, EVENT_OBJECT_TABLE, TRIGGER_NAME FROM information_schema.TRIGGERS \
        WHERE TRIGGER_SCHEMA = DATABASE() ORDER BY 2, 3";
    for row in session.values(&Sql::plain(TRIGGERS)).await? {
        let what = format!("the trigger {}", quoted(text(&row[2])));
        structure
            .warnings
            .extend(tables.of_row(&row).map(|table| not_carried(table, &what)));
    }
    Ok(structure)
}

/// An expression as the catalog shows it.
fn expression(shown: &Value, dialect: Dialect) -> String {
    if dialect == Dialect::Mysql {
        unescaped(text(shown))
    } else {
        text(shown).into()
    }
}

async fn add_options(
    session: &mut Session<'_>,
    tables: &mut Tables,
    warnings: &mut Vec<String>,
) -> Result<()> {
    const TABLES: &str = "SELECT NULL, TABLE_NAME, CAST(TABLE_TYPE AS CHAR), ENGINE, TABLE_COLLATION, CREATE_OPTIONS, \
        (SELECT DEFAULT_COLLATE_NAME FROM information_schema.CHARACTER_SETS WHERE CHARACTER_SET_NAME = 'utf8mb4') \
        FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND TABLE_TYPE <> 'VIEW' ORDER BY 2";
    for row in session.values(&Sql::plain(TABLES)).await? {
        let Some(table) = tables.of_row(&row) else {
            continue;
        };
        let (kind, engine, collation) = (text(&row[2]), text(&row[3]), text(&row[4]));
        table.surroundings.default_collation = Some(collation.into());
        if engine != "InnoDB" || collation != text(&row[6]) {
            table.ddl.options = Some(format!("ENGINE = {engine} COLLATE = {collation}"));
        }
        table.ddl.is_unmanaged = kind == "SEQUENCE";
        for (has_it, what) in [
            (kind == "SEQUENCE", "the workings of a sequence"),
            (kind == "SYSTEM VERSIONED", "system versioning"),
            (text(&row[5]).contains("partitioned"), "partitions"),
        ] {
            warnings.extend(has_it.then(|| not_carried(table, what)));
        }
    }
    Ok(())
}

async fn add_columns(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    const COLUMNS: &str = "SELECT NULL, TABLE_NAME, COLUMN_NAME, COLUMN_TYPE, COLLATION_NAME, EXTRA, GENERATION_EXPRESSION, COLUMN_COMMENT \
        FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE()";
    for row in session.values(&Sql::plain(COLUMNS)).await? {
        let Some(table) = tables.of_row(&row) else {
            continue;
        };
        let usual_collation = table.surroundings.default_collation.clone();
        let Some(column) = table.column_mut(text(&row[2])) else {
            continue;
        };
        // MariaDB shows JSON as the text that it is made of.
        if *column.column_type() == ColumnType::Json {
            note_spelled_type(column, "json", session.dialect());
        } else {
            note_spelled_type(column, text(&row[3]), session.dialect());
            column.ddl_mut().collation =
                optional_text(&row[4]).filter(|own| Some(own) != usual_collation.as_ref());
        }
        let extra = text(&row[5]).to_lowercase();
        if column.is_generated() {
            let sql = expression(&row[6], session.dialect());
            column.ddl_mut().formula = Some(Formula {
                sql,
                is_stored: extra.contains("stored"),
            });
        }
        add_column_options(column, &extra, text(&row[7]));
    }
    Ok(())
}

fn add_column_options(column: &mut ColumnDef, extra: &str, comment: &str) {
    if extra.contains("on update") {
        add_column_option(column, "ON UPDATE CURRENT_TIMESTAMP");
    }
    if extra.contains("invisible") {
        add_column_option(column, "INVISIBLE");
    }
    // rowfold's own comment names the column's type.
    let is_own = matches!(
        column.column_type(),
        ColumnType::Uuid | ColumnType::TimestampTz
    ) && comment == column.column_type().name();
    if !comment.is_empty() && !is_own {
        add_column_option(
            column,
            &format!(
                "COMMENT '{}'",
                comment.replace('\\', "\\\\").replace('\'', "''")
            ),
        );
    }
}

fn add_column_option(column: &mut ColumnDef, sql: &str) {
    let options = &mut column.ddl_mut().options;
    *options = Some(
        options
            .take()
            .map_or(sql.into(), |earlier| format!("{earlier} {sql}")),
    );
}

async fn add_indexes(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    let dialect = session.dialect();
    let expression_column = if dialect == Dialect::Mysql {
        "EXPRESSION"
    } else {
        "NULL"
    };
    let question = format!(
        "SELECT NULL, TABLE_NAME, INDEX_NAME, NON_UNIQUE = 0, INDEX_TYPE, COLUMN_NAME, {expression_column}, SUB_PART, COLLATION = 'D' \
        FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = DATABASE() AND INDEX_NAME <> 'PRIMARY' \
        ORDER BY BINARY TABLE_NAME, INDEX_NAME, SEQ_IN_INDEX"
    );
    for rows in session
        .values(&Sql::plain(question))
        .await?
        .chunk_by(|a, b| a[..3] == b[..3])
    {
        let first = &rows[0];
        let mut index = IndexDef::new().name(text(&first[2]));
        if is_set(&first[3]) {
            index = index.unique();
        }
        let is_sorted = matches!(text(&first[4]), "BTREE" | "HASH");
        if !is_sorted {
            index = index.using(text(&first[4]));
        }
        for row in rows {
            index = index.part(IndexPart {
                key: name(&row[5]).map_or_else(
                    || IndexKey::Raw(expression(&row[6], dialect)),
                    IndexKey::Column,
                ),
                options: row[7]
                    .as_i64()
                    .filter(|_| is_sorted)
                    .map(|length| format!("({length})")),
                is_descending: is_set(&row[8]),
            });
        }
        if let Some(table) = tables.of_row(first) {
            table.ddl.indexes.push(index);
        }
    }
    Ok(())
}

async fn add_checks(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    const OF_MYSQL: &str = "SELECT NULL, t.TABLE_NAME, c.CONSTRAINT_NAME, c.CHECK_CLAUSE, 0 FROM information_schema.CHECK_CONSTRAINTS c \
        JOIN information_schema.TABLE_CONSTRAINTS t USING (CONSTRAINT_SCHEMA, CONSTRAINT_NAME) \
        WHERE c.CONSTRAINT_SCHEMA = DATABASE() AND t.CONSTRAINT_TYPE = 'CHECK' ORDER BY 3";
    const OF_MARIADB: &str = "SELECT NULL, TABLE_NAME, CONSTRAINT_NAME, CHECK_CLAUSE, LEVEL = 'Column' \
        FROM information_schema.CHECK_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = DATABASE() ORDER BY 3";
    let dialect = session.dialect();
    let question = if dialect == Dialect::Mysql {
        OF_MYSQL
    } else {
        OF_MARIADB
    };
    for row in session.values(&Sql::plain(question)).await? {
        let Some(table) = tables.of_row(&row) else {
            continue;
        };
        let condition = expression(&row[3], dialect);
        if !is_set(&row[4]) {
            table
                .ddl
                .constraints
                .push(Constraint::check(name(&row[2]), &condition));
            continue;
        }
        // Such a check goes with its column's definition. It keeps its name when that is renamed.
        let is_named = |column: &ColumnDef| condition.contains(&in_backticks(column.name()));
        let owner = table
            .columns
            .iter()
            .position(|column| column.name() == text(&row[2]) && is_named(column));
        let Some(at) = owner.or_else(|| table.columns.iter().position(is_named)) else {
            continue;
        };
        let column = &mut table.columns[at];
        if condition != format!("json_valid({})", in_backticks(column.name())) {
            add_column_option(column, &format!("CHECK ({condition})"));
        }
    }
    Ok(())
}

async fn add_actions(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    const ACTIONS: &str = "SELECT NULL, TABLE_NAME, CONSTRAINT_NAME, CAST(DELETE_RULE AS CHAR), CAST(UPDATE_RULE AS CHAR) \
        FROM information_schema.REFERENTIAL_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = DATABASE()";
    let unsaid = if session.dialect() == Dialect::Mysql {
        KeyAction::NoAction
    } else {
        KeyAction::Restrict
    };
    let action = |rule: &Value| KeyAction::of_sql(text(rule)).filter(|action| *action != unsaid);
    for row in session.values(&Sql::plain(ACTIONS)).await? {
        let mut keys = tables
            .of_row(&row)
            .into_iter()
            .flat_map(|table| &mut table.foreign_keys);
        if let Some(key) = keys.find(|key| key.rules.name == name(&row[2])) {
            key.rules.on_delete = action(&row[3]);
            key.rules.on_update = action(&row[4]);
        }
    }
    Ok(())
}

async fn add_views(
    session: &mut Session<'_>,
    tables: &mut Tables,
    structure: &mut Structure,
) -> Result<()> {
    const ROUTINES: &str = "SELECT ROUTINE_NAME, LOWER(ROUTINE_TYPE) FROM information_schema.ROUTINES WHERE ROUTINE_SCHEMA = DATABASE() \
        UNION ALL SELECT EVENT_NAME, 'event' FROM information_schema.EVENTS WHERE EVENT_SCHEMA = DATABASE() ORDER BY 1";
    const VIEWS: &str = "SELECT NULL, TABLE_NAME, VIEW_DEFINITION, CAST(CHECK_OPTION AS CHAR), SECURITY_TYPE = 'INVOKER' \
        FROM information_schema.VIEWS WHERE TABLE_SCHEMA = DATABASE() ORDER BY 2";
    let routines = session.values(&Sql::plain(ROUTINES)).await?;
    for row in &routines {
        structure.warnings.push(format!(
            "the database has the {} {}, which the schema does not hold",
            text(&row[1]),
            quoted(text(&row[0]))
        ));
    }

    let own_database = format!(
        "{}.",
        in_backticks(structure.default_schema.as_deref().unwrap_or_default())
    );
    for row in session.values(&Sql::plain(VIEWS)).await? {
        let Some(view) = tables.of_row(&row) else {
            continue;
        };
        let mut select = without_database(text(&row[2]), &own_database);
        let calls_routine = routines
            .iter()
            .any(|routine| select.contains(&format!("{}(", in_backticks(text(&routine[0])))));
        if calls_routine || select.is_empty() {
            structure.warnings.push(not_carried(
                view,
                "a SELECT that is hidden or calls a stored function",
            ));
            continue;
        }
        if text(&row[3]) != "NONE" {
            select.push_str(&format!(" WITH {} CHECK OPTION", text(&row[3])));
        }
        view.ddl.computed = Some(ComputedTable::View(select));
        view.ddl.options = is_set(&row[4]).then(|| "SQL SECURITY INVOKER".into());
    }
    Ok(())
}

/// A table may be named like its database, so only the first of several names is taken out.
fn without_database(select: &str, database: &str) -> String {
    let mut result = String::new();
    let mut rest = select;
    while let Some((before, after)) = rest.split_once(database) {
        result.push_str(before);
        if result.ends_with('.') {
            result.push_str(database);
        }
        // The next name is a table's.
        let next = after
            .char_indices()
            .nth(1)
            .map_or(after.len(), |(at, _)| at);
        result.push_str(&after[..next]);
        rest = &after[next..];
    }
    result + rest
}

/// The optimizer's trace shows a statement in the server's own words.
pub(in crate::storage) async fn reading(
    session: &mut Session<'_>,
    select: &str,
) -> Result<Option<String>> {
    session
        .script(&Sql::plain("SET optimizer_trace = 'enabled=on'"))
        .await?;
    let trace = trace_of(session, select).await;
    session
        .script(&Sql::plain("SET optimizer_trace = DEFAULT"))
        .await?;

    let trace = trace?;
    let lines: Vec<&str> = trace
        .lines()
        .filter(|line| line.contains("\"expanded_query\""))
        .collect();
    // The server marks the strings that it has stored, and spells their bytes out.
    let spelled = |byte: u8| {
        if byte.is_ascii() {
            char::from(byte).to_string()
        } else {
            format!("\\\\x{byte:02X}")
        }
    };
    let mut reading: String = lines.concat().bytes().map(spelled).collect();
    for mark in ["_utf8mb4'", "_utf8mb3'", "_latin1'"] {
        reading = reading.replace(mark, "'");
    }
    Ok(Some(reading).filter(|reading| !reading.is_empty()))
}

async fn trace_of(session: &mut Session<'_>, select: &str) -> Result<String> {
    if rowfold_core::sql_text::statements(select, session.dialect()).len() != 1 {
        return Ok(String::new());
    }
    session
        .script(&Sql::plain(format!("EXPLAIN {select}")))
        .await?;
    let rows = session
        .values(&Sql::plain(
            "SELECT TRACE FROM information_schema.OPTIMIZER_TRACE",
        ))
        .await?;
    Ok(rows
        .iter()
        .filter_map(|row| optional_text(&row[0]))
        .collect())
}
