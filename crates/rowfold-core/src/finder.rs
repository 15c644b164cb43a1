//! Finders that are spelled as a name, such as `findFirst10ByCountryOrderByLastNameDesc`.

use std::cmp::Reverse;

use crate::model::{CheckedSource, Expr, ExprKind, Query, Selected};
use crate::{Comparison, Error, Name, Operator, Result, Sort, Value, bail, quoted, unknown};

const LONGEST: usize = 1000;

/// What a finder asks of a column.
#[derive(Clone, Copy)]
enum Test {
    Compare(Comparison),
    Like,
    NotLike,
    In,
    NotIn,
    IsNull,
    IsNotNull,
    IsTrue,
    IsFalse,
}

/// The words for the tests, each before any that it starts with.
const TESTS: [(&str, Test); 22] = [
    ("isnotnull", Test::IsNotNull),
    ("isnull", Test::IsNull),
    ("notnull", Test::IsNotNull),
    ("notequals", Test::Compare(Comparison::NotEqual)),
    ("isequalto", Test::Compare(Comparison::Equal)),
    ("istrue", Test::IsTrue),
    ("isfalse", Test::IsFalse),
    ("lessthanequal", Test::Compare(Comparison::LessOrEqual)),
    ("lessthan", Test::Compare(Comparison::Less)),
    (
        "greaterthanequal",
        Test::Compare(Comparison::GreaterOrEqual),
    ),
    ("greaterthan", Test::Compare(Comparison::Greater)),
    ("notlike", Test::NotLike),
    ("notin", Test::NotIn),
    ("isnot", Test::Compare(Comparison::NotEqual)),
    ("not", Test::Compare(Comparison::NotEqual)),
    ("like", Test::Like),
    ("in", Test::In),
    ("true", Test::IsTrue),
    ("false", Test::IsFalse),
    ("equals", Test::Compare(Comparison::Equal)),
    ("is", Test::Compare(Comparison::Equal)),
    ("", Test::Compare(Comparison::Equal)),
];

/// Applies a finder to a query of `source`, and returns whether it asks for one row only.
pub fn apply(
    query: &mut Query,
    source: &CheckedSource,
    name: &str,
    args: &[Value],
) -> Result<bool> {
    if name.len() > LONGEST {
        bail!(
            LimitExceeded,
            "a finder's name may be {LONGEST} bytes long\nhelp: use `search`"
        );
    }
    let text = squashed(name);
    let columns = Columns::of(source);
    let mut parser = Parser {
        name,
        rest: &text,
        args: args.iter(),
        columns: &columns,
        source,
    };

    if !parser.take("find") {
        bail!(Syntax, "finder {} must start with `find`", quoted(name));
    }
    let is_one = parser.head(query)?;
    if parser.take("by") && parser.has_tests() {
        query.search(parser.tests()?);
    }
    if parser.args.next().is_some() {
        bail!(
            InvalidQuery,
            "finder {} is given more values than it has tests\nhelp: remove some",
            quoted(name)
        );
    }
    if parser.take("orderby") {
        query.order_by(vec![parser.order()?]);
    }
    if !parser.rest.is_empty() {
        return Err(parser.no_column());
    }
    Ok(is_one)
}

/// Camel case and snake case are the same without case and underscores.
fn squashed(name: &str) -> String {
    let letters = name.chars().filter(|c| !matches!(c, '_' | ' '));
    letters.flat_map(char::to_lowercase).collect()
}

/// A source's columns as a finder spells them, the longest first.
struct Columns(Vec<SpelledColumn>);

struct SpelledColumn {
    squashed: String,
    name: Name,
}

impl Columns {
    fn of(source: &CheckedSource) -> Self {
        let mut columns = vec![];
        for name in source.columns.keys() {
            let squashed = squashed(name);
            if !squashed.is_empty() {
                let name = name.clone();
                columns.push(SpelledColumn { squashed, name });
            }
        }
        columns.sort_by_key(|column| Reverse(column.squashed.len()));
        Self(columns)
    }

    /// The test that `text` starts with, if the finder can go on after it, and the text after it.
    fn test_at<'t>(&self, text: &'t str) -> Option<(Test, &'t str)> {
        for (word, test) in TESTS {
            if let Some(rest) = text.strip_prefix(word)
                && self.may_follow_test(rest)
            {
                return Some((test, rest));
            }
        }
        None
    }

    fn may_follow_test(&self, text: &str) -> bool {
        if text.is_empty() || text.starts_with("orderby") {
            return true;
        }
        let Some(next) = text.strip_prefix("and").or(text.strip_prefix("or")) else {
            return false;
        };
        self.0
            .iter()
            .any(|column| next.starts_with(&column.squashed))
    }
}

fn may_follow_head(text: &str) -> bool {
    let words = ["distinct", "by", "orderby"];
    text.is_empty() || words.iter().any(|word| text.starts_with(word))
}

struct Parser<'a> {
    /// The finder's name as it was given.
    name: &'a str,
    /// What is still to be read of it, squashed.
    rest: &'a str,
    /// The values that no test has taken yet.
    args: std::slice::Iter<'a, Value>,
    columns: &'a Columns,
    source: &'a CheckedSource,
}

