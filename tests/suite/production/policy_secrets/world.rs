//! Shops, their items and the items' tags. Rows with an odd key are shown, and the policy hides the others.

use fastrand::Rng;
use rowfold::{Database, Policy, Schema, Value};

use crate::support::*;

pub const SOURCES: [&str; 3] = ["shop", "item", "tag"];
pub const COLUMNS: [&str; 8] = [
    "id",
    "parent_id",
    "name",
    "note",
    "big",
    "small",
    "ratio",
    "price",
];
pub const LAST_KEY: i64 = 12;

/// The relationships of a source, each with the source that it leads to.
pub fn relationships(source: &str) -> &'static [(&'static str, &'static str)] {
    match source {
        "shop" => &[("items", "item"), ("branches", "shop")],
        "item" => &[("shop", "shop"), ("tags", "tag")],
        _ => &[("items", "item")],
    }
}

pub fn create(db: &Database, scratch: &Scratch) -> Outcome<Schema> {
    let decimal = scratch.pick("NUMERIC", "NUMERIC", "DECIMAL(65, 0)");
    for table in SOURCES {
        db.execute_raw_script(&format!(
            "CREATE TABLE {table} (id INTEGER PRIMARY KEY, parent_id INTEGER, team INTEGER NOT NULL,
                 name VARCHAR(20), note VARCHAR(20), big BIGINT, small INTEGER, ratio DOUBLE PRECISION, price {decimal});
             CREATE INDEX {table}_parent ON {table} (parent_id);
             CREATE INDEX {table}_name ON {table} (name, big)"
        ))?;
    }
    db.execute_raw_script(
        "CREATE TABLE item_tag (id INTEGER PRIMARY KEY, item_id INTEGER NOT NULL, tag_id INTEGER NOT NULL);
         CREATE TABLE access (team INTEGER PRIMARY KEY);
         INSERT INTO access VALUES (1), (3), (5)",
    )?;
    Ok(Schema::from_document(&document(schema()))?)
}

fn schema() -> Json {
    let required = json!({"type": "integer"});
    let optional = |ty: &str| json!({"type": ty, "nullable": true});
    let source = |relationships: Json| {
        let columns = json!({
            "id": required, "parent_id": optional("integer"), "team": required, "name": optional("text"),
            "note": optional("text"), "big": optional("bigint"), "small": optional("integer"),
            "ratio": optional("double"), "price": optional("decimal"),
        });
        json!({"columns": columns, "primary_key": "id", "relationships": relationships})
    };
    let many =
        |source: &str, key: &str| json!({"kind": "has_many", "source": source, "on": {"id": key}});
    let parent = |source: &str, key: &str| json!({"kind": "belongs_to", "source": source, "on": {key: "id"}});
    let through_links =
        |onward: &str| json!({"kind": "many_to_many", "through": ["links", onward]});
    json!({"sources": {
        "shop": source(json!({"items": many("item", "parent_id"), "branches": many("shop", "parent_id")})),
        "item": source(json!({
            "shop": parent("shop", "parent_id"), "links": many("item_tag", "item_id"), "tags": through_links("tag"),
        })),
        "tag": source(json!({"links": many("item_tag", "tag_id"), "items": through_links("item")})),
        "item_tag": {
            "columns": {"id": required, "item_id": required, "tag_id": required},
            "primary_key": "id",
            "relationships": {"item": parent("item", "item_id"), "tag": parent("tag", "tag_id")},
        },
        "access": {"columns": {"team": required}, "primary_key": "team"},
    }})
}

