//! The extensions, types and functions that PostgreSQL's tables and views cannot be created without.
//!
//! An object is known here by the number of its catalog and its own, as in `1255:16402`.

use foldhash::{HashMap, HashSet};
use rowfold_core::model::SqlObject;
use rowfold_core::quoted;
use rowfold_core::structure::Structure;

use super::details::of_tables;
use crate::database::Session;
use crate::storage::catalog::tables::Tables;
use crate::storage::catalog::values::{optional_text, text};
use crate::{Result, Sql};

/// What each object needs: what it depends on, its own parts, and the functions that its code names.
/// A numbered column needs no sequence, since it is created with one of its own.
const NEEDS: &str = "SELECT classid || ':' || objid, refclassid || ':' || refobjid FROM pg_depend d \
    WHERE objid >= 16384 AND refobjid >= 16384 AND (deptype IN ('n', 'e') OR (deptype = 'i' AND classid = 'pg_type'::regclass)) \
    AND NOT EXISTS (SELECT 1 FROM pg_attrdef f JOIN pg_attribute a ON a.attrelid = f.adrelid AND a.attnum = f.adnum \
        WHERE f.tableoid = d.classid AND f.oid = d.objid AND a.atttypid IN (20, 21, 23) \
        AND pg_get_expr(f.adbin, f.adrelid) LIKE 'nextval(%') \
    UNION SELECT refclassid || ':' || refobjid, classid || ':' || objid FROM pg_depend d \
    WHERE refobjid >= 16384 AND deptype IN ('a', 'i') AND (classid IN ('pg_attrdef'::regclass, 'pg_constraint'::regclass, \
        'pg_rewrite'::regclass) OR EXISTS (SELECT 1 FROM pg_class x WHERE x.tableoid = d.classid AND x.oid = d.objid \
        AND x.relkind IN ('i', 'I', 'c'))) \
    UNION SELECT a.tableoid || ':' || a.oid, b.tableoid || ':' || b.oid FROM pg_proc a JOIN pg_language l ON l.oid = a.prolang \
    JOIN pg_proc b ON b.oid >= 16384 AND strpos(a.prosrc, b.proname || '(') > 0 \
    WHERE a.oid >= 16384 AND l.lanname NOT IN ('c', 'internal') \
    AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE classid = a.tableoid AND objid = a.oid AND deptype = 'e')";

/// Each object that no extension owns, with the statement that creates it. An enum that a column has
/// is created for that column.
const OBJECTS: &str = "SELECT o.class || ':' || o.id, i.type || ' ' || i.identity, o.sql FROM ( \
    SELECT tableoid, oid, 'CREATE SCHEMA IF NOT EXISTS ' || quote_ident(nspname) FROM pg_namespace \
        WHERE nspname <> current_schema() AND nspname NOT LIKE 'pg\\_%' \
    UNION ALL SELECT tableoid, oid, 'CREATE EXTENSION IF NOT EXISTS ' || quote_ident(extname) \
        || COALESCE(' SCHEMA ' || NULLIF(extnamespace::regnamespace::text, quote_ident(current_schema())), '') FROM pg_extension \
    UNION ALL SELECT t.tableoid, t.oid, 'CREATE DOMAIN ' || t.oid::regtype || ' AS ' || format_type(t.typbasetype, t.typtypmod) \
        || COALESCE(' COLLATE ' || NULLIF(NULLIF(t.typcollation, 0), 100)::regcollation, '') \
        || COALESCE(' DEFAULT ' || t.typdefault, '') || CASE WHEN t.typnotnull THEN ' NOT NULL' ELSE '' END \
        || COALESCE((SELECT string_agg(' CONSTRAINT ' || quote_ident(k.conname) || ' CHECK (' || pg_get_expr(k.conbin, 0) || ')', '' \
            ORDER BY k.conname) FROM pg_constraint k WHERE k.contypid = t.oid AND k.contype = 'c'), '') \
        FROM pg_type t WHERE t.typtype = 'd' \
    UNION ALL SELECT t.tableoid, t.oid, 'CREATE TYPE ' || t.oid::regtype || ' AS ENUM (' \
        || COALESCE((SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid), '') || ')' \
        FROM pg_type t WHERE t.typtype = 'e' AND NOT EXISTS (SELECT 1 FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid \
            WHERE a.atttypid IN (t.oid, t.typarray) AND c.relkind IN ('r', 'p')) \
    UNION ALL SELECT t.tableoid, t.oid, 'CREATE TYPE ' || t.oid::regtype || ' AS (' \
        || COALESCE((SELECT string_agg(quote_ident(attname) || ' ' || format_type(atttypid, atttypmod), ', ' ORDER BY attnum) \
            FROM pg_attribute WHERE attrelid = c.oid AND NOT attisdropped), '') || ')' \
        FROM pg_type t JOIN pg_class c ON c.oid = t.typrelid AND c.relkind = 'c' \
    UNION ALL SELECT t.tableoid, t.oid, 'CREATE TYPE ' || t.oid::regtype || ' AS RANGE (SUBTYPE = ' || r.rngsubtype::regtype || ')' \
        FROM pg_type t JOIN pg_range r ON r.rngtypid = t.oid \
    UNION ALL SELECT c.tableoid, c.oid, 'CREATE COLLATION ' || c.oid::regcollation || ' (PROVIDER = ' \
        || CASE c.collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END || ', LOCALE = ' \
        || quote_literal(COALESCE(to_jsonb(c) ->> 'colllocale', to_jsonb(c) ->> 'colliculocale', c.collcollate)) \
        || ', DETERMINISTIC = ' || c.collisdeterministic || ')' FROM pg_collation c WHERE c.oid >= 16384 \
    UNION ALL SELECT c.tableoid, c.oid, 'CREATE SEQUENCE IF NOT EXISTS ' || c.oid::regclass || ' START ' || s.seqstart \
        || ' INCREMENT ' || s.seqincrement FROM pg_class c JOIN pg_sequence s ON s.seqrelid = c.oid \
    UNION ALL SELECT tableoid, oid, rtrim(pg_get_functiondef(oid), chr(10)) FROM pg_proc WHERE oid >= 16384 AND prokind <> 'a' \
    UNION ALL SELECT p.tableoid, p.oid, 'CREATE AGGREGATE ' || p.oid::regprocedure || ' (SFUNC = ' || a.aggtransfn \
        || ', STYPE = ' || a.aggtranstype::regtype || COALESCE(', FINALFUNC = ' || NULLIF(a.aggfinalfn::text, '-'), '') \
        || COALESCE(', INITCOND = ' || quote_literal(a.agginitval), '') || ')' \
        FROM pg_proc p JOIN pg_aggregate a ON a.aggfnoid = p.oid \
    ) o (class, id, sql) CROSS JOIN pg_identify_object(o.class, o.id, 0) i WHERE o.id >= 16384 \
    AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE classid = o.class AND objid = o.id AND deptype = 'e') ORDER BY 2";

