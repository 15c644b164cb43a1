//! Collects structs.

use std::any::Any;

use rowfold_core::bail;
use rowfold_core::collapse::{Cells, Children, DriverRow, Sink};
use rowfold_core::plan::{Cell, Layout};

use crate::Result;

pub(super) type Opener = fn() -> Box<dyn Sink>;

/// Reads each struct's own values as `Own`, and puts the structs together once their children are
/// there.
pub(super) struct StructSink<Own, Read, Build> {
    pub owns: Vec<Own>,
    pub read: Read,
    pub build: Build,
    pub openers: &'static [Opener],
}

/// The sink of a type that holds no other structs.
pub(crate) fn flat_sink<T: 'static>(
    read: impl Fn(Cells<'_>) -> Result<T> + 'static,
) -> Box<dyn Sink> {
    Box::new(StructSink {
        owns: vec![],
        read,
        build: |owns: Vec<T>, _: &mut std::vec::IntoIter<Children>| Ok(owns),
        openers: &[],
    })
}

impl<Own, T: 'static, Read, Build> Sink for StructSink<Own, Read, Build>
where
    Read: Fn(Cells<'_>) -> Result<Own>,
    Build: Fn(Vec<Own>, &mut std::vec::IntoIter<Children>) -> Result<Vec<T>>,
{
    fn push(&mut self, row: &dyn DriverRow, cells: &[Cell]) -> Result<()> {
        let own = (self.read)(Cells::new(row, cells))?;
        self.owns.push(own);
        Ok(())
    }

    fn open(&self, branch: usize, _: &Layout) -> Result<Box<dyn Sink>> {
        let Some(open) = self.openers.get(branch) else {
            bail!(InvalidQuery, "the struct has no field for a branch");
        };
        Ok(open())
    }

    fn finish(self: Box<Self>, branches: Vec<Children>) -> Result<Box<dyn Any>> {
        let structs = (self.build)(self.owns, &mut branches.into_iter())?;
        Ok(Box::new(structs))
    }
}
