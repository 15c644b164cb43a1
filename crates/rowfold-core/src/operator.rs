//! The operators and functions that expressions are made of, before and after they are resolved.

use crate::{Portable, Result, WindowCall, WindowKey, unknown};

/// A comparison of two values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Comparison {
    /// `=`
    Equal,
    /// `<>`
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
}

/// Arithmetic on two numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `/`, which truncates between integers and gives NULL for a zero divisor.
    Divide,
    /// `%`, which gives NULL for a zero divisor.
    Remainder,
}

/// A function of one row that every backend has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Function {
    /// The absolute value.
    Abs,
    /// The first argument that is not NULL.
    Coalesce,
    /// The arguments' text joined, or NULL if one is NULL.
    Concat,
    /// The number of characters of text, or of bytes of a blob.
    Length,
    /// Text in lower case.
    Lower,
    /// NULL if both arguments are equal, else the first.
    NullIf,
    /// The nearest whole number.
    Round,
    /// Text without spaces at either end.
    Trim,
    /// Text in upper case.
    Upper,
}

impl Function {
    /// The name that it is called by.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Abs => "abs",
            Self::Coalesce => "coalesce",
            Self::Concat => "concat",
            Self::Length => "length",
            Self::Lower => "lower",
            Self::NullIf => "nullif",
            Self::Round => "round",
            Self::Trim => "trim",
            Self::Upper => "upper",
        }
    }
}

/// A function of many rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Aggregate {
    /// The number of rows, or of values that are not NULL.
    Count,
    /// The total.
    Sum,
    /// The least value.
    Min,
    /// The greatest value.
    Max,
    /// The mean, as a double.
    Avg,
}

impl Aggregate {
    /// The name that it is called by.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::Min => "min",
            Self::Max => "max",
            Self::Avg => "avg",
        }
    }
}

/// What is applied to an expression's arguments.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operator {
    /// All hold; true with no arguments.
    And,
    /// One holds; false with no arguments.
    Or,
    /// The opposite.
    Not,
    /// A comparison.
    Compare(Comparison),
    /// Equality under which NULL equals NULL.
    Same,
    /// The argument is NULL.
    IsNull,
    /// The first argument lies between the other two, inclusive.
    Between,
    /// A pattern match, with a backslash as the escape.
    Like,
    /// A pattern match that ignores case.
    ILike,
    /// Arithmetic.
    Arithmetic(Arithmetic),
    /// A function of one row.
    Function(Function),
    /// A function of one row that each backend spells in its own way.
    Portable(Portable),
    /// A function of many rows.
    Aggregate {
        /// Which function.
        function: Aggregate,
        /// Whether equal values count once.
        distinct: bool,
    },
    /// Pairs of a condition and a value, and perhaps a last value for where no condition holds.
    If,
    /// A function of the results around one.
    Window(WindowCall),
    /// The argument as a key of the window function whose operand it is.
    WindowKey(WindowKey),
    /// A condition that picks among the results, and leaves what their window functions see as it is.
    Picks,
    /// As the column of `get_column`, each of the argument's values once.
    Distinct,
    /// In the update of an upsert, the value that the insert would have given to a column.
    Incoming,
    /// The argument as text.
    AsText,
    /// Text that sorts as the argument does.
    SortKey,
}

impl Operator {
    /// `=`, the comparison that planning looks for.
    pub const EQUAL: Self = Self::Compare(Comparison::Equal);

    /// The functions that may be called by name.
    pub(crate) const FUNCTIONS: [Self; 14] = [
        Self::Function(Function::Abs),
        Self::aggregate(Aggregate::Avg),
        Self::Function(Function::Coalesce),
        Self::Function(Function::Concat),
        Self::aggregate(Aggregate::Count),
        Self::Function(Function::Length),
        Self::Function(Function::Lower),
        Self::aggregate(Aggregate::Max),
        Self::aggregate(Aggregate::Min),
        Self::Function(Function::NullIf),
        Self::Function(Function::Round),
        Self::aggregate(Aggregate::Sum),
        Self::Function(Function::Trim),
        Self::Function(Function::Upper),
    ];

    /// An aggregate over all values, equal ones included.
    pub const fn aggregate(function: Aggregate) -> Self {
        Self::Aggregate {
            function,
            distinct: false,
        }
    }

