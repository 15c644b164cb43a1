use serde_json::json;

use super::{Load, Pass, Planning};

#[test]
fn a_limit_over_a_joined_list_counts_parents() {
    let attributes = json!({"prefetch": "albums", "strategy": "join", "rows": 2});
    let planning = Planning::artists(attributes).through(Pass::ApplyLimit);
    assert_eq!(
        planning.sql_after_columns(),
        "FROM artist me \
         JOIN (SELECT me.id AS _c1 \
         FROM artist me ORDER BY me.id LIMIT ?) page ON page._c1 = me.id \
         LEFT JOIN album albums ON me.id = albums.artist_id \
         ORDER BY me.id"
    );
}

#[test]
fn a_limit_on_a_search_by_key_goes() {
    let planning = Planning::search("artist", json!({"id": 1}), json!({"rows": 2}));
    assert_eq!(
        planning.through(Pass::ApplyLimit).sql_after_columns(),
        "FROM artist me WHERE me.id = ?"
    );
}

#[test]
fn a_limit_in_a_scope_restarts_for_each_parent() {
    let attributes = json!({"with": {"albums": {"order_by": "year", "rows": 2}}});
    let mut planning = Planning::artists(attributes).through(Pass::ChooseSplits);
    let Load::Split(mut scope) = planning.first_load().clone() else {
        panic!("the list is not split")
    };
    scope.restrict_to_parents(&planning.cx);
    planning.block = scope.block;
    assert_eq!(
        planning.through(Pass::ApplyLimit).sql_after_columns(),
        "FROM (SELECT me.artist_id AS _c1, me.id AS _c2, me.year AS _c3, \
         ROW_NUMBER() OVER (PARTITION BY me.artist_id ORDER BY me.year, me.id) AS _c4 \
         FROM album me \
         WHERE me.artist_id IN (SELECT value FROM json_each(?))) me \
         WHERE me._c4 <= ? \
         ORDER BY me._c4"
    );
}
