//! The columns that hold when a row was created or last updated.

use std::time::SystemTime;

use chrono::{DateTime, SubsecRound, Utc};

use super::{Assigned, Draft};
use crate::model::{CheckedSource, ColumnDef, SharedColumn};
use crate::sql::Dialect;
use crate::{Result, Value};

impl ColumnDef {
    /// A time with as many digits as the column is declared to hold.
    fn stamp_of(&self, now: SystemTime, dialect: Dialect) -> Result<Value> {
        let with_digits = |digits| {
            self.fit(
                DateTime::<Utc>::from(now).trunc_subsecs(digits).into(),
                dialect,
            )
        };
        with_digits(6)
            .or_else(|_| with_digits(3))
            .or_else(|_| with_digits(0))
    }
}

impl CheckedSource {
    pub(super) fn stamp_new_rows(&self, rows: &mut [Draft<'_>], dialect: Dialect) -> Result<()> {
        let mut now = None;
        for (position, column) in self.column_list.iter().enumerate() {
            if column.stamp.is_none() {
                continue;
            }
            let value = column.stamp_of(*now.get_or_insert_with(SystemTime::now), dialect)?;
            for row in rows
                .iter_mut()
                .filter(|row| row.columns[position].is_absent())
            {
                row.columns[position] = Assigned::Value(value.clone());
            }
        }
        Ok(())
    }

    /// Adds the time to an update that sets anything.
    pub(super) fn stamp_update(
        &self,
        columns: &mut Vec<(SharedColumn, Assigned)>,
        dialect: Dialect,
    ) -> Result<()> {
        for column in self
            .column_list
            .iter()
            .filter(|column| column.is_updated_at())
        {
            if !columns.is_empty() && columns.iter().all(|(given, _)| given.name != column.name) {
                let value = column.stamp_of(SystemTime::now(), dialect)?;
                columns.push((column.clone(), Assigned::Value(value)));
            }
        }
        Ok(())
    }
}
