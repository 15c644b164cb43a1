//! The time to plan, how time grows with the data, and peak memory.

use std::process::Command;
use std::time::Instant;

use rivals::Outcome;
use rivals::catalogue::with_diesel;
use rivals::data::{Dataset, Layout};
use rivals::site::{Backend, Setting, Site};
use rivals::workload::{Call, CatalogueWork, Workload};

use crate::catalogue::with_rowfold::{self, Discography, page};
use crate::fixture::Fixture;
use crate::flags::is_chosen;
use crate::race::{Quartiles, sample};

const TREE: Workload = Workload::Catalogue(CatalogueWork::Tree);

pub fn measure(backend: Backend, rounds: usize) -> Outcome<()> {
    let setting = Setting::of_catalogue(backend, Layout::Clustered);
    let small = Fixture::create(setting, Dataset::Catalogue, 100)?;
    let large = Fixture::create(setting, Dataset::Catalogue, 1000)?;
    let growth = growth(&small, &large, rounds)?;

    let ours = peak_megabytes(&large.site, "rowfold")?;
    let theirs = peak_megabytes(&large.site, "diesel")?;
    let planning = planning_microseconds(&large.site)?;
    println!(
        "{}: planning {planning:.1} µs; ten times the data {growth:.1}x; \
         peak {ours:.1} MB against Diesel's {theirs:.1} MB",
        backend.name()
    );
    Ok(())
}

/// The time of the large tree over that of the small one. The two are loaded in turns.
fn growth(small: &Fixture, large: &Fixture, rounds: usize) -> Outcome<f64> {
    let mut on_small = with_rowfold::entrants(&small.site)?.remove(0);
    let mut on_large = with_rowfold::entrants(&large.site)?.remove(0);
    let mut small_times = vec![];
    let mut large_times = vec![];
    for _ in 0..rounds.max(1) {
        small_times.push(sample(small, TREE, &mut on_small)?);
        large_times.push(sample(large, TREE, &mut on_large)?);
    }
    Ok(Quartiles::of(large_times).median / Quartiles::of(small_times).median)
}

fn peak_megabytes(site: &Site, contender: &str) -> Outcome<f64> {
    let output = Command::new(std::env::current_exe()?)
        .args(["--load-once", &site.url, "--contenders", contender])
        .output()?;
    let kilobytes: f64 = String::from_utf8(output.stdout)?.trim().parse()?;
    Ok(kilobytes / 1024.0)
}

fn planning_microseconds(site: &Site) -> Outcome<f64> {
    const PLANS: i64 = 10_000;
    let dialect = rowfold::Database::connect(&site.url)?.dialect();
    let start = Instant::now();
    for offset in 0..PLANS {
        let _sql = page(offset).shape::<Discography>().to_sql(dialect)?;
    }
    Ok(start.elapsed().as_secs_f64() * 1e6 / PLANS as f64)
}

/// Loads the whole tree in a process of its own, and prints that process's peak memory in KB. It
/// needs Linux.
pub fn load_once(url: &str) -> Outcome<()> {
    let site = Site::at(url);
    let mut entrants = if is_chosen("--contenders", "diesel") {
        with_diesel::entrants(&site)?
    } else {
        with_rowfold::entrants(&site)?
    };
    entrants.truncate(1);
    let _tree = (entrants[0].run)(&Call::new(&site, TREE, 0))?;

    let status = std::fs::read_to_string("/proc/self/status")?;
    let (_, rest) = status.split_once("VmHWM:").ok_or("no VmHWM")?;
    let kilobytes = rest.split_whitespace().next().ok_or("no VmHWM")?;
    println!("{kilobytes}");
    Ok(())
}
