use serde_json::json;

use super::Planning;
use crate::plan::invariants::Before;

#[test]
fn a_table_that_goes_while_it_is_read_is_noticed() {
    let mut block = Planning::artists(json!({"prefetch": "label"})).block;
    let before = Before::of(&block);
    assert_eq!(before.broken_in_any_block(&block), None);
    block.nodes.pop();
    assert_eq!(
        before.broken_in_any_block(&block),
        Some("a term reads a table that is gone")
    );
}

#[test]
fn a_table_before_its_parent_is_noticed() {
    let mut block = Planning::artists(json!({"prefetch": "label"})).block;
    let before = Before::of(&block);
    block.nodes.reverse();
    assert_eq!(
        before.broken_in_any_block(&block),
        Some("a table stands before its parent")
    );
}

#[test]
fn a_lost_limit_is_noticed() {
    let mut block = Planning::artists(json!({"rows": 2})).block;
    let before = Before::of(&block);
    assert!(before.has_barriers_of(&block));
    block.limit.rows = None;
    assert!(!before.has_barriers_of(&block));
}
