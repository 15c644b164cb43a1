//! The plan: a tree of statements, and where in their rows each part of the result stands.

use std::borrow::Cow;
use std::sync::Arc;

use super::{IndexStart, Union};
use crate::model::{ColumnDef, Limit, SharedColumn, SourceRef, Strategy};
use crate::reuse::Parameter;
use crate::sql::sqlite::Surveyor;
use crate::sql::{Bind, Dialect, Limits, Select, Sql, Term, Writer};
use crate::{Name, Result, Value};

/// How a resultset is loaded.
#[derive(Debug)]
pub struct Plan {
    /// The dialect that it was made for.
    pub dialect: Dialect,
    /// The statements. The first reads the roots, and each comes after the one that finds its parents.
    pub statements: Vec<Statement>,
    /// The statement that counts the results of all pages, if that is asked for.
    pub total: Option<Statement>,
    /// The same statements as one, if they are to be sent so.
    pub union: Option<Union>,
    /// The part of the first statement's results that is kept.
    pub kept: Limit,
    /// The signature of the order, for a keyset token.
    pub signature: String,
    /// The reasons for the planner's choices, if they were asked for.
    pub notes: Vec<String>,
    /// The columns on which an index would allow a faster plan.
    pub wished_indexes: Vec<IndexStart>,
    /// Present if it can be run again with other values.
    pub(crate) parameters: Option<Vec<Parameter>>,
}

/// One statement of a plan.
#[derive(Debug)]
pub struct Statement {
    pub(crate) select: Select,
    /// Absent in the first statement.
    pub(super) parents: Option<Parents>,
    /// Up to how many keys of parents may be read as a range.
    pub(super) longest_range: usize,
    /// What each row holds.
    pub layout: Layout,
    /// The key of the parent that a row belongs to.
    pub link: Vec<Cell>,
    /// What is read of a row to continue after it.
    pub position: Vec<Cell>,
    /// How the rows form a tree, if the statement is recursive.
    pub walking: Option<Walking>,
}

/// Where the parents of a statement's rows are found.
#[derive(Debug)]
pub(super) struct Parents {
    /// The position of their statement.
    pub statement: usize,
    /// Their key, as that statement reads it.
    pub key: Vec<Term>,
    /// Whether no two rows of that statement have the same key.
    pub key_is_unique: bool,
    /// The strategy of the branch.
    pub strategy: Strategy,
}

/// What one run adds to a statement.
#[derive(Debug, Clone, Copy, Default)]
pub struct RunValues<'a> {
    /// The keys of the parents. With none, the SQL shows the statement's form.
    pub parent_keys: &'a [Value],
    /// What replaces the plan's parameters. With none, they keep the values that it was made for.
    pub arguments: &'a [Bind],
    /// The limit of a statement that has none.
    pub most_rows: Option<u64>,
}

impl RunValues<'_> {
    pub(super) fn put_into<'s>(&self, select: &'s Select) -> Cow<'s, Select> {
        let mut select = Cow::Borrowed(select);
        let mut is_parameter =
            |term: &Term| matches!(term, Term::Bind(bind) if bind.parameter.is_some());
        if !self.arguments.is_empty() && select.any(&mut is_parameter) {
            select.to_mut().change_selects(&mut |select| {
                for term in select.terms_mut() {
                    term.change_parts(&mut |part| self.replace_parameter(part));
                }
            });
        }
        if self.most_rows.is_some() && select.limit.rows.is_none() {
            select.to_mut().limit.rows = self.most_rows;
        }
        select
    }

    fn replace_parameter(&self, term: &mut Term) {
        if let Term::Bind(bind) = term
            && let Some(number) = bind.parameter
        {
            *bind = self.arguments[usize::from(number)].clone();
        }
    }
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
    /// Its SQL.
    pub fn sql(
        &self,
        dialect: Dialect,
        values: RunValues<'_>,
        surveyor: Option<Surveyor<'_>>,
    ) -> Result<Sql> {
        let mut out = Writer::new(dialect, values.parent_keys).with_surveyor(surveyor);
        out.limits = Limits::ForKeptPlan;
        out.longest_range = self.longest_range;
        out.select(&values.put_into(&self.select));
        out.finish()
    }

    /// The value at each position of a row.
    pub fn all_cells(&self) -> Vec<Cell> {
        let mut cells = Vec::with_capacity(self.select.columns.len());
        for (position, (term, _)) in self.select.columns.iter().enumerate() {
            cells.push(cell(Name::Static("value"), position, term));
        }
        cells
    }

    /// Whether the statement locks its rows.
    pub fn locks(&self) -> bool {
        self.select.locks()
    }
}

/// The cell that holds a term at this position.
pub(super) fn cell(name: Name, position: usize, term: &Term) -> Cell {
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
