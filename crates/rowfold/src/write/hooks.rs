//! The application's code around writes.

use std::marker::PhantomData;
use std::sync::Arc;

use rowfold_core::model::CheckedSource;

use crate::{Entity, Record, Result, Row, SourceDef, Transaction, Values};

/// Code that runs around the writes of single rows, in their transaction. An error undoes the whole
/// write.
///
/// Inserts run their hooks however they come about: `create`, nested, `populate` or `upsert`. A
/// resultset's `update` and `delete` are one statement and run none; `update_all` and `delete_all`
/// do. Attach hooks with `#[source(hooks = …)]` or
/// [`Schema::with_hooks`](crate::Schema::with_hooks).
///
/// ```
/// # schema_examples::doc_shop!(db);
/// use rowfold::{Hooks, Source, Transaction, Values};
///
/// #[derive(Source, Clone)]
/// #[source(table = "tag", hooks = LowerCase)]
/// struct Label {
///     #[column(primary_key, auto_increment)]
///     id: i64,
///     name: String,
/// }
///
/// struct LowerCase;
///
/// impl Hooks<Label> for LowerCase {
///     fn before_insert(&self, values: &mut Values<Label>, _: &Transaction<'_>) -> rowfold::Result<()> {
///         if let Some(name) = values.get(Label::NAME).and_then(|name| name.as_str()) {
///             values.assign(Label::NAME, name.to_lowercase());
///         }
///         Ok(())
///     }
/// }
///
/// assert_eq!(Label::values().name("SALE").insert(&db)?.name, "sale");
/// # Ok::<(), rowfold::Error>(())
/// ```
#[allow(unused_variables)]
pub trait Hooks<S = Record>: Send + Sync + 'static {
    /// May check and change the columns of a new row. Its foreign keys are set by then.
    fn before_insert(&self, values: &mut Values<S>, tx: &Transaction<'_>) -> Result<()> {
        Ok(())
    }

    /// Sees the new row, before the rows that are nested under it are created.
    fn after_insert(&self, row: &Row<S>, tx: &Transaction<'_>) -> Result<()> {
        Ok(())
    }

    /// May check and change a row that has changes.
    fn before_update(&self, row: &mut Row<S>, tx: &Transaction<'_>) -> Result<()> {
        Ok(())
    }

    /// Sees the updated row.
    fn after_update(&self, row: &Row<S>, tx: &Transaction<'_>) -> Result<()> {
        Ok(())
    }

    /// Sees a row before it and the rows that its deletion cascades to are deleted.
    fn before_delete(&self, row: &Row<S>, tx: &Transaction<'_>) -> Result<()> {
        Ok(())
    }

    /// Sees the deleted row.
    fn after_delete(&self, row: &Row<S>, tx: &Transaction<'_>) -> Result<()> {
        Ok(())
    }
}

/// Lets hooks on any type of row run on records.
struct OnRecords<S, H>(H, PhantomData<fn() -> S>);

macro_rules! observers {
    ($($name:ident),*) => {$(
        fn $name(&self, row: &Row, tx: &Transaction<'_>) -> Result<()> {
            self.0.$name(&Row::from_dynamic(row)?, tx)
        }
    )*};
}

impl<S: Entity, H: Hooks<S>> Hooks for OnRecords<S, H> {
    fn before_insert(&self, values: &mut Values, tx: &Transaction<'_>) -> Result<()> {
        let mut typed = Values::of(std::mem::take(&mut values.fields));
        self.0.before_insert(&mut typed, tx)?;
        values.fields = typed.fields;
        Ok(())
    }

    fn before_update(&self, row: &mut Row, tx: &Transaction<'_>) -> Result<()> {
        let mut typed = Row::from_dynamic(row)?;
        self.0.before_update(&mut typed, tx)?;
        *row = typed.to_dynamic()?;
        Ok(())
    }

    observers!(after_insert, after_update, before_delete, after_delete);
}

/// Attaches hooks to a source.
pub fn with_hooks<S: Entity>(mut def: SourceDef, hooks: impl Hooks<S>) -> SourceDef {
    let on_records: Box<dyn Hooks> = Box::new(OnRecords(hooks, PhantomData));
    def.hooks = Some(Arc::new(on_records));
    def
}

pub(super) fn hooks_of(source: &CheckedSource) -> Option<&dyn Hooks> {
    source
        .def
        .hooks
        .as_ref()?
        .downcast_ref::<Box<dyn Hooks>>()
        .map(|hooks| &**hooks)
}
