//! A SELECT statement as a tree.

use std::sync::Arc;

use super::{Raw, Term};
use crate::model::{CheckedSource, Limit};
use crate::{ColumnType, Lock, Name, SetOperator, Sort};

/// Tells the tables of one resultset apart. Aliases are only settled when the text is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct TableId(pub u32);

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Select {
    pub ctes: Vec<Cte>,
    /// Whether equal rows count once.
    pub is_distinct: bool,
    pub distinct_on: Vec<Term>,
    /// Each term with the name that it is selected as, if it needs one.
    pub columns: Vec<(Term, Option<Name>)>,
    pub tables: Vec<Table>,
    pub filter: Vec<Term>,
    pub group_by: Vec<Term>,
    pub having: Vec<Term>,
    pub order: Vec<Sort<Term>>,
    pub limit: Limit,
    pub lock: Option<(Lock, TableId)>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Cte {
    pub name: Name,
    pub columns: Vec<Name>,
    pub start: Select,
    /// The part that reads the expression itself. Rows that it finds twice count once.
    pub step: Option<Select>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Table {
    pub id: TableId,
    pub alias: Name,
    pub relation: Relation,
    pub join: JoinKind,
    pub on: Vec<Term>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum JoinKind {
    Inner,
    Left,
    Right,
    /// An inner join whose table must be read after those before it.
    After,
    /// An inner join to a subquery that sees the tables before it.
    Lateral,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Relation {
    Named {
        namespace: Option<Name>,
        name: Name,
    },
    Derived(Arc<Select>),
    Combined(SetOperator, Arc<[Select; 2]>),
    Raw(Box<Raw>),
    /// The keys of the parents that an earlier statement found, in one column of this type.
    ParentKeys(ColumnType),
}

impl Relation {
    /// The column of [`ParentKeys`](Self::ParentKeys).
    pub const PARENT_KEY: &str = "_parent";
    /// Stands in a node until the subquery that it reads is made.
    pub const PENDING: Self = Self::Named {
        namespace: None,
        name: Name::Static(""),
    };

    /// The statements that give its rows.
    pub fn selects(&self) -> &[Select] {
        match self {
            Self::Derived(inner) => std::slice::from_ref(inner),
            Self::Combined(_, parts) => &parts[..],
            Self::Named { .. } | Self::Raw(_) | Self::ParentKeys(_) => &[],
        }
    }

    pub fn selects_mut(&mut self) -> &mut [Select] {
        match self {
            Self::Derived(inner) => std::slice::from_mut(Arc::make_mut(inner)),
            Self::Combined(_, parts) => &mut Arc::make_mut(parts)[..],
            Self::Named { .. } | Self::Raw(_) | Self::ParentKeys(_) => &mut [],
        }
    }

    /// The table or view of a source.
    pub fn of_source(source: &CheckedSource) -> Self {
        Self::Named {
            namespace: source.def.namespace.clone(),
            name: source.def.table.clone(),
        }
    }
}

impl Select {
    pub fn locks(&self) -> bool {
        let inner =
            |table: &Table| matches!(&table.relation, Relation::Derived(inner) if inner.locks());
        self.lock.is_some() || self.tables.iter().any(inner)
    }

    /// Whether it holds raw SQL, as a term or as a table.
    pub fn has_raw(&self) -> bool {
        let is_raw = |table: &Table| matches!(table.relation, Relation::Raw(_));
        self.tables.iter().any(is_raw)
            || self.terms().any(Term::has_raw)
            || self.inner_selects().any(Self::has_raw)
    }

    /// The terms of this SELECT itself.
    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        let columns = self.columns.iter_mut().map(|(term, _)| term);
        let joins = self.tables.iter_mut().flat_map(|table| &mut table.on);
        let conditions = joins.chain(&mut self.filter).chain(&mut self.having);
        let order = self.order.iter_mut().map(|sort| &mut sort.by);
        columns
            .chain(conditions)
            .chain(&mut self.group_by)
            .chain(&mut self.distinct_on)
            .chain(order)
    }

    /// Whether a term of this statement, or of a subquery in it, passes the test.
    pub fn any(&self, test: &mut dyn FnMut(&Term) -> bool) -> bool {
        self.terms().any(|term| term.any(test)) || self.inner_selects().any(|inner| inner.any(test))
    }

    fn terms(&self) -> impl Iterator<Item = &Term> {
        let columns = self.columns.iter().map(|(term, _)| term);
        let joins = self.tables.iter().flat_map(|table| &table.on);
        let conditions = joins.chain(&self.filter).chain(&self.having);
        let keys = self.group_by.iter().chain(&self.distinct_on);
        let order = self.order.iter().map(|sort| &sort.by);
        columns.chain(conditions).chain(keys).chain(order)
    }

    /// The statements in its FROM and its WITH.
    fn inner_selects(&self) -> impl Iterator<Item = &Self> {
        let derived = self
            .tables
            .iter()
            .flat_map(|table| table.relation.selects());
        let common = self
            .ctes
            .iter()
            .flat_map(|cte| cte.step.iter().chain([&cte.start]));
        derived.chain(common)
    }
}
