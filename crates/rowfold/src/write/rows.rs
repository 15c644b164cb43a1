//! The writes of a row that was read.

use foldhash::HashSet;
use rowfold_core::find::equalities;
use rowfold_core::model::{Column, Query, Relationship, SourceRef};
use rowfold_core::write::{self, Assigned, Draft, Fields, Given};
use rowfold_core::{Name, bail, error, limits};

use super::create::create;
use super::hooks::hooks_of;
use super::values::fields_of;
use super::writing::{Writing, whole_rows, writing};
use crate::{Entity, Error, Executor, IntoColumn, IntoValues, Operand, Record, Result, Row, Value};

/// The rows that one deletion has reached, by source and key.
type Reached = HashSet<(Name, Vec<Value>)>;

fn cascades(source: &SourceRef) -> impl Iterator<Item = &Relationship> {
    source.relationships.values().filter(|relationship| relationship.cascade_delete)
}

/// The rows that a row owns through a relationship, those that a default condition hides included.
fn owned(record: &Record, relationship: &Relationship) -> Result<Query> {
    let mut query = record.related_query(&relationship.name)?;
    query.unscoped = true;
    Ok(query)
}

/// The query of a stored row, as long as its version is the one that was read.
fn unchanged(row: &Row) -> Result<Query> {
    let (stored, source) = (row.as_stored(), row.source()?);
    if !row.in_storage() {
        bail!(NotFound, "this row of {} was deleted; `insert` it first", source.name());
    }
    let mut key = stored.identity()?;
    key.extend(
        source
            .version
            .iter()
            .map(|version| stored.column(version).map(|n| (version.clone(), n.clone())))
            .collect::<Result<Vec<_>>>()?,
    );
    let mut query = source.unscoped();
    query.search(equalities(&key));
    Ok(query)
}

fn columns_of(row: &Row) -> Vec<(Column, Value)> {
    row.columns().map(|(column, value)| (column.clone(), value.clone())).collect()
}

impl Writing<'_, '_> {
    /// Why a write matched no row.
    fn missed(self, row: &Row) -> Result<Error> {
        let (source, key) = (row.source()?, row.as_stored().identity()?);
        let shown = key.iter().map(|(_, value)| value.shown()).collect::<Vec<_>>().join(", ");
        let error = match source.version.is_some() && self.current(source, &key)?.is_some() {
            true => error!(StaleRow, "row {shown} of {} has changed since it was read; read it again", source.name()),
            false => error!(NotFound, "row {shown} of {} is gone", source.name()),
        };
        Ok(error.at(Some(source.table()), None, vec![]))
    }

    pub fn update_row(self, row: &mut Row) -> Result<()> {
        let (source, query) = (row.source()?.clone(), unchanged(row)?);
        let is_dirty = |row: &Row| !(row.changed_values().is_empty() && row.computed().is_empty());
        if let Some(hooks) = hooks_of(&source).filter(|_| is_dirty(row)) {
            hooks.before_update(row, self.tx)?;
        }
        if !is_dirty(row) {
            return Ok(());
        }
        let mut fields = fields_of(row.changed_values().iter().map(|(column, value)| (column, value)));
        fields.entries.extend(row.computed().iter().map(|(name, expr)| (name.clone(), expr.clone().into())));
        let assignments = write::assignments(&query, fields, self.target)?;
        let mut after = Record::clone(row);
        for (column, assigned) in &assignments {
            match assigned.value() {
                Some(value) => after.put(column, value.clone()),
                None if row.as_stored().identity()?.iter().any(|(key, _)| key.name() == column.name()) => {
                    bail!(
                        InvalidQuery,
                        "the key {} is set to an expression, so the row would be lost; give a value",
                        column.label()
                    )
                }
                None => {}
            }
        }
        let changed: Vec<Column> = assignments.iter().map(|(column, _)| column.clone()).collect();
        let is_changed = |column: &Column| changed.iter().any(|other| other.name() == column.name());
        if let Some(version) = source.version.as_ref().filter(|version| !is_changed(version)) {
            after.put(version, after.column(version)?.as_i64().map(|n| n.saturating_add(1)).into());
        }
        let reads_back = needs_reading_back(row)?;
        if self.execute(&source, &write::update(&query, assignments, self.target)?)? == 0 {
            return Err(self.missed(row)?);
        }
        let current = if reads_back { self.current(&source, &after.identity()?)? } else { None };
        row.settle(columns_of(&current.unwrap_or_else(|| Row::stored(after))));
        let is_outdated =
            |relationship: &Relationship| relationship.first_hop().on.iter().any(|(near, _)| is_changed(near));
        row.loaded.retain(|loaded| !source.relationships.get(&loaded.name).is_some_and(is_outdated));
        hooks_of(&source).map_or(Ok(()), |hooks| hooks.after_update(row, self.tx))
    }

