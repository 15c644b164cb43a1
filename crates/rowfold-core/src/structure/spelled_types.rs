//! A column's type as SQL: how it is spelled, and when two spellings mean the same.

use super::read_type;
use crate::backend::ddl::Setting;
use crate::model::ColumnDef;
use crate::sql::Dialect;
use crate::sql_text::{Kind, pieces, tokens};
use crate::{ColumnType, Result};

/// The type that `deploy` gives a column which names none.
pub(crate) fn usual_type(column: &ColumnDef, is_in_key: bool, dialect: Dialect) -> Result<String> {
    dialect.backend().sql_type(column, Setting { is_in_key })
}

/// The type of a column that a migration has planned, or that a database has.
pub(crate) fn spelled_type(column: &ColumnDef, dialect: Dialect) -> Result<String> {
    match &column.ddl().exact_type {
        Some(exact) => Ok(exact.clone()),
        None => usual_type(column, false, dialect),
    }
}

/// Gives a column that was read from a database the spelling of its type.
pub fn note_spelled_type(column: &mut ColumnDef, spelled: &str, dialect: Dialect) {
    if column.ty.has_seconds() {
        column.ddl_mut().time_precision = time_precision(spelled, dialect);
    }
    // A server's enum is spelled by its labels, or by its name.
    if column.ty.labels().is_none() || dialect.capabilities().loose_types {
        column.ddl_mut().exact_type = Some(spelled.into());
    }
}

fn time_precision(spelled: &str, dialect: Dialect) -> Option<u8> {
    let unsaid = dialect.backend().table_rules().unsaid_time_precision?;
    let pieces = pieces(spelled, dialect);
    let given = pieces.iter().find(|piece| piece.kind == Kind::Group);
    Some(
        given
            .and_then(|digits| digits.inside().trim().parse().ok())
            .unwrap_or(unsaid),
    )
}

/// Whether a spelling still stands for the declared type, which may have been edited since.
pub(crate) fn agrees_with_exact_type(column: &ColumnDef, exact: &str, dialect: Dialect) -> bool {
    let (ty, size) = read_type(exact, dialect);
    let is_unknown = |ty: &ColumnType| matches!(ty, ColumnType::Other | ColumnType::Any);
    if is_unknown(&ty) || is_unknown(&column.ty) {
        return true;
    }
    if dialect.backend().table_rules().has_one_integer_type && ty.is_integer() {
        return column.ty == ColumnType::BigInt;
    }
    if ty == ColumnType::Text && column.ty.labels().is_some() {
        return dialect.capabilities().loose_types;
    }
    let digits = time_precision(exact, dialect).filter(|_| ty.has_seconds());
    let has_its_digits =
        digits.is_none_or(|digits| digits == column.ddl().time_precision.unwrap_or(6));
    ty == column.ty && size == column.size && has_its_digits
}

pub(crate) fn is_same_spelling(a: &str, b: &str, dialect: Dialect) -> bool {
    a == b || canonical(a, dialect) == canonical(b, dialect)
}

/// The words of a type under one of their names, and then its numbers.
fn canonical(spelled: &str, dialect: Dialect) -> (String, String) {
    let mut words = String::new();
    let mut numbers = String::new();
    for piece in pieces(spelled, dialect) {
        if piece.kind == Kind::Group {
            numbers.extend(
                tokens(piece.inside(), dialect)
                    .iter()
                    .map(|token| token.text),
            );
        } else {
            words.push_str(
                &piece
                    .name()
                    .unwrap_or_else(|| piece.text.into())
                    .to_lowercase(),
            );
            words.push(' ');
        }
    }
    dialect.backend().canonical_type(words.trim_end(), numbers)
}
