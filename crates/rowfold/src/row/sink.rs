//! Collects rows, with whatever the query prefetches.

use std::any::Any;
use std::cell::Cell;
use std::sync::Arc;

use rowfold_core::Name;
use rowfold_core::collapse::{Cells, Children, DriverRow, Sink};
use rowfold_core::plan::{self, Layout};

use super::declared::{Collector, Declared, SharedRows};
use super::entity::Entity;
use super::record::{Header, Record, Slot};
use super::{Loaded, Row};
use crate::{ColumnType, Result};

struct RowSink<S, R> {
    read: R,
    rows: Vec<Row<S>>,
    branches: Vec<OpenBranch>,
    neighbours: fn() -> Vec<Declared>,
}

/// A prefetched relationship whose rows are still being read.
struct OpenBranch {
    name: Name,
    many: bool,
    /// It is known once the branch has rows.
    collector: Cell<Option<Collector>>,
}

pub(super) fn collector<S: Entity>() -> Collector {
    Collector {
        sink: S::row_sink,
        deal: deal::<S>,
    }
}

fn deal<S: Entity>(children: Children, parents: usize) -> Result<Vec<SharedRows>> {
    let lists: Vec<Vec<Row<S>>> = children.lists(parents)?;
    Ok(lists.into_iter().map(shared).collect())
}

fn shared<S: Entity>(rows: Vec<Row<S>>) -> SharedRows {
    if rows.is_empty() {
        return None;
    }
    Some(Arc::new(rows))
}

pub(super) fn row_sink<S: 'static>(
    layout: &Layout,
    read: impl FnMut(Cells<'_>) -> Result<S> + 'static,
    neighbours: fn() -> Vec<Declared>,
) -> Box<dyn Sink> {
    let mut branches = Vec::with_capacity(layout.branches.len());
    for branch in layout.branches.iter() {
        branches.push(OpenBranch {
            name: branch.name.clone(),
            many: branch.many,
            collector: Cell::new(None),
        });
    }
    Box::new(RowSink {
        read,
        rows: vec![],
        branches,
        neighbours,
    })
}

/// Collects records whose relationships are read as those of `S` are.
pub(crate) fn keyed_sink<S: Entity>(layout: &Layout) -> Box<dyn Sink> {
    let mut reader = RecordReader::new(layout);
    row_sink(
        layout,
        move |cells| reader.read(cells),
        S::declared_neighbours,
    )
}

struct RecordReader {
    header: Arc<Header>,
    /// How many values the layout names.
    named: usize,
    /// A last cell that is `*`, whose columns only a row can tell.
    star: Option<plan::Cell>,
}

impl RecordReader {
    fn new(layout: &Layout) -> Self {
        let mut named_cells = &layout.cells[..];
        let mut star = None;
        if let Some((last, before)) = named_cells.split_last()
            && last.column.is_star()
        {
            named_cells = before;
            star = Some(last.clone());
        }
        let mut slots = Vec::with_capacity(named_cells.len());
        for cell in named_cells {
            slots.push(Slot {
                name: cell.name.clone(),
                column: cell.own.clone(),
            });
        }
        let header = Header {
            source: layout.source.clone(),
            slots,
        };
        Self {
            header: Arc::new(header),
            named: named_cells.len(),
            star,
        }
    }

    #[inline]
    fn read(&mut self, mut cells: Cells<'_>) -> Result<Record> {
        let row = cells.row;
        let mut values = cells.values()?;
        if let Some(star) = &self.star {
            if self.header.slots.len() == self.named {
                let slots = &mut Arc::make_mut(&mut self.header).slots;
                for position in star.position..row.width() {
                    let name = row.name(position).unwrap_or_default().into();
                    slots.push(Slot { name, column: None });
                }
            }
            // The star's own cell gave the first of its columns.
            for position in star.position + 1..row.width() {
                let value = row.value(position, &ColumnType::Any);
                values.push(value.map_err(|found| star.mismatch(found))?);
            }
        }
        Ok(Record {
            header: self.header.clone(),
            values,
        })
    }
}

/// Rows of a declared source are read as its struct, and all others as records.
fn collector_for(layout: &Layout, declared: &[Declared]) -> Collector {
    if let Some(source) = &layout.source {
        for candidate in declared {
            if **source.name() == *candidate.name {
                return candidate.collector;
            }
        }
    }
    collector::<Record>()
}

impl<S: 'static, R: FnMut(Cells<'_>) -> Result<S>> Sink for RowSink<S, R> {
    fn push(&mut self, row: &dyn DriverRow, cells: &[plan::Cell]) -> Result<()> {
        let stored = (self.read)(Cells::new(row, cells))?;
        self.rows.push(Row::stored(stored));
        Ok(())
    }

    fn open(&self, branch: usize, layout: &Layout) -> Result<Box<dyn Sink>> {
        let collector = collector_for(layout, &(self.neighbours)());
        self.branches[branch].collector.set(Some(collector));
        Ok((collector.sink)(layout))
    }

    fn finish(mut self: Box<Self>, branches: Vec<Children>) -> Result<Box<dyn Any>> {
        if !branches.is_empty() {
            for row in &mut self.rows {
                row.loaded.reserve_exact(branches.len());
            }
        }
        for (branch, children) in self.branches.iter().zip(branches) {
            if children.is_cut() {
                continue;
            }
            let collector = branch.collector.get().unwrap_or_else(collector::<Record>);
            let lists = (collector.deal)(children, self.rows.len())?;
            for (row, rows) in self.rows.iter_mut().zip(lists) {
                row.loaded.push(Loaded {
                    name: branch.name.clone(),
                    many: branch.many,
                    rows,
                });
            }
        }
        Ok(Box::new(self.rows))
    }
}
