//! Does a write through rowfold, and compares its reply and its effect with those of plain SQL.

use rowfold::{Database, Executor, ResultSet, Row, Schema};

use super::rehearsal::{Answer, Expected, Matching, rehearse};
use super::tables::{Index, Tables};
use super::world::{Contents, Known};
use super::writes::{Call, Fields, Write};
use crate::support::*;

pub struct Judge<'a> {
    /// The pool for plain SQL, which sees all rows.
    pub owner: &'a Database,
    /// The pool under test.
    pub user: &'a Database,
    pub tables: &'a Tables,
    pub schema: &'a Schema,
    pub known: &'a Known,
    /// What the tables held after the last write.
    pub lines: Vec<String>,
}

/// How a write ended that kept the rules.
pub enum Verdict {
    Stored,
    /// Plain SQL failed too.
    Refused,
    /// It differs from plain SQL as the book allows, mostly by refusing a row that no key finds.
    Excused,
}

#[derive(Debug)]
enum Reply {
    Rows(Vec<Json>),
    Count(u64),
    Nothing,
}

impl Judge<'_> {
    pub fn try_write(&mut self, write: &Write) -> Outcome<Verdict> {
        let mut rehearsals = vec![rehearse(
            self.owner,
            self.tables,
            self.known,
            write,
            Matching::ByColumn,
        )];
        let index_may_matter = match self.tables.index {
            Index::None | Index::Expression => false,
            Index::Partial | Index::Collated => true,
            Index::Plain | Index::Deferred | Index::OnConflict(_) => {
                !self.known.keys.contains(&"code".into())
            }
        };
        if write.call.seeks() && index_may_matter {
            rehearsals.push(rehearse(
                self.owner,
                self.tables,
                self.known,
                write,
                Matching::ByIndex,
            ));
        }
        let outcome = self.perform(write);
        let after = Contents::read(self.owner, self.tables)?;
        let before = std::mem::replace(&mut self.lines, after.lines());
        match outcome {
            Ok(_) if write.call.repeats_key() && rehearsals.iter().all(Result::is_err) => {
                Ok(Verdict::Excused)
            }
            Ok(reply) => judge_success(&reply, &after, &rehearsals),
            Err(error) if self.lines != before => Err(format!(
                "it failed and changed rows: {error}\n{}",
                difference(&before, &self.lines)
            )
            .into()),
            Err(_) if rehearsals.iter().any(Result::is_err) => Ok(Verdict::Refused),
            Err(_)
                if rehearsals
                    .iter()
                    .flatten()
                    .any(|expected| expected.excuse.is_some()) =>
            {
                Ok(Verdict::Excused)
            }
            Err(error) => Err(format!("it refused what plain SQL accepts: {error}").into()),
        }
    }

    fn perform(&self, write: &Write) -> rowfold::Result<Reply> {
        let mut rows = self.schema.resultset("Item");
        for attributes in &write.attributes {
            rows = rows.attributes(&document(attributes.clone()));
        }
        if !write.is_in_transaction {
            return call(self.user, &rows, &write.call);
        }
        // The caller commits even after an error, so that whatever the write left behind shows.
        let tx = self.user.begin()?;
        let outcome = call(&tx, &rows, &write.call);
        let committed = tx.commit();
        let reply = outcome?;
        committed?;
        Ok(reply)
    }
}

fn call(db: impl Executor + Copy, rows: &ResultSet, call: &Call) -> rowfold::Result<Reply> {
    let values = |fields: &Fields| document(json!(fields));
    let many = |rows: Vec<Row>| Reply::Rows(rows.iter().map(|row| json!(row)).collect());
    Ok(match call {
        Call::Create(fields) => many(vec![rows.create(db, values(fields))?]),
        Call::Populate(list) => Reply::Count(rows.populate(db, list.iter().map(values))?),
        Call::PopulateReturning(list) => {
            many(rows.populate_returning(db, list.iter().map(values))?)
        }
        Call::Upsert(list) => many(rows.upsert(db, list.iter().map(values))?),
        Call::FindOrCreate(fields) => many(vec![rows.find_or_create(db, values(fields))?]),
        Call::UpdateOrCreate(fields) => many(vec![rows.update_or_create(db, values(fields))?]),
        Call::Update(fields) => Reply::Count(rows.update(db, values(fields))?),
        Call::UpdateAll(fields) => Reply::Count(rows.update_all(db, values(fields))?),
        Call::Delete => Reply::Count(rows.delete(db)?),
        Call::DeleteAll => Reply::Count(rows.delete_all(db)?),
        Call::UpdateRow(fields) => {
            let mut found = rows.all(db)?;
            for row in &mut found {
                for (name, value) in fields {
                    match value.as_i64() {
                        Some(number) => row.set(name, number)?,
                        None => row.set(name, value.as_str())?,
                    }
                }
                row.update(db)?;
            }
            many(found)
        }
        Call::DeleteRow => {
            for mut row in rows.all(db)? {
                row.delete(db)?;
            }
            Reply::Nothing
        }
    })
}

/// One of the rehearsals must agree.
fn judge_success(
    reply: &Reply,
    after: &Contents,
    rehearsals: &[Outcome<Expected>],
) -> Outcome<Verdict> {
    let mut faults = vec![];
    for rehearsal in rehearsals {
        let fault = match rehearsal {
            Ok(expected) => compare(reply, after, expected).err(),
            Err(refusal) => Some(format!("it succeeded where plain SQL fails: {refusal}")),
        };
        match fault {
            Some(fault) => faults.push(fault),
            None => return Ok(Verdict::Stored),
        }
    }
    Err(faults.join("\nor ").into())
}

fn compare(reply: &Reply, after: &Contents, expected: &Expected) -> Result<(), String> {
    let lines = after.lines();
    if lines != expected.lines {
        return Err(format!(
            "the tables differ from those of plain SQL\n{}",
            difference(&expected.lines, &lines)
        ));
    }
    match (reply, &expected.answer) {
        (Reply::Nothing, Answer::Nothing) => Ok(()),
        (Reply::Count(count), Answer::Count(least, most)) if (least..=most).contains(&count) => {
            Ok(())
        }
        (Reply::Rows(rows), Answer::Rows(tags)) if rows.len() == tags.len() => {
            for (row, tag) in rows.iter().zip(tags) {
                let stored = after.items.iter().find(|item| item["tag"] == *tag);
                if stored != Some(row) {
                    return Err(format!(
                        "a returned row is not the stored one\n- {}\n+ {row}",
                        json!(stored)
                    ));
                }
            }
            Ok(())
        }
        (reply, answer) => Err(format!(
            "the reply is {reply:?}, and plain SQL gives {answer:?}"
        )),
    }
}

fn difference(expected: &[String], found: &[String]) -> String {
    let missing = expected
        .iter()
        .filter(|line| !found.contains(line))
        .map(|line| format!("- {line}\n"));
    let extra = found
        .iter()
        .filter(|line| !expected.contains(line))
        .map(|line| format!("+ {line}\n"));
    missing.chain(extra).collect()
}
