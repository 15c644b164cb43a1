//! Rows as lines of cells, for a table or CSV. What is nested stands in its cell as JSON.

use rowfold::{Row, Value};

use super::json::write_json;
use crate::failure::Outcome;

/// The header is the first row's, or `expected` where there is none.
pub fn header_and_lines(
    expected: Vec<String>,
    mut rows: impl Iterator<Item = rowfold::Result<Row>>,
) -> Outcome<(Vec<String>, impl Iterator<Item = Outcome<Vec<Value>>>)> {
    let first = rows.next().transpose()?;
    let header = match &first {
        Some(row) => names(row),
        None => expected,
    };
    let all_rows = first.into_iter().map(Ok).chain(rows);
    let lines = all_rows.map(|row| cells(&row?));
    Ok((header, lines))
}

fn names(row: &Row) -> Vec<String> {
    let mut names = vec![];
    for (name, _) in row.iter() {
        names.push(name.to_string());
    }
    for (name, ..) in row.branches() {
        names.push(name.to_string());
    }
    names
}

/// The row's values, then its relationships.
fn cells(row: &Row) -> Outcome<Vec<Value>> {
    let mut cells = vec![];
    for (_, value) in row.iter() {
        cells.push(value.clone());
    }
    for (_, is_many, rows) in row.branches() {
        let mut json = vec![];
        if is_many {
            write_json(&rows, &mut json)?;
        } else {
            write_json(&rows.first(), &mut json)?;
        }
        let text = String::from_utf8_lossy(&json).into_owned();
        cells.push(Value::from(text));
    }
    Ok(cells)
}
