//! Turns relationships into joined tables, and gives them their aliases.

use std::rc::Rc;
use std::sync::Arc;

use super::{Named, Resolver, Surroundings, Via};
use crate::model::{Hop, Joins, SharedColumn, SourceBody, SourceRef, Step};
use crate::plan::{Exports, Node, Restricted};
use crate::sql::{JoinKind, Raw, Relation, TableId, Term};
use crate::{ColumnType, Name, Result, bail, error, limits, unknown};

/// A new table that reads a source.
pub(super) fn node(around: Surroundings<'_>, source: &SourceRef, alias: Name) -> Result<Node> {
    if around.cx.table_count() >= limits::TABLES {
        bail!(
            LimitExceeded,
            "the resultset names more than {} tables; ask for less at once",
            limits::TABLES
        );
    }
    let mixed_collations_before = around.cx.may_mix_collations.get();
    let relation = match &source.def.body {
        SourceBody::Table | SourceBody::View => Relation::Named {
            namespace: source.def.namespace.clone(),
            name: source.def.table.clone(),
        },
        SourceBody::Raw(sql) => {
            let raw = Raw {
                pieces: vec![sql.to_string()],
                args: vec![],
                ty: ColumnType::Any,
                visible: vec![],
            };
            Relation::Raw(raw.statement())
        }
        SourceBody::Query(query) => {
            let catalog = Some(&source.unrestricted.as_ref().unwrap_or(source).catalog);
            let around = Surroundings {
                catalog,
                outer: None,
                scope_of: None,
                ..around
            };
            let stored = Resolver::resolve(
                Surroundings {
                    recurs_by: None,
                    ..around
                },
                query,
                None,
            )?
            .block;
            let mut exports = Exports::new(around.cx);
            for column in source.column_list.iter() {
                let slots = &stored.output.slots;
                let missing = || {
                    unknown(
                        "selected by the stored query",
                        column.name(),
                        slots.iter().map(|s| &s.name),
                    )
                };
                let slot = slots
                    .iter()
                    .find(|slot| slot.name == column.name)
                    .ok_or_else(missing)?;
                column.origin.follow(&slot.term);
                exports.add(slot.term.clone(), column.clone());
            }
            exports
                .into_node(alias.clone(), |terms| {
                    stored.unordered().flat_select(around.cx, terms)
                })
                .table
                .relation
        }
    };
    let node = Node::new(
        around.cx.new_table(),
        alias,
        relation,
        source.column_list.clone(),
    );
    if source.unrestricted.is_some() {
        // The policy's own comparisons are not the document's.
        around.cx.may_mix_collations.set(mixed_collations_before);
        around
            .cx
            .restricted
            .borrow_mut()
            .push(Rc::new(Restricted::new(&node.table, source.source.clone())));
    }
    Ok(Node {
        keys: source.identities.clone(),
        ..node
    })
}

/// The table that a hop leads to, with its extra conditions but not yet its link.
pub(super) fn hop_node(
    around: Surroundings<'_>,
    far: &SourceRef,
    hop: &Hop,
    alias: Name,
    scoped: bool,
) -> Result<Node> {
    let mut node = Node {
        many: hop.many,
        parent_first: !hop.to_parent,
        ..node(around, far, alias)?
    };
    if hop.may_repeat {
        // The join may take values for equal that a key on the matched columns keeps apart.
        let is_matched =
            |column: &SharedColumn| hop.on.iter().any(|(_, far)| far.name == column.name);
        node.keys = node
            .keys
            .iter()
            .filter(|key| !key.iter().all(is_matched))
            .cloned()
            .collect();
    }
    let defaults = far
        .def
        .defaults
        .iter()
        .filter(|_| scoped)
        .flat_map(|defaults| &defaults.filter);
    let conditions: Vec<_> = hop.conditions.iter().chain(defaults).collect();
    if !conditions.is_empty() {
        let around = Surroundings {
            outer: None,
            scope_of: None,
            recurs_by: None,
            ..around.deeper()?
        };
        let mut alone = Resolver::new(
            around,
            node.clone(),
            far.unrestricted.as_ref().unwrap_or(far).clone(),
        );
        alone.tables[0].alias = far
            .def
            .defaults
            .as_ref()
            .and_then(|d| d.alias.clone())
            .unwrap_or(Name::Static("me"));
        for condition in conditions {
            alone.condition(condition)?.split_into(&mut node.table.on);
        }
        if alone.block.nodes.len() > 1 {
            bail!(
                InvalidQuery,
                "a condition that joins to {} may use only its columns; use `has`",
                far.name()
            );
        }
    }
    Ok(node)
}

