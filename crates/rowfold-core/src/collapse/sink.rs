//! What the collapser builds objects with.

use std::any::Any;

use super::DriverRow;
use crate::plan::{Cell, Layout};
use crate::{Result, bail};

/// Collects the objects of one place in the result, such as all tracks of all albums.
///
/// Each object's own values are pushed once. When all rows are read, the deepest sinks finish
/// first, and each hands its objects up as a `Vec` of their type.
pub trait Sink {
    /// Reads a new object's own values.
    fn push(&mut self, row: &dyn DriverRow, cells: &[Cell]) -> Result<()>;

    /// Makes the sink for a branch, when the branch's first row arrives.
    fn open(&self, branch: usize, layout: &Layout) -> Result<Box<dyn Sink>>;

    /// Completes the objects with their children, which come one entry for each branch.
    fn finish(self: Box<Self>, branches: Vec<Children>) -> Result<Box<dyn Any>>;
}

/// The finished objects of one branch.
#[derive(Default)]
pub struct Children {
    pub(super) objects: Objects,
    /// For each object, the position of its parent.
    pub(super) parents: Vec<u32>,
    pub(super) is_cut: bool,
}

impl Children {
    /// Whether a recursive load reached its depth here, so that the branch was not read.
    pub fn is_cut(&self) -> bool {
        self.is_cut
    }

    /// The list of each of `count` parents.
    pub fn lists<T: 'static>(self, count: usize) -> Result<Vec<Vec<T>>> {
        let mut lengths = vec![0; count];
        for parent in &self.parents {
            lengths[*parent as usize] += 1;
        }
        let mut lists: Vec<Vec<T>> = lengths.into_iter().map(Vec::with_capacity).collect();
        for (object, parent) in self.objects.into_vec()?.into_iter().zip(self.parents) {
            lists[parent as usize].push(object);
        }
        Ok(lists)
    }

    /// The object, if any, of each of `count` parents.
    pub fn ones<T: 'static>(self, count: usize) -> Result<Vec<Option<T>>> {
        let mut ones: Vec<Option<T>> = std::iter::repeat_with(|| None).take(count).collect();
        for (object, parent) in self.objects.into_vec()?.into_iter().zip(self.parents) {
            ones[parent as usize].get_or_insert(object);
        }
        Ok(ones)
    }
}

/// What a sink has finished: a list whose type only the caller of the load knows.
#[derive(Default)]
pub struct Objects {
    list: Option<Box<dyn Any>>,
    count: usize,
}

impl Objects {
    pub(super) fn new(list: Box<dyn Any>, count: usize) -> Self {
        Self {
            list: Some(list),
            count,
        }
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The objects, which the sink must have made as `T`.
    pub fn into_vec<T: 'static>(self) -> Result<Vec<T>> {
        let Some(list) = self.list else {
            return Ok(vec![]);
        };
        let Ok(objects) = list.downcast::<Vec<T>>() else {
            bail!(
                InvalidQuery,
                "the rows were not loaded as `{}`",
                std::any::type_name::<T>()
            );
        };
        Ok(*objects)
    }

    /// The first of them.
    pub fn into_first<T: 'static>(self) -> Result<Option<T>> {
        Ok(self.into_vec()?.into_iter().next())
    }
}
