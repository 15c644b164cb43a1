//! The plain SQL that creates a world's tables, with their first rows.

use fastrand::Rng;
use rowfold::Dialect;

use super::tables::{Code, Habit, Id, Index, Storage, Tables, pick};
use super::triggers;

/// The first rows have the tags from 1 to this.
pub const FIRST_ROWS: i64 = 6;
/// What `stamp` holds until its row is changed.
pub const FIRST_STAMP: &str = "2001-01-01";

/// What a scratch database needs once.
pub fn preparation(dialect: Dialect) -> Option<&'static str> {
    let postgres = "
        CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
        ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO pg_database_owner;
        ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO pg_database_owner";
    (dialect == Dialect::Postgres).then_some(postgres)
}

pub fn creation(tables: &Tables, random: &mut Rng) -> Vec<String> {
    let serial = numbered(tables.dialect);
    let base = tables.base();
    let mut sql = vec![
        format!(
            "CREATE TABLE box (id {serial}, name VARCHAR(8) NOT NULL UNIQUE, items INT NOT NULL DEFAULT 0)"
        ),
        item(tables),
    ];
    let mut part = format!("id {serial}, item_id INT NOT NULL, size INT CHECK (size <> 9)");
    if tables.has_parts() {
        part += &format!(", FOREIGN KEY (item_id) REFERENCES {base} (id)");
    }
    if tables.has(Habit::CascadesToParts) {
        part += " ON DELETE CASCADE";
    }
    sql.push(format!("CREATE TABLE part ({part})"));
    sql.extend(index(tables));
    sql.extend(storage(tables));
    sql.extend(first_rows(tables, random));
    sql.extend(triggers::all(tables));
    sql
}

pub fn removal(tables: &Tables) -> String {
    let base = tables.base();
    let view = if tables.is_view() {
        "DROP VIEW item;"
    } else {
        ""
    };
    match tables.dialect {
        Dialect::Postgres => format!("DROP TABLE part, {base}, box CASCADE"),
        _ => format!("{view} DROP TABLE part; DROP TABLE {base}; DROP TABLE box"),
    }
}

fn numbered(dialect: Dialect) -> &'static str {
    match dialect {
        Dialect::Sqlite => "INTEGER PRIMARY KEY AUTOINCREMENT",
        Dialect::Postgres => "SERIAL PRIMARY KEY",
        _ => "INT AUTO_INCREMENT PRIMARY KEY",
    }
}

fn item(tables: &Tables) -> String {
    let id = match tables.id {
        Id::Numbered => numbered(tables.dialect),
        Id::AlwaysNumbered => "INT GENERATED ALWAYS AS IDENTITY PRIMARY KEY",
        Id::Given => "INT NOT NULL PRIMARY KEY",
        Id::Nullable if tables.dialect == Dialect::Sqlite => "INT PRIMARY KEY",
        Id::Nullable => "INT UNIQUE",
        Id::NoKey => "INT",
    };
    let code = match (tables.code, tables.dialect) {
        (Code::Exact, Dialect::Sqlite | Dialect::Postgres) => "VARCHAR(8)",
        (Code::Exact, _) => "VARCHAR(8) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin",
        (Code::AnyCase, Dialect::Sqlite) => "TEXT COLLATE NOCASE",
        (Code::AnyCase, Dialect::Postgres) => "TEXT COLLATE any_case",
        (Code::AnyCase, _) => "VARCHAR(8) CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci",
        (Code::Padded, Dialect::Sqlite) => "TEXT COLLATE RTRIM",
        (Code::Padded, _) => "CHAR(8)",
    };
    let unique = match tables.index {
        Index::Plain => " UNIQUE".into(),
        Index::Deferred => " UNIQUE DEFERRABLE INITIALLY DEFERRED".into(),
        Index::OnConflict(action) => format!(" UNIQUE ON CONFLICT {action}"),
        Index::None | Index::Partial | Index::Expression | Index::Collated => String::new(),
    };
    let default = if tables.has(Habit::DefaultsState) {
        " DEFAULT 'open'"
    } else {
        ""
    };
    let not_null = if tables.has(Habit::NeedsLoud) {
        " NOT NULL"
    } else {
        ""
    };
    let mut parts = vec![
        format!("id {id}"),
        format!("code {code}{unique}"),
        "n INT CHECK (n <> 9)".into(),
        format!("state VARCHAR(8){default}"),
        format!("loud VARCHAR(9){not_null}"),
        "box_id INT, up INT, tag INT NOT NULL".into(),
    ];
    if tables.has(Habit::Stamps) {
        parts.push(format!(
            "stamp DATETIME(6) NULL DEFAULT '{FIRST_STAMP}' ON UPDATE CURRENT_TIMESTAMP(6)"
        ));
    }
    parts.push("FOREIGN KEY (box_id) REFERENCES box (id)".into());
    if tables.has(Habit::CascadesToItself) {
        parts.push("FOREIGN KEY (up) REFERENCES item (id) ON DELETE CASCADE".into());
    }
    let partitions = if tables.storage == Storage::Partitioned {
        " PARTITION BY HASH (id)"
    } else {
        ""
    };
    format!(
        "CREATE TABLE {} ({}){partitions}",
        tables.base(),
        parts.join(", ")
    )
}

