//! Window functions, the aggregates of a whole resultset, and the distinct values of a column.

use rowfold::{ErrorKind, col, raw};

use super::*;

fn by_goals() -> Json {
    json!({"order_by": {"-desc": "goals", "-nulls": "last"}})
}

#[test]
fn each_function_gives_the_same_on_every_backend() -> Outcome {
    on_teams(|db, schema| {
        let in_team = json!({"partition_by": "team_id", "order_by": "id"});
        assert_values(
            db,
            schema,
            "Player",
            json!([
                [{"row_number": [], "-over": by_goals()}, [4, 1, 3, 5, 6, 2]],
                [{"rank": [], "-over": by_goals()}, [3, 1, 3, 5, 6, 2]],
                [{"dense_rank": [], "-over": by_goals()}, [3, 1, 3, 4, 5, 2]],
                [{"ntile": 4, "-over": {"order_by": "id"}}, [1, 1, 2, 2, 3, 4]],
                [{"row_number": [], "-over": {}}, [1, 2, 3, 4, 5, 6]],
                [{"lag": "name", "-over": in_team}, [null, "Ada", "Bo", null, "Di", null]],
                [{"lead": ["goals", 2], "-over": in_team}, [5, null, null, null, null, null]],
                [{"first_value": "goals", "-over": in_team}, [5, 5, 5, 2, 2, 7]],
                [{"last_value": "name", "-over": in_team}, ["Cy", "Cy", "Cy", "Ed", "Ed", "Ants"]],
                [{"count": "*", "-over": {}}, [6, 6, 6, 6, 6, 6]],
                [{"sum": "goals", "-over": in_team}, [5, 14, 19, 2, 2, 7]],
                [{"sum": "goals", "-over": {"order_by": "id", "rows": [-1, 1]}}, [14, 19, 16, 7, 9, 7]],
                [{"max": "name", "-over": {"partition_by": "team_id"}}, ["Cy", "Cy", "Cy", "Ed", "Ed", "Ants"]],
                [{"avg": "goals", "-over": {"order_by": "id", "rows": [-1, 0]}}, [5.0, 7.0, 7.0, 3.5, 2.0, 7.0]],
                [{"count": "*", "-where": {"goals": 5}, "-over": {"partition_by": "team_id"}}, [2, 2, 2, 0, 0, 0]],
            ]),
        );
        assert_values(
            db,
            schema,
            "Team",
            json!([
                [{"sum": "budget", "-over": {"order_by": "id"}}, ["0.10", "0.30", "0.50", "0.50"]],
                [{"lag": "budget", "-over": {"order_by": "id"}}, [null, "0.10", "0.20", "0.20"]],
            ]),
        );
        Ok(())
    })
}

#[test]
fn a_window_sees_the_results_and_not_what_is_prefetched() -> Outcome {
    on_teams(|db, schema| {
        let teams = schema.resultset("Team").prefetch("players").order_by("id");
        let declared = rowfold::count().over(&rowfold::window());
        for total in [declared, raw::<_, i64>("COUNT(*) OVER ()", ())] {
            let counted = teams.clone().select_also(total.alias("total"));
            assert_eq!(pluck(counted.all(db)?, "total"), json!([4, 4, 4, 4]));

            let page = counted.rows(2).offset(1).all(db)?;
            assert_eq!(pluck(&page, "total"), json!([4, 4]));
            assert_eq!(
                sorted(pluck(&json!(page)[0]["players"], "id")),
                json!([4, 5])
            );
        }
        Ok(())
    })
}

#[test]
fn a_window_in_a_scope_sees_the_rows_of_one_parent() -> Outcome {
    on_teams(|db, schema| {
        let count = rowfold::count().over(&rowfold::window());
        for size in [count, raw::<_, i64>("COUNT(*) OVER ()", ())] {
            let teams = schema
                .resultset("Team")
                .order_by("id")
                .with("players", |players| {
                    players
                        .select_also(size.alias("size"))
                        .order_by("id")
                        .rows(2)
                });
            let sizes: Json = teams
                .all(db)?
                .iter()
                .map(|team| pluck(&json!(team)["players"], "size"))
                .collect();
            assert_eq!(sizes, json!([[3, 3], [2, 2], [1], []]));
        }
        Ok(())
    })
}

#[test]
fn a_condition_on_a_window_is_tested_after_the_others() -> Outcome {
    on_teams(|db, schema| {
        let place = json!({"row_number": [], "-over": {"partition_by": "team_id", "order_by": {"-desc": "goals", "-nulls": "last"}}});
        let search = json!(["search", {"place": 1, "name": {"!=": "Bo"}}, {"+columns": {"place": place}, "order_by": "id", "prefetch": "team"}]);
        let best = ask(db, schema, "Player", json!([search, ["all"]]))?;
        assert_eq!(pluck(&best, "id"), json!([3, 4, 6]));
        assert_eq!(best[1]["team"]["name"], "Eels");
        assert_eq!(ask(db, schema, "Player", json!([search, ["count"]]))?, 3);

        let raw_place = raw::<_, i64>("ROW_NUMBER() OVER (ORDER BY me.name)", ());
        let teams = schema
            .resultset("Team")
            .search(raw_place.le(2))
            .prefetch("players");
        assert_eq!(
            pluck(teams.order_by("id").all(db)?, "name"),
            json!(["Ants", "Bats"])
        );
        Ok(())
    })
}

