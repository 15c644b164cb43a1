//! Turns the values given to `find` into the condition that finds the row.

use std::sync::Arc;

use crate::compile::Outline;
use crate::model::{CheckedSource, ColumnPath, Expr, ExprKind, Key, Query, SharedColumn};
use crate::{Name, Operator, Result, Value, bail, error, quoted_list};

/// What a row is sought by.
#[derive(Debug, Clone)]
pub enum Sought {
    /// The values of a unique constraint, in its order.
    Values(Vec<Value>),
    /// Columns with their values. `relationship.column` is a column of a related row, which stands for a foreign key.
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
                    let qualified = |(name, value): &(Name, Value)| {
                        (format!("{}.{}", &*path.name, &**name).into(), value.clone())
                    };
                    columns.extend(row.iter().map(qualified));
                }
                ExprKind::Fault(error) => return Err(error.clone()),
                _ => {
                    let wrong = || {
                        error!(
                            InvalidQuery,
                            "`find_by` takes tests of the form `column.eq(value)`; put others in `search`"
                        )
                    };
                    columns.push(
                        condition
                            .as_equality()
                            .map(|(name, value)| (name.clone(), value.clone()))
                            .ok_or_else(wrong)?,
                    );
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
    let equals = |column: Name| {
        Expr::apply(
            Operator::EQUAL,
            [Expr::column(column), Expr::value(value.clone())],
        )
    };
    if let Some((near, _)) = relationship
        .hop
        .on
        .iter()
        .find(|(_, far)| far.name() == far_name)
    {
        return Some(equals(near.name.clone()));
    }
    let mut scope = Query::default();
    scope.search(equals(far_name.into()));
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
    /// Picks the unique constraints that are given whole, with the help of the resultset's own equalities.
    pub fn new(outline: &Outline, sought: Sought, key: Option<&str>) -> Result<Self> {
        let source = &*outline.source;
        let mut key = key.map(|name| source.key(name)).transpose()?;
        let given = match sought {
            Sought::Columns(columns) => by_column(outline, columns)?,
            Sought::Values(values) => {
                let keyless = || {
                    error!(
                        InvalidQuery,
                        "{} has no primary key; give `find` columns by name",
                        source.name()
                    )
                };
                let key = key
                    .insert(key.map_or_else(|| source.key("primary").map_err(|_| keyless()), Ok)?);
                by_position(source, key, values)?
            }
        };
        let value_of = |column: &SharedColumn| {
            let mut known = given.iter().chain(&outline.equalities);
            known
                .find(|(other, _)| other.name == column.name)
                .filter(|(_, value)| !value.is_null())
                .cloned()
        };
        let whole = |key: &Key| key.columns.iter().map(value_of).collect::<Option<Vec<_>>>();
        let alternatives: Vec<_> = match key {
            None => source.unique.iter().filter_map(whole).collect(),
            Some(key) => vec![whole(key).ok_or_else(|| {
                let missing = quoted_list(
                    key.columns
                        .iter()
                        .filter(|c| value_of(c).is_none())
                        .map(|c| c.name()),
                );
                error!(
                    InvalidQuery,
                    "key {} of {} needs a value other than NULL for {missing}",
                    key.name,
                    source.name()
                )
            })?],
        };
        match (alternatives.is_empty(), given.is_empty()) {
            (false, _) => Ok(Self {
                alternatives,
                is_unique: true,
            }),
            (true, false) => Ok(Self {
                alternatives: vec![given],
                is_unique: false,
            }),
            (true, true) => {
                bail!(
                    InvalidQuery,
                    "`find` on {} is given nothing; give a key, or use `single`",
                    source.name()
                )
            }
        }
    }

    /// The condition that the row meets.
    pub fn condition(&self) -> Expr {
        Expr::apply(
            Operator::Or,
            self.alternatives
                .iter()
                .map(|values| equalities(values))
                .collect::<Vec<_>>(),
        )
    }
}

/// The condition that columns of the current source hold these values.
pub fn equalities(values: &[(SharedColumn, Value)]) -> Expr {
    let test = |(column, value): &(SharedColumn, Value)| {
        Expr::apply(
            Operator::EQUAL,
            [
                Expr::column(column.name.clone()),
                Expr::value(value.clone()),
            ],
        )
    };
    Expr::apply(Operator::And, values.iter().map(test).collect::<Vec<_>>())
}

fn by_position(
    source: &CheckedSource,
    key: &Key,
    values: Vec<Value>,
) -> Result<Vec<(SharedColumn, Value)>> {
    if values.len() != key.columns.len() {
        let (columns, given) = (
            quoted_list(key.columns.iter().map(|column| column.name())),
            values.len(),
        );
        bail!(
            InvalidQuery,
            "`find` on {} takes a value for each of {columns}, and is given {given}",
            source.name()
        );
    }
    Ok(key.columns.iter().cloned().zip(values).collect())
}

fn by_column(outline: &Outline, columns: Vec<(Name, Value)>) -> Result<Vec<(SharedColumn, Value)>> {
    let source = &*outline.source;
    let (mut given, mut related) = (vec![], vec![]);
    for (name, value) in &columns {
        match name
            .split_once('.')
            .filter(|_| !source.columns.contains_key(name))
        {
            None => given.push((source.column(name)?.clone(), value.clone())),
            Some((alias, column)) if *alias == *outline.alias => {
                given.push((source.column(column)?.clone(), value.clone()))
            }
            Some((relationship, _)) if related.contains(&relationship) => {}
            Some((relationship, _)) => related.push(relationship),
        }
    }
    for name in related {
        let far_value = |far: &str| {
            columns
                .iter()
                .find(|(given, _)| **given == format!("{name}.{far}"))
                .map(|v| &v.1)
        };
        given.extend(source.relationship(name)?.near_values(far_value)?);
    }
    Ok(given)
}

/// The condition that a key holds one of these rows of values.
pub fn among(key: &[SharedColumn], rows: impl IntoIterator<Item = Vec<Value>>) -> Expr {
    let names = key.iter().map(|column| column.name.clone()).collect();
    Expr::new(ExprKind::InRows(
        names,
        rows.into_iter().flatten().collect(),
    ))
}
