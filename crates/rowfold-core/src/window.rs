//! Window functions. A call's operands are its arguments, followed by the keys of its window.

use crate::{Aggregate, Nulls};

/// A function that sees other results than its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct WindowCall {
    /// What it computes.
    pub function: WindowFunction,
    /// Which rows of the partition it takes in, if not the usual ones.
    pub frame: Option<Frame>,
}

/// What a window function computes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum WindowFunction {
    /// The row's position, from 1.
    RowNumber,
    /// The position of the first row that ties with it.
    Rank,
    /// The same without gaps after ties.
    DenseRank,
    /// In which of so many equal parts the row lies.
    Ntile(u32),
    /// A value of the row so many before.
    Lag(u32),
    /// A value of the row so many after.
    Lead(u32),
    /// A value of the frame's first row.
    FirstValue,
    /// A value of the frame's last row.
    LastValue,
    /// An aggregate of the frame.
    Aggregate(Aggregate),
}

impl WindowFunction {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::RowNumber => "row_number",
            Self::Rank => "rank",
            Self::DenseRank => "dense_rank",
            Self::Ntile(_) => "ntile",
            Self::Lag(_) => "lag",
            Self::Lead(_) => "lead",
            Self::FirstValue => "first_value",
            Self::LastValue => "last_value",
            Self::Aggregate(function) => function.name(),
        }
    }

    /// Whether its result is one of its argument's values.
    pub(crate) fn picks_a_value(self) -> bool {
        match self {
            Self::RowNumber | Self::Rank | Self::DenseRank | Self::Ntile(_) => false,
            Self::Lag(_) | Self::Lead(_) | Self::FirstValue | Self::LastValue => true,
            Self::Aggregate(function) => matches!(function, Aggregate::Min | Aggregate::Max),
        }
    }

    pub(crate) fn takes_frame(self) -> bool {
        matches!(
            self,
            Self::FirstValue | Self::LastValue | Self::Aggregate(_)
        )
    }
}

impl WindowCall {
    /// Whether the result depends on which of two rows that tie comes first.
    pub(crate) fn tells_ties_apart(self) -> bool {
        match self.function {
            WindowFunction::Rank | WindowFunction::DenseRank => false,
            WindowFunction::Aggregate(_) => self.frame.is_some_and(|frame| frame != Frame::ALL),
            _ => true,
        }
    }
}

/// Rows, counted from the current one. `None` reaches to the end of the partition.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Frame {
    /// The first.
    pub first: Option<i32>,
    /// The last.
    pub last: Option<i32>,
}

impl Frame {
    pub(crate) const ALL: Self = Self {
        first: None,
        last: None,
    };
}

/// What a key of a window does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum WindowKey {
    /// The function starts anew for each of its values.
    Partition,
    /// It orders a partition.
    Order {
        /// Whether the greatest comes first.
        descending: bool,
        /// Where NULLs stand, if not where the database puts them.
        nulls: Option<Nulls>,
    },
}
