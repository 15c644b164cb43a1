//! The type of each term.

use super::Term;
use crate::operator::results_of_case;
use crate::{
    Aggregate, Arithmetic, CastTo, ColumnType, Function, Operator, Portable, WindowFunction,
};

impl Term {
    pub fn ty(&self) -> ColumnType {
        match self {
            Self::Column(column) => column.column.ty.clone(),
            Self::Bind(bind) => bind.ty.clone(),
            Self::Number(_) | Self::RowNumber { .. } => ColumnType::BigInt,
            Self::In(..) | Self::Exists(_) => ColumnType::Boolean,
            Self::Scalar(select) => match select.columns.first() {
                Some((term, _)) => term.ty(),
                None => ColumnType::Any,
            },
            Self::Raw(raw) => raw.ty.clone(),
            Self::Apply(op, args) => result(*op, args),
        }
    }
}

fn result(op: Operator, args: &[Term]) -> ColumnType {
    let first = || args.first().map_or(ColumnType::Any, Term::ty);
    match op {
        Operator::Arithmetic(arithmetic) => computed(arithmetic, args),
        Operator::Function(Function::Length) => ColumnType::BigInt,
        Operator::Function(
            Function::Concat | Function::Lower | Function::Upper | Function::Trim,
        ) => ColumnType::Text,
        Operator::Function(Function::Coalesce) => widest(args),
        Operator::Function(Function::Abs | Function::NullIf | Function::Round) => first(),
        Operator::Aggregate { function, .. } => match function {
            Aggregate::Count => ColumnType::BigInt,
            Aggregate::Avg => ColumnType::Double,
            Aggregate::Sum => total(first()),
            Aggregate::Min | Aggregate::Max => first(),
        },
        Operator::Window(call) => match call.function {
            WindowFunction::Aggregate(function) => result(Operator::aggregate(function), args),
            function if function.picks_a_value() => first(),
            _ => ColumnType::BigInt,
        },
        Operator::Incoming | Operator::WindowKey(_) | Operator::Distinct => first(),
        Operator::If => widest(results_of_case(args)),
        Operator::Portable(function) => portable_result(function, first()),
        Operator::AsText | Operator::SortKey => ColumnType::Text,
        Operator::And
        | Operator::Or
        | Operator::Not
        | Operator::Compare(_)
        | Operator::Same
        | Operator::IsNull
        | Operator::Picks
        | Operator::Between
        | Operator::Like
        | Operator::ILike => ColumnType::Boolean,
    }
}

fn portable_result(function: Portable, first: ColumnType) -> ColumnType {
    match function {
        Portable::Substring | Portable::Replace | Portable::JsonText => ColumnType::Text,
        Portable::RoundTo(places) => match first {
            ColumnType::Decimal(_) => decimal(Some(places.into())),
            ColumnType::Float | ColumnType::Any => ColumnType::Double,
            ty => ty,
        },
        Portable::Cast(CastTo::Decimal) if first.is_integer() => decimal(Some(0)),
        Portable::Cast(target) | Portable::JsonPath(target) => target.ty(),
        Portable::Part(_) | Portable::Weekday => ColumnType::Integer,
        Portable::Since(_) => ColumnType::BigInt,
        Portable::StartOf(_) | Portable::Plus(_) | Portable::Minus(_) => match first {
            ColumnType::Any => ColumnType::Timestamp,
            ty => ty,
        },
        Portable::Now => ColumnType::TimestampTz,
        Portable::Includes | Portable::Overlaps => ColumnType::Boolean,
        Portable::Normalized => first,
    }
}

/// The type that holds the values of all terms.
pub(crate) fn widest<'t>(terms: impl IntoIterator<Item = &'t Term>) -> ColumnType {
    terms
        .into_iter()
        .map(Term::ty)
        .reduce(common)
        .unwrap_or(ColumnType::Any)
}

fn computed(arithmetic: Arithmetic, args: &[Term]) -> ColumnType {
    // Each type is found once, since a term may nest deeply.
    let types: Vec<ColumnType> = args.iter().map(Term::ty).collect();
    if types.contains(&ColumnType::Any) {
        return ColumnType::Any;
    }
    let widest = types.iter().cloned().reduce(common);
    match (arithmetic, widest.unwrap_or(ColumnType::Any)) {
        (Arithmetic::Divide, ColumnType::Decimal(_)) => ColumnType::Decimal(None),
        (Arithmetic::Multiply, ColumnType::Decimal(_)) => decimal(scale_of_product(&types)),
        (_, ty) => total(ty),
    }
}

fn scale_of_product(factors: &[ColumnType]) -> Option<u16> {
    let mut sum: u16 = 0;
    for ty in factors {
        sum = sum.checked_add(scale(ty)?)?;
    }
    Some(sum)
}

/// The type that holds a sum or product of numbers of this type.
fn total(ty: ColumnType) -> ColumnType {
    match ty {
        ty if ty.is_integer() => ColumnType::BigInt,
        ColumnType::Float => ColumnType::Double,
        ty => ty,
    }
}

/// The type that holds values of both.
fn common(a: ColumnType, b: ColumnType) -> ColumnType {
    let is_float = |ty: &ColumnType| matches!(ty, ColumnType::Float | ColumnType::Double);
    if a == ColumnType::Any {
        b
    } else if a == b || !(a.is_number() && b.is_number()) {
        a
    } else if a.is_integer() && b.is_integer() {
        ColumnType::BigInt
    } else if is_float(&a) || is_float(&b) {
        ColumnType::Double
    } else if let (Some(a), Some(b)) = (scale(&a), scale(&b)) {
        decimal(Some(a.max(b)))
    } else {
        decimal(None)
    }
}

fn scale(ty: &ColumnType) -> Option<u16> {
    match ty {
        ColumnType::Decimal(size) => size.map(|(_, scale)| scale),
        _ => Some(0),
    }
}

fn decimal(scale: Option<u16>) -> ColumnType {
    ColumnType::Decimal(scale.map(|scale| (u16::MAX, scale)))
}
