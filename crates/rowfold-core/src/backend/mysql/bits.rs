//! MySQL and MariaDB send what is computed from a BIT column as its digits, and still call it bits: 49 would be read as
//! 0x3439. Any integer or boolean may be such a column, and adding zero makes a number of it.

use crate::sql::{Select, Term, Writer};
use crate::{Aggregate, ColumnType, Function, Operator};

/// Writes an operator whose result is one of its arguments, or returns false if none can be bits.
pub(super) fn apply(out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
    let results = match (op, args) {
        (
            Operator::Aggregate {
                function: Aggregate::Min | Aggregate::Max,
                ..
            },
            _,
        ) => args,
        (Operator::Function(Function::Coalesce | Function::NullIf), [_, _, ..]) => args,
        (Operator::If, [_, results @ ..]) => results,
        _ => return false,
    };
    if !results.iter().any(may_be_bits) {
        return false;
    }
    out.push("(");
    if op == Operator::If {
        out.form("CASE WHEN {} THEN {} ELSE {} END", args);
    } else {
        out.call(&op.name().to_uppercase(), op, args);
    }
    out.push(" + 0)");
    true
}

/// Writes a subquery that gives one value.
pub(super) fn scalar(out: &mut Writer<'_>, select: &Select) {
    if select.columns.iter().any(|(term, _)| may_be_bits(term)) {
        out.push("(");
        out.subquery(select);
        out.push(" + 0)");
    } else {
        out.subquery(select);
    }
}

fn may_be_bits(term: &Term) -> bool {
    let Term::Column(read) = term else {
        return false;
    };
    let ty = &read.column.ty;
    let is_whole =
        ty.is_integer() || *ty == ColumnType::Boolean || *ty == ColumnType::UNSIGNED_BIGINT;
    is_whole && !read.column.auto_increment
}
