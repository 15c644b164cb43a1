//! The plan: a tree of statements, and where in their rows each part of the result stands.

use std::collections::VecDeque;
use std::sync::Arc;

use super::{Block, Context, Fold, IndexStart, Load, Output, Planned, Scope};
use crate::model::{ColumnDef, Limit, SharedColumn, SourceRef};
use crate::sql::sqlite::Surveyor;
use crate::sql::{Dialect, Select, Sql, Term, Writer};
use crate::{ColumnType, Name, Result, Value, bail, limits};

/// How a resultset is loaded.
#[derive(Debug)]
pub struct Plan {
    /// The dialect that it was made for.
    pub dialect: Dialect,
    /// The statements. The first reads the roots, and each comes after the one that finds its parents.
    pub statements: Vec<Statement>,
    /// The part of the first statement's results that is kept.
    pub kept: Limit,
    /// The signature of the order, for a keyset token.
    pub signature: String,
    /// The reasons for the planner's choices, if they were asked for.
    pub notes: Vec<String>,
    /// The columns on which an index would allow a faster plan.
    pub wished_indexes: Vec<IndexStart>,
}

/// One statement of a plan.
#[derive(Debug)]
pub struct Statement {
    pub(crate) select: Select,
    /// What each row holds.
    pub layout: Layout,
    /// The key of the parent that a row belongs to.
    pub link: Vec<Cell>,
    /// What is read of a row to continue after it.
    pub position: Vec<Cell>,
    /// How the rows form a tree, if the statement is recursive.
    pub walking: Option<Walking>,
}

/// How the rows of a recursive statement are arranged.
#[derive(Debug, Clone, Copy)]
pub struct Walking {
    /// The most levels.
    pub depth: u32,
    /// Whether all levels go into one list.
    pub listed: bool,
}

/// One kind of object in the result.
#[derive(Debug)]
pub struct Layout {
    /// The source that it is a row of.
    pub source: Option<SourceRef>,
    /// Its values.
    pub cells: Vec<Cell>,
    /// What is nested in it.
    pub branches: Vec<BranchLayout>,
    /// The position that is NULL in rows that do not hold it.
    pub presence: Option<usize>,
    /// Which rows hold a new one.
    pub fold: FoldBy,
}

/// One value of a row.
#[derive(Debug, Clone)]
pub struct Cell {
    /// The slot that it fills.
    pub name: Name,
    /// Where it stands in the row.
    pub position: usize,
    /// Its type, and its name in messages.
    pub column: SharedColumn,
    /// The column of the object's own source that it is, if it is one.
    pub own: Option<SharedColumn>,
}

/// Which rows hold a new object under one parent.
#[derive(Debug)]
pub enum FoldBy {
    /// The first.
    Once,
    /// Every one.
    Each,
    /// Each with new values in these cells.
    Key(Vec<Cell>),
}

/// Something nested in an object.
#[derive(Debug)]
pub struct BranchLayout {
    /// The slot that it fills.
    pub name: Name,
    /// Whether it is a list.
    pub many: bool,
    /// Where it is read from.
    pub rows: BranchRows,
}

/// Where a branch is read from.
#[derive(Debug)]
pub enum BranchRows {
    /// The same rows.
    Joined(Layout),
    /// The statement at this position, which is given the parents' values of these cells.
    Split(usize, Vec<Cell>),
    /// The next level of the same recursive statement.
    NextLevel,
}

impl Cell {
    /// The cell that holds a source's own column at this position.
    pub fn of(position: usize, column: &SharedColumn) -> Self {
        Self {
            name: column.name.clone(),
            position,
            column: column.clone(),
            own: Some(column.clone()),
        }
    }
}

impl Statement {
    /// The SQL for these parents' keys. With `most_rows`, a statement that has no limit gets that one.
    pub fn sql(
        &self,
        dialect: Dialect,
        parent_keys: &[Value],
        most_rows: Option<u64>,
        surveyor: Option<Surveyor<'_>>,
    ) -> Result<Sql> {
        let mut out = Writer::new(dialect, parent_keys).with_surveyor(surveyor);
        match most_rows.filter(|_| self.select.limit.rows.is_none()) {
            None => out.select(&self.select),
            rows => out.select(&Select {
                limit: Limit {
                    rows,
                    ..self.select.limit
                },
                ..self.select.clone()
            }),
        }
        out.finish()
    }

    /// The value at each position of a row.
    pub fn all_cells(&self) -> Vec<Cell> {
        let cell = |(at, (term, _)): (usize, &(Term, _))| cell(Name::Static("value"), at, term);
        self.select.columns.iter().enumerate().map(cell).collect()
    }

    /// Whether the statement locks its rows.
    pub fn locks(&self) -> bool {
        self.select.locks()
    }
}

impl Plan {
    /// Plans a block and all that is split from it.
    pub(crate) fn of(cx: &Context, block: Block) -> Result<Self> {
        let mut statements = vec![];
        let mut waiting = VecDeque::from([(block, None)]);
        while let Some((block, walking)) = waiting.pop_front() {
            let first_split = statements.len() + waiting.len() + 1;
            let (mut statement, splits) = block.run_passes(cx).lay_out(cx, first_split)?;
            statement.walking = walking;
            statements.push(statement);
            for mut scope in splits {
                scope.restrict_to_parents(cx);
                let walking = scope.walk.map(|walk| Walking {
                    depth: walk.depth,
                    listed: walk.listed,
                });
                waiting.push_back((scope.block, walking));
            }
        }
        Ok(Self::new(cx, statements))
    }

