//! rowfold beside hand-written Diesel, SeaORM and rusqlite. The book's performance page gives the method.
//!
//! Flags: `--json FILE`, `--chart FILE`, `--rounds N`, `--backends a,b`, `--workloads a,b`, `--layouts a,b`,
//! `--contenders a,b`; `--check` compares results on small data and times nothing; `--extras` measures planning, growth
//! and memory.

mod data;
mod extras;
mod race;
mod report;
mod with_diesel;
mod with_rowfold;
mod with_rusqlite;
mod with_seaorm;
mod workload;

use data::{Dataset, Site};
use race::race;
use workload::{Entrant, Workload};

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

fn flag(name: &str) -> Option<String> {
    let mut arguments = std::env::args().skip_while(|argument| argument != name);
    arguments
        .next()
        .map(|_| arguments.next().unwrap_or_default())
}

fn is_chosen(name: &str, value: &str) -> bool {
    flag(name).is_none_or(|list| list.split(',').any(|item| item == value))
}

fn entrants(site: &Site) -> Outcome<Vec<Entrant>> {
    let all = [
        with_rowfold::entrants(site)?,
        with_diesel::entrants(site)?,
        with_seaorm::entrants(site)?,
        with_rusqlite::entrants(site)?,
    ];
    Ok(all
        .into_iter()
        .flatten()
        .filter(|entrant| is_chosen("--contenders", entrant.name))
        .collect())
}

fn main() -> Outcome<()> {
    if let Some(url) = flag("--load-once") {
        return extras::load_once(&url);
    }
    let is_check = flag("--check").is_some();
    let rounds = if is_check {
        0
    } else {
        flag("--rounds").map_or(Ok(21), |rounds| rounds.parse())?
    };
    let backends = ["sqlite", "postgres", "mysql"]
        .into_iter()
        .filter(|backend| is_chosen("--backends", backend));
    if flag("--extras").is_some() {
        return backends
            .into_iter()
            .try_for_each(|backend| extras::measure(backend, rounds));
    }
    let mut timings = vec![];
    for backend in backends {
        for layout in ["clustered", "scattered"]
            .into_iter()
            .filter(|layout| is_chosen("--layouts", layout))
        {
            for dataset in [Dataset::Catalogue, Dataset::LongAlbums, Dataset::Empty] {
                let is_wanted = |workload: &Workload| {
                    workload.dataset() == dataset && is_chosen("--workloads", workload.name())
                };
                let workloads: Vec<Workload> =
                    Workload::ALL.into_iter().filter(is_wanted).collect();
                if workloads.is_empty() {
                    continue;
                }
                let site =
                    Site::create(backend, layout, dataset, if is_check { 40 } else { 1000 })?;
                let mut entrants = entrants(&site)?;
                for workload in workloads {
                    timings.extend(race(&site, workload, &mut entrants, rounds)?);
                    eprintln!(
                        "{backend} {layout} {}: all results are equal",
                        workload.name()
                    );
                }
            }
        }
    }
    if !is_check {
        print!("{}", report::table(&timings));
        flag("--json")
            .map(|file| std::fs::write(file, report::json(&timings)))
            .transpose()?;
        flag("--chart")
            .map(|file| std::fs::write(file, report::chart(&report::json(&timings))))
            .transpose()?;
    }
    Ok(())
}
