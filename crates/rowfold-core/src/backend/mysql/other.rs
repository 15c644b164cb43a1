//! The types of MySQL and MariaDB that rowfold reads as text: sets, addresses, geometries and vectors.

use crate::model::ColumnDef;
use crate::sql::{Bind, Term, Writer};
use crate::{ColumnType, Operator, Value};

/// The text of a column's bytes: in hexadecimal, unless they are text.
pub fn spelling(bytes: Vec<u8>, column: Option<&ColumnDef>) -> String {
    if is_geometry(&bytes) || column.is_some_and(is_vector) {
        return hex::encode(bytes);
    }
    String::from_utf8(bytes).unwrap_or_else(|error| hex::encode(error.into_bytes()))
}

/// The bytes that a value stands for, if it is the [`spelling`] of a geometry or a vector.
pub fn spelled_bytes(bind: &Bind) -> Option<Vec<u8>> {
    if bind.ty != ColumnType::Other {
        return None;
    }
    let bytes = hex::decode(bind.value.as_str()?).ok()?;
    (is_geometry(&bytes) || bind.column.as_deref().is_some_and(is_vector)).then_some(bytes)
}

/// A schema document does not name the type, so a geometry is known by its start: four bytes for its reference system,
/// its byte order, and one of seven shapes.
fn is_geometry(bytes: &[u8]) -> bool {
    matches!(bytes, [_, _, _, _, 1, 1..=7, 0, 0, 0, _, _, _, _, ..])
}

fn is_vector(column: &ColumnDef) -> bool {
    has_type(column, "vector")
}

fn has_type(column: &ColumnDef, name: &str) -> bool {
    let own_name = column
        .sql_type
        .as_deref()
        .and_then(|sql| sql.split('(').next());
    column.ty == ColumnType::Other
        && own_name.is_some_and(|own| own.trim().eq_ignore_ascii_case(name))
}

fn is_column(term: &Term, test: impl Fn(&ColumnDef) -> bool) -> bool {
    matches!(term, Term::Column(read) if test(&read.column))
}

/// Whether a column of a type that rowfold does not know surely compares as it sorts. A set does not.
pub(super) fn compares_as_sorted(term: &Term) -> bool {
    is_column(term, |column| {
        ["inet4", "inet6", "uuid"]
            .iter()
            .any(|name| has_type(column, name))
    })
}

/// Whether only the term's text compares with this value. MySQL does not compare a vector. A BIT that is declared as
/// `other` is read as its bytes, which the server would take for the number 0.
pub(super) fn needs_text(term: &Term, value: &Value) -> bool {
    let has_raw_bits = value
        .as_str()
        .is_some_and(|text| text.contains(|c: char| c.is_ascii_control()));
    is_column(term, |column| is_vector(column) || has_type(column, "bit"))
        || (has_raw_bits && term.ty() == ColumnType::Other)
}

/// Writes an operator that treats such a type in its own way, or returns false.
pub(super) fn apply(out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
    match (op, args) {
        (Operator::AsText, [term]) if is_column(term, is_vector) => {
            out.form("CAST({} AS BINARY)", args)
        }
        (Operator::Compare(_) | Operator::Same, [term, value @ Term::Bind(bind)])
            if needs_text(term, &bind.value) =>
        {
            out.term(&Term::Apply(
                op,
                vec![term.clone().into_text(), value.clone()],
            ));
        }
        // A column that is declared as an enum may be plain text, which has no position.
        (Operator::SortKey, [term]) if term.ty() != ColumnType::Other => {
            out.form("CONCAT(LPAD({} + 0, 20, '0'), {})", [term, term]);
        }
        (Operator::SortKey, [term]) if is_column(term, is_vector) => out.form("HEX({})", args),
        // A set sorts by its bits, and an address by its bytes. Unlike arithmetic, these functions take either.
        (Operator::SortKey, [term]) => {
            out.form(
                "CONCAT(REVERSE(EXPORT_SET({}, '1', '0', '')), HEX(CAST({} AS BINARY)))",
                [term, term],
            );
        }
        _ => return false,
    }
    true
}
