//! The values of SQLite.

use super::Sqlite;
use super::meaning::{Purpose, Reading, free, needs_care};
use super::spelling::{Spelling, has_spellings};
use super::stored::stored;
use crate::backend::encoding::Encoding;
use crate::model::ColumnDef;
use crate::sql::{Bind, Dialect, List, Term, Writer};
use crate::{Aggregate, ColumnType, Function, Operator, Value};

impl Encoding for Sqlite {
    fn objection(&self, column: &ColumnDef, value: &Value, _: Dialect) -> Option<String> {
        if column.stored_as.is_some() {
            let spelling = Spelling::of_column(column);
            if spelling.write(value).is_none() {
                return Some(spelling.advice().into());
            }
        }
        let loses_digits =
            matches!(value, Value::Decimal(_)) && matches!(*stored(value), Value::Text(_));
        loses_digits.then(|| {
            "SQLite keeps about 15 digits of a fraction; round it, or use a text column".into()
        })
    }

    fn value(&self, out: &mut Writer<'_>, mut bind: Bind) {
        if let Some(column) = bind
            .column
            .as_ref()
            .filter(|column| has_spellings(&column.ty))
        {
            let spelling = out.survey_column(column).spelling;
            if spelling != Spelling::Own {
                match spelling.write(&bind.value) {
                    Some(cell) => bind = Bind::free(cell),
                    None => out.fail(column.misfit(&bind.value, spelling.advice())),
                }
            }
        }
        out.bind(bind);
    }

    fn key(&self, out: &mut Writer<'_>, term: &Term) {
        if out.compares_rightly(term) || out.uniform_spelling(term).is_some() {
            return out.term(term);
        }
        let meaning = out.meaning(term, Purpose::Order);
        out.term(&meaning);
    }

    fn condition(&self, out: &mut Writer<'_>, term: &Term) {
        // SQLite takes the text `t` for false.
        if matches!(term, Term::Column(_)) {
            let meaning = out.meaning(term, Purpose::Exact);
            return out.term(&meaning);
        }
        out.term(term);
    }

    fn membership(&self, out: &mut Writer<'_>, terms: &[Term], list: &List) -> bool {
        let Some(test) = out.careful_membership(terms, list) else {
            return false;
        };
        if matches!(test, Term::In(..)) {
            out.term(&test);
        } else {
            out.operand(&test);
        }
        true
    }

    fn computed(&self, out: &mut Writer<'_>, column: &ColumnDef, term: &Term) {
        if let Some(rounded) = out.rounded_for(&column.ty, term) {
            return out.term(&rounded);
        }
        if !has_spellings(&column.ty) {
            return out.term(term);
        }
        let spelling = out.survey_column(column).spelling;
        let mut cell = out.meaning(term, Purpose::Exact);
        if spelling != Spelling::Own {
            cell = out.spelled(cell, &column.ty, &spelling);
        }
        out.term(&cell);
    }
}

impl Writer<'_> {
    /// A value of type `ty` in another spelling.
    pub(super) fn spelled(&mut self, value: Term, ty: &ColumnType, spelling: &Spelling) -> Term {
        let stored_as = spelling
            .declaration(ty)
            .map(|stored_as| stored_as.to_string());
        self.own_function(
            &format!("rowfold_spell({{}}, '{}', {{}})", ty.name()),
            vec![value, free(stored_as)],
        )
    }

    /// The arguments of an operation that picks among values, all in one spelling, unless they have that already.
    pub(super) fn picked_from(&mut self, op: Operator, args: &[Term]) -> Option<Vec<Term>> {
        let purpose = match op {
            Operator::Aggregate {
                function: Aggregate::Min | Aggregate::Max,
                ..
            } => Purpose::Order,
            Operator::Aggregate {
                function: Aggregate::Count,
                distinct: true,
            }
            | Operator::Function(Function::NullIf | Function::Coalesce)
            | Operator::If
            | Operator::Not => Purpose::Exact,
            // A keyset follows JSON by its text, which must sort as the order does.
            Operator::AsText if args.iter().all(|arg| arg.ty() == ColumnType::Json) => {
                Purpose::Exact
            }
            _ => return None,
        };
        // JSON that is only passed on keeps its own spelling.
        let passes_on = matches!(op, Operator::Function(Function::Coalesce) | Operator::If);
        let stays = |arg: &Term| passes_on && arg.ty() == ColumnType::Json;
        if args
            .iter()
            .all(|arg| !needs_care(&arg.ty()) || stays(arg) || self.compares_rightly(arg))
        {
            return None;
        }
        let mut meanings = vec![];
        for arg in args {
            meanings.push(match arg {
                _ if stays(arg) => arg.clone(),
                Term::Bind(bind) if bind.ty == ColumnType::Json => {
                    free(Reading::new(&bind.ty, &Spelling::Own, purpose).of_value(&bind.value))
                }
                _ => self.meaning(arg, purpose),
            });
        }
        Some(meanings)
    }
}
