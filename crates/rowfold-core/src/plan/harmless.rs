//! Which terms cannot fail, whatever row they meet. Whatever is not known to be harmless counts as able to fail.

use super::Context;
use crate::sql::{List, Relation, Select, Term};
use crate::{Aggregate, Arithmetic, ColumnType, Function, Operator, Portable, WindowFunction};

/// A longer pattern may pass SQLite's limit, or exhaust a server's stack.
const LONGEST_HARMLESS_PATTERN: usize = 256;

/// Whether nothing in a statement can fail before its conditions have been tested.
///
/// Its columns and aggregates are computed from the rows that are left, so only their subqueries matter.
pub(super) fn is_harmless_statement(cx: &Context, select: &Select) -> bool {
    let mut after_grouping = select
        .having
        .iter()
        .chain(select.order.iter().map(|sort| &sort.by));
    picks_rows_harmlessly(cx, select)
        && select
            .columns
            .iter()
            .all(|(term, _)| is_harmless_output(cx, term))
        && after_grouping.all(|term| is_harmless_after_grouping(cx, term))
}

fn is_harmless_output(cx: &Context, term: &Term) -> bool {
    let subquery_is_harmless = match term {
        Term::Scalar(select) => is_harmless_statement(cx, select),
        Term::Exists(select) | Term::In(_, List::Select(select)) => {
            is_harmless_subquery(cx, select)
        }
        Term::RowNumber { .. } => is_harmless(cx, term),
        _ => true,
    };
    subquery_is_harmless
        && term
            .operands()
            .iter()
            .all(|operand| is_harmless_output(cx, operand))
}

/// The database may move any part of HAVING or ORDER BY forward, except an aggregate.
fn is_harmless_after_grouping(cx: &Context, term: &Term) -> bool {
    match term {
        Term::Apply(Operator::Aggregate { .. }, _) => is_harmless_output(cx, term),
        Term::Apply(op, args) => {
            is_harmless_operation(cx, *op, args)
                && args.iter().all(|arg| is_harmless_after_grouping(cx, arg))
        }
        _ => is_harmless(cx, term),
    }
}

/// After a semi-join, MariaDB gives a subquery in HAVING the row that it read last, which may be a hidden one.
fn may_read_a_stale_row(cx: &Context, select: &Select) -> bool {
    cx.dialect.capabilities().having_sees_stale_rows && select.having.iter().any(Term::has_subquery)
}

fn picks_rows_harmlessly(cx: &Context, select: &Select) -> bool {
    if may_read_a_stale_row(cx, select) {
        return false;
    }
    for table in &select.tables {
        let relation_is_harmless = match &table.relation {
            // The policy's own conditions are the application's affair.
            Relation::Derived(_) if cx.restriction_of_subquery(table).is_some() => true,
            Relation::Derived(inner) => is_harmless_subquery(cx, inner),
            Relation::Combined(_, parts) => parts.iter().all(|part| is_harmless_subquery(cx, part)),
            Relation::Named { .. } | Relation::ParentKeys(_) => true,
            Relation::Raw(_) => false,
        };
        if !relation_is_harmless || !all_harmless(cx, &table.on) {
            return false;
        }
    }
    let mut common_tables = select
        .ctes
        .iter()
        .flat_map(|cte| cte.step.iter().chain([&cte.start]));
    all_harmless(
        cx,
        select
            .filter
            .iter()
            .chain(&select.group_by)
            .chain(&select.distinct_on),
    ) && common_tables.all(|inner| is_harmless_subquery(cx, inner))
}

/// Such a subquery may run for a hidden row, or be merged into the statement, so all of it counts.
fn is_harmless_subquery(cx: &Context, select: &Select) -> bool {
    picks_rows_harmlessly(cx, select)
        && all_harmless(cx, select.columns.iter().map(|(term, _)| term))
        && all_harmless(cx, &select.having)
        && all_harmless(cx, select.order.iter().map(|sort| &sort.by))
}

fn all_harmless<'a>(cx: &Context, terms: impl IntoIterator<Item = &'a Term>) -> bool {
    terms.into_iter().all(|term| is_harmless(cx, term))
}