impl<'a> Resolver<'a> {
    /// Starts at the far side of the relationship that the query is the scope of.
    pub(super) fn of_scope(around: Surroundings<'a>) -> Result<Box<Self>> {
        let misplaced = || {
            error!(
                InvalidQuery,
                "a scope has no rows of its own; return it to `with` or `has`"
            )
        };
        let (owner, relationship) = around.scope_of.ok_or_else(misplaced)?;
        let (target, me) = (owner.across(&relationship.hop), Name::Static("me"));
        let mut head = match &relationship.link {
            Some(link) => hop_node(
                around,
                &owner.across(link),
                link,
                Name::Static("link"),
                true,
            )?,
            None => hop_node(around, &target, &relationship.hop, me.clone(), false)?,
        };
        let partition = head.terms(relationship.first_hop().on.iter().map(|(_, far)| far));
        let (link, filter) = (head.id(), std::mem::take(&mut head.table.on));
        let mut resolver = Self::new(around, head, target.clone());
        (resolver.block.partition, resolver.block.filter) = (partition, filter);
        if relationship.link.is_some() {
            let near = relationship
                .hop
                .on
                .iter()
                .map(|(near, _)| Term::column(link, near))
                .collect();
            let node = hop_node(around, &target, &relationship.hop, me.clone(), false)?;
            resolver.block.current = resolver.add(node, link, near, &relationship.hop, false)?;
            (resolver.tables[0].id, resolver.tables[0].alias) = (resolver.block.current, me);
        }
        Ok(resolver)
    }

    pub(super) fn join_all(&mut self, parent: usize, joins: &Joins) -> Result<()> {
        for join in &joins.0 {
            let at = self.join(parent, &join.name, None)?;
            let Some(via) = &mut self.tables[at].via else {
                continue;
            };
            (via.prefetched, via.strategy) = (join.prefetched, join.strategy);
            let first = self.block.position_of(via.head).unwrap_or(0);
            self.block.nodes[first..]
                .iter_mut()
                .for_each(|node| node.counted = join.joined);
            self.join_all(at, &join.below)?;
        }
        Ok(())
    }

    /// Joins a relationship of the table at `parent`, and returns the new table's position.
    ///
    /// `Some(Inner)` is for a move, which applies the source's default attributes itself.
    pub(super) fn join(
        &mut self,
        parent: usize,
        name: &str,
        kind: Option<JoinKind>,
    ) -> Result<usize> {
        let owner = self.tables[parent].source.clone();
        let relationship = owner.relationship(name)?;
        let alias = self.next_alias(&relationship.name);
        let mut from = self.tables[parent].id;
        let mut near = self.near_terms(parent, relationship.first_hop())?;
        let mut is_left = self.block.node(from).is_some_and(Node::is_left);
        let mut joins_left = |hop: &Hop| {
            is_left |= hop.left;
            kind.map_or(is_left, |kind| kind == JoinKind::Left)
        };
        let mut head = None;
        if let Some(link) = &relationship.link {
            let node = hop_node(
                self.around,
                &owner.across(link),
                link,
                format!("{}_link", &*alias).into(),
                true,
            )?;
            from = self.add(node, from, near, link, joins_left(link))?;
            near = relationship
                .hop
                .on
                .iter()
                .map(|(near, _)| Term::column(from, near))
                .collect();
            head = Some(from);
        }
        let source = owner.across(&relationship.hop);
        let node = hop_node(
            self.around,
            &source,
            &relationship.hop,
            alias.clone(),
            kind != Some(JoinKind::Inner),
        )?;
        let id = self.add(
            node,
            from,
            near,
            &relationship.hop,
            joins_left(&relationship.hop),
        )?;
        let via = Via {
            parent,
            relationship: relationship.name.clone(),
            head: head.unwrap_or(id),
            many: relationship.kind.is_to_many(),
            prefetched: false,
            strategy: None,
        };
        self.tables.push(Named {
            id,
            alias,
            source,
            via: Some(via),
            sealed: None,
        });
        Ok(self.tables.len() - 1)
    }

