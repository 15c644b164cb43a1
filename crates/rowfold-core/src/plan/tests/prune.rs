use serde_json::json;

use super::{Pass, Planning};

#[test]
fn an_outer_join_that_nothing_reads_goes() {
    let planning = Planning::artists(json!({"join": "label"})).through(Pass::Prune);
    assert_eq!(planning.sql_after_columns(), "FROM artist me");
}

#[test]
fn an_outer_join_that_the_order_reads_stays() {
    let planning = Planning::artists(json!({"join": "label", "order_by": "label.name"}));
    assert_eq!(
        planning.through(Pass::Prune).sql_after_columns(),
        "FROM artist me \
         LEFT JOIN label label ON label.id = me.label_id ORDER BY label.name"
    );
}

#[test]
fn an_inner_join_stays_since_it_may_drop_rows() {
    let planning = Planning::search("album", json!({}), json!({"join": "artist"}));
    assert_eq!(
        planning.through(Pass::Prune).sql_after_columns(),
        "FROM album me JOIN artist artist ON artist.id = me.artist_id"
    );
}
