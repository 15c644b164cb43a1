//! The places where the dialects' spelling of a statement differs.

use crate::model::SharedColumn;
use crate::operator::Wait;
use crate::sql::{Over, Select, Term, Writer};
use crate::{ColumnType, Lock, Nulls, Operator, Portable, Sort, Value};

/// Where the values of a list come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Listed {
    /// The query gives them.
    Values,
    /// An earlier statement found them, so their number differs from run to run.
    ParentKeys,
}

/// What becomes of a row whose key an insert meets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Duplicate {
    Keep,
    Update,
}

/// The spelling of one dialect. The provided methods write standard SQL.
pub(crate) trait Syntax {
    /// What `LIMIT` says when only an offset is wanted.
    fn no_limit(&self) -> &'static str;

    /// Writes the test that `terms` equal one of the rows in `values`, of which there are two or
    /// more.
    fn in_values(&self, out: &mut Writer<'_>, terms: &[Term], values: &[Value], listed: Listed);

    /// Writes the test that a term equals the key of the only parent.
    fn equals_parent_key(&self, out: &mut Writer<'_>, term: &Term, key: &Value) {
        let key = Term::Bind(term.bind(key.clone()));
        out.term(&term.clone().equals(key));
    }

    /// Writes an operator that this dialect spells in its own way, or returns false.
    fn apply(&self, out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool;

    /// Writes a function so that it needs no parentheses around it.
    fn portable(&self, out: &mut Writer<'_>, function: Portable, args: &[Term]);

    /// Writes a window function so that it needs no parentheses around it.
    fn window(&self, out: &mut Writer<'_>, over: Over);

    /// Writes a subquery that gives one value.
    fn scalar(&self, out: &mut Writer<'_>, select: &Select) {
        out.subquery(select);
    }

    fn sort(&self, out: &mut Writer<'_>, sort: &Sort<Term>) {
        out.directed(sort);
        out.push(match sort.nulls {
            Some(Nulls::First) => " NULLS FIRST",
            Some(Nulls::Last) => " NULLS LAST",
            None => "",
        });
    }

    fn lock(&self, out: &mut Writer<'_>, lock: Lock, alias: &str);

    /// An inner join whose table is read after those before it.
    fn join_in_order(&self) -> &'static str {
        " JOIN "
    }

    /// Writes a subquery with a row for each of the parents' keys, which are of this type.
    fn parent_key_table(&self, out: &mut Writer<'_>, ty: &ColumnType);

    /// Writes a column without its table, as `RETURNING` reads it. An unknown type becomes text.
    fn bare_column(&self, out: &mut Writer<'_>, column: &SharedColumn);

    /// Starts an insert that fails at a duplicate, whatever the table declares.
    fn insert_or_fail(&self) -> &'static str {
        "INSERT INTO "
    }

    /// Goes on with an insert so that a duplicate of the key is no error. Assignments follow, unless
    /// the row is to be kept.
    fn on_duplicate(&self, out: &mut Writer<'_>, key: &[SharedColumn], duplicate: Duplicate) {
        out.push(" ON CONFLICT");
        out.names(key.iter().map(|column| &column.sql_name));
        out.push(match duplicate {
            Duplicate::Keep => " DO NOTHING",
            Duplicate::Update => " DO UPDATE SET ",
        });
    }

    /// Writes the value that such an insert would have given to a column.
    fn incoming(&self, out: &mut Writer<'_>, column: &SharedColumn) {
        out.push("excluded.");
        out.name(&column.sql_name);
    }

    /// Ends an insert so that it locks the row that it duplicates, where it would share that row.
    /// `column` is any that can be assigned.
    fn lock_duplicate(&self, _out: &mut Writer<'_>, _column: &SharedColumn) {}
}

impl Lock {
    pub(super) fn waiting(self) -> &'static str {
        match self.wait {
            Wait::Block => "",
            Wait::SkipLocked => " SKIP LOCKED",
            Wait::Fail => " NOWAIT",
        }
    }
}
