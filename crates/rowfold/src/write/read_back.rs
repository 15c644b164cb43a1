//! Learns what an insert stored, on a backend without `RETURNING`.

use rowfold_core::model::ColumnDefault;
use rowfold_core::write::{Assigned, Draft, Insert};
use rowfold_core::{bail, error};

use super::writing::Writing;
use crate::{Result, Value};

impl Writing<'_, '_> {
    pub fn insert_and_read_back(self, insert: &Insert<'_>, rows: &mut [Draft<'_>]) -> Result<()> {
        let (source, plain) = (insert.source, Insert { returning: &[], ..*insert });
        let numbered = source.column_list.iter().position(|column| column.is_auto_increment());
        let lacks_number = |row: &Draft<'_>| numbered.is_some_and(|at| row.columns[at].is_absent());
        // One statement takes its numbers as one run, even beside other connections, unless some of its rows give theirs.
        for run in rows.chunk_by_mut(|a, b| lacks_number(a) == lacks_number(b)) {
            self.execute(source, &plain.sql(run, self.target)?)?;
            if let Some(at) = numbered.filter(|_| lacks_number(&run[0])) {
                let answer = self.ask("SELECT LAST_INSERT_ID(), @@auto_increment_increment", &[])?.concat();
                let [Value::Int(first @ 1..), Value::Int(step)] = answer[..] else {
                    bail!(
                        Database,
                        "the database did not number the new rows of {}; check the declaration",
                        source.name()
                    );
                };
                (0..)
                    .zip(run)
                    .for_each(|(index, row)| row.columns[at] = Assigned::Value(Value::Int(first + index * step)));
            }
        }
        let is_known = |row: &Draft<'_>| insert.returning.iter().all(|at| row.columns[*at].value().is_some());
        if rows.iter().all(is_known) {
            return Ok(());
        }
        let Some(key) =
            source.unique.iter().find(|key| rows.iter().all(|row| row.whole(source, &key.columns).is_some()))
        else {
            return rows.iter_mut().try_for_each(|row| assume_defaults(insert, row));
        };
        let keys: Vec<_> = rows.iter().filter_map(|row| row.whole(source, &key.columns)).collect();
        let found = self.by_key(source.unscoped(), source, &key.columns, &keys)?;
        for (row, values) in rows.iter_mut().zip(keys) {
            let stored = match found.get(&values) {
                Some(stored) => Some(stored.clone()),
                None => self.current(source, &key.columns.iter().cloned().zip(values).collect::<Vec<_>>())?,
            };
            let stored =
                stored.ok_or_else(|| error!(NotFound, "a new row of {} cannot be found again", source.name()))?;
            row.columns = stored.values().iter().cloned().map(Assigned::Value).collect();
        }
        Ok(())
    }
}

/// A row without a key cannot be read back, so it has what its declaration says.
fn assume_defaults(insert: &Insert<'_>, row: &mut Draft<'_>) -> Result<()> {
    for at in insert.returning {
        let column = &insert.source.column_list[*at];
        row.columns[*at] = Assigned::Value(match (&row.columns[*at], column.default_value()) {
            (Assigned::Value(value), _) | (Assigned::Absent, Some(ColumnDefault::Value(value))) => value.clone(),
            (Assigned::Absent, None) if !column.is_generated() => Value::Null,
            _ => bail!(
                Unsupported,
                "MySQL cannot return {} of a row whose key is not given; give the key",
                column.label()
            ),
        });
    }
    Ok(())
}
