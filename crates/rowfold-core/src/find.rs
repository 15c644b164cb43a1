//! Turns the values given to `find` into the condition that finds the row.

use std::sync::Arc;

use crate::compile::Outline;
use crate::model::{CheckedSource, ColumnPath, Expr, ExprKind, Key, Query, SharedColumn};
use crate::{Name, Operator, Result, Value, bail, quoted_list};

/// What a row is sought by.
#[derive(Debug, Clone)]
pub enum Sought {
    /// The values of a unique constraint, in its order.
    Values(Vec<Value>),
    /// Columns with their values. `relationship.column` is a column of a related row, which stands
    /// for a foreign key.
    Columns(Vec<(Name, Value)>),
}

impl Sought {
    /// Reads conditions of the form `column = value`.
    pub fn from_conditions(conditions: &[Expr]) -> Result<Self> {
        let mut columns = vec![];
        let mut waiting: Vec<&Expr> = conditions.iter().rev().collect();
        while let Some(condition) = waiting.pop() {
            match &condition.kind {
                ExprKind::Apply(Operator::And, parts) => waiting.extend(parts.iter().rev()),
                ExprKind::Refers(path, row) if path.steps.is_empty() => {
                    for (name, value) in row.iter() {
                        let qualified = format!("{}.{}", &*path.name, &**name);
                        columns.push((qualified.into(), value.clone()));
                    }
                }
                ExprKind::Fault(error) => return Err(error.clone()),
                _ => {
                    let Some((name, value)) = condition.as_equality() else {
                        bail!(
                            InvalidQuery,
                            "`find_by` takes tests of the form `column.eq(value)`\nhelp: put others in \
                             `search`"
                        );
                    };
                    columns.push((name.clone(), value.clone()));
                }
            }
        }
        Ok(Self::Columns(columns))
    }
}

/// A condition, and the form in which it was given.
#[derive(Debug, Clone)]
pub enum Given {
    /// A `Condition`, all of which holds for the row that is found.
    Condition(Expr),
    /// A document, of whose values `find` needs only those of a unique constraint.
    Document(Expr),
}

impl Given {
    /// The condition itself.
    pub fn into_expr(self) -> Expr {
        match self {
            Self::Condition(expr) | Self::Document(expr) => expr,
        }
    }
}

/// A condition of `find_by` as a search takes it. There, `relationship.column` needs no join.
pub fn as_search(outline: &Outline, condition: &Expr) -> Expr {
    if let ExprKind::Apply(Operator::And, parts) = &condition.kind {
        let parts: Vec<Expr> = parts.iter().map(|part| as_search(outline, part)).collect();
        return Expr::apply(Operator::And, parts);
    }
    related_equality(outline, condition).unwrap_or_else(|| condition.clone())
}

/// The test for `relationship.column = value`, if the condition has that form.
fn related_equality(outline: &Outline, condition: &Expr) -> Option<Expr> {
    let (name, value) = condition.as_equality()?;
    let (qualifier, far_name) = name.split_once('.')?;
    if outline.source.columns.contains_key(name) || *qualifier == *outline.alias {
        return None;
    }
    let relationship = outline.source.relationships.get(qualifier)?;
    for (near, far) in &relationship.hop.on {
        if far.name() == far_name {
            return Some(equality(near.name.clone(), value));
        }
    }
    let mut scope = Query::default();
    scope.search(equality(far_name.into(), value));
    let path = ColumnPath {
        steps: vec![],
        name: relationship.name.clone(),
    };
    Some(Expr::new(ExprKind::Related {
        relationship: path,
        scope: Arc::new(scope),
        aggregate: None,
    }))
}

/// How `find` looks for a row.
#[derive(Debug)]
pub struct Lookup {
    /// The alternatives, any of which finds the row.
    pub alternatives: Vec<Vec<(SharedColumn, Value)>>,
    /// Whether each alternative is a unique constraint.
    pub is_unique: bool,
}

impl Lookup {
    /// Picks the unique constraints that are given whole, with the help of the resultset's own
    /// equalities.
    pub fn new(outline: &Outline, sought: Sought, key: Option<&str>) -> Result<Self> {
        let source = &*outline.source;
        let mut key = match key {
            Some(name) => Some(source.key(name)?),
            None => None,
        };
        let given = match sought {
            Sought::Columns(columns) => by_column(outline, columns)?,
            Sought::Values(values) => {
                let key_of_values = match key {
                    Some(key) => key,
                    None => primary_key(source)?,
                };
                key = Some(key_of_values);
                by_position(source, key_of_values, values)?
            }
        };

        let known = KnownValues {
            given: &given,
            fixed: &outline.equalities,
        };
        let alternatives = match key {
            Some(key) => vec![known.require_key(source, key)?],
            None => source
                .unique
                .iter()
                .filter_map(|key| known.whole_key(key))
                .collect(),
        };
        if !alternatives.is_empty() {
            return Ok(Self {
                alternatives,
                is_unique: true,
            });
        }
        if given.is_empty() && !outline.is_to_one {
            bail!(
                InvalidQuery,
                "`find` on {} is given nothing\nhelp: give a key, or use `single`",
                source.name()
            );
        }
        Ok(Self {
            alternatives: vec![given],
            is_unique: false,
        })
    }

