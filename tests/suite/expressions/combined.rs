//! The union, intersection and difference of resultsets.

use rowfold::{ErrorKind, Policy, col};

use super::*;

#[test]
fn rows_of_one_source_are_combined_by_their_keys() -> Outcome {
    on_teams(|db, schema| {
        let northern = || schema.resultset("Team").search(col("region").eq("north"));
        let last_by_name = || schema.resultset("Team").order_by("name").rows(3);
        let ids = |teams: rowfold::ResultSet| {
            teams
                .order_by("id")
                .get_column("id")
                .all(db)
                .map(|ids| json!(ids))
        };
        assert_eq!(ids(northern().union(last_by_name()))?, json!([1, 2, 3, 4]));
        assert_eq!(ids(northern().intersect(last_by_name()))?, json!([2]));
        assert_eq!(ids(last_by_name().except(northern()))?, json!([3, 4]));
        // The calls apply from left to right, whatever SQL's precedence is.
        assert_eq!(
            ids(northern().union(last_by_name()).intersect(northern()))?,
            json!([1, 2])
        );
        Ok(())
    })
}

#[test]
fn a_union_is_searched_paged_and_prefetched_from() -> Outcome {
    on_teams(|db, schema| {
        let scorers = json!({"source": "Player", "chain": [["search", {"goals": {">": 4}}], ["search_related", "team"]]});
        let start = [
            json!(["search", {"region": null}]),
            json!(["union", scorers]),
        ];
        let chain = |rest: [Json; 2]| Json::from_iter(start.iter().cloned().chain(rest));

        let page = json!(["search", {"name": {"!=": "Ants"}}, {"order_by": "name", "rows": 1, "page": 2, "prefetch": "players"}]);
        let found = ask(db, schema, "Team", chain([page, json!(["all"])]))?;
        assert_eq!(pluck(&found, "name"), json!(["Owls"]));
        assert_eq!(sorted(pluck(&found[0]["players"], "id")), json!([1, 2, 3]));
        assert_eq!(
            ask(
                db,
                schema,
                "Team",
                chain([json!(["search_related", "players"]), json!(["count"])])
            )?,
            4
        );
        Ok(())
    })
}

#[test]
fn selected_values_of_two_sources_are_combined() -> Outcome {
    on_teams(|db, schema| {
        let teams = || schema.resultset("Team").select("name");
        let players = || schema.resultset("Player").select("name");
        let names = teams().union(players());
        assert_eq!(names.count(db)?, 9);
        let first = names
            .search(col("name").starts_with("A"))
            .order_by("name")
            .all(db)?;
        assert_eq!(json!(first), json!([{"name": "Ada"}, {"name": "Ants"}]));
        assert_eq!(
            json!(teams().intersect(players()).all(db)?),
            json!([{"name": "Ants"}])
        );

        let regions = schema.resultset("Team").select("region");
        let known = regions.clone().search(col("id").eq(1));
        assert_eq!(
            sorted(pluck(regions.except(known).all(db)?, "region")),
            json!(["south", null])
        );

        let budgets = schema
            .resultset("Team")
            .search(col("id").lt(4))
            .select(col("budget").alias("amount"));
        let goals = schema
            .resultset("Player")
            .search(col("id").eq(4))
            .select(col("goals").alias("amount"));
        let amounts = budgets.union(goals).order_by("amount").all(db)?;
        assert_eq!(pluck(amounts, "amount"), json!(["0.10", "0.20", "2.00"]));

        refused(
            teams().union(schema.resultset("Player")).all(db),
            ErrorKind::InvalidQuery,
            &["1 and 4"],
        );
        assert!(
            teams()
                .union(schema.resultset("Player").select("goals"))
                .all(db)
                .is_err()
        );
        Ok(())
    })
}

#[test]
fn a_union_is_written_to_and_stored_as_a_document() -> Outcome {
    on_each(|db, scratch| {
        let script = "CREATE TABLE job (id INTEGER PRIMARY KEY, state INTEGER); INSERT INTO job VALUES (1, 0), (2, 0), (3, 1), (4, 0)";
        let schema = tables(db, scratch, script)?;
        let jobs = || schema.resultset("Job");
        let picked = jobs()
            .search(col("state").eq(1))
            .union(jobs().order_by("id").rows(1));
        let others = json!({"source": "Job", "chain": [["search", {"state": 0}]]});
        let query = json!({"source": "Job", "chain": [["except", others], ["search", null, {"columns": "id"}]]});
        assert_eq!(
            stored_rows(db, &schema, query, json!({"id": {"type": "integer"}}))?,
            json!([{"id": 3}])
        );

        assert_eq!(picked.delete(db)?, 2);
        let left = rowfold::raw_select("SELECT id FROM job ORDER BY id", ()).all(db)?;
        assert_eq!(pluck(left, "id"), json!([2, 4]));
        Ok(())
    })
}

#[test]
fn a_policy_holds_in_each_part_and_each_window() -> Outcome {
    on_teams(|db, schema| {
        let northern = schema.resultset("Team").search(col("region").eq("north"));
        let policy = Policy::new().source(northern, ["id", "name"], ());
        let run = |policy: &Policy, chain: Json| {
            let request = document(json!({"source": "Team", "chain": chain}));
            policy.run(db, &request).map(|reply| json!(reply))
        };
        let union = |other: Json| json!([["search", {"id": 1}], ["union", other], ["count"]]);
        assert!(run(&policy, union(json!({"source": "Team"}))).is_err());

        let policy = policy.calls(["search", "union", "count", "all"]);
        assert_eq!(run(&policy, union(json!({"source": "Team"})))?, 2);
        assert!(run(&policy, union(json!({"source": "Player"}))).is_err());
        let unscoped = json!({"source": "Team", "chain": [["search", null, {"unscoped": true}]]});
        assert_eq!(run(&policy, union(unscoped))?, 2);

        let total = |over: Json| json!([["search", null, {"+columns": {"n": {"count": "*", "-over": over}}}], ["all"]]);

        assert_eq!(pluck(run(&policy, total(json!({})))?, "n"), json!([2, 2]));
        refused(
            run(&policy, total(json!({"order_by": "budget"}))),
            ErrorKind::UnknownName,
            &["budget"],
        );
        Ok(())
    })
}
