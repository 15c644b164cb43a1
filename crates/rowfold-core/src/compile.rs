//! The way from a query to a plan: resolve it, shape it for the final call, settle it, lay it out.

use std::sync::Arc;

use crate::model::{
    Catalog, Expr, Limit, Projection, Query, SchemaRef, SharedColumn, SourceDef, SourceRef,
    Strategy, Tables,
};
use crate::plan::{Block, Context, IndexStart, Output, Plan, Seek};
use crate::resolve::{Resolver, Surroundings, free, raw_pieces, subquery};
use crate::sql::{Dialect, Raw, Select, Sql, Term, Writer};
use crate::{Aggregate, ColumnType, Name, Result, Value};

/// What a plan depends on besides its query.
#[derive(Debug, Clone)]
pub struct Target {
    /// What is known of the tables that no schema declares.
    pub tables: Tables,
    /// The columns that are known to lead an index.
    pub indexed: Vec<IndexStart>,
    /// The SQL to be written.
    pub dialect: Dialect,
    /// The strategy of a query that names none.
    pub strategy: Strategy,
    /// Whether the plan records its reasons.
    pub explains: bool,
    /// Whether each object is read with its key, so that an error can name it.
    pub reads_keys: bool,
}

impl From<Dialect> for Target {
    fn from(dialect: Dialect) -> Self {
        Self {
            dialect,
            strategy: Strategy::Auto,
            explains: false,
            reads_keys: false,
            tables: Tables::Assumed,
            indexed: vec![],
        }
    }
}

impl Target {
    pub(crate) fn context(&self) -> Context {
        let mut cx = Context::new(self.dialect, self.tables.clone(), self.indexed.clone());
        if self.explains {
            cx.start_notes();
        }
        cx.reads_keys = self.reads_keys;
        cx
    }
}

/// What is read of each result.
#[derive(Debug, Clone, Copy)]
pub enum Reading<'a> {
    /// The query's own selection.
    Selection,
    /// What a struct asks for.
    Projection(&'a Projection),
    /// One value.
    Value(&'a Expr),
}

/// Which results are wanted.
#[derive(Debug, Clone)]
pub enum Take {
    /// All within the query's limit.
    All,
    /// The first of them.
    First,
    /// Enough of them to tell one from several.
    Single,
    /// This limit in place of the query's own, after a keyset position if one is given.
    Chunk(Limit, Option<Seek>),
    /// This many after a keyset position, and whether there are more.
    Keyset(u64, Seek),
}

/// How a result can be read a part at a time.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Streaming {
    /// Each part starts after the last row of the one before.
    ByKeyset,
    /// Each part is found by an offset, for this reason.
    ByOffset(String),
    /// The order may differ between statements, so the result is read at once.
    AtOnce,
}

fn resolve(cx: &Context, query: &Query, reading: Reading<'_>, strategy: Strategy) -> Result<Block> {
    let projection = if let Reading::Projection(projection) = reading {
        Some(projection)
    } else {
        None
    };
    let mut resolver = Resolver::resolve(Surroundings::new(cx, None, strategy), query, projection)?;
    if let Reading::Value(expr) = reading {
        resolver.block.output = Output::of([resolver.value_of_result(expr)?]);
        resolver.add_key_if_asked();
    }
    Ok(resolver.block)
}

/// Plans a load.
pub fn rows(query: &Query, reading: Reading<'_>, take: Take, target: &Target) -> Result<Plan> {
    let cx = &target.context();
    let mut block = resolve(cx, query, reading, target.strategy)?;
    let (mut kept, mut signature) = (Limit::default(), String::new());
    let at_most = |limit: Limit, most: u64| Limit {
        rows: Some(limit.rows.map_or(most, |rows| rows.min(most))),
        ..limit
    };
    match take {
        Take::All if query.software_limit == Some(true) => {
            block.complete_order();
            kept = std::mem::take(&mut block.limit);
        }
        Take::All => {}
        Take::First => block.limit = at_most(block.limit, 1),
        Take::Single => {
            block.needs_order = !(block.order.is_empty() && block.limit.keeps_all());
            block.limit = at_most(block.limit, 2);
        }
        Take::Chunk(limit, seek) => {
            block.limit = limit;
            signature = seek.map_or(Ok(signature), |seek| block.seek(cx, &seek))?;
        }
        Take::Keyset(rows, seek) => {
            (block.limit, kept.rows) = (
                Limit {
                    offset: 0,
                    rows: Some(rows.saturating_add(1)),
                },
                Some(rows),
            );
            signature = block.seek(cx, &seek)?;
            if block.position_is_hidden(cx) {
                crate::bail!(
                    Forbidden,
                    "a keyset token would show a key that the policy hides; use `page`"
                );
            }
        }
    }
    block.join_lone_list(cx);
    Ok(Plan {
        kept,
        signature,
        ..Plan::of(cx, block)?
    })
}

