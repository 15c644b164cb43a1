//! rowfold beside hand-written Diesel, SeaORM and bare drivers. The book's performance page gives
//! the method.
//!
//! Flags: `--json FILE`, `--chart FILE`, `--rounds N`, `--backends a,b`, `--workloads a,b`,
//! `--layouts a,b`, `--keys a,b`, `--networks a,b`, `--contenders a,b`; `--main` keeps to the
//! book's cells; `--check` compares results on small data and times nothing; `--extras` measures
//! planning, growth and memory.

mod catalogue;
mod chart;
mod extras;
mod fixture;
mod flags;
mod race;
mod relay;
mod report;
mod web;

use fixture::Fixture;
use flags::{flag, is_chosen, is_chosen_or_main};
use race::{Timing, race};
use rivals::Outcome;
use rivals::data::{Dataset, Layout};
use rivals::site::{Backend, Network, Setting};
use rivals::web::keys::Keys;
use rivals::workload::{Entrant, Workload, serves};

const MAIN_CONTENDERS: [&str; 5] = ["rowfold", "diesel", "bare", "rusqlite", "seaorm"];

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

    let mut run = Run {
        artists: if is_check { 40 } else { 1000 },
        rounds,
        timings: vec![],
    };
    for backend in backends {
        for keys in Keys::ALL {
            if is_chosen("--keys", keys.name()) {
                run.on_blog(backend, keys)?;
            }
        }
        for layout in Layout::ALL {
            if is_chosen_or_main("--layouts", layout.name(), &["clustered"]) {
                run.on_catalogue(Setting::of_catalogue(backend, layout))?;
            }
        }
    }
    if !is_check {
        write_reports(&run.timings)?;
    }
    Ok(())
}

struct Run {
    artists: i64,
    rounds: usize,
    timings: Vec<Timing>,
}

impl Run {
    fn on_blog(&mut self, backend: Backend, keys: Keys) -> Outcome<()> {
        if chosen_workloads(Dataset::Blog, backend).is_empty() {
            return Ok(());
        }
        let setting = Setting {
            backend,
            layout: Layout::Scattered,
            keys,
            network: Network::Loopback,
        };
        let mut fixture = Fixture::create(setting, Dataset::Blog, self.artists)?;
        if is_chosen("--networks", Network::Loopback.name()) {
            self.race_all(&fixture)?;
        }
        if is_chosen("--networks", Network::Relay.name()) && backend != Backend::Sqlite {
            fixture.add_relay()?;
            self.race_all(&fixture)?;
        }
        Ok(())
    }

    fn on_catalogue(&mut self, setting: Setting) -> Outcome<()> {
        for dataset in Dataset::OF_MUSIC {
            if !chosen_workloads(dataset, setting.backend).is_empty() {
                self.race_all(&Fixture::create(setting, dataset, self.artists)?)?;
            }
        }
        Ok(())
    }

    fn race_all(&mut self, fixture: &Fixture) -> Outcome<()> {
        let setting = fixture.site.setting;
        let mut entrants = chosen_entrants(fixture)?;
        for workload in chosen_workloads(fixture.dataset, setting.backend) {
            self.timings
                .extend(race(fixture, workload, &mut entrants, self.rounds)?);
            let cell = report::names(setting, workload).join(" ");
            eprintln!("{cell}: all results are equal");
        }
        Ok(())
    }
}

fn chosen_workloads(dataset: Dataset, backend: Backend) -> Vec<Workload> {
    let mut workloads = Workload::ALL.to_vec();
    workloads.retain(|workload| {
        workload.dataset() == dataset && is_chosen("--workloads", workload.name())
    });
    if backend == Backend::Sqlite {
        workloads.retain(|workload| !serves(*workload));
    }
    workloads
}

fn chosen_entrants(fixture: &Fixture) -> Outcome<Vec<Entrant>> {
    let site = &fixture.site;
    let mut entrants = vec![];
    if fixture.dataset == Dataset::Blog {
        entrants.extend(web::with_rowfold::entrants(site)?);
        entrants.push(rivals::web::with_diesel::entrant(site)?);
        entrants.extend(rivals::web::with_diesel_async::entrant(site)?);
        entrants.push(rivals::web::with_bare_drivers::entrant(site)?);
    } else {
        entrants.extend(catalogue::with_rowfold::entrants(site)?);
        entrants.extend(rivals::catalogue::with_diesel::entrants(site)?);
        entrants.extend(rivals::catalogue::with_seaorm::entrants(site)?);
        entrants.extend(rivals::catalogue::with_rusqlite::entrants(site)?);
    }
    entrants.retain(|entrant| is_chosen_or_main("--contenders", entrant.name, &MAIN_CONTENDERS));
    Ok(entrants)
}

fn write_reports(timings: &[Timing]) -> Outcome<()> {
    print!("{}", report::table(timings));
    let json = report::json(timings);
    if let Some(file) = flag("--json") {
        std::fs::write(file, &json)?;
    }
    if let Some(file) = flag("--chart") {
        std::fs::write(file, chart::chart(timings))?;
    }
    Ok(())
}