/// Whether a term gives a value for every row.
pub(super) fn is_harmless(cx: &Context, term: &Term) -> bool {
    match term {
        Term::Bind(_) | Term::Number(_) => true,
        Term::Column(column) => cx
            .restriction(column.table)
            .is_none_or(|table| !table.may_compute(&column.column)),
        Term::Apply(op, args) => is_harmless_operation(cx, *op, args) && all_harmless(cx, args),
        Term::In(tested, List::Values(_) | List::ParentKeys) => {
            all_harmless(cx, tested)
                && tested
                    .iter()
                    .all(|term| always_compares(cx, &term.ty(), &term.ty()))
        }
        Term::In(tested, List::Select(select)) => {
            let mut pairs = tested.iter().zip(&select.columns);
            all_harmless(cx, tested)
                && pairs.all(|(term, (listed, _))| meet_harmlessly(cx, term, listed))
                && is_harmless_subquery(cx, select)
        }
        Term::Exists(select) => is_harmless_subquery(cx, select),
        Term::Scalar(select) => has_one_row_at_most(select) && is_harmless_subquery(cx, select),
        Term::RowNumber { partition, order } => {
            all_harmless(cx, partition) && all_harmless(cx, order.iter().map(|sort| &sort.by))
        }
        Term::Raw(_) => false,
    }
}

fn has_one_row_at_most(select: &Select) -> bool {
    let is_total =
        select.group_by.is_empty() && select.columns.iter().any(|(term, _)| term.has_aggregate());
    is_total || select.limit.rows == Some(1)
}

/// Whether the operator itself cannot fail, its arguments aside.
fn is_harmless_operation(cx: &Context, op: Operator, args: &[Term]) -> bool {
    match op {
        Operator::And
        | Operator::Or
        | Operator::Not
        | Operator::IsNull
        | Operator::AsText
        | Operator::Incoming
        | Operator::Picks
        | Operator::Distinct
        | Operator::WindowKey(_)
        | Operator::SortKey => true,
        Operator::Window(call) => !matches!(
            call.function,
            WindowFunction::Aggregate(Aggregate::Sum | Aggregate::Avg)
        ),
        Operator::Compare(_)
        | Operator::Same
        | Operator::Between
        | Operator::Function(Function::Coalesce | Function::NullIf) => (0..args.len()).all(|at| {
            args[..at]
                .iter()
                .all(|earlier| meet_harmlessly(cx, earlier, &args[at]))
        }),
        Operator::Like | Operator::ILike => args
            .last()
            .is_some_and(|pattern| is_harmless_pattern(cx, pattern)),
        Operator::Aggregate { function, .. } => match function {
            Aggregate::Count | Aggregate::Min | Aggregate::Max => true,
            Aggregate::Sum | Aggregate::Avg => false,
        },
        // The planner counts the levels of a tree so.
        Operator::Arithmetic(Arithmetic::Add) => matches!(args, [_, Term::Number(_)]),
        Operator::Portable(function) => function == Portable::Now,
        Operator::Arithmetic(_) | Operator::Function(_) | Operator::If => false,
    }
}

fn is_harmless_pattern(cx: &Context, pattern: &Term) -> bool {
    let Term::Bind(bind) = pattern else {
        return false;
    };
    if cx.dialect.capabilities().any_pattern_may_fail {
        return false;
    }
    let is_short = |text: &str| text.len() <= LONGEST_HARMLESS_PATTERN;
    bind.value.as_str().is_some_and(is_short)
}

fn meet_harmlessly(cx: &Context, a: &Term, b: &Term) -> bool {
    let has_value = matches!(a, Term::Bind(_)) || matches!(b, Term::Bind(_));
    if a.ty().is_textual() && !has_value && cx.may_mix_collations.get() {
        return false;
    }
    always_compares(cx, &a.ty(), &b.ty())
}

/// Whether values of these types are compared without a conversion that can fail, as of a huge decimal to a float.
fn always_compares(cx: &Context, a: &ColumnType, b: &ColumnType) -> bool {
    if cx.dialect.capabilities().loose_types {
        return true;
    }
    let has_unknown = *a == ColumnType::Other || *b == ColumnType::Other;
    if has_unknown && cx.dialect.capabilities().unknown_types_may_refuse {
        return false;
    }
    let both = |test: fn(&ColumnType) -> bool| test(a) && test(b);
    let is_opaque = matches!(a, ColumnType::Json | ColumnType::Array(_) | ColumnType::Any);
    both(|ty| ty.is_integer() || matches!(ty, ColumnType::Decimal(_)))
        || both(|ty| matches!(ty, ColumnType::Float | ColumnType::Double))
        || both(ColumnType::is_textual)
        || (a == b && !is_opaque)
}
