//! Checks a [`Query`]'s names and types against its schema, and turns it into a [`Block`].
//!
//! A subquery is resolved and planned whole before it takes its place in the query around it.

mod affected;
mod branches;
mod free_form;
mod joins;
mod moves;
mod names;
mod operators;
mod recheck;
mod selection;
mod terms;

use std::borrow::Cow;
use std::sync::Arc;

pub(crate) use affected::{Affected, computed_value, conditions};
pub(crate) use terms::{free, raw_pieces, subquery};

use crate::model::{
    Catalog, Expr, Origin, Projection, Query, Relationship, SchemaRef, SharedColumn, SourceRef,
    Strategy,
};
use crate::plan::{Block, Context, Grain, Node, Slot};
use crate::sql::{TableId, Term};
use crate::{Name, Result, Value, bail, error, limits};

/// What a query inherits from where it stands.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings<'a> {
    pub cx: &'a Context,
    pub catalog: Option<&'a Arc<Catalog>>,
    pub strategy: Strategy,
    /// The query that this one is a subquery of.
    outer: Option<&'a Resolver<'a>>,
    /// The relationship that this query is the scope of, and its source.
    scope_of: Option<(&'a SourceRef, &'a Relationship)>,
    /// The relationship that leads to the next level, where the scope is that of a tree.
    recurs_by: Option<&'a Name>,
    depth: usize,
}

impl<'a> Surroundings<'a> {
    pub fn new(cx: &'a Context, catalog: Option<&'a Arc<Catalog>>, strategy: Strategy) -> Self {
        Self {
            cx,
            catalog,
            strategy,
            outer: None,
            scope_of: None,
            recurs_by: None,
            depth: 0,
        }
    }

    fn deeper(self) -> Result<Self> {
        if self.depth >= limits::RELATIONSHIP_DEPTH {
            bail!(
                LimitExceeded,
                "scopes, subqueries and moves nest more than {} deep; if a struct or a default contains itself, \
                 load it with `with_descendants`",
                limits::RELATIONSHIP_DEPTH
            );
        }
        Ok(Self {
            depth: self.depth + 1,
            ..self
        })
    }
}

/// A query while it is resolved: its block, and the names by which the user knows its parts.
pub(crate) struct Resolver<'a> {
    around: Surroundings<'a>,
    pub block: Block,
    tables: Vec<Named>,
    /// The position in `tables` of the one that bare column names belong to.
    here: usize,
    /// The relationships joined so far, which number the aliases, and how many of them earlier moves joined.
    seen: Vec<Name>,
    seen_by_moves: usize,
    /// The names of the selection, and whether a bare name may mean one at present.
    labels: Vec<(Name, Term)>,
    sees_labels: bool,
    /// Whether the rows are settled, so that a path may only add joins that cannot change them.
    is_reading: bool,
    has_selection: bool,
    is_grouped: bool,
    /// Equalities that a subquery holds.
    sealed_equalities: Vec<(SharedColumn, Value)>,
}

/// A table as the user knows it.
#[derive(Clone)]
struct Named {
    id: TableId,
    alias: Name,
    source: SourceRef,
    /// How it was joined, while later calls can still reuse the join.
    via: Option<Via>,
    sealed: Option<Sealed>,
}

#[derive(Clone)]
struct Via {
    parent: usize,
    relationship: Name,
    /// The link table of a many_to_many, else the table itself.
    head: TableId,
    many: bool,
    prefetched: bool,
    strategy: Option<Strategy>,
}

