//! Exact arithmetic with decimals, which SQLite holds as floats.

use super::meaning::{Purpose, fragment};
use crate::sql::{Over, Term, Writer};
use crate::value::Family;
use crate::{Aggregate, Arithmetic, ColumnType, Operator, WindowFunction};

/// A float holds every decimal of this many digits.
const SAFE_DIGITS: u16 = 15;

/// With more places, a usual sum would not fit 64 bits.
const MOST_PLACES_IN_UNITS: u16 = 6;

fn is_decimal(term: &Term) -> bool {
    term.ty().family() == Family::Decimal
}

impl Writer<'_> {
    /// What to write in place of an operation that SQLite would do with floats.
    pub(super) fn exact_operation(&mut self, op: Operator, args: &[Term]) -> Option<Term> {
        self.surveyor?;
        match (op, args) {
            (Operator::Arithmetic(arithmetic), [a, b]) => {
                let is_exact = |term: &Term| is_decimal(term) || term.ty().is_integer();
                if !args.iter().any(is_decimal) || !args.iter().all(is_exact) {
                    return None;
                }
                let sign = match arithmetic {
                    Arithmetic::Add => '+',
                    Arithmetic::Subtract => '-',
                    Arithmetic::Multiply => '*',
                    Arithmetic::Divide => '/',
                    Arithmetic::Remainder => return None,
                };
                let operands = vec![self.decimal_operand(a), self.decimal_operand(b)];
                Some(self.own_function(&format!("rowfold_decimal({{}}, '{sign}', {{}})"), operands))
            }
            (Operator::Aggregate { function, distinct }, [number]) if is_decimal(number) => {
                let rows = if distinct { "DISTINCT " } else { "" };
                match function {
                    Aggregate::Sum => Some(self.exact_sum(number, rows)),
                    Aggregate::Avg => {
                        let count = Term::Apply(
                            Operator::Aggregate {
                                function: Aggregate::Count,
                                distinct,
                            },
                            args.into(),
                        );
                        let operands = vec![self.exact_sum(number, rows), count];
                        Some(
                            self.own_function(
                                "CAST(rowfold_decimal({}, '/', {}) AS REAL)",
                                operands,
                            ),
                        )
                    }
                    Aggregate::Count | Aggregate::Min | Aggregate::Max => None,
                }
            }
            _ => None,
        }
    }

    /// Writes a sum or a mean of decimals over a window, or returns false for any other call.
    pub(super) fn exact_window(&mut self, over: &Over) -> bool {
        let (WindowFunction::Aggregate(function), Some(number)) =
            (over.call.function, &over.argument)
        else {
            return false;
        };
        if self.surveyor.is_none() || !is_decimal(number) {
            return false;
        }
        match function {
            Aggregate::Sum => self.exact_sum_over(number, over),
            Aggregate::Avg => {
                self.push("CAST(rowfold_decimal(");
                self.exact_sum_over(number, over);
                self.push(", '/', ");
                self.call_over("COUNT", Some(number), over);
                self.push(") AS REAL)");
            }
            Aggregate::Count | Aggregate::Min | Aggregate::Max => return false,
        }
        true
    }

    /// `rowfold_sum` cannot have a window, so SQLite sums integers, or else lists the numbers.
    fn exact_sum_over(&mut self, number: &Term, over: &Over) {
        self.need_own_functions();
        let mut units = self.in_units(number);
        let operand = self.decimal_operand(number);
        if let (None, ColumnType::Decimal(Some((_, scale @ ..=MOST_PLACES_IN_UNITS)))) =
            (&units, number.ty())
        {
            let product = format!("rowfold_decimal({{}}, '*', 1e{scale})");
            units = Some((fragment(&product, vec![operand.clone()]), scale));
        }

        self.push("rowfold_decimal(");
        if let Some((units, scale)) = units {
            self.call_over("SUM", Some(&units), over);
            self.push(&format!(", 'e', {scale})"));
        } else {
            let digits = fragment("rowfold_decimal({}, 'digits', 0)", vec![operand]);
            self.call_over("GROUP_CONCAT", Some(&digits), over);
            self.push(", 'sum', 0)");
        }
    }

    fn decimal_operand(&mut self, term: &Term) -> Term {
        if self.survey(term).is_plain() {
            term.clone()
        } else {
            self.meaning(term, Purpose::Exact)
        }
    }

    /// `rows` is the SQL that stands before the aggregate's argument.
    fn exact_sum(&mut self, number: &Term, rows: &str) -> Term {
        if let Some((units, scale)) = self.in_units(number) {
            return self.own_function(
                &format!("rowfold_decimal(SUM({rows}{{}}), 'e', {scale})"),
                vec![units],
            );
        }
        let operand = self.decimal_operand(number);
        self.own_function(&format!("rowfold_sum({rows}{{}})"), vec![operand])
    }

    /// A number as a count of its last place, such as cents, and its scale. SQLite sums integers exactly and fast.
    fn in_units(&mut self, number: &Term) -> Option<(Term, u16)> {
        match (number, number.ty()) {
            (_, ty) if ty.is_integer() => Some((number.clone(), 0)),
            (Term::Column(_), ColumnType::Decimal(Some((precision, scale))))
                if precision <= SAFE_DIGITS && self.survey(number).is_plain() =>
            {
                Some((
                    fragment(
                        &format!("CAST(ROUND({{}} * 1e{scale}) AS INTEGER)"),
                        vec![number.clone()],
                    ),
                    scale,
                ))
            }
            // A product of two decimals has too many places for 64 bits.
            (Term::Apply(Operator::Arithmetic(Arithmetic::Multiply), factors), _)
                if !factors.iter().all(is_decimal) =>
            {
                let [a, b] = &factors[..] else { return None };
                let (a, a_scale) = self.in_units(a)?;
                let (b, b_scale) = self.in_units(b)?;
                Some((fragment("{} * {}", vec![a, b]), a_scale + b_scale))
            }
            _ => None,
        }
    }

    /// A computed number as a column of this type stores it. The servers round it, and refuse one that is too large.
    pub(super) fn rounded_for(&mut self, ty: &ColumnType, number: &Term) -> Option<Term> {
        self.surveyor?;
        let digits = match ty {
            ColumnType::Decimal(Some((precision, scale))) => format!("{precision}, {scale}"),
            ColumnType::Decimal(None) => "NULL, NULL".into(),
            _ if ty.is_integer() && is_decimal(number) => "19, 0".into(),
            _ => return None,
        };
        Some(self.own_function(
            &format!("rowfold_round({{}}, {digits})"),
            vec![number.clone()],
        ))
    }
}