fn index(tables: &Tables) -> Option<String> {
    let keys = match tables.index {
        Index::Partial => "(code) WHERE state = 'open'",
        Index::Expression => "(lower(code))",
        Index::Collated if tables.dialect == Dialect::Sqlite => "(code COLLATE NOCASE)",
        Index::Collated => "(code COLLATE any_case)",
        Index::None | Index::Plain | Index::Deferred | Index::OnConflict(_) => return None,
    };
    Some(format!(
        "CREATE UNIQUE INDEX by_code ON {} {keys}",
        tables.base()
    ))
}

fn storage(tables: &Tables) -> Vec<String> {
    let is_shown = "state IS NULL OR state <> 'hidden'";
    match tables.storage {
        Storage::Table => vec![],
        Storage::View | Storage::TriggerView => vec!["CREATE VIEW item AS SELECT * FROM stock".into()],
        Storage::FilteredView => vec![format!("CREATE VIEW item AS SELECT * FROM stock WHERE {is_shown}")],
        Storage::RowSecurity => vec![
            "ALTER TABLE item ENABLE ROW LEVEL SECURITY".into(),
            format!("CREATE POLICY reads ON item FOR SELECT USING ({is_shown})"),
            "CREATE POLICY inserts ON item FOR INSERT WITH CHECK (true)".into(),
            "CREATE POLICY updates ON item FOR UPDATE USING (n IS DISTINCT FROM 6) WITH CHECK (true)".into(),
            "CREATE POLICY deletes ON item FOR DELETE USING (n IS DISTINCT FROM 6)".into(),
        ],
        Storage::Partitioned => vec![
            "CREATE TABLE shelf_a PARTITION OF item FOR VALUES WITH (MODULUS 2, REMAINDER 0)".into(),
            "CREATE TABLE shelf_b PARTITION OF item FOR VALUES WITH (MODULUS 2, REMAINDER 1)".into(),
        ],
        Storage::Inherited | Storage::Routed => vec!["CREATE TABLE heir () INHERITS (item)".into()],
    }
}

fn first_rows(tables: &Tables, random: &mut Rng) -> Vec<String> {
    let base = tables.base();
    let mut sql = vec!["INSERT INTO box (name) VALUES ('red'), ('blue')".to_string()];
    for (tag, code) in (1..=FIRST_ROWS).zip(["'a'", "'B'", "'c'", "'d'", "NULL", "NULL"]) {
        let n = pick(random, &["1", "2", "3", "4", "6", "NULL"]);
        let state = pick(
            random,
            &["'open'", "'open'", "'open'", "'gone'", "'hidden'", "NULL"],
        );
        let box_id = pick(random, &["1", "2", "NULL"]);
        let up = if tag > 2 {
            (tag - 2).to_string()
        } else {
            "NULL".into()
        };
        let values = format!("{code}, {n}, {state}, 'old', {box_id}, {up}, {tag}");
        let columns = "code, n, state, loud, box_id, up, tag";
        let (table, id) = match tables.id {
            _ if tables.storage == Storage::Inherited && tag > 4 => {
                ("heir", Some((tag - 4).to_string()))
            }
            Id::Numbered | Id::AlwaysNumbered => (base, None),
            Id::Nullable | Id::NoKey if tag > 3 => (base, Some("NULL".into())),
            Id::Given | Id::Nullable | Id::NoKey => (base, Some(tag.to_string())),
        };
        sql.push(match id {
            Some(id) => format!("INSERT INTO {table} (id, {columns}) VALUES ({id}, {values})"),
            None => format!("INSERT INTO {table} ({columns}) VALUES ({values})"),
        });
    }
    if tables.has_parts() {
        sql.push("INSERT INTO part (item_id, size) VALUES (5, 1), (5, 2), (2, 2)".into());
    }
    sql
}
