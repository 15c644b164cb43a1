//! Makes a statement of each planned block, and notes where in its rows each value stands.

use std::collections::VecDeque;
use std::sync::Arc;

use super::layout::cell;
use super::{
    Block, Branch, BranchLayout, BranchRows, Cell, Context, Fold, FoldBy, Layout, Load, Output,
    Parents, Plan, Planned, Scope, Slot, Statement, Walking,
};
use crate::model::{ColumnDef, Limit, Strategy};
use crate::sql::{Select, Term};
use crate::{ColumnType, Name, Result, bail, limits};

/// A block that is yet to become a statement.
struct Waiting {
    block: Block,
    parents: Option<Parents>,
    walking: Option<Walking>,
}

/// A scope that is split off, with its branch's strategy.
type Split = (Scope, Strategy);

impl Plan {
    /// Plans a block and all that is split from it.
    pub(crate) fn of(cx: &Context, block: Block) -> Result<Self> {
        let mut statements = vec![];
        let mut waiting = VecDeque::from([Waiting {
            block,
            parents: None,
            walking: None,
        }]);
        while let Some(next) = waiting.pop_front() {
            let first_split = statements.len() + waiting.len() + 1;
            let planned = next.block.run_passes(cx);
            let unique_key = planned.unique_key();
            let (mut statement, splits) = planned.lay_out(cx, first_split)?;
            statement.parents = next.parents;
            statement.walking = next.walking;
            complete(cx, &mut statement.select);
            for (mut scope, strategy) in splits {
                scope.restrict_to_parents(cx);
                let key_is_unique = unique_key.as_ref() == Some(&scope.near);
                let parents = Parents {
                    statement: statements.len(),
                    key: scope.near,
                    key_is_unique,
                    strategy,
                };
                let walking = scope.walk.map(|walk| Walking {
                    depth: walk.depth,
                    listed: walk.listed,
                });
                waiting.push_back(Waiting {
                    block: scope.block,
                    parents: Some(parents),
                    walking,
                });
            }
            statements.push(statement);
        }
        Ok(Self::new(cx, statements))
    }

    /// The plan of a statement whose columns are read as they stand.
    pub(crate) fn flat(cx: &Context, select: Select) -> Self {
        Self::new(cx, vec![Statement::flat(cx, select)])
    }

    fn new(cx: &Context, statements: Vec<Statement>) -> Self {
        Self {
            dialect: cx.dialect,
            statements,
            total: None,
            union: None,
            kept: Limit::default(),
            signature: String::new(),
            notes: cx.take_notes(),
            wished_indexes: cx.wished.take(),
            parameters: None,
        }
    }
}

impl Statement {
    /// A statement whose columns are read as they stand.
    pub(crate) fn flat(cx: &Context, mut select: Select) -> Self {
        for (term, _) in &mut select.columns {
            *term = std::mem::replace(term, Term::TRUE).readable();
        }
        complete(cx, &mut select);
        let layout = Layout {
            source: None,
            cells: vec![],
            branches: vec![],
            presence: None,
            fold: FoldBy::Each,
        };
        let mut statement = Self {
            select,
            parents: None,
            longest_range: usize::MAX,
            layout,
            link: vec![],
            position: vec![],
            walking: None,
        };
        statement.layout.cells = statement.all_cells();
        statement
    }
}

/// Adds what each whole statement needs.
fn complete(cx: &Context, select: &mut Select) {
    cx.define_common_tables(select);
    super::fence::fence_hidden_rows(cx, select);
}

impl Planned {
    /// The block's statement, and the scopes that are split from it. Theirs will stand in the plan
    /// from position `first_split` on.
    fn lay_out(self, cx: &Context, first_split: usize) -> Result<(Statement, Vec<Split>)> {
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
                "a statement may join at most {} tables\nhelp: load some with the strategy `split`",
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
            parents: None,
            longest_range: usize::MAX,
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
    splits: Vec<Split>,
    first_split: usize,
}

impl Columns<'_> {
    fn layout(&mut self, mut output: Output) -> Layout {
        // A star stands for all the positions from its own on.
        if let Some(at) = output.slots.iter().position(is_star) {
            output.slots[at..].rotate_left(1);
        }
        let mut cells = Vec::with_capacity(output.slots.len());
        for slot in output.slots {
            let mut cell = cell(slot.name, self.terms.len(), &slot.term);
            cell.own = slot.own;
            cells.push(cell);
            self.terms.push((slot.term.readable(), None));
        }
        let presence = output.presence.map(|term| self.position(&term));
        let fold = match output.fold {
            Fold::Each => FoldBy::Each,
            Fold::By(terms) => FoldBy::Key(self.keys(&terms)),
            Fold::Once | Fold::Table(_) => FoldBy::Once,
        };
        let mut branches = Vec::with_capacity(output.branches.len());
        for branch in output.branches {
            branches.push(self.branch_layout(branch));
        }
        Layout {
            source: output.source,
            cells,
            branches,
            presence,
            fold,
        }
    }

    fn branch_layout(&mut self, branch: Branch) -> BranchLayout {
        let rows = match branch.load {
            Load::Joined { output, .. } => BranchRows::Joined(self.layout(output)),
            Load::Scoped(scope) | Load::Split(scope) => {
                let statement = self.first_split + self.splits.len();
                let parent_key = self.keys(&scope.near);
                self.splits.push((*scope, branch.strategy));
                BranchRows::Split(statement, parent_key)
            }
            Load::NextLevel => BranchRows::NextLevel,
        };
        BranchLayout {
            name: branch.name,
            many: branch.many,
            rows,
        }
    }

    /// Where a term stands in the row. It is selected if it is not yet.
    fn position(&mut self, term: &Term) -> usize {
        let term = term.clone().readable();
        let earlier = self
            .terms
            .iter()
            .position(|(selected, _)| *selected == term);
        if let Some(position) = earlier {
            return position;
        }
        self.terms.push((term, None));
        self.terms.len() - 1
    }

    fn keys(&mut self, terms: &[Term]) -> Vec<Cell> {
        terms.iter().map(|term| self.key(term)).collect()
    }

    /// A cell that is compared or sent back, and so is read without rounding.
    fn key(&mut self, term: &Term) -> Cell {
        let mut cell = cell(Name::Static("a key"), self.position(term), term);
        // A UUID is read as one, since a child may spell its parent's key in another way.
        if cell.column.ty.matches_exactly() {
            return cell;
        }
        let ty = if self.cx.dialect.capabilities().loose_types {
            ColumnType::Any
        } else if matches!(cell.column.ty, ColumnType::Decimal(_)) {
            ColumnType::Decimal(None)
        } else {
            return cell;
        };
        let mut column = ColumnDef::clone(&cell.column);
        column.ty = ty;
        cell.column = Arc::new(column);
        cell
    }
}

fn is_star(slot: &Slot) -> bool {
    matches!(&slot.term, Term::Column(read) if read.column.is_star())
}
