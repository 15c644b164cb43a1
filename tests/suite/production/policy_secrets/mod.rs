//! No reply to a document depends on a row that the policy hides.
//!
//! `ROWFOLD_DOCUMENTS` sets how many random documents each backend answers, and `ROWFOLD_SEED` the first world's seed.

mod requests;
mod world;

use fastrand::Rng;
use rowfold::{Database, Dialect, ErrorKind, Policy};
use rowfold_tests::{STRATEGIES, servers};

use self::requests::Request;
use crate::property::setting;
use crate::support::*;

const DOCUMENTS_PER_WORLD: u64 = 100;

fn run(db: &Database, policy: &Policy, source: &str, chain: Json) -> rowfold::Result<Json> {
    Ok(json!(policy.run(
        db,
        &document(json!({"source": source, "chain": chain}))
    )?))
}

/// All that a client learns: the reply or the error, and after a keyset page the next one.
fn observe(db: &Database, policy: &Policy, request: &Request) -> Result<Json, String> {
    let describe = |error: rowfold::Error| format!("{:?}: {error}", error.kind());
    let reply = run(db, policy, request.source, json!(request.chain)).map_err(describe)?;
    let Some(token) = reply["next"].as_str() else {
        return Ok(reply);
    };
    let mut chain = request.chain.clone();
    chain.pop();
    chain.push(json!(["keyset", token]));
    let next = run(db, policy, request.source, json!(chain)).map_err(describe)?;
    Ok(json!([reply, next]))
}

#[test]
fn no_reply_changes_with_the_hidden_rows() -> Outcome {
    let worlds = setting("ROWFOLD_DOCUMENTS", 100).div_ceil(DOCUMENTS_PER_WORLD);
    let first = setting("ROWFOLD_SEED", 1);
    let mut leaks = 0;
    for server in servers() {
        let mut answered = 0;
        let leaks_before = leaks;
        for seed in first..first + worlds {
            let scratch = Scratch::new(server.as_deref())?;
            let db = scratch.db();
            let mut random = Rng::with_seed(seed);
            let policy = world::policy(&world::create(db, &scratch)?, seed);
            world::add_shown_rows(db, &mut random)?;
            let requests: Vec<Request> = (0..DOCUMENTS_PER_WORLD)
                .map(|_| requests::draw(&mut random))
                .collect();
            let observe_all = || {
                let turns = requests.iter().zip(STRATEGIES.into_iter().cycle());
                turns
                    .map(|(request, strategy)| {
                        observe(&db.with_strategy(strategy), &policy, request)
                    })
                    .collect::<Vec<_>>()
            };

            let alone = observe_all();
            answered += alone.iter().filter(|reply| reply.is_ok()).count() as u64;
            for _ in 0..2 {
                world::remove_hidden_rows(db)?;
                world::add_hidden_rows(db, &scratch, &mut random)?;
                for (number, reply) in observe_all().iter().enumerate() {
                    if *reply != alone[number] {
                        leaks += 1;
                        let Request { source, chain } = &requests[number];
                        let chain = json!(chain).to_string().replace(&"%a".repeat(25_000), "…");
                        eprintln!(
                            "seed {seed}, document {number}, {}: {source} {chain}",
                            db.dialect()
                        );
                        eprintln!(
                            "  alone:       {:?}\n  with hidden: {reply:?}",
                            alone[number]
                        );
                    }
                }
            }
        }
        let documents = worlds * DOCUMENTS_PER_WORLD;
        eprintln!(
            "{documents} documents, {answered} without an error, {} replies changed",
            leaks - leaks_before
        );
        assert!(
            answered * 2 > documents,
            "most documents should be answered"
        );
    }
    assert_eq!(leaks, 0, "replies depend on hidden rows");
    Ok(())
}

#[test]
fn a_test_that_fails_only_on_hidden_rows_gives_no_error() -> Outcome {
    on_each(|db, scratch| {
        let policy = world::policy(&world::create(db, scratch)?, 0);
        world::add_hidden_rows(db, scratch, &mut Rng::with_seed(1))?;
        let probes = [
            json!({"+columns": {"size": {"abs": "big"}}, "group_by": "id", "having": {"size": {">": 0}}}),
            json!({"where": {"name": {"-like": {"-ident": "note"}}}}),
            json!({"where": {"name": {"-like": "%a".repeat(25_001)}}}),
            json!({"where": {"price": {">": {"-ident": "ratio"}}}}),
            json!({"order_by": {"abs": "big"}}),
        ];
        for source in world::SOURCES {
            for probe in &probes {
                assert_eq!(
                    run(
                        db,
                        &policy,
                        source,
                        json!([["search", null, probe], ["all"]])
                    )?,
                    json!([])
                );
            }
        }
        Ok(())
    })
}

