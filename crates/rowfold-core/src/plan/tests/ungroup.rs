use serde_json::json;

use super::{Pass, Planning};
use crate::plan::Barrier;

#[test]
fn groups_move_into_a_subquery_to_which_prefetched_rows_are_joined() {
    let attributes =
        json!({"columns": ["id"], "group_by": ["id"], "prefetch": "albums", "rows": 2});
    let planning = Planning::artists(attributes).through(Pass::Ungroup);
    assert!(!planning.block.has_barrier());
    assert_eq!(
        planning.sql_after_columns(),
        "FROM artist me \
         LEFT JOIN album albums ON me.id = albums.artist_id \
         JOIN (SELECT me.id AS _c1 \
         FROM artist me GROUP BY me.id ORDER BY me.id LIMIT ?) groups ON groups._c1 = me.id ORDER BY groups._c1"
    );
}

#[test]
fn groups_without_prefetched_rows_stay() {
    let attributes = json!({"columns": ["name"], "group_by": ["name"]});
    let planning = Planning::artists(attributes).through(Pass::Ungroup);
    assert!(planning.block.has(Barrier::Groups));
    assert_eq!(
        planning.sql_after_columns(),
        "FROM artist me GROUP BY me.name"
    );
}
