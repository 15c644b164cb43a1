//! The tables that a relationship passes through, each with the conditions of its join.

use super::nodes::{DefaultConditions, hop_node, without_policy};
use super::table::AliasedTable;
use super::{Resolver, Surroundings};
use crate::model::{Hop, Relationship, SourceRef};
use crate::plan::Node;
use crate::{Name, Result, bail};

/// One table of a relationship, which is not yet linked to the one before.
pub(super) struct Passed<'r> {
    pub hop: &'r Hop,
    pub node: Node,
    pub source: SourceRef,
}

/// What the tables are called.
pub(super) enum Aliases<'a> {
    /// In a scope: `link`, and then `me`.
    OfScope,
    /// In a join with this alias: `tags_link`, and then `tags`.
    OfJoin(&'a Name),
}

impl Aliases<'_> {
    fn of(&self, role: Option<&'static str>) -> Name {
        match (self, role) {
            (Self::OfScope, _) => Name::Static(role.unwrap_or("me")),
            (Self::OfJoin(alias), None) => Name::clone(alias),
            (Self::OfJoin(alias), Some(role)) => format!("{}_{role}", &***alias).into(),
        }
    }
}

/// `of_target` says whether the last table's default conditions apply.
pub(super) fn passage<'r>(
    around: Surroundings<'_>,
    owner: &SourceRef,
    relationship: &'r Relationship,
    aliases: &Aliases<'_>,
    of_target: DefaultConditions,
) -> Result<Vec<Passed<'r>>> {
    let count = relationship.hops().count();
    let mut tables: Vec<Passed<'r>> = Vec::with_capacity(count);
    for (at, hop) in relationship.hops().enumerate() {
        let (role, default_conditions) = if at + 1 == count {
            (None, of_target)
        } else if at == 0 && relationship.own_row.is_some() {
            (Some("self"), DefaultConditions::Skip)
        } else if at + 2 == count {
            (Some("link"), DefaultConditions::Apply)
        } else {
            (Some("via"), DefaultConditions::Apply)
        };
        let source = owner.across(hop);
        let mut node = hop_node(around, &source, hop, aliases.of(role), default_conditions)?;
        for pair in &hop.pair_conditions {
            let declaring = tables[at - pair.distance].alone(around, Name::Static("self"));
            let mut far = Resolver::new(
                declaring.within().deeper()?,
                node.clone(),
                without_policy(&source).clone(),
            );
            far.tables[0].alias = Name::Static("me");
            let condition = far.condition(&pair.condition)?;
            if far.block.nodes.len() > 1 || condition.has_aggregate() || condition.has_window() {
                bail!(
                    InvalidQuery,
                    "the condition of {} may use only the columns of its two rows\nhelp: use `has`",
                    relationship.name
                );
            }
            condition.split_into(&mut node.table.on);
        }
        tables.push(Passed { hop, node, source });
    }
    Ok(tables)
}

impl Passed<'_> {
    /// A resolver that knows only this table.
    fn alone<'a>(&self, around: Surroundings<'a>, alias: Name) -> Box<Resolver<'a>> {
        let source = without_policy(&self.source).clone();
        let mut resolver = Resolver::new(around.standalone(), self.node.clone(), source);
        resolver.tables[0].alias = alias;
        resolver
    }
}

/// The table that a relationship leads to, as a query knows it.
pub(super) fn target(relationship: &Relationship, tables: &[Passed<'_>]) -> AliasedTable {
    let known = |passed: &Passed<'_>| {
        AliasedTable::new(
            passed.node.id(),
            passed.node.table.alias.clone(),
            passed.source.clone(),
        )
    };
    let last = tables.len() - 1;
    let mut target = known(&tables[last]);
    if relationship.link.is_some() {
        target.link = Some(Box::new(known(&tables[last - 1])));
    }
    target
}
