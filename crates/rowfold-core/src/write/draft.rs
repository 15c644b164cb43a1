//! Checks the fields of a write against the schema, to any depth, before any SQL runs.

use super::{Fields, Given};
use crate::compile::{self, Target};
use crate::model::{CheckedSource, Expr, ExprKind, Hop, Key, SharedColumn, SourceBody, SourceRef};
use crate::{Error, ErrorKind, Name, Result, Value, bail, limits, unknown};

/// What a write does with one column.
#[derive(Debug, Clone, Default)]
pub enum Assigned {
    /// Nothing: it keeps its value, or gets its default.
    #[default]
    Absent,
    /// It gets this value, which fits it.
    Value(Value),
    /// It gets what the database computes.
    Expr(Box<Expr>),
    /// In each row it gets the value of the first condition that the row meets.
    ByRow(Vec<(Expr, Value)>),
}

impl Assigned {
    /// Whether the column is left out.
    #[inline]
    pub fn is_absent(&self) -> bool {
        matches!(self, Self::Absent)
    }

    /// The value, if it is a plain one.
    #[inline]
    pub fn value(&self) -> Option<&Value> {
        if let Self::Value(value) = self {
            Some(value)
        } else {
            None
        }
    }
}

/// One row that is to be written.
#[derive(Debug, Clone, Default)]
pub struct Draft<'s> {
    /// An entry for each of the source's columns.
    pub columns: Vec<Assigned>,
    /// Its related rows.
    pub nested: Vec<Nest<'s>>,
    /// Whether it is in the database already.
    pub is_stored: bool,
    /// The position of its root in the input of a bulk write.
    pub position: Option<usize>,
}

/// The rows on the far side of one join. A many_to_many is a nest of links, each with a nest of one parent.
#[derive(Debug, Clone)]
pub struct Nest<'s> {
    /// The join.
    pub hop: &'s Hop,
    /// The rows.
    pub rows: Vec<Draft<'s>>,
}

impl CheckedSource {
    /// Where a column of this source stands.
    pub fn position(&self, column: &SharedColumn) -> usize {
        self.columns.get_index_of(&column.name).unwrap_or_default()
    }

    /// Completes a unique violation, of which SQLite tells only the columns and MySQL only the constraint.
    pub fn with_key_named(&self, error: Error) -> Error {
        let is_ours = error.kind() == ErrorKind::UniqueViolation
            && error.table().is_none_or(|t| t == self.table());
        let columns = |key: &Key| {
            key.columns
                .iter()
                .map(|column| column.name_in_database().into())
                .collect::<Vec<_>>()
        };
        let is_it = |key: &&Key| match error.constraint() {
            Some(name) => error.columns().is_empty() && key.name.eq_ignore_ascii_case(name),
            None => columns(key) == error.columns(),
        };
        match self.unique.iter().find(is_it).filter(|_| is_ours) {
            Some(key) => error.at(Some(self.table()), Some(&key.name), columns(key)),
            None => error,
        }
    }

    /// Refuses a source that is no table or view.
    pub fn check_writable(&self) -> Result<()> {
        match self.def.body {
            SourceBody::Table | SourceBody::View => Ok(()),
            _ => bail!(
                InvalidQuery,
                "{} is a query, so it cannot be written to; write to its tables",
                self.name()
            ),
        }
    }
}

impl Draft<'_> {
    /// Names the input row in an error.
    pub fn blame(&self, error: Error) -> Error {
        match self.position.filter(|_| error.row().is_none()) {
            Some(position) => error.in_row(position),
            None => error,
        }
    }

    /// The columns that are given plain values.
    pub fn values(&self, source: &CheckedSource) -> Vec<(SharedColumn, Value)> {
        let pairs = source.column_list.iter().zip(&self.columns);
        pairs
            .filter_map(|(column, assigned)| Some((column.clone(), assigned.value()?.clone())))
            .collect()
    }

    /// The values of these columns, if all are given and none is NULL.
    pub fn whole(&self, source: &CheckedSource, columns: &[SharedColumn]) -> Option<Vec<Value>> {
        let value = |column: &SharedColumn| {
            self.columns[source.position(column)]
                .value()
                .filter(|value| !value.is_null())
                .cloned()
        };
        columns.iter().map(value).collect()
    }

    /// The first unique constraint that is given whole.
    pub fn key<'k>(&self, source: &'k CheckedSource) -> Option<(&'k Key, Vec<Value>)> {
        source
            .unique
            .iter()
            .find_map(|key| Some((key, self.whole(source, &key.columns)?)))
    }

    /// The columns as fields again, for a hook or a caller to change.
    pub fn take_fields(&mut self, source: &CheckedSource) -> Fields {
        let field =
            |(column, assigned): (&SharedColumn, &mut Assigned)| match std::mem::take(assigned) {
                Assigned::Value(value) => Some((column.name.clone(), Given::Value(value))),
                Assigned::Expr(expr) => Some((column.name.clone(), Given::Expr(expr))),
                Assigned::Absent | Assigned::ByRow(_) => None,
            };
        source
            .column_list
            .iter()
            .zip(&mut self.columns)
            .filter_map(field)
            .collect()
    }
}

