//! Gives the rows of a later statement to the parents that wait for them.

use super::DriverRow;
use super::forest::{Forest, is_flat};
use super::key::{Key, Waiting};
use crate::Result;
use crate::plan::Statement;

pub(super) struct ChildRows<'p> {
    statement: &'p Statement,
    waiting: Waiting,
    is_flat: bool,
    /// The parents of the row before, which the next row most often has too.
    last: Option<Parents>,
}

struct Parents {
    key: Key,
    head: Option<u32>,
}

impl<'p> ChildRows<'p> {
    pub fn new(statement: &'p Statement, waiting: Waiting) -> Self {
        Self {
            statement,
            waiting,
            is_flat: is_flat(&statement.layout),
            last: None,
        }
    }

    #[inline]
    pub fn push(&mut self, forest: &mut Forest<'p>, row: &dyn DriverRow) -> Result<()> {
        let key = Key::read(&self.statement.link, row)?;
        let head = self.head_of(key);
        for place in self.waiting.places(head) {
            let level = forest.below(
                place.level as usize,
                place.branch as usize,
                &self.statement.layout,
            )?;
            if self.is_flat {
                forest.create(level, place.object, row)?;
            } else {
                forest.feed(level, place.object, row)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn head_of(&mut self, key: Key) -> Option<u32> {
        if let Some(last) = &self.last
            && last.key == key
        {
            return last.head;
        }
        let head = self.waiting.head(&key);
        self.last = Some(Parents { key, head });
        head
    }
}
