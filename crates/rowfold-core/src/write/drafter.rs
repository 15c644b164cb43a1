//! Checks the fields of a write against the schema, to any depth, before any SQL runs.

use super::{Assigned, Draft, Fields, Given, Nest};
use crate::compile::{self, Target};
use crate::model::{CheckedSource, ExprKind, Hop, SharedColumn, SourceRef};
use crate::{ColumnType, Error, Name, Result, Value, bail, limits, unknown};

/// Makes drafts on one schema.
pub struct Drafter<'s> {
    root: &'s SourceRef,
    target: &'s Target,
    /// What the rows beyond each join inherit from its conditions and their source's defaults.
    inherited: Vec<(&'s Hop, Vec<(SharedColumn, Value)>)>,
    /// For the first field of a row, the second and so on, where its column stood the last time.
    positions: Vec<usize>,
    /// Whether a list of no children gets a nest, which tells it from one that is not given.
    pub keeps_empty_lists: bool,
}

impl<'s> Drafter<'s> {
    /// Starts at any source of the schema.
    pub fn new(root: &'s SourceRef, target: &'s Target) -> Self {
        Self {
            root,
            target,
            inherited: vec![],
            positions: vec![],
            keeps_empty_lists: false,
        }
    }

    /// Checks one row, whose absent columns take the `inherited` values.
    pub fn draft(
        &mut self,
        source: &'s CheckedSource,
        fields: Fields,
        inherited: &[(SharedColumn, Value)],
        position: Option<usize>,
    ) -> Result<Draft<'s>> {
        let in_row = |error: Error| match position {
            Some(position) => error.in_row(position),
            None => error,
        };
        let mut draft = self.draft_at(source, fields, position, 0).map_err(in_row)?;
        self.inherit(source, &mut draft, inherited)
            .map_err(in_row)?;
        Ok(draft)
    }

    fn inherit(
        &self,
        source: &CheckedSource,
        draft: &mut Draft<'_>,
        inherited: &[(SharedColumn, Value)],
    ) -> Result<()> {
        for (column, value) in inherited.iter().filter(|(column, _)| !column.generated) {
            let assigned = &mut draft.columns[source.position(column)];
            if assigned.is_absent() {
                *assigned = Assigned::Value(column.fit(value.clone(), self.target.dialect)?);
            }
        }
        Ok(())
    }

    fn draft_at(
        &mut self,
        source: &'s CheckedSource,
        fields: Fields,
        position: Option<usize>,
        depth: u32,
    ) -> Result<Draft<'s>> {
        source.check_writable()?;
        if depth > limits::WRITE_DEPTH {
            bail!(
                LimitExceeded,
                "the rows nest more than {} deep\nhelp: write them in parts",
                limits::WRITE_DEPTH
            );
        }
        let columns = &source.column_list;
        let is_stored = fields.is_stored;
        let mut draft = Draft {
            columns: columns.iter().map(|_| Assigned::Absent).collect(),
            nested: vec![],
            is_stored,
            position,
        };
        let mut next = 0;
        for (name, given) in fields.entries {
            if let Given::Expr(expr) = &given
                && let ExprKind::Fault(error) = &expr.kind
            {
                return Err(error.clone());
            }
            // The rows of one write mostly name their fields in one order, which saves hashing the
            // names.
            let found = match self.positions.get(next) {
                Some(&at) if columns.get(at).is_some_and(|column| column.name == name) => Some(at),
                _ => self.learn(next, source, &name),
            };
            let Some(at) = found else {
                self.nest(source, &mut draft, &name, given, depth)?;
                continue;
            };
            next += 1;
            let column = &columns[at];
            match given {
                Given::Value(value)
                    if is_stored || (column.plainly_holds(&value) && !column.generated) =>
                {
                    draft.columns[at] = Assigned::Value(value);
                }
                given => draft.columns[at] = self.assigned(column, given)?,
            }
        }
        Ok(draft)
    }

    #[inline(never)]
    fn learn(&mut self, field: usize, source: &CheckedSource, name: &Name) -> Option<usize> {
        let at = source.columns.get_index_of(name)?;
        self.positions
            .resize(self.positions.len().max(field + 1), 0);
        self.positions[field] = at;
        Some(at)
    }

    #[inline(never)]
    fn assigned(&self, column: &SharedColumn, given: Given) -> Result<Assigned> {
        if column.generated {
            bail!(
                InvalidValue,
                "the database computes column {}\nhelp: leave it out",
                column.label()
            );
        }
        Ok(match given {
            Given::Value(Value::Null) if column.auto_increment => Assigned::Absent,
            // A trigger may replace it, so it is checked once the table is known.
            Given::Value(Value::Null) => Assigned::Value(Value::Null),
            Given::Value(value) => Assigned::Value(column.fit(value, self.target.dialect)?),
            Given::JsonOrExpr(_, expr) if column.ty != ColumnType::Json => Assigned::Expr(expr),
            Given::Json(json) | Given::JsonOrExpr(json, _) => {
                Assigned::Value(column.fit(json.value(), self.target.dialect)?)
            }
            Given::Expr(expr) => Assigned::Expr(expr),
            Given::Rows(_) => bail!(
                InvalidValue,
                "expected a value for the column {}, found rows",
                column.label()
            ),
        })
    }

    #[inline(never)]
    fn nest(
        &mut self,
        source: &'s CheckedSource,
        draft: &mut Draft<'s>,
        name: &Name,
        given: Given,
        depth: u32,
    ) -> Result<()> {
        let Some(relationship) = source.relationships.get(name) else {
            let known = source.columns.keys().chain(source.relationships.keys());
            return Err(unknown(
                format_args!("a column or relationship of {}", source.name()),
                name,
                known,
            ));
        };
        relationship.check_writable()?;
        let rows = match given {
            Given::Rows(rows) => rows,
            Given::Json(json) | Given::JsonOrExpr(json, _) => json
                .items()
                .iter()
                .map(Fields::read)
                .collect::<Result<_>>()?,
            Given::Value(Value::Null) => vec![],
            Given::Value(_) | Given::Expr(_) => bail!(
                InvalidValue,
                "expected a row or a list of rows for the relationship {name}, found a value"
            ),
        };
        if rows.len() > 1 && !relationship.kind.is_to_many() {
            bail!(
                InvalidValue,
                "expected one row for {name}, which is a {}, found {}",
                relationship.kind.name(),
                rows.len()
            );
        }
        let hop = &relationship.hop;
        let position = draft.position;
        let mut drafts = Vec::with_capacity(rows.len());
        for mut fields in rows {
            let Some(link) = &relationship.link else {
                drafts.push(self.beyond(hop, fields, position, depth)?);
                continue;
            };
            let mut link_row = self.beyond(link, fields.take_link()?, position, depth)?;
            let rows = vec![self.beyond(hop, fields, position, depth)?];
            link_row.nested.push(Nest {
                hop,
                onward: None,
                rows,
            });
            drafts.push(link_row);
        }
        if !drafts.is_empty() {
            for (column, value) in &hop.when {
                draft.columns[source.position(column)] = Assigned::Value(value.clone());
            }
        }
        let nest = Nest {
            hop: relationship.first_key_hop(),
            onward: relationship.link.as_ref().map(|_| hop),
            rows: drafts,
        };
        if self.keeps_empty_lists && !nest.hop.to_parent {
            draft.nested.push(nest);
        } else {
            attach(source, draft, nest);
        }
        Ok(())
    }

    /// Checks one row on the far side of a join, `depth` levels below the first.
    pub fn beyond(
        &mut self,
        hop: &'s Hop,
        fields: Fields,
        position: Option<usize>,
        depth: u32,
    ) -> Result<Draft<'s>> {
        let far = self.root.catalog.at(hop.target);
        let mut draft = self.draft_at(far, fields, position, depth + 1)?;
        if draft.is_stored || (hop.conditions.is_empty() && far.def.defaults.is_none()) {
            return Ok(draft);
        }
        let known = self.learn_inherited(hop)?;
        let (_, values) = &self.inherited[known];
        self.inherit(far, &mut draft, values)?;
        Ok(draft)
    }

    /// Where it is kept what the rows beyond a join inherit.
    fn learn_inherited(&mut self, hop: &'s Hop) -> Result<usize> {
        let is_it = |(known, _): &(&Hop, _)| std::ptr::eq(*known, hop);
        if let Some(at) = self.inherited.iter().position(is_it) {
            return Ok(at);
        }
        let rows = self.root.across(hop).query_beyond(hop);
        let values = compile::outline(&rows, self.target)?.equalities;
        self.inherited.push((hop, values));
        Ok(self.inherited.len() - 1)
    }
}

/// Nests rows in a draft. A parent replaces an earlier one, and no parent clears the key.
fn attach<'s>(source: &CheckedSource, draft: &mut Draft<'s>, nest: Nest<'s>) {
    let hop = nest.hop;
    if hop.to_parent {
        draft.nested.retain(|nest| !std::ptr::eq(nest.hop, hop));
    }
    if !nest.rows.is_empty() {
        draft.nested.push(nest);
    } else if hop.to_parent {
        let matched = hop.on.iter().map(|(near, _)| near);
        for near in matched.chain(hop.when.iter().map(|(column, _)| column)) {
            if near.nullable {
                draft.columns[source.position(near)] = Assigned::Value(Value::Null);
            }
        }
    }
}
