//! The objects of a nested result, while their rows arrive.

use foldhash::HashMap;

use super::key::{Key, Place, Waiting};
use super::{Cells, Children, DriverRow, Objects, Sink};
use crate::model::Limit;
use crate::plan::{BranchRows, FoldBy, Layout, Plan};
use crate::{Result, Value, bail};

/// The result of a plan.
pub struct Collapsed {
    /// The root objects.
    pub objects: Objects,
    /// Whether there were more roots than the plan keeps.
    pub has_more: bool,
    /// Where the roots start and end, if the plan reads keyset positions.
    pub ends: Option<Ends>,
    /// Which terms of those positions turned out to be [labels](DriverRow::is_label).
    pub labels: Vec<usize>,
}

/// The keyset positions of two roots.
pub struct Ends {
    /// That of the first.
    pub first: Vec<Value>,
    /// That of the last.
    pub last: Vec<Value>,
}

/// Whether each row is one whole object, so that nothing need be remembered of it.
pub(super) fn is_flat(layout: &Layout) -> bool {
    matches!(layout.fold, FoldBy::Each) && layout.branches.is_empty()
}

/// Stands for a root outside the kept limit.
const SKIPPED: u32 = u32::MAX;

/// All objects read so far, by their place in the result. A level comes after that of its parents.
pub(super) struct Forest<'p> {
    plan: &'p Plan,
    levels: Vec<Level<'p>>,
    /// For each statement after the first, the parents of its rows.
    waiting: Vec<Waiting>,
    roots: u64,
    ends: Option<Ends>,
    labels: Vec<usize>,
}

struct Level<'p> {
    layout: &'p Layout,
    sink: Box<dyn Sink>,
    /// For each object, its parent in the level above.
    parents: Vec<u32>,
    branches: Vec<BranchState>,
    /// The object that the row before held, which the next row most often holds too.
    last: Option<LastSeen>,
    /// Each object, by its parent and its key.
    seen: HashMap<(u32, Key), u32>,
}

struct LastSeen {
    parent: u32,
    key: Key,
    object: u32,
}

/// The object that a row holds.
struct Found {
    object: u32,
    is_new: bool,
}

#[derive(Clone, Copy)]
enum BranchState {
    Empty,
    Open(usize),
    Cut,
}

impl<'p> Level<'p> {
    fn new(layout: &'p Layout, sink: Box<dyn Sink>) -> Self {
        let branches = vec![BranchState::Empty; layout.branches.len()];
        Self {
            layout,
            sink,
            parents: vec![],
            branches,
            last: None,
            seen: HashMap::default(),
        }
    }
}

impl<'p> Forest<'p> {
    pub fn new(plan: &'p Plan, root: Box<dyn Sink>) -> Self {
        let waiting = plan
            .statements
            .iter()
            .skip(1)
            .map(|_| Waiting::default())
            .collect();
        let levels = vec![Level::new(&plan.statements[0].layout, root)];
        Self {
            plan,
            levels,
            waiting,
            roots: 0,
            ends: None,
            labels: vec![],
        }
    }

    /// The parents that wait for the statement at this position.
    pub fn take_waiting(&mut self, statement: usize) -> Waiting {
        std::mem::take(&mut self.waiting[statement - 1])
    }

    /// Their keys. All come from one statement, so once that has ended no more are added.
    pub fn waiting_keys(&self, statement: usize) -> &[Value] {
        &self.waiting[statement - 1].keys
    }

    /// Marks a branch that a recursive load does not read, since it has reached its depth.
    pub fn cut(&mut self, level: usize, branch: usize) {
        self.levels[level].branches[branch] = BranchState::Cut;
    }

    /// The level that holds a branch's objects.
    #[inline]
    pub fn below(&mut self, level: usize, branch: usize, layout: &'p Layout) -> Result<usize> {
        if let BranchState::Open(below) = self.levels[level].branches[branch] {
            return Ok(below);
        }
        let sink = self.levels[level].sink.open(branch, layout)?;
        self.levels[level].branches[branch] = BranchState::Open(self.levels.len());
        self.levels.push(Level::new(layout, sink));
        Ok(self.levels.len() - 1)
    }

