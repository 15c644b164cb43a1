//! Random schemas, data and chains, under each strategy, against an evaluator that shares no code with the planner.
//!
//! `ROWFOLD_CHAINS` sets how many chains each backend runs, and `ROWFOLD_SEED` the first world's seed.

mod chain;
mod computed;
mod found;
mod naive;
mod odd_columns;
mod world;

use rowfold::{Database, ErrorKind, ResultSet, Schema};
use rowfold_tests::{STRATEGIES, servers};

use self::chain::Chain;
use self::world::World;
use crate::support::*;

const CHAINS_PER_WORLD: u64 = 100;

pub fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |text| text.parse().expect("a number"))
}

#[test]
fn every_strategy_agrees_with_a_naive_evaluator() -> Outcome {
    let chains = setting("ROWFOLD_CHAINS", 200);
    let first = setting("ROWFOLD_SEED", 1);
    for server in servers() {
        let mut filled = 0;

        for seed in first..first + chains.div_ceil(CHAINS_PER_WORLD) {
            let scratch = Scratch::new(server.as_deref())?;
            let mut random = fastrand::Rng::with_seed(seed);
            let world = World::draw(&mut random);
            let is_indexed = seed % 2 == 0;
            let schema = world.deploy(scratch.db(), is_indexed)?;
            for number in 0..CHAINS_PER_WORLD {
                let chain = Chain::draw(&world, &mut random);
                let expected = naive::evaluate(&world, &chain);
                filled += u64::from(!expected.is_empty());
                for strategy in STRATEGIES {
                    check(
                        &scratch.db().with_strategy(strategy),
                        &schema,
                        &world,
                        &chain,
                        &expected,
                    )
                    .map_err(|fault| {
                        let dialect = scratch.db().dialect();
                        let mut case = found::Case::of(&world, &chain, &expected);
                        if is_indexed {
                            case.indexes = world.indexes();
                        }
                        eprintln!(
                            "{fault}\nTo keep this case, save it under `found`:\n{}",
                            json!(case)
                        );
                        format!("seed {seed}, chain {number}, {dialect}, {strategy:?}")
                    })?;
                }
            }
        }
        eprintln!("{chains} chains, {filled} with rows");
        assert!(filled * 2 > chains, "most chains should give rows");
    }
    Ok(())
}

fn resultset(schema: &Schema, world: &World, chain: &Chain) -> ResultSet {
    let all = schema.resultset(&world.tables[chain.root].name);
    refined(schema, all, &chain.calls(world))
}

fn refined(schema: &Schema, all: ResultSet, calls: &Json) -> ResultSet {
    calls
        .as_array()
        .into_iter()
        .flatten()
        .fold(all, |rows, call| match call[0].as_str() {
            Some("search_related") => rows.search_related(call[1].as_str().unwrap_or_default()),
            Some("as_subselect_rs") => rows.as_subselect_rs(),
            Some("union") => rows.union(other_part(schema, &call[1])),
            Some("intersect") => rows.intersect(other_part(schema, &call[1])),
            Some("except") => rows.except(other_part(schema, &call[1])),
            _ => rows.attributes(&document(call[2].clone())),
        })
}

fn other_part(schema: &Schema, request: &Json) -> ResultSet {
    let all = schema.resultset(request["source"].as_str().unwrap_or_default());
    refined(schema, all, &request["chain"])
}

fn check(
    db: &Database,
    schema: &Schema,
    world: &World,
    chain: &Chain,
    expected: &[Json],
) -> Outcome {
    let rows = resultset(schema, world, chain);
    let last = chain.last();
    let comparable = |rows: Json| match (last.order.is_empty(), last.orders_children) {
        (true, _) => sorted(rows),
        (false, true) => rows,
        (false, false) => rows
            .as_array()
            .into_iter()
            .flatten()
            .map(|row| last.with_prefetched_sorted(world, row))
            .collect(),
    };
    let agree = |what: &str, found: Json, expected: &[Json]| -> Outcome {
        let found = comparable(found);
        let expected = comparable(expected.into());
        if found == expected {
            Ok(())
        } else {
            Err(format!(
                "{what}\n{}\nexpected {expected}\nfound    {found}",
                rows.explain(db)?
            )
            .into())
        }
    };
    agree("all", json!(rows.all(db)?), expected)?;
    agree(
        "stream",
        json!(rows.iter(db)?.collect::<Result<Vec<_>, _>>()?),
        expected,
    )?;
    if rows.count(db)? != expected.len() as u64 || rows.exists(db)? == expected.is_empty() {
        return Err(format!(
            "count is {}, and all has {}",
            rows.count(db)?,
            expected.len()
        )
        .into());
    }
    if last.window.is_some() || last.order.is_empty() {
        return Ok(());
    }
    let size = expected.len().div_ceil(3).max(1) as u64;
    let pages = (1..=4)
        .map(|page| rows.clone().rows(size).page(page).all(db))
        .collect::<Result<Vec<_>, _>>()?;
    agree("pages", json!(pages.concat()), expected)?;
    let (second, pager) = rows.clone().rows(size).page(2).all_with_pager(db)?;
    assert_eq!(pager.total_entries, expected.len() as u64);
    agree(
        "page with pager",
        json!(second),
        &expected[pages[0].len()..][..pages[1].len()],
    )?;

    let paged = rows.clone().rows(size);
    let mut forward = vec![];
    let mut page = match paged.keyset(db, None) {
        Err(error)
            if error.kind() == ErrorKind::InvalidQuery
                && error.to_string().starts_with("keysets") =>
        {
            return Ok(());
        }
        page => page?,
    };
    while let Some(token) = page
        .next
        .as_ref()
        .filter(|_| forward.len() <= expected.len())
    {
        let next = paged.keyset(db, Some(token))?;
        agree(
            "keyset back",
            json!(paged.keyset(db, next.previous.as_deref())?.rows),
            &expected[forward.len()..][..page.rows.len()],
        )?;
        forward.extend(std::mem::replace(&mut page, next).rows);
    }
    agree("keyset", json!([forward, page.rows].concat()), expected)
}
