//! The values of PostgreSQL: those beyond Rust's types, and how JSON and unknown types are sent, read and compared.

use chrono::{Datelike, Timelike};

use super::Postgres;
use super::gap::{Extreme, Part, Usage};
use super::moments::{read_date, read_timestamp};
use crate::backend::encoding::Encoding;
use crate::model::SharedColumn;
use crate::sql::{AS_TEXTS, Bind, Raw, Term, Writer};
use crate::{Aggregate, ColumnType, Comparison, Operator, Value};

impl Encoding for Postgres {
    fn holds_special(&self, ty: &ColumnType, value: &Value) -> bool {
        let is_far = |year: i32| !(1..=9999).contains(&year);
        let is_leap_second = |nanos: u32| nanos >= 1_000_000_000;
        match (ty, value) {
            (ColumnType::Float | ColumnType::Double, Value::Float(x)) => !x.is_finite(),
            (ColumnType::Decimal(_), Value::Text(text)) => {
                matches!(&**text, "NaN" | "Infinity" | "-Infinity")
            }
            (ColumnType::Time, Value::Text(text)) => matches!(&**text, "24:00" | "24:00:00"),
            (ColumnType::Date, Value::Text(text)) => read_date(text).is_some(),
            (ColumnType::Timestamp | ColumnType::TimestampTz, Value::Text(text)) => {
                read_timestamp(text).is_some()
            }
            (ColumnType::Date, Value::Date(date)) => is_far(date.year()),
            (ColumnType::Timestamp, Value::Timestamp(at)) => {
                is_far(at.year()) && !is_leap_second(at.nanosecond())
            }
            (ColumnType::TimestampTz, Value::TimestampTz(at)) => {
                is_far(at.year()) && !is_leap_second(at.nanosecond())
            }
            (ColumnType::Array(_), Value::Text(text)) => is_array_literal(text),
            (ColumnType::Array(element), Value::Array(items)) => {
                let overflows = |item: &Value| match item {
                    Value::Float(x) => {
                        **element == ColumnType::Float && (*x as f32).is_finite() != x.is_finite()
                    }
                    _ => false,
                };
                items.iter().any(|item| self.holds_special(element, item))
                    && !items.iter().any(overflows)
            }
            _ => false,
        }
    }

    fn value(&self, out: &mut Writer<'_>, bind: Bind) {
        let is_array = matches!(bind.ty, ColumnType::Array(_));
        let is_literal = is_array && matches!(bind.value, Value::Text(_));
        if !is_literal && !is_unknown(&bind.ty) {
            out.bind(bind);
            return;
        }
        let column = bind.column.clone();
        out.push("CAST(");
        if is_literal {
            out.bind(Bind {
                ty: ColumnType::Other,
                ..bind
            });
        } else if is_array {
            // As one text, each item is read by its type, where a cast of each would cut a long one.
            out.push("CAST(");
            out.bind(bind);
            out.push(" AS TEXT)");
        } else {
            out.bind(bind);
        }
        out.push(" AS ");
        out.gap(column.as_ref(), Part::Name);
        out.push(")");
    }

    fn key(&self, out: &mut Writer<'_>, term: &Term) {
        comparable(out, &term.ty(), term.typed_like(), Usage::Sorted, |out| {
            out.ungrouped(term)
        });
    }

    fn may_group_otherwise(&self, ty: &ColumnType) -> bool {
        may_lack_operators(ty)
    }

    fn group_key(&self, out: &mut Writer<'_>, term: &Term) {
        if !is_unknown(&term.ty()) {
            return self.key(out, term);
        }
        out.gap(term.typed_like(), Part::BeforeGroupKey);
        out.ungrouped(term);
        out.gap(term.typed_like(), Part::AfterGroupKey);
    }

    fn released_key(&self, term: Term) -> Term {
        let pieces = vec!["CAST(".into(), " AS TEXT)".into()];
        Term::Raw(Box::new(Raw {
            pieces,
            args: vec![term],
            ty: ColumnType::Text,
            visible: vec![],
        }))
    }

    fn has_postgres_types(&self) -> bool {
        true
    }

    fn orders_json(&self) -> bool {
        true
    }
}

/// An array in the server's own spelling, which can also give several dimensions and other bounds than one.
fn is_array_literal(text: &str) -> bool {
    let has_bounds = text.starts_with('[') && text.contains("]={");
    (text.starts_with('{') || has_bounds) && text.ends_with('}') && !text.contains('\0')
}

fn element(ty: &ColumnType) -> &ColumnType {
    if let ColumnType::Array(element) = ty {
        element
    } else {
        ty
    }
}

fn is_unknown(ty: &ColumnType) -> bool {
    *element(ty) == ColumnType::Other
}

/// Whether the type may have no operators as it stands. `json` has none, and only `jsonb` does.
pub(super) fn may_lack_operators(ty: &ColumnType) -> bool {
    matches!(element(ty), ColumnType::Other | ColumnType::Json)
}