/// Makes drafts on one schema.
pub struct Drafter<'s> {
    root: &'s SourceRef,
    target: &'s Target,
    /// What the rows beyond each join inherit from its conditions and their source's defaults.
    inherited: Vec<(&'s Hop, Vec<(SharedColumn, Value)>)>,
    /// For the first field of a row, the second and so on, where its column stood the last time.
    positions: Vec<usize>,
}

impl<'s> Drafter<'s> {
    /// Starts at any source of the schema.
    pub fn new(root: &'s SourceRef, target: &'s Target) -> Self {
        Self {
            root,
            target,
            inherited: vec![],
            positions: vec![],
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
        let drafted = self
            .draft_at(source, fields, position, 0)
            .and_then(|mut draft| {
                self.inherit(source, &mut draft, inherited)?;
                Ok(draft)
            });
        drafted.map_err(|error| {
            if let Some(position) = position {
                error.in_row(position)
            } else {
                error
            }
        })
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
                "the rows nest more than {} deep; write them in parts",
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
            // The rows of one write mostly name their fields in one order, which saves hashing the names.
            let guess = self
                .positions
                .get(next)
                .copied()
                .filter(|at| columns.get(*at).is_some_and(|c| c.name == name));
            let Some(at) = guess.or_else(|| self.learn(next, source, &name)) else {
                self.nest(source, &mut draft, &name, given, depth)?;
                continue;
            };
            next += 1;
            match given {
                Given::Value(value)
                    if columns[at].plainly_holds(&value) && !columns[at].generated =>
                {
                    draft.columns[at] = Assigned::Value(value);
                }
                given => draft.columns[at] = self.assigned(&columns[at], given, is_stored)?,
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
    fn assigned(&self, column: &SharedColumn, given: Given, is_stored: bool) -> Result<Assigned> {
        Ok(match given {
            Given::Value(value) if is_stored => Assigned::Value(value),
            _ if column.generated => {
                bail!(
                    InvalidValue,
                    "the database computes column {}; leave it out",
                    column.label()
                )
            }
            Given::Value(Value::Null) if column.auto_increment => Assigned::Absent,
            // A trigger may replace it, so it is checked once the table is known.
            Given::Value(Value::Null) => Assigned::Value(Value::Null),
            Given::Value(value) => Assigned::Value(column.fit(value, self.target.dialect)?),
            Given::Json(json) => Assigned::Value(column.fit(json.value(), self.target.dialect)?),
            Given::Expr(expr) => Assigned::Expr(expr),
            Given::Rows(_) => bail!(
                InvalidValue,
                "{} is a column and is given rows; give it a value",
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
        let rows = match given {
            Given::Rows(rows) => rows,
            Given::Json(json) => json
                .items()
                .iter()
                .map(Fields::read)
                .collect::<Result<_>>()?,
            Given::Value(Value::Null) => vec![],
            _ => bail!(
                InvalidValue,
                "{name} is a relationship and is given a value; give it a row, or a list of rows"
            ),
        };
        if rows.len() > 1 && !relationship.kind.is_to_many() {
            bail!(
                InvalidValue,
                "{name} is a {} and is given {} rows; give one",
                relationship.kind.name(),
                rows.len()
            );
        }
        let (hop, position) = (&relationship.hop, draft.position);
        let mut drafts = Vec::with_capacity(rows.len());
        for fields in rows {
            let row = self.beyond(hop, fields, position, depth)?;
            drafts.push(match &relationship.link {
                Some(link) => Draft {
                    nested: vec![Nest {
                        hop,
                        rows: vec![row],
                    }],
                    ..self.beyond(link, Fields::default(), position, depth)?
                },
                None => row,
            });
        }
        let hop = relationship.first_hop();
        if hop.to_parent {
            draft.nested.retain(|nest| !std::ptr::eq(nest.hop, hop));
            for (near, _) in hop
                .on
                .iter()
                .filter(|(near, _)| drafts.is_empty() && near.nullable)
            {
                draft.columns[source.position(near)] = Assigned::Value(Value::Null);
            }
        }
        draft
            .nested
            .extend((!drafts.is_empty()).then_some(Nest { hop, rows: drafts }));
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
        if !self
            .inherited
            .iter()
            .any(|(known, _)| std::ptr::eq(*known, hop))
        {
            let rows = self.root.across(hop).query_beyond(hop);
            self.inherited
                .push((hop, compile::outline(&rows, self.target)?.equalities));
        }
        let known = self
            .inherited
            .iter()
            .find(|(known, _)| std::ptr::eq(*known, hop));
        self.inherit(far, &mut draft, known.map_or(&[], |(_, values)| values))?;
        Ok(draft)
    }
}