    /// The condition that the row meets.
    pub fn condition(&self) -> Expr {
        let alternatives = self.alternatives.iter();
        let tests: Vec<Expr> = alternatives.map(|values| equalities(values)).collect();
        Expr::apply(Operator::Or, tests)
    }
}

/// The values that the sought row is known to hold.
struct KnownValues<'a> {
    /// Those given to `find`, which come first.
    given: &'a [(SharedColumn, Value)],
    /// Those that the resultset's conditions fix.
    fixed: &'a [(SharedColumn, Value)],
}

impl KnownValues<'_> {
    /// A column with its value. NULL counts as none, since it identifies no row.
    fn value_of(&self, column: &SharedColumn) -> Option<(SharedColumn, Value)> {
        let mut all = self.given.iter().chain(self.fixed);
        let (column, value) = all.find(|(other, _)| other.name == column.name)?;
        if value.is_null() {
            return None;
        }
        Some((column.clone(), value.clone()))
    }

    /// The values of a key, if each of its columns has one.
    fn whole_key(&self, key: &Key) -> Option<Vec<(SharedColumn, Value)>> {
        key.columns
            .iter()
            .map(|column| self.value_of(column))
            .collect()
    }

    fn require_key(&self, source: &CheckedSource, key: &Key) -> Result<Vec<(SharedColumn, Value)>> {
        if let Some(values) = self.whole_key(key) {
            return Ok(values);
        }
        let missing = key
            .columns
            .iter()
            .filter(|column| self.value_of(column).is_none());
        let missing = quoted_list(missing.map(|column| column.name()));
        bail!(
            InvalidQuery,
            "key {} of {} needs a value other than NULL for {missing}",
            key.name,
            source.name()
        )
    }
}

fn primary_key(source: &CheckedSource) -> Result<&Key> {
    let Ok(key) = source.key("primary") else {
        bail!(
            InvalidQuery,
            "{} has no primary key\nhelp: give `find` columns by name",
            source.name()
        );
    };
    Ok(key)
}

fn equality(column: Name, value: &Value) -> Expr {
    let sides = [Expr::column(column), Expr::value(value.clone())];
    Expr::apply(Operator::EQUAL, sides)
}

/// The condition that columns of the current source hold these values.
pub fn equalities(values: &[(SharedColumn, Value)]) -> Expr {
    let mut tests = Vec::with_capacity(values.len());
    for (column, value) in values {
        tests.push(equality(column.name.clone(), value));
    }
    Expr::apply(Operator::And, tests)
}

fn by_position(
    source: &CheckedSource,
    key: &Key,
    values: Vec<Value>,
) -> Result<Vec<(SharedColumn, Value)>> {
    if values.len() != key.columns.len() {
        let columns = quoted_list(key.columns.iter().map(|column| column.name()));
        bail!(
            InvalidQuery,
            "expected a value for each of {columns} in `find` on {}, found {}",
            source.name(),
            values.len()
        );
    }
    Ok(key.columns.iter().cloned().zip(values).collect())
}

fn by_column(outline: &Outline, columns: Vec<(Name, Value)>) -> Result<Vec<(SharedColumn, Value)>> {
    let source = &*outline.source;
    let mut given = vec![];
    let mut relationships = vec![];
    for (name, value) in &columns {
        let mut column: &str = name;
        // A column's own name may hold a dot.
        if let Some((qualifier, rest)) = name.split_once('.')
            && !source.columns.contains_key(name)
        {
            if *qualifier != *outline.alias {
                if !relationships.contains(&qualifier) {
                    relationships.push(qualifier);
                }
                continue;
            }
            column = rest;
        }
        given.push((source.column(column)?.clone(), value.clone()));
    }
    for relationship in relationships {
        let far_value = |far: &str| {
            let qualified = format!("{relationship}.{far}");
            let (_, value) = columns.iter().find(|(name, _)| **name == qualified)?;
            Some(value)
        };
        given.extend(source.relationship(relationship)?.near_values(far_value)?);
    }
    Ok(given)
}

/// The condition that a key holds one of these rows of values.
pub fn among(key: &[SharedColumn], rows: impl IntoIterator<Item = Vec<Value>>) -> Expr {
    let names = key.iter().map(|column| column.name.clone()).collect();
    let values = rows.into_iter().flatten().collect();
    Expr::new(ExprKind::InRows(names, values))
}
