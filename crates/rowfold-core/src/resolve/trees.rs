//! Resolves a relationship that is followed again from each row that it finds.

use super::Resolver;
use super::nodes::{DefaultConditions, hop_node, node};
use crate::model::{Recursion, Relationship, SourceRef};
use crate::plan::{Branch, Load, Walk};
use crate::sql::Term;
use crate::{Name, Result, bail, limits};

impl Resolver<'_> {
    /// How a relationship of the current table leads from one level of a tree to the next.
    pub(super) fn walk(&self, relationship: &Relationship, recursion: &Recursion) -> Result<Walk> {
        let source = self.source();
        let Relationship { name, hop, .. } = relationship;
        if !relationship.is_direct() || source.across(hop).name() != source.name() {
            bail!(
                InvalidQuery,
                "{name} does not lead directly back to {}, so it forms no tree\nhelp: use `with`",
                source.name()
            );
        }
        if !(1..=limits::RECURSION_DEPTH).contains(&recursion.depth) {
            bail!(
                LimitExceeded,
                "the depth of {name} must be from 1 to {}",
                limits::RECURSION_DEPTH
            );
        }
        if source.identities.is_empty() || self.is_grouped() {
            bail!(
                InvalidQuery,
                "a tree needs the primary key of {}\nhelp: declare one and do not group",
                source.name()
            );
        }

        let from = node(self.around, source, Name::Static("from"))?;
        let alias = Name::Static("to");
        let mut to = hop_node(self.around, source, hop, alias, DefaultConditions::Skip)?;
        for (near, far) in &hop.on {
            to.link.push((Term::column(from.id(), near), far.clone()));
        }
        Ok(Walk {
            from,
            to,
            key: source.identities[0].clone(),
            depth: recursion.depth,
            listed: recursion.listed_as.is_some(),
        })
    }

    /// In the scope of a tree of `owner`, the key by which the level below a row is found.
    pub(super) fn key_for_next_level(&self, owner: &SourceRef, walk: &Walk) -> Result<Vec<Term>> {
        if self.is_grouped() || self.source().name() != owner.name() {
            bail!(
                InvalidQuery,
                "the scope of a tree must give rows of {}\n\
                 help: remove its `group_by` or `search_related`",
                owner.name()
            );
        }
        self.table_here().read_all(&walk.key)
    }

    /// The branch that holds the next level, if this is the scope of a tree.
    pub(super) fn next_level(&self) -> Result<Option<Branch>> {
        let Some(relationship) = self.around.recurs_by else {
            return Ok(None);
        };
        // A table that is joined to a level has no levels under it.
        if self.table_here().joined_by.is_some() {
            return Ok(None);
        }
        Ok(Some(Branch {
            name: relationship.clone(),
            many: self.source().relationship(relationship)?.kind.is_to_many(),
            strategy: self.around.strategy,
            anchor: None,
            load: Load::NextLevel,
        }))
    }
}
