//! Arranges the rows of a recursive statement, which come in no order, level by level.

use foldhash::HashMap;

use super::forest::Forest;
use super::key::{Key, Place, Waiting};
use super::{Cells, DriverRow};
use crate::plan::{BranchRows, Cell, Statement, Walking};
use crate::{Result, Value};

/// The rows of a recursive statement, which are kept until all have come.
pub(super) struct TreeRows<'p> {
    statement: &'p Statement,
    walking: Walking,
    waiting: Waiting,
    cells: Vec<Cell>,
    /// By the key of their parent.
    children: HashMap<Key, Vec<Node>>,
}

struct Node {
    key: Key,
    row: Vec<Value>,
}

/// A row whose children are to be placed.
struct Visit {
    key: Key,
    /// Where the children go.
    place: Place,
    /// The visit that found this row.
    from: Option<usize>,
    depth: u32,
}

impl<'p> TreeRows<'p> {
    pub fn new(statement: &'p Statement, walking: Walking, waiting: Waiting) -> Self {
        Self {
            statement,
            walking,
            waiting,
            cells: statement.all_cells(),
            children: HashMap::default(),
        }
    }

    pub fn push(&mut self, row: &dyn DriverRow) -> Result<()> {
        let node = Node {
            key: Key::read(&self.statement.position, row)?,
            row: Cells::new(row, &self.cells).values()?,
        };
        let parent = Key::read(&self.statement.link, row)?;
        self.children.entry(parent).or_default().push(node);
        Ok(())
    }

    pub fn arrange(&self, forest: &mut Forest<'p>) -> Result<()> {
        let mut visits = vec![];
        for (key, place) in self.waiting.all() {
            visits.push(Visit {
                key: key.clone(),
                place,
                from: None,
                depth: 1,
            });
        }
        let mut at = 0;
        while at < visits.len() {
            self.visit(forest, &mut visits, at)?;
            at += 1;
        }
        Ok(())
    }

    /// Places the children of one row, and adds a visit for each that may have its own.
    fn visit(&self, forest: &mut Forest<'p>, visits: &mut Vec<Visit>, at: usize) -> Result<()> {
        let Visit { place, depth, .. } = visits[at];
        let Some(children) = self.children.get(&visits[at].key) else {
            return Ok(());
        };
        let layout = &self.statement.layout;
        let mut branches = layout.branches.iter();
        let next_level = branches.position(|branch| matches!(branch.rows, BranchRows::NextLevel));
        for child in children {
            if is_on_path(visits, at, &child.key) {
                continue;
            }
            let level = forest.below(place.level as usize, place.branch as usize, layout)?;
            let Some(object) = forest.feed(level, place.object, &child.row)? else {
                continue;
            };
            let place = match next_level {
                Some(branch) if depth == self.walking.depth => {
                    forest.cut(level, branch);
                    continue;
                }
                Some(branch) => Place {
                    level: level as u32,
                    branch: branch as u32,
                    object,
                },
                None if self.walking.listed && depth < self.walking.depth => place,
                None => continue,
            };
            visits.push(Visit {
                key: child.key.clone(),
                place,
                from: Some(at),
                depth: depth + 1,
            });
        }
        Ok(())
    }
}

/// Whether the row with this key is that of a visit, or lies above it.
fn is_on_path(visits: &[Visit], at: usize, key: &Key) -> bool {
    let mut path = std::iter::successors(Some(at), |visit| visits[*visit].from);
    path.any(|visit| visits[visit].key == *key)
}
