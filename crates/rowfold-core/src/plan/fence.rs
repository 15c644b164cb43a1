//! Keeps what can fail away from the rows that a policy hides.
//!
//! A database merges a policy's subquery into the statement, and tests all conditions in any order. An error could then
//! tell of a hidden row. No database merges a subquery that has a LIMIT, or moves a condition into it. So where
//! anything in a statement can fail, each such subquery gets a LIMIT that is never reached: a fence. Harmless conditions
//! move inside the fence, where they can still use an index.

use std::sync::Arc;

use super::harmless::{is_harmless, is_harmless_statement};
use super::{Context, Restricted};
use crate::model::Limit;
use crate::sql::{JoinKind, Relation, Select, Table, TableId, Term};

/// Fences the hidden rows of a whole statement, if it needs that.
pub(super) fn fence_hidden_rows(cx: &Context, statement: &mut Select) {
    let hides_rows = cx
        .restricted
        .borrow()
        .iter()
        .any(|restricted| restricted.hides_rows);
    if hides_rows && !is_harmless_statement(cx, statement) {
        cx.note(|| {
            "the policy's rows are picked first, since part of the query could fail on a hidden row"
                .into()
        });
        fence_select(cx, statement);
    }
}

fn fence_select(cx: &Context, select: &mut Select) {
    for cte in &mut select.ctes {
        for part in cte.step.iter_mut().chain([&mut cte.start]) {
            fence_select(cx, part);
        }
    }
    for term in select.terms_mut() {
        fence_subqueries(cx, term);
    }
    for at in 0..select.tables.len() {
        match cx.restriction_of_subquery(&select.tables[at]) {
            Some(restricted) if restricted.hides_rows => {
                let conditions = take_harmless_conditions(cx, select, at);
                fence_table(&mut select.tables[at], &restricted, conditions);
            }
            Some(_) => {}
            None => {
                for inner in select.tables[at].relation.selects_mut() {
                    fence_select(cx, inner);
                }
            }
        }
    }
}

fn fence_subqueries(cx: &Context, term: &mut Term) {
    term.change_parts(&mut |part| {
        if let Some(select) = part.subquery_mut() {
            fence_select(cx, select);
        }
    });
}

/// The inner table keeps the id of the outer one, so the conditions read it as they are.
fn fence_table(table: &mut Table, restricted: &Restricted, filter: Vec<Term>) {
    let columns = restricted.columns().iter();
    let fence = Select {
        columns: columns
            .map(|column| {
                (
                    Term::column(table.id, column),
                    Some(column.sql_name.clone()),
                )
            })
            .collect(),
        tables: vec![Table {
            join: JoinKind::Inner,
            on: vec![],
            ..table.clone()
        }],
        filter,
        limit: Limit {
            offset: 0,
            rows: Some(u64::MAX),
        },
        ..Select::default()
    };
    table.relation = Relation::Derived(Arc::new(fence));
}

/// Removes and returns the conditions that may as well be tested inside the fence of the table at `at`.
fn take_harmless_conditions(cx: &Context, select: &mut Select, at: usize) -> Vec<Term> {
    if select
        .tables
        .iter()
        .any(|table| table.join == JoinKind::Right)
    {
        return vec![];
    }
    let fenced = select.tables[at].id;
    let beside: Vec<TableId> = select.tables.iter().map(|table| table.id).collect();
    let is_out_of_reach = |table: TableId| {
        table != fenced
            && (beside.contains(&table) || !cx.dialect.capabilities().derived_tables_see_outer)
    };
    let can_move = |condition: &mut Term| {
        let is_simple = !condition.has_aggregate() && !condition.has_subquery();
        let is_own =
            condition.mentions(|table| table == fenced) && !condition.mentions(is_out_of_reach);
        is_simple && is_own && is_harmless(cx, condition)
    };
    let mut moved: Vec<Term> = select.tables[at].on.extract_if(.., can_move).collect();
    // After an outer join, the filter also meets the NULLs that stand for a missing row.
    if select.tables[at].join != JoinKind::Left {
        moved.extend(select.filter.extract_if(.., can_move));
    }
    moved
}
