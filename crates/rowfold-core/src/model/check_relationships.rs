//! Turns the declarations of relationships into their joins.

use super::check::{Mistakes, insert};
use super::schema::ByName;
use super::{
    CheckedSource, Expr, ExprKind, Hop, JoinType, KeyRules, PairCondition, Query, Relationship,
    RelationshipDef, RelationshipKind,
};
use crate::{Operator, Result, bail, limits, unknown};

type Sources = ByName<CheckedSource>;

/// Adds the declared relationships to each source. A chain comes after those that it is made of.
pub(super) fn add_relationships(sources: &mut Sources, mistakes: &mut Mistakes) {
    let mut waiting = vec![];
    for (at, source) in sources.values().enumerate() {
        waiting.extend(source.def.relationships.iter().map(|def| (at, def.clone())));
    }
    let mut ready: Vec<_> = waiting
        .extract_if(.., |(_, def)| def.through.is_empty())
        .collect();
    loop {
        for (at, def) in ready {
            let added = relationship(&def, at, sources).and_then(|checked| {
                insert(&mut sources[at].relationships, def.name.clone(), checked)
            });
            if let Err(error) = added {
                mistakes.add(
                    sources[at].name(),
                    format_args!("relationship {}", def.name),
                    &error,
                );
            }
        }
        if waiting.is_empty() {
            return;
        }
        ready = waiting
            .extract_if(.., |(at, def)| {
                chain_hops(def, &sources[*at], sources).is_ok()
            })
            .collect();
        if ready.is_empty() {
            // Each of these fails, and says why.
            ready = std::mem::take(&mut waiting);
        }
    }
}

fn relationship(def: &RelationshipDef, position: usize, sources: &Sources) -> Result<Relationship> {
    let own = &sources[position];
    check_options(def, own)?;
    let mut hops = if def.through.is_empty() {
        vec![direct_hop(def, own, sources)?]
    } else {
        chain_hops(def, own, sources)?
    };
    if let Some(join_type) = def.join_type {
        hops[0].left = join_type == JoinType::Left;
    }

    let distance = hops.len();
    if let Some(condition) = def.condition.clone() {
        let last = &mut hops[distance - 1];
        if reads_own_row(&condition, 0) {
            last.pair_conditions.push(PairCondition {
                condition,
                distance,
            });
        } else {
            last.conditions.push(condition);
        }
    }
    if hops[0].on.is_empty() && hops[0].pair_conditions.is_empty() {
        bail!(
            InvalidSchema,
            "it matches no columns\n\
             help: say which with `on`, or give a condition that names `self`"
        );
    }
    let own_row = own_row(&hops, own, position)?;

    let hop = hops.remove(distance - 1);
    let mut before = hops.into_iter();
    Ok(Relationship {
        name: def.name.clone(),
        kind: def.kind,
        own_row,
        link: before.next(),
        between: before.collect(),
        hop,
        order: def.order.clone(),
        cascade_delete: def.cascade_delete,
    })
}

fn check_options(def: &RelationshipDef, own: &CheckedSource) -> Result<()> {
    if own.columns.contains_key(&def.name) {
        bail!(
            InvalidSchema,
            "a column has the same name\nhelp: rename one of them"
        );
    }
    let owns_related_rows = match def.kind {
        RelationshipKind::HasOne | RelationshipKind::MightHave | RelationshipKind::HasMany => true,
        RelationshipKind::BelongsTo | RelationshipKind::ManyToMany => false,
    };
    if def.cascade_delete && !owns_related_rows {
        bail!(
            InvalidSchema,
            "a {} cannot cascade\nhelp: put cascade_delete on the has_many",
            def.kind.name()
        );
    }
    if def.cascade_delete && !def.through.is_empty() {
        bail!(
            InvalidSchema,
            "a chain cannot cascade\nhelp: put cascade_delete on its steps"
        );
    }
    let has_key = def.implies_foreign_key
        && def.through.is_empty()
        && def.when.is_empty()
        && def.condition.is_none();
    if !has_key && def.key_rules != KeyRules::default() {
        bail!(
            InvalidSchema,
            "it implies no foreign key, so it cannot say what one does\n\
             help: put that on a plain relationship"
        );
    }
    if !def.when.is_empty() && (def.kind != RelationshipKind::BelongsTo || !def.through.is_empty())
    {
        bail!(
            InvalidSchema,
            "only a direct belongs_to takes `when`\nhelp: give any other a condition"
        );
    }
    Ok(())
}

fn chain_hops(def: &RelationshipDef, own: &CheckedSource, sources: &Sources) -> Result<Vec<Hop>> {
    let mut hops: Vec<Hop> = vec![];
    let mut source = own;
    for name in &def.through {
        let step = source.relationship(name)?;
        if step.kind.is_to_many() && !def.kind.is_to_many() {
            bail!(
                InvalidSchema,
                "its step {name} has many rows\nhelp: make it a has_many"
            );
        }
        hops.extend(
            step.hops()
                .skip(usize::from(step.own_row.is_some()))
                .cloned(),
        );
        source = &sources[step.hop.target];
    }
    if def.through.len() < 2 || hops.len() > limits::RELATIONSHIP_DEPTH {
        bail!(
            InvalidSchema,
            "`through` takes 2 to {} steps",
            limits::RELATIONSHIP_DEPTH
        );
    }
    if let Some(target) = &def.target
        && target != source.name()
    {
        bail!(
            InvalidSchema,
            "its steps lead to {}, and not to {target}\nhelp: change the steps or the target",
            source.name()
        );
    }
    // Whatever its steps are, a chain that may have no row must not drop its parent.
    if matches!(
        def.kind,
        RelationshipKind::HasMany | RelationshipKind::MightHave
    ) {
        hops[0].left = true;
    }
    Ok(hops)
}

