//! Turns relationships into joined tables, and gives them their aliases.

use super::Resolver;
use super::modes::Paths;
use super::nodes::{DefaultConditions, far_columns, near_columns};
use super::passage::{Aliases, Passed, passage, target};
use super::table::JoinedBy;
use crate::model::{Hop, Joins, Step};
use crate::plan::Node;
use crate::sql::{JoinKind, TableId, Term};
use crate::{Name, Result, bail, limits};

/// Why a relationship is joined.
#[derive(Clone, Copy)]
pub(super) enum JoinPurpose {
    /// The query asks for it, so it is joined as it is declared.
    AsDeclared,
    /// Its rows become the current ones, by an inner join.
    Move,
    /// A value is read through it, by a left join that loses no result.
    ReadValue,
}

impl JoinPurpose {
    fn default_conditions(self) -> DefaultConditions {
        match self {
            Self::AsDeclared | Self::ReadValue => DefaultConditions::Apply,
            Self::Move => DefaultConditions::Skip,
        }
    }
}

impl Resolver<'_> {
    pub(super) fn join_all(&mut self, parent: usize, joins: &Joins) -> Result<()> {
        for join in &joins.0 {
            let at = self.join(parent, &join.name, JoinPurpose::AsDeclared)?;
            let Some(joined_by) = &mut self.tables[at].joined_by else {
                continue;
            };
            joined_by.prefetched = join.prefetched;
            joined_by.strategy = join.strategy;
            let head = self.block.position_of(joined_by.head).unwrap_or(0);
            for node in &mut self.block.nodes[head..] {
                node.counted = join.joined;
            }
            self.join_all(at, &join.below)?;
        }
        Ok(())
    }

    /// Joins a relationship of the table at `parent`, and returns the new table's position.
    pub(super) fn join(
        &mut self,
        parent: usize,
        name: &str,
        purpose: JoinPurpose,
    ) -> Result<usize> {
        let owner = self.tables[parent].source.clone();
        let relationship = owner.relationship(name)?;
        let alias = self.next_alias(&relationship.name);
        let mut near = self.near_terms(parent, relationship.first_hop())?;
        let aliases = Aliases::OfJoin(&alias);
        let passed = passage(
            self.around,
            &owner,
            relationship,
            &aliases,
            purpose.default_conditions(),
        )?;
        let mut table = target(relationship, &passed);
        let head = passed[0].node.id();

        let mut from = self.tables[parent].id;
        for Passed { hop, node, .. } in passed {
            if node.id() != head {
                near = near_columns(hop)
                    .map(|column| Term::column(from, column))
                    .collect();
            }
            let kind = self.join_kind(from, hop, purpose);
            from = self.add_node(node, from, std::mem::take(&mut near), hop, kind)?;
        }

        table.joined_by = Some(JoinedBy {
            parent,
            relationship: relationship.name.clone(),
            head,
            many: relationship.kind.is_to_many(),
            prefetched: false,
            strategy: None,
        });
        self.tables.push(table);
        Ok(self.tables.len() - 1)
    }

    fn join_kind(&self, from: TableId, hop: &Hop, purpose: JoinPurpose) -> JoinKind {
        match purpose {
            JoinPurpose::Move => JoinKind::Inner,
            JoinPurpose::ReadValue => JoinKind::Left,
            JoinPurpose::AsDeclared => {
                // An inner join would drop the rows that a left join before it has kept.
                let follows_left_join = self.block.node(from).is_some_and(Node::is_left);
                if hop.left || follows_left_join {
                    JoinKind::Left
                } else {
                    JoinKind::Inner
                }
            }
        }
    }

    /// Adds the table that `hop` leads to from the terms `near` of `parent`.
    pub(super) fn add_node(
        &mut self,
        mut node: Node,
        parent: TableId,
        near: Vec<Term>,
        hop: &Hop,
        kind: JoinKind,
    ) -> Result<TableId> {
        self.check_room_for_join()?;
        node.parent = Some(parent);
        node.link = near.into_iter().zip(far_columns(hop).cloned()).collect();
        node.table.join = kind;
        let id = node.id();
        self.block.nodes.push(node);
        Ok(id)
    }

    pub(super) fn check_room_for_join(&self) -> Result<()> {
        if self.block.nodes.len() >= limits::JOINS {
            bail!(
                LimitExceeded,
                "a resultset may join at most {} tables\nhelp: use `with` or `has`",
                limits::JOINS
            );
        }
        Ok(())
    }

    /// The columns of the table at `at` that a hop starts from.
    pub(super) fn near_terms(&self, at: usize, hop: &Hop) -> Result<Vec<Term>> {
        let table = &self.tables[at];
        near_columns(hop).map(|column| table.read(column)).collect()
    }

    /// A relationship's name, with `_2`, `_3` from its second join on.
    fn next_alias(&mut self, name: &Name) -> Name {
        self.joined_names.push(name.clone());
        let mut number = self
            .joined_names
            .iter()
            .filter(|joined| *joined == name)
            .count();
        loop {
            let alias = match number {
                1 => name.clone(),
                _ => format!("{}_{number}", &**name).into(),
            };
            if self.table_with_alias(&alias).is_none() {
                return alias;
            }
            number += 1;
        }
    }

    /// The joins of a relationship under the table at `parent` that can be reused, in order.
    pub(super) fn joins_of(
        &self,
        parent: usize,
        name: &str,
    ) -> impl DoubleEndedIterator<Item = usize> {
        let is_wanted = move |at: &usize| match &self.tables[*at].joined_by {
            Some(join) => join.parent == parent && *join.relationship == *name,
            None => false,
        };
        (0..self.tables.len()).filter(is_wanted)
    }

    /// The position of the table that a path leads to. What is not joined yet is joined now.
    pub(super) fn follow(&mut self, steps: &[Step]) -> Result<usize> {
        let mut at = self.here;
        for step in steps {
            at = self.follow_step(at, step)?;
        }
        Ok(at)
    }

    /// Joins the step's relationship until it is there as often as the step needs.
    fn follow_step(&mut self, parent: usize, step: &Step) -> Result<usize> {
        let name = &step.relationship;
        loop {
            if let Some(at) = self.joins_of(parent, name).nth(step.occurrence) {
                return Ok(at);
            }
            let relationship = self.tables[parent].source.relationship(name)?;
            let paths = self.name_rules.paths;
            if paths == Paths::MustKeepRows && relationship.kind.is_to_many() {
                bail!(
                    InvalidQuery,
                    "expected one value, found {}, which has many rows\n\
                     help: use an aggregate of it",
                    relationship.name
                );
            }
            let purpose = match paths {
                Paths::MayChangeRows => JoinPurpose::AsDeclared,
                Paths::MustKeepRows => JoinPurpose::ReadValue,
            };
            self.join(parent, name, purpose)?;
        }
    }

    pub(super) fn rename(&mut self, alias: &Name) -> Result<()> {
        let mut tables = self.tables.iter().enumerate();
        let is_taken = tables.any(|(at, table)| at != self.here && table.alias == *alias);
        if is_taken || alias.is_empty() || alias.contains(['\0', '.']) {
            bail!(
                InvalidQuery,
                "`alias` cannot be {alias}\nhelp: give an unused name without a dot"
            );
        }
        self.tables[self.here].alias = alias.clone();
        self.show_as(alias);
        Ok(())
    }

    /// Sets the alias that the current source has in SQL.
    pub(super) fn show_as(&mut self, alias: &Name) {
        for node in &mut self.block.nodes {
            if node.id() == self.block.current {
                node.table.alias = alias.clone();
            }
        }
    }
}
