//! Checks that the contenders agree, then times them in turns.

use std::time::Instant;

use crate::Outcome;
use crate::data::Site;
use crate::workload::{Call, Entrant, Node, PAGE, Workload, writes};

pub struct Timing {
    pub backend: &'static str,
    pub layout: &'static str,
    pub workload: &'static str,
    pub contender: &'static str,
    /// The lower quartile, the median and the upper quartile, in milliseconds a call.
    pub quartiles: [f64; 3],
}

pub fn call<'a>(site: &'a Site, workload: Workload, index: i64) -> Call<'a> {
    let number = match workload {
        Workload::Find => 1 + index * 7919 % (site.artists * 100),
        Workload::Page => index * PAGE % site.artists,
        Workload::Flat => site.artists * 10,
        _ => site.artists,
    };
    Call {
        workload,
        number,
        input: &site.input,
    }
}

/// Sorts the lists whose order the workload leaves open.
fn settle(nodes: &mut [Node], is_ordered: bool, are_children_ordered: bool) {
    nodes
        .iter_mut()
        .flat_map(|node| &mut node.1)
        .for_each(|children| settle(children, are_children_ordered, false));
    if !is_ordered {
        nodes.sort();
    }
}

fn result(site: &Site, workload: Workload, entrant: &mut Entrant) -> Outcome<Vec<Node>> {
    site.empty_if_written()?;
    let returned = (entrant.run)(&call(site, workload, 1))?();
    let mut nodes = if writes(workload) {
        site.contents()?
    } else {
        returned
    };
    settle(
        &mut nodes,
        workload == Workload::Page,
        workload == Workload::TopN,
    );
    Ok(nodes)
}

pub fn race(
    site: &Site,
    workload: Workload,
    entrants: &mut [Entrant],
    rounds: usize,
) -> Outcome<Vec<Timing>> {
    let mut entrants: Vec<_> = entrants
        .iter_mut()
        .filter(|entrant| (entrant.takes_part)(workload))
        .map(|e| (e, vec![]))
        .collect();
    let expected = result(site, workload, entrants[0].0)?;
    assert!(!expected.is_empty(), "{} gives nothing", workload.name());
    for (entrant, _) in &mut entrants {
        assert!(
            result(site, workload, entrant)? == expected,
            "{} differs on {}",
            entrant.name,
            workload.name()
        );
    }
    drop(expected);
    let (count, mut random) = (entrants.len(), 0x9e37_79b9_u64);
    for _ in 0..rounds {
        // A new order each round, so that nobody always runs after the same neighbour.
        let mut order: Vec<usize> = (0..count).collect();
        crate::data::shuffle(&mut order, &mut random);
        for at in order {
            let (entrant, samples) = &mut entrants[at];
            site.empty_if_written()?;
            // A read runs once before it is timed, so that it pays for no heap and no cache that another left behind.
            if !writes(workload) {
                drop((entrant.run)(&call(site, workload, 0))?);
            }
            let mut results = Vec::with_capacity(workload.calls() as usize);
            let start = Instant::now();
            for index in 0..workload.calls() {
                results.push((entrant.run)(&call(site, workload, index))?);
            }
            samples.push(start.elapsed().as_secs_f64() * 1000.0 / workload.calls() as f64);
        }
    }
    let mut timings: Vec<Timing> = vec![];
    for (entrant, mut samples) in entrants.into_iter().filter(|_| rounds > 0) {
        samples.sort_by(f64::total_cmp);
        let quartiles = [1, 2, 3].map(|quarter| samples[samples.len() * quarter / 4]);
        match timings
            .iter_mut()
            .find(|timing| timing.contender == entrant.name)
        {
            Some(best) if quartiles[1] < best.quartiles[1] => best.quartiles = quartiles,
            Some(_) => {}
            None => timings.push(Timing {
                backend: site.backend,
                layout: site.layout,
                workload: workload.name(),
                contender: entrant.name,
                quartiles,
            }),
        }
    }
    Ok(timings)
}