    fn add(
        &mut self,
        mut node: Node,
        parent: TableId,
        near: Vec<Term>,
        hop: &Hop,
        is_left: bool,
    ) -> Result<TableId> {
        if self.block.nodes.len() >= limits::JOINS {
            bail!(
                LimitExceeded,
                "a resultset may join at most {} tables; use `with` or `has`",
                limits::JOINS
            );
        }
        node.parent = Some(parent);
        node.link = near
            .into_iter()
            .zip(hop.on.iter().map(|(_, far)| far.clone()))
            .collect();
        node.table.join = if is_left {
            JoinKind::Left
        } else {
            JoinKind::Inner
        };
        let id = node.id();
        self.block.nodes.push(node);
        Ok(id)
    }

    /// The columns of the table at `at` that a hop starts from.
    pub(super) fn near_terms(&self, at: usize, hop: &Hop) -> Result<Vec<Term>> {
        hop.on
            .iter()
            .map(|(near, _)| self.tables[at].read(near))
            .collect()
    }

    /// A relationship's name, with `_2`, `_3` from its second join on.
    fn next_alias(&mut self, name: &Name) -> Name {
        let earlier = self.seen.iter().filter(|seen| *seen == name).count();
        self.seen.push(name.clone());
        let numbered = |number| {
            if number == 1 {
                name.clone()
            } else {
                format!("{}_{number}", &**name).into()
            }
        };
        let is_free = |alias: &Name| self.tables.iter().all(|table| table.alias != *alias);
        (earlier + 1..)
            .map(numbered)
            .find(is_free)
            .unwrap_or_else(|| name.clone())
    }

    /// The joins of a relationship under the table at `parent` that can be reused, in order.
    pub(super) fn joins_of(
        &self,
        parent: usize,
        name: &str,
    ) -> impl DoubleEndedIterator<Item = usize> {
        let is_wanted = move |via: &Via| via.parent == parent && *via.relationship == *name;
        (0..self.tables.len())
            .filter(move |at| self.tables[*at].via.as_ref().is_some_and(is_wanted))
    }

    /// The position of the table that a path leads to. What is not joined yet is joined now.
    pub(super) fn follow(&mut self, steps: &[Step]) -> Result<usize> {
        steps.iter().try_fold(self.here, |parent, step| {
            loop {
                if let Some(at) = self
                    .joins_of(parent, &step.relationship)
                    .nth(step.occurrence)
                {
                    return Ok(at);
                }
                let relationship = self.tables[parent]
                    .source
                    .relationship(&step.relationship)?;
                if self.is_reading && relationship.kind.is_to_many() {
                    let name = &relationship.name;
                    bail!(
                        InvalidQuery,
                        "{name} has many rows, where one value is wanted; use an aggregate of it"
                    );
                }
                self.join(
                    parent,
                    &step.relationship,
                    self.is_reading.then_some(JoinKind::Left),
                )?;
            }
        })
    }

    pub(super) fn rename(&mut self, alias: &Name) -> Result<()> {
        let is_taken = self
            .tables
            .iter()
            .enumerate()
            .any(|(at, table)| at != self.here && table.alias == *alias);
        if is_taken || alias.is_empty() || alias.contains(['\0', '.']) {
            bail!(
                InvalidQuery,
                "`alias` cannot be {alias}; give an unused name without a dot"
            );
        }
        self.tables[self.here].alias = alias.clone();
        self.show_as(alias);
        Ok(())
    }

    /// Sets the alias that the current source has in SQL.
    pub(super) fn show_as(&mut self, alias: &Name) {
        let current = self.block.current;
        self.block
            .nodes
            .iter_mut()
            .filter(|node| node.id() == current)
            .for_each(|node| node.table.alias = alias.clone());
    }
}

impl Named {
    /// A column of the source, unless a subquery hides it.
    pub(super) fn read(&self, column: &SharedColumn) -> Result<Term> {
        if self
            .sealed
            .as_ref()
            .is_some_and(|sealed| !sealed.readable.iter().any(|c| Arc::ptr_eq(c, column)))
        {
            bail!(
                InvalidQuery,
                "{} is lost in the grouping before it; select it or group by it",
                column.label()
            );
        }
        Ok(Term::column(self.id, column))
    }
}
