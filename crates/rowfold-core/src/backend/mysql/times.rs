//! The dates and times that MySQL and MariaDB hold, and no calendar or clock has.

use crate::sql::{Bind, Dialect, Term, Writer};
use crate::value::{Family, text};
use crate::{ColumnType, Comparison, Operator, Value};

const MOST_HOURS: u32 = 838;

/// Whether the text is a TIME such as `100:00:00` or `-00:30:00.5`.
pub(super) fn is_duration(text: &str) -> bool {
    let clock = text.strip_prefix('-').unwrap_or(text);
    let Some((hours, _)) = clock.split_once(':') else {
        return false;
    };
    clock_digits(clock, hours.len().clamp(2, 3), MOST_HOURS).is_some()
}

/// What the server makes of a date in arithmetic: `2020-02-31 10:00:00` is 20200231100000.
///
/// Any month up to 12 goes with any day up to 31, and both may be zero.
pub(super) fn as_number(text: &str, ty: &ColumnType) -> Option<Value> {
    let (date, clock) = match text.split_once([' ', 'T']) {
        Some(_) if *ty == ColumnType::Date => return None,
        Some(parts) => parts,
        None => (text, "00:00:00"),
    };
    let mut digits = fields(date, '-', [(4, 9999), (2, 12), (2, 31)])?;
    if *ty != ColumnType::Date {
        digits.push_str(&clock_digits(clock, 2, 23)?);
    }
    text::decimal(&digits).map(Value::from)
}

fn clock_digits(clock: &str, hour_width: usize, most_hours: u32) -> Option<String> {
    let (whole, fraction) = clock.split_once('.').unwrap_or((clock, "0"));
    let digits = fields(whole, ':', [(hour_width, most_hours), (2, 59), (2, 59)])?;
    let is_fraction = (1..=6).contains(&fraction.len()) && is_digits(fraction);
    is_fraction.then(|| format!("{digits}.{fraction}"))
}

/// The digits of three numbers, each of which has this width and is at most this large.
fn fields(text: &str, separator: char, limits: [(usize, u32); 3]) -> Option<String> {
    let parts: Vec<&str> = text.split(separator).collect();
    let fits = |(part, (width, most)): (&&str, (usize, u32))| {
        part.len() == width
            && is_digits(part)
            && part.parse().is_ok_and(|number: u32| number <= most)
    };
    (parts.len() == limits.len() && parts.iter().zip(limits).all(fits)).then(|| parts.concat())
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether this is a date that MySQL, depending on its mode, refuses to compare with or takes for NULL.
pub(super) fn is_refused(dialect: Dialect, ty: &ColumnType, value: &Value) -> bool {
    dialect == Dialect::Mysql && ty.family() == Family::Moment && matches!(value, Value::Text(_))
}

/// Writes a test that such dates would mislead, or returns false.
pub(super) fn apply(out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
    let dialect = out.dialect;
    let is_odd = |term: &Term| matches!(term, Term::Bind(bind) if is_refused(dialect, &bind.ty, &bind.value));
    match (op, args) {
        (Operator::Compare(_) | Operator::Same, [_, _]) if args.iter().any(is_odd) => {
            let numbers: Option<Vec<Term>> = args.iter().map(number_term).collect();
            let Some(numbers) = numbers else { return false };
            out.term(&Term::Apply(op, numbers));
        }
        (Operator::Between, [tested, low, high]) if args.iter().any(is_odd) => {
            let from = tested
                .clone()
                .compare(Comparison::GreaterOrEqual, low.clone());
            let to = tested
                .clone()
                .compare(Comparison::LessOrEqual, high.clone());
            out.operand(&Term::Apply(Operator::And, vec![from, to]));
        }
        // In a column that cannot be NULL, `IS NULL` finds the zero date.
        (Operator::IsNull, [Term::Column(read)])
            if !read.column.nullable && read.column.ty.family() == Family::Moment =>
        {
            out.form("{} <=> NULL", args);
        }
        _ => return false,
    }
    true
}

fn number_term(term: &Term) -> Option<Term> {
    match term {
        Term::Bind(Bind {
            value: Value::Text(text),
            ty,
            ..
        }) => Some(Term::Bind(Bind::free(as_number(text, ty)?))),
        _ => Some(Term::Apply(
            Operator::Arithmetic(crate::Arithmetic::Add),
            vec![term.clone(), Term::Number(0)],
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_the_server_can_hold_passes() {
        let number =
            |text| as_number(text, &ColumnType::Timestamp).map(|number| number.to_string());
        assert_eq!(
            number("2020-02-31 10:00:00.25").as_deref(),
            Some("20200231100000.25")
        );
        for text in [
            "2020-13-01",
            "2020-01-32",
            "20-01-01",
            "2020-01-00 24:00:00",
            "+020-01-00",
            "soon",
            "",
        ] {
            assert_eq!(number(text), None, "{text}");
        }
        assert!(is_duration("-838:59:59") && is_duration("24:00:00.000001"));
        assert!(!is_duration("839:00:00") && !is_duration("10:60:00") && !is_duration("100"));
    }
}