/// Writes something of type `ty` in a form that has the operators for this usage.
pub(super) fn comparable(
    out: &mut Writer<'_>,
    ty: &ColumnType,
    column: Option<&SharedColumn>,
    usage: Usage,
    write: impl FnOnce(&mut Writer<'_>),
) {
    if is_unknown(ty) {
        out.gap(column, Part::Before(usage));
        write(out);
        out.gap(column, Part::After(usage));
    } else if *element(ty) == ColumnType::Json {
        // On a column of `jsonb` the cast does nothing, so its indexes serve.
        out.push("CAST(");
        write(out);
        out.push(if *ty == ColumnType::Json {
            " AS JSONB)"
        } else {
            " AS JSONB[])"
        });
    } else {
        write(out);
    }
}

/// Writes the column `k0`, `k1`… of a list of values, ready to meet the term.
pub(super) fn listed(out: &mut Writer<'_>, term: &Term, position: usize) {
    let name = format!("k{position}");
    if term.ty() != ColumnType::Other {
        return out.name(&name);
    }
    comparable(out, &term.ty(), term.typed_like(), Usage::Equal, |out| {
        out.push("CAST(");
        out.name(&name);
        out.push(" AS ");
        out.gap(term.typed_like(), Part::Name);
        out.push(")");
    });
}

/// Writes an operator on a type that may lack it, or returns false.
pub(super) fn apply(out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
    if let (Operator::Not, [Term::Apply(Operator::IsNull, inner)]) = (op, args)
        && inner.iter().all(|term| term.ty() == ColumnType::Other)
    {
        out.form("{} IS DISTINCT FROM NULL", inner);
        return true;
    }
    if matches!(op, Operator::And | Operator::Or | Operator::Not) {
        return false;
    }
    let Some(term) = args.iter().find(|arg| may_lack_operators(&arg.ty())) else {
        return false;
    };
    let is_other = term.ty() == ColumnType::Other;
    match op {
        Operator::Compare(Comparison::Equal) => compare(out, &[" = "], Usage::Equal, term, args),
        Operator::Compare(Comparison::NotEqual) => {
            compare(out, &[" <> "], Usage::Equal, term, args)
        }
        Operator::Compare(Comparison::Less) => compare(out, &[" < "], Usage::Ranked, term, args),
        Operator::Compare(Comparison::LessOrEqual) => {
            compare(out, &[" <= "], Usage::Ranked, term, args)
        }
        Operator::Compare(Comparison::Greater) => compare(out, &[" > "], Usage::Ranked, term, args),
        Operator::Compare(Comparison::GreaterOrEqual) => {
            compare(out, &[" >= "], Usage::Ranked, term, args)
        }
        Operator::Same => compare(out, &[" IS NOT DISTINCT FROM "], Usage::Equal, term, args),
        Operator::Between => compare(out, &[" BETWEEN ", " AND "], Usage::Ranked, term, args),
        // `IS NULL` looks into a composite value, and holds for one whose fields are all NULL.
        Operator::IsNull if is_other => out.form("{} IS NOT DISTINCT FROM NULL", args),
        Operator::AsText if is_other => write_text(out, |out| out.operand(term)),
        Operator::Aggregate {
            function: Aggregate::Count,
            distinct: true,
        } => {
            out.push("COUNT(DISTINCT ");
            out.key(term);
            out.push(")");
        }
        Operator::Aggregate {
            function: Aggregate::Min,
            ..
        } => return extreme(out, Extreme::Min, term),
        Operator::Aggregate {
            function: Aggregate::Max,
            ..
        } => return extreme(out, Extreme::Max, term),
        _ => return false,
    }
    true
}

/// Writes the arguments with the symbols between them, each in the form that the type of `leader` needs.
fn compare(out: &mut Writer<'_>, symbols: &[&str], usage: Usage, leader: &Term, args: &[Term]) {
    let is_position = args
        .iter()
        .any(|arg| matches!(arg, Term::Bind(bind) if bind.is_position));
    let usage = if is_position { Usage::Position } else { usage };
    let column = args.iter().find_map(Term::typed_like);
    for (at, arg) in args.iter().enumerate() {
        comparable(out, &leader.ty(), column, usage, |out| out.operand(arg));
        out.push(symbols.get(at).unwrap_or(&""));
    }
}

fn extreme(out: &mut Writer<'_>, extreme: Extreme, term: &Term) -> bool {
    match term.ty() {
        ColumnType::Other => {
            out.gap(term.typed_like(), Part::BeforeExtreme(extreme));
            out.term(term);
            out.gap(term.typed_like(), Part::AfterExtreme(extreme));
        }
        ColumnType::Json => {
            out.form("(ARRAY_AGG({} ORDER BY ", [term]);
            out.key(term);
            out.push(if extreme == Extreme::Max {
                " DESC NULLS LAST))[1]"
            } else {
                "))[1]"
            });
        }
        _ => return false,
    }
    true
}

/// Writes something as its type's own output. A cast to text may differ from that, as it adds `/32` to an address.
fn write_text(out: &mut Writer<'_>, write: impl Fn(&mut Writer<'_>)) {
    out.push("CASE WHEN ");
    write(out);
    out.push(" IS DISTINCT FROM NULL THEN CONCAT(");
    write(out);
    out.push(") END");
}

/// Writes a column without its table as `RETURNING` reads it, or returns false if it is read as it stands.
pub(super) fn bare_column(out: &mut Writer<'_>, column: &SharedColumn) -> bool {
    if column.ty == ColumnType::Other {
        write_text(out, |out| out.name(&column.sql_name));
    } else if is_unknown(&column.ty) {
        out.push(AS_TEXTS[0]);
        out.name(&column.sql_name);
        out.push(AS_TEXTS[1]);
    }
    is_unknown(&column.ty)
}
