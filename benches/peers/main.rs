//! rowfold beside hand-written Diesel, SeaORM and rusqlite. The book's performance page gives the
//! method.
//!
//! Flags: `--json FILE`, `--chart FILE`, `--rounds N`, `--backends a,b`, `--workloads a,b`,
//! `--layouts a,b`, `--contenders a,b`; `--check` compares results on small data and times nothing;
//! `--extras` measures planning, growth and memory.

mod data;
mod extras;
mod fixture;
mod flags;
mod node;
mod race;
mod report;
mod schema;
mod site;
mod with_diesel;
mod with_rowfold;
mod with_rusqlite;
mod with_seaorm;
mod workload;

use data::{Dataset, Layout};
use fixture::Fixture;
use flags::{flag, is_chosen};
use race::{Timing, race};
use site::{Backend, Site};
use workload::{Entrant, Workload};

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

fn main() -> Outcome<()> {
    if let Some(url) = flag("--load-once") {
        return extras::load_once(&url);
    }
    let is_check = flag("--check").is_some();
    let rounds = if is_check { 0 } else { flags::rounds()? };
    let mut backends = Backend::ALL.to_vec();
    backends.retain(|backend| is_chosen("--backends", backend.name()));

    if flag("--extras").is_some() {
        for backend in backends {
            extras::measure(backend, rounds)?;
        }
        return Ok(());
    }

    let artists = if is_check { 40 } else { 1000 };
    let mut timings = vec![];
    for backend in backends {
        for layout in Layout::ALL {
            if is_chosen("--layouts", layout.name()) {
                timings.extend(run_workloads(backend, layout, artists, rounds)?);
            }
        }
    }
    if !is_check {
        write_reports(&timings)?;
    }
    Ok(())
}

fn run_workloads(
    backend: Backend,
    layout: Layout,
    artists: i64,
    rounds: usize,
) -> Outcome<Vec<Timing>> {
    let mut timings = vec![];
    for dataset in Dataset::ALL {
        let mut workloads = Workload::ALL.to_vec();
        workloads.retain(|workload| {
            workload.dataset() == dataset && is_chosen("--workloads", workload.name())
        });
        if workloads.is_empty() {
            continue;
        }
        let fixture = Fixture::create(backend, layout, dataset, artists)?;
        let mut entrants = chosen_entrants(&fixture.site)?;
        for workload in workloads {
            timings.extend(race(&fixture, workload, &mut entrants, rounds)?);
            eprintln!(
                "{} {} {}: all results are equal",
                backend.name(),
                layout.name(),
                workload.name()
            );
        }
    }
    Ok(timings)
}

fn chosen_entrants(site: &Site) -> Outcome<Vec<Entrant>> {
    let mut entrants = with_rowfold::entrants(site)?;
    entrants.extend(with_diesel::entrants(site)?);
    entrants.extend(with_seaorm::entrants(site)?);
    entrants.extend(with_rusqlite::entrants(site)?);
    entrants.retain(|entrant| is_chosen("--contenders", entrant.name));
    Ok(entrants)
}

fn write_reports(timings: &[Timing]) -> Outcome<()> {
    print!("{}", report::table(timings));
    let json = report::json(timings);
    if let Some(file) = flag("--json") {
        std::fs::write(file, &json)?;
    }
    if let Some(file) = flag("--chart") {
        std::fs::write(file, report::chart(&json))?;
    }
    Ok(())
}
