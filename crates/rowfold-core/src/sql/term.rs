//! Resolved expressions: every column belongs to a table of the statement, and every value has a
//! type.

use std::sync::Arc;

use super::{Select, TableId};
use crate::model::SharedColumn;
use crate::{Aggregate, ColumnType, Comparison, Function, Operator, Sort, Value};

/// What stands before and after an array of an unknown type, to read it as the texts of its items.
pub(crate) const AS_TEXTS: [&str; 2] = ["CAST(CAST(", " AS TEXT) AS TEXT[])"];

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Term {
    Column(ColumnRef),
    Bind(Bind),
    /// A number of the planner's own, which is written into the text.
    Number(i64),
    Apply(Operator, Vec<Term>),
    In(Vec<Term>, List),
    Exists(Box<Select>),
    Scalar(Box<Select>),
    RowNumber {
        partition: Vec<Term>,
        order: Vec<Sort<Term>>,
    },
    Raw(Box<Raw>),
}

#[derive(Debug, Clone)]
pub(crate) struct ColumnRef {
    pub table: TableId,
    pub column: SharedColumn,
}

impl PartialEq for ColumnRef {
    fn eq(&self, other: &Self) -> bool {
        self.table == other.table && self.column.sql_name == other.column.sql_name
    }
}

/// A value with the type that it is sent as.
#[derive(Debug, Clone)]
pub struct Bind {
    /// The value.
    pub value: Value,
    /// Its type.
    pub ty: ColumnType,
    /// Whether it meets a column, from which the database can tell its exact type.
    pub beside_column: bool,
    /// The column that it is compared with or stored in.
    pub column: Option<SharedColumn>,
    /// Whether it marks a row in an order, and so must be compared as that order sorts.
    pub is_position: bool,
    /// Its number among the values that a later run of the plan replaces.
    pub(crate) parameter: Option<u8>,
}

/// The same value is the same term, whichever column it was made for.
impl PartialEq for Bind {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
            && self.ty == other.ty
            && self.beside_column == other.beside_column
            && self.parameter == other.parameter
    }
}

impl Bind {
    /// A value that meets no column.
    pub fn free(value: impl Into<Value>) -> Self {
        let value = value.into();
        Self {
            ty: ColumnType::of(&value),
            value,
            beside_column: false,
            column: None,
            is_position: false,
            parameter: None,
        }
    }

    /// A value that meets a column of type `ty`. A number that the type cannot hold goes as what it
    /// is.
    pub fn beside(ty: &ColumnType, value: Value) -> Self {
        let fits = match &value {
            Value::Int(n) => ty.holds(*n),
            Value::Decimal(_) => matches!(ty, ColumnType::Decimal(_)),
            Value::Float(x) => {
                *ty == ColumnType::Double || (*x as f32).is_finite() == x.is_finite()
            }
            _ => true,
        };
        let ty = if fits && *ty != ColumnType::Any {
            ty.clone()
        } else {
            ColumnType::of(&value)
        };
        Self {
            ty,
            value,
            beside_column: true,
            column: None,
            is_position: false,
            parameter: None,
        }
    }

