//! The statements of a migration so far.

use chrono::DateTime;

use super::Change;
use crate::model::{ColumnDef, TableId};
use crate::sql::Dialect;
use crate::{ColumnType, Value};

#[derive(Debug, Clone)]
pub(crate) enum Step {
    /// What the next statements do.
    Change(Change),
    Statement(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Up,
    Down,
}

#[derive(Debug, Clone)]
pub(crate) struct Script {
    pub dialect: Dialect,
    pub steps: Vec<Step>,
    pub(super) direction: Direction,
    /// What takes back the statement at each of these positions, where no transaction can.
    pub(super) undo: Vec<(usize, String)>,
    /// Whether foreign keys must be off while it runs, or dropping a table would delete its children.
    pub needs_keys_off: bool,
    /// How many tests it has written, all of which must pass before it commits.
    pub guards: usize,
    /// The tests that can be written only once all tables are there.
    pub last_guards: Vec<String>,
    /// The objects that it has created because a table requires them.
    pub(super) created_objects: Vec<String>,
}

impl Script {
    pub(super) fn new(dialect: Dialect, direction: Direction) -> Self {
        Self {
            dialect,
            steps: vec![],
            direction,
            undo: vec![],
            needs_keys_off: false,
            guards: 0,
            last_guards: vec![],
            created_objects: vec![],
        }
    }

    pub fn announce(&mut self, changes: impl IntoIterator<Item = Change>) {
        self.steps.extend(changes.into_iter().map(Step::Change));
    }

    pub fn add(&mut self, statement: impl Into<String>) {
        self.steps.push(Step::Statement(statement.into()));
    }

    pub fn alter(&mut self, table: &TableId, clause: &str) {
        self.add(format!(
            "ALTER TABLE {} {clause}",
            self.dialect.quoted_table(table)
        ));
    }

    pub(super) fn undone_by(&mut self, statement: String) {
        self.undo.push((self.statements().count(), statement));
    }

    pub(super) fn statements(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().filter_map(|step| match step {
            Step::Statement(sql) => Some(sql.as_str()),
            Step::Change(_) => None,
        })
    }

    /// On the way back, what a column gets that needs a value and has lost its own.
    pub fn stand_in(&self, column: &ColumnDef) -> Option<Value> {
        if self.direction == Direction::Up || !column.needs_value() {
            return None;
        }
        let start_of_time = DateTime::UNIX_EPOCH + chrono::TimeDelta::days(1);
        let value: Value = match &column.ty {
            ColumnType::Boolean => false.into(),
            ColumnType::Text => "".into(),
            ColumnType::Blob => Value::Blob(vec![]),
            ColumnType::Date => start_of_time.date_naive().into(),
            ColumnType::Time => start_of_time.time().into(),
            ColumnType::Timestamp => start_of_time.naive_utc().into(),
            ColumnType::TimestampTz => start_of_time.into(),
            ColumnType::Uuid => uuid::Uuid::nil().into(),
            ColumnType::Json => serde_json::json!({}).into(),
            ColumnType::Enum(labels) => labels.first()?.as_str().into(),
            ColumnType::Array(_) => Value::Array(vec![]),
            ty if ty.is_number() => 0.into(),
            _ => return None,
        };
        column.ty.coerce(value).ok()
    }
}

impl ColumnDef {
    /// Whether the rows that a table has would have nothing to put into this new column.
    pub(crate) fn needs_value(&self) -> bool {
        !self.nullable && self.default.is_none() && !self.auto_increment && !self.generated
    }
}
