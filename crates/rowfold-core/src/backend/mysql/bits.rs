//! MySQL and MariaDB send what is computed from a BIT column as its digits, and still call it bits: 49 would be read as
//! 0x3439. Any integer or boolean may be such a column, and adding zero makes a number of it.

use crate::operator::results_of_case;
use crate::sql::{Select, Term, Writer};
use crate::{Aggregate, ColumnType, Function, Operator};

/// Writes an operator whose result is one of its arguments, or returns false if none can be bits.
pub(super) fn apply(out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
    let gives_bits = match (op, args) {
        (
            Operator::Aggregate {
                function: Aggregate::Min | Aggregate::Max,
                ..
            },
            _,
        )
        | (Operator::Function(Function::Coalesce | Function::NullIf), [_, _, ..]) => {
            args.iter().any(may_be_bits)
        }
        (Operator::If, _) => results_of_case(args).any(may_be_bits),
        _ => false,
    };
    if !gives_bits {
        return false;
    }
    out.push("(");
    if op == Operator::If {
        out.case(args);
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

pub(super) fn may_be_bits(term: &Term) -> bool {
    let Term::Column(read) = term else {
        return false;
    };
    let ty = &read.column.ty;
    let is_whole =
        ty.is_integer() || *ty == ColumnType::Boolean || *ty == ColumnType::UNSIGNED_BIGINT;
    is_whole && !read.column.auto_increment
}
