//! SQLite's spelling.

use super::Sqlite;
use super::meaning::Purpose;
use super::stored::stored;
use crate::backend::standard::values_at;
use crate::backend::syntax::{Listed, Syntax};
use crate::model::SharedColumn;
use crate::sql::{Bind, Over, Relation, Select, Term, Writer};
use crate::{Arithmetic, ColumnType, Lock, Operator, Portable, Value, WindowFunction};

/// A longer list goes as one JSON value, so that its length changes neither the text nor the number
/// of binds.
const LONGEST_PLAIN_LIST: usize = 16;

impl Syntax for Sqlite {
    fn no_limit(&self) -> &'static str {
        "-1"
    }

    fn in_values(&self, out: &mut Writer<'_>, terms: &[Term], values: &[Value], listed: Listed) {
        let width = terms.len();
        let is_short = width == 1 && values.len() <= LONGEST_PLAIN_LIST;
        if (is_short && listed == Listed::Values) || !suits_json(values, width) {
            out.in_rows(terms, values.chunks(width));
        } else {
            in_json_list(out, terms, values);
        }
    }

    /// Without the plus, SQLite looks the value up in its statistics, and so plans each run anew.
    fn equals_parent_key(&self, out: &mut Writer<'_>, term: &Term, key: &Value) {
        let key = Term::Bind(term.bind(key.clone()));
        out.form("{} = +{}", [term, &key]);
    }

    fn apply(&self, out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
        if let Some(exact) = out.exact_operation(op, args) {
            out.term(&exact);
            return true;
        }
        if let Some(args) = out.picked_from(op, args) {
            out.apply(op, &args);
            return true;
        }
        if !matches!(
            op,
            Operator::Compare(_) | Operator::Same | Operator::Between
        ) {
            return spell_operator(out, op, args);
        }
        let Some(compared) = out.compared(op, args) else {
            return spell_operator(out, op, args);
        };
        let is_narrowed = !compared.narrowing.is_empty();
        if is_narrowed {
            out.conditions("(", &compared.narrowing);
            out.push(" AND ");
        }
        if !spell_operator(out, op, &compared.args) {
            out.apply(op, &compared.args);
        }
        if is_narrowed {
            out.push(")");
        }
        true
    }

    fn scalar(&self, out: &mut Writer<'_>, select: &Select) {
        match select.columns.first() {
            Some((term, _)) if !out.survey(term).is_plain() => {
                let mut select = select.clone();
                select.columns[0].0 = out.meaning(term, Purpose::Exact);
                out.subquery(&select);
            }
            _ => out.subquery(select),
        }
    }

    fn portable(&self, out: &mut Writer<'_>, function: Portable, args: &[Term]) {
        super::portable::write(out, function, args);
    }

    fn window(&self, out: &mut Writer<'_>, mut over: Over) {
        if out.exact_window(&over) {
            return;
        }
        if let Some(argument) = &mut over.argument
            && over.call.function.picks_a_value()
            && argument.ty() != ColumnType::Json
        {
            let is_sorted = matches!(over.call.function, WindowFunction::Aggregate(_));
            *argument = out.meaning(
                argument,
                if is_sorted {
                    Purpose::Order
                } else {
                    Purpose::Exact
                },
            );
        }
        out.window(&over);
    }

    /// SQLite locks the whole database, never a row.
    fn lock(&self, _: &mut Writer<'_>, _: Lock, _: &str) {}

    fn join_in_order(&self) -> &'static str {
        " CROSS JOIN "
    }

    fn parent_key_table(&self, out: &mut Writer<'_>, _: &ColumnType) {
        out.push("(SELECT value AS ");
        out.name(Relation::PARENT_KEY);
        out.push(" FROM json_each(");
        out.bind_json_rows(out.parent_keys, 1);
        out.push("))");
    }

    fn bare_column(&self, out: &mut Writer<'_>, column: &SharedColumn) {
        if column.ty == ColumnType::Other {
            out.push("CAST(");
            out.name(&column.sql_name);
            out.push(" AS TEXT)");
        } else {
            out.name(&column.sql_name);
        }
    }

    fn insert_or_fail(&self) -> &'static str {
        "INSERT OR ABORT INTO "
    }
}

