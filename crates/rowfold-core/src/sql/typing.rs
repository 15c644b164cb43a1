//! The type of each term.

use super::Term;
use crate::{Aggregate, Arithmetic, ColumnType, Function, Operator};

impl Term {
    pub fn ty(&self) -> ColumnType {
        match self {
            Self::Column(column) => column.column.ty.clone(),
            Self::Bind(bind) => bind.ty.clone(),
            Self::Number(_) | Self::RowNumber { .. } => ColumnType::BigInt,
            Self::In(..) | Self::Exists(_) => ColumnType::Boolean,
            Self::Scalar(select) => select
                .columns
                .first()
                .map_or(ColumnType::Any, |(term, _)| term.ty()),
            Self::Raw(raw) => raw.ty.clone(),
            Self::Apply(op, args) => result(*op, args),
        }
    }
}

fn result(op: Operator, args: &[Term]) -> ColumnType {
    let first = || args.first().map_or(ColumnType::Any, Term::ty);
    let widest = |args: &[Term]| {
        args.iter()
            .map(Term::ty)
            .reduce(common)
            .unwrap_or(ColumnType::Any)
    };
    match op {
        Operator::Arithmetic(arithmetic) => {
            match (arithmetic, args.iter().map(Term::ty).collect::<Vec<_>>()) {
                (_, types) if types.contains(&ColumnType::Any) => ColumnType::Any,
                (Arithmetic::Multiply | Arithmetic::Divide, types) => {
                    match types.iter().cloned().reduce(common) {
                        Some(ColumnType::Decimal(_)) if arithmetic == Arithmetic::Divide => {
                            ColumnType::Decimal(None)
                        }
                        Some(ColumnType::Decimal(_)) => decimal(
                            types
                                .iter()
                                .try_fold(0u16, |sum, ty| sum.checked_add(scale(ty)?)),
                        ),
                        other => total(other.unwrap_or(ColumnType::Any)),
                    }
                }
                (_, types) => total(types.into_iter().reduce(common).unwrap_or(ColumnType::Any)),
            }
        }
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
        Operator::If => widest(args.get(1..).unwrap_or_default()),
        Operator::AsText | Operator::SortKey => ColumnType::Text,
        Operator::And
        | Operator::Or
        | Operator::Not
        | Operator::Compare(_)
        | Operator::Same
        | Operator::IsNull
        | Operator::Between
        | Operator::Like
        | Operator::ILike => ColumnType::Boolean,
    }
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
    match (a, b) {
        (ColumnType::Any, other) => other,
        (a, b) if a == b || !(a.is_number() && b.is_number()) => a,
        (a, b) if a.is_integer() && b.is_integer() => ColumnType::BigInt,
        (a, b) if is_float(&a) || is_float(&b) => ColumnType::Double,
        (a, b) => decimal(scale(&a).zip(scale(&b)).map(|(a, b)| a.max(b))),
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
