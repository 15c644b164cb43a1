//! Collects rows, with whatever the query prefetches.

use std::any::Any;
use std::cell::Cell;
use std::sync::Arc;

use rowfold_core::Name;
use rowfold_core::collapse::{self, Cells, Children, Sink};
use rowfold_core::plan::{self, Layout};

use super::record::Header;
use super::{Declared, Entity, Loaded, Record, Row};
use crate::{ColumnType, Result};

type Lists = Vec<Option<Arc<dyn Any + Send + Sync>>>;

/// How the rows of one type are collected, and dealt out to their parents.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    sink: fn(&Layout) -> Box<dyn Sink>,
    deal: fn(Children, usize) -> Result<Lists>,
}

impl Kind {
    pub fn of<S: Entity>() -> Self {
        let deal = |children: Children, parents| {
            let shared = |rows: Vec<Row<S>>| (!rows.is_empty()).then(|| Arc::new(rows) as _);
            Ok(children.lists(parents)?.into_iter().map(shared).collect())
        };
        Self {
            sink: S::row_sink,
            deal,
        }
    }
}

struct RowSink<S, R> {
    read: R,
    rows: Vec<Row<S>>,
    /// Each branch's name, whether it is a list, and its kind once it has rows.
    branches: Vec<(Name, bool, Cell<Option<Kind>>)>,
    neighbours: fn() -> Vec<Declared>,
}

pub(super) fn row_sink<S: 'static>(
    layout: &Layout,
    read: impl FnMut(Cells<'_>) -> Result<S> + 'static,
    neighbours: fn() -> Vec<Declared>,
) -> Box<dyn Sink> {
    let branches = layout
        .branches
        .iter()
        .map(|branch| (branch.name.clone(), branch.many, Cell::new(None)))
        .collect();
    Box::new(RowSink {
        read,
        rows: vec![],
        branches,
        neighbours,
    })
}

/// Collects records whose relationships are read as those of `S` are.
pub(crate) fn keyed_sink<S: Entity>(layout: &Layout) -> Box<dyn Sink> {
    let star = layout
        .cells
        .last()
        .filter(|cell| cell.column.is_star())
        .cloned();
    let named = layout.cells.len() - usize::from(star.is_some());
    let slots = layout.cells[..named]
        .iter()
        .map(|cell| (cell.name.clone(), cell.own.clone()))
        .collect();
    let mut header = Arc::new(Header {
        source: layout.source.clone(),
        slots,
    });
    let read = move |mut cells: Cells<'_>| {
        let (row, mut values) = (cells.row, cells.values()?);
        if let Some(star) = &star {
            if header.slots.len() == named {
                let name = |at| (row.name(at).unwrap_or_default().into(), None);
                Arc::make_mut(&mut header)
                    .slots
                    .extend((star.position..row.width()).map(name));
            }
            for at in star.position + 1..row.width() {
                values.push(
                    row.value(at, &ColumnType::Any)
                        .map_err(|found| star.mismatch(found))?,
                );
            }
        }
        Ok(Record {
            header: header.clone(),
            values,
        })
    };
    row_sink(layout, read, S::declared_neighbours)
}

impl<S: 'static, R: FnMut(Cells<'_>) -> Result<S>> Sink for RowSink<S, R> {
    fn push(&mut self, row: &dyn collapse::DriverRow, cells: &[plan::Cell]) -> Result<()> {
        self.rows
            .push(Row::stored((self.read)(Cells::new(row, cells))?));
        Ok(())
    }

    fn open(&self, branch: usize, layout: &Layout) -> Result<Box<dyn Sink>> {
        let is_read = |declared: &Declared| {
            layout
                .source
                .as_ref()
                .is_some_and(|source| **source.name() == *declared.name)
        };
        let kind = (self.neighbours)()
            .into_iter()
            .find(is_read)
            .map_or_else(Kind::of::<Record>, |declared| declared.kind);
        self.branches[branch].2.set(Some(kind));
        Ok((kind.sink)(layout))
    }

    fn finish(mut self: Box<Self>, branches: Vec<Children>) -> Result<Box<dyn Any>> {
        if !branches.is_empty() {
            self.rows
                .iter_mut()
                .for_each(|row| row.loaded.reserve_exact(branches.len()));
        }
        for ((name, many, kind), children) in self
            .branches
            .iter()
            .zip(branches)
            .filter(|(_, children)| !children.is_cut())
        {
            let lists =
                (kind.get().unwrap_or_else(Kind::of::<Record>).deal)(children, self.rows.len())?;
            for (row, rows) in self.rows.iter_mut().zip(lists) {
                row.loaded.push(Loaded {
                    name: name.clone(),
                    many: *many,
                    rows,
                });
            }
        }
        Ok(Box::new(self.rows))
    }
}
