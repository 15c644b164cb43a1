//! Asks the catalog what a table has that changes how it is written, and remembers the answer.
//!
//! Each backend answers in rows of five texts. The first says what the row is about:
//!
//! | | | | | |
//! | --- | --- | --- | --- | --- |
//! | `table` | | | | words for its features |
//! | `column` | its name | its type | its default | words for how it is filled |
//! | `index`, and words for its kind | its name | a column, or NULL for an expression | a collation | its condition |

mod mysql;
mod postgres;
mod sqlite;

use std::sync::Arc;

use rowfold_core::model::CheckedSource;
use rowfold_core::write::{ColumnFacts, Feature, Filling, TableFacts, UniqueIndex, WriteKind};

use crate::database::{Handle, Session};
use crate::{Dialect, Result, Value};

const FEATURES: [(&str, Feature); 14] = [
    ("view", Feature::View),
    ("virtual", Feature::Virtual),
    ("insert_trigger", Feature::Trigger(WriteKind::Insert)),
    ("update_trigger", Feature::Trigger(WriteKind::Update)),
    ("delete_trigger", Feature::Trigger(WriteKind::Delete)),
    ("rules", Feature::Rules),
    ("row_security", Feature::RowSecurity),
    ("heirs", Feature::Heirs),
    ("insert_checks", Feature::InsertChecks),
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

/// The facts of a source's table. A table that the catalog does not show counts as plain.
pub(crate) fn table_facts(
    handle: &mut Handle<'_>,
    source: &CheckedSource,
) -> Result<Arc<TableFacts>> {
    let known =
        handle.peek(|_, settings| settings.learnt()?.facts.get(source.qualified_table()))?;
    if let Some(facts) = known {
        return Ok(facts);
    }
    handle.read(true, |session| {
        if session.settings.learnt().is_none() && session.dialect() == Dialect::Postgres {
            return postgres::remembered_for_connection(session, source, ask);
        }
        let facts = ask(session, source)?;
        if let Some(mut learnt) = session.settings.learnt() {
            learnt.facts.insert(source.qualified_table(), facts.clone());
        }
        Ok(facts)
    })
}

/// Whether [`table_facts`] costs a round trip on each call, as it does on the application's own MySQL connections.
pub(crate) fn are_asked_each_time(handle: &mut Handle<'_>) -> Result<bool> {
    handle.peek(|dialect, settings| {
        settings.learnt().is_none() && matches!(dialect, Dialect::Mysql | Dialect::MariaDb)
    })
}

fn ask(session: &mut Session<'_>, source: &CheckedSource) -> Result<Arc<TableFacts>> {
    let facts = match session.dialect() {
        Dialect::Sqlite => sqlite::ask(session, source)?,
        Dialect::Postgres => postgres::ask(session, source)?,
        _ => mysql::ask(session, source)?,
    };
    Ok(Arc::new(facts))
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn optional_text(value: &Value) -> Option<String> {
    value.as_str().map(String::from)
}

fn has_word(words: &Value, word: &str) -> bool {
    text(words).split(' ').any(|own| own == word)
}

fn read_answer(rows: &[Vec<Value>]) -> TableFacts {
    let mut facts = TableFacts::default();
    let mut on_expressions = vec![];
    for row in rows {
        let [about, name, third, fourth, fifth] = &row[..] else {
            continue;
        };
        match text(about) {
            "table" => {
                let named = FEATURES.iter().filter(|(word, _)| has_word(fifth, word));
                facts.features.extend(named.map(|(_, feature)| *feature));
            }
            "column" => facts.columns.push(ColumnFacts {
                name: text(name).into(),
                sql_type: text(third).into(),
                default: optional_text(fourth),
                is_nullable: has_word(fifth, "nullable"),
                filling: FILLINGS
                    .iter()
                    .find(|(word, _)| has_word(fifth, word))
                    .map(|(_, filling)| *filling),
            }),
            _ if third.is_null() => on_expressions.push(text(name)),
            _ => {
                let column = (text(third).to_string(), optional_text(fourth));
                match facts
                    .indexes
                    .iter_mut()
                    .find(|index| index.name == text(name))
                {
                    Some(index) => index.columns.push(column),
                    None => facts.indexes.push(UniqueIndex {
                        name: text(name).into(),
                        columns: vec![column],
                        condition: optional_text(fifth),
                        is_deferrable: has_word(about, "deferrable"),
                        has_equal_nulls: has_word(about, "equal_nulls"),
                    }),
                }
            }
        }
    }
    facts
        .indexes
        .retain(|index| !on_expressions.contains(&index.name.as_str()));
    facts.indexes.sort_by(|a, b| a.name.cmp(&b.name));
    facts
}
