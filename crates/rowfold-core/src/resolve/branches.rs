//! Builds the branches of a result: prefetched joins, scopes of `with`, trees, and the nested fields of a struct.

use super::joins::{hop_node, node};
use super::{Resolver, Surroundings};
use crate::model::{
    Expr, Hop, NestedKind, Projection, Query, Recursion, Relationship, Scoped, SharedColumn,
};
use crate::plan::{Anchor, Branch, Fold, Load, Node, Output, Scope, Walk};
use crate::sql::Term;
use crate::{Name, Result, bail, limits};

impl Resolver<'_> {
    pub(super) fn add_branch(&self, output: &mut Output, branch: Branch) -> Result<()> {
        let name = &branch.name;
        if output.branches.iter().any(|earlier| earlier.name == *name) {
            bail!(
                InvalidQuery,
                "{name} is loaded both by `with` and by `prefetch` or `columns`; remove one"
            );
        }
        if output.slots.iter().any(|slot| slot.name == *name) {
            bail!(
                InvalidQuery,
                "slot {name} is both a value and a relationship; rename the value"
            );
        }
        output.branches.push(branch);
        Ok(())
    }

    /// The branch for the joined table at `at`.
    pub(super) fn joined(
        &self,
        at: usize,
        name: Name,
        output: Output,
        collapses: bool,
    ) -> Result<Branch> {
        let table = &self.tables[at];
        let (Some(via), Some(node)) = (&table.via, self.block.node(table.id)) else {
            bail!(InvalidQuery, "{} is not joined", table.alias);
        };
        let is_list = via.many && collapses;
        // Where several rows may match a to-one, they are kept apart, so that their children do not mix.
        let has_several = is_list || (node.many && collapses);
        let output = Output {
            source: Some(table.source.clone()),
            presence: node
                .link
                .first()
                .filter(|_| node.is_left())
                .map(|(_, column)| Term::column(table.id, column)),
            fold: if has_several {
                Fold::Table(table.id)
            } else {
                Fold::Once
            },
            ..output
        };
        let relationship = self.tables[via.parent]
            .source
            .relationship(&via.relationship)?;
        let mut chosen =
            std::iter::successors(Some(via), |via| self.tables[via.parent].via.as_ref());
        Ok(Branch {
            name,
            many: via.many,
            strategy: chosen
                .find_map(|via| via.strategy)
                .unwrap_or(self.around.strategy),
            anchor: if is_list {
                self.anchor(via.parent, relationship.first_hop(), false)?
            } else {
                None
            },
            load: Load::Joined {
                head: via.head,
                output,
                prefetched: via.prefetched,
            },
        })
    }

    /// The branch for a relationship of the current table that is loaded through a scope.
    pub(super) fn scoped(
        &self,
        scoped: &Scoped,
        projection: Option<&Projection>,
    ) -> Result<Branch> {
        let owner = self.source();
        let relationship = owner.relationship(&scoped.relationship)?;
        let listed_as = scoped
            .recursion
            .as_ref()
            .and_then(|recursion| recursion.listed_as.as_ref());
        let nests = scoped.recursion.is_some() && listed_as.is_none();
        let around = Surroundings {
            scope_of: Some((owner, relationship)),
            recurs_by: nests.then_some(&relationship.name),
            // A split statement cannot see its parent's.
            outer: None,
            ..self.within()
        };
        let inner = Resolver::resolve(around, &scoped.scope, projection)?;
        let (strategy, many) = (
            inner.around.strategy,
            relationship.kind.is_to_many() || listed_as.is_some(),
        );
        let walk = scoped
            .recursion
            .as_ref()
            .map(|recursion| self.walk(relationship, recursion))
            .transpose()?;
        let position = match &walk {
            Some(_) if inner.is_grouped || inner.source().name() != owner.name() => {
                bail!(
                    InvalidQuery,
                    "the scope of a tree must give rows of {}; remove its grouping or move",
                    owner.name()
                )
            }
            Some(walk) => walk
                .key
                .iter()
                .map(|column| inner.tables[inner.here].read(column))
                .collect::<Result<_>>()?,
            None => vec![],
        };
        let hop = relationship.first_hop();
        let needs_anchor = many || hop.may_repeat || walk.is_some();
        let anchor = if needs_anchor {
            self.anchor(self.here, hop, walk.is_some())?
        } else {
            None
        };
        let mut block = crate::plan::Block {
            position,
            ..inner.block
        };
        if hop.may_repeat && !many && walk.is_none() {
            block.limit.rows = Some(1);
        }
        let load = Load::Scoped(Box::new(Scope {
            block,
            near: self.near_terms(self.here, hop)?,
            walk,
        }));
        Ok(Branch {
            name: listed_as.unwrap_or(&relationship.name).clone(),
            many,
            strategy,
            anchor,
            load,
        })
    }

    /// In the scope of a tree, the branch that holds the next level.
    fn next_level(&self, name: Name, relationship: &str) -> Result<Option<Branch>> {
        if self
            .around
            .recurs_by
            .is_none_or(|recurring| **recurring != *relationship)
            || self.tables[self.here].via.is_some()
        {
            return Ok(None);
        }
        let many = self.source().relationship(relationship)?.kind.is_to_many();
        Ok(Some(Branch {
            name,
            many,
            strategy: self.around.strategy,
            anchor: None,
            load: Load::NextLevel,
        }))
    }

    pub(super) fn add_next_level(&self, output: &mut Output) -> Result<()> {
        let Some(name) = self.around.recurs_by else {
            return Ok(());
        };
        self.next_level(name.clone(), name)?
            .map_or(Ok(()), |branch| self.add_branch(output, branch))
    }

    fn walk(&self, relationship: &Relationship, recursion: &Recursion) -> Result<Walk> {
        let (source, hop, name) = (self.source(), &relationship.hop, &relationship.name);
        if relationship.link.is_some() || source.across(hop).name() != source.name() {
            bail!(
                InvalidQuery,
                "{name} does not lead directly back to {}, so it forms no tree; use `with`",
                source.name()
            );
        }
        if !(1..=limits::RECURSION_DEPTH).contains(&recursion.depth) {
            bail!(
                LimitExceeded,
                "the depth of {name} must be from 1 to {}",
                limits::RECURSION_DEPTH
            );
        }
        let Some(key) = source.identities.first().filter(|_| !self.is_grouped) else {
            bail!(
                InvalidQuery,
                "a tree needs the primary key of {}; declare one and do not group",
                source.name()
            );
        };
        let from = node(self.around, source, Name::Static("from"))?;
        let to = hop_node(self.around, source, hop, Name::Static("to"), false)?;
        let link = hop
            .on
            .iter()
            .map(|(near, far)| (Term::column(from.id(), near), far.clone()))
            .collect();
        let (depth, listed) = (recursion.depth, recursion.listed_as.is_some());
        Ok(Walk {
            to: Node { link, ..to },
            from,
            key: key.clone(),
            depth,
            listed,
        })
    }

    /// How a split statement finds its parents, unless comparing its keys with theirs in Rust is sure to be right.
    fn anchor(
        &self,
        parent: usize,
        hop: &Hop,
        needs_identity: bool,
    ) -> Result<Option<Box<Anchor>>> {
        let table = &self.tables[parent];
        let matched = || {
            hop.on
                .iter()
                .map(|(near, _)| near.clone())
                .collect::<Vec<_>>()
        };
        let identity = table.source.identities.first();
        if hop
            .on
            .iter()
            .all(|(near, far)| near.ty.matches_exactly() && far.ty.matches_exactly())
            && (!needs_identity || identity == Some(&matched()))
        {
            return Ok(None);
        }
        let read = |key: &Vec<SharedColumn>| {
            key.iter()
                .map(|column| table.read(column))
                .collect::<Result<Vec<_>>>()
        };
        let key = identity
            .filter(|key| !self.is_grouped && read(key).is_ok())
            .cloned()
            .unwrap_or_else(matched);
        let node = node(self.around, &table.source, Name::Static("owner"))?;
        Ok(Some(Box::new(Anchor {
            node,
            matched: matched(),
            parent_key: read(&key)?,
            key,
        })))
    }

    /// The output that a struct asks for, of the current table.
    pub(super) fn project(&mut self, projection: &Projection, query: &Query) -> Result<Output> {
        let outside = (self.here, self.around, self.is_reading, self.sees_labels);
        (self.around, self.is_reading) = (self.around.deeper()?, true);
        let output = self.project_here(projection, &query.with);
        (self.here, self.around, self.is_reading, self.sees_labels) = outside;
        output
    }

    fn project_here(&mut self, projection: &Projection, with: &[Scoped]) -> Result<Output> {
        let here = self.here;
        let mut output = Output {
            source: Some(self.source().clone()),
            ..Output::default()
        };
        output.slots.reserve(projection.fields.len());
        for (name, expr) in &projection.fields {
            let term = self.field(expr)?;
            output.slots.push(self.slot(here, name.clone(), term));
        }
        for nested in &projection.nested {
            let (name, inner) = (nested.name.clone(), (nested.projection)());
            output.branches.push(match &nested.kind {
                NestedKind::Flattened => {
                    let output = self.project_at(here, inner, with)?;
                    let load = Load::Joined {
                        head: self.tables[here].id,
                        output,
                        prefetched: false,
                    };
                    Branch {
                        name,
                        many: false,
                        strategy: self.around.strategy,
                        anchor: None,
                        load,
                    }
                }
                NestedKind::Related(relationship, Some(scope)) => {
                    let scoped = Scoped {
                        relationship: relationship.clone(),
                        scope: Query::clone(scope),
                        recursion: None,
                    };
                    Branch {
                        name,
                        ..self.scoped(&scoped, Some(inner))?
                    }
                }
                NestedKind::Related(relationship, None) => {
                    self.project_related(name, relationship, inner, with)?
                }
            });
        }
        if projection.with_prefetched {
            self.project_prefetched(&mut output, with)?;
        }
        Ok(output)
    }

    /// A field's value. One that is no column may be named by the query's selection.
    fn field(&mut self, expr: &Expr) -> Result<Term> {
        self.sees_labels = false;
        self.term(expr).or_else(|error| {
            self.sees_labels = true;
            if self.labels.is_empty() {
                Err(error)
            } else {
                self.term(expr)
            }
        })
    }

    fn project_at(
        &mut self,
        at: usize,
        projection: &Projection,
        with: &[Scoped],
    ) -> Result<Output> {
        let outside = (self.here, self.around);
        (self.here, self.around) = (at, self.around.deeper()?);
        let output = self.project_here(projection, with);
        (self.here, self.around) = outside;
        output
    }

    /// A nested field takes its rows as the query's `with` or `prefetch` says, and otherwise takes them all.
    fn project_related(
        &mut self,
        name: Name,
        relationship: &Name,
        inner: &Projection,
        with: &[Scoped],
    ) -> Result<Branch> {
        let listed_as = |scoped: &Scoped| {
            scoped
                .recursion
                .as_ref()
                .and_then(|recursion| recursion.listed_as.clone())
        };
        let scoped = with.iter().find(|scoped| {
            listed_as(scoped).as_ref().unwrap_or(&scoped.relationship) == relationship
        });
        let is_prefetched = |at: &usize| {
            self.tables[*at]
                .via
                .as_ref()
                .is_some_and(|via| via.prefetched)
        };
        let prefetched = self.joins_of(self.here, relationship).find(is_prefetched);
        match (scoped, prefetched) {
            (Some(_), Some(_)) => {
                bail!(
                    InvalidQuery,
                    "{relationship} is loaded both by `with` and by `prefetch`; remove one"
                )
            }
            (Some(scoped), None) => Ok(Branch {
                name,
                ..self.scoped(scoped, Some(inner))?
            }),
            (None, Some(at)) => {
                let output = self.project_at(at, inner, &[])?;
                self.joined(at, name, output, true)
            }
            (None, None) => match self.next_level(name.clone(), relationship)? {
                Some(branch) => Ok(branch),
                None => {
                    let whole = Scoped {
                        relationship: relationship.clone(),
                        scope: Query::default(),
                        recursion: None,
                    };
                    Ok(Branch {
                        name,
                        ..self.scoped(&whole, Some(inner))?
                    })
                }
            },
        }
    }

    /// Adds a branch, with all its columns, for each relationship that the query loads.
    fn project_prefetched(&mut self, output: &mut Output, with: &[Scoped]) -> Result<()> {
        let whole = |source: &crate::model::CheckedSource| {
            let fields = source
                .columns
                .keys()
                .map(|name| (name.clone(), Expr::column(name.clone())))
                .collect();
            Projection {
                fields,
                nested: vec![],
                with_prefetched: true,
            }
        };
        for at in 0..self.tables.len() {
            if let Some(via) = self.tables[at]
                .via
                .clone()
                .filter(|via| via.prefetched && via.parent == self.here)
                && output
                    .branches
                    .iter()
                    .all(|branch| branch.name != via.relationship)
            {
                let nested = self.project_at(at, &whole(&self.tables[at].source), &[])?;
                output
                    .branches
                    .push(self.joined(at, via.relationship, nested, true)?);
            }
        }
        for scoped in with {
            let target = self
                .source()
                .across(&self.source().relationship(&scoped.relationship)?.hop);
            self.add_branch(output, self.scoped(scoped, Some(&whole(&target)))?)?;
        }
        self.add_next_level(output)
    }
}
