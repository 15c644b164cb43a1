//! A migration's statements, by where they stand to its transaction.

use rowfold_core::sql_text::{starts_with_word, statements};

use crate::Dialect;

pub(super) struct Frame<'a> {
    pub before: Vec<&'a str>,
    pub inside: Vec<&'a str>,
    pub after: Vec<&'a str>,
    /// Whether there is a transaction around `inside`.
    pub is_atomic: bool,
}

impl<'a> Frame<'a> {
    /// The script's own `BEGIN` and `COMMIT` give way to the runner's, so that the version is
    /// recorded in the same transaction.
    pub fn of(script: &'a str, wants_transaction: bool, dialect: Dialect) -> Self {
        let all = statements(script.trim_start_matches('\u{feff}'), dialect);
        let positions = |is_it: fn(&str) -> bool| -> Vec<usize> {
            (0..all.len()).filter(|at| is_it(all[*at])).collect()
        };
        if let ([begin], [commit]) = (&positions(is_begin)[..], &positions(is_commit)[..])
            && begin < commit
        {
            return Self {
                before: all[..*begin].to_vec(),
                inside: all[begin + 1..*commit].to_vec(),
                after: all[commit + 1..].to_vec(),
                is_atomic: true,
            };
        }
        Self {
            before: vec![],
            inside: all,
            after: vec![],
            is_atomic: wants_transaction,
        }
    }

    pub fn count(&self) -> usize {
        self.before.len() + self.inside.len() + self.after.len()
    }

    pub fn drops_a_table(&self) -> bool {
        let is_drop = |sql: &&str| {
            starts_with_word(sql, "DROP")
                && starts_with_word(sql["DROP".len()..].trim_start(), "TABLE")
        };
        self.inside.iter().any(is_drop)
    }
}

fn is_begin(sql: &str) -> bool {
    let words: Vec<String> = sql.split_whitespace().map(str::to_uppercase).collect();
    let is_plain = |word: &String| {
        ["TRANSACTION", "WORK", "DEFERRED", "IMMEDIATE", "EXCLUSIVE"].contains(&word.as_str())
    };
    matches!(&words[..], [first, rest @ ..] if (first == "BEGIN" || first == "START") && rest.iter().all(is_plain))
}

fn is_commit(sql: &str) -> bool {
    starts_with_word(sql, "COMMIT") || starts_with_word(sql, "END")
}
