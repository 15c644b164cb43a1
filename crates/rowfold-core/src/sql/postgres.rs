//! PostgreSQL's spelling.

use super::dialect::{Capabilities, Syntax, Top};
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
        if terms.iter().any(|term| matches!(term.ty(), ColumnType::Array(_))) {
            return out.in_rows(terms, values.chunks(terms.len()));
        }
        // Each `= ANY` can use an index, and tells the server the type of its array, which `unnest` cannot.
        let mut arrays = vec![];
        out.push(if terms.len() > 1 { "(" } else { "" });
        out.list(" AND ", terms.iter().enumerate(), |out, (at, term)| {
            out.operand(term);
            out.push(" = ANY(");
            arrays.push(out.bind(array(term, values.iter().skip(at).step_by(terms.len()).cloned().collect())));
            out.push(")");
        });
        if terms.len() > 1 {
            out.push(" AND ");
            out.tuple(terms);
            out.push(" IN (SELECT * FROM unnest(");
            out.list(", ", arrays, Writer::repeat);
            out.push(")))");
        }
    }

    fn apply(&self, out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
        let Some(first) = args.first() else { return false };
        let is_extreme = |wanted| matches!(op, Operator::Aggregate { function, .. } if function == wanted);
        let form = match (op, first.ty()) {
            (Operator::ILike, _) => "{} ILIKE {}",
            // Elsewhere integers are computed in 64 bits.
            (Operator::Arithmetic(arithmetic), ColumnType::SmallInt | ColumnType::Integer) => match arithmetic {
                Arithmetic::Add => "CAST({} AS BIGINT) + {}",
                Arithmetic::Subtract => "CAST({} AS BIGINT) - {}",
                Arithmetic::Multiply => "CAST({} AS BIGINT) * {}",
                _ => return false,
            },
            // A sum of bigints is a numeric, which would not divide as an integer.
            (Operator::Aggregate { function: Aggregate::Sum, .. }, ColumnType::BigInt) => {
                return cast(out, "SUM", op, args, "BIGINT");
            }
            (Operator::Aggregate { function: Aggregate::Avg, .. }, _) => {
                return cast(out, "AVG", op, args, "DOUBLE PRECISION");
            }
            (Operator::Function(Function::Round), ColumnType::Float | ColumnType::Double) => {
                "CAST(ROUND(CAST({} AS NUMERIC)) AS DOUBLE PRECISION)"
            }
            (_, ColumnType::Boolean) if is_extreme(Aggregate::Min) => "BOOL_AND({})",
            (_, ColumnType::Boolean) if is_extreme(Aggregate::Max) => "BOOL_OR({})",
            (_, ColumnType::Uuid | ColumnType::Blob) if is_extreme(Aggregate::Min) || is_extreme(Aggregate::Max) => {
                let direction = if is_extreme(Aggregate::Max) { " DESC NULLS LAST" } else { "" };
                out.form(&format!("(ARRAY_AGG({{}} ORDER BY {{}}{direction}))[1]"), [first, first]);
                return true;
            }
            // The type `json` has no equality.
            (Operator::Compare(_), ColumnType::Json) => {
                let symbol = if op == Operator::EQUAL { "=" } else { "<>" };
                out.form(&format!("CAST({{}} AS JSONB) {symbol} CAST({{}} AS JSONB)"), args);
                return true;
            }
            _ => return false,
        };
        out.form(form, args);
        true
    }

    fn lock(&self, out: &mut Writer<'_>, lock: Lock, alias: &str) {
        out.push(if lock.shared { " FOR SHARE OF " } else { " FOR UPDATE OF " });
        out.name(alias);
        out.push(lock.waiting());
    }
}

fn cast(out: &mut Writer<'_>, name: &str, op: Operator, args: &[Term], sql_type: &str) -> bool {
    out.push("CAST(");
    out.call(name, op, args);
    [" AS ", sql_type, ")"].into_iter().for_each(|piece| out.push(piece));
    true
}

/// The values as an array of the term's own type where they all fit it, since another type is far slower.
fn array(term: &Term, values: Vec<Value>) -> Bind {
    let own = term.bind(Value::Null);
    let element = match own.ty {
        ty if ty.is_integer() && values.iter().any(|value| value.as_i64().is_none()) => ColumnType::Decimal(None),
        ty if ty.is_integer() && !values.iter().filter_map(Value::as_i64).all(|n| ty.holds(n)) => ColumnType::BigInt,
        ColumnType::Any => return Bind::free(Value::Array(values)),
        ty => ty,
    };
    Bind {
        value: Value::Array(values),
        ty: ColumnType::array(element),
        beside_column: own.beside_column,
        column: own.column,
    }
}
