//! Runs a plan's statements in order, and sends each row to the objects that it belongs to.

use foldhash::HashMap;

use super::key::{Key, Place, Waiting};
use super::{Cells, Children, DriverRow, Sink, sink};
use crate::model::Limit;
use crate::plan::{BranchRows, FoldBy, Layout, Plan, Statement};
use crate::{Result, Value, bail};

/// Runs statements.
pub trait RowSource {
    /// Runs a statement for these parents' keys, and hands each row to `each`.
    fn rows(
        &mut self,
        statement: &Statement,
        keys: &[Value],
        each: &mut dyn FnMut(&dyn DriverRow) -> Result<()>,
    ) -> Result<()>;
}

/// The result of a plan.
pub struct Collapsed<T> {
    /// The root objects.
    pub objects: Vec<T>,
    /// Whether there were more roots than the plan keeps.
    pub has_more: bool,
    /// The keyset positions of the first and the last root.
    pub ends: Option<(Vec<Value>, Vec<Value>)>,
    /// Which terms of those positions turned out to be [labels](Row::is_label).
    pub labels: Vec<usize>,
}

/// Loads a plan into `root`, which must finish as a `Vec<T>`.
pub fn collapse<T: 'static>(
    plan: &Plan,
    mut root: Box<dyn Sink>,
    source: &mut dyn RowSource,
) -> Result<Collapsed<T>> {
    let first = &plan.statements[0];
    if is_flat(&first.layout) && first.position.is_empty() && plan.kept.keeps_all() {
        source.rows(first, &[], &mut |row| {
            root.push(row, &first.layout.cells)
                .map_err(|error| first.layout.name_row(error, row))
        })?;
        let objects = sink::objects(Some(root.finish(vec![])?))?;
        return Ok(Collapsed {
            objects,
            has_more: false,
            ends: None,
            labels: vec![],
        });
    }
    let mut forest = Forest::new(plan, root);
    forest.load(source)?;
    let has_more = plan
        .kept
        .rows
        .is_some_and(|rows| forest.roots > plan.kept.offset.saturating_add(rows));
    let ends = forest.ends.take();
    let labels = std::mem::take(&mut forest.labels);
    Ok(Collapsed {
        objects: sink::objects(forest.finish()?)?,
        has_more,
        ends,
        labels,
    })
}

/// Whether each row is one whole object, so that nothing need be remembered of it.
fn is_flat(layout: &Layout) -> bool {
    matches!(layout.fold, FoldBy::Each) && layout.branches.is_empty()
}

/// Stands for a root outside the kept limit.
const SKIPPED: u32 = u32::MAX;

/// All objects read so far, by their place in the result. A level comes after the level of its parents.
pub(super) struct Forest<'p> {
    plan: &'p Plan,
    pub levels: Vec<Level<'p>>,
    /// For each statement after the first, the parents of its rows.
    waiting: Vec<Waiting>,
    roots: u64,
    ends: Option<(Vec<Value>, Vec<Value>)>,
    labels: Vec<usize>,
}

pub(super) struct Level<'p> {
    layout: &'p Layout,
    sink: Box<dyn Sink>,
    /// For each object, its parent in the level above.
    parents: Vec<u32>,
    pub branches: Vec<BranchState>,
    /// The object that the row before held, which the next row most often holds too.
    last: Option<(u32, Key, u32)>,
    seen: HashMap<(u32, Key), u32>,
}

