//! The keyset tokens of the first release lead on to the pages that they led to then.

use rowfold::Schema;

use crate::support::*;

/// A column to order by, the released token of its second page of two, and the rows of that page.
type Page = (&'static str, &'static str, [i64; 2]);

const SQLITE: [Page; 3] = [
    (
        "mood",
        "WyIxNTNkYTA5MiIsZmFsc2UsW1sidGV4dCIsIm9rIl0sWyJpbnRlZ2VyIiwiMiJdXV3v8JV9",
        [4, 1],
    ),
    (
        "odd",
        "WyI1OTg1NjExYSIsZmFsc2UsW1sidGV4dCIsImIwMDAwMDAwLTAwMDAtMDAwMC0wMDAwLTAwMDAwMDAwMDAwMCJdLFsiaW50ZWdlciIsIjQiXV1dHpH_Hg",
        [1, 3],
    ),
    (
        "seen",
        "WyI1Y2ZmYTkwYyIsZmFsc2UsW1sidGV4dCIsIjIwMjEtMDEtMDIgMTA6MDA6MDAiXSxbImludGVnZXIiLCIzIl1dXT2-h94",
        [2, 1],
    ),
];

const POSTGRES: [Page; 3] = [
    (
        "mood",
        "WyIxNTNkYTA5MiIsZmFsc2UsW1sidGV4dCIsIm9rIl0sWyJpbnRlZ2VyIiwiMiJdXV3v8JV9",
        [4, 3],
    ),
    (
        "odd",
        "WyJjMjBmMDRiZiIsZmFsc2UsW1sidGV4dCIsIjEwLjAuMC4yLzMyIl0sWyJpbnRlZ2VyIiwiNCJdXV2vW6AH",
        [1, 3],
    ),
    (
        "seen",
        "WyI1Y2ZmYTkwYyIsZmFsc2UsW1sidGltZXN0YW1wIiwiMjAyMS0wMS0wMlQxMDowMDowMCJdLFsiaW50ZWdlciIsIjMiXV1dQNrC1g",
        [2, 1],
    ),
];

const MYSQL: [Page; 3] = [
    (
        "mood",
        "WyIyZGJjNzI0YiIsZmFsc2UsW1sidGV4dCIsIm9rIl0sWyJpbnRlZ2VyIiwiMiJdXV3jbXqj",
        [4, 1],
    ),
    (
        "odd",
        "WyJhNjJjMjQwZCIsZmFsc2UsW1sidGV4dCIsImEsbSJdLFsiaW50ZWdlciIsIjQiXV1d4Zl8OQ",
        [1, 3],
    ),
    (
        "seen",
        "WyIxNGQwMzkyZiIsZmFsc2UsW1sidGltZXN0YW1wIiwiMjAyMS0wMS0wMlQxMDowMDowMCJdLFsiaW50ZWdlciIsIjMiXV1dBanxlQ",
        [2, 1],
    ),
];

#[test]
fn tokens_over_enums_times_and_odd_types_still_give_their_pages() -> Outcome {
    on_each(|db, scratch| {
        let columns = scratch.pick(
            "mood TEXT NOT NULL, odd UUID NOT NULL, seen DATETIME NOT NULL",
            "mood mood NOT NULL, odd INET NOT NULL, seen TIMESTAMP NOT NULL",
            "mood ENUM('sad', 'ok', 'glad') NOT NULL, odd SET('z', 'a', 'm') NOT NULL, \
             seen DATETIME NOT NULL",
        );
        let [first, second, third, fourth] = scratch.pick(
            ["c", "a", "d", "b"].map(|digit| format!("{digit}0000000-0000-0000-0000-000000000000")),
            ["10.0.0.9", "10.0.0.10", "9.0.0.1", "10.0.0.2"].map(String::from),
            ["m", "a", "z", "a,m"].map(String::from),
        );
        if db.dialect() == rowfold::Dialect::Postgres {
            db.execute_raw_script("CREATE TYPE mood AS ENUM ('sad', 'ok', 'glad')")?;
        }
        db.execute_raw_script(&format!(
            "CREATE TABLE entry (id INTEGER PRIMARY KEY, {columns})"
        ))?;
        db.execute_raw_script(&format!(
            "INSERT INTO entry VALUES \
             (1, 'sad', '{first}', '2021-01-04 10:00:00'), \
             (2, 'ok', '{second}', '2021-01-03 10:00:00'), \
             (3, 'glad', '{third}', '2021-01-02 10:00:00'), \
             (4, 'ok', '{fourth}', '2021-01-01 10:00:00')"
        ))?;

        let schema = Schema::introspect(db)?;
        for (column, token, ids) in scratch.pick(SQLITE, POSTGRES, MYSQL) {
            let search = json!(["search", null, {"order_by": column, "rows": 2}]);
            let page = ask(db, &schema, "Entry", json!([search, ["keyset", token]]))?;
            assert_eq!(pluck(&page["rows"], "id"), json!(ids), "by {column}");
        }
        Ok(())
    })
}
