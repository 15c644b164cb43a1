//! Builds the output that a struct asks for: its fields, and a branch for each nested struct.

use super::Resolver;
use super::branches::add_branch;
use super::modes::{BareNames, JoinedRows, Paths};
use crate::model::{
    CheckedSource, Deferred, Expr, Inner, Nested, NestedKind, Projection, Query, Scoped,
};
use crate::plan::{Branch, Load, Output};
use crate::sql::Term;
use crate::{Name, Result, bail};

impl Resolver<'_> {
    /// The output that a struct asks for, of the current table.
    pub(super) fn project(&mut self, projection: &Projection, query: &Query) -> Result<Output> {
        let rules_outside = self.name_rules;
        self.name_rules.paths = Paths::MustKeepRows;
        let output = self.project_at(self.here, projection, &query.with);
        self.name_rules = rules_outside;
        output
    }

    /// The output that a struct asks for, of the table at `at`.
    fn project_at(
        &mut self,
        at: usize,
        projection: &Projection,
        with: &[Scoped],
    ) -> Result<Output> {
        let here = self.here;
        let around = self.around;
        self.around = around.deeper()?;
        self.here = at;
        let output = self.project_here(projection, with);
        self.here = here;
        self.around = around;
        output
    }

    fn project_here(&mut self, projection: &Projection, with: &[Scoped]) -> Result<Output> {
        let mut output = Output {
            source: Some(self.source().clone()),
            ..Output::default()
        };
        output.slots.reserve(projection.fields.len());
        for (position, (name, expr)) in projection.fields.iter().enumerate() {
            let deferred = projection.deferred.iter().find(|(at, _)| *at == position);
            let term = match deferred {
                Some((_, deferred)) => self.field(&self.made(deferred)?)?,
                None => self.field(expr)?,
            };
            output.slots.push(self.slot(self.here, name.clone(), term));
        }
        for nested in &projection.nested {
            let branch = self.nested_field(nested, &nested.kind, with)?;
            output.branches.push(branch);
        }
        if projection.with_prefetched {
            self.project_prefetched(&mut output, with)?;
        }
        Ok(output)
    }

    /// A field's value. One that is no column may be named by the query's selection.
    fn field(&mut self, expr: &Expr) -> Result<Term> {
        self.name_rules.bare_names = BareNames::Columns;
        let of_columns = self.term(expr);
        if of_columns.is_ok() || self.labels.is_empty() {
            return of_columns;
        }
        self.name_rules.bare_names = BareNames::LabelsFirst;
        self.term(expr)
    }

    fn made<T>(&self, deferred: &Deferred<T>) -> Result<T> {
        deferred.make(self.around.cx.given.borrow().as_ref())
    }

    fn nested_field(
        &mut self,
        nested: &Nested,
        kind: &NestedKind,
        with: &[Scoped],
    ) -> Result<Branch> {
        let name = nested.name.clone();
        let plain_value;
        let inner = match nested.inner {
            Inner::Struct(projection) => projection(),
            Inner::Value => {
                plain_value = Projection {
                    fields: vec![(name.clone(), Expr::column(Name::Static(Query::PLAIN_VALUE)))],
                    ..Projection::default()
                };
                &plain_value
            }
        };
        match kind {
            NestedKind::Deferred(deferred) => {
                self.nested_field(nested, &self.made(deferred)?, with)
            }
            NestedKind::Refined(relationship, scope) => {
                let mut scoped = self.scope_to_refine(&name, relationship, with)?;
                scoped.scope.merge(Query::clone(scope));
                self.scoped_field(name, &scoped, inner)
            }
            NestedKind::Flattened => self.flattened_field(name, inner, with),
            NestedKind::Related(relationship, Some(scope)) => {
                let scoped = Scoped::new(relationship.clone(), Query::clone(scope));
                self.scoped_field(name, &scoped, inner)
            }
            NestedKind::Related(relationship, None) => {
                self.related_field(name, relationship, inner, with)
            }
        }
    }

    /// What the query's own `with` says of a relationship.
    fn scope_to_refine(
        &self,
        field: &Name,
        relationship: &Name,
        with: &[Scoped],
    ) -> Result<Scoped> {
        if self
            .joins_of(self.here, relationship)
            .any(|at| self.tables[at].is_prefetched())
        {
            bail!(
                InvalidQuery,
                "field {field} refines {relationship}, which is prefetched\n\
                 help: load that by `with` instead"
            );
        }
        let scoped = with
            .iter()
            .find(|scoped| scoped.slot() == relationship)
            .cloned();
        Ok(scoped.unwrap_or_else(|| Scoped::new(relationship.clone(), Query::default())))
    }

    fn flattened_field(
        &mut self,
        name: Name,
        inner: &Projection,
        with: &[Scoped],
    ) -> Result<Branch> {
        let output = self.project_at(self.here, inner, with)?;
        Ok(Branch {
            name,
            many: false,
            strategy: self.around.strategy,
            anchor: None,
            load: Load::Joined {
                head: self.table_here().id,
                output,
                prefetched: false,
            },
        })
    }

    fn scoped_field(&self, name: Name, scoped: &Scoped, inner: &Projection) -> Result<Branch> {
        let mut branch = self.scoped_branch(scoped, Some(inner))?;
        branch.name = name;
        Ok(branch)
    }

    /// A field without a scope takes its rows as `with` or `prefetch` says, or else takes them all.
    fn related_field(
        &mut self,
        name: Name,
        relationship: &Name,
        inner: &Projection,
        with: &[Scoped],
    ) -> Result<Branch> {
        let scoped = with.iter().find(|scoped| scoped.slot() == relationship);
        let prefetched = self
            .joins_of(self.here, relationship)
            .find(|at| self.tables[*at].is_prefetched());
        if scoped.is_some() && prefetched.is_some() {
            bail!(
                InvalidQuery,
                "{relationship} is loaded both by `with` and by `prefetch`\nhelp: remove one"
            );
        }
        if let Some(scoped) = scoped {
            return self.scoped_field(name, scoped, inner);
        }
        if let Some(at) = prefetched {
            let output = self.project_at(at, inner, &[])?;
            return self.joined_branch(at, name, output, JoinedRows::Collapse);
        }
        if self.around.recurs_by == Some(relationship)
            && let Some(mut branch) = self.next_level()?
        {
            branch.name = name;
            return Ok(branch);
        }
        let all_rows = Scoped::new(relationship.clone(), Query::default());
        self.scoped_field(name, &all_rows, inner)
    }

    /// Adds a branch, with all its columns, for each relationship that the query loads.
    fn project_prefetched(&mut self, output: &mut Output, with: &[Scoped]) -> Result<()> {
        for at in 0..self.tables.len() {
            let table = &self.tables[at];
            let Some(join) = &table.joined_by else {
                continue;
            };
            let has_branch = output
                .branches
                .iter()
                .any(|branch| branch.name == join.relationship);
            if !join.prefetched || join.parent != self.here || has_branch {
                continue;
            }
            let name = join.relationship.clone();
            let projection = all_columns(&table.source);
            let nested = self.project_at(at, &projection, &[])?;
            let branch = self.joined_branch(at, name, nested, JoinedRows::Collapse)?;
            output.branches.push(branch);
        }
        for scoped in with {
            let relationship = self.source().relationship(&scoped.relationship)?;
            let projection = all_columns(&self.source().across(&relationship.hop));
            add_branch(output, self.scoped_branch(scoped, Some(&projection))?)?;
        }
        if let Some(branch) = self.next_level()? {
            add_branch(output, branch)?;
        }
        Ok(())
    }
}

/// Asks for all columns of a source, and for all that the query loads under it.
fn all_columns(source: &CheckedSource) -> Projection {
    let field = |name: &Name| (name.clone(), Expr::column(name.clone()));
    Projection {
        fields: source.columns.keys().map(field).collect(),
        with_prefetched: true,
        ..Projection::default()
    }
}
