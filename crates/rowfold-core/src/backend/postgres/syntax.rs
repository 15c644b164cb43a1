//! PostgreSQL's spelling.

use super::dialect::{Capabilities, Syntax, Top};
use super::postgres_types::Usage;
use super::postgres_values::{self, comparable, may_lack_operators};
use super::{Bind, Term, Writer};
use crate::{Aggregate, Arithmetic, ColumnType, Function, Lock, Operator, Value};

pub(super) const CAPABILITIES: Capabilities = Capabilities {
    name: "PostgreSQL",
    system: "postgresql",
    quote: '"',
    most_binds: 65_535,
    numbered_binds: true,
    null_is_least: false,
    loose_types: false,
    enums_compare_as_sorted: true,
    remote: true,
    limit_within_in: true,
    distinct_on: true,
    arrays: true,
    returning: true,
    default_among_values: true,
    copy: true,
    alias_in_delete: true,
    assigns_in_turn: false,
    errors_abort: true,
    shares_duplicates: false,
    reruns_merged_exists: true,
    merges_subqueries_in_outer_joins: true,
    pushes_same_as_equal: false,
    transactional_ddl: true,
    top: Top::Lateral,
};

pub(super) struct Postgres;

impl Syntax for Postgres {
    fn no_limit(&self) -> &'static str {
        "ALL"
    }

    fn in_values(&self, out: &mut Writer<'_>, terms: &[Term], values: &[Value], _: bool) {
        if terms
            .iter()
            .any(|term| matches!(term.ty(), ColumnType::Array(_)))
        {
            return in_arrays(out, terms, values);
        }
        let array_of = |at: usize| {
            array(
                &terms[at],
                values
                    .iter()
                    .skip(at)
                    .step_by(terms.len())
                    .cloned()
                    .collect(),
            )
        };
        let tested = |out: &mut Writer<'_>, term: &Term| {
            comparable(out, &term.ty(), term.typed_like(), Usage::Equal, |out| {
                out.operand(term)
            });
        };
        let is_unknown = |at: usize| terms[at].ty() == ColumnType::Other;
        if let [term] = terms
            && !is_unknown(0)
        {
            tested(out, term);
            out.push(" = ANY(");
            out.bind(array_of(0));
            return out.push(")");
        }

        // Each `= ANY` can use an index, and tells the server the type of its array, which `unnest` cannot.
        let mut arrays = vec![None; terms.len()];
        out.push("(");
        for at in (0..terms.len()).filter(|at| !is_unknown(*at)) {
            tested(out, &terms[at]);
            out.push(" = ANY(");
            arrays[at] = Some(out.bind(array_of(at)));
            out.push(") AND ");
        }
        out.push("(");
        out.list(", ", terms, tested);
        out.push(") IN (SELECT ");
        let has_unknown = (0..terms.len()).any(is_unknown);
        if has_unknown {
            out.list(", ", terms.iter().enumerate(), |out, (at, term)| {
                postgres_values::listed(out, term, at)
            });
        } else {
            out.push("*");
        }
        out.push(" FROM unnest(");
        out.list(
            ", ",
            arrays.into_iter().enumerate(),
            |out, (at, earlier)| match earlier {
                Some(earlier) => out.repeat(earlier),
                None => drop(out.bind(array_of(at))),
            },
        );
        out.push(")");
        if has_unknown {
            out.push(" listed");
            out.names((0..terms.len()).map(|at| format!("k{at}")));
        }
        out.push("))");
    }

    fn apply(&self, out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
        if postgres_values::apply(out, op, args) {
            return true;
        }
        let Some(first) = args.first() else {
            return false;
        };
        let is_extreme =
            |wanted| matches!(op, Operator::Aggregate { function, .. } if function == wanted);
        let form = match (op, first.ty()) {
            (Operator::ILike, _) => "{} ILIKE {}",
            // Elsewhere integers are computed in 64 bits.
            (Operator::Arithmetic(arithmetic), ColumnType::SmallInt | ColumnType::Integer) => {
                match arithmetic {
                    Arithmetic::Add => "CAST({} AS BIGINT) + {}",
                    Arithmetic::Subtract => "CAST({} AS BIGINT) - {}",
                    Arithmetic::Multiply => "CAST({} AS BIGINT) * {}",
                    _ => return false,
                }
            }
            // A sum of bigints is a numeric, which would not divide as an integer.
            (
                Operator::Aggregate {
                    function: Aggregate::Sum,
                    ..
                },
                ColumnType::BigInt,
            ) => {
                return cast(out, "SUM", op, args, "BIGINT");
            }
            (
                Operator::Aggregate {
                    function: Aggregate::Avg,
                    ..
                },
                _,
            ) => {
                return cast(out, "AVG", op, args, "DOUBLE PRECISION");
            }
            (Operator::Function(Function::Round), ColumnType::Float | ColumnType::Double) => {
                "CAST(ROUND(CAST({} AS NUMERIC)) AS DOUBLE PRECISION)"
            }
            (_, ColumnType::Boolean) if is_extreme(Aggregate::Min) => "BOOL_AND({})",
            (_, ColumnType::Boolean) if is_extreme(Aggregate::Max) => "BOOL_OR({})",
            (_, ColumnType::Uuid | ColumnType::Blob)
                if is_extreme(Aggregate::Min) || is_extreme(Aggregate::Max) =>
            {
                let direction = if is_extreme(Aggregate::Max) {
                    " DESC NULLS LAST"
                } else {
                    ""
                };
                out.form(
                    &format!("(ARRAY_AGG({{}} ORDER BY {{}}{direction}))[1]"),
                    [first, first],
                );
                return true;
            }
            _ => return false,
        };
        out.form(form, args);
        true
    }

    fn lock(&self, out: &mut Writer<'_>, lock: Lock, alias: &str) {
        out.push(if lock.shared {
            " FOR SHARE OF "
        } else {
            " FOR UPDATE OF "
        });
        out.name(alias);
        out.push(lock.waiting());
    }
}

