//! Resolves what no schema declares: live tables, raw SELECTs, common table expressions, free joins and DISTINCT ON.

use std::sync::Arc;

use super::{Resolver, Surroundings};
use crate::model::{
    Catalog, ColumnDef, CommonTable, Expr, FreeJoin, JoinOn, JoinSide, SharedColumn, SourceDef,
    SourceRef, Tables,
};
use crate::plan::{Context, Slot};
use crate::sql::{Cte, JoinKind, Relation, Select, Term};
use crate::{ColumnType, Name, Result, bail, limits};

/// The source that a table's name means: a common table expression, a source of the schema, or a live table.
pub(super) fn table(cx: &Context, catalog: Option<&Arc<Catalog>>, name: &str) -> Result<SourceRef> {
    if let Some((_, source, _)) = cx
        .common
        .borrow()
        .iter()
        .find(|(table, ..)| *table.name == *name)
    {
        return Ok(source.clone());
    }
    let catalog = match (catalog.filter(|catalog| !catalog.is_improvised), &cx.live) {
        (Some(catalog), _) | (None, Tables::Read(catalog)) => catalog,
        (None, Tables::Assumed) => return SourceRef::assumed(name, vec![]),
        (None, Tables::Unread) => bail!(NotLoaded, "the database's tables have not been read"),
    };
    Ok(SourceRef {
        source: catalog.table(name)?.clone(),
        catalog: catalog.clone(),
    })
}

