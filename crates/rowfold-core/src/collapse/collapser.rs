//! Goes through a plan's statements in order, and sends each row to where it belongs.

use super::children::ChildRows;
use super::forest::{Collapsed, Forest, is_flat};
use super::key::Waiting;
use super::tree::TreeRows;
use super::{DriverRow, Objects, Sink};
use crate::plan::{Plan, Statement};
use crate::{Result, Value, bail};

/// A load in progress.
///
/// Its caller runs each [`next_statement`](Self::next_statement) and [pushes](Self::push) its
/// rows. When there is no statement left, it calls [`finish`](Self::finish).
pub struct Collapser<'p> {
    plan: &'p Plan,
    /// The position of the first statement that has not been looked at.
    next: usize,
    result: Building<'p>,
}

/// A statement to run.
pub struct Request<'p> {
    /// Its position in the plan.
    pub position: usize,
    /// The statement.
    pub statement: &'p Statement,
    /// The keys of the parents whose rows it reads.
    pub keys: Vec<Value>,
}

enum Building<'p> {
    /// Each row is one result, so nothing need be remembered of it.
    Flat {
        sink: Box<dyn Sink>,
        count: usize,
    },
    Nested(Box<Nested<'p>>),
}

struct Nested<'p> {
    forest: Forest<'p>,
    arriving: Arriving<'p>,
}

/// What the rows of the current statement are.
enum Arriving<'p> {
    Roots,
    Children(ChildRows<'p>),
    Tree(TreeRows<'p>),
}

impl<'p> Collapser<'p> {
    /// Starts to load a plan into `root`.
    pub fn new(plan: &'p Plan, root: Box<dyn Sink>) -> Self {
        let first = &plan.statements[0];
        let is_plain = is_flat(&first.layout) && first.position.is_empty() && plan.kept.keeps_all();
        let result = if is_plain {
            Building::Flat {
                sink: root,
                count: 0,
            }
        } else {
            Building::Nested(Box::new(Nested {
                forest: Forest::new(plan, root),
                arriving: Arriving::Roots,
            }))
        };
        Self {
            plan,
            next: 0,
            result,
        }
    }

    /// Ends the current statement, and names the next. One that no parent waits for is left out.
    pub fn next_statement(&mut self) -> Result<Option<Request<'p>>> {
        if self.next == 0 {
            self.next = 1;
            return Ok(Some(Request {
                position: 0,
                statement: &self.plan.statements[0],
                keys: vec![],
            }));
        }
        let Building::Nested(nested) = &mut self.result else {
            return Ok(None);
        };
        nested.end_statement()?;
        while let Some(statement) = self.plan.statements.get(self.next) {
            let position = self.next;
            self.next += 1;
            let mut waiting = nested.forest.take_waiting(position);
            let keys = std::mem::take(&mut waiting.keys);
            if keys.is_empty() {
                continue;
            }
            nested.begin_statement(statement, waiting);
            return Ok(Some(Request {
                position,
                statement,
                keys,
            }));
        }
        Ok(None)
    }

    /// The later statements whose parents are all known before the current one has given a row.
    pub fn ready_statements(&self) -> Vec<Request<'p>> {
        let Building::Nested(nested) = &self.result else {
            return vec![];
        };
        let mut ready = vec![];
        for (position, statement) in self.plan.statements.iter().enumerate().skip(self.next) {
            let keys = nested.forest.waiting_keys(position);
            if !keys.is_empty() {
                ready.push(Request {
                    position,
                    statement,
                    keys: keys.to_vec(),
                });
            }
        }
        ready
    }

    /// Takes a row of the statement at this position, where all come in one union. The statements
    /// must come in their order, since a row needs its parent.
    #[inline]
    pub fn push_of(&mut self, position: usize, row: &dyn DriverRow) -> Result<()> {
        if position + 1 != self.next {
            self.skip_to(position)?;
        }
        self.push(row)
    }

    fn skip_to(&mut self, position: usize) -> Result<()> {
        if position < self.next {
            bail!(
                Database,
                "the parts of a union came out of order\nhelp: use the strategy `split`"
            );
        }
        self.next = position + 1;
        if let Building::Nested(nested) = &mut self.result
            && position > 0
        {
            nested.end_statement()?;
            let waiting = nested.forest.take_waiting(position);
            nested.begin_statement(&self.plan.statements[position], waiting);
        }
        Ok(())
    }

    /// Takes a row of the current statement.
    #[inline]
    pub fn push(&mut self, row: &dyn DriverRow) -> Result<()> {
        match &mut self.result {
            Building::Flat { sink, count } => {
                *count += 1;
                let layout = &self.plan.statements[0].layout;
                sink.push(row, &layout.cells)
                    .map_err(|error| layout.name_row(error, row))
            }
            Building::Nested(nested) => nested.push(row),
        }
    }

    /// Completes the objects.
    pub fn finish(self) -> Result<Collapsed> {
        match self.result {
            Building::Flat { sink, count } => Ok(Collapsed {
                objects: Objects::new(sink.finish(vec![])?, count),
                has_more: false,
                ends: None,
                labels: vec![],
            }),
            Building::Nested(mut nested) => {
                nested.end_statement()?;
                nested.forest.finish()
            }
        }
    }
}

impl<'p> Nested<'p> {
    fn begin_statement(&mut self, statement: &'p Statement, waiting: Waiting) {
        self.arriving = match statement.walking {
            Some(walking) => Arriving::Tree(TreeRows::new(statement, walking, waiting)),
            None => Arriving::Children(ChildRows::new(statement, waiting)),
        };
    }

    fn push(&mut self, row: &dyn DriverRow) -> Result<()> {
        match &mut self.arriving {
            Arriving::Roots => {
                self.forest.feed(0, 0, row)?;
                Ok(())
            }
            Arriving::Children(children) => children.push(&mut self.forest, row),
            Arriving::Tree(tree) => tree.push(row),
        }
    }

    fn end_statement(&mut self) -> Result<()> {
        match std::mem::replace(&mut self.arriving, Arriving::Roots) {
            Arriving::Roots | Arriving::Children(_) => Ok(()),
            Arriving::Tree(tree) => tree.arrange(&mut self.forest),
        }
    }
}
