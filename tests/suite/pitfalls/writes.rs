use std::sync::Barrier;

use rowfold::{Database, Dialect, ErrorKind, ResultSet};

use crate::support::*;

fn items(db: &Database) -> Outcome<ResultSet> {
    let columns = json!({
        "id": {"type": "integer", "auto_increment": true},
        "a": {"type": "integer", "nullable": true},
        "b": {"type": "integer", "default": 7},
    });
    Ok(deployed(
        db,
        json!({"item": {"columns": columns, "primary_key": "id", "unique": {"by_a": "a"}}}),
    )?
    .resultset("item")
    .order_by("id"))
}

#[test]
fn more_values_than_a_statement_binds_are_all_stored_or_none() -> Outcome {
    on_each(|db, _| {
        let names: Vec<String> = (0..10).map(|number| format!("c{number}")).collect();
        let columns: Json = names
            .iter()
            .map(|name| (name.clone(), json!({"type": "integer"})))
            .collect();
        let wide = deployed(
            db,
            json!({"wide": {"columns": columns, "primary_key": "c0"}}),
        )?
        .resultset("wide");
        let header = || names.iter().map(String::as_str).collect::<Vec<_>>();
        let error = refused(
            wide.populate_rows(db, header(), (0..7000).map(|n| [n % 6999; 10])),
            ErrorKind::UniqueViolation,
            &[],
        );
        assert_eq!((error.row(), wide.count(db)?), (Some(6999), 0));
        assert_eq!(
            (
                wide.populate_rows(db, header(), (0..7000).map(|n| [n; 10]))?,
                wide.count(db)?
            ),
            (7000, 7000)
        );
        Ok(())
    })
}

#[test]
fn a_column_that_one_row_of_a_batch_leaves_out_gets_its_default() -> Outcome {
    on_each(|db, _| {
        let items = items(db)?;
        items.populate(db, [json!({"a": 1}), json!({"a": 2, "b": 3}), json!({})])?;
        assert_eq!(
            json!(items.tuples(("a", "b")).all(db)?),
            json!([[1, 7], [2, 3], [null, 7]])
        );
        Ok(())
    })
}

#[test]
fn an_upsert_returns_the_real_key_of_old_and_new_rows() -> Outcome {
    on_each(|db, _| {
        let items = items(db)?;
        items.populate(db, [json!({"a": 1}), json!({"a": 2})])?;
        let rows = items.upsert(db, [json!({"a": 3, "b": 30}), json!({"a": 1, "b": 10})])?;
        let stored = items.all(db)?;
        assert_eq!(
            (json!(rows), rows[0].is_new(), rows[1].is_new()),
            (json!([stored[2], stored[0]]), true, false)
        );
        assert_eq!(pluck(stored, "b"), json!([10, 7, 30]));
        Ok(())
    })
}

#[test]
fn of_one_key_twice_in_an_upsert_the_last_wins() -> Outcome {
    on_each(|db, _| {
        let items = items(db)?;
        for (first, last) in [(1, 2), (3, 4)] {
            assert_eq!(
                pluck(
                    items.upsert(
                        db,
                        [json!({"a": 1, "b": first}), json!({"a": 1, "b": last})]
                    )?,
                    "b"
                ),
                json!([last, last])
            );
            assert_eq!(pluck(items.all(db)?, "b"), json!([last]));
        }
        Ok(())
    })
}

#[test]
fn an_upsert_by_a_null_key_is_refused() -> Outcome {
    on_each(|db, _| {
        let items = items(db)?;
        let error = refused(
            items.upsert(db, [json!({"a": 1}), json!({"a": null})]),
            ErrorKind::InvalidValue,
            &["NULL", "`a`"],
        );
        assert_eq!((error.row(), items.count(db)?), (Some(1), 0));
        Ok(())
    })
}

#[test]
fn three_transactions_that_find_or_create_one_key_all_get_that_row() -> Outcome {
    on_each(|db, _| {
        let items = items(db)?;
        // SQLite lets one transaction write at a time, so there they cannot wait for each other.
        let start = Barrier::new(if db.dialect() == Dialect::Sqlite {
            1
        } else {
            3
        });
        for key in 0..10 {
            let racer = || {
                let mut first_try = Some(&start);
                racing_transaction(db).run(db, |tx| {
                    items.count(tx)?;
                    if let Some(start) = first_try.take() {
                        start.wait();
                    }
                    let row = items.find_or_create(tx, [("a", key)])?;
                    Ok::<_, rowfold::Error>((row.get_as::<i64>("id")?, row.is_new()))
                })
            };
            let outcomes = std::thread::scope(|scope| {
                [(); 3]
                    .map(|()| scope.spawn(racer))
                    .map(|racer| racer.join().expect("no panic"))
            });
            let mut outcomes = outcomes.into_iter().collect::<Result<Vec<_>, _>>()?;
            outcomes.sort();
            let id = outcomes[0].0;
            assert_eq!(outcomes, [(id, false), (id, false), (id, true)]);
        }
        Ok(())
    })
}