#[test]
fn find_and_keysets_leave_what_a_window_sees_alone() -> Outcome {
    on_teams(|db, schema| {
        let place = rowfold::window().order_by("name").row_number();
        let teams = schema.resultset("Team").select_also(place.alias("place"));
        assert_eq!(json!(teams.find(db, 1)?)["place"], 4);

        let paged = teams.order_by("id").rows(2);
        let first = paged.keyset(db, None)?;
        let second = paged.keyset(db, first.next.as_deref())?;
        assert_eq!(pluck(second.rows, "place"), json!([1, 2]));
        Ok(())
    })
}

#[test]
fn a_window_may_run_over_groups() -> Outcome {
    on_teams(|db, schema| {
        let running = json!({"sum": {"count": "*"}, "-over": {"order_by": "team_id"}});
        let attributes = json!({"columns": ["team_id", {"running": running}], "group_by": "team_id", "order_by": "team_id"});
        let groups = ask(
            db,
            schema,
            "Player",
            json!([["search", null, attributes], ["all"]]),
        )?;
        assert_eq!(pluck(groups, "running"), json!([3, 5, 6]));
        Ok(())
    })
}

#[test]
fn a_write_reaches_the_rows_that_a_window_picks() -> Outcome {
    on_each(|db, scratch| {
        let script = "CREATE TABLE visit (id INTEGER PRIMARY KEY, page INTEGER); INSERT INTO visit VALUES (1, 7), (2, 7), (3, 8), (4, 7)";
        let schema = tables(db, scratch, script)?;
        let place = rowfold::window().partition_by("page").row_number();
        assert_eq!(schema.resultset("Visit").search(place.gt(1)).delete(db)?, 2);
        let left = rowfold::raw_select("SELECT id FROM visit ORDER BY id", ()).all(db)?;
        assert_eq!(pluck(left, "id"), json!([1, 3]));
        Ok(())
    })
}

#[test]
fn a_window_that_has_no_meaning_is_refused() -> Outcome {
    on_teams(|db, schema| {
        let of = |expression| values(db, schema, "Player", expression);
        refused(
            of(json!({"rank": [], "-over": {}})),
            ErrorKind::InvalidQuery,
            &["needs an order"],
        );
        refused(
            of(json!({"ntile": 0, "-over": {}})),
            ErrorKind::InvalidValue,
            &["0 parts"],
        );
        refused(
            of(json!({"sum": "goals", "-over": {"rows": [1, -1]}})),
            ErrorKind::InvalidValue,
            &["swap"],
        );
        refused(
            of(json!({"lower": "name", "-over": {}})),
            ErrorKind::InvalidQuery,
            &["`over` takes"],
        );

        let of_children = col("players.goals").sum().over(&rowfold::window());
        let teams = schema
            .resultset("Team")
            .prefetch("players")
            .select_also(of_children.alias("goals"));
        assert_eq!(teams.all(db).unwrap_err().kind(), ErrorKind::InvalidQuery);
        Ok(())
    })
}

#[test]
fn an_aggregate_of_a_resultset_is_a_scalar_subquery() -> Outcome {
    on_teams(|db, schema| {
        let mean =
            json!({"-query": {"source": "Player", "chain": [["get_column", {"avg": "goals"}]]}});
        assert_eq!(
            ids(db, schema, "Player", json!({"goals": {">": mean}}))?,
            json!([2, 6])
        );

        let first_two = schema.resultset("Player").order_by("id").rows(2);
        assert_eq!(
            json!(first_two.get_column(col("goals").sum()).all(db)?),
            json!([14])
        );
        let teams = schema.resultset("Team").prefetch("players");
        assert_eq!(
            json!(teams.get_column(col("id").sum()).all(db)?),
            json!([10])
        );
        Ok(())
    })
}

#[test]
fn a_column_gives_its_distinct_values() -> Outcome {
    on_teams(|db, schema| {
        let chain = |last| json!([["search", null, {"order_by": {"-desc": "id"}}], ["get_column", "region"], ["distinct"], [last]]);
        assert_eq!(
            ask(db, schema, "Team", chain("all"))?,
            json!([null, "south", "north"])
        );

        let first_three = schema.resultset("Player").order_by("id").rows(3);
        assert_eq!(
            json!(first_three.get_column("goals").distinct().all(db)?),
            json!([5, 9])
        );
        assert_eq!(
            json!(first_three.get_column("goals").distinct().sum(db)?),
            json!(14)
        );
        Ok(())
    })
}

#[test]
fn a_window_survives_being_stored_as_a_document() -> Outcome {
    on_teams(|db, schema| {
        let over =
            json!({"partition_by": "team_id", "order_by": {"-desc": "id"}, "rows": [null, 0]});
        let columns = json!([{"a": {"sum": "goals", "-over": over}}, {"b": {"lag": ["goals", 2], "-over": over}}]);
        let query = json!({"source": "Player", "chain": [["search", null, {"columns": columns}]]});
        let number = json!({"type": "bigint", "nullable": true});
        let stored = stored_rows(db, schema, query, json!({"a": number, "b": number}))?;
        assert_eq!(sorted(pluck(&stored, "a")), json!([14, 19, 2, 5, 7, null]));
        assert_eq!(
            sorted(pluck(&stored, "b")),
            json!([5, null, null, null, null, null])
        );
        Ok(())
    })
}
