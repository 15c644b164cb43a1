//! The main timings as a picture.

use rivals::data::{Dataset, Layout};
use rivals::site::{Backend, Network, Setting};
use rivals::workload::Workload;

use crate::race::Timing;

/// The width of a bar that is as slow as Diesel.
const UNIT: f64 = 70.0;
/// The ratio at which bars are cut.
const LONGEST: f64 = 2.5;
const TOP: usize = 32;
const LINE_HEIGHT: usize = 30;

const LEGEND: &str = "Time over hand-written Diesel's (the line): \
    <tspan fill='#1f6fb2' font-weight='bold'>rowfold</tspan> \
    and <tspan fill='#b5651d' font-weight='bold'>SeaORM</tspan>. \
    Shorter is faster; bars are cut at 2.5.";

/// Bars of rowfold's and SeaORM's time over Diesel's with integer keys, a panel for each backend.
pub fn chart(timings: &[Timing]) -> String {
    let bottom = TOP + LINE_HEIGHT * lines().len();
    let height = bottom + 36;
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 780 {height}' \
         font-family='sans-serif' font-size='12'>\n\
         <rect width='780' height='{height}' fill='white'/>\n\
         <text x='115' y='{}'>{LEGEND}</text>\n",
        bottom + 22
    );
    for (at, (workload, network)) in lines().into_iter().enumerate() {
        let y = TOP + LINE_HEIGHT * at + 11;
        let name = workload.name();
        let latency = if network == Network::Relay {
            ", 1 ms"
        } else {
            ""
        };
        svg += &format!("<text x='107' y='{y}' text-anchor='end'>{name}{latency}</text>\n");
    }
    for (at, backend) in Backend::ALL.into_iter().enumerate() {
        let left = 115.0 + 222.0 * at as f64;
        svg += &format!("<path d='M{} 28V{bottom}' stroke='#999'/>\n", left + UNIT);
        svg += &panel(timings, backend, left);
    }
    svg + "</svg>\n"
}

fn lines() -> Vec<(Workload, Network)> {
    let mut lines = vec![];
    for workload in Workload::ALL {
        lines.push((workload, Network::Loopback));
        if workload.dataset() == Dataset::Blog {
            lines.push((workload, Network::Relay));
        }
    }
    lines
}

fn panel(timings: &[Timing], backend: Backend, left: f64) -> String {
    let title = match backend {
        Backend::Sqlite => "SQLite",
        Backend::Postgres => "PostgreSQL",
        Backend::Mysql => "MariaDB",
    };
    let mut svg = format!("<text x='{left}' y='20' font-weight='bold'>{title}</text>\n");
    for (at, (workload, network)) in lines().into_iter().enumerate() {
        let layout = match workload {
            Workload::Web(_) => Layout::Scattered,
            Workload::Catalogue(_) => Layout::Clustered,
        };
        let setting = Setting {
            network,
            ..Setting::of_catalogue(backend, layout)
        };
        let median = |contender| {
            let mut in_cell = timings
                .iter()
                .filter(|timing| timing.setting == setting && timing.workload == workload);
            let timing = in_cell.find(|timing| timing.contender == contender)?;
            Some(timing.quartiles.median)
        };
        let Some(diesel) = median("diesel") else {
            continue;
        };
        let top = TOP + LINE_HEIGHT * at;
        if let Some(rowfold) = median("rowfold") {
            svg += &bar(left, top, rowfold / diesel, "#1f6fb2");
        }
        if let Some(seaorm) = median("seaorm") {
            svg += &bar(left, top + 13, seaorm / diesel, "#dca56f");
        }
    }
    svg
}

fn bar(left: f64, top: usize, ratio: f64, colour: &str) -> String {
    let width = ratio.min(LONGEST) * UNIT;
    let label_x = left + width.max(UNIT) + 4.0;
    let label_y = top + 10;
    format!(
        "<rect x='{left}' y='{top}' width='{width:.1}' height='12' fill='{colour}'/>\
         <text x='{label_x:.1}' y='{label_y}' font-size='11'>{ratio:.2}</text>\n"
    )
}
