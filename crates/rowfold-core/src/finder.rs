//! Finders that are spelled as a name, such as `findFirst10ByCountryAndCompanyIsNullOrderByLastNameDesc`.

use crate::model::{CheckedSource, Expr, ExprKind, Query, Selected};
use crate::{Comparison, Error, Name, Operator, Result, Sort, Value, bail, error, quoted, unknown};

const LONGEST: usize = 1000;

#[derive(Clone, Copy)]
enum Test {
    Compare(Comparison),
    Like(bool),
    In(bool),
    Null(bool),
    Is(bool),
}

/// Each before any that it starts with.
const TESTS: [(&str, Test); 17] = [
    ("isnotnull", Test::Null(false)),
    ("isnull", Test::Null(true)),
    ("lessthanequal", Test::Compare(Comparison::LessOrEqual)),
    ("lessthan", Test::Compare(Comparison::Less)),
    (
        "greaterthanequal",
        Test::Compare(Comparison::GreaterOrEqual),
    ),
    ("greaterthan", Test::Compare(Comparison::Greater)),
    ("notlike", Test::Like(false)),
    ("notin", Test::In(false)),
    ("isnot", Test::Compare(Comparison::NotEqual)),
    ("not", Test::Compare(Comparison::NotEqual)),
    ("like", Test::Like(true)),
    ("in", Test::In(true)),
    ("true", Test::Is(true)),
    ("false", Test::Is(false)),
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
            "a finder's name may be {LONGEST} bytes long; use `search`"
        );
    }
    let text = squashed(name);
    let mut columns: Vec<(String, Name)> = source
        .columns
        .keys()
        .map(|name| (squashed(name), name.clone()))
        .collect();
    columns.retain(|(squashed, _)| !squashed.is_empty());
    columns.sort_by_key(|(squashed, _)| std::cmp::Reverse(squashed.len()));
    let mut parser = Parser {
        name,
        rest: &text,
        columns: &columns,
        source,
    };
    parser.expect("find")?;
    let is_one = parser.head(query)?;
    if parser.take("by") {
        let mut args = args.iter();
        query.search(parser.tests(&mut args)?);
        if args.next().is_some() {
            bail!(
                InvalidQuery,
                "finder {} is given more values than it has tests; remove some",
                quoted(name)
            );
        }
    }
    if parser.take("orderby") {
        let column = parser
            .column(|rest| ["", "asc", "desc"].contains(&rest))
            .ok_or_else(|| parser.no_column())?;
        let descending = !parser.take("asc") && parser.take("desc");
        query.order_by(vec![Sort::new(column, descending)]);
    }
    if parser.rest.is_empty() {
        Ok(is_one)
    } else {
        Err(parser.no_column())
    }
}

/// Camel case and snake case are the same without case and underscores.
fn squashed(name: &str) -> String {
    name.chars()
        .filter(|c| !matches!(c, '_' | ' '))
        .flat_map(char::to_lowercase)
        .collect()
}

struct Parser<'a> {
    name: &'a str,
    rest: &'a str,
    /// The longest first.
    columns: &'a [(String, Name)],
    source: &'a CheckedSource,
}

fn ends_head(rest: &str) -> bool {
    rest.is_empty()
        || ["distinct", "by", "orderby"]
            .iter()
            .any(|word| rest.starts_with(word))
}

