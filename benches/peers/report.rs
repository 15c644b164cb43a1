//! The timings as a table and as JSON.

use rivals::site::Setting;
use rivals::workload::Workload;
use serde_json::json;

use crate::race::{Quartiles, Timing};

const COLUMNS: [&str; 8] = [
    "rowfold",
    "rowfold_join",
    "rowfold_split",
    "rowfold_union",
    "rowfold_records",
    "seaorm",
    "rusqlite",
    "bare",
];

/// What tells one race from the others.
pub fn names(setting: Setting, workload: Workload) -> [&'static str; 5] {
    [
        setting.backend.name(),
        setting.layout.name(),
        setting.keys.name(),
        setting.network.name(),
        workload.name(),
    ]
}

/// Diesel's median, and each other's as a multiple of it. Each has half its interquartile range,
/// and behind the relay its round trips in parentheses.
pub fn table(timings: &[Timing]) -> String {
    let contenders = COLUMNS.join(" | ");
    let mut text =
        format!("| backend | layout | keys | network | workload | diesel, ms | {contenders} |\n");
    text += &format!("|{}\n", " --- |".repeat(6 + COLUMNS.len()));
    for race in timings.chunk_by(|a, b| a.setting == b.setting && a.workload == b.workload) {
        text += &table_line(race);
    }
    text
}

fn table_line(race: &[Timing]) -> String {
    let timing_of = |contender| race.iter().find(|timing| timing.contender == contender);
    let diesel = timing_of("diesel");
    let base = diesel.map_or(1.0, |timing| timing.quartiles.median);
    let digits = if base < 10.0 { 3 } else { 1 };

    let mut cells = names(race[0].setting, race[0].workload)
        .map(String::from)
        .to_vec();
    cells.push(table_cell(diesel, 1.0, digits));
    for contender in COLUMNS {
        cells.push(table_cell(timing_of(contender), base, 2));
    }
    format!("| {} |\n", cells.join(" | "))
}

fn table_cell(timing: Option<&Timing>, unit: f64, digits: usize) -> String {
    let Some(timing) = timing else {
        return String::new();
    };
    let Quartiles {
        lower,
        median,
        upper,
    } = timing.quartiles;
    let spread_percent = (upper - lower) * 50.0 / median;
    let mut cell = format!("{:.digits$} ±{spread_percent:.0}%", median / unit);
    if let Some(round_trips) = timing.round_trips {
        cell += &format!(" ({round_trips:.0})");
    }
    cell
}

pub fn json(timings: &[Timing]) -> String {
    let mut lines = vec![];
    for timing in timings {
        let median_ms = (timing.quartiles.median * 1e6).round() / 1e6;
        let line = json!({
            "backend": timing.setting.backend.name(),
            "workload": timing.workload.name(),
            "layout": timing.setting.layout.name(),
            "keys": timing.setting.keys.name(),
            "network": timing.setting.network.name(),
            "contender": timing.contender,
            "median_ms": median_ms,
            "round_trips": timing.round_trips,
        });
        lines.push(line.to_string());
    }
    format!("[\n{}\n]\n", lines.join(",\n"))
}
