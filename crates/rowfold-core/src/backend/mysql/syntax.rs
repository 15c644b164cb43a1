//! The spelling of MySQL and MariaDB.

use super::dialect::{Capabilities, Syntax, Top};
use super::{Dialect, Select, Term, Writer, mysql_bits, mysql_json, mysql_other, mysql_times};
use crate::{
    Aggregate, Arithmetic, ColumnType, Comparison, Function, Lock, Nulls, Operator, Sort, Value,
};

pub(super) const MYSQL: Capabilities = Capabilities {
    name: "MySQL",
    system: "mysql",
    quote: '`',
    most_binds: 65_535,
    numbered_binds: false,
    null_is_least: true,
    loose_types: false,
    enums_compare_as_sorted: false,
    remote: true,
    limit_within_in: false,
    distinct_on: false,
    arrays: false,
    returning: false,
    default_among_values: true,
    copy: false,
    alias_in_delete: false,
    assigns_in_turn: true,
    errors_abort: false,
    shares_duplicates: true,
    reruns_merged_exists: true,
    merges_subqueries_in_outer_joins: false,
    pushes_same_as_equal: false,
    transactional_ddl: false,
    top: Top::NumberKeys,
};

pub(super) const MARIADB: Capabilities = Capabilities {
    name: "MariaDB",
    system: "mariadb",
    returning: true,
    reruns_merged_exists: false,
    merges_subqueries_in_outer_joins: true,
    pushes_same_as_equal: true,
    ..MYSQL
};

/// A longer list of integers goes as one JSON value.
const LONGEST_INTEGER_LIST: usize = 512;
/// Other lists stay plain for longer: text from JSON can keep the server from using an index.
const LONGEST_LIST: usize = 16_384;
const LONGEST_OTHER_LIST: usize = 60_000;

pub(super) struct Mysql;

impl Syntax for Mysql {
    fn no_limit(&self) -> &'static str {
        "18446744073709551615"
    }

    fn in_values(
        &self,
        out: &mut Writer<'_>,
        terms: &[Term],
        values: &[Value],
        are_parent_keys: bool,
    ) {
        let width = terms.len();
        let are_integers = values.iter().all(|value| value.as_i64().is_some());
        if values.is_empty() {
            return out.in_rows(terms, [&vec![Value::Null; width][..]].into_iter());
        }
        let needs_own_test = |(term, value): (&Term, &Value)| {
            mysql_times::is_refused(out.dialect, &term.ty(), value)
                || mysql_other::needs_text(term, value)
        };
        if terms.iter().cycle().zip(values).any(needs_own_test) {
            return out.operand(&any_row_equals(terms, values));
        }
        let has_json = terms.iter().any(|term| term.ty() == ColumnType::Json);
        let longest = if are_integers {
            LONGEST_INTEGER_LIST
        } else {
            LONGEST_LIST
        };
        // Only the server knows how to read a type that rowfold does not, and it does so for plain values alone.
        let has_other = terms.iter().any(|term| term.ty() == ColumnType::Other);
        let stays_plain =
            values.len() <= longest || (has_other && values.len() <= LONGEST_OTHER_LIST);
        if stays_plain && !has_json {
            // Repeating keys up to a power of two keeps the number of prepared statements small.
            let rows = values.len() / width;
            let padded = if are_parent_keys {
                rows.next_power_of_two()
            } else {
                rows
            };
            return out.in_rows(terms, values.chunks(width).cycle().take(padded));
        }
        let types: Vec<_> = (0..width)
            .map(|at| {
                json_column(
                    out.dialect,
                    &terms[at],
                    values.iter().skip(at).step_by(width),
                )
            })
            .collect();
        if has_json {
            out.push("(");
            out.list(", ", terms, Writer::key);
            out.push(")");
        } else {
            out.tuple(terms);
        }
        out.push(" IN (SELECT ");
        out.list(", ", types.iter().enumerate(), |out, (at, (_, read))| {
            let item = read.replace("{}", &format!("k{at}"));
            if mysql_json::is_text(out.dialect, &terms[at]) {
                mysql_json::normalized(out, |out| out.push(&item));
            } else {
                out.push(&item);
            }
        });
        out.push(" FROM JSON_TABLE(");
        out.bind_json_rows(&values.iter().map(in_json).collect::<Vec<_>>(), width);
        out.push(", '$[*]' COLUMNS (");
        out.list(
            ", ",
            types.iter().enumerate(),
            |out, (at, (sql_type, _))| {
                let path = if width == 1 {
                    String::new()
                } else {
                    format!("[{at}]")
                };
                out.push(&format!("k{at} {sql_type} PATH '${path}'"));
            },
        );
        out.push(")) `list`)");
    }

    fn apply(&self, out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
        let special_cases = [
            mysql_bits::apply,
            mysql_json::apply,
            mysql_times::apply,
            mysql_other::apply,
        ];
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
        mysql_bits::scalar(out, select);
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

    fn lock(&self, out: &mut Writer<'_>, lock: Lock, _: &str) {
        out.push(match (lock.shared, out.dialect) {
            (false, _) => " FOR UPDATE",
            (true, Dialect::MariaDb) => " LOCK IN SHARE MODE",
            (true, _) => " FOR SHARE",
        });
        out.push(lock.waiting());
    }
}

/// The test of a list, as one comparison for each value.
fn any_row_equals(terms: &[Term], values: &[Value]) -> Term {
    let equals =
        |(term, value): (&Term, &Value)| term.clone().equals(Term::Bind(term.bind(value.clone())));
    let row_equals =
        |row: &[Value]| Term::Apply(Operator::And, terms.iter().zip(row).map(equals).collect());
    Term::Apply(
        Operator::Or,
        values.chunks(terms.len()).map(row_equals).collect(),
    )
}

/// MySQL takes a text that meets JSON for a JSON string, so a document must be cast. MariaDB's JSON is text itself.
fn has_binary_json(dialect: Dialect, terms: &[Term]) -> bool {
    dialect == Dialect::Mysql && terms.iter().any(|term| term.ty() == ColumnType::Json)
}

/// The type of a JSON_TABLE column that holds these values, and how it is read.
fn json_column<'a>(
    dialect: Dialect,
    term: &Term,
    mut values: impl Iterator<Item = &'a Value> + Clone,
) -> (&'static str, &'static str) {
    let ty = match term.ty() {
        ColumnType::Any => values
            .clone()
            .next()
            .map_or(ColumnType::Text, ColumnType::of),
        ty => ty,
    };
    match ty {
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
    }
}

fn in_json(value: &Value) -> Value {
    match value {
        Value::Bool(value) => Value::Int((*value).into()),
        Value::TimestampTz(moment) => Value::Timestamp(moment.naive_utc()),
        Value::Json(_) | Value::ExactJson(_) => Value::Text(value.to_string()),
        other => other.clone(),
    }
}
