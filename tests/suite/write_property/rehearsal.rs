//! Does a write in plain SQL, a row at a time, in a transaction that is then rolled back.

use rowfold::{Database, Dialect, Transaction};

use super::tables::{Habit, Id, Index, Storage, Tables};
use super::world::{Contents, Known, select};
use super::writes::{Call, Fields, Write};
use crate::support::*;

/// What a write that succeeds must give and leave.
pub struct Expected {
    pub answer: Answer,
    pub lines: Vec<String>,
    /// Why an error would be right too.
    pub excuse: Option<&'static str>,
}

#[derive(Debug, PartialEq)]
pub enum Answer {
    /// The rows of these tags.
    Rows(Vec<i64>),
    /// A count in this range. It is more than one number where a trigger does other work than the database reports.
    Count(u64, u64),
    Nothing,
}

/// How a given code finds its row.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Matching {
    ByColumn,
    /// Under the condition or the collation of the index, whether or not the schema names it.
    ByIndex,
}

struct Rehearsal<'a> {
    tx: &'a Transaction<'static>,
    tables: &'a Tables,
    known: &'a Known,
    write: &'a Write,
    matching: Matching,
    excuse: Option<&'static str>,
    /// The tags of the rows to return.
    returned: Vec<i64>,
}

/// An error means that the write must fail.
pub fn rehearse(
    db: &Database,
    tables: &Tables,
    known: &Known,
    write: &Write,
    matching: Matching,
) -> Outcome<Expected> {
    let tx = db.begin()?;
    if tables.dialect == Dialect::Postgres {
        tx.execute_raw_script("SET LOCAL ROLE pg_database_owner")?;
    }
    let mut rehearsal = Rehearsal {
        tx: &tx,
        tables,
        known,
        write,
        matching,
        excuse: None,
        returned: vec![],
    };
    let answer = rehearsal.call()?;
    let excuse = rehearsal.excuse;
    if tables.dialect == Dialect::Postgres {
        tx.execute_raw_script("SET CONSTRAINTS ALL IMMEDIATE; RESET ROLE")?;
    }
    let lines = Contents::read(&tx, tables)?.lines();
    tx.rollback()?;
    Ok(Expected {
        answer,
        lines,
        excuse,
    })
}

fn literal(value: &Json) -> String {
    match value {
        Json::String(text) => format!("'{text}'"),
        other => other.to_string(),
    }
}

fn tag_of(row: &Json) -> i64 {
    row["tag"].as_i64().expect("a tag")
}

