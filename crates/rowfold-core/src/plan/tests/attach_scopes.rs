use serde_json::json;

use super::{Pass, Planning};

fn attached(attributes: serde_json::Value) -> String {
    let planning = Planning::artists(attributes).through(Pass::AttachScopes);
    planning.sql_after_columns()
}

#[test]
fn the_condition_of_a_scope_goes_into_its_join_and_so_drops_no_parent() {
    let attributes = json!({"with": {"albums": {"where": {"year": 1999}}}, "strategy": "join"});
    assert_eq!(
        attached(attributes),
        "FROM artist me \
         LEFT JOIN album albums ON me.id = albums.artist_id AND albums.year = ?"
    );
}

#[test]
fn a_list_is_joined_after_the_limit_of_its_parents() {
    let attributes = json!({"with": {"albums": {}}, "strategy": "join", "rows": 2});
    assert_eq!(
        attached(attributes),
        "FROM (SELECT me.id AS _c1, me.label_id AS _c2, me.name AS _c3 \
         FROM artist me ORDER BY me.id LIMIT ?) me \
         LEFT JOIN album albums ON me._c1 = albums.artist_id \
         ORDER BY me._c1"
    );
}

#[test]
fn the_order_of_a_scope_follows_that_of_its_parents() {
    let attributes = json!({"with": {"albums": {"order_by": "year"}}, "strategy": "join"});
    assert_eq!(
        attached(attributes),
        "FROM artist me \
         LEFT JOIN album albums ON me.id = albums.artist_id \
         ORDER BY me.id, albums.year, albums.id"
    );
}
