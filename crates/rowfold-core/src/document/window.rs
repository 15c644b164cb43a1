//! Window functions in documents: a function, with its window under `-over`.

use super::expression::expression;
use super::selection;
use crate::model::{Expr, Window};
use crate::{Frame, Json, Result, WindowFunction, bail};

pub(super) const NAMES: [&str; 8] = [
    "row_number",
    "rank",
    "dense_rank",
    "ntile",
    "lag",
    "lead",
    "first_value",
    "last_value",
];

/// `{"partition_by": …, "order_by": …, "rows": [-2, 0]}`
pub(super) fn window(json: &Json) -> Result<Window> {
    let [partition, order, rows] = json.fields("`-over`", ["partition_by", "order_by", "rows"])?;
    Ok(Window {
        partition: selection::keys(partition.unwrap_or(&Json::Null), "`partition_by`")?,
        order: selection::order(order.unwrap_or(&Json::Null))?,
        frame: rows.map(frame).transpose()?,
    })
}

fn frame(json: &Json) -> Result<Frame> {
    let wanted = || {
        json.unexpected(
            "`rows` of a window",
            "a list of its first and last row, each a number or null",
        )
    };
    let end = |end: &Json| match end {
        Json::Null => Ok(None),
        _ => {
            let row = end.value().as_i64().and_then(|row| row.try_into().ok());
            row.map(Some).ok_or_else(wanted)
        }
    };
    let [first, last] = json.items() else {
        return Err(wanted());
    };
    Ok(Frame {
        first: end(first)?,
        last: end(last)?,
    })
}

/// A call of one of [`NAMES`].
pub(super) fn call(name: &str, args: &[Json], window: Window) -> Result<Expr> {
    let distance = |rest: &[Json]| match rest {
        [rows] => rows.count(format_args!("the distance of `{name}`")),
        _ => Ok(1),
    };
    let (function, argument) = match (name, args) {
        ("row_number", []) => (WindowFunction::RowNumber, None),
        ("rank", []) => (WindowFunction::Rank, None),
        ("dense_rank", []) => (WindowFunction::DenseRank, None),
        ("ntile", [parts]) => (
            WindowFunction::Ntile(parts.count("the parts of `ntile`")?),
            None,
        ),
        ("lag", [value, rest @ ..]) if rest.len() <= 1 => {
            (WindowFunction::Lag(distance(rest)?), Some(value))
        }
        ("lead", [value, rest @ ..]) if rest.len() <= 1 => {
            (WindowFunction::Lead(distance(rest)?), Some(value))
        }
        ("first_value", [value]) => (WindowFunction::FirstValue, Some(value)),
        ("last_value", [value]) => (WindowFunction::LastValue, Some(value)),
        _ => {
            let wanted = match name {
                "ntile" => "a number",
                "lag" | "lead" => "a value and perhaps a number of rows",
                "first_value" | "last_value" => "a value",
                _ => "an empty list",
            };
            bail!(
                Syntax,
                "expected {wanted} for `{name}`, found {} arguments",
                args.len()
            );
        }
    };
    let argument = argument.map(expression).transpose()?;
    Ok(window.call(function, Vec::from_iter(argument)))
}