/// Plans the count of what a load would return.
pub fn count(
    query: &Query,
    reading: Reading<'_>,
    is_limited: bool,
    target: &Target,
) -> Result<Plan> {
    let cx = &target.context();
    let block = resolve(cx, query, reading, target.strategy)?;
    let limit = if is_limited {
        block.limit
    } else {
        Limit::default()
    };
    Ok(Plan::flat(
        cx,
        Block { limit, ..block }.aggregate_select(cx, Aggregate::Count, None),
    ))
}

/// Plans a count, an existence test or an aggregate of a column.
pub fn value(expr: &Expr, target: &Target) -> Result<Plan> {
    let cx = &target.context();
    let select = match subquery(Surroundings::new(cx, None, target.strategy), expr, false)? {
        Term::Scalar(select) => *select,
        test => Select {
            columns: vec![(test, None)],
            ..Select::default()
        },
    };
    Ok(Plan::flat(cx, select))
}

/// Says how a query can be streamed, and returns its limit.
pub fn streaming(
    query: &Query,
    reading: Reading<'_>,
    target: &Target,
) -> Result<(Streaming, Limit)> {
    let cx = &target.context();
    let mut block = resolve(cx, query, reading, target.strategy)?;
    let length = block.keyset_length();
    let has_raw_order = block.order.iter().any(|sort| sort.by.has_raw());
    if has_raw_order || block.lock.is_some() || block.has_open_table() {
        return Ok((Streaming::AtOnce, block.limit));
    }
    let streaming = match length {
        Ok(length) => {
            let mut terms = block.order[..length].iter().map(|sort| &sort.by);
            if terms.all(|term| Block::compares_as_sorted(cx, term)) {
                Streaming::ByKeyset
            } else {
                let why = "the database does not compare a term of the order as it sorts it";
                Streaming::ByOffset(why.into())
            }
        }
        Err(no_keyset) => Streaming::ByOffset(no_keyset.reason().into()),
    };
    Ok((streaming, block.limit))
}

/// What is known of a query's rows without running it.
#[derive(Debug)]
pub struct Outline {
    /// Their source.
    pub source: SourceRef,
    /// Its alias.
    pub alias: Name,
    /// The values that they all hold.
    pub equalities: Vec<(SharedColumn, Value)>,
    /// The limit, with the source's defaults applied.
    pub limit: Limit,
    /// Whether they are in an order.
    pub is_ordered: bool,
    /// The page, with the source's defaults applied.
    pub page: Option<u64>,
}

/// Checks a query, and says what is known of its rows.
pub fn outline(query: &Query, target: &Target) -> Result<Outline> {
    let cx = &target.context();
    let resolver = Resolver::resolve(Surroundings::new(cx, None, Strategy::Auto), query, None)?;
    let (source, alias) = (resolver.source().clone(), resolver.alias().clone());
    let (limit, is_ordered) = (resolver.block.limit, !resolver.block.order.is_empty());
    let page = query.page.or(source
        .def
        .defaults
        .as_ref()
        .filter(|_| !query.unscoped)
        .and_then(|defaults| defaults.page));
    Ok(Outline {
        source,
        alias,
        equalities: resolver.equalities(),
        limit,
        is_ordered,
        page,
    })
}

/// Builds a schema and checks it as a whole. The error lists every mistake.
pub fn schema(defs: Vec<SourceDef>) -> Result<Arc<Catalog>> {
    let (catalog, mut mistakes) = Catalog::assemble(defs);
    let (catalog, target) = (Arc::new(catalog), Target::from(Dialect::Sqlite));
    for source in catalog.sources() {
        let all = Query::of(SchemaRef::Built(catalog.clone()), source.name().clone());
        let has_queries = source.def.defaults.is_some()
            || matches!(source.def.body, crate::model::SourceBody::Query(_));
        if let Some(error) = has_queries.then(|| outline(&all, &target).err()).flatten() {
            mistakes.push(format!(
                "source {}, its query or default attributes: {error}",
                source.name()
            ));
            continue;
        }
        for relationship in source.relationships.values() {
            if relationship.hop.conditions.is_empty()
                && catalog.at(relationship.hop.target).def.defaults.is_none()
            {
                continue;
            }
            let mut joined = Query {
                unscoped: true,
                ..all.clone()
            };
            joined.join(crate::model::Joins(vec![crate::model::Join::new(
                relationship.name.clone(),
            )]));
            if let Err(error) = outline(&joined, &target) {
                mistakes.push(format!(
                    "source {}, relationship {}: {error}",
                    source.name(),
                    relationship.name
                ));
            }
        }
    }
    Catalog::verdict(mistakes).map(|()| catalog)
}

/// A statement of raw SQL, in which each `?` stands for a value.
pub fn raw(sql: &str, values: &[Value], dialect: Dialect) -> Result<Sql> {
    let (pieces, args) = (
        raw_pieces(sql, values.len())?,
        values.iter().map(free).collect::<Result<_>>()?,
    );
    let mut out = Writer::new(dialect, &[]);
    out.raw(&Raw {
        pieces,
        args,
        ty: ColumnType::Any,
        visible: vec![],
    });
    out.finish()
}
