//! Writes terms in standard SQL, after giving the dialect its say.

use super::writer::Written;
use super::{Bind, List, Raw, Select, Term, Writer};
use crate::{Aggregate, Arithmetic, ColumnType, Comparison, Function, Operator, Value, error};

/// SQLite counts each AND or OR of a run as a level, and allows 1,000, so long runs are grouped.
const LONGEST_RUN: usize = 50;

impl Writer<'_> {
    pub fn term(&mut self, term: &Term) {
        if self.group_keys.contains(term) {
            self.dialect.encoding().group_key(self, term);
        } else {
            self.ungrouped(term);
        }
    }

    /// Writes a term as it is, even if its statement groups by another form of it.
    pub(super) fn ungrouped(&mut self, term: &Term) {
        match self.repeated.iter().rposition(|(key, _)| key == term) {
            None => self.spell(term),
            Some(at) => match self.repeated[at].1.clone() {
                Some(earlier) => self.repeat_term(earlier),
                None => {
                    let start = self.position();
                    let first_gap = self.sql.gaps.len();
                    self.spell(term);
                    let gaps = first_gap..self.sql.gaps.len();
                    self.repeated[at].1 = Some(Written {
                        text: start..self.position(),
                        gaps,
                    });
                }
            },
        }
    }

    /// Writes a term by which rows are sorted, grouped or partitioned.
    pub(super) fn key(&mut self, term: &Term) {
        self.dialect.encoding().key(self, term);
    }

    pub(super) fn value(&mut self, bind: Bind) {
        self.check_special(&bind);
        self.dialect.encoding().value(self, bind);
    }

    /// Refuses a value that only another backend holds.
    pub(super) fn check_special(&mut self, bind: &Bind) {
        if !bind.is_special() || self.dialect.encoding().holds_special(&bind.ty, &bind.value) {
            return;
        }
        let advice = bind.ty.expectation();
        self.fail(match &bind.column {
            Some(column) => column.misfit(&bind.value, &advice),
            None => error!(
                InvalidValue,
                "{} is no value that {} holds; {advice}",
                bind.value.shown(),
                self.dialect
            ),
        });
    }

    /// Writes a term beside an operator, in parentheses unless it plainly needs none.
    pub(super) fn operand(&mut self, term: &Term) {
        let is_closed = match term {
            Term::Apply(op, _) => matches!(
                op,
                Operator::Function(_) | Operator::Aggregate { .. } | Operator::AsText
            ),
            Term::In(..) | Term::Exists(_) | Term::Raw(_) => false,
            _ => true,
        };
        self.enclosed(!is_closed, term);
    }

    fn enclosed(&mut self, needs_parentheses: bool, term: &Term) {
        self.push(if needs_parentheses { "(" } else { "" });
        self.term(term);
        self.push(if needs_parentheses { ")" } else { "" });
    }

    fn spell(&mut self, term: &Term) {
        match term {
            Term::Column(column) => {
                let alias = self.alias(column.table);
                self.name(&alias);
                self.push(".");
                if column.column.is_star() {
                    self.push("*")
                } else {
                    self.name(&column.column.sql_name)
                }
            }
            Term::Bind(bind) => self.value(bind.clone()),
            Term::Number(number) => self.number(number),
            Term::Apply(op, args) => {
                if !self.dialect.syntax().apply(self, *op, args) {
                    self.apply(*op, args);
                }
            }
            Term::In(terms, list) => {
                if !self.dialect.encoding().membership(self, terms, list) {
                    self.membership(terms, list);
                }
            }
            Term::Exists(select) => {
                self.has_subquery_test = true;
                self.push("EXISTS ");
                self.subquery(select);
            }
            Term::Scalar(select) => self.dialect.syntax().scalar(self, select),
            Term::RowNumber { partition, order } => {
                self.push(if partition.is_empty() {
                    "ROW_NUMBER() OVER ("
                } else {
                    "ROW_NUMBER() OVER (PARTITION BY "
                });
                self.list(", ", partition, Self::key);
                self.order(
                    if partition.is_empty() {
                        "ORDER BY "
                    } else {
                        " ORDER BY "
                    },
                    order,
                );
                self.push(")");
            }
            Term::Raw(raw) => self.raw(raw),
        }
    }

    pub fn raw(&mut self, raw: &Raw) {
        for (at, piece) in raw.pieces.iter().enumerate() {
            self.push(piece);
            raw.args
                .get(at)
                .into_iter()
                .for_each(|arg| self.operand(arg));
        }
    }

    pub(super) fn apply(&mut self, op: Operator, args: &[Term]) {
        let form = match (op, args) {
            (Operator::And, []) => "1 = 1",
            (Operator::Or, []) => "1 = 0",
            (Operator::And, _) => return self.connected(" AND ", args),
            (Operator::Or, _) => return self.connected(" OR ", args),
            (Operator::Not, [Term::Apply(Operator::IsNull, inner)]) => {
                return self.form("{} IS NOT NULL", inner);
            }
            (Operator::Not, _) => "NOT {}",
            (Operator::Compare(Comparison::Equal), _) => "{} = {}",
            (Operator::Compare(Comparison::NotEqual), _) => "{} <> {}",
            (Operator::Compare(Comparison::Less), _) => "{} < {}",
            (Operator::Compare(Comparison::LessOrEqual), _) => "{} <= {}",
            (Operator::Compare(Comparison::Greater), _) => "{} > {}",
            (Operator::Compare(Comparison::GreaterOrEqual), _) => "{} >= {}",
            (Operator::Same, _) => "{} IS NOT DISTINCT FROM {}",
            (Operator::IsNull, _) => "{} IS NULL",
            (Operator::Between, _) => "{} BETWEEN {} AND {}",
            (Operator::Like, _) => "{} LIKE {}",
            (Operator::ILike, _) => "LOWER({}) LIKE LOWER({})",
            (Operator::Arithmetic(Arithmetic::Add), _) => "{} + {}",
            (Operator::Arithmetic(Arithmetic::Subtract), _) => "{} - {}",
            (Operator::Arithmetic(Arithmetic::Multiply), _) => "{} * {}",
            (Operator::Arithmetic(Arithmetic::Divide), _) => "{} / NULLIF({}, 0)",
            (Operator::Arithmetic(Arithmetic::Remainder), _) => "{} % NULLIF({}, 0)",
            (Operator::If, _) => "CASE WHEN {} THEN {} ELSE {} END",
            (Operator::AsText | Operator::SortKey, _) => "CAST({} AS TEXT)",
            (Operator::Function(Function::Concat), _) => {
                self.push("(");
                self.list(" || ", args, Self::operand);
                return self.push(")");
            }
            (Operator::Function(Function::Round), [number]) if number.ty().is_integer() => "{}",
            (
                Operator::Aggregate {
                    function: Aggregate::Count,
                    ..
                },
                [],
            ) => "COUNT(*)",
            (Operator::Function(_) | Operator::Aggregate { .. }, _) => {
                return self.call(&op.name().to_uppercase(), op, args);
            }
        };
        self.form(form, args);
    }

    pub(super) fn call(&mut self, name: &str, op: Operator, args: &[Term]) {
        self.push(name);
        self.push(
            if matches!(op, Operator::Aggregate { distinct: true, .. }) {
                "(DISTINCT "
            } else {
                "("
            },
        );
        self.list(", ", args, Self::term);
        self.push(")");
    }

    pub(super) fn connected(&mut self, connective: &str, terms: &[Term]) {
        if terms.len() > LONGEST_RUN {
            return self.list(
                connective,
                terms.chunks(terms.len().div_ceil(LONGEST_RUN).max(LONGEST_RUN)),
                |out, run| {
                    out.push("(");
                    out.connected(connective, run);
                    out.push(")");
                },
            );
        }
        self.list(connective, terms, |out, term| {
            let is_run =
                matches!(term, Term::Apply(Operator::And | Operator::Or, args) if !args.is_empty());
            if is_run || matches!(term, Term::Raw(_)) {
                out.enclosed(true, term);
            } else {
                out.dialect.encoding().condition(out, term);
            }
        });
    }

    fn membership(&mut self, terms: &[Term], list: &List) {
        let values = match list {
            List::Select(select) => return self.in_select(terms, select),
            List::Values(values) => {
                for (term, value) in terms.iter().cycle().zip(values.iter()) {
                    if matches!(value, Value::Text(_) | Value::Int(_))
                        && !ColumnType::of(value).compares_with(&term.ty())
                    {
                        self.check_special(&term.bind(value.clone()));
                    }
                }
                values
            }
            List::ParentKeys => self.parent_keys,
        };
        if values.len() == terms.len() {
            let pairs = terms.iter().zip(values);
            let tests = pairs
                .map(|(term, value)| term.clone().equals(Term::Bind(term.bind(value.clone()))));
            self.push(if terms.len() > 1 { "(" } else { "" });
            self.connected(" AND ", &tests.collect::<Vec<_>>());
            self.push(if terms.len() > 1 { ")" } else { "" });
        } else if let ([term], List::ParentKeys) = (terms, list)
            && term.ty().is_integer()
            && let Some((ends, gaps)) = as_range(values)
        {
            self.in_range(term, ends, &gaps);
        } else {
            self.dialect
                .syntax()
                .in_values(self, terms, values, *list == List::ParentKeys);
        }
    }

    fn in_range(&mut self, term: &Term, ends: [i64; 2], gaps: &[Value]) {
        let [low, high] = ends.map(|end| Term::Bind(term.bind(Value::Int(end))));
        self.form("({} BETWEEN {} AND {}", [term, &low, &high]);
        if !gaps.is_empty() {
            self.push(" AND NOT (");
            self.dialect
                .syntax()
                .in_values(self, std::slice::from_ref(term), gaps, true);
            self.push(")");
        }
        self.push(")");
    }

    fn in_select(&mut self, terms: &[Term], select: &Select) {
        self.has_subquery_test = true;
        self.tuple(terms);
        if select.limit.keeps_all() || self.dialect.capabilities().limit_within_in {
            self.push(" IN ");
            self.subquery(select);
        } else {
            self.push(" IN (SELECT * FROM ");
            self.subquery(select);
            self.push(" ");
            self.name("limited");
            self.push(")");
        }
    }

    pub(super) fn tuple(&mut self, terms: &[Term]) {
        if let [term] = terms {
            return self.operand(term);
        }
        self.push("(");
        self.list(", ", terms, Self::term);
        self.push(")");
    }

    /// Writes `terms IN (…)` with a placeholder for each value.
    pub(super) fn in_rows<'v>(&mut self, terms: &[Term], rows: impl Iterator<Item = &'v [Value]>) {
        self.tuple(terms);
        self.push(" IN (");
        self.list(", ", rows, |out, row| {
            out.push(if terms.len() > 1 { "(" } else { "" });
            out.list(", ", terms.iter().zip(row), |out, (term, value)| {
                out.value(term.bind(value.clone()));
            });
            out.push(if terms.len() > 1 { ")" } else { "" });
        });
        self.push(")");
    }

    /// Binds rows of `width` values as one JSON list, whose items are lists where a row has several.
    pub(super) fn bind_json_rows(&mut self, values: &[Value], width: usize) {
        let json = match width {
            1 => serde_json::to_string(values),
            _ => serde_json::to_string(&values.chunks(width).collect::<Vec<_>>()),
        };
        self.bind(Bind::free(json.unwrap_or_default()));
    }
}

