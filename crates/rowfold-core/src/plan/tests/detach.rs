use serde_json::json;

use super::{Load, Pass, Planning, sql_of};

#[test]
fn a_join_that_is_only_searched_becomes_an_exists() {
    let attributes = json!({"join": "albums", "collapse": true});
    let planning = Planning::search("artist", json!({"albums.year": 1999}), attributes);
    assert_eq!(
        planning.through(Pass::Detach).sql_after_columns(),
        "FROM artist me \
         WHERE EXISTS (SELECT 1 FROM album albums \
         WHERE me.id = albums.artist_id AND albums.year = ?)"
    );
}

#[test]
fn a_condition_that_a_missing_row_meets_keeps_the_outer_join_inside_the_exists() {
    let attributes = json!({"join": "albums", "collapse": true});
    let planning = Planning::search("artist", json!({"albums.id": null}), attributes);
    assert_eq!(
        planning.through(Pass::Detach).sql_after_columns(),
        "FROM artist me \
         WHERE EXISTS (SELECT 1 FROM (SELECT 1 AS one) unit \
         LEFT JOIN album albums ON me.id = albums.artist_id \
         WHERE albums.id IS NULL)"
    );
}

#[test]
fn a_prefetched_list_takes_its_condition_and_order_along() {
    let attributes = json!({"prefetch": "albums", "order_by": ["id", "albums.year"]});
    let planning = Planning::search("artist", json!({"albums.year": {">": 1999}}), attributes);
    let planning = planning.through(Pass::Detach);
    let Load::Split(scope) = planning.first_load() else {
        panic!("the list is not split")
    };
    assert_eq!(
        sql_of(&scope.block),
        "SELECT albums.artist_id, albums.id, albums.year FROM album albums \
         WHERE albums.year > ? ORDER BY albums.year"
    );
    assert_eq!(
        planning.sql_after_columns(),
        "FROM artist me \
         WHERE EXISTS (SELECT 1 FROM album albums \
         WHERE me.id = albums.artist_id AND albums.year > ?) \
         ORDER BY me.id"
    );
}

#[test]
fn a_list_that_orders_its_parents_stays() {
    let attributes = json!({"prefetch": "albums", "order_by": "albums.year"});
    let planning = Planning::artists(attributes).through(Pass::Detach);
    assert!(matches!(planning.first_load(), Load::Joined { .. }));
}

#[test]
fn a_join_whose_rows_are_results_stays() {
    let planning = Planning::artists(json!({"join": "albums"})).through(Pass::Detach);
    assert_eq!(
        planning.sql_after_columns(),
        "FROM artist me LEFT JOIN album albums ON me.id = albums.artist_id"
    );
}
