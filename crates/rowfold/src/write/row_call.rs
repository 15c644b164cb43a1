//! Runs a call on a row that was read.

use rowfold_core::model::SharedColumn;
use rowfold_core::write::{Fields, Given, WriteKind};
use rowfold_core::{bail, limits};

use super::atomicity::Atomicity;
use super::context::Context;
use super::create::create;
use super::delete_row::{Reached, cascades, owned};
use super::effect::{Effect, is_plain_write};
use super::hooks::hooks_of;
use super::receiver::Receiver;
use super::update_row::{changed_fields, needs_reading_back};
use super::values::fields_of;
use super::writing::{Writing, whole_rows, writing};
use crate::database::{Handle, Holder, boxed};
use crate::{Record, Result, Row};

/// A call on one row.
pub(crate) enum RowCall {
    Update,
    Delete,
    Reload,
    /// Inserts a copy with these changes.
    Copy(Fields),
}

impl RowCall {
    /// Gives `receiver` the row as it is afterwards, or its copy.
    pub async fn run(
        self,
        handle: &mut Handle<'_>,
        mut row: Row,
        receiver: &mut dyn Receiver,
    ) -> Result<()> {
        let context = Context::new(handle.target()?);
        if matches!(self, Self::Update | Self::Delete) {
            row.restore_undone(async |before| {
                boxed(|| read_stored(handle, &context, before)).await
            })
            .await?;
        }
        let atomicity = if self.is_one_statement(handle, &context, &row).await? {
            Atomicity::OneStatement
        } else {
            Atomicity::Transaction
        };
        writing(handle, &context, atomicity, async |writing| {
            match self {
                Self::Update => boxed(|| writing.update_and_remember(&mut row)).await?,
                Self::Delete => boxed(|| writing.delete_and_mark(&mut row)).await?,
                Self::Reload => writing.reload(&mut row).await?,
                Self::Copy(changes) => {
                    return boxed(|| writing.insert_copy(&row, changes, receiver)).await;
                }
            }
            receiver.receive(&row)
        })
        .await
    }

    async fn is_one_statement(
        &self,
        handle: &mut Handle<'_>,
        context: &Context,
        row: &Row,
    ) -> Result<bool> {
        let source = row.source()?;
        Ok(match self {
            Self::Reload => true,
            Self::Copy(_) => false,
            Self::Update if !row.is_dirty() => true,
            Self::Update | Self::Delete if hooks_of(source).is_some() => false,
            Self::Update => {
                let facts = context.facts(handle, source).await?;
                is_plain_write(row, &facts, WriteKind::Update)?
                    && !needs_reading_back(row, &facts, context.target.dialect)?
            }
            Self::Delete if cascades(source).next().is_some() => false,
            Self::Delete => {
                let facts = context.facts(handle, source).await?;
                is_plain_write(row, &facts, WriteKind::Delete)?
            }
        })
    }
}

/// The row that has this record's key now.
async fn read_stored(
    handle: &mut Handle<'_>,
    context: &Context,
    record: &Record,
) -> Result<Option<Row>> {
    writing(handle, context, Atomicity::OneStatement, async |writing| {
        writing.current(record.source()?, &record.identity()?).await
    })
    .await
}

impl Writing<'_, '_> {
    /// Within a transaction, the row remembers the update in case that is rolled back.
    async fn update_and_remember(self, row: &mut Row) -> Result<()> {
        let mut pending = row.clone();
        pending.expect_given_version()?;
        self.update_row(row).await?.required(row)?;
        if pending.is_dirty()
            && let Some(fate) = self.tx.connection()?.session().fate()
        {
            row.remember(pending.next_update(fate));
        }
        Ok(())
    }

    async fn delete_and_mark(self, row: &mut Row) -> Result<()> {
        let effect = self
            .delete_row(row.clone(), &mut Reached::default())
            .await?;
        effect.required(row)?;
        if effect == Effect::Replaced {
            return self.reload(row).await;
        }
        row.in_storage = false;
        Ok(())
    }

    async fn insert_copy(
        self,
        row: &Row,
        changes: Fields,
        receiver: &mut dyn Receiver,
    ) -> Result<()> {
        let mut fields = self.copied(row.as_stored(), 0).await?;
        fields.entries.extend(changed_fields(row).entries);
        fields.entries.extend(changes.entries);
        let query = row.source()?.unscoped();
        create(&mut self.tx.as_handle(), &query, fields, receiver).await
    }

    /// A row's columns without the generated ones, with copies of the rows that it owns nested in
    /// them.
    async fn copied(self, record: &Record, depth: u32) -> Result<Fields> {
        let source = record.source()?;
        if depth > limits::WRITE_DEPTH {
            bail!(
                LimitExceeded,
                "the rows that {} owns nest more than {} deep, or form a cycle",
                source.name(),
                limits::WRITE_DEPTH
            );
        }
        let is_filled_anew = |column: &SharedColumn| {
            column.is_auto_increment()
                || column.is_generated()
                || column.is_created_at()
                || column.is_updated_at()
        };
        let mut fields = fields_of(
            record
                .columns()
                .filter(|(column, _)| !is_filled_anew(column)),
        );
        for relationship in cascades(source) {
            let far = source.across(&relationship.hop);
            let children = whole_rows(owned(record, relationship)?, &far);
            let mut copies = vec![];
            for child in self.all(&children).await? {
                copies.push(boxed(|| self.copied(&child, depth + 1)).await?);
            }
            fields
                .entries
                .push((relationship.name.clone(), Given::Rows(copies)));
        }
        Ok(fields)
    }
}