#[derive(Default)]
struct Graph {
    needs: HashMap<String, Vec<String>>,
    objects: HashMap<String, SqlObject>,
    /// What a table or a view needs is its own business.
    tables: HashSet<String>,
}

pub(super) async fn add(
    session: &mut Session<'_>,
    tables: &mut Tables,
    structure: &mut Structure,
) -> Result<()> {
    let mut graph = Graph::default();
    for row in session.values(&Sql::plain(OBJECTS)).await? {
        let name = String::from(text(&row[1]));
        structure.objects.push(name.clone());
        let statements = Vec::from_iter(optional_text(&row[2]));
        graph
            .objects
            .insert(text(&row[0]).into(), SqlObject { name, statements });
    }
    for row in session.values(&Sql::plain(NEEDS)).await? {
        graph
            .needs
            .entry(text(&row[0]).into())
            .or_default()
            .push(text(&row[1]).into());
    }
    let rows = session
        .values(&of_tables("c.tableoid || ':' || c.oid", ""))
        .await?;
    graph
        .tables
        .extend(rows.iter().map(|row| text(&row[2]).into()));

    let mut required = HashSet::default();
    for row in &rows {
        if let Some(table) = tables.of_row(row) {
            table.ddl.requires = graph.requirements(text(&row[2]));
            required.extend(table.ddl.requires.iter().map(|object| object.name.clone()));
        }
    }
    for name in structure
        .objects
        .iter()
        .filter(|name| !required.contains(*name))
    {
        // Most sequences number a column, and most schemas hold tables.
        if !name.starts_with("sequence ") && !name.starts_with("schema ") {
            structure.warnings.push(format!(
                "no table needs {}, so the schema does not hold it",
                quoted(name)
            ));
        }
    }
    Ok(())
}

impl Graph {
    /// What a table needs, each after what that needs in turn, and otherwise by name.
    fn requirements(&self, table: &str) -> Vec<SqlObject> {
        let mut ordered = vec![];
        self.add_needed(table, &mut HashSet::default(), &mut ordered);
        // The table's own schema is created for it anyway.
        if ordered
            .iter()
            .all(|object: &SqlObject| object.name.starts_with("schema "))
        {
            ordered.clear();
        }
        ordered
    }

    fn add_needed<'g>(
        &'g self,
        owner: &str,
        added: &mut HashSet<&'g str>,
        ordered: &mut Vec<SqlObject>,
    ) {
        for (key, object) in self.nearest_objects(owner) {
            if added.insert(key) {
                self.add_needed(key, added, ordered);
                ordered.push(object.clone());
            }
        }
    }

    /// The objects that are reached through parts, such as defaults and indexes.
    fn nearest_objects(&self, owner: &str) -> Vec<(&str, &SqlObject)> {
        let mut found = vec![];
        let mut seen: HashSet<&str> = HashSet::from_iter([owner]);
        let mut waiting = vec![owner];
        while let Some(part) = waiting.pop() {
            for needed in self.needs.get(part).into_iter().flatten() {
                if self.tables.contains(needed) || !seen.insert(needed) {
                    continue;
                }
                match self.objects.get(needed) {
                    Some(object) => found.push((needed.as_str(), object)),
                    None => waiting.push(needed),
                }
            }
        }
        found.sort_by_key(|(_, object)| &object.name);
        found
    }
}
