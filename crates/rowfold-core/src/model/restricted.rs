//! A schema that shows only part of another, for documents from clients that are not trusted.
//!
//! What is hidden is absent from it, so no name, subquery or suggestion can reach it. Each source
//! reads a resultset of the full schema as a subquery, so nothing can widen that.

use std::sync::Arc;

use super::schema::ByName;
use super::{
    Catalog, CheckedSource, Expr, ExprKind, FunctionDef, Hop, Query, Relationship, Selected,
    SourceBody, SourceDef, SourceRef,
};
use crate::{Name, Operator, Result, Sort, bail};

/// The part of one source that is shown.
#[derive(Debug, Clone)]
pub struct Exposed {
    /// The source.
    pub source: SourceRef,
    /// Its rows.
    pub rows: Arc<Query>,
    /// Its columns.
    pub columns: Vec<Name>,
    /// Its relationships.
    pub relationships: Vec<Name>,
    /// The application's functions that a document may call.
    pub functions: Vec<FunctionDef>,
}

impl Catalog {
    /// The schema of what is exposed.
    pub fn restricted(exposed: &[Exposed]) -> Result<Arc<Self>> {
        let mut links = vec![];
        let mut sources = ByName::default();
        for part in exposed {
            let mut source = restrict(part)?;
            for name in &part.relationships {
                let relationship = relationship(part, name, exposed, &mut links)?;
                source.relationships.insert(name.clone(), relationship);
            }
            let name = part.source.name();
            if sources.contains_key(name) {
                bail!(
                    InvalidSchema,
                    "the policy lists {name} twice\nhelp: keep one"
                );
            }
            sources.insert(name.clone(), Arc::new(source));
        }
        Ok(Arc::new(Self {
            sources,
            unlisted: links,
            is_improvised: false,
        }))
    }
}

impl Exposed {
    /// Its rows with all their columns, the hidden ones included.
    fn whole_rows(&self) -> Query {
        let selected = |name: &Name| Selected {
            expr: Expr::column(name.clone()),
            slot: None,
            label: None,
        };
        let mut rows = Query::clone(&self.rows);
        rows.select(self.source.columns.keys().map(selected).collect());
        rows
    }

    /// The order of its rows, unless that would give a hidden column away.
    fn shown_order(&self) -> Option<Vec<Sort<Expr>>> {
        let order = match &self.rows.order {
            Some(order) => order,
            None => self.source.def.defaults.as_ref()?.order.as_ref()?,
        };
        self.if_shown(order)
    }

    fn if_shown(&self, order: &[Sort<Expr>]) -> Option<Vec<Sort<Expr>>> {
        for sort in order {
            let column = sort.by.as_column()?;
            if !self.columns.contains(column) {
                return None;
            }
        }
        Some(order.to_vec())
    }
}

fn restrict(part: &Exposed) -> Result<CheckedSource> {
    let full = &part.source;
    let mut columns = ByName::default();
    for name in &part.columns {
        columns.insert(name.clone(), full.column(name)?.clone());
    }
    let mut unique = full.unique.clone();
    unique.retain(|key| {
        key.columns
            .iter()
            .all(|column| columns.contains_key(column.name()))
    });

    let mut def = SourceDef::new(full.name());
    def.functions = part.functions.clone();
    def.body = SourceBody::Query(Box::new(part.whole_rows()));
    // A subquery has no order, so the resultset's becomes a default.
    if let Some(order) = part.shown_order() {
        def.defaults = Some(Query {
            order: Some(order),
            ..Query::default()
        });
    }
    Ok(CheckedSource {
        def,
        unique,
        columns,
        column_list: full.column_list.clone(),
        relationships: Default::default(),
        identities: full.identities.clone(),
        version: None,
        unrestricted: Some(full.clone()),
    })
}

fn relationship(
    part: &Exposed,
    name: &Name,
    exposed: &[Exposed],
    links: &mut Vec<Arc<CheckedSource>>,
) -> Result<Relationship> {
    let full = part.source.relationship(name)?;
    let listed = |hop: &Hop| {
        let far = part.source.across(hop);
        exposed
            .iter()
            .position(|other| other.source.name() == far.name())
    };
    let Some(target) = listed(&full.hop) else {
        bail!(
            InvalidSchema,
            "the policy lets {} follow {name}, but does not list {}\nhelp: add it",
            part.source.name(),
            part.source.across(&full.hop).name()
        );
    };
    let is_plain_link =
        full.between.is_empty() && full.hops().all(|hop| hop.pair_conditions.is_empty());
    let mut shown = |hop: &Hop| {
        if let Some(target) = listed(hop) {
            return Ok(Hop {
                target,
                ..hop.clone()
            });
        }
        if !is_plain_link {
            let passed = part.source.across(hop);
            bail!(
                InvalidSchema,
                "the policy lets {name} pass through {}, but does not list it\nhelp: add it",
                passed.name()
            );
        }
        let unlisted = unlisted_link(part, hop, &full.hop, &exposed[target]);
        links.push(Arc::new(restrict(&unlisted)?));
        Ok(Hop {
            target: exposed.len() + links.len() - 1,
            ..hop.clone()
        })
    };
    let own_row = full.own_row.as_ref().map(&mut shown).transpose()?;
    let link = full.link.as_ref().map(&mut shown).transpose()?;
    let between = full.between.iter().map(shown).collect::<Result<_>>()?;
    let hop = Hop {
        target,
        ..full.hop.clone()
    };
    Ok(Relationship {
        name: name.clone(),
        kind: full.kind,
        own_row,
        link,
        between,
        hop,
        order: exposed[target].if_shown(&full.order).unwrap_or_default(),
        cascade_delete: false,
    })
}

/// What is shown of a link table that the policy does not list.
///
/// Only its rows that lead to a shown row exist, since an outer join would give a row of NULLs for
/// each of the others. Of its columns, only those exist that repeat a shown one.
fn unlisted_link(owner: &Exposed, to_link: &Hop, onward: &Hop, target: &Exposed) -> Exposed {
    let mut columns = vec![];
    for (near, in_link) in &to_link.on {
        if owner.columns.contains(&near.name) {
            columns.push(in_link.name.clone());
        }
    }
    let mut linked = Query::sealed(Arc::new(target.whole_rows()));
    for (in_link, far) in &onward.on {
        if target.columns.contains(&far.name) {
            columns.push(in_link.name.clone());
        }
        let link_column = Expr::column(in_link.name.clone());
        let link_value = Expr::new(ExprKind::Outer(Box::new(link_column)));
        let far_value = Expr::column(far.name.clone());
        linked.search(Expr::apply(Operator::EQUAL, [far_value, link_value]));
    }
    let source = owner.source.across(to_link);
    let mut rows = source.query();
    rows.search(Expr::new(ExprKind::Exists(Arc::new(linked))));
    Exposed {
        source,
        rows: Arc::new(rows),
        columns,
        relationships: vec![],
        functions: vec![],
    }
}
