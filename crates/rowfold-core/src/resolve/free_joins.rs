//! Resolves the joins that no relationship declares.

use std::sync::Arc;

use super::Resolver;
use super::modes::Selection;
use crate::model::{FreeJoin, JoinOn, JoinSide, SourceRef};
use crate::sql::{JoinKind, Term};
use crate::{Name, Result, bail};

/// Two columns that a foreign key matches.
#[derive(PartialEq)]
struct ColumnPair {
    /// That of the table that was there.
    near: Name,
    /// That of the table that is joined.
    far: Name,
}

impl Resolver<'_> {
    pub(super) fn join_freely(&mut self, join: &FreeJoin) -> Result<()> {
        self.check_room_for_join()?;
        let mut far = Resolver::resolve(self.within().standalone(), &join.target, None)?;
        let given_alias = join.alias.as_ref().or(join.target.alias.as_ref());
        let alias = given_alias.unwrap_or(&far.source().def.table).clone();
        if self.table_with_alias(&alias).is_some() {
            if join.unless_joined {
                return Ok(());
            }
            bail!(
                InvalidQuery,
                "{alias} is joined twice\nhelp: give one join an `alias`, or use `unless_joined`"
            );
        }
        if !far.can_be_joined_directly(join.side) {
            far.seal()?;
        }

        let mut table = far.table_here().clone();
        table.alias = alias.clone();
        let mut node = far.block.nodes.remove(0);
        node.table.alias = alias;
        node.table.on = std::mem::take(&mut far.block.filter);
        node.table.join = match join.side {
            JoinSide::Inner => JoinKind::Inner,
            JoinSide::Left => JoinKind::Left,
            JoinSide::Right => JoinKind::Right,
        };
        node.parent = Some(self.block.current);
        node.many = true;
        node.parent_first = true;
        if table.repeats() {
            node.keys = Arc::default();
        }

        let table_position = self.tables.len();
        let node_position = self.block.nodes.len();
        self.tables.push(table);
        self.block.nodes.push(node);
        let conditions = self.join_conditions(&join.on, table_position)?;

        // What the conditions joined on demand must come before the join that reads it.
        let mut node = self.block.nodes.remove(node_position);
        for condition in conditions {
            condition.split_into(&mut node.table.on);
        }
        self.block.nodes.push(node);
        Ok(())
    }

    /// Whether the query is only a table, with conditions that can stand in the ON of its join.
    fn can_be_joined_directly(&self, side: JoinSide) -> bool {
        let block = &self.block;
        let is_one_table = block.nodes.len() == 1 && !block.has_barrier();
        let selects_all = self.selection == Selection::AllColumns && self.labels.is_empty();
        let filter_fits_join = block.filter.is_empty()
            || (side != JoinSide::Right && !block.any_term(&mut Term::has_raw));
        is_one_table && selects_all && filter_fits_join
    }

    /// The conditions that match the rows of the table at `joined`.
    fn join_conditions(&mut self, on: &JoinOn, joined: usize) -> Result<Vec<Term>> {
        match on {
            JoinOn::Condition(condition) => Ok(vec![self.condition(condition)?]),
            JoinOn::ForeignKey => self.match_foreign_key(joined),
            JoinOn::Using(names) => {
                let mut conditions = vec![];
                for name in names {
                    let near = self.table_here().column(name)?;
                    let far = self.tables[joined].column(name)?;
                    conditions.push(near.equals(far));
                }
                Ok(conditions)
            }
        }
    }

    /// Matches the one foreign key between a table and the current one, or else another before it.
    fn match_foreign_key(&self, joined: usize) -> Result<Vec<Term>> {
        let far = &self.tables[joined];
        let candidates = std::iter::once(self.table_here()).chain(&self.tables[..joined]);
        for near in candidates {
            let keys = foreign_keys_between(&near.source, &far.source);
            if keys.len() > 1 {
                bail!(
                    InvalidQuery,
                    "several foreign keys link {} and {}\nhelp: say which with `on`",
                    near.alias,
                    far.alias
                );
            }
            if let Some(key) = keys.first() {
                let mut conditions = vec![];
                for pair in key {
                    conditions.push(near.column(&pair.near)?.equals(far.column(&pair.far)?));
                }
                return Ok(conditions);
            }
        }
        bail!(
            InvalidQuery,
            "no known foreign key links {} to the tables before it\nhelp: give `on` or `using`",
            far.alias
        )
    }
}

/// The foreign keys that either source declares. One that both declare counts once.
fn foreign_keys_between(near: &SourceRef, far: &SourceRef) -> Vec<Vec<ColumnPair>> {
    let mut keys = declared_keys(near, far);
    for mut key in declared_keys(far, near) {
        for pair in &mut key {
            std::mem::swap(&mut pair.near, &mut pair.far);
        }
        if !keys.contains(&key) {
            keys.push(key);
        }
    }
    keys
}

/// The matched columns of each plain relationship from one source to another.
fn declared_keys(from: &SourceRef, to: &SourceRef) -> Vec<Vec<ColumnPair>> {
    let mut keys = vec![];
    for relationship in from.relationships.values() {
        let hop = &relationship.hop;
        let is_plain = relationship.is_direct() && hop.conditions.is_empty();
        if !is_plain || from.across(hop).name() != to.name() {
            continue;
        }
        let mut key = vec![];
        for (near, far) in &hop.on {
            key.push(ColumnPair {
                near: near.name.clone(),
                far: far.name.clone(),
            });
        }
        keys.push(key);
    }
    keys
}
