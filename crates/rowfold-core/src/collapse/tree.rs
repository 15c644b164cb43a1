//! Arranges the rows of a recursive statement, which come in no order, level by level.

use foldhash::HashMap;

use super::forest::{BranchState, Forest};
use super::key::{Key, Place, Waiting};
use super::{Cells, RowSource};
use crate::plan::{BranchRows, Statement, Walking};
use crate::{Result, Value};

/// A row whose children are to be placed.
struct Visit {
    key: Key,
    /// Where the children go.
    place: Place,
    /// The visit that found this row.
    from: Option<usize>,
    depth: u32,
}

impl<'p> Forest<'p> {
    pub(super) fn load_tree(
        &mut self,
        statement: &'p Statement,
        walking: Walking,
        waiting: &Waiting,
        source: &mut dyn RowSource,
    ) -> Result<()> {
        let cells = statement.all_cells();
        let mut children: HashMap<Key, Vec<(Key, Vec<Value>)>> = HashMap::default();
        source.rows(statement, &waiting.keys, &mut |row| {
            let child = (
                Key::read(&statement.position, row)?,
                Cells::new(row, &cells).values()?,
            );
            children
                .entry(Key::read(&statement.link, row)?)
                .or_default()
                .push(child);
            Ok(())
        })?;

        let again = statement
            .layout
            .branches
            .iter()
            .position(|branch| matches!(branch.rows, BranchRows::NextLevel));
        let start = |(key, place): (&Key, Place)| Visit {
            key: key.clone(),
            place,
            from: None,
            depth: 1,
        };
        let mut visits: Vec<Visit> = waiting.all().map(start).collect();
        let mut at = 0;
        while let Some(Visit {
            key, place, depth, ..
        }) = visits.get(at)
        {
            let (place, depth) = (*place, *depth);
            for (child, row) in children.get(key).into_iter().flatten() {
                let mut path = std::iter::successors(Some(at), |visit| visits[*visit].from);
                if path.any(|visit| visits[visit].key == *child) {
                    continue;
                }
                let level = self.below(
                    place.level as usize,
                    place.branch as usize,
                    &statement.layout,
                )?;
                let Some(object) = self.feed(level, place.object, row)? else {
                    continue;
                };
                let place = match again {
                    Some(branch) if depth == walking.depth => {
                        self.levels[level].branches[branch] = BranchState::Cut;
                        continue;
                    }
                    Some(branch) => Place {
                        level: level as u32,
                        branch: branch as u32,
                        object,
                    },
                    None if walking.listed && depth < walking.depth => place,
                    None => continue,
                };
                visits.push(Visit {
                    key: child.clone(),
                    place,
                    from: Some(at),
                    depth: depth + 1,
                });
            }
            at += 1;
        }
        Ok(())
    }
}
