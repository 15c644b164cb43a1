//! Builds the branches of a result: prefetched joins, and the scopes of `with`.

use super::modes::JoinedRows;
use super::nodes::{near_columns, node};
use super::table::JoinedBy;
use super::{Resolver, ScopeOf};
use crate::model::{Hop, Projection, Scoped, SharedColumn, Strategy};
use crate::plan::{Anchor, Branch, Fold, Load, Output, Scope};

use crate::{Name, Result, bail};

/// What a split statement must know its parents by.
#[derive(Clone, Copy)]
enum ParentKey {
    /// The columns that the relationship matches are enough.
    MatchedColumns,
    /// A tree needs the key that tells all rows apart.
    Identity,
}

/// Adds a branch, unless its name is taken.
pub(super) fn add_branch(output: &mut Output, branch: Branch) -> Result<()> {
    let name = &branch.name;
    if output.branches.iter().any(|earlier| earlier.name == *name) {
        bail!(
            InvalidQuery,
            "{name} is loaded both by `with` and by `prefetch` or `columns`\nhelp: remove one"
        );
    }
    if output.slots.iter().any(|slot| slot.name == *name) {
        bail!(
            InvalidQuery,
            "slot {name} is both a value and a relationship\nhelp: rename the value"
        );
    }
    output.branches.push(branch);
    Ok(())
}

impl Resolver<'_> {
    /// The branch for the joined table at `at`.
    pub(super) fn joined_branch(
        &self,
        at: usize,
        name: Name,
        mut output: Output,
        joined_rows: JoinedRows,
    ) -> Result<Branch> {
        let table = &self.tables[at];
        let (Some(join), Some(node)) = (&table.joined_by, self.block.node(table.id)) else {
            bail!(InvalidQuery, "{} is not joined", table.alias);
        };
        let collapses = joined_rows == JoinedRows::Collapse;
        let is_list = collapses && join.many;
        // Several rows that match a to-one are kept apart, so that their children do not mix.
        let has_several = is_list || (collapses && node.many);

        output.source = Some(table.source.clone());
        output.fold = if has_several {
            Fold::Table(table.id)
        } else {
            Fold::Once
        };
        output.presence = node.presence().filter(|_| node.is_left());

        let owner = &self.tables[join.parent].source;
        let hop = owner.relationship(&join.relationship)?.first_hop();
        let mut anchor = None;
        if is_list {
            anchor = self.anchor(join.parent, hop, ParentKey::MatchedColumns)?;
        }
        Ok(Branch {
            name,
            many: join.many,
            strategy: self.strategy_of(join),
            anchor,
            load: Load::Joined {
                head: join.head,
                output,
                prefetched: join.prefetched,
            },
        })
    }

    /// The strategy of a join, or else of the nearest one above it that names any.
    fn strategy_of(&self, join: &JoinedBy) -> Strategy {
        let mut next = Some(join);
        while let Some(join) = next {
            if let Some(strategy) = join.strategy {
                return strategy;
            }
            next = self.tables[join.parent].joined_by.as_ref();
        }
        self.around.strategy
    }

    /// The branch for a relationship of the current table that is loaded through a scope.
    pub(super) fn scoped_branch(
        &self,
        scoped: &Scoped,
        projection: Option<&Projection>,
    ) -> Result<Branch> {
        let owner = self.source();
        let relationship = owner.relationship(&scoped.relationship)?;
        let hop = relationship.first_hop();
        let listed_as = scoped.listed_as();
        let many = relationship.kind.is_to_many() || listed_as.is_some();

        // A split statement cannot see its parent's.
        let mut around = self.within().standalone();
        around.scope_of = Some(ScopeOf {
            owner,
            relationship,
        });
        if scoped.recursion.is_some() && listed_as.is_none() {
            around.recurs_by = Some(&relationship.name);
        }
        let mut inner = Resolver::resolve(around, &scoped.scope, projection)?;

        let mut walk = None;
        let mut anchor = None;
        if let Some(recursion) = &scoped.recursion {
            let tree = self.walk(relationship, recursion)?;
            inner.block.position = inner.key_for_next_level(owner, &tree)?;
            anchor = self.anchor(self.here, hop, ParentKey::Identity)?;
            walk = Some(tree);
        } else if many || hop.may_repeat {
            anchor = self.anchor(self.here, hop, ParentKey::MatchedColumns)?;
            if !many {
                // Several rows may match, and the relationship shows the first.
                inner.block.limit.rows = Some(1);
            }
        }

        let strategy = inner.around.strategy;
        let scope = Scope {
            block: inner.block,
            near: self.near_terms(self.here, hop)?,
            walk,
        };
        Ok(Branch {
            name: listed_as.unwrap_or(&relationship.name).clone(),
            many,
            strategy,
            anchor,
            load: Load::Scoped(Box::new(scope)),
        })
    }

    /// How a split statement finds its parents, unless comparing its keys with theirs in Rust is
    /// sure to be right.
    fn anchor(&self, parent: usize, hop: &Hop, needed: ParentKey) -> Result<Option<Box<Anchor>>> {
        let table = &self.tables[parent];
        let identity = table.source.identities.first();
        let matched_is_enough = match needed {
            ParentKey::MatchedColumns => true,
            ParentKey::Identity => identity.is_some_and(|key| key.iter().eq(near_columns(hop))),
        };
        if matched_is_enough && matches_exactly(hop) {
            return Ok(None);
        }

        let matched: Vec<SharedColumn> = near_columns(hop).cloned().collect();
        let key = match identity {
            Some(key) if !self.is_grouped() && table.read_all(key).is_ok() => key.clone(),
            Some(_) | None => matched.clone(),
        };
        let node = node(self.around, &table.source, Name::Static("owner"))?;
        let parent_key = table.read_all(&key)?;
        Ok(Some(Box::new(Anchor {
            node,
            matched,
            parent_key,
            key,
        })))
    }
}

/// Whether the database takes the same values for equal in this join as Rust does.
fn matches_exactly(hop: &Hop) -> bool {
    let mut pairs = hop.on.iter();
    pairs.all(|(near, far)| near.ty.matches_exactly() && far.ty.matches_exactly())
}