impl Rehearsal<'_> {
    fn call(&mut self) -> Outcome<Answer> {
        match &self.write.call {
            Call::Populate(rows) => return self.populate(rows),
            Call::Update(fields) => {
                return self.in_one_statement(&format!("UPDATE item SET {}", assignments(fields)));
            }
            Call::Delete => return self.in_one_statement("DELETE FROM item"),
            Call::UpdateAll(fields) => return self.update_all(fields),
            Call::DeleteAll => return self.delete_all(),
            Call::DeleteRow => return self.delete_first(),
            Call::Create(fields) => self.create(fields)?,
            Call::PopulateReturning(rows) => {
                for fields in rows {
                    self.create(fields)?;
                }
            }
            Call::Upsert(rows) => self.upsert(rows)?,
            Call::FindOrCreate(fields) => match self.find(fields, &self.known.keys)? {
                Some(row) => self.returned.push(tag_of(&row)),
                None => self.create(fields)?,
            },
            Call::UpdateOrCreate(fields) => self.update_or_create(fields, &self.known.keys)?,
            Call::UpdateRow(fields) => {
                if let Some(row) = self.rows()?.first() {
                    self.update_one(row, fields)?;
                }
            }
        }
        let readable: Vec<i64> = select(self.tx, "SELECT tag FROM item")?
            .iter()
            .map(tag_of)
            .collect();
        if !self.returned.iter().all(|tag| readable.contains(tag)) {
            self.excuse = Some("a row cannot be read once it is written");
        }
        Ok(Answer::Rows(self.returned.clone()))
    }

    fn execute(&self, sql: &str) -> Outcome<u64> {
        Ok(self.tx.execute_raw(sql, ())?)
    }

    fn read(&self, tag: i64) -> Outcome<Option<Json>> {
        Ok(select(self.tx, &format!("SELECT * FROM item WHERE tag = {tag}"))?.pop())
    }

    fn condition(&self) -> String {
        let mut conditions = vec!["1 = 1"];
        conditions.extend(&self.write.conditions);
        conditions.join(" AND ")
    }

    /// The rows of the resultset.
    fn rows(&self) -> Outcome<Vec<Json>> {
        let sql = format!(
            "SELECT * FROM item WHERE {} ORDER BY tag {}",
            self.condition(),
            self.write.window
        );
        let mut rows = select(self.tx, &sql)?;
        rows.sort_by_key(tag_of);
        Ok(rows)
    }

    /// SQLite counts nothing that a view's trigger does.
    fn is_uncounted(&self) -> bool {
        self.tables.dialect == Dialect::Sqlite && self.tables.is_view()
    }

    fn is_mysql(&self) -> bool {
        !matches!(self.tables.dialect, Dialect::Sqlite | Dialect::Postgres)
    }

    /// The columns of a row, with what it inherits and the key of its nested box, which is found or created.
    fn columns(&self, fields: &Fields) -> Outcome<Fields> {
        let mut columns = self.write.inherited.clone();
        columns.extend(fields.clone());
        columns.remove("parts");
        if let Some(holder) = columns.remove("box") {
            let name = literal(&holder["name"]);
            let find = format!("SELECT id FROM box WHERE name = {name}");
            if select(self.tx, &find)?.is_empty() {
                self.execute(&format!("INSERT INTO box (name) VALUES ({name})"))?;
            }
            columns.insert("box_id".into(), select(self.tx, &find)?[0]["id"].clone());
        }
        Ok(columns)
    }

    fn insert_parts(&mut self, fields: &Fields) -> Outcome {
        let Some(parts) = fields.get("parts").and_then(Json::as_array) else {
            return Ok(());
        };
        let tag = &fields["tag"];
        let items = select(
            self.tx,
            &format!("SELECT id FROM {} WHERE tag = {tag}", self.tables.base()),
        )?;
        let id = &items.first().ok_or("the parts have no item")?["id"];
        if fields.get("state") == Some(&json!("hidden"))
            && self.read(tag_of(&json!(fields)))?.is_none()
        {
            self.excuse = Some("the item of the parts cannot be read");
        }
        for part in parts {
            self.execute(&format!(
                "INSERT INTO part (item_id, size) VALUES ({id}, {})",
                part["size"]
            ))?;
        }
        Ok(())
    }

    /// Returns the database's count.
    fn insert(&mut self, fields: &Fields) -> Outcome<u64> {
        let columns = self.columns(fields)?;
        let names: Vec<&str> = columns.keys().map(String::as_str).collect();
        let values: Vec<String> = columns.values().map(literal).collect();
        // A search that finds nothing must not replace a row outside its resultset.
        let has_clause = matches!(self.tables.index, Index::OnConflict(_));
        let insert = if has_clause && self.write.call.seeks() {
            "INSERT OR ABORT"
        } else {
            "INSERT"
        };
        let count = self.execute(&format!(
            "{insert} INTO item ({}) VALUES ({})",
            names.join(", "),
            values.join(", ")
        ))?;
        self.insert_parts(fields)?;
        let is_wanted_back =
            fields.contains_key("parts") || !matches!(self.write.call, Call::Populate(_));
        let has_no_returning = self.is_mysql() || self.is_uncounted();
        if is_wanted_back
            && has_no_returning
            && (self.tables.has(Habit::RewritesId) || !self.has_id(fields))
        {
            self.excuse = Some("nothing tells which row is the new one");
        }
        Ok(count)
    }

    /// Whether the schema has a primary key, and the row a value in it.
    fn has_id(&self, row: &Fields) -> bool {
        let is_null = self.tables.id == Id::Nullable && row.get("id").is_none_or(Json::is_null);
        self.known.has_primary_key && !is_null
    }

    fn create(&mut self, fields: &Fields) -> Outcome {
        let tag = fields["tag"].as_i64().ok_or("no tag")?;
        let count = self.insert(fields)?;
        if count == 0 && self.read(tag)?.is_none() && !self.is_routed(fields) {
            return Err("the row was not stored".into());
        }
        if self.is_routed(fields) {
            self.excuse = Some("the row went to another table");
        }
        self.returned.push(tag);
        Ok(())
    }

    fn is_routed(&self, fields: &Fields) -> bool {
        self.tables.storage == Storage::Routed && fields.get("n") == Some(&json!(3))
    }

    fn populate(&mut self, rows: &[Fields]) -> Outcome<Answer> {
        let mut least = 0;
        let mut most = 0;
        for fields in rows {
            let count = self.insert(fields)?;
            if self.is_uncounted() {
                least += u64::from(self.read(tag_of(&json!(fields)))?.is_some());
                most += 1;
            } else {
                least += count;
                most += count + u64::from(self.is_routed(fields));
            }
        }
        Ok(Answer::Count(least, most))
    }

    fn find(&self, fields: &Fields, keys: &[String]) -> Outcome<Option<Json>> {
        let gives = |key: &String| fields.get(key).is_some_and(|value| !value.is_null());
        let unnamed = ["code".to_string()];
        let keys = if self.matching == Matching::ByIndex && !keys.iter().any(gives) {
            &unnamed[..]
        } else {
            keys
        };
        let mut tests = vec![];
        for key in keys {
            let Some(value) = fields.get(key).filter(|value| !value.is_null()) else {
                continue;
            };
            let mut test = format!("{key} = {}", literal(value));
            if key == "code" && self.matching == Matching::ByIndex {
                test += match (self.tables.index, self.tables.dialect) {
                    (Index::Partial, _) => " AND state = 'open'",
                    (Index::Collated, Dialect::Sqlite) => " COLLATE NOCASE",
                    (Index::Collated, _) => " COLLATE any_case",
                    _ => "",
                };
            }
            tests.push(test);
        }
        // With no key, all the values must match, and the tag is new.
        if tests.is_empty() {
            return Ok(None);
        }
        let sql = format!(
            "SELECT * FROM item WHERE {} AND ({})",
            self.condition(),
            tests.join(" OR ")
        );
        let mut found = select(self.tx, &sql)?;
        if found.len() > 1 {
            return Err("the keys find several rows".into());
        }
        Ok(found.pop())
    }

    fn update_or_create(&mut self, fields: &Fields, keys: &[String]) -> Outcome {
        let Some(row) = self.find(fields, keys)? else {
            return self.create(fields);
        };
        self.update_one(&row, &self.columns(fields)?)?;
        self.insert_parts(fields)
    }

    fn upsert(&mut self, rows: &[Fields]) -> Outcome {
        let mut keys = self.known.keys.clone();
        if self.matching == Matching::ByIndex {
            keys.push("code".into());
        }
        let key = keys
            .into_iter()
            .find(|key| rows[0].contains_key(key))
            .ok_or("the rows give no key")?;
        for fields in rows {
            if fields.get(&key).is_none_or(Json::is_null) {
                return Err("a key is NULL".into());
            }
            self.update_or_create(fields, std::slice::from_ref(&key))?;
        }
        Ok(())
    }

    /// Excuses a write to a single row that the schema cannot name.
    fn check_identity(&mut self, row: &Json) -> Outcome {
        let namesakes = select(
            self.tx,
            &format!("SELECT tag FROM item WHERE id = {}", row["id"]),
        )?;
        if !self.known.has_primary_key || namesakes.len() != 1 {
            self.excuse = Some("no key tells the row from the others");
        }
        Ok(())
    }

    /// Writes the columns that differ, and returns whether the row then holds the values.
    fn update(&mut self, row: &Json, columns: &Fields) -> Outcome<bool> {
        self.check_identity(row)?;
        let mut changes = columns.clone();
        changes.retain(|name, value| row[name] != *value);
        if changes.is_empty() {
            return Ok(true);
        }
        let tag = tag_of(row);
        let count = self.execute(&format!(
            "UPDATE item SET {} WHERE tag = {tag}",
            assignments(&changes)
        ))?;
        if self.is_uncounted() {
            return Ok(self.read(tag)?.as_ref() != Some(row));
        }
        Ok(count > 0)
    }

    fn update_one(&mut self, row: &Json, columns: &Fields) -> Outcome {
        if !self.update(row, columns)? {
            return Err("the database declines the update".into());
        }
        let old_tag = tag_of(row);
        let new_tag = columns.get("tag").and_then(Json::as_i64).unwrap_or(old_tag);
        for tag in &mut self.returned {
            if *tag == old_tag {
                *tag = new_tag;
            }
        }
        self.returned.push(new_tag);
        Ok(())
    }

    fn update_all(&mut self, columns: &Fields) -> Outcome<Answer> {
        let mut count = 0;
        for row in self.rows()? {
            count += u64::from(self.update(&row, columns)?);
        }
        Ok(Answer::Count(count, count))
    }

    fn in_one_statement(&mut self, start: &str) -> Outcome<Answer> {
        let rows = self.rows()?;
        let mut tags = vec!["0".to_string()];
        tags.extend(rows.iter().map(|row| tag_of(row).to_string()));
        let count = self.execute(&format!("{start} WHERE tag IN ({})", tags.join(", ")))?;
        let selected = rows.len() as u64;
        let joins = |attributes: &Json| {
            attributes["join"].is_string() || attributes["prefetch"].is_string()
        };
        let needs_key = !self.write.window.is_empty() || self.write.attributes.iter().any(joins);
        if needs_key && !self.known.has_primary_key {
            self.excuse = Some("no key picks the rows of a window or a join");
        }
        let reads_box = self
            .write
            .conditions
            .iter()
            .any(|condition| condition.contains("FROM box"));
        if self.is_mysql() && reads_box && self.tables.has(Habit::Counts) {
            self.excuse = Some("MySQL lets no trigger write a table that its statement reads");
        }
        if self.is_uncounted() {
            return Ok(Answer::Count(selected, selected));
        }
        // Whether a cascade takes a row before the statement does depends on the order in which it meets them.
        if self.tables.has(Habit::CascadesToItself) && matches!(self.write.call, Call::Delete) {
            return Ok(Answer::Count(selected.min(1), selected));
        }
        Ok(Answer::Count(count, count))
    }

    /// Returns whether the row is gone or marked as gone, and `None` if it was marked before.
    fn delete(&mut self, row: &Json) -> Outcome<Option<bool>> {
        self.check_identity(row)?;
        let tag = tag_of(row);
        let attempt = self.tx.begin()?;
        if self
            .tables
            .declaration
            .is_some_and(|declaration| declaration.cascades_to_parts)
        {
            attempt.execute_raw(
                &format!("DELETE FROM part WHERE item_id = {}", row["id"]),
                (),
            )?;
        }
        attempt.execute_raw(&format!("DELETE FROM item WHERE tag = {tag}"), ())?;
        let left = select(&attempt, &format!("SELECT * FROM item WHERE tag = {tag}"))?.pop();
        if left.as_ref() != Some(row) {
            attempt.commit()?;
            return Ok(Some(true));
        }
        attempt.rollback()?;
        let was_marked = self.tables.has(Habit::SoftDeletes) && row["state"] == "gone";
        Ok(if was_marked { None } else { Some(false) })
    }

    fn delete_all(&mut self) -> Outcome<Answer> {
        let mut count = 0;
        for row in self.rows()? {
            let is_done = self.delete(&row)? == Some(true);
            count += u64::from(is_done && !self.tables.has(Habit::SoftDeletes));
        }
        Ok(Answer::Count(count, count))
    }

    fn delete_first(&mut self) -> Outcome<Answer> {
        if let Some(row) = self.rows()?.first() {
            match self.delete(row)? {
                Some(true) => {}
                Some(false) => return Err("the database declines the delete".into()),
                None => self.excuse = Some("the row was marked as gone before"),
            }
        }
        Ok(Answer::Nothing)
    }
}

fn assignments(columns: &Fields) -> String {
    let each: Vec<String> = columns
        .iter()
        .map(|(name, value)| format!("{name} = {}", literal(value)))
        .collect();
    each.join(", ")
}
