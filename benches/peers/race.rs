//! Checks that the contenders agree, then times them in turns.

use std::time::Instant;

use rivals::Outcome;
use rivals::data::shuffle;
use rivals::node::Node;
use rivals::site::Setting;
use rivals::workload::{Call, Entrant, Workload, writes};

use crate::fixture::Fixture;

pub struct Timing {
    pub setting: Setting,
    pub workload: Workload,
    pub contender: &'static str,
    pub quartiles: Quartiles,
    /// For each request. Only the relay can count them.
    pub round_trips: Option<f64>,
}

/// In milliseconds a request.
#[derive(Clone, Copy)]
pub struct Quartiles {
    pub lower: f64,
    pub median: f64,
    pub upper: f64,
}

impl Quartiles {
    pub fn of(mut samples: Vec<f64>) -> Self {
        samples.sort_by(f64::total_cmp);
        let count = samples.len();
        Self {
            lower: samples[count / 4],
            median: samples[count / 2],
            upper: samples[count * 3 / 4],
        }
    }
}

/// Gives a timing for each contender that takes part, unless there are no rounds.
pub fn race(
    fixture: &Fixture,
    workload: Workload,
    entrants: &mut [Entrant],
    rounds: usize,
) -> Outcome<Vec<Timing>> {
    let mut entrants: Vec<&mut Entrant> = entrants.iter_mut().collect();
    entrants.retain(|entrant| (entrant.takes_part)(workload));
    if entrants.is_empty() {
        return Ok(vec![]);
    }
    check_agreement(fixture, workload, &mut entrants)?;
    if rounds == 0 {
        return Ok(vec![]);
    }

    let mut samples = vec![vec![]; entrants.len()];
    let mut seed = 0x9e37_79b9;
    for _ in 0..rounds {
        // A new order each round, so that nobody always runs after the same neighbour.
        let mut order: Vec<usize> = (0..entrants.len()).collect();
        shuffle(&mut order, &mut seed);
        for at in order {
            samples[at].push(sample(fixture, workload, entrants[at])?);
        }
    }

    let mut timings = vec![];
    for (entrant, samples) in entrants.iter_mut().zip(samples) {
        let timing = Timing {
            setting: fixture.site.setting,
            workload,
            contender: entrant.name,
            quartiles: Quartiles::of(samples),
            round_trips: round_trips(fixture, workload, entrant)?,
        };
        keep_fastest(&mut timings, timing);
    }
    Ok(timings)
}

fn check_agreement(
    fixture: &Fixture,
    workload: Workload,
    entrants: &mut [&mut Entrant],
) -> Outcome<()> {
    let expected = result(fixture, workload, entrants[0])?;
    assert!(!expected.is_empty(), "{} gives nothing", workload.name());
    for entrant in entrants {
        let nodes = result(fixture, workload, entrant)?;
        assert!(
            nodes == expected,
            "{} differs on {}",
            entrant.name,
            workload.name()
        );
    }
    Ok(())
}

/// What a read returns, or what a write leaves in the database.
fn result(fixture: &Fixture, workload: Workload, entrant: &mut Entrant) -> Outcome<Vec<Node>> {
    empty_if_written(fixture, workload)?;
    let loaded = (entrant.run)(&Call::new(&fixture.site, workload, 1))?;
    let mut nodes = loaded();
    if writes(workload) {
        nodes = fixture.contents()?;
    }
    sort_unordered(&mut nodes, 0, workload.ordered_depth());
    Ok(nodes)
}

/// Sorts the lists whose order the workload leaves open.
fn sort_unordered(nodes: &mut [Node], depth: usize, ordered_depth: Option<usize>) {
    for node in nodes.iter_mut() {
        for list in &mut node.lists {
            sort_unordered(list, depth + 1, ordered_depth);
        }
    }
    if ordered_depth != Some(depth) {
        nodes.sort();
    }
}

fn empty_if_written(fixture: &Fixture, workload: Workload) -> Outcome<()> {
    if writes(workload) {
        fixture.empty()?;
    }
    Ok(())
}

fn round_trips(
    fixture: &Fixture,
    workload: Workload,
    entrant: &mut Entrant,
) -> Outcome<Option<f64>> {
    let Some(relay) = &fixture.relay else {
        return Ok(None);
    };
    empty_if_written(fixture, workload)?;
    // A connection that has been idle may be tested first.
    drop((entrant.run)(&Call::new(&fixture.site, workload, 0))?);
    let before = relay.round_trips();
    drop((entrant.run)(&Call::new(&fixture.site, workload, 1))?);
    let count = relay.round_trips() - before;
    Ok(Some(count as f64 / workload.requests() as f64))
}

/// The milliseconds that one request takes.
pub fn sample(fixture: &Fixture, workload: Workload, entrant: &mut Entrant) -> Outcome<f64> {
    let site = &fixture.site;
    empty_if_written(fixture, workload)?;
    // A read runs once before it is timed, so that it pays for no heap and no cache that another
    // left behind.
    if !writes(workload) {
        drop((entrant.run)(&Call::new(site, workload, 0))?);
    }

    // The results are kept, so that dropping them is not timed.
    let mut results = Vec::with_capacity(workload.calls() as usize);
    let start = Instant::now();
    for index in 0..workload.calls() {
        results.push((entrant.run)(&Call::new(site, workload, index))?);
    }
    let milliseconds = start.elapsed().as_secs_f64() * 1000.0;
    Ok(milliseconds / workload.calls() as f64 / workload.requests() as f64)
}

/// Of a contender's several ways, the fastest counts.
fn keep_fastest(timings: &mut Vec<Timing>, timing: Timing) {
    let earlier = timings
        .iter_mut()
        .find(|earlier| earlier.contender == timing.contender);
    let Some(earlier) = earlier else {
        timings.push(timing);
        return;
    };
    if timing.quartiles.median < earlier.quartiles.median {
        *earlier = timing;
    }
}
