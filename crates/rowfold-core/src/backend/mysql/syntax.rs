//! The spelling of MySQL and MariaDB.

use super::{Mysql, bits, json, lists, other, times};
use crate::backend::syntax::{Duplicate, Listed, Syntax};
use crate::model::SharedColumn;
use crate::sql::{Dialect, Over, Select, Term, Writer};
use crate::value::Family;
use crate::{
    Aggregate, Arithmetic, CastTo, ColumnType, Comparison, Function, Lock, Nulls, Operator,
    Portable, Sort, Value, WindowFunction, error,
};

impl Syntax for Mysql {
    fn no_limit(&self) -> &'static str {
        "18446744073709551615"
    }

    fn in_values(&self, out: &mut Writer<'_>, terms: &[Term], values: &[Value], listed: Listed) {
        lists::in_values(out, terms, values, listed);
    }

    fn apply(&self, out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
        let special_cases = [bits::apply, json::apply, times::apply, other::apply];
        if special_cases.iter().any(|apply| apply(out, op, args)) {
            return true;
        }
        let compares_json = has_binary_json(out.dialect, args);
        let form = match op {
            Operator::Compare(Comparison::Equal) if compares_json => {
                "CAST({} AS JSON) = CAST({} AS JSON)"
            }
            Operator::Compare(Comparison::NotEqual) if compares_json => {
                "CAST({} AS JSON) <> CAST({} AS JSON)"
            }
            Operator::Same if compares_json => "CAST({} AS JSON) <=> CAST({} AS JSON)",
            Operator::Same => "{} <=> {}",
            // CONCAT keeps the argument's collation, which CAST does not.
            Operator::AsText => "CONCAT({})",
            Operator::Function(Function::Length) => "CHAR_LENGTH({})",
            // ROUND takes a float that lies halfway to the even number.
            Operator::Function(Function::Round) if args[0].ty().family() == Family::Float => {
                self.portable(out, Portable::RoundTo(0), args);
                return true;
            }
            Operator::Function(Function::Concat) => {
                out.call("CONCAT", op, args);
                return true;
            }
            Operator::Arithmetic(Arithmetic::Divide)
                if args.iter().all(|arg| arg.ty().is_integer()) =>
            {
                "{} DIV NULLIF({}, 0)"
            }
            // Without the float, the mean of integers has four decimals.
            Operator::Aggregate {
                function: Aggregate::Avg,
                distinct: false,
            } => "AVG({} + 0e0)",
            Operator::Aggregate {
                function: Aggregate::Avg,
                distinct: true,
            } => "AVG(DISTINCT {} + 0e0)",
            _ => return false,
        };
        out.form(form, args);
        true
    }

    fn scalar(&self, out: &mut Writer<'_>, select: &Select) {
        bits::scalar(out, select);
    }

    fn sort(&self, out: &mut Writer<'_>, sort: &Sort<Term>) {
        match (sort.nulls, sort.descending) {
            (Some(Nulls::Last), false) => out.form("{} IS NULL, ", [&sort.by]),
            (Some(Nulls::First), true) => out.form("{} IS NOT NULL, ", [&sort.by]),
            _ => {}
        }
        // A document has no order of its own, and keysets follow its text.
        out.term(&sort.by);
        if sort.descending {
            out.push(" DESC");
        }
    }

    fn portable(&self, out: &mut Writer<'_>, function: Portable, args: &[Term]) {
        super::portable::write(out, function, args);
    }

    fn window(&self, out: &mut Writer<'_>, mut over: Over) {
        let function = over.call.function;
        // MariaDB wants an order even where there is only one row.
        if over.order.is_empty() && !function.takes_frame() {
            over.order.push(Sort::ascending(Term::NULL));
        }
        if let Some(argument) = &mut over.argument {
            if function == WindowFunction::Aggregate(Aggregate::Avg) {
                *argument = Term::Apply(
                    Operator::Portable(Portable::Cast(CastTo::Double)),
                    vec![argument.clone()],
                );
            } else if function.picks_a_value() && bits::may_be_bits(argument) {
                *argument = Term::Apply(
                    Operator::Arithmetic(Arithmetic::Add),
                    vec![argument.clone(), Term::Number(0)],
                );
            }
        }
        out.window(&over);
    }

    fn lock(&self, out: &mut Writer<'_>, lock: Lock, _: &str) {
        if !lock.shared {
            out.push(" FOR UPDATE");
        } else if self.dialect == Dialect::MariaDb {
            out.push(" LOCK IN SHARE MODE");
        } else {
            out.push(" FOR SHARE");
        }
        out.push(lock.waiting());
    }

    fn join_in_order(&self) -> &'static str {
        " STRAIGHT_JOIN "
    }

    /// No plan asks for it, since each parent's first rows are found by numbering.
    fn parent_key_table(&self, out: &mut Writer<'_>, _: &ColumnType) {
        out.fail(error!(
            Unsupported,
            "{} cannot join a list of keys", self.dialect
        ));
    }

    fn bare_column(&self, out: &mut Writer<'_>, column: &SharedColumn) {
        if column.ty == ColumnType::Other {
            out.push("CONCAT(");
            out.name(&column.sql_name);
            out.push(")");
        } else {
            out.name(&column.sql_name);
        }
    }

    /// The server takes a clash on any unique key for a match. So the first assignment changes
    /// nothing, and overflows if the row has another key.
    fn on_duplicate(&self, out: &mut Writer<'_>, key: &[SharedColumn], duplicate: Duplicate) {
        out.push(" ON DUPLICATE KEY UPDATE ");
        out.name(&key[0].sql_name);
        out.push(" = IF(~0 + (NOT (");
        out.list(" AND ", key, |out, column| {
            out.name(&column.sql_name);
            out.push(" <=> ");
            self.incoming(out, column);
        });
        for piece in [")) > 0, ", ", "] {
            out.push(piece);
            out.name(&key[0].sql_name);
        }
        out.push(match duplicate {
            Duplicate::Keep => ")",
            Duplicate::Update => "), ",
        });
    }

    fn incoming(&self, out: &mut Writer<'_>, column: &SharedColumn) {
        out.push("VALUES(");
        out.name(&column.sql_name);
        out.push(")");
    }

    fn lock_duplicate(&self, out: &mut Writer<'_>, column: &SharedColumn) {
        // The sum overflows, so the row is locked and nothing is changed.
        for piece in [" ON DUPLICATE KEY UPDATE ", " = ~0 + (", " <=> "] {
            out.push(piece);
            out.name(&column.sql_name);
        }
        out.push(")");
    }
}

/// MySQL takes a text that meets JSON for a JSON string, so a document must be cast. MariaDB's JSON
/// is text itself.
fn has_binary_json(dialect: Dialect, terms: &[Term]) -> bool {
    dialect == Dialect::Mysql && terms.iter().any(|term| term.ty() == ColumnType::Json)
}
