//! The way from a query to a plan: resolve it, shape it for the final call, run the
//! passes, lay it out.

use std::sync::Arc;

use crate::model::{
    Catalog, CheckedSource, Expr, Join, Joins, Limit, Origin, Projection, Query, SchemaRef,
    SharedColumn, SourceBody, SourceDef, SourceRef, Strategy, Tables,
};
use crate::plan::{Block, Context, IndexStart, Output, Plan, Search, Seek, Statement};
use crate::resolve::{Resolver, Surroundings, free, raw_pieces, subquery};
use crate::reuse::{Form, Parameters};
use crate::sql::{Dialect, Raw, Select, Sql, Term, Writer};
use crate::{Aggregate, ColumnType, Name, Result, Value, bail};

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
    /// For checking names and types where no database is at hand. PostgreSQL has every type, so
    /// nothing is refused that some backend could run.
    pub fn any_database() -> Self {
        Dialect::Postgres.into()
    }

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
    /// The same, and how many there are without the limit.
    AllWithTotal,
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
    let projection = match reading {
        Reading::Projection(projection) => Some(projection),
        Reading::Selection | Reading::Value(_) => None,
    };
    cx.given
        .replace(projection.and_then(|projection| projection.given.clone()));
    let mut resolver = Resolver::resolve(Surroundings::new(cx, None, strategy), query, projection)?;
    if let Reading::Value(expr) = reading {
        resolver.block.output = Output::of([resolver.column_of_results(expr)?]);
        resolver.add_key_if_asked();
    }
    Ok(resolver.block)
}

/// Plans a load.
pub fn rows(query: &Query, reading: Reading<'_>, take: Take, target: &Target) -> Result<Plan> {
    plan_rows(&target.context(), query, reading, take, target)
}

/// Plans a load so that other queries of its form can use the plan, if it turns out
/// [reusable](Plan::is_reusable).
pub fn reusable_rows(
    query: &Query,
    form: &Form<'_>,
    reading: Reading<'_>,
    take: Take,
    target: &Target,
) -> Result<Plan> {
    let mut cx = target.context();
    cx.parameters = Parameters::of(&form.values);
    let mut plan = plan_rows(&cx, query, reading, take, target)?;
    plan.parameters = cx.parameters.finish();
    Ok(plan)
}

fn plan_rows(
    cx: &Context,
    query: &Query,
    reading: Reading<'_>,
    take: Take,
    target: &Target,
) -> Result<Plan> {
    let mut block = resolve(cx, query, reading, target.strategy)?;
    let mut kept = Limit::default();
    let mut signature = String::new();
    let is_part_of_stream = matches!(take, Take::Chunk(..));
    let total = matches!(take, Take::AllWithTotal).then(|| total_of(cx, block.clone()));
    match take {
        Take::All | Take::AllWithTotal if query.software_limit == Some(true) => {
            block.complete_order();
            kept = std::mem::take(&mut block.limit);
        }
        Take::All | Take::AllWithTotal => {}
        Take::First => block.limit = at_most(block.limit, 1),
        Take::Single => {
            block.needs_order = !block.order.is_empty() || !block.limit.keeps_all();
            block.limit = at_most(block.limit, 2);
        }
        Take::Chunk(limit, seek) => {
            block.limit = limit;
            if let Some(seek) = seek {
                signature = block.seek(cx, &seek)?;
            }
        }
        Take::Keyset(rows, seek) => {
            // One row more than the page tells whether another follows.
            block.limit = Limit {
                offset: 0,
                rows: Some(rows.saturating_add(1)),
            };
            kept.rows = Some(rows);
            signature = block.seek(cx, &seek)?;
            if block.position_is_hidden(cx) {
                bail!(
                    Forbidden,
                    "a keyset token would show a key that the policy hides\nhelp: use `page`"
                );
            }
        }
    }
    block.join_lone_list(cx);
    let search = if is_part_of_stream {
        Search::Bulk
    } else {
        block.search(cx)
    };
    let mut plan = Plan::of(cx, block)?;
    plan.total = total;
    plan.kept = kept;
    plan.signature = signature;
    plan.limit_ranges(search);
    plan.choose_sending(cx, search);
    plan.notes.extend(cx.take_notes());
    Ok(plan)
}

/// The statement that counts a block's results without its limit.
fn total_of(cx: &Context, mut block: Block) -> Statement {
    block.limit = Limit::default();
    let count = cx.quietly(|| block.aggregate_select(cx, Aggregate::Count, None));
    Statement::flat(cx, count)
}

fn at_most(mut limit: Limit, most: u64) -> Limit {
    limit.rows = Some(limit.rows.unwrap_or(most).min(most));
    limit
}

