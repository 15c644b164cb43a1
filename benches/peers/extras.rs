//! The time to plan, how time grows with the data, and peak memory.

use std::process::Command;
use std::time::Instant;

use crate::data::{Dataset, Site};
use crate::race::{call, race};
use crate::with_rowfold::{Discography, page};
use crate::workload::Workload;
use crate::{Outcome, with_diesel, with_rowfold};

pub fn measure(backend: &'static str, rounds: usize) -> Outcome<()> {
    let tree = |artists| -> Outcome<(f64, Site)> {
        let site = Site::create(backend, "clustered", Dataset::Catalogue, artists)?;
        Ok((
            race(
                &site,
                Workload::Tree,
                &mut with_rowfold::entrants(&site)?[..1],
                rounds,
            )?[0]
                .quartiles[1],
            site,
        ))
    };
    let (small, (large, site)) = (tree(100)?.0, tree(1000)?);
    let peak = |contender| -> Outcome<f64> {
        let output = Command::new(std::env::current_exe()?)
            .args(["--load-once", &site.url, "--contenders", contender])
            .output()?;
        Ok(String::from_utf8(output.stdout)?.trim().parse::<f64>()? / 1024.0)
    };
    let (ours, theirs) = (peak("rowfold")?, peak("diesel")?);

    let dialect = rowfold::Database::connect(&site.url)?.dialect();
    let start = Instant::now();
    (0..10_000).try_for_each(|offset| {
        page(offset)
            .shape::<Discography>()
            .to_sql(dialect)
            .map(drop)
    })?;
    let planning = start.elapsed().as_secs_f64() * 100.0;
    println!(
        "{backend}: planning {planning:.1} µs; ten times the data {:.1}x; peak {ours:.1} MB against Diesel's {theirs:.1} MB",
        large / small
    );
    Ok(())
}

/// Loads the whole tree in a process of its own, and prints that process's peak memory in KB. It needs Linux.
pub fn load_once(url: &str) -> Outcome<()> {
    let site = Site::at(url);
    let mut entrants = if crate::is_chosen("--contenders", "diesel") {
        with_diesel::entrants(&site)?
    } else {
        with_rowfold::entrants(&site)?
    };
    entrants.truncate(1);
    let _tree = (entrants[0].run)(&call(&site, Workload::Tree, 0))?;
    let status = std::fs::read_to_string("/proc/self/status")?;
    println!(
        "{}",
        status
            .split("VmHWM:")
            .nth(1)
            .and_then(|rest| rest.split_whitespace().next())
            .ok_or("no VmHWM")?
    );
    Ok(())
}
