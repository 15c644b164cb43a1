//! Terms that give what a cell means, however it is spelled.

use std::sync::Arc;

use super::spelling::{Spelling, has_spellings};
use super::survey::needs_survey;
use crate::model::ColumnDef;
use crate::sql::{Bind, Raw, Term, Writer};
use crate::value::Family;
use crate::{ColumnType, Value};

/// What is done with a term's values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// They are tested for equality, or passed on. A decimal keeps all its digits, as text if need be.
    Exact,
    /// They are sorted, so a decimal must be a number.
    Order,
}

/// Whether SQLite's own comparison may be wrong for the type.
#[inline]
pub(super) fn needs_care(ty: &ColumnType) -> bool {
    needs_survey(ty) || *ty == ColumnType::Json
}

/// SQL with a `{}` for each argument.
pub(super) fn fragment(sql: &str, args: Vec<Term>) -> Term {
    let pieces = sql.split("{}").map(Into::into).collect();
    Term::Raw(Box::new(Raw {
        pieces,
        args,
        ty: ColumnType::Any,
        visible: vec![],
    }))
}

/// A value that goes as it is.
pub(super) fn free(value: impl Into<Value>) -> Term {
    Term::Bind(Bind::free(value))
}

/// A term whose cells are compared as they are stored.
pub(super) fn as_stored(term: &Term) -> Term {
    match term {
        Term::Column(read) => {
            let untyped = ColumnDef::named(read.column.sql_name.clone(), ColumnType::Any);
            Term::column(read.table, &Arc::new(untyped))
        }
        _ => fragment("{}", vec![term.clone()]),
    }
}

/// How `rowfold_value` is to read a cell.
#[derive(Clone)]
pub(super) struct Reading {
    kind: &'static str,
    detail: Value,
}

impl Reading {
    pub fn new(ty: &ColumnType, spelling: &Spelling, purpose: Purpose) -> Self {
        let kind = match (ty, purpose) {
            (ColumnType::Decimal(_), Purpose::Order) => "number",
            _ => ty.name(),
        };
        let detail = match (ty, spelling) {
            (ColumnType::Decimal(Some((_, scale))), _) => Value::Int((*scale).into()),
            (_, Spelling::Seconds) => "seconds".into(),
            (_, Spelling::Milliseconds) => "milliseconds".into(),
            _ => Value::Null,
        };
        Self { kind, detail }
    }

    /// The same, without cutting a time to microseconds.
    pub fn with_nanoseconds(self) -> Self {
        Self {
            detail: "nanoseconds".into(),
            ..self
        }
    }

    /// What the function gives for a value.
    pub fn of_value(&self, value: &Value) -> Value {
        let cell = super::stored::stored(value);
        super::functions::value(&cell, &self.kind.into(), &self.detail)
            .unwrap_or_else(|_| cell.into_owned())
    }

    pub fn of_term(&self, out: &mut Writer<'_>, term: &Term) -> Term {
        let detail = match &self.detail {
            Value::Text(unit) => format!("'{unit}'"),
            other => other.to_string(),
        };
        out.own_function(
            &format!("rowfold_value({{}}, '{}', {detail})", self.kind),
            vec![without_column(term)],
        )
    }
}

/// A value in rowfold's own spelling, and not in that of the column that it meets.
pub(super) fn without_column(term: &Term) -> Term {
    match term {
        Term::Bind(bind) => Term::Bind(Bind {
            column: None,
            ..bind.clone()
        }),
        other => other.clone(),
    }
}

fn declares_nanoseconds(term: &Term) -> bool {
    match term {
        Term::Column(read) => Spelling::of_column(&read.column).has_nanoseconds(),
        Term::Scalar(select) => select
            .columns
            .iter()
            .any(|(term, _)| declares_nanoseconds(term)),
        _ => false,
    }
}

impl Writer<'_> {
    /// SQL that calls one of rowfold's functions.
    pub(super) fn own_function(&mut self, sql: &str, args: Vec<Term>) -> Term {
        self.need_own_functions();
        fragment(sql, args)
    }

    /// Whether SQLite compares the term's cells as their values compare.
    pub(super) fn compares_rightly(&mut self, term: &Term) -> bool {
        let ty = term.ty();
        if !needs_care(&ty) || matches!(term, Term::Bind(_)) {
            return true;
        }
        let is_stored = matches!(term, Term::Column(read) if !read.column.table.is_empty());
        // A computed decimal is text where it has many digits.
        let varies = ty == ColumnType::Json || (ty.family() == Family::Decimal && !is_stored);
        !(varies && self.surveyor.is_some()) && self.survey(term).is_plain()
    }

    /// How to read the term's cells as values of `ty`.
    pub(super) fn reading(&mut self, term: &Term, ty: &ColumnType, purpose: Purpose) -> Reading {
        let reading = Reading::new(ty, &self.survey(term).spelling, purpose);
        if declares_nanoseconds(term) {
            reading.with_nanoseconds()
        } else {
            reading
        }
    }

    /// The term in rowfold's own spelling.
    pub(super) fn meaning(&mut self, term: &Term, purpose: Purpose) -> Term {
        if self.compares_rightly(term) {
            return without_column(term);
        }
        self.reading(term, &term.ty(), purpose).of_term(self, term)
    }

    /// The same for a term that meets values of `ty`. If it has no type, or is a date, it is read as one of them.
    pub(super) fn meaning_as(&mut self, term: &Term, ty: &ColumnType, purpose: Purpose) -> Term {
        let own = term.ty();
        let is_date_among_times = own == ColumnType::Date && *ty != own;
        if is_date_among_times
            || (own == ColumnType::Any && (has_spellings(ty) || *ty == ColumnType::Json))
        {
            return self.reading(term, ty, purpose).of_term(self, term);
        }
        self.meaning(term, purpose)
    }
}