fn direct_hop(def: &RelationshipDef, own: &CheckedSource, sources: &Sources) -> Result<Hop> {
    let target = def.target.as_deref().unwrap_or_default();
    let Some((target, _, other)) = sources.get_full(target) else {
        return Err(unknown("a source", target, sources.keys()));
    };
    let mut on = vec![];
    for (near, far) in &def.on {
        let near = own.column(near)?;
        let far = other.column(far)?;
        if !near.ty.compares_with(&far.ty) {
            bail!(
                InvalidSchema,
                "{} is {} and {} is {}\nhelp: give them the same type",
                near.label(),
                near.ty,
                far.label(),
                far.ty
            );
        }
        on.push((near.clone(), far.clone()));
    }
    if on.is_empty()
        && def.condition.is_some()
        && other.column_list.iter().all(|column| column.nullable)
    {
        bail!(
            InvalidSchema,
            "without `on`, it needs a column of {} that cannot be NULL\nhelp: declare one",
            other.name()
        );
    }

    let mut when = vec![];
    let mut pair_conditions = vec![];
    for (name, value) in &def.when {
        let column = own.column(name)?;
        let value = column
            .ty
            .coerce(value.clone())
            .map_err(|value| column.misfit(&value, &column.ty.expectation()))?;
        let own_column = Expr::new(ExprKind::Outer(Box::new(Expr::column(name.clone()))));
        let condition = Expr::apply(Operator::EQUAL, [own_column, Expr::value(value.clone())]);
        pair_conditions.push(PairCondition {
            condition,
            distance: 1,
        });
        when.push((column.clone(), value));
    }

    let may_dangle = !def.implies_foreign_key || !when.is_empty() || on.is_empty();
    let left = match def.kind {
        RelationshipKind::BelongsTo => may_dangle || on.iter().any(|(near, _)| near.nullable),
        RelationshipKind::HasOne => false,
        RelationshipKind::MightHave | RelationshipKind::HasMany | RelationshipKind::ManyToMany => {
            true
        }
    };
    Ok(Hop {
        target,
        on,
        conditions: vec![],
        pair_conditions,
        when,
        is_foreign_key: def.implies_foreign_key,
        left,
        many: def.kind.is_to_many() || def.may_repeat,
        may_repeat: def.may_repeat,
        to_parent: def.kind == RelationshipKind::BelongsTo,
    })
}

/// The join of a source to itself, if a condition of these joins reads its row.
fn own_row(hops: &[Hop], own: &CheckedSource, position: usize) -> Result<Option<Hop>> {
    let reads_it =
        |(at, hop): (usize, &Hop)| hop.pair_conditions.iter().any(|pair| pair.distance > at);
    if !hops.iter().enumerate().any(reads_it) {
        return Ok(None);
    }
    let Some(key) = own.identities.first() else {
        bail!(
            InvalidSchema,
            "it reads the columns of {}, which then needs a primary key\nhelp: declare one",
            own.name()
        );
    };
    Ok(Some(Hop {
        target: position,
        on: key
            .iter()
            .map(|column| (column.clone(), column.clone()))
            .collect(),
        conditions: vec![],
        pair_conditions: vec![],
        when: vec![],
        is_foreign_key: false,
        left: hops[0].left,
        many: false,
        may_repeat: false,
        to_parent: false,
    }))
}

/// Whether a condition, which stands within so many subqueries, names the row that declares it.
fn reads_own_row(expr: &Expr, depth: usize) -> bool {
    let reads = |expr: &Expr| reads_own_row(expr, depth);
    let reads_within = |expr: &Expr| reads_own_row(expr, depth + 1);
    let query_reads = |query: &Query| {
        let mut links = std::iter::successors(Some(query), |query| query.earlier());
        links.any(|query| query.filter.iter().chain(&query.having).any(reads_within))
    };
    match &expr.kind {
        ExprKind::Column(path) => path.name.starts_with("self."),
        ExprKind::Outer(inner) => depth == 0 || reads_own_row(inner, depth - 1),
        ExprKind::Apply(_, args) | ExprKind::Raw(_, args, _) | ExprKind::Call(_, args) => {
            args.iter().any(reads)
        }
        ExprKind::InList(tested, _) => reads(tested),
        ExprKind::InQuery(tested, values) => reads(tested) || reads(values),
        ExprKind::Subquery(query, value, _) => query_reads(query) || reads_within(value),
        ExprKind::Count(query)
        | ExprKind::Exists(query)
        | ExprKind::Related { scope: query, .. } => query_reads(query),
        ExprKind::Value(_) | ExprKind::InRows(..) | ExprKind::Refers(..) | ExprKind::Fault(_) => {
            false
        }
    }
}
