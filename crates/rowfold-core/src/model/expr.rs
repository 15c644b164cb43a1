//! Expressions as the user wrote them: names are not yet checked, nor values typed.

use std::sync::Arc;

use super::{Called, ColumnPath, Query, Step};
use crate::{Aggregate, ColumnType, Error, Name, Operator, Sort, Value, error, limits};

/// A condition or a computed value.
#[derive(Debug, Clone)]
pub struct Expr {
    /// What the expression is.
    pub kind: ExprKind,
    depth: usize,
}

/// The forms of an expression.
#[derive(Debug, Clone)]
pub enum ExprKind {
    /// A column, or the name of a selection.
    Column(ColumnPath),
    /// A value, which is always bound.
    Value(Value),
    /// An operator and its arguments.
    Apply(Operator, Vec<Expr>),
    /// Membership in a list of values.
    InList(Box<Expr>, Arc<[Value]>),
    /// Membership of several columns in rows of values, none of them NULL, which stand one after
    /// another.
    InRows(Vec<Name>, Arc<[Value]>),
    /// Membership in the values of a subquery.
    InQuery(Box<Expr>, Box<Expr>),
    /// One value for each row of a query, or with an aggregate one for them all.
    Subquery(Arc<Query>, Box<Expr>, Option<Aggregate>),
    /// The number of rows of a query.
    Count(Arc<Query>),
    /// Whether a query has a row.
    Exists(Arc<Query>),
    /// Whether a relationship has a row in this scope, or with an aggregate its value over those
    /// rows.
    Related {
        /// The relationship, as a column is named.
        relationship: ColumnPath,
        /// Which of its rows count.
        scope: Arc<Query>,
        /// The aggregate and its argument.
        aggregate: Option<(Aggregate, Option<Box<Expr>>)>,
    },
    /// Whether a relationship leads to the row that has these values.
    Refers(ColumnPath, Arc<[(Name, Value)]>),
    /// An expression of the query that encloses a subquery.
    Outer(Box<Expr>),
    /// SQL in which each `?` stands for an argument.
    Raw(Arc<str>, Vec<Expr>, ColumnType),
    /// A function of the application's own, and its arguments.
    Call(Called, Vec<Expr>),
    /// A mistake, reported when the query is resolved.
    Fault(Error),
}

impl ExprKind {
    /// The depth of its deepest part.
    fn depth_of_parts(&self) -> usize {
        match self {
            Self::Column(_)
            | Self::Value(_)
            | Self::Refers(..)
            | Self::InRows(..)
            | Self::Fault(_) => 0,
            Self::Apply(_, args) | Self::Raw(_, args, _) | Self::Call(_, args) => {
                args.iter().map(Expr::depth).max().unwrap_or(0)
            }
            Self::InList(inner, _) | Self::Outer(inner) => inner.depth,
            Self::InQuery(left, right) => left.depth.max(right.depth),
            Self::Subquery(query, value, _) => query.depth().max(value.depth),
            Self::Count(query) | Self::Exists(query) => query.depth(),
            Self::Related {
                scope, aggregate, ..
            } => match aggregate {
                Some((_, Some(argument))) => scope.depth().max(argument.depth),
                Some((_, None)) | None => scope.depth(),
            },
        }
    }
}

impl Expr {
    /// Builds an expression, or a fault if it nests too deeply to be walked.
    pub fn new(kind: ExprKind) -> Self {
        let depth = kind.depth_of_parts() + 1;
        Self::of_depth(kind, depth)
    }

    fn of_depth(kind: ExprKind, depth: usize) -> Self {
        if depth > limits::NESTING {
            return Self::fault(too_deep());
        }
        Self { kind, depth }
    }

    /// A column of the current source, or `alias.column`.
    pub const fn column(name: Name) -> Self {
        Self {
            kind: ExprKind::Column(ColumnPath {
                steps: Vec::new(),
                name,
            }),
            depth: 1,
        }
    }

    /// A bound value.
    pub fn value(value: impl Into<Value>) -> Self {
        Self {
            kind: ExprKind::Value(value.into()),
            depth: 1,
        }
    }

    /// A LIKE pattern for all that holds `text`, which is taken literally.
    pub fn pattern_containing(text: &str) -> Self {
        Self::value(format!("%{}%", escaped(text)))
    }

    /// A LIKE pattern for all that starts with `text`, which is taken literally.
    pub fn pattern_starting_with(text: &str) -> Self {
        Self::value(format!("{}%", escaped(text)))
    }

    /// A LIKE pattern for all that ends with `text`, which is taken literally.
    pub fn pattern_ending_with(text: &str) -> Self {
        Self::value(format!("%{}", escaped(text)))
    }

    /// An expression that fails when it is used.
    pub fn fault(error: Error) -> Self {
        Self {
            kind: ExprKind::Fault(error),
            depth: 1,
        }
    }

    /// An operator applied to arguments.
    pub fn apply(op: Operator, args: impl Into<Vec<Self>>) -> Self {
        Self::new(ExprKind::Apply(op, args.into()))
    }

    /// The opposite of a condition.
    pub fn negated(self) -> Self {
        Self::apply(Operator::Not, [self])
    }

