//! Reads a catalog's answer about what changes how a table is written.
//!
//! Each backend answers in rows of five texts. The first says what the row is about:
//!
//! | | | | | |
//! | --- | --- | --- | --- | --- |
//! | `table` | | | | words for its features |
//! | `column` | its name | its type | its default | words for how it is filled |
//! | `index`, and words for its kind | its name | a column, or NULL for an expression | a collation | its condition |

use rowfold_core::structure::read_type;
use rowfold_core::write::{ColumnFacts, Feature, Filling, TableFacts, UniqueIndex, WriteKind};

use super::values::{optional_text, text};
use crate::{Dialect, Value};

const FEATURES: [(&str, Feature); 15] = [
    ("view", Feature::View),
    ("virtual", Feature::Virtual),
    ("insert_trigger", Feature::Trigger(WriteKind::Insert)),
    ("update_trigger", Feature::Trigger(WriteKind::Update)),
    ("delete_trigger", Feature::Trigger(WriteKind::Delete)),
    ("rules", Feature::Rules),
    ("row_security", Feature::RowSecurity),
    ("heirs", Feature::Heirs),
    ("insert_checks", Feature::InsertChecks),
    ("calls_functions", Feature::CallsFunctions),
    ("conflict_clause", Feature::ConflictClause),
    ("stops_halfway", Feature::StopsHalfway),
    ("no_transactions", Feature::NoTransactions),
    ("no_locks", Feature::NoLocks),
    ("no_read_committed", Feature::NoReadCommitted),
];

const FILLINGS: [(&str, Filling); 3] = [
    ("numbered", Filling::Numbered),
    ("always_numbered", Filling::AlwaysNumbered),
    ("generated", Filling::Generated),
];

pub(in crate::storage) fn read_answer(rows: &[Vec<Value>], dialect: Dialect) -> TableFacts {
    let mut facts = TableFacts::default();
    let mut on_expressions = vec![];
    for row in rows {
        let [about, name, third, fourth, fifth] = &row[..] else {
            continue;
        };
        match text(about) {
            "table" => add_features(&mut facts, fifth),
            "column" => facts.columns.push(ColumnFacts {
                name: text(name).into(),
                sql_type: text(third).into(),
                ty: read_type(text(third), dialect).0,
                default: optional_text(fourth),
                is_nullable: has_word(fifth, "nullable"),
                filling: filling(fifth),
            }),
            _ => {
                if third.is_null() {
                    on_expressions.push(text(name));
                    continue;
                }
                let part = UniqueIndex {
                    name: text(name).into(),
                    columns: vec![(text(third).to_string(), optional_text(fourth))],
                    condition: optional_text(fifth),
                    is_deferrable: has_word(about, "deferrable"),
                    has_equal_nulls: has_word(about, "equal_nulls"),
                };
                add_to_index(&mut facts.indexes, part);
            }
        }
    }
    facts
        .indexes
        .retain(|index| !on_expressions.contains(&index.name.as_str()));
    facts.indexes.sort_by(|a, b| a.name.cmp(&b.name));
    facts
}

fn add_features(facts: &mut TableFacts, words: &Value) {
    for (word, feature) in FEATURES {
        if has_word(words, word) {
            facts.features.push(feature);
        }
    }
}

fn filling(words: &Value) -> Option<Filling> {
    let (_, filling) = FILLINGS.iter().find(|(word, _)| has_word(words, word))?;
    Some(*filling)
}

/// Each column of an index comes in a row of its own.
fn add_to_index(indexes: &mut Vec<UniqueIndex>, part: UniqueIndex) {
    match indexes.iter_mut().find(|index| index.name == part.name) {
        Some(index) => index.columns.extend(part.columns),
        None => indexes.push(part),
    }
}

fn has_word(words: &Value, word: &str) -> bool {
    text(words).split(' ').any(|own| own == word)
}
