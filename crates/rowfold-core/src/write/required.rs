//! Refuses a write that gives no value to a column that needs one, unless the database may supply
//! it.

use super::{Assigned, Draft, Gap, Nest, WriteKind};
use crate::model::{CheckedSource, Hop, SharedColumn, SourceRef};
use crate::sql::Dialect;
use crate::{Result, error, quoted_list};

/// Says whether the database may fill a gap. It is asked only about a write that would otherwise be
/// refused.
pub type MayFill<'a> = &'a mut dyn FnMut(&CheckedSource, &SharedColumn, Gap) -> Result<bool>;

/// Refuses NULL for a column that cannot hold it.
pub fn check_not_null(
    source: &CheckedSource,
    column: &SharedColumn,
    assigned: &Assigned,
    kind: WriteKind,
    may_fill: MayFill<'_>,
) -> Result<()> {
    let is_null = assigned.value().is_some_and(|value| value.is_null());
    if column.nullable || !is_null || may_fill(source, column, Gap::Null(kind))? {
        return Ok(());
    }
    let error = error!(
        NotNullViolation,
        "column {} cannot be NULL\nhelp: give it a value",
        column.label()
    );
    Err(column.blame(error))
}

impl CheckedSource {
    /// Gives new rows the defaults that are computed for each.
    pub fn compute_defaults(&self, rows: &mut [Draft<'_>], dialect: Dialect) -> Result<()> {
        self.stamp_new_rows(rows, dialect)?;
        for (position, column) in self.column_list.iter().enumerate() {
            let Some(make) = column.default_for_each_row else {
                continue;
            };
            for row in rows.iter_mut() {
                if !row.columns[position].is_absent() {
                    continue;
                }
                let value = column
                    .fit(make.0(), dialect)
                    .map_err(|error| row.blame(error))?;
                row.columns[position] = Assigned::Value(value);
            }
        }
        Ok(())
    }
}

impl Draft<'_> {
    /// Refuses a new row that lacks a required column. `parent` is the join from the row that it is
    /// nested in.
    pub fn check_complete(
        &self,
        source: &CheckedSource,
        parent: Option<&Hop>,
        may_fill: MayFill<'_>,
    ) -> Result<()> {
        let mut missing: Vec<String> = vec![];
        for (column, assigned) in source.column_list.iter().zip(&self.columns) {
            let has_value = assigned.value().is_some_and(|value| !value.is_null());
            if has_value || column.nullable {
                continue;
            }
            let is_from_holder =
                parent.is_some_and(|hop| hop.on.iter().any(|(_, far)| far.name == column.name));
            if is_from_holder || self.gets_from_nested_parent(column) {
                continue;
            }
            check_not_null(source, column, assigned, WriteKind::Insert, may_fill)
                .map_err(|error| self.blame(error))?;
            let has_default = column.default.is_some()
                || column.default_for_each_row.is_some()
                || column.stamp.is_some()
                || column.auto_increment
                || column.generated;
            if assigned.is_absent() && !has_default && !may_fill(source, column, Gap::Absent)? {
                missing.push(column.name().into());
            }
        }
        if missing.is_empty() {
            return Ok(());
        }
        let name = source.name();
        let columns = quoted_list(&missing);
        let error = error!(
            NotNullViolation,
            "a new {name} needs {columns}, which cannot be NULL and has no default\nhelp: give it"
        );
        Err(self.blame(error.at(Some(source.table()), None, missing)))
    }

    /// The same for the rows nested in this one. A parent that may be found, or a row with hooks,
    /// is checked later.
    pub fn check_nested(&self, source: &SourceRef, may_fill: MayFill<'_>) -> Result<()> {
        for Nest { hop, rows, .. } in &self.nested {
            let far = source.across(hop);
            for row in rows.iter().filter(|row| !row.is_stored) {
                let may_be_found = hop.to_parent && row.will_have_key(&far);
                if far.def.hooks.is_none() && !may_be_found {
                    let holder = if hop.to_parent { None } else { Some(*hop) };
                    row.check_complete(&far, holder, may_fill)?;
                }
                row.check_nested(&far, may_fill)?;
            }
        }
        Ok(())
    }

    /// Whether a unique key is whole once the nested parents are stored.
    fn will_have_key(&self, source: &CheckedSource) -> bool {
        let will_have = |column: &SharedColumn| {
            let given = self.columns[source.position(column)].value();
            given.is_some_and(|value| !value.is_null()) || self.gets_from_nested_parent(column)
        };
        source
            .unique
            .iter()
            .any(|key| key.columns.iter().all(will_have))
    }

    fn gets_from_nested_parent(&self, column: &SharedColumn) -> bool {
        for Nest { hop, .. } in &self.nested {
            if hop.to_parent && hop.on.iter().any(|(near, _)| near.name == column.name) {
                return true;
            }
        }
        false
    }
}
