//! The values of a write as the user gave them: names are not yet checked.

use crate::model::{Expr, ExprKind};
use crate::{Json, Name, Result, Value, bail};

/// Columns and relationships with what each is given. Where a name stands twice, the later wins.
#[derive(Debug, Clone, Default)]
pub struct Fields {
    /// The names and what they are given.
    pub entries: Vec<(Name, Given)>,
    /// Whether they are those of a row that is in the database.
    pub is_stored: bool,
    /// Whether they come from a patch, which may set nothing.
    pub is_patch: bool,
}

/// What a column or relationship is given.
#[derive(Debug, Clone)]
pub enum Given {
    /// A value.
    Value(Value),
    /// Something for the database to compute.
    Expr(Box<Expr>),
    /// Related rows.
    Rows(Vec<Fields>),
    /// A list or an object, which is a value or related rows as the schema says.
    Json(Box<Json>),
    /// An object that stands for an expression, except where a column or a relationship takes objects.
    JsonOrExpr(Box<Json>, Box<Expr>),
}

impl From<Expr> for Given {
    #[inline]
    fn from(expr: Expr) -> Self {
        match expr.kind {
            ExprKind::Value(value) => Self::Value(value),
            _ => Self::Expr(Box::new(expr)),
        }
    }
}

impl From<&Json> for Given {
    fn from(json: &Json) -> Self {
        match json {
            Json::List(_) | Json::Object(_) => Self::Json(Box::new(json.clone())),
            plain => Self::Value(plain.value()),
        }
    }
}

impl Fields {
    /// The name under which a row that is linked gives the values of its link.
    pub const LINK: &str = "-link";

    /// Takes out what a linked row gives to its link.
    pub fn take_link(&mut self) -> Result<Self> {
        let mut link = Self::default();
        for (_, given) in self
            .entries
            .extract_if(.., |(name, _)| **name == *Self::LINK)
        {
            match given {
                Given::Rows(rows) => link
                    .entries
                    .extend(rows.into_iter().flat_map(|row| row.entries)),
                Given::Json(json) | Given::JsonOrExpr(json, _) => {
                    link.entries.extend(Self::read(&json)?.entries)
                }
                Given::Value(_) | Given::Expr(_) => bail!(
                    InvalidValue,
                    "`-link` is given a value\nhelp: give it the columns of the link"
                ),
            }
        }
        Ok(link)
    }

    /// Fields that fail with this error when they are used.
    pub fn faulty(error: crate::Error) -> Self {
        Self {
            entries: vec![(Name::Static(""), Expr::fault(error).into())],
            ..Self::default()
        }
    }

    /// Reads an object.
    pub fn read(json: &Json) -> Result<Self> {
        let Json::Object(entries) = json else {
            return Err(json.unexpected("a row", "an object"));
        };
        Ok(entries
            .iter()
            .map(|(name, json)| (name.as_str().into(), json.into()))
            .collect())
    }

    /// Pairs a header with one row's values.
    pub fn under_header(header: &[Name], values: impl IntoIterator<Item = Given>) -> Result<Self> {
        let values: Vec<Given> = values.into_iter().collect();
        if values.len() != header.len() {
            bail!(
                InvalidValue,
                "found {} values, expected {} as in the header\nhelp: give one for each name",
                values.len(),
                header.len()
            );
        }
        Ok(header.iter().cloned().zip(values).collect())
    }

    /// Whether an update with them is meant to change nothing.
    pub fn is_empty_patch(&self) -> bool {
        self.is_patch && self.entries.is_empty()
    }

    /// What a name is given.
    pub fn get(&self, name: &str) -> Option<&Given> {
        let (_, given) = self.entries.iter().rfind(|(own, _)| **own == *name)?;
        Some(given)
    }
}

impl FromIterator<(Name, Given)> for Fields {
    fn from_iter<I: IntoIterator<Item = (Name, Given)>>(entries: I) -> Self {
        Self {
            entries: entries.into_iter().collect(),
            ..Self::default()
        }
    }
}
