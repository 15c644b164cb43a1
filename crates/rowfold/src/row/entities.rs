//! How records and declared sources are each an [`Entity`].

use std::any::TypeId;
use std::sync::Arc;

use rowfold_core::Name;
use rowfold_core::collapse::{Cells, Sink};
use rowfold_core::model::{Catalog, Projection, Query, SchemaRef, SourceRef};
use rowfold_core::plan::{Cell, Layout};

use super::declared::{Declared, gather};
use super::entity::{AnyKey, Entity};
use super::record::Record;
use super::sink;
use super::source::{Source, columns_and_prefetched};
use crate::Result;

impl Entity for Record {
    type Key = AnyKey;

    fn projection() -> Option<&'static Projection> {
        None
    }

    fn all_rows() -> Option<&'static Arc<Query>> {
        None
    }

    fn row_sink(layout: &Layout) -> Box<dyn Sink> {
        sink::keyed_sink::<Self>(layout)
    }

    fn declared_neighbours() -> Vec<Declared> {
        vec![]
    }

    fn to_record(&self) -> Result<Record> {
        Ok(self.clone())
    }

    fn from_record(record: &Record) -> Result<Self> {
        Ok(record.clone())
    }
}

#[diagnostic::do_not_recommend]
impl<S: Source> Entity for S {
    type Key = S::Key;

    fn projection() -> Option<&'static Projection> {
        Some(columns_and_prefetched::<S>())
    }

    fn all_rows() -> Option<&'static Arc<Query>> {
        Some(all_rows::<S>())
    }

    fn row_sink(layout: &Layout) -> Box<dyn Sink> {
        sink::row_sink(layout, |mut cells| S::read(&mut cells), S::neighbours)
    }

    fn declared_neighbours() -> Vec<Declared> {
        S::neighbours()
    }

    fn to_record(&self) -> Result<Record> {
        let make_record = Record::maker(&source_ref::<S>()?);
        Ok(make_record(self.to_values()?))
    }

    fn from_record(record: &Record) -> Result<Self> {
        let columns = &source_ref::<S>()?.column_list;
        let mut values = Vec::with_capacity(columns.len());
        let mut cells = Vec::with_capacity(columns.len());
        for (position, column) in columns.iter().enumerate() {
            values.push(record.column(column)?.clone());
            cells.push(Cell::of(position, column));
        }
        S::read(&mut Cells::new(&values, &cells))
    }
}

impl Declared {
    /// Describes a source.
    pub fn of<S: Source>() -> Self {
        Self {
            id: TypeId::of::<S>(),
            name: S::NAME,
            definition: S::definition,
            neighbours: S::neighbours,
            collector: sink::collector::<S>(),
        }
    }
}

/// The source, first, with all that its relationships reach.
fn catalog<S: Source>() -> Result<&'static Arc<Catalog>> {
    let made = S::statics().catalog.get_or_init(|| {
        let definitions = gather(vec![Declared::of::<S>()]);
        Catalog::declared(definitions)
    });
    made.as_ref().map_err(Clone::clone)
}

fn source_ref<S: Source>() -> Result<SourceRef> {
    let catalog = catalog::<S>()?;
    Ok(SourceRef {
        catalog: catalog.clone(),
        source: catalog.at(0).clone(),
    })
}

/// The one query for all rows of a source, which every resultset of it starts from.
pub(crate) fn all_rows<S: Source>() -> &'static Arc<Query> {
    S::statics().query.get_or_init(|| {
        let schema = SchemaRef::Declared(catalog::<S>);
        Arc::new(Query::of(schema, Name::Static(S::NAME)))
    })
}
