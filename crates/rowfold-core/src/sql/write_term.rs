//! Writes terms in standard SQL, after giving the dialect its say.

use super::writer::Written;
use super::{Bind, Over, Raw, Term, Writer};
use crate::{Aggregate, Arithmetic, Comparison, Function, Operator, Sort, error};

/// SQLite counts each AND or OR of a run as a level, and allows 1,000, so long runs are grouped.
const LONGEST_RUN: usize = 50;

impl Writer<'_> {
    pub fn term(&mut self, term: &Term) {
        if self.aggregated_keys.is_empty() {
            self.term_or_key(term);
        } else {
            self.among_aggregated_keys(term);
        }
    }

    /// A key has one value in a group, so that value is also its least.
    fn among_aggregated_keys(&mut self, term: &Term) {
        let is_key = self.aggregated_keys.contains(term);
        let may_aggregate = matches!(
            term,
            Term::Apply(Operator::Aggregate { .. }, _) | Term::Raw(_)
        );
        if !is_key && !may_aggregate {
            return self.term_or_key(term);
        }
        let keys = std::mem::take(&mut self.aggregated_keys);
        if is_key {
            self.push("MIN(");
            self.term(term);
            self.push(")");
        } else {
            self.term(term);
        }
        self.aggregated_keys = keys;
    }

    fn term_or_key(&mut self, term: &Term) {
        if self.group_keys.contains(term) {
            self.dialect.backend().group_key(self, term);
        } else {
            self.ungrouped(term);
        }
    }

    /// Writes a term as it is, even if its statement groups by another form of it.
    pub(crate) fn ungrouped(&mut self, term: &Term) {
        let Some(at) = self.repeated.iter().rposition(|(key, _)| key == term) else {
            return self.spell(term);
        };
        if let Some(earlier) = self.repeated[at].1.clone() {
            return self.repeat_term(earlier);
        }
        let start = self.position();
        let first_gap = self.sql.gaps.len();
        self.spell(term);
        self.repeated[at].1 = Some(Written {
            text: start..self.position(),
            gaps: first_gap..self.sql.gaps.len(),
        });
    }

    /// Writes a term by which rows are sorted, grouped or partitioned.
    pub(crate) fn key(&mut self, term: &Term) {
        self.dialect.backend().key(self, term);
    }

    pub(crate) fn value(&mut self, bind: Bind) {
        self.check_special(&bind);
        self.dialect.backend().value(self, bind);
    }

    /// Refuses a value that only another backend holds.
    pub(crate) fn check_special(&mut self, bind: &Bind) {
        if !bind.is_special() || self.dialect.backend().holds_special(&bind.ty, &bind.value) {
            return;
        }
        let advice = bind.ty.expectation();
        let error = match &bind.column {
            Some(column) => column.misfit(&bind.value, &advice),
            None => error!(
                InvalidValue,
                "{} cannot be stored in {}\nhelp: {advice}",
                bind.value.shown(),
                self.dialect
            ),
        };
        self.fail(error);
    }

    /// Writes a term beside an operator, in parentheses unless it plainly needs none.
    pub(crate) fn operand(&mut self, term: &Term) {
        let is_closed = match term {
            Term::Apply(op, _) => matches!(
                op,
                Operator::Function(_)
                    | Operator::Portable(_)
                    | Operator::Window(_)
                    | Operator::Aggregate { .. }
                    | Operator::AsText
            ),
            Term::In(..) | Term::Exists(_) | Term::Raw(_) => false,
            Term::Column(_)
            | Term::Bind(_)
            | Term::Number(_)
            | Term::Scalar(_)
            | Term::RowNumber { .. } => true,
        };
        if is_closed {
            self.term(term);
        } else {
            self.enclosed(term);
        }
    }

    fn enclosed(&mut self, term: &Term) {
        self.push("(");
        self.term(term);
        self.push(")");
    }

    fn spell(&mut self, term: &Term) {
        match term {
            Term::Column(column) if Some(column.table) == self.incoming => {
                self.dialect.backend().incoming(self, &column.column)
            }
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
                if !self.dialect.backend().apply(self, *op, args) {
                    self.apply(*op, args);
                }
            }
            Term::In(terms, list) => {
                if !self.dialect.backend().membership(self, terms, list) {
                    self.membership(terms, list);
                }
            }
            Term::Exists(select) => {
                self.has_subquery_test = true;
                self.push("EXISTS ");
                self.subquery(select);
            }
            Term::Scalar(select) => self.dialect.backend().scalar(self, select),
            Term::RowNumber { partition, order } => self.row_number(partition, order),
            Term::Raw(raw) => self.raw(raw),
        }
    }

    fn row_number(&mut self, partition: &[Term], order: &[Sort<Term>]) {
        self.push("ROW_NUMBER() OVER (");
        if partition.is_empty() {
            self.order("ORDER BY ", order);
        } else {
            self.push("PARTITION BY ");
            self.list(", ", partition, Self::key);
            self.order(" ORDER BY ", order);
        }
        self.push(")");
    }

    pub fn raw(&mut self, raw: &Raw) {
        for (at, piece) in raw.pieces.iter().enumerate() {
            self.push(piece);
            if let Some(arg) = raw.args.get(at) {
                self.operand(arg);
            }
        }
    }

    pub(crate) fn apply(&mut self, op: Operator, args: &[Term]) {
        let form = match (op, args) {
            (Operator::And, []) => "1 = 1",
            (Operator::Or, []) => "1 = 0",
            (Operator::Function(Function::Coalesce), []) => "NULL",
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
            (Operator::If, _) => return self.case(args),
            (Operator::Window(call), _) => {
                return self.dialect.backend().window(self, Over::of(call, args));
            }
            (
                Operator::Incoming | Operator::WindowKey(_) | Operator::Picks | Operator::Distinct,
                _,
            ) => "{}",
            (Operator::Portable(function), _) => {
                return self.dialect.backend().portable(self, function, args);
            }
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

    pub(crate) fn case(&mut self, args: &[Term]) {
        self.push("CASE");
        for arm in args.chunks(2) {
            let is_last = arm.len() == 1;
            self.form(
                if is_last {
                    " ELSE {}"
                } else {
                    " WHEN {} THEN {}"
                },
                arm,
            );
        }
        self.push(" END");
    }

    pub(crate) fn call(&mut self, name: &str, op: Operator, args: &[Term]) {
        self.push(name);
        self.push("(");
        if matches!(op, Operator::Aggregate { distinct: true, .. }) {
            self.push("DISTINCT ");
        }
        self.list(", ", args, Self::term);
        self.push(")");
    }

    pub(crate) fn connected(&mut self, connective: &str, terms: &[Term]) {
        if terms.len() > LONGEST_RUN {
            let run_length = terms.len().div_ceil(LONGEST_RUN).max(LONGEST_RUN);
            return self.list(connective, terms.chunks(run_length), |out, run| {
                out.push("(");
                out.connected(connective, run);
                out.push(")");
            });
        }
        self.list(connective, terms, |out, term| {
            let is_run =
                matches!(term, Term::Apply(Operator::And | Operator::Or, args) if !args.is_empty());
            if is_run || matches!(term, Term::Raw(_)) {
                out.enclosed(term);
            } else {
                out.dialect.backend().condition(out, term);
            }
        });
    }
}
