//! The time to plan, how time grows with the data, and peak memory.

use std::process::Command;
use std::time::Instant;

use crate::data::{Dataset, Layout};
use crate::fixture::Fixture;
use crate::flags::is_chosen;
use crate::race::race;
use crate::site::{Backend, Site};
use crate::with_rowfold::{Discography, page};
use crate::workload::{Call, Workload};
use crate::{Outcome, with_diesel, with_rowfold};

pub fn measure(backend: Backend, rounds: usize) -> Outcome<()> {
    let small = Fixture::create(backend, Layout::Clustered, Dataset::Catalogue, 100)?;
    let small_time = time_of_tree(&small, rounds)?;
    drop(small);
    let large = Fixture::create(backend, Layout::Clustered, Dataset::Catalogue, 1000)?;
    let growth = time_of_tree(&large, rounds)? / small_time;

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

/// rowfold's median, with its default strategy.
fn time_of_tree(fixture: &Fixture, rounds: usize) -> Outcome<f64> {
    let mut entrants = with_rowfold::entrants(&fixture.site)?;
    let timings = race(fixture, Workload::Tree, &mut entrants[..1], rounds)?;
    Ok(timings[0].quartiles.median)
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
    let _tree = (entrants[0].run)(&Call::new(&site, Workload::Tree, 0))?;

    let status = std::fs::read_to_string("/proc/self/status")?;
    let (_, rest) = status.split_once("VmHWM:").ok_or("no VmHWM")?;
    let kilobytes = rest.split_whitespace().next().ok_or("no VmHWM")?;
    println!("{kilobytes}");
    Ok(())
}