/// What can be read of a source through the subquery that it was sealed in.
#[derive(Clone)]
struct Sealed {
    /// Computed columns, then the source's own.
    readable: Vec<SharedColumn>,
    /// How many are computed.
    computed: usize,
    selected: Vec<(Name, SharedColumn)>,
    repeats: bool,
    /// What stands for the key of such a row, if its source has none.
    number: Option<Vec<SharedColumn>>,
}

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
        query
            .ctes
            .iter()
            .try_for_each(|table| free_form::define(around, table))?;
        let mut resolver = match &query.origin {
            Origin::Raw(sql) => Self::of_raw(around, sql)?,
            Origin::Source(schema, name) => Self::of_source(around, source(around, schema, name)?)?,
            Origin::Scope => Self::of_scope(around)?,
            Origin::Related(parent, relationship) => {
                let mut resolver = Self::resolve(
                    Surroundings {
                        recurs_by: None,
                        ..around
                    },
                    parent,
                    None,
                )?;
                resolver.move_to(relationship)?;
                resolver
            }
            Origin::Sealed(inner) => {
                let mut resolver = Self::resolve(
                    Surroundings {
                        recurs_by: None,
                        ..around
                    },
                    inner,
                    None,
                )?;
                resolver.seal()?;
                resolver
            }
        };
        let query = resolver.with_defaults(query)?;
        resolver.around = Surroundings {
            strategy: query.strategy.unwrap_or(around.strategy),
            ..around
        };
        resolver.apply(&query, projection)?;
        Ok(resolver)
    }

    fn new(around: Surroundings<'a>, node: Node, source: SourceRef) -> Box<Self> {
        Box::new(Self {
            around,
            tables: vec![Named {
                id: node.id(),
                alias: node.table.alias.clone(),
                source,
                via: None,
                sealed: None,
            }],
            block: Block::new(node),
            here: 0,
            seen: vec![],
            seen_by_moves: 0,
            labels: vec![],
            sees_labels: false,
            is_reading: false,
            has_selection: false,
            is_grouped: false,
            sealed_equalities: vec![],
        })
    }

    fn of_source(around: Surroundings<'a>, source: SourceRef) -> Result<Box<Self>> {
        Ok(Self::new(
            around,
            joins::node(around, &source, Name::Static("me"))?,
            source,
        ))
    }

    /// The source of the query's rows.
    pub fn source(&self) -> &SourceRef {
        &self.tables[self.here].source
    }

    /// The alias of that source.
    pub fn alias(&self) -> &Name {
        &self.tables[self.here].alias
    }

    /// The surroundings of a query that stands within this one.
    fn within(&self) -> Surroundings<'_> {
        let catalog = Some(&self.source().catalog);
        Surroundings {
            outer: Some(self),
            catalog,
            scope_of: None,
            recurs_by: None,
            ..self.around
        }
    }

    fn with_defaults<'q>(&self, query: &'q Query) -> Result<Cow<'q, Query>> {
        match &self.source().def.defaults {
            Some(defaults) if !query.unscoped && !matches!(query.origin, Origin::Sealed(_)) => {
                let mut merged = Query {
                    origin: query.origin.clone(),
                    ..Query::default()
                };
                merged.merge_attributes(defaults.clone());
                merged.merge_attributes(query.clone());
                merged.fault.clone().map_or(Ok(Cow::Owned(merged)), Err)
            }
            _ => Ok(Cow::Borrowed(query)),
        }
    }

    /// Applies one query's attributes to the tables that its origin gave.
    fn apply(&mut self, query: &Query, projection: Option<&Projection>) -> Result<()> {
        let prefetches = !query.prefetch.0.is_empty();
        let group_by = query.group_by.as_ref().filter(|keys| !keys.is_empty());
        self.is_grouped = group_by.is_some() || query.distinct == Some(true);
        check_contradictions(query, prefetches, self.is_grouped)?;
        if let Some(alias) = &query.alias {
            self.rename(alias)?;
        }

        if let Some(table) = &query.from {
            self.read_from(table);
        }

        self.seen_by_moves = self.seen.len();
        let mut joins = query.joins.clone();
        joins.merge(query.prefetch.clone());
        self.join_all(self.here, &joins)?;
        query
            .free_joins
            .iter()
            .try_for_each(|join| self.join_freely(join))?;
        for condition in &query.filter {
            let condition = self.condition(condition)?;
            if condition.has_aggregate() {
                bail!(
                    InvalidQuery,
                    "a search holds an aggregate; test it in `having` instead"
                );
            }
            condition.split_into(&mut self.block.filter);
        }

        let collapses =
            prefetches || query.collapse == Some(true) || self.around.scope_of.is_some();
        self.select(query, projection, collapses)?;
        self.sees_labels = true;
        if let Some(order) = &query.order {
            let order = order
                .iter()
                .map(|sort| Ok(sort.of(self.term(&sort.by)?)))
                .collect::<Result<Vec<_>>>()?;
            order
                .iter()
                .try_for_each(|sort| self.check_ordered(&sort.by))?;
            self.block.order = order
                .into_iter()
                .filter(|sort| !matches!(sort.by, Term::Bind(_)))
                .collect();
        }
        self.group(query, group_by)?;
        self.decide_grain(collapses)?;
        self.add_key_if_asked();
        if let Some(keys) = query.distinct_on.as_ref().filter(|keys| !keys.is_empty()) {
            self.distinct_on(keys)?;
        }
        (self.block.limit, self.block.lock) = (query.limit()?, query.lock);
        Ok(())
    }

    fn group(&mut self, query: &Query, group_by: Option<&Vec<Expr>>) -> Result<()> {
        let mut having = vec![];
        for condition in &query.having {
            self.condition(condition)?.split_into(&mut having);
        }
        let keys = match group_by {
            Some(keys) => Some(
                keys.iter()
                    .map(|key| self.term(key))
                    .collect::<Result<Vec<_>>>()?,
            ),
            None if self.is_grouped => None,
            None if !having.is_empty() || self.block.any_term(&mut Term::has_aggregate) => {
                Some(vec![])
            }
            None => return Ok(()),
        };
        // With no selection given, a group holds those of the source's columns that its keys determine.
        if let Some(keys) = keys
            .as_ref()
            .filter(|_| group_by.is_some() && !self.has_selection)
        {
            let mut slots = std::mem::take(&mut self.block.output.slots);
            let mut known = self.block.fixed_by_parent();
            known.add_terms(keys);
            slots.retain(|slot| slot.own.is_none() || known.has(&slot.term));
            self.block.output.slots = slots;
        }
        self.block.group(keys, having)
    }

    /// Selects the source's key after all else, where the plan is made to find the row that could not be read.
    pub fn add_key_if_asked(&mut self) {
        let source = self.source().clone();
        let Some(key) = source
            .unique
            .first()
            .filter(|_| self.around.cx.reads_keys && self.block.grouping.is_none())
        else {
            return;
        };
        for column in &key.columns {
            if let Ok(term) = self.tables[self.here].read(column) {
                self.block.output.slots.push(Slot {
                    name: column.name.clone(),
                    term,
                    own: Some(column.clone()),
                });
            }
        }
        self.block.output.source = Some(source);
    }

    /// Decides what one row of the result is.
    fn decide_grain(&mut self, collapses: bool) -> Result<()> {
        let current = self.block.current;
        let others_repeat = self
            .block
            .nodes
            .iter()
            .any(|node| node.many && node.id() != current);
        let folds = collapses && (others_repeat || self.around.scope_of.is_some());
        if folds && (self.block.has_right_join() || self.block.has_open_table()) {
            bail!(
                InvalidQuery,
                "rows cannot collapse across a right join or raw SQL; use a left join, or `with`"
            );
        }
        for named in &self.tables {
            if named.sealed.as_ref().is_some_and(|sealed| sealed.repeats)
                && let Some(at) = self.block.position_of(named.id)
            {
                let node = &mut self.block.nodes[at];
                node.repeats = folds && named.id == current;
                if !node.repeats {
                    node.keys = Arc::default();
                }
            }
        }
        self.block.grain = if folds {
            Grain::Entity(current)
        } else {
            Grain::Rows(self.block.nodes.iter().map(Node::id).collect())
        };
        if folds && self.block.grouping.is_none() {
            self.check_slots(&self.block.output, &mut vec![])?;
        }
        Ok(())
    }

    /// A further value to be read once for each result, as `get_column` reads it.
    pub fn value_of_result(&mut self, expr: &Expr) -> Result<Term> {
        (self.is_reading, self.sees_labels) = (true, true);
        let term = self.term(expr)?;
        match self.block.grouping {
            Some(_) => self.block.admit_to_groups(&term)?,
            None if term.has_aggregate() => bail!(
                InvalidQuery,
                "an aggregate is no column; call it on `get_column`"
            ),
            None => self.check_single(&term, &self.block.fixed_by_result(), "`get_column`")?,
        }
        Ok(term)
    }

    /// The values that every row of the result is known to hold.
    pub fn equalities(&self) -> Vec<(SharedColumn, Value)> {
        let conditions = || {
            self.block.filter.iter().chain(
                self.block
                    .nodes
                    .iter()
                    .filter(|n| !n.is_left())
                    .flat_map(|n| &n.table.on),
            )
        };
        let mut known: Vec<(Term, Value)> = vec![];
        for condition in conditions() {
            match (condition, condition.as_equality()) {
                (_, Some((column, value))) => {
                    known.push((Term::Column(column.clone()), value.clone()))
                }
                (Term::Apply(crate::Operator::IsNull, tested), _) => {
                    known.push((tested[0].clone(), Value::Null))
                }
                _ => {}
            }
        }
        known.extend(
            self.sealed_equalities
                .iter()
                .map(|(c, v)| (Term::column(self.block.nodes[0].id(), c), v.clone())),
        );
        for node in self.block.nodes.iter().filter(|node| !node.is_left()) {
            for (near, far) in &node.link {
                let value = known
                    .iter()
                    .find(|(term, value)| term == near && !value.is_null());
                known.extend(value.map(|(_, value)| (Term::column(node.id(), far), value.clone())));
            }
        }
        let own = known.into_iter().filter_map(|(term, value)| match term {
            Term::Column(column) if column.table == self.block.current => {
                Some((column.column, value))
            }
            _ => None,
        });
        let is_declared = |column: &SharedColumn| {
            self.source()
                .columns
                .get(column.name())
                .is_some_and(|c| Arc::ptr_eq(c, column))
        };
        own.filter(|(column, _)| self.source().is_open() || is_declared(column))
            .collect()
    }
}

