//! How a backend takes, holds and compares values.

use crate::model::ColumnDef;
use crate::sql::{Bind, Dialect, List, Term, Writer};
use crate::{ColumnType, Value};

/// The provided methods are those of a backend that has each type as rowfold knows it.
pub(crate) trait Encoding {
    /// Whether a column of this type can hold the value, although no Rust type for that column can.
    /// Such a value is the text or the integer that the database shows for it, as `infinity` is for
    /// a date.
    fn holds_special(&self, _ty: &ColumnType, _value: &Value) -> bool {
        false
    }

    /// Why the backend cannot store exactly this value, which is of the column's type, and what to
    /// do.
    fn objection(&self, _column: &ColumnDef, _value: &Value, _dialect: Dialect) -> Option<String> {
        None
    }

    /// Writes a value that is compared, computed with or stored.
    fn value(&self, out: &mut Writer<'_>, bind: Bind) {
        out.bind(bind);
    }

    /// For a term that sorts otherwise than it compares, one that compares in the order in which it
    /// sorts.
    fn sort_key(&self, _term: &Term) -> Option<Term> {
        None
    }

    /// Writes a term by which rows are sorted, grouped or partitioned.
    fn key(&self, out: &mut Writer<'_>, term: &Term) {
        out.term(term);
    }

    /// Writes a term that is a condition by itself.
    fn condition(&self, out: &mut Writer<'_>, term: &Term) {
        out.term(term);
    }

    /// Writes the test `terms IN list` in a way of the backend's own, or returns false.
    fn membership(&self, _out: &mut Writer<'_>, _terms: &[Term], _list: &List) -> bool {
        false
    }

    /// Writes an expression whose value is stored in the column.
    fn computed(&self, out: &mut Writer<'_>, _column: &ColumnDef, term: &Term) {
        out.term(term);
    }

    /// Whether [`group_key`](Self::group_key) may write a term of this type in another form.
    fn may_group_otherwise(&self, _ty: &ColumnType) -> bool {
        false
    }

    /// Writes a term that its statement groups by, wherever else that statement reads it.
    fn group_key(&self, out: &mut Writer<'_>, term: &Term) {
        out.ungrouped(term);
    }

    /// The text of a term, as the keyset tokens of the first release follow it.
    fn released_key(&self, term: Term) -> Term {
        term.into_text()
    }

    /// Whether it has the types that typed fields name for PostgreSQL, where others hold their
    /// text.
    fn has_postgres_types(&self) -> bool {
        false
    }

    /// Whether JSON documents compare in the order in which they sort.
    fn orders_json(&self) -> bool {
        false
    }
}

impl Dialect {
    /// Whether a column of this type can hold the value, although no Rust type for that column can.
    #[doc(hidden)]
    pub fn holds_special(self, ty: &ColumnType, value: &Value) -> bool {
        self.backend().holds_special(ty, value)
    }
}

impl ColumnType {
    /// As [`coerce`](Self::coerce), but a value that some backend holds beyond Rust's types passes
    /// as it is.
    #[doc(hidden)]
    pub fn coerce_or_special(&self, value: Value) -> Result<Value, Value> {
        let misfit = match self.coerce(value) {
            Ok(value) => return Ok(value),
            Err(misfit) => misfit,
        };
        let holds_it = |dialect: &Dialect| dialect.holds_special(self, &misfit);
        if Dialect::ALL.iter().any(holds_it) {
            Ok(misfit)
        } else {
            Err(misfit)
        }
    }
}

impl Bind {
    /// Whether the value is none of its type's in Rust. See `Encoding::holds_special`.
    pub fn is_special(&self) -> bool {
        match &self.value {
            Value::Text(label) if label.is_empty() && matches!(self.ty, ColumnType::Enum(_)) => {
                self.ty.coerce(self.value.clone()).is_err()
            }
            Value::Text(_) => !self.ty.is_textual() && self.ty != ColumnType::Any,
            Value::Int(_) => !self.ty.is_number() && self.ty != ColumnType::Any,
            _ => false,
        }
    }
}
