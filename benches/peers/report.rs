//! The timings as a table, as JSON, and as a chart of that JSON.

use serde_json::{Value, json};

use crate::race::{Quartiles, Timing};
use crate::site::Backend;
use crate::workload::Workload;

const COLUMNS: [&str; 6] = [
    "rowfold",
    "rowfold_join",
    "rowfold_split",
    "rowfold_records",
    "seaorm",
    "rusqlite",
];

/// Diesel's median, and each other's as a multiple of it, each with half its interquartile range.
pub fn table(timings: &[Timing]) -> String {
    let contenders = COLUMNS.join(" | ");
    let mut text = format!("| backend | layout | workload | diesel, ms | {contenders} |\n");
    text += &format!("|{}\n", " --- |".repeat(10));
    for race in timings.chunk_by(is_same_race) {
        text += &table_line(race);
    }
    text
}

fn is_same_race(a: &Timing, b: &Timing) -> bool {
    a.backend == b.backend && a.layout == b.layout && a.workload == b.workload
}

fn table_line(race: &[Timing]) -> String {
    let diesel = quartiles_of(race, "diesel");
    let base = diesel.map_or(1.0, |quartiles| quartiles.median);
    let digits = if base < 1.0 { 4 } else { 1 };

    let mut cells = vec![
        race[0].backend.name().to_string(),
        race[0].layout.name().to_string(),
        race[0].workload.name().to_string(),
        table_cell(diesel, 1.0, digits),
    ];
    for contender in COLUMNS {
        cells.push(table_cell(quartiles_of(race, contender), base, 2));
    }
    format!("| {} |\n", cells.join(" | "))
}

fn quartiles_of(race: &[Timing], contender: &str) -> Option<Quartiles> {
    let timing = race.iter().find(|timing| timing.contender == contender)?;
    Some(timing.quartiles)
}

fn table_cell(quartiles: Option<Quartiles>, unit: f64, digits: usize) -> String {
    let Some(Quartiles {
        lower,
        median,
        upper,
    }) = quartiles
    else {
        return String::new();
    };
    let spread_percent = (upper - lower) * 50.0 / median;
    format!("{:.digits$} ±{spread_percent:.0}%", median / unit)
}

pub fn json(timings: &[Timing]) -> String {
    let mut lines = vec![];
    for timing in timings {
        let median_ms = (timing.quartiles.median * 1e6).round() / 1e6;
        let line = json!({
            "backend": timing.backend.name(),
            "workload": timing.workload.name(),
            "layout": timing.layout.name(),
            "contender": timing.contender,
            "median_ms": median_ms,
        });
        lines.push(line.to_string());
    }
    format!("[\n{}\n]\n", lines.join(",\n"))
}

/// The width of a bar that is as slow as Diesel.
const UNIT: f64 = 70.0;
/// The ratio at which bars are cut.
const LONGEST: f64 = 2.5;

const CHART_START: &str = "\
    <svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 780 350' \
    font-family='sans-serif' font-size='12'>\n\
    <rect width='780' height='350' fill='white'/>\n\
    <text x='115' y='338'>Time over hand-written Diesel's (the line): \
    <tspan fill='#1f6fb2' font-weight='bold'>rowfold</tspan> \
    and <tspan fill='#b5651d' font-weight='bold'>SeaORM</tspan>. \
    Shorter is faster; bars are cut at 2.5.</text>\n";

/// Bars of rowfold's and SeaORM's time over Diesel's on clustered data, a panel for each backend.
pub fn chart(json: &str) -> String {
    let rows: Vec<Value> = serde_json::from_str(json).unwrap_or_default();
    let mut svg = String::from(CHART_START);
    for (position, backend) in Backend::ALL.into_iter().enumerate() {
        svg += &panel(&rows, backend, position);
    }
    svg + "</svg>\n"
}

fn panel(rows: &[Value], backend: Backend, position: usize) -> String {
    let title = match backend {
        Backend::Sqlite => "SQLite",
        Backend::Postgres => "PostgreSQL",
        Backend::Mysql => "MariaDB",
    };
    let left = 115.0 + 222.0 * position as f64;
    let mut svg = format!("<text x='{left}' y='20' font-weight='bold'>{title}</text>\n");
    svg += &format!("<path d='M{} 28v286' stroke='#999'/>\n", left + UNIT);

    for (line, workload) in Workload::ALL.into_iter().enumerate() {
        let top = 32 + 35 * line;
        if position == 0 {
            let y = top + 17;
            let name = workload.name();
            svg += &format!("<text x='107' y='{y}' text-anchor='end'>{name}</text>\n");
        }
        let Some(diesel) = median(rows, backend, workload, "diesel") else {
            continue;
        };
        if let Some(rowfold) = median(rows, backend, workload, "rowfold") {
            svg += &bar(left, top, rowfold / diesel, "#1f6fb2");
        }
        if let Some(seaorm) = median(rows, backend, workload, "seaorm") {
            svg += &bar(left, top + 14, seaorm / diesel, "#dca56f");
        }
    }
    svg
}

fn median(rows: &[Value], backend: Backend, workload: Workload, contender: &str) -> Option<f64> {
    let row = rows.iter().find(|row| {
        row["backend"] == backend.name()
            && row["workload"] == workload.name()
            && row["contender"] == contender
            && row["layout"] == "clustered"
    })?;
    row["median_ms"].as_f64()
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
