//! Joins the statements of a plan into one.
//!
//! A later statement reads the keys of its parents, which the client otherwise sends. In a union it
//! gets them from the parents' own SELECT.

use std::sync::Arc;

use super::{Context, Parents, RunValues, Statement};
use crate::Name;
use crate::backend::Unions;
use crate::collapse::{DriverRow, ShiftedRow};
use crate::model::{ColumnDef, SharedColumn};
use crate::sql::{
    Dialect, JoinKind, Limits, List, Part, Relation, Select, Sql, Table, TableId, Term, Writer,
};
use crate::{Result, bail};

/// All statements of a plan as one.
#[derive(Debug)]
pub struct Union {
    form: Unions,
    /// One for each statement, in the plan's order.
    parts: Vec<Part>,
    /// Whether the user asked for it. If not, the statements may be sent in turn when it is refused.
    pub is_forced: bool,
}

impl Union {
    pub(super) fn of(cx: &Context, form: Unions, statements: &[&Statement]) -> Self {
        let mut parts: Vec<Part> = vec![];
        for statement in statements {
            let mut select = statement.select.clone();
            if let Some(parents) = &statement.parents {
                let parent = &mut parts[parents.statement];
                match form {
                    Unions::SharingParents => {
                        let keys = shared_keys(cx, parent, parents.statement, &parents.key);
                        select.change_selects(&mut |select| look_up_in(select, &keys));
                    }
                    Unions::RepeatingParents => {
                        let keys = repeated_keys(cx, &parent.select, parents);
                        select.change_selects(&mut |select| join_to(cx, select, &keys));
                    }
                }
            }
            let start = parts.last().map_or(0, |last| last.start + last.width);
            parts.push(Part {
                start,
                width: select.columns.len(),
                select,
                is_shared: false,
            });
        }
        Self {
            form,
            parts,
            is_forced: false,
        }
    }

    /// How many statements it stands for.
    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    /// Its SQL.
    pub fn sql(&self, dialect: Dialect, values: RunValues<'_>) -> Result<Sql> {
        let mut parts = Vec::with_capacity(self.parts.len());
        for part in &self.parts {
            let select = values.put_into(&part.select).into_owned();
            parts.push(Part { select, ..*part });
        }
        let mut out = Writer::new(dialect, &[]);
        out.limits = Limits::ForKeptUnionPlan;
        match self.form {
            Unions::SharingParents => out.union_of_common_tables(&parts),
            Unions::RepeatingParents => out.union_of_selects(&parts),
        }
        out.finish()
    }

    /// Gives `take` the position of the statement that a row belongs to, and that statement's row.
    #[inline]
    pub fn unpack(
        &self,
        row: &dyn DriverRow,
        mut take: impl FnMut(usize, &dyn DriverRow) -> Result<()>,
    ) -> Result<()> {
        let number = row
            .int(0)
            .ok()
            .flatten()
            .and_then(|number| usize::try_from(number).ok());
        let Some(number) = number.filter(|number| *number < self.parts.len()) else {
            bail!(
                Database,
                "a row of a union names none of its parts\nhelp: use the strategy `split`"
            );
        };
        let part = &self.parts[number];
        take(number, &ShiftedRow::new(row, 1 + part.start, part.width))
    }
}

/// The column that holds a term under another name.
fn renamed(term: &Term, name: Name) -> SharedColumn {
    let mut column = match term {
        Term::Column(read) => ColumnDef::clone(&read.column),
        computed => computed.as_column_named(name.clone()),
    };
    column.sql_name = name;
    Arc::new(column)
}

fn table(id: TableId, alias: Name, relation: Relation) -> Table {
    Table {
        id,
        alias,
        relation,
        join: JoinKind::Inner,
        on: vec![],
    }
}