    /// An aggregate that takes in only the rows that meet a condition.
    pub fn filtered(self, condition: Self) -> Self {
        match self.kind {
            ExprKind::Apply(op @ Operator::Aggregate { .. }, mut args) => {
                let counted = args.pop().unwrap_or_else(|| Self::value(1));
                args.push(Self::apply(Operator::If, [condition, counted]));
                Self::apply(op, args)
            }
            ExprKind::Fault(_) => self,
            _ => Self::fault(error!(
                InvalidQuery,
                "only an aggregate can be filtered\n\
                 help: put the filter right after `sum`, `count` or the like"
            )),
        }
    }

    /// Joins two conditions with AND or OR. A run of one operator stays flat, however it is built.
    pub fn chain(self, op: Operator, other: Self) -> Self {
        let depth = self.depth_in_run(op).max(other.depth_in_run(op));
        let mut args = self.into_run(op);
        args.extend(other.into_run(op));
        Self::of_depth(ExprKind::Apply(op, args), depth)
    }

    /// The depth of a run of `op` that takes this expression in.
    fn depth_in_run(&self, op: Operator) -> usize {
        let is_run = matches!(self.kind, ExprKind::Apply(own, _) if own == op);
        if is_run { self.depth } else { self.depth + 1 }
    }

    /// What this expression adds to a run of `op`.
    fn into_run(self, op: Operator) -> Vec<Self> {
        match self.kind {
            ExprKind::Apply(own, args) if own == op => args,
            _ => vec![self],
        }
    }

    /// The same expression, reached from a source that lies `steps` before its own.
    pub fn through(self, steps: &[Step]) -> Self {
        let deeper = |path: ColumnPath| ColumnPath {
            steps: [steps, &path.steps].concat(),
            ..path
        };
        let each = |args: Vec<Self>| args.into_iter().map(|arg| arg.through(steps)).collect();
        let kind = match self.kind {
            ExprKind::Column(path) => ExprKind::Column(deeper(path)),
            ExprKind::Refers(path, row) => ExprKind::Refers(deeper(path), row),
            ExprKind::Apply(op, args) => ExprKind::Apply(op, each(args)),
            ExprKind::Raw(sql, args, ty) => ExprKind::Raw(sql, each(args), ty),
            ExprKind::Call(function, args) => ExprKind::Call(function, each(args)),
            ExprKind::InList(inner, values) => {
                ExprKind::InList(Box::new(inner.through(steps)), values)
            }
            ExprKind::InQuery(inner, query) => {
                ExprKind::InQuery(Box::new(inner.through(steps)), query)
            }
            ExprKind::Related {
                relationship,
                scope,
                aggregate,
            } => ExprKind::Related {
                relationship: deeper(relationship),
                scope,
                aggregate,
            },
            // These name no column of this source.
            unchanged @ (ExprKind::Value(_)
            | ExprKind::Subquery(..)
            | ExprKind::Count(_)
            | ExprKind::Exists(_)
            | ExprKind::Outer(_)
            | ExprKind::Fault(_)) => unchanged,
            // This has no path to lengthen.
            unchanged @ ExprKind::InRows(..) => unchanged,
        };
        Self {
            kind,
            depth: self.depth,
        }
    }

    /// The same expression, with each part outside subqueries for which `replacement` gives another.
    pub fn with_replaced(&self, replacement: &dyn Fn(&Self) -> Option<Self>) -> Self {
        if let Some(replaced) = replacement(self) {
            return replaced;
        }
        let mut kind = self.kind.clone();
        let parts = match &mut kind {
            ExprKind::Apply(_, args) | ExprKind::Raw(_, args, _) | ExprKind::Call(_, args) => {
                &mut args[..]
            }
            ExprKind::InList(tested, _) | ExprKind::InQuery(tested, _) => {
                std::slice::from_mut(&mut **tested)
            }
            _ => &mut [],
        };
        for part in parts {
            *part = part.with_replaced(replacement);
        }
        Self::new(kind)
    }

    /// The name, if this is a column that no path leads to.
    pub fn as_column(&self) -> Option<&Name> {
        match &self.kind {
            ExprKind::Column(path) if path.steps.is_empty() => Some(&path.name),
            _ => None,
        }
    }

    /// The name and the value, if this is `column = value`.
    pub(crate) fn as_equality(&self) -> Option<(&Name, &Value)> {
        let ExprKind::Apply(Operator::EQUAL, args) = &self.kind else {
            return None;
        };
        let [column, other] = &args[..] else {
            return None;
        };
        let ExprKind::Value(value) = &other.kind else {
            return None;
        };
        Some((column.as_column()?, value))
    }

    pub(crate) fn depth(&self) -> usize {
        self.depth
    }
}

impl Sort<Expr> {
    /// Sorts by a column, descending if its name starts with a minus.
    pub fn named(name: &str) -> Self {
        match name.strip_prefix('-') {
            Some(column) => Self::descending(Expr::column(column.into())),
            None => Self::ascending(Expr::column(name.into())),
        }
    }
}

impl From<&str> for Sort<Expr> {
    fn from(name: &str) -> Self {
        Self::named(name)
    }
}

/// The LIKE pattern that matches only `text`.
fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('%', "\\%")
        .replace('_', "\\_")
}

pub(crate) fn too_deep() -> Error {
    error!(
        LimitExceeded,
        "the query nests more than {} levels deep\nhelp: flatten its conditions",
        limits::NESTING
    )
}
