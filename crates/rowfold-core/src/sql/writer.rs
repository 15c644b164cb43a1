//! The state of writing a statement.

use std::fmt::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use super::{Bind, Dialect, Limits, Sql, TableId, Term};

use crate::backend::sqlite::{Survey, Surveyor};
use crate::model::{ColumnDef, Home};
use crate::{Error, Name, Result, Value, bail, limits};

/// Where a term stands in the text, and among the gaps.
#[derive(Clone)]
pub(super) struct Written {
    pub text: Range<usize>,
    pub gaps: Range<usize>,
}

pub(crate) struct Writer<'a> {
    pub dialect: Dialect,
    pub(crate) sql: Sql,
    pub(crate) limits: Limits,
    /// The keys that stand for [`List::ParentKeys`](super::List), or none to show the statement's
    /// form.
    pub(crate) parent_keys: &'a [Value],
    /// Up to how many of them may be read as a range.
    pub(crate) longest_range: usize,
    /// The tables in scope, innermost last.
    pub(super) aliases: Vec<(TableId, Name)>,
    /// Grouping keys that bind values, with their text once it is written.
    pub(super) repeated: Vec<(Term, Option<Written>)>,
    /// The grouping keys in scope whose type the backend may group in another form.
    pub(super) group_keys: Vec<Term>,
    /// The grouping keys that the backend would not recognise in the clause that is being written.
    pub(super) aggregated_keys: Vec<Term>,
    /// Whether a subquery was written as a table, and in EXISTS or IN.
    pub(super) has_derived_table: bool,
    pub(super) has_subquery_test: bool,
    /// Present if the statement is for a database at hand. Otherwise it is plain SQL that trusts
    /// the declarations.
    pub(crate) surveyor: Option<Surveyor<'a>>,
    pub(crate) surveyed: Vec<(Arc<Home>, Survey)>,
    /// The table that stands for the row which an upsert would have inserted.
    pub(crate) incoming: Option<TableId>,
    fault: Option<Error>,
}

impl<'a> Writer<'a> {
    pub fn new(dialect: Dialect, parent_keys: &'a [Value]) -> Self {
        let sql = Sql::plain(String::with_capacity(256));
        Self {
            dialect,
            sql,
            limits: Limits::Bound,
            parent_keys,
            longest_range: usize::MAX,
            aliases: vec![],
            repeated: vec![],
            group_keys: vec![],
            aggregated_keys: vec![],
            has_derived_table: false,
            has_subquery_test: false,
            surveyor: None,
            surveyed: vec![],
            incoming: None,
            fault: None,
        }
    }

    pub fn with_surveyor(self, surveyor: Option<Surveyor<'a>>) -> Self {
        Self { surveyor, ..self }
    }

    pub(crate) fn need_own_functions(&mut self) {
        self.sql.needs_own_functions = true;
    }

    /// Writes an expression whose value is stored in the column.
    pub fn computed(&mut self, column: &ColumnDef, term: &Term) {
        self.dialect.backend().computed(self, column, term);
    }

    pub fn finish(mut self) -> Result<Sql> {
        let dialect = self.dialect;
        let binds = self.sql.binds.len();
        let most = dialect.capabilities().most_binds;
        if binds > most {
            bail!(
                LimitExceeded,
                "the statement binds {binds} values and {dialect} takes {most}\n\
                 help: use an IN list"
            );
        }
        self.sql.is_reusable = dialect.capabilities().reruns_merged_exists
            || !(self.has_derived_table && self.has_subquery_test);
        match self.fault {
            Some(error) => Err(error),
            None => Ok(self.sql),
        }
    }

    pub fn fail(&mut self, error: Error) {
        self.fault.get_or_insert(error);
    }

    pub fn push(&mut self, text: &str) {
        self.sql.text.push_str(text);
    }

    pub fn number(&mut self, number: impl fmt::Display) {
        let _ = write!(self.sql.text, "{number}");
    }

    pub fn name(&mut self, name: &str) {
        let quote = self.dialect.capabilities().quote;
        let text = &mut self.sql.text;
        text.push(quote);
        if name.bytes().any(|byte| byte == quote as u8) {
            text.push_str(&name.replace(quote, &format!("{quote}{quote}")));
        } else {
            text.push_str(name);
        }
        text.push(quote);
    }

    /// Writes a name after that of its schema, if it has one.
    pub fn qualified(&mut self, namespace: Option<&Name>, name: &str) {
        if let Some(namespace) = namespace {
            self.name(namespace);
            self.push(".");
        }
        self.name(name);
    }

    /// Writes ` (a, b)`.
    pub fn names<T: AsRef<str>>(&mut self, names: impl IntoIterator<Item = T>) {
        self.push(" (");
        self.list(", ", names, |out, name| out.name(name.as_ref()));
        self.push(")");
    }

    /// Writes a placeholder, and returns where it stands.
    pub fn bind(&mut self, bind: Bind) -> Range<usize> {
        let capabilities = self.dialect.capabilities();
        if matches!(bind.value, Value::Array(_)) && !capabilities.arrays {
            self.fail(crate::error!(
                Unsupported,
                "{} has no arrays\nhelp: use a json column",
                self.dialect
            ));
        }
        let start = self.position();
        self.sql.binds.push(bind);
        if capabilities.numbered_binds {
            self.push("$");
            self.number(self.sql.binds.len());
        } else {
            self.push("?");
        }
        self.sql.placeholders.push(start..self.position());
        start..self.position()
    }

    pub(crate) fn position(&self) -> usize {
        self.sql.text.len()
    }

    /// Writes earlier text again. Its placeholders must be numbered.
    pub(crate) fn repeat(&mut self, earlier: Range<usize>) {
        self.sql.text.extend_from_within(earlier);
    }

    /// Writes an earlier term again, with its gaps.
    pub(super) fn repeat_term(&mut self, earlier: Written) {
        let distance = self.position() - earlier.text.start;
        for at in earlier.gaps {
            let copy = self.sql.gaps[at].moved(distance);
            self.sql.gaps.push(copy);
        }
        self.repeat(earlier.text);
    }

    pub fn list<T>(
        &mut self,
        between: &str,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T),
    ) {
        for (at, item) in items.into_iter().enumerate() {
            if at > 0 {
                self.push(between);
            }
            write(self, item);
        }
    }

    /// Writes `template` with each `{0}`, `{1}` and so on replaced by the term at that position.
    pub(crate) fn template(&mut self, template: &str, terms: &[Term]) {
        // Templates that repeat their argument double the text at each level.
        if self.position() > limits::REPEATED_SQL_BYTES {
            return self.fail(crate::error!(
                LimitExceeded,
                "the statement grows too long\nhelp: nest fewer functions in each other"
            ));
        }
        let (pieces, positions) = super::template::split(template);
        for (at, piece) in pieces.into_iter().enumerate() {
            self.push(piece);
            if let Some(term) = positions.get(at).and_then(|position| terms.get(*position)) {
                self.operand(term);
            }
        }
    }

    /// Writes `form` with each `{}` replaced by the next term.
    pub(crate) fn form<'t>(&mut self, form: &str, terms: impl IntoIterator<Item = &'t Term>) {
        let mut terms = terms.into_iter();
        for (at, piece) in form.split("{}").enumerate() {
            if at > 0
                && let Some(term) = terms.next()
            {
                self.operand(term);
            }
            self.push(piece);
        }
    }
}