/// Which results a count takes in.
#[derive(Debug, Clone, Copy)]
pub enum Counted {
    /// Those that a load would return.
    WithinLimit,
    /// Those of all pages.
    WithoutLimit,
}

/// Plans the count of what a load would return.
pub fn count(
    query: &Query,
    reading: Reading<'_>,
    counted: Counted,
    target: &Target,
) -> Result<Plan> {
    let cx = &mut target.context();
    cx.reads_no_selection = true;
    let block = resolve(cx, query, reading, target.strategy)?;
    let limit = match counted {
        Counted::WithinLimit => block.limit,
        Counted::WithoutLimit => Limit::default(),
    };
    Ok(Plan::flat(
        cx,
        Block { limit, ..block }.aggregate_select(cx, Aggregate::Count, None),
    ))
}

/// Plans a count, an existence test or an aggregate of a column.
pub fn value(expr: &Expr, target: &Target) -> Result<Plan> {
    let cx = &mut target.context();
    cx.reads_no_selection = true;
    let select = match subquery(Surroundings::new(cx, None, target.strategy), expr)? {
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
    /// Whether they are groups, which cannot be locked.
    pub is_grouped: bool,
    /// Whether they are the rows of a to-one relationship, so that `find` needs no values.
    pub is_to_one: bool,
}

/// Checks a query, and says what is known of its rows.
pub fn outline(query: &Query, target: &Target) -> Result<Outline> {
    let cx = &mut target.context();
    cx.only_checks = true;
    cx.reads_no_selection = true;
    let resolver = Resolver::resolve(Surroundings::new(cx, None, Strategy::Auto), query, None)?;
    let source = resolver.source().clone();
    let mut page = query.page;
    if !query.unscoped
        && let Some(defaults) = &source.def.defaults
    {
        page = page.or(defaults.page);
    }
    let mut is_to_one = query.is_to_one;
    if let Origin::Related(..) = query.origin {
        is_to_one = resolver.has_moved_to_one();
    }
    Ok(Outline {
        is_to_one,
        source,
        alias: resolver.alias().clone(),
        equalities: resolver.equalities(),
        limit: resolver.block.limit,
        is_ordered: !resolver.block.order.is_empty(),
        is_grouped: resolver.block.grouping.is_some(),
        page,
    })
}

/// Builds a schema and checks it as a whole. The error lists every mistake.
pub fn schema(defs: Vec<SourceDef>) -> Result<Arc<Catalog>> {
    let (catalog, mut mistakes) = Catalog::assemble(defs);
    let catalog = Arc::new(catalog);
    for source in catalog.sources() {
        mistakes.extend(mistakes_in_queries(&catalog, source));
    }
    Catalog::verdict(mistakes)?;
    Ok(catalog)
}

/// Resolves each query and condition that a source declares, to find what is wrong with it.
fn mistakes_in_queries(catalog: &Arc<Catalog>, source: &CheckedSource) -> Vec<String> {
    // Names and types are checked alike for every dialect.
    let target = Target::from(Dialect::Sqlite);
    let name = source.name();
    let all = Query::of(SchemaRef::Built(catalog.clone()), name.clone());
    let has_queries =
        source.def.defaults.is_some() || matches!(source.def.body, SourceBody::Query(_));
    if has_queries && let Err(error) = outline(&all, &target) {
        return vec![format!(
            "source {name}, its query or default attributes: {error}"
        )];
    }

    let mut mistakes = vec![];
    for relationship in source.relationships.values() {
        let far = catalog.at(relationship.hop.target);
        let is_plain = relationship.is_direct()
            && relationship.hop.conditions.is_empty()
            && relationship.order.is_empty();
        if is_plain && far.def.defaults.is_none() {
            continue;
        }
        let mut joined = all.clone();
        joined.unscoped = true;
        let join = Joins(vec![Join::new(relationship.name.clone())]);
        if relationship.order.is_empty() {
            joined.join(join);
        } else {
            joined.collapse = None;
            joined.prefetch(join);
        }
        if let Err(error) = outline(&joined, &target) {
            let relationship = &relationship.name;
            mistakes.push(format!(
                "source {name}, relationship {relationship}: {error}"
            ));
        }
    }
    mistakes
}

/// A statement of raw SQL, in which each `?` stands for a value.
pub fn raw(sql: &str, values: &[Value], dialect: Dialect) -> Result<Sql> {
    let pieces = raw_pieces(sql, values.len())?;
    let args = values.iter().map(free).collect::<Result<_>>()?;
    let mut out = Writer::new(dialect, &[]);
    out.raw(&Raw {
        pieces,
        args,
        ty: ColumnType::Any,
        visible: vec![],
    });
    out.finish()
}