fn source(around: Surroundings<'_>, schema: &SchemaRef, name: &str) -> Result<SourceRef> {
    let catalog = match schema {
        SchemaRef::Live => return free_form::table(around.cx, None, name),
        SchemaRef::Nearby => return free_form::table(around.cx, around.catalog, name),
        SchemaRef::Built(catalog) => catalog,
        SchemaRef::Declared(catalog) => catalog()?,
        SchemaRef::Enclosing => around
            .catalog
            .ok_or_else(|| error!(InvalidQuery, "the resultset has no schema"))?,
    };
    Ok(SourceRef {
        source: catalog.source(name)?.clone(),
        catalog: catalog.clone(),
    })
}

fn check_contradictions(query: &Query, prefetches: bool, is_grouped: bool) -> Result<()> {
    if prefetches && query.collapse == Some(false) {
        bail!(
            InvalidQuery,
            "`prefetch` contradicts `collapse: false`, since it collapses; remove one of them"
        );
    }
    if query.distinct == Some(true) && query.collapse == Some(true) && !prefetches {
        bail!(
            InvalidQuery,
            "`distinct` contradicts `collapse`, which already gives each parent once; remove one"
        );
    }
    if query.lock.is_some() && is_grouped {
        let grouping = if query.distinct == Some(true) {
            "distinct"
        } else {
            "group_by"
        };
        bail!(
            InvalidQuery,
            "`for` contradicts `{grouping}`, since a group is no row to lock; pick rows with `has`"
        );
    }
    Ok(())
}