/// Selects the parents' keys from the common table that their part becomes.
fn shared_keys(cx: &Context, parent: &mut Part, number: usize, key: &[Term]) -> Select {
    parent.is_shared = true;
    let id = cx.new_table();
    let mut keys = Select::default();
    for term in key {
        // A type that rowfold does not know is sent as text, so its key is a further column.
        let columns = &mut parent.select.columns;
        let known = columns.iter().position(|(selected, _)| selected == term);
        let position = known.unwrap_or(columns.len());
        if known.is_none() {
            columns.push((term.clone(), None));
        }
        let column = renamed(term, Part::column_name(position));
        keys.columns.push((Term::column(id, &column), None));
    }
    let name = Part::table_name(number);
    keys.tables.push(table(
        id,
        name.clone(),
        Relation::Named {
            namespace: None,
            name,
        },
    ));
    keys
}

/// Makes a SELECT read `keys` where it would be given its parents' keys.
fn look_up_in(select: &mut Select, keys: &Select) {
    for condition in &mut select.filter {
        if let Term::In(_, list @ List::ParentKeys) = condition {
            *list = List::Select(Box::new(keys.clone()));
        }
    }
    for table in &mut select.tables {
        if let Relation::ParentKeys(_) = table.relation {
            let mut keys = keys.clone();
            keys.is_distinct = true;
            keys.columns[0].1 = Some(Name::Static(Relation::PARENT_KEY));
            table.relation = Relation::Derived(Arc::new(keys));
        }
    }
}

/// The parents' SELECT once more, for each of their keys once.
fn repeated_keys(cx: &Context, select: &Select, parents: &Parents) -> Select {
    let mut keys = select.clone();
    keys.columns.clear();
    for (position, term) in parents.key.iter().enumerate() {
        keys.columns
            .push((term.clone(), Some(format!("_k{position}").into())));
    }
    if keys.limit.keeps_all() {
        keys.order.clear();
    }
    drop_unread_outer_joins(&mut keys);
    if parents.key_is_unique {
        return keys;
    }
    if !keys.limit.keeps_all() {
        let (page, terms) = as_table(cx, Name::Static("page"), keys);
        keys = Select::default();
        keys.tables.push(page);
        for (position, term) in terms.into_iter().enumerate() {
            keys.columns
                .push((term, Some(format!("_k{position}").into())));
        }
    }
    keys.is_distinct = true;
    keys
}

/// Such a join drops no row. If it repeats rows under a limit, the order reads it to break ties.
fn drop_unread_outer_joins(select: &mut Select) {
    if !select.group_by.is_empty() || !select.having.is_empty() {
        return;
    }
    for at in (1..select.tables.len()).rev() {
        if select.tables[at].join != JoinKind::Left {
            continue;
        }
        let table = select.tables.remove(at);
        let is_read =
            select.any(&mut |term| term.as_column().is_some_and(|read| read.table == table.id));
        if is_read {
            select.tables.insert(at, table);
        }
    }
}

/// A SELECT with named columns as a table, and the terms that read them.
fn as_table(cx: &Context, alias: Name, select: Select) -> (Table, Vec<Term>) {
    let id = cx.new_table();
    let mut terms = vec![];
    for (term, name) in &select.columns {
        if let Some(name) = name {
            terms.push(Term::column(id, &renamed(term, name.clone())));
        }
    }
    (table(id, alias, Relation::Derived(Arc::new(select))), terms)
}

/// Joins a SELECT to `keys` where it would be given its parents' keys. With IN in place of the join,
/// MariaDB could not keep the statement prepared.
fn join_to(cx: &Context, select: &mut Select, keys: &Select) {
    let is_of_parents = |condition: &Term| matches!(condition, Term::In(_, List::ParentKeys));
    let Some(at) = select.filter.iter().position(is_of_parents) else {
        return;
    };
    let condition = select.filter.remove(at);
    let (mut parents, key) = as_table(cx, Name::Static("parents"), keys.clone());
    for (own, parent) in condition.operands().iter().zip(key) {
        parents.on.push(own.clone().equals(parent));
    }
    select.tables.push(parents);
}
