//! The text and binds of a statement.

use std::fmt;
use std::ops::Range;

use super::Bind;
use crate::Value;
use crate::backend::postgres::Gap;

/// One statement: its text, and the values that are bound to it.
///
/// `{}` shows it on one line, with its values in a comment. `{:#}` lays it out on several.
#[derive(Debug, Clone, PartialEq)]
pub struct Sql {
    pub(crate) text: String,
    pub(super) binds: Vec<Bind>,
    pub(crate) placeholders: Vec<Range<usize>>,
    /// The pieces that depend on the types of columns, in their order.
    pub(crate) gaps: Vec<Gap>,
    pub(super) is_reusable: bool,
    pub(super) needs_own_functions: bool,
}

impl Sql {
    /// The statement, with placeholders where values go.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The values, in the order of their placeholders.
    pub fn binds(&self) -> impl ExactSizeIterator<Item = &Value> {
        self.binds.iter().map(|bind| &bind.value)
    }

    /// A statement of rowfold's own that binds nothing.
    #[doc(hidden)]
    pub fn plain(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            binds: vec![],
            placeholders: vec![],
            gaps: vec![],
            is_reusable: true,
            needs_own_functions: false,
        }
    }

    /// The same statement after a keyword such as `EXPLAIN`.
    #[doc(hidden)]
    pub fn after(&self, prefix: &str) -> Self {
        let moved = |at: &Range<usize>| at.start + prefix.len()..at.end + prefix.len();
        let placeholders = self.placeholders.iter().map(moved).collect();
        let gaps = self.gaps.iter().map(|gap| gap.moved(prefix.len()));
        Self {
            text: [prefix, &self.text].concat(),
            binds: self.binds.clone(),
            placeholders,
            gaps: gaps.collect(),
            is_reusable: false,
            ..*self
        }
    }

    /// Whether it may stay prepared and be run again.
    #[doc(hidden)]
    pub fn is_reusable(&self) -> bool {
        self.is_reusable
    }

    /// Whether it calls the functions that rowfold adds to SQLite.
    #[doc(hidden)]
    pub fn needs_own_functions(&self) -> bool {
        self.needs_own_functions
    }

    #[doc(hidden)]
    pub fn binds_mut(&mut self) -> &mut [Bind] {
        &mut self.binds
    }

    #[doc(hidden)]
    pub fn typed_binds(&self) -> &[Bind] {
        &self.binds
    }

    /// Where each value stands in the text.
    #[doc(hidden)]
    pub fn placeholders(&self) -> &[Range<usize>] {
        &self.placeholders
    }
}

/// Shows the text, with the values in a comment after it.
impl fmt::Display for Sql {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let before_values = if f.alternate() {
            f.write_str(&crate::sql_text::laid_out(&self.text))?;
            '\n'
        } else {
            f.write_str(&self.text)?;
            ' '
        };
        if self.binds.is_empty() {
            return Ok(());
        }
        let values: Vec<&Value> = self.binds().collect();
        let json = serde_json::to_string(&values).map_err(|_| fmt::Error)?;
        write!(f, "{before_values}-- {json}")
    }
}