    /// Reads what a row holds for one parent, and returns the object if it is new.
    pub fn feed(&mut self, at: usize, parent: u32, row: &dyn DriverRow) -> Result<Option<u32>> {
        let layout = self.levels[at].layout;
        let Found { object, is_new } = match &layout.fold {
            FoldBy::Each => Found {
                object: self.create(at, parent, row)?,
                is_new: true,
            },
            FoldBy::Once => self.find_or_create(at, parent, Key::Int(0), row)?,
            FoldBy::Key(cells) => self.find_or_create(at, parent, Key::read(cells, row)?, row)?,
        };
        if object == SKIPPED {
            return Ok(None);
        }
        for (branch, nested) in layout.branches.iter().enumerate() {
            match &nested.rows {
                BranchRows::Joined(joined) => {
                    if joined
                        .presence
                        .is_some_and(|position| row.is_null(position))
                    {
                        continue;
                    }
                    let below = self.below(at, branch, joined)?;
                    // A parent that never comes again needs no record of its only child.
                    let is_only_visit = matches!(layout.fold, FoldBy::Each);
                    let is_one_leaf =
                        matches!(joined.fold, FoldBy::Once) && joined.branches.is_empty();
                    if is_only_visit && is_one_leaf {
                        self.create(below, object, row)?;
                    } else {
                        self.feed(below, object, row)?;
                    }
                }
                BranchRows::Split(statement, key) if is_new => {
                    let place = Place {
                        level: at as u32,
                        branch: branch as u32,
                        object,
                    };
                    self.waiting[statement - 1].add(Key::read(key, row)?, place);
                }
                BranchRows::Split(..) | BranchRows::NextLevel => {}
            }
        }
        Ok(is_new.then_some(object))
    }

    fn find_or_create(
        &mut self,
        at: usize,
        parent: u32,
        key: Key,
        row: &dyn DriverRow,
    ) -> Result<Found> {
        let level = &self.levels[at];
        if let Some(last) = &level.last
            && last.parent == parent
            && last.key == key
        {
            return Ok(Found {
                object: last.object,
                is_new: false,
            });
        }
        let entry = (parent, key);
        let found = level.seen.get(&entry).copied();
        let object = match found {
            Some(object) => object,
            None => {
                let object = self.create(at, parent, row)?;
                self.levels[at].seen.insert(entry.clone(), object);
                object
            }
        };
        let (parent, key) = entry;
        self.levels[at].last = Some(LastSeen {
            parent,
            key,
            object,
        });
        Ok(Found {
            object,
            is_new: found.is_none(),
        })
    }

    #[inline]
    pub fn create(&mut self, at: usize, parent: u32, row: &dyn DriverRow) -> Result<u32> {
        if at == 0 && !self.admit_root(row)? {
            return Ok(SKIPPED);
        }
        let level = &mut self.levels[at];
        let object = level.parents.len() as u32;
        if object == SKIPPED {
            bail!(
                LimitExceeded,
                "one load holds at most {SKIPPED} rows of a relationship\nhelp: stream it"
            );
        }
        level
            .sink
            .push(row, &level.layout.cells)
            .map_err(|error| level.layout.name_row(error, row))?;
        level.parents.push(parent);
        Ok(object)
    }

    fn admit_root(&mut self, row: &dyn DriverRow) -> Result<bool> {
        let Limit { offset, rows } = self.plan.kept;
        self.roots += 1;
        if self.roots <= offset || rows.is_some_and(|rows| self.roots - offset > rows) {
            return Ok(false);
        }
        let cells = &self.plan.statements[0].position;
        for (term, cell) in cells.iter().enumerate() {
            if row.is_label(cell.position) && !self.labels.contains(&term) {
                self.labels.push(term);
            }
        }
        if !cells.is_empty() {
            let position = Cells::new(row, cells).values()?;
            match &mut self.ends {
                Some(ends) => ends.last = position,
                None => {
                    self.ends = Some(Ends {
                        first: position.clone(),
                        last: position,
                    })
                }
            }
        }
        Ok(true)
    }

    /// Finishes the levels from the last to the first, so that no depth of nesting uses the stack.
    pub fn finish(mut self) -> Result<Collapsed> {
        let count = self.levels.len();
        let mut finished: Vec<Children> = vec![];
        let mut roots = Objects::default();
        while let Some(level) = self.levels.pop() {
            let children = |state: &BranchState| match state {
                BranchState::Empty => Children::default(),
                BranchState::Cut => Children {
                    is_cut: true,
                    ..Children::default()
                },
                BranchState::Open(below) => std::mem::take(&mut finished[count - 1 - below]),
            };
            let branches = level.branches.iter().map(children).collect();
            let objects = Objects::new(level.sink.finish(branches)?, level.parents.len());
            if self.levels.is_empty() {
                roots = objects;
            } else {
                finished.push(Children {
                    objects,
                    parents: level.parents,
                    is_cut: false,
                });
            }
        }
        let Limit { offset, rows } = self.plan.kept;
        Ok(Collapsed {
            objects: roots,
            has_more: rows.is_some_and(|rows| self.roots > offset.saturating_add(rows)),
            ends: self.ends,
            labels: self.labels,
        })
    }
}