/// There is no array of arrays, so each is bound by itself.
fn in_arrays(out: &mut Writer<'_>, terms: &[Term], values: &[Value]) {
    if !terms.iter().any(|term| may_lack_operators(&term.ty())) {
        return out.in_rows(terms, values.chunks(terms.len()));
    }
    let equals =
        |(term, value): (&Term, &Value)| term.clone().equals(Term::Bind(term.bind(value.clone())));
    let is_row =
        |row: &[Value]| Term::Apply(Operator::And, terms.iter().zip(row).map(equals).collect());
    out.operand(&Term::Apply(
        Operator::Or,
        values.chunks(terms.len()).map(is_row).collect(),
    ));
}

fn cast(out: &mut Writer<'_>, name: &str, op: Operator, args: &[Term], sql_type: &str) -> bool {
    out.push("CAST(");
    out.call(name, op, args);
    [" AS ", sql_type, ")"]
        .into_iter()
        .for_each(|piece| out.push(piece));
    true
}

/// The values as an array of the term's own type where they all fit it, since another type is far slower.
fn array(term: &Term, values: Vec<Value>) -> Bind {
    let own = term.bind(Value::Null);
    let element = match own.ty.clone() {
        ty if ty.is_integer() && values.iter().any(|value| value.as_i64().is_none()) => {
            ColumnType::Decimal(None)
        }
        ty if ty.is_integer() && !values.iter().filter_map(Value::as_i64).all(|n| ty.holds(n)) => {
            ColumnType::BigInt
        }
        ColumnType::Any => return Bind::free(Value::Array(values)),
        ty => ty,
    };
    Bind {
        value: Value::Array(values),
        ty: ColumnType::array(element),
        ..own
    }
}
