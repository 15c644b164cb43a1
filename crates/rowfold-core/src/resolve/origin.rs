//! Starts to resolve a query: gives it its first tables, and its source's default attributes.

use std::borrow::Cow;
use std::sync::Arc;

use super::nodes::{DefaultConditions, far_columns, near_columns, node};
use super::passage::{Aliases, Passed, passage, target};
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
        if query.order.is_some() {
            resolver.declared_order.clear();
        }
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
                "a scope has no rows of its own\nhelp: return it to `with` or `has`"
            );
        };
        // The scope applies the target's default attributes itself.
        let mut passed = passage(
            around,
            owner,
            relationship,
            &Aliases::OfScope,
            DefaultConditions::Skip,
        )?;
        let table = target(relationship, &passed);

        let Passed {
            hop,
            node: mut head,
            source,
        } = passed.remove(0);
        let partition = head.terms(far_columns(hop));
        let filter = std::mem::take(&mut head.table.on);
        let mut resolver = Self::new(around, head, source);
        resolver.block.partition = partition;
        resolver.block.filter = filter;
        for Passed { hop, node, .. } in passed {
            let from = resolver.block.current;
            let near = near_columns(hop)
                .map(|column| Term::column(from, column))
                .collect();
            resolver.block.current = resolver.add_node(node, from, near, hop, JoinKind::Inner)?;
        }
        resolver.tables[0] = table;
        resolver.declared_order = relationship.order.clone();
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
