//! A declared source with its Rust type erased, so that sources of many types fit in one list.

use std::any::{Any, TypeId};
use std::sync::Arc;

use rowfold_core::collapse::{Children, Sink};
use rowfold_core::plan::Layout;

use crate::{Result, SourceDef};

/// A source, whatever its type.
#[derive(Clone, Copy)]
pub struct Declared {
    pub(super) id: TypeId,
    pub(super) name: &'static str,
    pub(super) definition: fn() -> SourceDef,
    pub(super) neighbours: fn() -> Vec<Declared>,
    pub(super) collector: Collector,
}

/// One parent's `Vec<Row<_>>`, or nothing where it has no rows.
pub(super) type SharedRows = Option<Arc<dyn Any + Send + Sync>>;

/// How the rows of one type are collected, and dealt out to their parents.
#[derive(Clone, Copy)]
pub(super) struct Collector {
    pub sink: fn(&Layout) -> Box<dyn Sink>,
    /// It takes the number of parents.
    pub deal: fn(Children, usize) -> Result<Vec<SharedRows>>,
}

/// The definitions of these sources, and of all that their relationships reach.
pub fn gather(mut sources: Vec<Declared>) -> Vec<SourceDef> {
    let mut at = 0;
    while let Some(source) = sources.get(at) {
        for neighbour in (source.neighbours)() {
            if sources.iter().all(|known| known.id != neighbour.id) {
                sources.push(neighbour);
            }
        }
        at += 1;
    }
    sources.iter().map(|source| (source.definition)()).collect()
}