    /// A value that meets this column.
    pub fn for_column(column: &SharedColumn, value: Value) -> Self {
        Self {
            column: Some(column.clone()),
            ..Self::beside(&column.ty, value)
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum List {
    /// Values without NULL, never none. For several terms they stand row after row.
    Values(Arc<[Value]>),
    /// The keys of the parents that an earlier statement found.
    ParentKeys,
    Select(Box<Select>),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Raw {
    /// The text around the arguments: one piece more than there are arguments.
    pub pieces: Vec<String>,
    pub args: Vec<Term>,
    pub ty: ColumnType,
    /// The tables that the text could name. It is never read to find out.
    pub visible: Vec<TableId>,
}

impl Raw {
    /// The same text as a whole statement, which a subquery must hold without its semicolon.
    pub fn statement(mut self) -> Box<Self> {
        if let Some(last) = self.pieces.last_mut() {
            let kept = last.trim_end_matches(|c: char| c == ';' || c.is_whitespace());
            last.truncate(kept.len());
        }
        Box::new(self)
    }
}

impl Term {
    pub const TRUE: Self = Self::Apply(Operator::And, Vec::new());
    pub const FALSE: Self = Self::Apply(Operator::Or, Vec::new());
    /// The first of no values.
    pub const NULL: Self = Self::Apply(Operator::Function(Function::Coalesce), Vec::new());

    pub fn column(table: TableId, column: &SharedColumn) -> Self {
        Self::Column(ColumnRef {
            table,
            column: column.clone(),
        })
    }

    pub fn count(number: u64) -> Self {
        let number = i64::try_from(number).unwrap_or(i64::MAX);
        Self::Bind(Bind::beside(&ColumnType::BigInt, Value::Int(number)))
    }

    /// A value as it is sent to meet this term.
    pub fn bind(&self, value: Value) -> Bind {
        if let Self::Column(read) = self {
            return Bind::for_column(&read.column, value);
        }
        let bind = Bind::beside(&self.ty(), value);
        Bind {
            beside_column: matches!(bind.ty, ColumnType::Enum(_)),
            column: self.typed_like().cloned(),
            ..bind
        }
    }

    /// The tests that each term equals its value in a row.
    pub fn each_equals(terms: &[Self], row: &[Value]) -> Vec<Self> {
        let mut tests = Vec::with_capacity(terms.len());
        for (term, value) in terms.iter().zip(row) {
            let value = Self::Bind(term.bind(value.clone()));
            tests.push(term.clone().equals(value));
        }
        tests
    }

    pub fn compare(self, comparison: Comparison, other: Self) -> Self {
        Self::Apply(Operator::Compare(comparison), vec![self, other])
    }

    pub fn equals(self, other: Self) -> Self {
        self.compare(Comparison::Equal, other)
    }

    pub fn tested_for_null(self) -> Self {
        Self::Apply(Operator::IsNull, vec![self])
    }

    pub fn negated(self) -> Self {
        Self::Apply(Operator::Not, vec![self])
    }

    pub fn aggregate(function: Aggregate, argument: Option<Self>) -> Self {
        Self::Apply(
            Operator::aggregate(function),
            argument.into_iter().collect(),
        )
    }

    pub fn into_text(self) -> Self {
        Self::Apply(Operator::AsText, vec![self])
    }

    /// The term in a form that can be selected or searched with LIKE: a type that rowfold does not
    /// know becomes text.
    pub fn readable(self) -> Self {
        match self.ty() {
            ColumnType::Other => self.into_text(),
            ColumnType::Array(element) if *element == ColumnType::Other => {
                let pieces = AS_TEXTS.map(String::from).into();
                let ty = ColumnType::array(ColumnType::Text);
                Self::Raw(Box::new(Raw {
                    pieces,
                    args: vec![self],
                    ty,
                    visible: vec![],
                }))
            }
            _ => self,
        }
    }

    /// Adds the parts of a condition that AND joins to `conjuncts`.
    pub fn split_into(self, conjuncts: &mut Vec<Self>) {
        match self {
            Self::Apply(Operator::And, parts) => {
                for part in parts {
                    part.split_into(conjuncts);
                }
            }
            Self::Apply(Operator::Or, mut parts) if parts.len() == 1 => {
                parts.remove(0).split_into(conjuncts)
            }
            other => conjuncts.push(other),
        }
    }

    /// The operands that belong to the same SELECT.
    pub fn operands(&self) -> &[Self] {
        match self {
            Self::Apply(_, args) | Self::In(args, _) => args,
            Self::Raw(raw) => &raw.args,
            Self::Column(_)
            | Self::Bind(_)
            | Self::Number(_)
            | Self::Exists(_)
            | Self::Scalar(_)
            | Self::RowNumber { .. } => &[],
        }
    }

    /// Whether this term, or one within it or its subqueries, passes the test.
    pub fn any(&self, test: &mut dyn FnMut(&Self) -> bool) -> bool {
        if test(self) || self.operands().iter().any(|operand| operand.any(test)) {
            return true;
        }
        match self {
            Self::In(_, List::Select(select)) | Self::Exists(select) | Self::Scalar(select) => {
                select.any(test)
            }
            Self::RowNumber { partition, order } => {
                partition.iter().any(|term| term.any(test))
                    || order.iter().any(|sort| sort.by.any(test))
            }
            Self::In(_, List::Values(_) | List::ParentKeys)
            | Self::Column(_)
            | Self::Bind(_)
            | Self::Number(_)
            | Self::Apply(..)
            | Self::Raw(_) => false,
        }
    }

    /// Whether the term uses, or may use, a table that passes the test.
    pub fn mentions(&self, test: impl Fn(TableId) -> bool) -> bool {
        self.any(&mut |term| match term {
            Self::Column(column) => test(column.table),
            Self::Raw(raw) => raw.visible.iter().any(|table| test(*table)),
            _ => false,
        })
    }

    pub fn has_raw(&self) -> bool {
        self.any(&mut |term| matches!(term, Self::Raw(_)))
    }

    pub fn is_subquery(&self) -> bool {
        matches!(
            self,
            Self::Exists(_) | Self::Scalar(_) | Self::In(_, List::Select(_))
        )
    }

    pub fn has_subquery(&self) -> bool {
        self.any(&mut Self::is_subquery)
    }

    pub fn has_aggregate(&self) -> bool {
        matches!(self, Self::Apply(Operator::Aggregate { .. }, _))
            || self.operands().iter().any(Self::has_aggregate)
    }

    /// The column that the term reads, if it is nothing more.
    pub fn as_column(&self) -> Option<&ColumnRef> {
        match self {
            Self::Column(column) => Some(column),
            _ => None,
        }
    }

    /// The column and the value of a condition of the form `column = value`.
    pub fn as_equality(&self) -> Option<(&ColumnRef, &Value)> {
        match (self, self.operands()) {
            (Self::Apply(Operator::EQUAL, _), [Self::Column(column), Self::Bind(bind)]) => {
                Some((column, &bind.value))
            }
            _ => None,
        }
    }
}
