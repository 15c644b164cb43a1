//! Tests against a list of values in MySQL and MariaDB.

use super::{json, other, times};
use crate::backend::standard::{any_row_equals, values_at};
use crate::backend::syntax::Listed;
use crate::sql::{Dialect, Term, Writer};
use crate::{ColumnType, Value};

/// A longer list of integers goes as one JSON value.
const LONGEST_INTEGER_LIST: usize = 512;
/// Other lists stay plain for longer: text from JSON can keep the server from using an index.
const LONGEST_LIST: usize = 16_384;
const LONGEST_OTHER_LIST: usize = 60_000;

pub(super) fn in_values(out: &mut Writer<'_>, terms: &[Term], values: &[Value], listed: Listed) {
    let width = terms.len();
    if values.is_empty() {
        let nulls = vec![Value::Null; width];
        return out.in_rows(terms, nulls.chunks(width));
    }
    let needs_own_test = |(term, value): (&Term, &Value)| {
        times::is_refused(out.dialect, &term.ty(), value) || other::needs_text(term, value)
    };
    if terms.iter().cycle().zip(values).any(needs_own_test) {
        return out.operand(&any_row_equals(terms, values));
    }
    if has_type(terms, &ColumnType::Json) || values.len() > longest_plain_list(terms, values) {
        return in_json_table(out, terms, values);
    }
    let rows = values.len() / width;
    let padded = match listed {
        Listed::Values => rows,
        // Repeating keys up to a power of two keeps the number of prepared statements small.
        Listed::ParentKeys => rows.next_power_of_two(),
    };
    out.in_rows(terms, values.chunks(width).cycle().take(padded));
}

fn has_type(terms: &[Term], ty: &ColumnType) -> bool {
    terms.iter().any(|term| term.ty() == *ty)
}

fn longest_plain_list(terms: &[Term], values: &[Value]) -> usize {
    // Only the server knows how to read a type that rowfold does not, and it does so for plain
    // values alone.
    if has_type(terms, &ColumnType::Other) {
        LONGEST_OTHER_LIST
    } else if values.iter().all(|value| value.as_i64().is_some()) {
        LONGEST_INTEGER_LIST
    } else {
        LONGEST_LIST
    }
}

fn in_json_table(out: &mut Writer<'_>, terms: &[Term], values: &[Value]) {
    let width = terms.len();
    let mut columns = vec![];
    for (at, term) in terms.iter().enumerate() {
        columns.push(json_column(out.dialect, term, values_at(values, at, width)));
    }
    if has_type(terms, &ColumnType::Json) {
        out.push("(");
        out.list(", ", terms, Writer::key);
        out.push(")");
    } else {
        out.tuple(terms);
    }
    out.push(" IN (SELECT ");
    out.list(", ", 0..width, |out, at| {
        let item = columns[at].read_as.replace("{}", &format!("k{at}"));
        if json::is_text(out.dialect, &terms[at]) {
            json::normalized(out, |out| out.push(&item));
        } else {
            out.push(&item);
        }
    });
    out.push(" FROM JSON_TABLE(");
    let items: Vec<Value> = values.iter().map(in_json).collect();
    out.bind_json_rows(&items, width);
    out.push(", '$[*]' COLUMNS (");
    out.list(", ", 0..width, |out, at| {
        let path = if width == 1 {
            String::new()
        } else {
            format!("[{at}]")
        };
        out.push(&format!("k{at} {} PATH '${path}'", columns[at].sql_type));
    });
    out.push(")) `list`)");
}

/// A column of a JSON_TABLE.
struct JsonColumn {
    sql_type: &'static str,
    /// How it is read, with `{}` for its name.
    read_as: &'static str,
}

/// The column that holds these values.
fn json_column<'a>(
    dialect: Dialect,
    term: &Term,
    mut values: impl Iterator<Item = &'a Value> + Clone,
) -> JsonColumn {
    let ty = match term.ty() {
        ColumnType::Any => values
            .clone()
            .next()
            .map_or(ColumnType::Text, ColumnType::of),
        ty => ty,
    };
    let (sql_type, read_as) = match ty {
        ColumnType::Float => ("FLOAT", "{}"),
        ColumnType::Double => ("DOUBLE", "{}"),
        ColumnType::Boolean => ("BIGINT", "{}"),
        ty if ty.is_integer() && values.all(|value| value.as_i64().is_some()) => ("BIGINT", "{}"),
        ty if ty.is_number() => ("DECIMAL(65, 30)", "{}"),
        ColumnType::Date => ("DATE", "{}"),
        ColumnType::Time => ("TIME(6)", "{}"),
        ColumnType::Timestamp | ColumnType::TimestampTz => ("DATETIME(6)", "{}"),
        ColumnType::Blob => ("JSON", "UNHEX(JSON_UNQUOTE({}))"),
        ColumnType::Json if dialect == Dialect::Mysql => ("JSON", "CAST(JSON_UNQUOTE({}) AS JSON)"),
        // The result of JSON_UNQUOTE yields to the collation of the column that it meets.
        _ => ("JSON", "JSON_UNQUOTE({})"),
    };
    JsonColumn { sql_type, read_as }
}

fn in_json(value: &Value) -> Value {
    match value {
        Value::Bool(value) => Value::Int((*value).into()),
        Value::TimestampTz(moment) => Value::Timestamp(moment.naive_utc()),
        Value::Json(_) | Value::ExactJson(_) => Value::Text(value.to_string()),
        other => other.clone(),
    }
}
