//! Tests against a list of values, which PostgreSQL takes as arrays.

use std::ops::Range;

use super::gap::Usage;
use super::values::{comparable, listed, may_lack_operators};
use crate::backend::standard::{any_row_equals, values_at};
use crate::sql::{Bind, Term, Writer};
use crate::{ColumnType, Value};

pub(super) fn in_values(out: &mut Writer<'_>, terms: &[Term], values: &[Value]) {
    let is_array = |term: &Term| matches!(term.ty(), ColumnType::Array(_));
    if terms.iter().any(is_array) {
        return in_arrays(out, terms, values);
    }
    if let [term] = terms
        && !is_unknown(term)
    {
        equals_any(out, term, array(term, values.to_vec()));
        return;
    }
    in_unnested(out, terms, values);
}

fn is_unknown(term: &Term) -> bool {
    term.ty() == ColumnType::Other
}

fn tested(out: &mut Writer<'_>, term: &Term) {
    comparable(out, &term.ty(), term.typed_like(), Usage::Equal, |out| {
        out.operand(term)
    });
}

/// Writes `term = ANY(array)`, and returns where the array's placeholder stands.
fn equals_any(out: &mut Writer<'_>, term: &Term, array: Bind) -> Range<usize> {
    tested(out, term);
    out.push(" = ANY(");
    let placeholder = out.bind(array);
    out.push(")");
    placeholder
}

fn in_unnested(out: &mut Writer<'_>, terms: &[Term], values: &[Value]) {
    let width = terms.len();
    let array_of = |at: usize| array(&terms[at], values_at(values, at, width).cloned().collect());

    // Each `= ANY` can use an index, and tells the server the type of its array, which `unnest`
    // cannot.
    let mut placeholders = vec![None; width];
    out.push("(");
    for (at, term) in terms.iter().enumerate() {
        if !is_unknown(term) {
            placeholders[at] = Some(equals_any(out, term, array_of(at)));
            out.push(" AND ");
        }
    }
    out.push("(");
    out.list(", ", terms, tested);
    out.push(") IN (SELECT ");
    let has_unknown = terms.iter().any(is_unknown);
    if has_unknown {
        out.list(", ", 0..width, |out, at| listed(out, &terms[at], at));
    } else {
        out.push("*");
    }
    out.push(" FROM unnest(");
    out.list(", ", 0..width, |out, at| {
        if let Some(earlier) = placeholders[at].take() {
            out.repeat(earlier);
        } else {
            out.bind(array_of(at));
        }
    });
    out.push(")");
    if has_unknown {
        out.push(" listed");
        out.names((0..width).map(|at| format!("k{at}")));
    }
    out.push("))");
}

/// There is no array of arrays, so each is bound by itself.
fn in_arrays(out: &mut Writer<'_>, terms: &[Term], values: &[Value]) {
    if terms.iter().any(|term| may_lack_operators(&term.ty())) {
        out.operand(&any_row_equals(terms, values));
    } else {
        out.in_rows(terms, values.chunks(terms.len()));
    }
}

/// The values as an array of the term's own type where they all fit it, since another type is far
/// slower.
fn array(term: &Term, values: Vec<Value>) -> Bind {
    let own = term.bind(Value::Null);
    if own.ty == ColumnType::Any {
        return Bind::free(Value::Array(values));
    }
    let element = if own.ty.is_integer() {
        type_that_holds(&values, &own.ty)
    } else {
        own.ty.clone()
    };
    Bind {
        value: Value::Array(values),
        ty: ColumnType::array(element),
        ..own
    }
}

fn type_that_holds(numbers: &[Value], preferred: &ColumnType) -> ColumnType {
    let mut all_fit = true;
    for number in numbers {
        let Some(integer) = number.as_i64() else {
            return ColumnType::Decimal(None);
        };
        all_fit &= preferred.holds(integer);
    }
    if all_fit {
        preferred.clone()
    } else {
        ColumnType::BigInt
    }
}
