//! PostgreSQL's spelling.

use super::{Postgres, lists, values};
use crate::backend::syntax::{Listed, Syntax};
use crate::model::SharedColumn;
use crate::sql::{Bind, Over, Relation, Term, Writer};
use crate::{
    Aggregate, Arithmetic, ColumnType, Function, Lock, Operator, Portable, Value, WindowFunction,
    error,
};

impl Syntax for Postgres {
    fn no_limit(&self) -> &'static str {
        "ALL"
    }

    fn in_values(&self, out: &mut Writer<'_>, terms: &[Term], values: &[Value], _: Listed) {
        lists::in_values(out, terms, values);
    }

    fn apply(&self, out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
        if values::apply(out, op, args) {
            return true;
        }
        let Some(first) = args.first() else {
            return false;
        };
        let form = match (op, first.ty()) {
            (Operator::ILike, _) => "{} ILIKE {}",
            // Elsewhere integers are computed in 64 bits.
            (Operator::Arithmetic(arithmetic), ColumnType::SmallInt | ColumnType::Integer) => {
                match arithmetic {
                    Arithmetic::Add => "CAST({} AS BIGINT) + {}",
                    Arithmetic::Subtract => "CAST({} AS BIGINT) - {}",
                    Arithmetic::Multiply => "CAST({} AS BIGINT) * {}",
                    Arithmetic::Divide | Arithmetic::Remainder => return false,
                }
            }
            (Operator::Function(Function::Round), ColumnType::Float | ColumnType::Double) => {
                "CAST(ROUND(CAST({} AS NUMERIC)) AS DOUBLE PRECISION)"
            }
            (Operator::Aggregate { function, .. }, ty) => {
                return aggregate(out, op, function, &ty, args);
            }
            _ => return false,
        };
        out.form(form, args);
        true
    }

    fn portable(&self, out: &mut Writer<'_>, function: Portable, args: &[Term]) {
        super::portable::write(out, function, args);
    }

    fn window(&self, out: &mut Writer<'_>, over: Over) {
        let (WindowFunction::Aggregate(function), Some(argument)) =
            (over.call.function, &over.argument)
        else {
            return out.window(&over);
        };
        let result_type = match (function, argument.ty()) {
            (Aggregate::Sum, ColumnType::BigInt) => "BIGINT",
            (Aggregate::Avg, _) => "DOUBLE PRECISION",
            (Aggregate::Min, ColumnType::Boolean) => {
                return out.call_over("BOOL_AND", Some(argument), &over);
            }
            (Aggregate::Max, ColumnType::Boolean) => {
                return out.call_over("BOOL_OR", Some(argument), &over);
            }
            (Aggregate::Min | Aggregate::Max, ty @ (ColumnType::Uuid | ColumnType::Blob)) => {
                return out.fail(error!(
                    Unsupported,
                    "PostgreSQL has no `{}` of a {ty} over a window\n\
                     help: use `first_value` with an order",
                    function.name()
                ));
            }
            _ => return out.window(&over),
        };
        out.push("CAST(");
        out.window(&over);
        out.push(&format!(" AS {result_type})"));
    }

    fn lock(&self, out: &mut Writer<'_>, lock: Lock, alias: &str) {
        if lock.shared {
            out.push(" FOR SHARE OF ");
        } else {
            out.push(" FOR UPDATE OF ");
        }
        out.name(alias);
        out.push(lock.waiting());
    }

    fn parent_key_table(&self, out: &mut Writer<'_>, ty: &ColumnType) {
        let mut keys = Bind::free(Value::Array(out.parent_keys.into()));
        keys.ty = ColumnType::array(ty.clone());
        out.push("(SELECT unnest(");
        out.bind(keys);
        out.push(") AS ");
        out.name(Relation::PARENT_KEY);
        out.push(")");
    }

    fn bare_column(&self, out: &mut Writer<'_>, column: &SharedColumn) {
        if !values::bare_column(out, column) {
            out.name(&column.sql_name);
        }
    }
}

/// Writes an aggregate that PostgreSQL lacks for this type, or gives another type, or returns
/// false.
fn aggregate(
    out: &mut Writer<'_>,
    op: Operator,
    function: Aggregate,
    ty: &ColumnType,
    args: &[Term],
) -> bool {
    let twice = [&args[0], &args[0]];
    match (function, ty) {
        // A sum of bigints is a numeric, which would not divide as an integer.
        (Aggregate::Sum, ColumnType::BigInt) => cast_call(out, "SUM", op, args, "BIGINT"),
        (Aggregate::Avg, _) => cast_call(out, "AVG", op, args, "DOUBLE PRECISION"),
        (Aggregate::Min, ColumnType::Boolean) => out.form("BOOL_AND({})", args),
        (Aggregate::Max, ColumnType::Boolean) => out.form("BOOL_OR({})", args),
        (Aggregate::Min, ColumnType::Uuid | ColumnType::Blob) => {
            out.form("(ARRAY_AGG({} ORDER BY {}))[1]", twice);
        }
        (Aggregate::Max, ColumnType::Uuid | ColumnType::Blob) => {
            out.form("(ARRAY_AGG({} ORDER BY {} DESC NULLS LAST))[1]", twice);
        }
        _ => return false,
    }
    true
}

fn cast_call(out: &mut Writer<'_>, name: &str, op: Operator, args: &[Term], sql_type: &str) {
    out.push("CAST(");
    out.call(name, op, args);
    out.push(" AS ");
    out.push(sql_type);
    out.push(")");
}