impl Parser<'_> {
    fn take(&mut self, word: &str) -> bool {
        self.rest
            .strip_prefix(word)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn expect(&mut self, word: &str) -> Result<()> {
        self.take(word).then_some(()).ok_or_else(|| {
            error!(
                Syntax,
                "finder {} must start with `{word}`",
                quoted(self.name)
            )
        })
    }

    /// Takes the longest column after which the name can go on.
    fn column(&mut self, goes_on: impl Fn(&str) -> bool) -> Option<Expr> {
        let fits = |(squashed, _): &&(String, Name)| {
            self.rest.strip_prefix(&**squashed).is_some_and(&goes_on)
        };
        let (squashed, name) = self.columns.iter().find(fits)?;
        self.take(squashed);
        Some(Expr::column(name.clone()))
    }

    fn no_column(&self) -> Error {
        let what = format_args!(
            "a column of {} followed by a known word",
            self.source.name()
        );
        unknown(what, self.rest, self.source.columns.keys())
            .within(format_args!("finder {}", quoted(self.name)))
    }

    fn head(&mut self, query: &mut Query) -> Result<bool> {
        // A column may start like a keyword, as `first_name` does.
        let mut selected = self.column(ends_head);
        let mut is_one = false;
        if selected.is_none() {
            if self.take("first") {
                let (digits, rest) = self.rest.split_at(
                    self.rest
                        .find(|c: char| !c.is_ascii_digit())
                        .unwrap_or(self.rest.len()),
                );
                (query.rows, self.rest) = (
                    Some(if digits.is_empty() {
                        1
                    } else {
                        digits.parse().unwrap_or(u64::MAX)
                    }),
                    rest,
                );
            } else {
                is_one = !self.take("all") && self.take("one");
            }
            if self.take("distinct") {
                query.distinct = Some(true);
            }
            selected = self.column(ends_head);
        }
        if self.take("distinct") {
            query.distinct = Some(true);
        }
        selected.into_iter().for_each(|expr| {
            query.select(vec![Selected {
                expr,
                slot: None,
                label: None,
            }])
        });
        if ends_head(self.rest) {
            Ok(is_one)
        } else {
            Err(self.no_column())
        }
    }

    /// And binds more tightly than Or.
    fn tests(&mut self, args: &mut std::slice::Iter<'_, Value>) -> Result<Expr> {
        let mut alternatives = vec![];
        loop {
            let mut all = vec![self.test(args)?];
            while self.take("and") {
                all.push(self.test(args)?);
            }
            alternatives.push(Expr::apply(Operator::And, all));
            if self.rest.starts_with("orderby") || !self.take("or") {
                return Ok(Expr::apply(Operator::Or, alternatives));
            }
        }
    }

    fn starts_column(&self, text: &str) -> bool {
        self.columns
            .iter()
            .any(|(squashed, _)| text.starts_with(&**squashed))
    }

    fn ends_test(&self, rest: &str) -> bool {
        let is_joined = |word: &str| {
            rest.strip_prefix(word)
                .is_some_and(|next| self.starts_column(next))
        };
        rest.is_empty() || rest.starts_with("orderby") || is_joined("and") || is_joined("or")
    }

    fn test(&mut self, args: &mut std::slice::Iter<'_, Value>) -> Result<Expr> {
        let outside = Parser { ..*self };
        let keyword = |rest: &str| {
            TESTS.into_iter().find(|(word, _)| {
                rest.strip_prefix(word)
                    .is_some_and(|r| outside.ends_test(r))
            })
        };
        let column = self
            .column(|rest| keyword(rest).is_some())
            .ok_or_else(|| self.no_column())?;
        let (word, test) = keyword(self.rest).ok_or_else(|| self.no_column())?;
        self.take(word);
        let name = quoted(self.name);
        let mut arg = || {
            args.next().ok_or_else(|| {
                error!(
                    InvalidQuery,
                    "finder {name} has more tests than values; give one each"
                )
            })
        };
        let (holds, condition) = match test {
            Test::Compare(comparison) => (
                true,
                Expr::apply(Operator::Compare(comparison), [column, Expr::value(arg()?)]),
            ),
            Test::Like(holds) => (
                holds,
                Expr::apply(Operator::Like, [column, Expr::value(arg()?)]),
            ),
            Test::Null(holds) => (holds, Expr::apply(Operator::IsNull, [column])),
            Test::Is(flag) => (
                true,
                Expr::apply(Operator::EQUAL, [column, Expr::value(flag)]),
            ),
            Test::In(holds) => match arg()? {
                Value::Array(values) => (
                    holds,
                    Expr::new(ExprKind::InList(Box::new(column), values[..].into())),
                ),
                other => bail!(
                    InvalidValue,
                    "`In` of finder {name} takes a list, not {}",
                    other.shown()
                ),
            },
        };
        Ok(if holds {
            condition
        } else {
            condition.negated()
        })
    }
}
