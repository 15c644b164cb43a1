//! The facts of a table in PostgreSQL.

use std::sync::Arc;

use rowfold_core::model::CheckedSource;
use rowfold_core::write::{Feature, TableFacts, table_name};
use rowfold_core::{Name, compile};

use crate::database::Session;
use crate::storage::catalog::facts::read_answer;
use crate::{Dialect, Result};

/// A write to a table also fires the triggers of its partitions and heirs, which `family` lists. The bits 4, 8 and 16
/// of `tgtype` mark a trigger on insert, delete and update.
const QUESTION: &str = "\
WITH RECURSIVE own AS (SELECT * FROM pg_class WHERE oid = to_regclass(?)),
family (oid) AS (SELECT oid FROM own UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = family.oid),
triggers AS (SELECT tgtype, tgisinternal AND tgconstraint <> 0 AS is_check FROM pg_trigger
  WHERE tgrelid IN (SELECT oid FROM family))
SELECT 'table', NULL, NULL, NULL, concat_ws(' ',
  CASE relkind WHEN 'v' THEN 'view' WHEN 'f' THEN 'virtual' END,
  CASE WHEN EXISTS (SELECT FROM triggers WHERE tgtype & 4 <> 0) THEN 'insert_checks' END,
  CASE WHEN EXISTS (SELECT FROM triggers WHERE tgtype & 4 <> 0 AND NOT is_check) THEN 'insert_trigger' END,
  CASE WHEN EXISTS (SELECT FROM triggers WHERE tgtype & 8 <> 0 AND NOT is_check) THEN 'delete_trigger' END,
  CASE WHEN EXISTS (SELECT FROM triggers WHERE tgtype & 16 <> 0 AND NOT is_check) THEN 'update_trigger' END,
  CASE WHEN EXISTS (SELECT FROM pg_rewrite WHERE ev_class = own.oid AND ev_type <> '1') THEN 'rules' END,
  CASE WHEN EXISTS (SELECT FROM pg_depend JOIN pg_proc p ON p.oid = refobjid JOIN pg_language l ON l.oid = prolang
    WHERE refclassid = 'pg_proc'::regclass AND lanname NOT IN ('c', 'internal') AND (classid, objid) IN (
      SELECT tableoid, oid FROM pg_constraint WHERE conrelid IN (SELECT oid FROM family)
      UNION ALL SELECT tableoid, oid FROM pg_attrdef WHERE adrelid = own.oid)) THEN 'calls_functions' END,
  CASE WHEN row_security_active(own.oid) THEN 'row_security' END,
  CASE WHEN relkind = 'r' AND (SELECT count(*) FROM family) > 1 THEN 'heirs' END,
  CASE WHEN NOT has_any_column_privilege(own.oid, 'UPDATE')
    OR (relkind = 'v' AND pg_relation_is_updatable(own.oid, false) = 0) THEN 'no_locks' END)
FROM own
UNION ALL
SELECT 'column', CAST(attname AS TEXT),
  CASE t.typtype WHEN 'd' THEN format_type(t.typbasetype, t.typtypmod) ELSE format_type(atttypid, atttypmod) END,
  COALESCE(pg_get_expr(adbin, adrelid), t.typdefault), concat_ws(' ',
  CASE WHEN NOT attnotnull THEN 'nullable' END,
  CASE attidentity WHEN 'a' THEN 'always_numbered' WHEN 'd' THEN 'numbered' END,
  CASE WHEN attgenerated <> '' THEN 'generated' END)
FROM own JOIN pg_attribute ON attrelid = own.oid JOIN pg_type t ON t.oid = atttypid
  LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
WHERE attnum > 0 AND NOT attisdropped
UNION ALL
SELECT concat_ws(' ', 'index', CASE WHEN NOT indimmediate THEN 'deferrable' END,
  CASE WHEN to_jsonb(pg_index) ->> 'indnullsnotdistinct' = 'true' THEN 'equal_nulls' END),
  CAST(i.relname AS TEXT), CAST(attname AS TEXT),
  CASE WHEN indcollation[n] <> attcollation THEN CAST(CAST(indcollation[n] AS REGCOLLATION) AS TEXT) END,
  pg_get_expr(indpred, indrelid)
FROM own JOIN pg_index ON indrelid = own.oid JOIN pg_class i ON i.oid = indexrelid
  CROSS JOIN generate_series(0, indnkeyatts - 1) n
  LEFT JOIN pg_attribute ON attrelid = own.oid AND attnum = indkey[n]
WHERE indisunique AND indisvalid";

pub(in crate::storage) async fn ask(
    session: &mut Session<'_>,
    source: &CheckedSource,
) -> Result<TableFacts> {
    let table = table_name(source, Dialect::Postgres)?;
    let question = compile::raw(QUESTION, &[table.into()], Dialect::Postgres)?;
    let rows = session.ask_catalog(&question).await?;
    let mut facts = read_answer(&rows, Dialect::Postgres);
    if !(rows.is_empty() || facts.has(Feature::View) || facts.has(Feature::Virtual)) {
        facts.row_id = vec![Name::Static("tableoid"), Name::Static("ctid")];
    }
    Ok(facts)
}

/// The facts on one of the application's own connections, which has no place to keep them.
///
/// They are kept by the connection's address and the number of the table's row type. Diesel remembers that number for
/// each connection, so it costs no round trip, and it tells a later connection to another database from this one.
#[cfg(feature = "postgres")]
pub(in crate::storage) async fn remembered_for_connection(
    session: &mut Session<'_>,
    source: &CheckedSource,
) -> Result<Arc<TableFacts>> {
    use std::sync::{Mutex, PoisonError};

    use diesel::pg::PgMetadataLookup;
    use once_cell::sync::Lazy;

    use crate::database::KnownFacts;

    static KNOWN: Lazy<Mutex<KnownFacts>> = Lazy::new(Mutex::default);
    let known = || KNOWN.lock().unwrap_or_else(PoisonError::into_inner);

    let Some(connection) = session.driver.as_diesel::<diesel::PgConnection>() else {
        return Ok(Arc::new(ask(session, source).await?));
    };
    let address = std::ptr::from_ref(connection).addr();
    let (namespace, table) = source.qualified_table();
    let Ok(row_type) = connection.lookup_type(table, namespace).oid() else {
        // The statement that follows says what is wrong.
        return Ok(Arc::default());
    };
    let place = format!("{address} {row_type}");
    if let Some(facts) = known().get((Some(&place), table)) {
        return Ok(facts);
    }
    let facts = Arc::new(ask(session, source).await?);
    known().insert((Some(&place), table), facts.clone());
    Ok(facts)
}

#[cfg(not(feature = "postgres"))]
pub(in crate::storage) async fn remembered_for_connection(
    session: &mut Session<'_>,
    source: &CheckedSource,
) -> Result<Arc<TableFacts>> {
    Ok(Arc::new(ask(session, source).await?))
}