    /// Writes a draft to a stored row, with the rows that are nested in it.
    pub fn apply(self, source: &SourceRef, draft: &mut Draft<'_>, row: &mut Row) -> Result<()> {
        self.store_parents(source, std::slice::from_mut(draft))?;
        for (column, assigned) in source.column_list.iter().zip(std::mem::take(&mut draft.columns)) {
            match assigned {
                Assigned::Value(value) => row.put(column, value),
                Assigned::Expr(expr) => row.compute(column.name().into(), *expr),
                Assigned::Absent | Assigned::ByRow(_) => {}
            }
        }
        self.update_row(row)?;
        super::writing::adopt(draft, row);
        self.store_children(source, std::slice::from_mut(draft))
    }

    /// Deletes a row after all that it cascades to. It keeps its own stack, since a chain of rows may be long.
    pub fn delete_row(self, row: Row, reached: &mut Reached) -> Result<()> {
        let mut stack = vec![(row, false)];
        while let Some((mut row, is_childless)) = stack.pop() {
            let source = row.source()?.clone();
            if is_childless {
                if self.execute(&source, &write::delete(&unchanged(&row)?, self.target)?)? == 0 {
                    return Err(self.missed(&row)?);
                }
                row.in_storage = false;
                hooks_of(&source).map_or(Ok(()), |hooks| hooks.after_delete(&row, self.tx))?;
                continue;
            }
            let key = row.as_stored().identity()?.into_iter().map(|(_, value)| value).collect();
            if !reached.insert((source.name().clone(), key)) {
                continue;
            }
            hooks_of(&source).map_or(Ok(()), |hooks| hooks.before_delete(&row, self.tx))?;
            let stored = row.as_stored().clone();
            stack.push((row, true));
            for relationship in cascades(&source) {
                let (far, children) = (source.across(&relationship.hop), owned(&stored, relationship)?);
                if hooks_of(&far).is_none() && cascades(&far).next().is_none() {
                    self.execute(&far, &write::delete(&children, self.target)?)?;
                } else {
                    stack.extend(whole_rows(children, &far).all(self.tx)?.into_iter().map(|child| (child, false)));
                }
            }
        }
        Ok(())
    }

    /// A row's columns without the generated ones, with copies of the rows that it owns nested in them.
    fn copied(self, record: &Record, depth: u32) -> Result<Fields> {
        let source = record.source()?;
        if depth > limits::WRITE_DEPTH {
            bail!(
                LimitExceeded,
                "the rows that {} owns nest more than {} deep, or form a cycle",
                source.name(),
                limits::WRITE_DEPTH
            );
        }
        let mut fields =
            fields_of(record.columns().filter(|(column, _)| !column.is_auto_increment() && !column.is_generated()));
        for relationship in cascades(source) {
            let children = whole_rows(owned(record, relationship)?, &source.across(&relationship.hop)).all(self.tx)?;
            let copies = children.iter().map(|child| self.copied(child, depth + 1)).collect::<Result<_>>()?;
            fields.entries.push((relationship.name.clone(), Given::Rows(copies)));
        }
        Ok(fields)
    }
}

