//! The book shows one query after each pass. `ROWFOLD_BLESS=1` rewrites that text.

use std::fmt::Write;

use serde_json::json;

use super::{Load, Pass, Planning};
use crate::sql_text::laid_out;

const PAGE: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../../book/src/internals/passes.md"
);

#[test]
fn the_book_shows_what_each_pass_makes_of_a_query() {
    let attributes = json!({
        "columns": ["name"],
        "join": ["gigs", "label"],
        "collapse": true,
        "with": {"albums": {"columns": ["year"]}},
        "order_by": "name",
        "rows": 20,
        "strategy": "join",
    });
    let mut planning = Planning::search("artist", json!({"gigs.city": "Lima"}), attributes);
    let mut sql = planning.sql();
    let mut page = format!("**Resolved**\n\n```sql\n{}\n```\n", laid_out(&sql));
    for pass in Pass::ALL {
        planning = planning.through(pass);
        let after = planning.sql();
        if after == sql {
            writeln!(page, "\n**After `{pass:?}`** it is the same.").unwrap();
        } else {
            let lines = laid_out(&after);
            writeln!(page, "\n**After `{pass:?}`**\n\n```sql\n{lines}\n```").unwrap();
        }
        sql = after;
    }
    assert!(matches!(planning.first_load(), Load::Joined { .. }));

    if std::env::var_os("ROWFOLD_BLESS").is_some() {
        std::fs::write(PAGE, &page).unwrap();
    }
    assert_eq!(std::fs::read_to_string(PAGE).unwrap(), page);
}