#[derive(Clone, Copy)]
pub(super) enum BranchState {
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
    fn new(plan: &'p Plan, root: Box<dyn Sink>) -> Self {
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

    fn load(&mut self, source: &mut dyn RowSource) -> Result<()> {
        let plan = self.plan;
        source.rows(&plan.statements[0], &[], &mut |row| {
            self.feed(0, 0, row).map(drop)
        })?;
        for (at, statement) in plan.statements.iter().skip(1).enumerate() {
            let waiting = std::mem::take(&mut self.waiting[at]);
            match statement.walking {
                _ if waiting.keys.is_empty() => {}
                Some(walking) => self.load_tree(statement, walking, &waiting, source)?,
                None => self.load_children(statement, &waiting, source)?,
            }
        }
        Ok(())
    }

    fn load_children(
        &mut self,
        statement: &'p Statement,
        waiting: &Waiting,
        source: &mut dyn RowSource,
    ) -> Result<()> {
        let mut run: Option<(Key, Option<u32>)> = None;
        let is_flat = is_flat(&statement.layout);
        source.rows(statement, &waiting.keys, &mut |row| {
            let key = Key::read(&statement.link, row)?;
            let head = match &run {
                Some((same, head)) if *same == key => *head,
                _ => run.insert((key.clone(), waiting.head(&key))).1,
            };
            for place in waiting.places(head) {
                let level = self.below(
                    place.level as usize,
                    place.branch as usize,
                    &statement.layout,
                )?;
                if is_flat {
                    self.create(level, place.object, row)?;
                } else {
                    self.feed(level, place.object, row)?;
                }
            }
            Ok(())
        })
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
        let (object, is_new) = match &layout.fold {
            FoldBy::Each => (self.create(at, parent, row)?, true),
            FoldBy::Once => self.find_or_create(at, parent, Key::Int(0), row)?,
            FoldBy::Key(cells) => self.find_or_create(at, parent, Key::read(cells, row)?, row)?,
        };
        if object == SKIPPED {
            return Ok(None);
        }
        for (branch, nested) in layout.branches.iter().enumerate() {
            match &nested.rows {
                BranchRows::Joined(joined)
                    if joined
                        .presence
                        .is_none_or(|position| !row.is_null(position)) =>
                {
                    let below = self.below(at, branch, joined)?;
                    // A new parent has no child yet, and one that never comes again needs no record of it.
                    if is_new
                        && matches!((&layout.fold, &joined.fold), (FoldBy::Each, FoldBy::Once))
                        && joined.branches.is_empty()
                    {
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
                _ => {}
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
    ) -> Result<(u32, bool)> {
        let level = &self.levels[at];
        if let Some((last_parent, last_key, object)) = &level.last
            && (*last_parent, last_key) == (parent, &key)
        {
            return Ok((*object, false));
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
        self.levels[at].last = Some((entry.0, entry.1, object));
        Ok((object, found.is_none()))
    }

    #[inline]
    fn create(&mut self, at: usize, parent: u32, row: &dyn DriverRow) -> Result<u32> {
        if at == 0 && !self.admit_root(row)? {
            return Ok(SKIPPED);
        }
        let level = &mut self.levels[at];
        let object = level.parents.len() as u32;
        if object == SKIPPED {
            bail!(
                LimitExceeded,
                "one load holds at most {SKIPPED} rows of a relationship; stream it"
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
                Some((_, last)) => *last = position,
                None => self.ends = Some((position.clone(), position)),
            }
        }
        Ok(true)
    }

    /// Finishes the levels from the last to the first, so that no depth of nesting uses the stack.
    fn finish(mut self) -> Result<Option<Box<dyn std::any::Any>>> {
        let count = self.levels.len();
        let mut finished: Vec<Children> = vec![];
        while let Some(level) = self.levels.pop() {
            let children = |state: &BranchState| match state {
                BranchState::Empty => Children::default(),
                BranchState::Cut => Children {
                    is_cut: true,
                    ..Children::default()
                },
                BranchState::Open(below) => std::mem::take(&mut finished[count - 1 - below]),
            };
            let objects = Some(
                level
                    .sink
                    .finish(level.branches.iter().map(children).collect())?,
            );
            if self.levels.is_empty() {
                return Ok(objects);
            }
            finished.push(Children {
                objects,
                parents: level.parents,
                is_cut: false,
            });
        }
        Ok(None)
    }
}
