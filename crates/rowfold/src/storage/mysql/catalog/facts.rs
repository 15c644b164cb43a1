//! The facts of a table in MySQL and MariaDB.

use rowfold_core::compile;
use rowfold_core::model::CheckedSource;
use rowfold_core::write::{Feature, TableFacts, WriteKind};

use crate::database::Session;
use crate::storage::catalog::facts::read_answer;
use crate::{Dialect, Result, Value};

/// Each part takes the table's schema and name. `CONVERT` gives the parts one collation, which a union needs.
const PARTS: [&str; 5] = [
    "SELECT 'table', NULL, NULL, NULL, CONVERT(CONCAT_WS(' ',
       IF(t.TABLE_TYPE = 'VIEW', 'view', NULL),
       IF(e.TRANSACTIONS = 'NO', 'no_transactions', NULL),
       IF(@@log_bin AND @@binlog_format = 'STATEMENT', 'no_read_committed', NULL)) USING utf8mb4)
     FROM information_schema.TABLES t LEFT JOIN information_schema.ENGINES e ON e.ENGINE = t.ENGINE
     WHERE t.TABLE_SCHEMA = COALESCE(?, DATABASE()) AND t.TABLE_NAME = ?",
    "SELECT 'table', NULL, NULL, NULL, CONVERT(CONCAT(LOWER(EVENT_MANIPULATION), '_trigger') USING utf8mb4)
     FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = COALESCE(?, DATABASE()) AND EVENT_OBJECT_TABLE = ?",
    "SELECT 'table', NULL, NULL, NULL, 'update_trigger' FROM information_schema.COLUMNS
     WHERE TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ? AND LOWER(EXTRA) LIKE '%on update%'",
    "SELECT 'column', CONVERT(COLUMN_NAME USING utf8mb4), CONVERT(COLUMN_TYPE USING utf8mb4),
       NULLIF(CONVERT(COLUMN_DEFAULT USING utf8mb4), 'NULL'), CONVERT(CONCAT_WS(' ',
       IF(IS_NULLABLE = 'YES', 'nullable', NULL),
       IF(EXTRA LIKE '%auto_increment%', 'numbered', NULL),
       IF(GENERATION_EXPRESSION <> '', 'generated', NULL)) USING utf8mb4)
     FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ?",
    // An index on a prefix is stricter than one on the whole column, so it counts as one.
    "SELECT 'index', CONVERT(INDEX_NAME USING utf8mb4), CONVERT(COLUMN_NAME USING utf8mb4), NULL, NULL
     FROM information_schema.STATISTICS
     WHERE TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ? AND NON_UNIQUE = 0",
];

/// MySQL, unlike MariaDB, shows a trigger only to a user who may create one.
const SEES_TRIGGERS: &str = "\
SELECT 1 FROM (
  SELECT GRANTEE, PRIVILEGE_TYPE FROM information_schema.USER_PRIVILEGES
  UNION ALL SELECT GRANTEE, PRIVILEGE_TYPE FROM information_schema.SCHEMA_PRIVILEGES
  WHERE COALESCE(?, DATABASE()) LIKE TABLE_SCHEMA) granted
WHERE PRIVILEGE_TYPE = 'TRIGGER' AND REPLACE(GRANTEE, '''', '') = CURRENT_USER()";

pub(in crate::storage) async fn ask(
    session: &mut Session<'_>,
    source: &CheckedSource,
) -> Result<TableFacts> {
    let dialect = session.dialect();
    let (namespace, table) = source.qualified_table();
    let mut values: Vec<Value> = vec![];
    for _ in PARTS {
        values.extend([namespace.into(), table.into()]);
    }
    let question = compile::raw(&PARTS.join(" UNION ALL "), &values, dialect)?;
    let mut facts = read_answer(&session.ask_catalog(&question).await?, dialect);

    if dialect == Dialect::Mysql {
        let question = compile::raw(SEES_TRIGGERS, &[namespace.into()], dialect)?;
        if session.ask_catalog(&question).await?.is_empty() {
            for kind in [WriteKind::Insert, WriteKind::Update, WriteKind::Delete] {
                facts.features.push(Feature::Trigger(kind));
            }
        }
    }
    Ok(facts)
}
