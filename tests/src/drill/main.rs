//! Work that needs a process of its own: `drill stream URL STRATEGY`, `drill populate URL`, `drill soak URL SECONDS`.

mod soak;

use std::io::Read;

use rowfold::{Database, Values, table};
use rowfold_tests::Outcome;

fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["stream", url, strategy] => {
            stream(&Database::connect(url)?.with_strategy(strategy.parse()?))
        }
        ["populate", url] => populate(&Database::connect(url)?),
        ["soak", url, seconds] => soak::run(url, seconds.parse()?),
        _ => Err("usage: drill stream URL STRATEGY | populate URL | soak URL SECONDS".into()),
    }
}

/// A line of `/proc/self/status` in KB, or 0 on a system that has none.
fn memory(field: &str) -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status
        .split(field)
        .nth(1)
        .and_then(|rest| rest.split_whitespace().next()?.parse().ok())
        .unwrap_or(0)
}

/// Prints how many children it saw, and its peak memory.
fn stream(db: &Database) -> Outcome {
    let mut children = 0;
    for parent in table("parent").prefetch("children").iter(db)? {
        children += parent?.many("children")?.len();
    }
    println!("{children} {}", memory("VmHWM:"));
    Ok(())
}

/// Says when many rows are on their way, and then waits to be killed.
fn populate(db: &Database) -> Outcome {
    let parents = (0..).map(|id| {
        if id == 20_000 {
            println!("midway");
            let _ = std::io::stdin().read(&mut [0]);
            std::process::exit(1);
        }
        Values::new()
            .set("id", id)
            .nest("children", [Values::new().set("id", id)])
    });
    Ok(table("parent").populate(db, parents).map(drop)?)
}