impl<'a> Parser<'a> {
    /// Takes `word` if it comes next.
    fn take(&mut self, word: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(word) else {
            return false;
        };
        self.rest = rest;
        true
    }

    /// Takes the longest column after which the name can go on.
    fn column(&mut self, may_follow: impl Fn(&str) -> bool) -> Option<Expr> {
        for column in &self.columns.0 {
            if let Some(rest) = self.rest.strip_prefix(&column.squashed)
                && may_follow(rest)
            {
                self.rest = rest;
                return Some(Expr::column(column.name.clone()));
            }
        }
        None
    }

    fn no_column(&self) -> Error {
        let what = format_args!(
            "a column of {} followed by a known word",
            self.source.name()
        );
        let error = unknown(what, self.rest, self.source.columns.keys());
        error.within(format_args!("finder {}", quoted(self.name)))
    }

    /// Reads what stands between `find` and `By`, and returns whether it asks for one row only.
    fn head(&mut self, query: &mut Query) -> Result<bool> {
        // A column may start like a keyword, as `first_name` does.
        let mut selected = self.column(may_follow_head);
        let mut is_one = false;
        if selected.is_none() {
            if self.take("first") {
                query.rows = Some(self.number_of_rows());
            } else if !self.take("all") {
                is_one = self.take("one");
            }
            if self.take("distinct") {
                query.distinct = Some(true);
            }
            selected = self.column(may_follow_head);
        }
        if self.take("distinct") {
            query.distinct = Some(true);
        }
        if let Some(column) = selected {
            query.select(vec![Selected {
                expr: column,
                slot: None,
                label: None,
            }]);
        }
        if !may_follow_head(self.rest) {
            return Err(self.no_column());
        }
        Ok(is_one)
    }

    /// The number after `First`, which is 1 if none is given.
    fn number_of_rows(&mut self) -> u64 {
        let rest = self.rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let digits = &self.rest[..self.rest.len() - rest.len()];
        self.rest = rest;
        if digits.is_empty() {
            return 1;
        }
        digits.parse().unwrap_or(u64::MAX)
    }

    /// Whether a test follows `By`. A column may start like a keyword, as `order_by_date` does.
    fn has_tests(&self) -> bool {
        let columns = self.columns;
        let starts_test = |column: &SpelledColumn| {
            let rest = self.rest.strip_prefix(&column.squashed);
            rest.is_some_and(|rest| columns.test_at(rest).is_some())
        };
        let has_none = self.rest.is_empty() || self.rest.starts_with("orderby");
        !has_none || columns.0.iter().any(starts_test)
    }

    /// And binds more tightly than Or.
    fn tests(&mut self) -> Result<Expr> {
        let mut alternatives = vec![];
        loop {
            let mut all = vec![self.test()?];
            while self.take("and") {
                all.push(self.test()?);
            }
            alternatives.push(Expr::apply(Operator::And, all));
            if self.rest.starts_with("orderby") || !self.take("or") {
                return Ok(Expr::apply(Operator::Or, alternatives));
            }
        }
    }

    fn test(&mut self) -> Result<Expr> {
        let columns = self.columns;
        let Some(column) = self.column(|rest| columns.test_at(rest).is_some()) else {
            return Err(self.no_column());
        };
        let Some((test, rest)) = columns.test_at(self.rest) else {
            return Err(self.no_column());
        };
        self.rest = rest;
        Ok(match test {
            Test::Compare(comparison) => self.with_value(Operator::Compare(comparison), column)?,
            Test::Like => self.with_value(Operator::Like, column)?,
            Test::NotLike => self.with_value(Operator::Like, column)?.negated(),
            Test::In => self.in_list(column)?,
            Test::NotIn => self.in_list(column)?.negated(),
            Test::IsNull => Expr::apply(Operator::IsNull, [column]),
            Test::IsNotNull => Expr::apply(Operator::IsNull, [column]).negated(),
            Test::IsTrue => Expr::apply(Operator::EQUAL, [column, Expr::value(true)]),
            Test::IsFalse => Expr::apply(Operator::EQUAL, [column, Expr::value(false)]),
        })
    }

    fn next_value(&mut self) -> Result<&'a Value> {
        let Some(value) = self.args.next() else {
            bail!(
                InvalidQuery,
                "finder {} has more tests than values\nhelp: give one each",
                quoted(self.name)
            );
        };
        Ok(value)
    }

    /// Applies an operator to a column and the next value.
    fn with_value(&mut self, op: Operator, column: Expr) -> Result<Expr> {
        let value = Expr::value(self.next_value()?);
        Ok(Expr::apply(op, [column, value]))
    }

    fn in_list(&mut self, column: Expr) -> Result<Expr> {
        let value = self.next_value()?;
        let Value::Array(values) = value else {
            bail!(
                InvalidValue,
                "expected a list for `In` of finder {}, found {}",
                quoted(self.name),
                value.shown()
            );
        };
        Ok(Expr::new(ExprKind::InList(
            Box::new(column),
            values[..].into(),
        )))
    }

    fn order(&mut self) -> Result<Sort<Expr>> {
        let Some(column) = self.column(|rest| matches!(rest, "" | "asc" | "desc")) else {
            return Err(self.no_column());
        };
        let descending = self.rest == "desc";
        self.rest = "";
        Ok(Sort::new(column, descending))
    }
}