fn is_blob(value: &Value) -> bool {
    matches!(value, Value::Blob(_))
}

/// JSON has no infinity, and holds a blob as digits, which cannot be told from other values.
fn suits_json(values: &[Value], width: usize) -> bool {
    let is_mixed = |at: usize| {
        values_at(values, at, width).any(is_blob) && !values_at(values, at, width).all(is_blob)
    };
    let is_infinite = |value: &Value| matches!(value, Value::Float(x) if !x.is_finite());
    !(0..width).any(is_mixed) && !values.iter().any(is_infinite)
}

fn in_json_list(out: &mut Writer<'_>, terms: &[Term], values: &[Value]) {
    let width = terms.len();
    out.tuple(terms);
    out.push(" IN (SELECT ");
    out.list(", ", 0..width, |out, at| {
        // Without the plus, a column of text would not convert these numbers as it converts bound
        // ones.
        let is_untyped = matches!(terms[at].ty(), ColumnType::Any | ColumnType::Other);
        if width == 1 && is_untyped {
            out.push("+");
        }
        let item = if width == 1 {
            "value".into()
        } else {
            format!("value ->> {at}")
        };
        if values_at(values, at, width).any(is_blob) {
            out.push(&format!("unhex({item})"));
        } else {
            out.push(&item);
        }
    });
    out.push(" FROM json_each(");
    let cells: Vec<Value> = values
        .iter()
        .map(|value| stored(value).into_owned())
        .collect();
    out.bind_json_rows(&cells, width);
    out.push("))");
}

/// Writes an operator that SQLite spells in its own way, or returns false.
fn spell_operator(out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
    let are_integers = || {
        args.iter()
            .all(|arg| arg.ty().is_integer() || arg.ty() == ColumnType::Any)
    };
    if let (Operator::ILike, [text, Term::Bind(bind)]) = (op, args)
        && let Value::Text(pattern) = &bind.value
        && !pattern.is_ascii()
    {
        let glob = Term::Bind(Bind::free(caseless_glob(pattern)));
        out.form("{} GLOB {}", [text, &glob]);
        return true;
    }
    let form = match op {
        Operator::Same => "{} IS {}",
        Operator::Like => "{} LIKE {} ESCAPE '\\'",
        Operator::ILike => "LOWER({}) LIKE LOWER({}) ESCAPE '\\'",
        // A whole decimal is stored as an integer, which would divide as one.
        Operator::Arithmetic(Arithmetic::Divide) if !are_integers() => "CAST({} AS REAL) / {}",
        _ => return false,
    };
    out.form(form, args);
    true
}

/// SQLite folds only ASCII, so a pattern with other letters becomes a glob that lists both cases of
/// each.
fn caseless_glob(pattern: &str) -> String {
    let mut glob = String::new();
    let mut chars = pattern.chars();
    while let Some(c) = chars.next() {
        match c {
            '%' => glob.push('*'),
            '_' => glob.push('?'),
            '\\' => push_caseless(&mut glob, chars.next().unwrap_or(c)),
            _ => push_caseless(&mut glob, c),
        }
    }
    glob
}

fn push_caseless(glob: &mut String, c: char) {
    let mut others = String::new();
    for cased in [c.to_lowercase().to_string(), c.to_uppercase().to_string()] {
        if cased.chars().count() == 1 && !cased.starts_with(c) {
            others.push_str(&cased);
        }
    }
    if others.is_empty() && !"*?[".contains(c) {
        glob.push(c);
    } else {
        glob.push_str(&format!("[{c}{others}]"));
    }
}
