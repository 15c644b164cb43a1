//! Makes the tables that read sources: plain ones, stored queries, and the far sides of joins.

use std::rc::Rc;

use super::{Resolver, Surroundings};
use crate::model::{Expr, Hop, Query, SharedColumn, SourceBody, SourceRef};
use crate::plan::{Exports, Node, Restricted};
use crate::sql::{Raw, Relation, Term};
use crate::{ColumnType, Name, Result, bail, limits, unknown};

/// Whether a join applies the conditions among its source's default attributes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DefaultConditions {
    Apply,
    /// The query that goes on from the table applies them, or leaves them out.
    Skip,
}

/// A new table that reads a source.
pub(super) fn node(around: Surroundings<'_>, source: &SourceRef, alias: Name) -> Result<Node> {
    let cx = around.cx;
    if cx.table_count() >= limits::TABLES {
        bail!(
            LimitExceeded,
            "the resultset names more than {} tables\nhelp: ask for less at once",
            limits::TABLES
        );
    }
    let mixed_collations_before = cx.may_mix_collations.get();
    let relation = match &source.def.body {
        SourceBody::Table | SourceBody::View => Relation::Named {
            namespace: source.def.namespace.clone(),
            name: source.def.table.clone(),
        },
        SourceBody::Raw(sql) => raw_relation(sql),
        SourceBody::Query(query) => stored_query(around, source, query, alias.clone())?,
    };
    let mut node = Node::new(cx.new_table(), alias, relation, source.column_list.clone());
    node.keys = source.identities.clone();
    if source.unrestricted.is_some() {
        // The policy's own comparisons are not the document's.
        cx.may_mix_collations.set(mixed_collations_before);
        let restricted = Restricted::new(&node.table, source.source.clone());
        cx.restricted.borrow_mut().push(Rc::new(restricted));
    }
    Ok(node)
}

fn raw_relation(sql: &str) -> Relation {
    let raw = Raw {
        pieces: vec![sql.to_string()],
        args: vec![],
        ty: ColumnType::Any,
        visible: vec![],
    };
    Relation::Raw(raw.statement())
}

/// A subquery that gives each column of `source` from the slot of its name in `query`.
fn stored_query(
    around: Surroundings<'_>,
    source: &SourceRef,
    query: &Query,
    alias: Name,
) -> Result<Relation> {
    let cx = around.cx;
    let around = Surroundings {
        catalog: Some(&without_policy(source).catalog),
        ..around.standalone()
    };
    let stored = Resolver::resolve(around, query, None)?.block;
    let slots = &stored.output.slots;
    let mut exports = Exports::new(cx);
    for column in source.column_list.iter() {
        let Some(slot) = slots.iter().find(|slot| slot.name == column.name) else {
            let selected = slots.iter().map(|slot| &slot.name);
            return Err(unknown(
                "selected by the stored query",
                column.name(),
                selected,
            ));
        };
        column.origin.follow(&slot.term);
        exports.add(slot.term.clone(), column.clone());
    }
    let node = exports.into_node(alias, |terms| stored.unordered().flat_select(cx, terms));
    Ok(node.table.relation)
}

/// The whole source, if a policy shows only a part of it. The schema's own queries see all.
pub(super) fn without_policy(source: &SourceRef) -> &SourceRef {
    source.unrestricted.as_ref().unwrap_or(source)
}

/// The table that a hop leads to, with its extra conditions but not yet its link.
pub(super) fn hop_node(
    around: Surroundings<'_>,
    far: &SourceRef,
    hop: &Hop,
    alias: Name,
    default_conditions: DefaultConditions,
) -> Result<Node> {
    let mut node = node(around, far, alias)?;
    node.many = hop.many;
    node.parent_first = !hop.to_parent;
    if hop.may_repeat {
        drop_matched_keys(&mut node, hop);
    }

    let mut conditions: Vec<&Expr> = hop.conditions.iter().collect();
    if default_conditions == DefaultConditions::Apply
        && let Some(defaults) = &far.def.defaults
    {
        conditions.extend(&defaults.filter);
    }
    if !conditions.is_empty() {
        add_conditions(around, &mut node, far, &conditions)?;
    }
    Ok(node)
}

/// The join may take values for equal that a key on the matched columns keeps apart.
fn drop_matched_keys(node: &mut Node, hop: &Hop) {
    let is_matched = |column: &SharedColumn| far_columns(hop).any(|far| far.name == column.name);
    let mut keys = node.keys.to_vec();
    keys.retain(|key| !key.iter().all(is_matched));
    node.keys = keys.into();
}

/// Resolves conditions as if the table stood alone, and adds them to its join.
fn add_conditions(
    around: Surroundings<'_>,
    node: &mut Node,
    far: &SourceRef,
    conditions: &[&Expr],
) -> Result<()> {
    let around = around.deeper()?.standalone();
    let mut alone = Resolver::new(around, node.clone(), without_policy(far).clone());
    let defaults = far.def.defaults.as_ref();
    let default_alias = defaults.and_then(|defaults| defaults.alias.clone());
    alone.tables[0].alias = default_alias.unwrap_or(Name::Static("me"));
    for condition in conditions {
        alone.condition(condition)?.split_into(&mut node.table.on);
    }
    if alone.block.nodes.len() > 1 || node.table.on.iter().any(Term::has_window) {
        bail!(
            InvalidQuery,
            "a condition that joins to {} may use only its columns\nhelp: use `has`",
            far.name()
        );
    }
    Ok(())
}

/// The columns that a hop starts from.
pub(super) fn near_columns(hop: &Hop) -> impl Iterator<Item = &SharedColumn> {
    hop.on.iter().map(|(near, _)| near)
}

/// The columns that a hop leads to.
pub(super) fn far_columns(hop: &Hop) -> impl Iterator<Item = &SharedColumn> {
    hop.on.iter().map(|(_, far)| far)
}