    /// The plan of a statement whose columns are read as they stand.
    pub(crate) fn flat(cx: &Context, mut select: Select) -> Self {
        for (term, _) in &mut select.columns {
            *term = std::mem::replace(term, Term::TRUE).readable();
        }
        let layout = Layout {
            source: None,
            cells: vec![],
            branches: vec![],
            presence: None,
            fold: FoldBy::Each,
        };
        let mut statement = Statement {
            select,
            layout,
            link: vec![],
            position: vec![],
            walking: None,
        };
        statement.layout.cells = statement.all_cells();
        Self::new(cx, vec![statement])
    }

    fn new(cx: &Context, mut statements: Vec<Statement>) -> Self {
        for statement in &mut statements {
            cx.define_common_tables(&mut statement.select);
            super::fence::fence_hidden_rows(cx, &mut statement.select);
        }
        Self {
            dialect: cx.dialect,
            statements,
            kept: Limit::default(),
            signature: String::new(),
            notes: cx.take_notes(),
            wished_indexes: cx.wished.take(),
        }
    }
}

impl Planned {
    /// The block's statement, and the scopes that are split from it. Theirs will stand in the plan
    /// from position `first_split` on.
    fn lay_out(self, cx: &Context, first_split: usize) -> Result<(Statement, Vec<Scope>)> {
        let mut block = self.into_block();
        block.decide_folds();
        block.output.fold = if block.is_multiplied() {
            Fold::By(block.identity())
        } else {
            Fold::Each
        };
        if block.nodes.len() > limits::JOINS {
            bail!(
                LimitExceeded,
                "a statement may join at most {} tables; load some by split",
                limits::JOINS
            );
        }

        let mut columns = Columns {
            cx,
            terms: vec![],
            splits: vec![],
            first_split,
        };
        let layout = columns.layout(std::mem::take(&mut block.output));
        let link = columns.keys(&block.partition);
        let position = columns.keys(&block.position);
        let select = block.into_select(columns.terms);
        let statement = Statement {
            select,
            layout,
            link,
            position,
            walking: None,
        };
        Ok((statement, columns.splits))
    }
}

/// The select list of one statement, as it grows.
struct Columns<'a> {
    cx: &'a Context,
    terms: Vec<(Term, Option<Name>)>,
    splits: Vec<Scope>,
    first_split: usize,
}

impl Columns<'_> {
    fn layout(&mut self, mut output: Output) -> Layout {
        // A star stands for all the positions from its own on.
        if let Some(at) = output
            .slots
            .iter()
            .position(|slot| matches!(&slot.term, Term::Column(c) if c.column.is_star()))
        {
            output.slots[at..].rotate_left(1);
        }
        let mut cells = Vec::with_capacity(output.slots.len());
        for slot in output.slots {
            cells.push(Cell {
                own: slot.own,
                ..cell(slot.name, self.terms.len(), &slot.term)
            });
            self.terms.push((slot.term.readable(), None));
        }
        let presence = output.presence.map(|term| self.position(&term));
        let fold = match output.fold {
            Fold::Each => FoldBy::Each,
            Fold::By(terms) => FoldBy::Key(self.keys(&terms)),
            Fold::Once | Fold::Table(_) => FoldBy::Once,
        };
        let branches = output.branches.into_iter().map(|branch| {
            let rows = match branch.load {
                Load::Joined { output, .. } => BranchRows::Joined(self.layout(output)),
                Load::Scoped(scope) | Load::Split(scope) => {
                    let rows = BranchRows::Split(
                        self.first_split + self.splits.len(),
                        self.keys(&scope.near),
                    );
                    self.splits.push(*scope);
                    rows
                }
                Load::NextLevel => BranchRows::NextLevel,
            };
            BranchLayout {
                name: branch.name,
                many: branch.many,
                rows,
            }
        });
        Layout {
            source: output.source,
            branches: branches.collect(),
            cells,
            presence,
            fold,
        }
    }

    fn position(&mut self, term: &Term) -> usize {
        let term = term.clone().readable();
        self.terms
            .iter()
            .position(|(selected, _)| *selected == term)
            .unwrap_or_else(|| {
                self.terms.push((term, None));
                self.terms.len() - 1
            })
    }

    /// Cells that are compared or sent back, and so are read without rounding.
    fn keys(&mut self, terms: &[Term]) -> Vec<Cell> {
        let is_loose = self.cx.dialect.capabilities().loose_types;
        let mut key = |term: &Term| {
            let mut cell = cell(Name::Static("a key"), self.position(term), term);
            let ty = match &cell.column.ty {
                ty if ty.is_integer() => return cell,
                // A child may spell its parent's key in another way.
                ColumnType::Uuid => return cell,
                _ if is_loose => ColumnType::Any,
                ColumnType::Decimal(_) => ColumnType::Decimal(None),
                _ => return cell,
            };
            cell.column = Arc::new(ColumnDef {
                ty,
                ..ColumnDef::clone(&cell.column)
            });
            cell
        };
        terms.iter().map(&mut key).collect()
    }
}

fn cell(name: Name, position: usize, term: &Term) -> Cell {
    let column = match term {
        Term::Column(column) => column.column.clone(),
        computed => Arc::new(ColumnDef::named(name.clone(), computed.ty())),
    };
    Cell {
        name,
        position,
        column,
        own: None,
    }
}
