//! Tells whether two pieces of SQL mean the same.
//!
//! A server stores `price > 0` in words of its own, such as `(price > (0)::numeric)`. So it is asked
//! how it reads both. The planner does no I/O: it notes its questions, and is run again with the answers.

use foldhash::HashMap;

use crate::model::TableId;
use crate::sql::Dialect;
use crate::sql_text::is_same;

/// How a server reads some SELECTs.
pub struct Spellings {
    dialect: Dialect,
    /// `None` stands for a SELECT that it refused.
    readings: HashMap<String, Option<String>>,
    questions: Vec<String>,
}

impl Spellings {
    /// Nothing is known yet.
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            readings: HashMap::default(),
            questions: vec![],
        }
    }

    /// The SELECTs whose reading was missed. While there are any, a plan may hold needless changes.
    pub fn take_questions(&mut self) -> Vec<String> {
        std::mem::take(&mut self.questions)
    }

    /// Notes how the server reads a SELECT.
    pub fn answer(&mut self, select: String, reading: Option<String>) {
        self.readings.insert(select, reading);
    }

    pub(super) fn dialect(&self) -> Dialect {
        self.dialect
    }

    pub(super) fn same_select(&mut self, a: &str, b: &str) -> bool {
        if is_same(a, b, self.dialect) {
            return true;
        }
        if self.dialect.backend().table_rules().shows_sql_as_written {
            return false;
        }
        let readings = [self.reading(a), self.reading(b)];
        readings[0].is_some() && readings[0] == readings[1]
    }

    pub(super) fn same_value(&mut self, table: &TableId, a: &str, b: &str) -> bool {
        let table = self.dialect.quoted_table(table);
        let select = |value| format!("SELECT ({value}) AS v FROM {table}");
        self.same_select(&select(a), &select(b))
    }

    pub(super) fn same_condition(&mut self, table: &TableId, a: &str, b: &str) -> bool {
        let as_value = |condition| format!("CASE WHEN ({condition}) THEN 1 END");
        self.same_value(table, &as_value(a), &as_value(b))
    }

    fn reading(&mut self, select: &str) -> Option<String> {
        let known = self.readings.get(select);
        if known.is_none() && !self.questions.iter().any(|asked| asked == select) {
            self.questions.push(select.into());
        }
        known.cloned().flatten()
    }
}
