use serde_json::json;

use super::{Pass, Planning};

fn completed(attributes: serde_json::Value) -> String {
    let planning = Planning::artists(attributes).through(Pass::CompleteOrder);
    planning.sql_after_columns()
}

#[test]
fn the_key_breaks_ties_in_the_direction_of_the_last_term() {
    assert_eq!(
        completed(json!({"order_by": {"-desc": "name"}})),
        "FROM artist me ORDER BY me.name DESC, me.id DESC"
    );
}

#[test]
fn a_limit_without_an_order_follows_the_key() {
    assert_eq!(
        completed(json!({"rows": 2})),
        "FROM artist me ORDER BY me.id LIMIT ?"
    );
}

#[test]
fn an_order_without_ties_stays() {
    assert_eq!(
        completed(json!({"order_by": ["id", "name"]})),
        "FROM artist me ORDER BY me.id, me.name"
    );
}

#[test]
fn rows_that_were_asked_for_in_no_order_get_none() {
    assert_eq!(completed(json!({})), "FROM artist me");
}
