//! Resolves common table expressions, which every statement of a plan starts with.

use std::sync::Arc;

use super::{Resolver, Surroundings};
use crate::model::{ColumnDef, CommonTable, Query, SourceDef, SourceRef};
use crate::plan::{Context, Slot};
use crate::sql::{Cte, Select, Term};
use crate::{ColumnType, Name, Result, bail};

/// The start or the step of a common table expression.
struct Part {
    select: Select,
    columns: Vec<ColumnDef>,
}

/// The source that reads the common table expression of that name, if there is one.
pub(super) fn source(cx: &Context, name: &str) -> Option<SourceRef> {
    for (table, source, _) in cx.common.borrow().iter() {
        if *table.name == *name {
            return Some(source.clone());
        }
    }
    None
}

/// Adds a common table expression to those of the plan.
pub(super) fn define(around: Surroundings<'_>, table: &Arc<CommonTable>) -> Result<()> {
    let cx = around.cx;
    let name = &table.name;
    if is_defined(cx, table)? {
        return Ok(());
    }

    let mut start = resolve_part(around, table, &table.start)?;
    if start.columns.iter().any(ColumnDef::is_star) {
        start.columns.clear();
    }
    let width = start.columns.len();
    let names: Vec<Name> = start
        .columns
        .iter()
        .map(|column| column.sql_name.clone())
        .collect();
    let source = SourceRef::alone(SourceDef {
        columns: start.columns,
        ..SourceDef::new(name)
    })?;
    let cte = Cte {
        name: name.clone(),
        columns: names,
        start: start.select,
        step: None,
    };
    // The step reads the table itself, so that is defined first.
    let position = cx.common.borrow().len();
    cx.common.borrow_mut().push((table.clone(), source, cte));

    let Some(step) = &table.step else {
        return Ok(());
    };
    let step = resolve_part(around, table, step)?;
    if width != 0 && step.columns.len() != width {
        bail!(
            InvalidQuery,
            "{name} starts with {width} columns and its step selects {}\nhelp: match them",
            step.columns.len()
        );
    }
    let mut common = cx.common.borrow_mut();
    let (_, _, cte) = &mut common[position];
    cte.step = Some(step.select);
    Ok(())
}

/// Whether this very table is defined already. Another of its name is an error.
fn is_defined(cx: &Context, table: &Arc<CommonTable>) -> Result<bool> {
    let name = &table.name;
    for (earlier, _, _) in cx.common.borrow().iter() {
        if Arc::ptr_eq(earlier, table) {
            return Ok(true);
        }
        if earlier.name == *name {
            bail!(
                InvalidQuery,
                "two common table expressions are named {name}\nhelp: rename one"
            );
        }
    }
    Ok(false)
}

fn resolve_part(around: Surroundings<'_>, table: &CommonTable, query: &Query) -> Result<Part> {
    let mut block = Resolver::resolve(around.standalone(), query, None)?.block;
    if table.step.is_some() && !block.limit.keeps_all() {
        bail!(
            InvalidQuery,
            "a part of the recursive {} has a limit\nhelp: put it on the resultset that reads it",
            table.name
        );
    }
    let mut slots = std::mem::take(&mut block.output.slots);
    // PostgreSQL takes each column's type from the first rows, and a sum of integers has 64 bits.
    for slot in &mut slots {
        if let Term::Bind(bind) = &mut slot.term
            && bind.ty.is_integer()
        {
            bind.ty = ColumnType::BigInt;
        }
    }
    let columns = slots.iter().map(column_for).collect();
    let terms = slots.into_iter().map(|slot| slot.term).collect();
    let select = block.unordered().flat_select(around.cx, terms);
    Ok(Part { select, columns })
}

/// The column of a common table expression that holds a slot.
fn column_for(slot: &Slot) -> ColumnDef {
    let mut column = ColumnDef::assumed(slot.name.clone());
    if let Term::Column(read) = &slot.term {
        if read.column.is_star() {
            return ColumnDef::star();
        }
        if read.column.name == slot.name {
            column.ty = read.column.ty.clone();
            // Under the same SQL name, `from` can read it as a row of its source.
            return column.sql_name(&read.column.sql_name);
        }
    }
    column.ty = slot.term.ty();
    if let ColumnType::Decimal(digits) = &mut column.ty {
        *digits = None;
    }
    column
}