#[test]
fn a_fence_changes_no_answer() -> Outcome {
    on_each(|db, scratch| {
        let schema = world::create(db, scratch)?;
        let policy = world::policy(&schema, 0);
        let mut random = Rng::with_seed(setting("ROWFOLD_SEED", 1));
        world::add_shown_rows(db, &mut random)?;
        let mut compared = 0;
        let documents = setting("ROWFOLD_DOCUMENTS", 60);
        for strategy in STRATEGIES.into_iter().cycle().take(documents as usize) {
            let db = &db.with_strategy(strategy);
            let Request { source, mut chain } = requests::draw(&mut random);
            // The policy gives every request a window, and so a whole order.
            chain.retain(|call| {
                matches!(
                    call[0].as_str(),
                    Some("search" | "search_related" | "as_subselect_rs")
                )
            });
            chain.extend([json!(["search", null, {"rows": 50}]), json!(["all"])]);
            let trusted = ask(db, &schema, source, json!(chain));
            if let (Ok(trusted), Ok(reply)) = (trusted, run(db, &policy, source, json!(chain))) {
                assert_eq!(reply, without_team(trusted), "{source} {}", json!(chain));
                compared += 1;
            }
        }
        assert!(
            compared * 2 > documents,
            "most documents should be answered"
        );
        Ok(())
    })
}

fn without_team(json: Json) -> Json {
    match json {
        Json::Array(items) => items.into_iter().map(without_team).collect(),
        Json::Object(entries) => {
            let shown = entries.into_iter().filter(|(name, _)| name != "team");
            shown
                .map(|(name, value)| (name, without_team(value)))
                .collect()
        }
        plain => plain,
    }
}

#[test]
fn a_token_holds_no_key_of_an_unlisted_link_table() -> Outcome {
    on_each(|db, scratch| {
        let policy = world::policy(&world::create(db, scratch)?, 0);
        world::add_shown_rows(db, &mut Rng::with_seed(1))?;
        let joined = json!(["search", null, {"join": "tags", "rows": 1}]);
        for chain in [
            json!([joined, ["keyset"]]),
            json!([["search_related", "tags"], ["keyset"]]),
        ] {
            refused(
                run(db, &policy, "item", chain),
                ErrorKind::Forbidden,
                &["token"],
            );
        }
        let prefetched = run(
            db,
            &policy,
            "item",
            json!([["search", null, {"prefetch": "tags", "rows": 1}], ["keyset"]]),
        )?;
        assert!(prefetched["next"].is_string());
        Ok(())
    })
}

#[test]
fn a_token_holds_no_hidden_foreign_key() -> Outcome {
    on_each(|db, scratch| {
        let schema = world::create(db, scratch)?;
        let items = Policy::new().source(schema.resultset("item"), ["id", "name"], "shop");
        let policy = items.source(schema.resultset("shop"), ["id", "name"], ());
        // The rows are grouped by the foreign key too, since the shops are loaded by it.
        let distinct =
            json!({"columns": "name", "distinct": true, "with": {"shop": {"columns": "name"}}});
        refused(
            run(
                db,
                &policy,
                "item",
                json!([["search", null, distinct], ["keyset"]]),
            ),
            ErrorKind::Forbidden,
            &["token"],
        );
        Ok(())
    })
}

#[test]
fn a_link_to_a_hidden_row_adds_no_row() -> Outcome {
    on_each(|db, scratch| {
        let policy = world::policy(&world::create(db, scratch)?, 0);
        db.execute_raw_script(
            "INSERT INTO item (id, team) VALUES (1, 1);
             INSERT INTO tag (id, team) VALUES (1, 1), (2, 2), (4, 2);
             INSERT INTO item_tag VALUES (1, 1, 1), (2, 1, 2), (4, 1, 4)",
        )?;
        assert_eq!(
            run(
                db,
                &policy,
                "item",
                json!([["search", null, {"join": "tags"}], ["count"]])
            )?,
            1
        );
        Ok(())
    })
}

#[test]
fn a_key_is_found_by_its_index_with_or_without_a_fence() -> Outcome {
    let scratch = Scratch::new(None)?;
    let db = scratch.db();
    let policy = world::policy(&world::create(db, &scratch)?, 0);
    let harmless = json!({"where": {"id": 3}, "+columns": {"size": {"abs": "big"}}});
    let may_fail = json!({"where": {"id": 3, "name": {"-like": {"-ident": "note"}}}});
    for (attributes, fences) in [(harmless, 0), (may_fail, 1)] {
        let rows = policy.search("shop", &document(attributes))?;
        assert_eq!(
            rows.to_sql(Dialect::Postgres)?[0]
                .text()
                .matches("LIMIT")
                .count(),
            fences
        );
        let plan = rows
            .loader()
            .explain_with_database_plans(db)?
            .database_plans()
            .concat()
            .join("\n");
        assert!(plan.contains("USING INTEGER PRIMARY KEY"), "{plan}");
    }
    Ok(())
}
