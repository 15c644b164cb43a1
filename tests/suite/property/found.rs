//! Faults that the random chains once found. Each is kept whole in a file under `found`, so that
//! it stays when the generator changes.

use std::collections::BTreeMap;
use std::path::Path;

use rowfold::Schema;
use serde::{Deserialize, Serialize};

use super::chain::Chain;
use super::refined;
use super::world::World;
use crate::support::*;

#[derive(Serialize, Deserialize)]
pub struct Case {
    sources: Json,
    pub indexes: Vec<String>,
    rows: BTreeMap<String, Vec<Json>>,
    root: String,
    calls: Json,
    expected: Vec<Json>,
}

impl Case {
    pub fn of(world: &World, chain: &Chain, expected: &[Json]) -> Self {
        let mut rows = BTreeMap::new();
        for table in &world.tables {
            rows.insert(table.name.clone(), table.rows.clone());
        }
        Self {
            sources: world.document(true),
            indexes: vec![],
            rows,
            root: world.tables[chain.root].name.clone(),
            calls: chain.calls(world),
            expected: expected.into(),
        }
    }

    /// The tables get no foreign keys, since the rows need not keep to them.
    fn deploy(&self, db: &rowfold::Database) -> Outcome<Schema> {
        let mut tables = self.sources.clone();
        for table in self.rows.keys() {
            tables[table]["relationships"] = json!({});
        }
        let plain = deployed(db, tables)?;
        for (table, rows) in &self.rows {
            plain.resultset(table).populate(db, rows.clone())?;
        }
        for sql in &self.indexes {
            db.execute_raw_script(sql)?;
        }
        Ok(Schema::from_document(&document(
            json!({"sources": self.sources}),
        ))?)
    }
}

fn run(name: &str) -> Outcome {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("suite/property/found");
    let text = std::fs::read_to_string(folder.join(name).with_extension("json"))?;
    let case: Case = serde_json::from_str(&text)?;
    on_each(|db, _| {
        let schema = case.deploy(db)?;
        let rows = refined(&schema, schema.resultset(&case.root), &case.calls);
        under_each(db, |db, _| {
            assert_eq!(sorted(rows.all(db)?), sorted(&case.expected));
            assert_eq!(rows.count(db)?, case.expected.len() as u64);
            assert_eq!(rows.exists(db)?, !case.expected.is_empty());
            Ok(())
        })
    })
}

/// MariaDB 10.11 answers it wrongly from the second run on, if its statement stays prepared.
#[test]
fn an_exists_over_a_subselect_is_right_when_run_again() -> Outcome {
    run("merged_exists_run_again")
}

/// MariaDB ignores a GROUP BY before an offset within EXISTS.
#[test]
fn an_offset_counts_groups_within_exists() -> Outcome {
    run("offset_of_groups_within_exists")
}

/// MariaDB pushes `<=>` into a grouped subquery as `=`.
#[test]
fn a_group_whose_key_holds_null_is_kept() -> Outcome {
    run("groups_whose_key_holds_null")
}

#[test]
fn a_prefetch_folds_the_keyless_rows_that_a_subselect_repeats() -> Outcome {
    run("keyless_rows_repeated_by_a_subselect")
}

#[test]
fn a_prefetch_folds_the_keyless_rows_that_two_subselects_repeat() -> Outcome {
    run("keyless_rows_repeated_by_two_subselects")
}
