//! The timings as a table, as JSON, and as a chart of that JSON.

use serde_json::{Value, json};

use crate::race::Timing;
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
    let mut text = format!(
        "| backend | layout | workload | diesel, ms | {} |\n|{}\n",
        COLUMNS.join(" | "),
        " --- |".repeat(10)
    );
    for race in timings
        .chunk_by(|a, b| (a.backend, a.layout, a.workload) == (b.backend, b.layout, b.workload))
    {
        let of = |name: &str| {
            race.iter()
                .find(|timing| timing.contender == name)
                .map(|timing| timing.quartiles)
        };
        let base = of("diesel").map_or(1.0, |quartiles| quartiles[1]);
        let shown = |[low, median, high]: [f64; 3], unit: f64, digits: usize| {
            format!(
                "{:.digits$} ±{:.0}%",
                median / unit,
                (high - low) * 50.0 / median
            )
        };
        let ratios = COLUMNS.map(|name| {
            of(name)
                .map(|quartiles| shown(quartiles, base, 2))
                .unwrap_or_default()
        });
        let diesel = of("diesel")
            .map(|quartiles| shown(quartiles, 1.0, if base < 1.0 { 4 } else { 1 }))
            .unwrap_or_default();
        text += &format!(
            "| {} | {} | {} | {diesel} | {} |\n",
            race[0].backend,
            race[0].layout,
            race[0].workload,
            ratios.join(" | ")
        );
    }
    text
}

pub fn json(timings: &[Timing]) -> String {
    let line = |Timing {
                    backend,
                    layout,
                    workload,
                    contender,
                    quartiles,
                }: &Timing| {
        let median_ms = (quartiles[1] * 1e6).round() / 1e6;
        json!({"backend": backend, "workload": workload, "layout": layout, "contender": contender, "median_ms": median_ms}).to_string()
    };
    format!(
        "[\n{}\n]\n",
        timings.iter().map(line).collect::<Vec<_>>().join(",\n")
    )
}

/// Bars of rowfold's and SeaORM's time over Diesel's on clustered data, a panel for each backend.
pub fn chart(json: &str) -> String {
    const UNIT: f64 = 70.0;
    const LONGEST: f64 = 2.5;
    let rows: Vec<Value> = serde_json::from_str(json).unwrap_or_default();
    let median = |backend: &str, workload: &str, contender: &str| {
        let is_it = |row: &&Value| {
            [
                &row["backend"],
                &row["workload"],
                &row["contender"],
                &row["layout"],
            ] == [backend, workload, contender, "clustered"]
        };
        rows.iter().find(is_it)?["median_ms"].as_f64()
    };
    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 780 350' font-family='sans-serif' font-size='12'>\n\
         <rect width='780' height='350' fill='white'/>\n\
         <text x='115' y='338'>Time over hand-written Diesel's (the line): <tspan fill='#1f6fb2' font-weight='bold'>rowfold</tspan> \
         and <tspan fill='#b5651d' font-weight='bold'>SeaORM</tspan>. Shorter is faster; bars are cut at 2.5.</text>\n",
    );
    for (panel, (backend, title)) in [
        ("sqlite", "SQLite"),
        ("postgres", "PostgreSQL"),
        ("mysql", "MariaDB"),
    ]
    .into_iter()
    .enumerate()
    {
        let left = 115.0 + 222.0 * panel as f64;
        svg += &format!(
            "<text x='{left}' y='20' font-weight='bold'>{title}</text>\n<path d='M{} 28v286' stroke='#999'/>\n",
            left + UNIT
        );
        for (row, workload) in Workload::ALL.map(Workload::name).into_iter().enumerate() {
            let top = 32 + 35 * row;
            if panel == 0 {
                svg += &format!(
                    "<text x='107' y='{}' text-anchor='end'>{workload}</text>\n",
                    top + 17
                );
            }
            for (y, contender, colour) in
                [(top, "rowfold", "#1f6fb2"), (top + 14, "seaorm", "#dca56f")]
            {
                let Some(ratio) = median(backend, workload, contender)
                    .zip(median(backend, workload, "diesel"))
                    .map(|(a, b)| a / b)
                else {
                    continue;
                };
                let width = ratio.min(LONGEST) * UNIT;
                svg += &format!(
                    "<rect x='{left}' y='{y}' width='{width:.1}' height='12' fill='{colour}'/>"
                );
                svg += &format!(
                    "<text x='{:.1}' y='{}' font-size='11'>{ratio:.2}</text>\n",
                    left + width.max(UNIT) + 4.0,
                    y + 10
                );
            }
        }
    }
    svg + "</svg>\n"
}
