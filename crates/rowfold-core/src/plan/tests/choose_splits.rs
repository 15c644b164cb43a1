use serde_json::json;

use super::{Load, Pass, Planning};

fn chosen(attributes: serde_json::Value) -> Planning {
    Planning::artists(attributes).through(Pass::ChooseSplits)
}

#[test]
fn a_list_is_split() {
    let planning = chosen(json!({"with": {"albums": {}}}));
    assert!(matches!(planning.first_load(), Load::Split(_)));
}

#[test]
fn one_row_is_left_to_be_joined() {
    let planning = chosen(json!({"with": {"label": {}}}));
    assert!(matches!(planning.first_load(), Load::Scoped(_)));
}

#[test]
fn the_strategy_join_keeps_a_list_in_the_statement() {
    let planning = chosen(json!({"with": {"albums": {}}, "strategy": "join"}));
    assert!(matches!(planning.first_load(), Load::Scoped(_)));
}