/// Distinct keys that nearly fill a range, as its ends and the integers that they lack. A database reads one range much
/// sooner than it looks up each key.
fn as_range(keys: &[Value]) -> Option<([i64; 2], Vec<Value>)> {
    const KEYS_FOR_EACH_GAP: usize = 8;
    let widen =
        |[low, high]: [i64; 2], key: &Value| key.as_i64().map(|key| [low.min(key), high.max(key)]);
    let [low, high] = keys.iter().try_fold([i64::MAX, i64::MIN], widen)?;
    let span = usize::try_from(high.checked_sub(low)?).ok()?;
    if keys.len() < KEYS_FOR_EACH_GAP || span >= keys.len() + keys.len() / KEYS_FOR_EACH_GAP {
        return None;
    }
    let mut is_gap = vec![true; span + 1];
    keys.iter()
        .filter_map(Value::as_i64)
        .for_each(|key| is_gap[key.abs_diff(low) as usize] = false);
    Some((
        [low, high],
        (low..=high)
            .zip(is_gap)
            .filter(|(_, is_gap)| *is_gap)
            .map(|(key, _)| Value::Int(key))
            .collect(),
    ))
}

impl Term {
    /// A value as it is sent to meet this term.
    pub fn bind(&self, value: Value) -> Bind {
        if let Self::Column(read) = self {
            return Bind::for_column(&read.column, value);
        }
        let bind = Bind::beside(&self.ty(), value);
        Bind {
            beside_column: matches!(bind.ty, ColumnType::Enum(_)),
            column: self.typed_like().cloned(),
            ..bind
        }
    }
}