/// Adds a common table expression to those that every statement of the plan starts with.
pub(super) fn define(around: Surroundings<'_>, table: &Arc<CommonTable>) -> Result<()> {
    let (cx, name) = (around.cx, &table.name);
    match cx
        .common
        .borrow()
        .iter()
        .find(|(earlier, ..)| earlier.name == *name)
    {
        Some((earlier, ..)) if Arc::ptr_eq(earlier, table) => return Ok(()),
        Some(_) => bail!(
            InvalidQuery,
            "two common table expressions are named {name}; rename one"
        ),
        None => {}
    }
    let around = Surroundings {
        outer: None,
        scope_of: None,
        recurs_by: None,
        ..around
    };
    let rows = |query| {
        let mut block = Resolver::resolve(around, query, None)?.block;
        if table.step.is_some() && !block.limit.keeps_all() {
            bail!(
                InvalidQuery,
                "a part of the recursive {name} has a window; put it on the resultset that reads it"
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
        let columns: Vec<ColumnDef> = slots.iter().map(common_column).collect();
        Ok((
            block
                .unordered()
                .flat_select(cx, slots.into_iter().map(|slot| slot.term).collect()),
            columns,
        ))
    };
    let (start, mut columns): (Select, _) = rows(&table.start)?;
    if columns.iter().any(ColumnDef::is_star) {
        columns.clear();
    }
    let names: Vec<Name> = columns
        .iter()
        .map(|column| column.sql_name.clone())
        .collect();
    let source = SourceRef::alone(SourceDef {
        columns,
        ..SourceDef::new(name)
    })?;
    let (at, width) = (cx.common.borrow().len(), names.len());
    cx.common.borrow_mut().push((
        table.clone(),
        source,
        Cte {
            name: name.clone(),
            columns: names,
            start,
            step: None,
        },
    ));
    if let Some(step) = &table.step {
        let (step, columns) = rows(step)?;
        if width != 0 && columns.len() != width {
            bail!(
                InvalidQuery,
                "{name} starts with {width} columns and its step selects {}; match them",
                columns.len()
            );
        }
        cx.common.borrow_mut()[at].2.step = Some(step);
    }
    Ok(())
}

fn common_column(slot: &Slot) -> ColumnDef {
    match &slot.term {
        Term::Column(read) if read.column.is_star() => ColumnDef::star(),
        // Under the same SQL name, `from` can read it as a row of its source.
        Term::Column(read) if read.column.name == slot.name => ColumnDef {
            ty: read.column.ty.clone(),
            ..ColumnDef::assumed(slot.name.clone())
        }
        .sql_name(&read.column.sql_name),
        term => {
            let ty = if let ColumnType::Decimal(_) = term.ty() {
                ColumnType::Decimal(None)
            } else {
                term.ty()
            };
            ColumnDef {
                ty,
                ..ColumnDef::assumed(slot.name.clone())
            }
        }
    }
}

impl<'a> Resolver<'a> {
    pub(super) fn of_raw(around: Surroundings<'a>, sql: &Expr) -> Result<Box<Self>> {
        let mut resolver =
            Self::of_source(around, SourceRef::alone(SourceDef::new("raw_select"))?)?;
        if let Term::Raw(raw) = resolver.term(sql)? {
            resolver.block.nodes[0].table.relation = Relation::Raw(raw.statement());
        }
        Ok(resolver)
    }

    pub(super) fn read_from(&mut self, table: &str) {
        let SourceDef {
            namespace,
            table: name,
            ..
        } = SourceDef::new(table).qualified_table(table);
        if let Some(at) = self.block.position_of(self.block.current) {
            self.block.nodes[at].table.relation = Relation::Named { namespace, name };
        }
    }

    pub(super) fn distinct_on(&mut self, keys: &[Expr]) -> Result<()> {
        if self.block.grouping.is_some() {
            bail!(
                InvalidQuery,
                "`distinct_on` contradicts `group_by` and `distinct`; seal them with `as_subselect_rs`"
            );
        }
        let keys = keys
            .iter()
            .map(|key| self.term(key))
            .collect::<Result<_>>()?;
        self.block.keep_first_of_each(self.around.cx, keys);
        Ok(())
    }

    pub(super) fn join_freely(&mut self, join: &FreeJoin) -> Result<()> {
        if self.block.nodes.len() >= limits::JOINS {
            bail!(
                LimitExceeded,
                "a resultset may join at most {} tables; use `with` or `has`",
                limits::JOINS
            );
        }
        let mut far = Resolver::resolve(
            Surroundings {
                outer: None,
                ..self.within()
            },
            &join.target,
            None,
        )?;
        let alias = join
            .alias
            .clone()
            .or(join.target.alias.clone())
            .unwrap_or_else(|| far.source().def.table.clone());
        if self.tables.iter().any(|table| table.alias == alias) {
            return match join.unless_joined {
                true => Ok(()),
                false => {
                    bail!(
                        InvalidQuery,
                        "{alias} is joined twice; give one join an `alias`, or use `unless_joined`"
                    )
                }
            };
        }
        let block = &far.block;
        let is_plain = block.nodes.len() == 1
            && block.limit.keeps_all()
            && block.grouping.is_none()
            && !far.has_selection;
        let keeps_filter = block.filter.is_empty()
            || (join.side != JoinSide::Right && !block.any_term(&mut Term::has_raw));
        if !(is_plain && keeps_filter && far.labels.is_empty()) {
            far.seal()?;
        }
        let (mut named, mut node) = (far.tables[far.here].clone(), far.block.nodes.remove(0));
        node.table.on = std::mem::take(&mut far.block.filter);
        if named.sealed.as_ref().is_some_and(|sealed| sealed.repeats) {
            node.keys = Arc::default();
        }
        (named.alias, node.table.alias) = (alias.clone(), alias);
        (node.parent, node.many, node.parent_first) = (Some(self.block.current), true, true);
        node.table.join = match join.side {
            JoinSide::Inner => JoinKind::Inner,
            JoinSide::Left => JoinKind::Left,
            JoinSide::Right => JoinKind::Right,
        };
        self.tables.push(named);
        self.block.nodes.push(node);
        let (joined, at) = (self.tables.len() - 1, self.block.nodes.len() - 1);
        let equal = |(near, far): (Term, Term)| near.equals(far);
        let on = match &join.on {
            JoinOn::Condition(condition) => vec![self.condition(condition)?],
            JoinOn::ForeignKey => self.foreign_key(joined)?.into_iter().map(equal).collect(),
            JoinOn::Using(names) => {
                let pair = |name: &Name| {
                    Ok((
                        self.tables[self.here].column(name, &[])?,
                        self.tables[joined].column(name, &[])?,
                    ))
                };
                names
                    .iter()
                    .map(|name| pair(name).map(equal))
                    .collect::<Result<_>>()?
            }
        };
        // What the condition joined on demand must come before the join that reads it.
        let mut node = self.block.nodes.remove(at);
        on.into_iter()
            .for_each(|condition| condition.split_into(&mut node.table.on));
        self.block.nodes.push(node);
        Ok(())
    }

    /// The equalities of the one foreign key between a table and the current one, or else another before it.
    fn foreign_key(&self, joined: usize) -> Result<Vec<(Term, Term)>> {
        let far = &self.tables[joined];
        for near in [&self.tables[self.here]]
            .into_iter()
            .chain(&self.tables[..joined])
        {
            let mut keys = links(&near.source, &far.source);
            let reversed = links(&far.source, &near.source).into_iter();
            for key in reversed.map(|key| {
                key.into_iter()
                    .map(|(far, near)| (near, far))
                    .collect::<Vec<_>>()
            }) {
                if !keys.contains(&key) {
                    keys.push(key);
                }
            }
            match &keys[..] {
                [] => {}
                [key] => {
                    return key
                        .iter()
                        .map(|(a, b)| Ok((near.column(a, &[])?, far.column(b, &[])?)))
                        .collect();
                }
                _ => bail!(
                    InvalidQuery,
                    "several foreign keys link {} and {}; say which with `on`",
                    near.alias,
                    far.alias
                ),
            }
        }
        bail!(
            InvalidQuery,
            "no known foreign key links {} to the tables before it; give `on` or `using`",
            far.alias
        )
    }
}

/// The matched columns of each relationship from one source to another.
fn links(from: &SourceRef, to: &SourceRef) -> Vec<Vec<(Name, Name)>> {
    let direct = from
        .relationships
        .values()
        .filter(|relationship| relationship.link.is_none())
        .map(|found| &found.hop);
    let names = |(near, far): &(SharedColumn, SharedColumn)| (near.name.clone(), far.name.clone());
    let leading =
        direct.filter(|hop| hop.conditions.is_empty() && from.across(hop).name() == to.name());
    leading
        .map(|hop| hop.on.iter().map(names).collect())
        .collect()
}