    /// The function of that name, in any case.
    pub fn named(name: &str) -> Result<Self> {
        for function in Self::FUNCTIONS {
            if function.name().eq_ignore_ascii_case(name) {
                return Ok(function);
            }
        }
        Err(unknown("a function", name, Self::FUNCTIONS.map(Self::name)))
    }

    /// The name of a function, or a word for any other operator.
    pub fn name(self) -> &'static str {
        match self {
            Self::Function(function) => function.name(),
            Self::Portable(function) => function.name(),
            Self::Aggregate { function, .. } => function.name(),
            Self::Like | Self::ILike => "like",
            Self::Arithmetic(_) => "arithmetic",
            Self::If => "case",
            Self::Window(call) => call.function.name(),
            Self::WindowKey(_) => "over",
            Self::Distinct => "distinct",
            Self::Incoming => "incoming",
            Self::And
            | Self::Or
            | Self::Not
            | Self::Compare(_)
            | Self::Same
            | Self::IsNull
            | Self::Between
            | Self::Picks
            | Self::AsText
            | Self::SortKey => "a condition",
        }
    }
}

/// How the results of two queries are combined. Equal results count once.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum SetOperator {
    /// Those of either.
    Union,
    /// Those of both.
    Intersect,
    /// Those of the first that the second lacks.
    Except,
}

impl SetOperator {
    pub(crate) const ALL: [Self; 3] = [Self::Union, Self::Intersect, Self::Except];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Union => "union",
            Self::Intersect => "intersect",
            Self::Except => "except",
        }
    }
}

/// Where NULLs stand in an order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Nulls {
    /// Before all values.
    First,
    /// After all values.
    Last,
}

/// One term of an order.
#[derive(Debug, Clone, PartialEq)]
pub struct Sort<E> {
    /// What is sorted by.
    pub by: E,
    /// Whether the greatest comes first.
    pub descending: bool,
    /// Where NULLs stand, if not where the database puts them.
    pub nulls: Option<Nulls>,
}

impl<E> Sort<E> {
    /// Sorts in a direction that is only known at run time.
    pub fn new(by: E, descending: bool) -> Self {
        Self {
            by,
            descending,
            nulls: None,
        }
    }

    /// Sorts the least first.
    pub fn ascending(by: E) -> Self {
        Self {
            by,
            descending: false,
            nulls: None,
        }
    }

    /// Sorts the greatest first.
    pub fn descending(by: E) -> Self {
        Self {
            by,
            descending: true,
            nulls: None,
        }
    }

    /// The same direction, by something else.
    pub fn of<T>(&self, by: T) -> Sort<T> {
        Sort {
            by,
            descending: self.descending,
            nulls: self.nulls,
        }
    }
}

/// The lock that a resultset takes on its rows until the transaction ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Lock {
    pub(crate) shared: bool,
    pub(crate) wait: Wait,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Wait {
    Block,
    SkipLocked,
    Fail,
}

impl Lock {
    /// `FOR UPDATE`: nobody else may change or lock the rows.
    pub const UPDATE: Self = Self {
        shared: false,
        wait: Wait::Block,
    };
    /// `FOR SHARE`: nobody else may change the rows.
    pub const SHARED: Self = Self {
        shared: true,
        wait: Wait::Block,
    };

    /// Leaves out the rows that another transaction has locked.
    pub const fn skip_locked(self) -> Self {
        Self {
            wait: Wait::SkipLocked,
            ..self
        }
    }

    /// Fails with a conflict, rather than waiting, if another transaction has locked a row.
    pub const fn nowait(self) -> Self {
        Self {
            wait: Wait::Fail,
            ..self
        }
    }
}

/// Whether the argument of [`Operator::If`] at this position, among so many, is a condition.
pub(crate) fn is_condition_of_case(at: usize, count: usize) -> bool {
    at.is_multiple_of(2) && at + 1 < count
}

/// The values that [`Operator::If`] chooses between.
pub(crate) fn results_of_case<T>(args: &[T]) -> impl Iterator<Item = &T> {
    let all = args.iter().enumerate();
    all.filter_map(|(at, arg)| (!is_condition_of_case(at, args.len())).then_some(arg))
}