fn needs_reading_back(row: &Row) -> Result<bool> {
    Ok(!row.computed().is_empty() || row.source()?.column_list.iter().any(|column| column.is_generated()))
}

impl<S: Entity> Row<S> {
    /// Runs a write on this row as a record. The row changes only if the write succeeds.
    fn written(
        &mut self,
        db: impl Executor,
        is_simple: impl FnOnce(&Row) -> Result<bool>,
        write: impl FnOnce(Writing<'_, '_>, &mut Row) -> Result<()>,
    ) -> Result<()> {
        let (mut handle, mut row) = (db.handle()?, self.to_dynamic()?);
        let (target, is_one_statement) = (handle.target()?, hooks_of(row.source()?).is_none() && is_simple(&row)?);
        *self = writing(&mut handle, &target, is_one_statement, |writing| {
            write(writing, &mut row).and_then(|()| Self::from_dynamic(&row))
        })?;
        Ok(())
    }

    /// Has the next [`update`](Self::update) set a column to what the database computes, such as `BONUS + 10`.
    pub fn set_expr<C: IntoColumn<S>>(&mut self, column: C, value: impl Operand<S, C::Type>) -> Result<()> {
        let column = column.into_column();
        let name =
            column.as_column().ok_or_else(|| error!(InvalidQuery, "`set_expr` is given no column; give it one"))?;
        self.compute(name.clone(), value.into_operand());
        Ok(())
    }

    /// Writes the changed columns, a changed primary key too. With no changes it sends nothing.
    ///
    /// It fails if the row is gone, or if the source has a version column and the row has changed since it was read.
    pub fn update(&mut self, db: impl Executor) -> Result<()> {
        self.written(db, |row| Ok(!needs_reading_back(row)?), |writing, row| writing.update_row(row))
    }

    /// Deletes the row, after the rows that its relationships cascade to. It fails as [`update`](Self::update) does.
    pub fn delete(&mut self, db: impl Executor) -> Result<()> {
        let is_simple = |row: &Row| Ok(cascades(row.source()?).next().is_none());
        self.written(db, is_simple, |writing, row| {
            writing.delete_row(row.clone(), &mut Reached::default())?;
            row.in_storage = false;
            Ok(())
        })
    }

    /// Stores a row again that was deleted.
    pub fn insert(&mut self, db: impl Executor) -> Result<()> {
        let source = self.to_record()?.source()?.clone();
        if self.in_storage() {
            bail!(InvalidQuery, "this row of {} is in the database; use `update` or `copy`", source.name());
        }
        *self =
            Self::from_dynamic(&create(&mut db.handle()?, &source.unscoped(), IntoValues::<S>::into_fields(&*self))?)?;
        Ok(())
    }

    /// Reads the row again, which drops its changes and what was prefetched.
    #[doc(alias = "fetch", alias = "reload")]
    pub fn discard_changes(&mut self, db: impl Executor) -> Result<()> {
        self.written(
            db,
            |_| Ok(true),
            |writing, row| {
                let mut query = row.source()?.unscoped();
                query.search(equalities(&row.as_stored().identity()?));
                match whole_rows(query, row.source()?).single(writing.tx)? {
                    Some(current) => *row = current,
                    None => return Err(writing.missed(row)?),
                }
                Ok(())
            },
        )
    }

    /// Inserts a copy with these changes and a new generated key. What `cascade_delete` marks as its own is copied too.
    pub fn copy(&self, db: impl Executor, changes: impl IntoValues<S>) -> Result<Self> {
        let mut copy = self.clone();
        copy.written(
            db,
            |_| Ok(false),
            |writing, row| {
                let mut fields = writing.copied(row.as_stored(), 0)?;
                fields
                    .entries
                    .extend(fields_of(row.changed_values().iter().map(|(column, value)| (column, value))).entries);
                fields.entries.extend(changes.into_fields().entries);
                *row = create(&mut writing.tx.handle()?, &row.source()?.unscoped(), fields)?;
                Ok(())
            },
        )?;
        Ok(copy)
    }
}
