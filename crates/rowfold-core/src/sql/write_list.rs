//! Writes the test that terms are in a list.

use super::{Bind, List, Select, Term, Writer};
use crate::backend::syntax::Listed;
use crate::{ColumnType, Value};

impl Writer<'_> {
    pub(super) fn membership(&mut self, terms: &[Term], list: &List) {
        match list {
            List::Select(select) => self.in_select(terms, select),
            List::Values(values) => {
                self.check_listed(terms, values);
                self.in_values(terms, values, Listed::Values);
            }
            List::ParentKeys => self.in_values(terms, self.parent_keys, Listed::ParentKeys),
        }
    }

    /// Refuses a listed value that only another backend holds.
    fn check_listed(&mut self, terms: &[Term], values: &[Value]) {
        for (term, value) in terms.iter().cycle().zip(values) {
            let may_be_special = matches!(value, Value::Text(_) | Value::Int(_));
            if may_be_special && !ColumnType::of(value).compares_with(&term.ty()) {
                self.check_special(&term.bind(value.clone()));
            }
        }
    }

    fn in_values(&mut self, terms: &[Term], values: &[Value], listed: Listed) {
        let backend = self.dialect.backend();
        if let ([term], [key], Listed::ParentKeys) = (terms, values, listed) {
            backend.equals_parent_key(self, term, key);
        } else if values.len() == terms.len() {
            let tests = Term::each_equals(terms, values);
            self.enclosed_if_several(terms, |out| out.connected(" AND ", &tests));
        } else if let ([term], Listed::ParentKeys) = (terms, listed)
            && term.ty().is_integer()
            && values.len() <= self.longest_range
            && let Some(range) = KeyRange::of(values)
        {
            self.in_range(term, &range);
        } else {
            self.dialect
                .backend()
                .in_values(self, terms, values, listed);
        }
    }

    fn enclosed_if_several(&mut self, terms: &[Term], write: impl FnOnce(&mut Self)) {
        if terms.len() > 1 {
            self.push("(");
            write(self);
            self.push(")");
        } else {
            write(self);
        }
    }

    fn in_range(&mut self, term: &Term, range: &KeyRange) {
        let low = Term::Bind(term.bind(Value::Int(range.low)));
        let high = Term::Bind(term.bind(Value::Int(range.high)));
        self.form("({} BETWEEN {} AND {}", [term, &low, &high]);
        if !range.missing.is_empty() {
            let terms = std::slice::from_ref(term);
            self.push(" AND NOT (");
            self.dialect
                .backend()
                .in_values(self, terms, &range.missing, Listed::ParentKeys);
            self.push(")");
        }
        self.push(")");
    }

    fn in_select(&mut self, terms: &[Term], select: &Select) {
        self.has_subquery_test = true;
        self.tuple(terms);
        if select.limit.keeps_all() || self.dialect.capabilities().limit_within_in {
            self.push(" IN ");
            self.subquery(select);
        } else {
            self.push(" IN (SELECT * FROM ");
            self.subquery(select);
            self.push(" ");
            self.name("limited");
            self.push(")");
        }
    }

    pub(crate) fn tuple(&mut self, terms: &[Term]) {
        if let [term] = terms {
            return self.operand(term);
        }
        self.push("(");
        self.list(", ", terms, Self::term);
        self.push(")");
    }

    /// Writes `terms IN (…)` with a placeholder for each value.
    pub(crate) fn in_rows<'v>(&mut self, terms: &[Term], rows: impl Iterator<Item = &'v [Value]>) {
        self.tuple(terms);
        self.push(" IN (");
        self.list(", ", rows, |out, row| {
            out.enclosed_if_several(terms, |out| {
                out.list(", ", terms.iter().zip(row), |out, (term, value)| {
                    out.value(term.bind(value.clone()));
                });
            });
        });
        self.push(")");
    }

    /// Binds rows of `width` values as one JSON list, whose items are lists where a row has
    /// several.
    pub(crate) fn bind_json_rows(&mut self, values: &[Value], width: usize) {
        let json = if width == 1 {
            serde_json::to_string(values)
        } else {
            let rows: Vec<&[Value]> = values.chunks(width).collect();
            serde_json::to_string(&rows)
        };
        self.bind(Bind::free(json.unwrap_or_default()));
    }
}

/// Distinct keys that nearly fill a range. A database reads one range much sooner than it looks up
/// each key.
struct KeyRange {
    low: i64,
    high: i64,
    /// The integers between the two that are no keys.
    missing: Vec<Value>,
}

impl KeyRange {
    fn of(keys: &[Value]) -> Option<Self> {
        const KEYS_FOR_EACH_GAP: usize = 8;
        let mut low = i64::MAX;
        let mut high = i64::MIN;
        for key in keys {
            let key = key.as_i64()?;
            low = low.min(key);
            high = high.max(key);
        }
        let span = usize::try_from(high.checked_sub(low)?).ok()?;
        if keys.len() < KEYS_FOR_EACH_GAP || span >= keys.len() + keys.len() / KEYS_FOR_EACH_GAP {
            return None;
        }
        let mut is_key = vec![false; span + 1];
        for key in keys {
            is_key[key.as_i64()?.abs_diff(low) as usize] = true;
        }
        let mut missing = vec![];
        for (number, is_key) in (low..=high).zip(is_key) {
            if !is_key {
                missing.push(Value::Int(number));
            }
        }
        Some(Self { low, high, missing })
    }
}
