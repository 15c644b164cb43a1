//! Starts to resolve a query: gives it its first tables, and its source's default attributes.

use std::borrow::Cow;
use std::sync::Arc;

use super::nodes::{DefaultConditions, far_columns, hop_node, near_columns, node};
use super::{Resolver, ScopeOf, Surroundings, common_tables};
use crate::model::{
    Catalog, Expr, Origin, Projection, Query, SchemaRef, SourceDef, SourceRef, Tables,
};
use crate::plan::Context;
use crate::sql::{JoinKind, Relation, Term};
use crate::{Name, Result, bail};

/// The alias of a query's first source, unless it is given another.
pub(super) const ME: Name = Name::Static("me");

impl<'a> Resolver<'a> {
    /// Resolves a query. With a projection, that replaces the query's own selection.
    pub fn resolve(
        around: Surroundings<'a>,
        query: &Query,
        projection: Option<&Projection>,
    ) -> Result<Box<Self>> {
        if let Some(fault) = &query.fault {
            return Err(fault.clone());
        }
        let around = around.deeper()?;
        for table in &query.ctes {
            common_tables::define(around, table)?;
        }
        let mut resolver = Self::of_origin(around, &query.origin)?;
        // The query's own conditions are not copied, so that their values can be parameters.
        let search = &query.filter;
        let query = resolver.with_defaults(query)?;
        resolver.around = Surroundings {
            strategy: query.strategy.unwrap_or(around.strategy),
            ..around
        };
        let default_search = &query.filter[..query.filter.len() - search.len()];
        resolver.apply(&query, [default_search, search], projection)?;
        Ok(resolver)
    }

    fn of_origin(around: Surroundings<'a>, origin: &Origin) -> Result<Box<Self>> {
        match origin {
            Origin::Raw(sql) => Self::of_raw(around, sql),
            Origin::Source(schema, name) => {
                let source = find_source(around, schema, name)?;
                Self::of_source(around, source)
            }
            Origin::Scope => Self::of_scope(around),
            Origin::Combined(operator, parts) => Self::of_combined(around, *operator, parts),
            Origin::Related(parent, relationship) => {
                let mut resolver = Self::of_earlier(around, parent)?;
                resolver.move_to(relationship)?;
                Ok(resolver)
            }
            Origin::Sealed(inner) => {
                let mut resolver = Self::of_earlier(around, inner)?;
                resolver.seal()?;
                Ok(resolver)
            }
        }
    }

    /// Resolves the query that another goes on from. Only the last of them holds a tree's levels.
    fn of_earlier(mut around: Surroundings<'a>, earlier: &Query) -> Result<Box<Self>> {
        around.recurs_by = None;
        Self::resolve(around, earlier, None)
    }

    pub(super) fn of_source(around: Surroundings<'a>, source: SourceRef) -> Result<Box<Self>> {
        let node = node(around, &source, ME)?;
        Ok(Self::new(around, node, source))
    }

    fn of_raw(around: Surroundings<'a>, sql: &Expr) -> Result<Box<Self>> {
        let source = SourceRef::alone(SourceDef::new("raw_select"))?;
        let mut resolver = Self::of_source(around, source)?;
        if let Term::Raw(raw) = resolver.term(sql)? {
            resolver.block.nodes[0].table.relation = Relation::Raw(raw.statement());
        }
        Ok(resolver)
    }

    /// Starts at the far side of the relationship that the query is the scope of.
    fn of_scope(around: Surroundings<'a>) -> Result<Box<Self>> {
        let Some(ScopeOf {
            owner,
            relationship,
        }) = around.scope_of
        else {
            bail!(
                InvalidQuery,
                "a scope has no rows of its own; return it to `with` or `has`"
            );
        };
        let hop = &relationship.hop;
        let target = owner.across(hop);
        // The scope applies the target's default attributes itself.
        let target_node = || hop_node(around, &target, hop, ME, DefaultConditions::Skip);

        let mut head = match &relationship.link {
            Some(link) => {
                let alias = Name::Static("link");
                hop_node(
                    around,
                    &owner.across(link),
                    link,
                    alias,
                    DefaultConditions::Apply,
                )?
            }
            None => target_node()?,
        };
        let head_id = head.id();
        let partition = head.terms(far_columns(relationship.first_hop()));
        let filter = std::mem::take(&mut head.table.on);
        let mut resolver = Self::new(around, head, target.clone());
        resolver.block.partition = partition;
        resolver.block.filter = filter;

        if relationship.link.is_some() {
            let near = near_columns(hop)
                .map(|column| Term::column(head_id, column))
                .collect();
            let id = resolver.add_node(target_node()?, head_id, near, hop, JoinKind::Inner)?;
            resolver.block.current = id;
            resolver.tables[0].id = id;
            resolver.tables[0].alias = ME;
        }
        Ok(resolver)
    }

    fn with_defaults<'q>(&self, query: &'q Query) -> Result<Cow<'q, Query>> {
        let Some(defaults) = &self.source().def.defaults else {
            return Ok(Cow::Borrowed(query));
        };
        // Within a subquery they have been applied already.
        if query.unscoped || matches!(query.origin, Origin::Sealed(_) | Origin::Combined(..)) {
            return Ok(Cow::Borrowed(query));
        }
        let mut merged = Query {
            origin: query.origin.clone(),
            ..Query::default()
        };
        merged.merge_attributes(defaults.clone());
        merged.merge_attributes(query.clone());
        if let Some(fault) = merged.fault {
            return Err(fault);
        }
        Ok(Cow::Owned(merged))
    }
}

fn find_source(around: Surroundings<'_>, schema: &SchemaRef, name: &str) -> Result<SourceRef> {
    let catalog = match schema {
        SchemaRef::Live => return find_table(around.cx, None, name),
        SchemaRef::Nearby => return find_table(around.cx, around.catalog, name),
        SchemaRef::Built(catalog) => catalog,
        SchemaRef::Declared(catalog) => catalog()?,
        SchemaRef::Enclosing => match around.catalog {
            Some(catalog) => catalog,
            None => bail!(InvalidQuery, "the resultset has no schema"),
        },
    };
    Ok(SourceRef {
        source: catalog.source(name)?.clone(),
        catalog: catalog.clone(),
    })
}

/// What a table's name means: a common table expression, a source of the schema, or a live table.
fn find_table(cx: &Context, schema: Option<&Arc<Catalog>>, name: &str) -> Result<SourceRef> {
    if let Some(source) = common_tables::source(cx, name) {
        return Ok(source);
    }
    let catalog = match schema {
        Some(catalog) if !catalog.is_improvised => catalog,
        Some(_) | None => match &cx.live {
            Tables::Read(catalog) => catalog,
            Tables::Assumed => return SourceRef::assumed(name, vec![]),
            Tables::Unread => return Err(Tables::needed()),
        },
    };
    Ok(SourceRef {
        source: catalog.table(name)?.clone(),
        catalog: catalog.clone(),
    })
}
