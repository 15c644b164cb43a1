//! The values of MySQL and MariaDB.

use chrono::Datelike;

use super::Mysql;
use super::{json, other, times};
use crate::backend::encoding::Encoding;
use crate::model::ColumnDef;
use crate::sql::{Dialect, Term, Writer};
use crate::{ColumnType, Operator, Value};

impl Encoding for Mysql {
    fn holds_special(&self, ty: &ColumnType, value: &Value) -> bool {
        match (ty, value) {
            // A boolean is a TINYINT(1), which may be unsigned.
            (ColumnType::Boolean, Value::Int(n)) => (-128..=255).contains(n),
            // Outside strict mode, this is stored for a label that the enum lacks.
            (ColumnType::Enum(_), Value::Text(label)) => label.is_empty(),
            (ColumnType::Time, Value::Text(text)) => times::is_duration(text),
            (
                ColumnType::Date | ColumnType::Timestamp | ColumnType::TimestampTz,
                Value::Text(text),
            ) => times::as_number(text, ty).is_some(),
            (ColumnType::Date, Value::Date(date)) => date.year() == 0,
            (ColumnType::Timestamp, Value::Timestamp(moment)) => moment.year() == 0,
            _ => false,
        }
    }

    fn objection(&self, _: &ColumnDef, value: &Value, dialect: Dialect) -> Option<String> {
        // MariaDB keeps JSON as its text.
        let is_rounded = matches!(value, Value::ExactJson(_)) && dialect == Dialect::Mysql;
        is_rounded
            .then(|| "MySQL would round a number of so many digits; give it as a string".into())
    }

    fn sort_key(&self, term: &Term) -> Option<Term> {
        let needs_one = match term.ty() {
            ColumnType::Enum(_) => true,
            ColumnType::Other => !other::compares_as_sorted(term),
            _ => false,
        };
        needs_one.then(|| Term::Apply(Operator::SortKey, vec![term.clone()]))
    }

    fn key(&self, out: &mut Writer<'_>, term: &Term) {
        if json::is_text(out.dialect, term) {
            json::normalized(out, |out| out.term(term));
        } else {
            out.term(term);
        }
    }
}
