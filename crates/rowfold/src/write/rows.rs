//! The writes of a row that was read.

use std::sync::Arc;

use rowfold_core::write::{Fields, Given, TableFacts, WriteKind};
use rowfold_core::{bail, error, limits};

use super::create::create;
use super::hooks::hooks_of;
use super::row_changes::{Effect, Reached, cascades, is_plain_write, needs_reading_back, owned};
use super::values::fields_of;
use super::writing::{Atomicity, Context, Writing, whole_rows, writing};
use crate::row::Uncommitted;
use crate::{Dialect, Entity, Executor, IntoColumn, IntoValues, Operand, Record, Result, Row};

/// A call on one row.
#[derive(Clone, Copy)]
enum Call {
    Update,
    Delete,
    Reload,
    Copy,
}

impl Call {
    fn atomicity(
        self,
        row: &Row,
        dialect: Dialect,
        facts: impl FnOnce() -> Result<Arc<TableFacts>>,
    ) -> Result<Atomicity> {
        let source = row.source()?;
        let is_one_statement = match self {
            Self::Reload => true,
            Self::Copy => false,
            Self::Update if !row.is_dirty() => true,
            Self::Update | Self::Delete if hooks_of(source).is_some() => false,
            Self::Update => {
                let facts = facts()?;
                is_plain_write(row, &facts, WriteKind::Update)?
                    && !needs_reading_back(row, &facts, dialect)?
            }
            Self::Delete => {
                cascades(source).next().is_none()
                    && is_plain_write(row, &*facts()?, WriteKind::Delete)?
            }
        };
        Ok(if is_one_statement {
            Atomicity::OneStatement
        } else {
            Atomicity::Transaction
        })
    }
}

impl Writing<'_, '_> {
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
        let mut fields = fields_of(
            record
                .columns()
                .filter(|(column, _)| !column.is_auto_increment() && !column.is_generated()),
        );
        for relationship in cascades(source) {
            let children = whole_rows(
                owned(record, relationship)?,
                &source.across(&relationship.hop),
            )
            .all(self.tx)?;
            let copies = children
                .iter()
                .map(|child| self.copied(child, depth + 1))
                .collect::<Result<_>>()?;
            fields
                .entries
                .push((relationship.name.clone(), Given::Rows(copies)));
        }
        Ok(fields)
    }
}

impl<S: Entity> Row<S> {
    /// Runs a write on this row as a record. The row changes only if the write succeeds.
    fn written(
        &mut self,
        db: impl Executor,
        call: Call,
        write: impl FnOnce(Writing<'_, '_>, &mut Row) -> Result<()>,
    ) -> Result<()> {
        let mut handle = db.handle()?;
        let mut row = self.to_dynamic()?;
        let context = Context::new(handle.target()?);
        if matches!(call, Call::Update | Call::Delete) {
            row.restore_undone(|before| {
                writing(&mut handle, &context, Atomicity::OneStatement, |writing| {
                    writing.current(before.source()?, &before.identity()?)
                })
            })?;
        }
        let atomicity = call.atomicity(&row, context.target.dialect, || {
            context.facts(&mut handle, row.source()?)
        })?;
        *self = writing(&mut handle, &context, atomicity, |writing| {
            write(writing, &mut row)?;
            Self::from_dynamic(&row)
        })?;
        Ok(())
    }

    /// Has the next [`update`](Self::update) set a column to what the database computes, such as `BONUS + 10`.
    pub fn set_expr<C: IntoColumn<S>>(
        &mut self,
        column: C,
        value: impl Operand<S, C::Type>,
    ) -> Result<()> {
        let column = column.into_column();
        let name = column
            .as_column()
            .ok_or_else(|| error!(InvalidQuery, "`set_expr` is given no column; give it one"))?;
        self.compute(name.clone(), value.into_operand());
        Ok(())
    }

    /// Writes the changed columns, a changed primary key too. With no changes it sends nothing.
    ///
    /// It fails if the row is gone, or if the source has a version column and the row has changed since it was read.
    /// A version that you assign is taken as the one that was read.
    pub fn update(&mut self, db: impl Executor) -> Result<()> {
        self.written(db, Call::Update, |writing, row| {
            let mut pending = row.clone();
            pending.expect_given_version()?;
            writing.update_row(row)?.required(row)?;
            if pending.is_dirty()
                && let Some(fate) = writing.tx.session(|session| Ok(session.fate()))?
            {
                row.remember(Uncommitted::of(&pending, fate));
            }
            Ok(())
        })
    }

    /// Deletes the row, after the rows that its relationships cascade to. It fails as [`update`](Self::update) does.
    ///
    /// Where a trigger marks the row in place of deleting it, the row is read again and stays in storage.
    pub fn delete(&mut self, db: impl Executor) -> Result<()> {
        self.written(db, Call::Delete, |writing, row| {
            let effect = writing.delete_row(row.clone(), &mut Reached::default())?;
            effect.required(row)?;
            if effect == Effect::Replaced {
                return writing.reload(row);
            }
            row.in_storage = false;
            Ok(())
        })
    }

    /// Stores a row again that was deleted.
    pub fn insert(&mut self, db: impl Executor) -> Result<()> {
        let source = self.to_record()?.source()?.clone();
        if self.in_storage() {
            bail!(
                InvalidQuery,
                "this row of {} is in the database; use `update` or `copy`",
                source.name()
            );
        }
        *self = create(
            &mut db.handle()?,
            &source.unscoped(),
            IntoValues::<S>::into_fields(&*self),
        )?;
        Ok(())
    }

    /// Reads the row again, which drops its changes and what was prefetched.
    #[doc(alias = "fetch", alias = "reload")]
    pub fn discard_changes(&mut self, db: impl Executor) -> Result<()> {
        self.written(db, Call::Reload, |writing, row| writing.reload(row))
    }

    /// Inserts a copy with these changes and a new generated key. What `cascade_delete` marks as its own is copied too.
    pub fn copy(&self, db: impl Executor, changes: impl IntoValues<S>) -> Result<Self> {
        let mut copy = self.clone();
        copy.written(db, Call::Copy, |writing, row| {
            let mut fields = writing.copied(row.as_stored(), 0)?;
            fields.entries.extend(
                fields_of(
                    row.changed_values()
                        .iter()
                        .map(|(column, value)| (column, value)),
                )
                .entries,
            );
            fields.entries.extend(changes.into_fields().entries);
            *row = create(&mut writing.tx.handle()?, &row.source()?.unscoped(), fields)?;
            Ok(())
        })?;
        Ok(copy)
    }
}