/// Three ways to say that a row is team 1's, which databases test at different moments.
pub fn policy(schema: &Schema, variant: u64) -> Policy {
    let teams = json!({"-query": {"source": "access", "chain": [["get_column", "team"]]}});
    let own_access = json!(["search", {"team": {"-ident": "me.team"}}, {"alias": "own"}]);
    let granted = json!({"-query": {"source": "access", "chain": [own_access, ["get_column", "team"], ["max"]]}});
    let conditions = [
        json!({"team": 1}),
        json!({"team": {"-in": teams}}),
        json!({"team": {"=": granted}}),
    ];
    let mut policy = Policy::new().calls([
        "search",
        "search_related",
        "as_subselect_rs",
        "page",
        "all",
        "first",
        "single",
        "find",
        "count",
        "exists",
        "pager",
        "get_column",
        "keyset",
    ]);
    for (source, condition) in SOURCES
        .into_iter()
        .zip(conditions.iter().cycle().skip(variant as usize % 3))
    {
        let rows = schema
            .resultset(source)
            .search(&document(condition.clone()));
        let names: Vec<&str> = relationships(source)
            .iter()
            .map(|(name, _)| *name)
            .collect();
        policy = policy.source(rows, COLUMNS, names);
    }
    policy
}

pub fn pick<T: Clone>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())].clone()
}

fn insert(db: &Database, table: &str, rows: Vec<Vec<Value>>) -> Outcome {
    let row = format!("({})", vec!["?"; rows[0].len()].join(", "));
    db.execute_raw(
        &format!(
            "INSERT INTO {table} VALUES {}",
            vec![row; rows.len()].join(", ")
        ),
        rows.concat(),
    )?;
    Ok(())
}

/// Ordinary rows, whose parents may be hidden or missing.
pub fn add_shown_rows(db: &Database, random: &mut Rng) -> Outcome {
    let keys: Vec<i64> = (1..LAST_KEY).step_by(2).collect();
    for table in SOURCES {
        let mut rows = vec![];
        for id in &keys {
            rows.push(vec![
                (*id).into(),
                pick(random, &[1, 1, 2, 3, 3, 4, 5]).into(),
                1.into(),
                pick(random, &["a", "ab", "B", " c"]).into(),
                pick(random, &["a%", "_b", "%"]).into(),
                random.i64(-2..3).into(),
                random.i64(-2..3).into(),
                pick(random, &[-1.5, 0.25, 2.0]).into(),
                random.i64(-2..3).into(),
            ]);
        }
        insert(db, table, rows)?;
    }
    let links = keys.iter().map(|id| {
        vec![
            (*id).into(),
            pick(random, &keys).into(),
            pick(random, &keys).into(),
        ]
    });
    insert(db, "item_tag", links.collect())
}

pub fn remove_hidden_rows(db: &Database) -> Outcome {
    for table in ["shop", "item", "tag", "item_tag"] {
        db.execute_raw(&format!("DELETE FROM {table} WHERE id % 2 = 0"), ())?;
    }
    Ok(())
}

/// Rows on which functions and operators fail, linked to shown rows in both directions.
pub fn add_hidden_rows(db: &Database, scratch: &Scratch, random: &mut Rng) -> Outcome {
    let keys: Vec<i64> = (2..=LAST_KEY).step_by(2).collect();
    let huge_price = scratch.pick("-9223372036854775808", "1e400", "9e64");
    for table in SOURCES {
        let mut rows = vec![];
        for id in &keys {
            rows.push(vec![
                (*id).into(),
                random.i64(1..6).into(),
                2.into(),
                pick(random, &["a", "ab", "secret", "a\\"]).into(),
                pick(random, &["\\", "%\\", "a\\", "_\\"]).into(),
                pick(random, &[i64::MIN, i64::MIN, i64::MAX]).into(),
                pick(random, &[i32::MIN, i32::MIN, i32::MAX]).into(),
                pick(random, &[f64::MAX, f64::MIN]).into(),
                0.into(),
            ]);
        }
        insert(db, table, rows)?;
        db.execute_raw(
            &format!("UPDATE {table} SET price = {huge_price} WHERE team = 2"),
            (),
        )?;
    }
    let mut links = vec![];
    for id in &keys {
        let mut ends = [pick(random, &keys), random.i64(1..LAST_KEY)];
        random.shuffle(&mut ends);
        links.push(vec![(*id).into(), ends[0].into(), ends[1].into()]);
    }
    insert(db, "item_tag", links)
}
