//! Relationships, as declared and as checked.

use super::{Expr, SharedColumn};
use crate::{Name, Result, Value, bail};

/// How a relationship's rows belong to its source's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RelationshipKind {
    /// This source holds the foreign key.
    BelongsTo,
    /// Exactly one row of the other source points here.
    HasOne,
    /// At most one row of the other source points here.
    MightHave,
    /// Any number of rows of the other source point here.
    HasMany,
    /// The rows that a link table leads to.
    ManyToMany,
}

impl RelationshipKind {
    pub(crate) const ALL: [Self; 5] = [
        Self::BelongsTo,
        Self::HasOne,
        Self::MightHave,
        Self::HasMany,
        Self::ManyToMany,
    ];

    /// The name that schema documents use.
    pub fn name(self) -> &'static str {
        match self {
            Self::BelongsTo => "belongs_to",
            Self::HasOne => "has_one",
            Self::MightHave => "might_have",
            Self::HasMany => "has_many",
            Self::ManyToMany => "many_to_many",
        }
    }

    /// Whether it leads to a list of rows.
    pub fn is_to_many(self) -> bool {
        matches!(self, Self::HasMany | Self::ManyToMany)
    }
}

/// Whether a join keeps the rows that have no match.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum JoinType {
    /// It drops them.
    Inner,
    /// It keeps them.
    Left,
}

/// The declaration of a relationship.
#[derive(Debug, Clone)]
pub struct RelationshipDef {
    pub(crate) name: Name,
    pub(crate) kind: RelationshipKind,
    /// The other source; for a many_to_many, the relationship to the link table.
    pub(crate) target: Name,
    /// For a many_to_many, the relationship from the link table.
    pub(crate) onward: Option<Name>,
    pub(crate) on: Vec<(Name, Name)>,
    pub(crate) condition: Option<Expr>,
    pub(crate) join_type: Option<JoinType>,
    pub(crate) cascade_delete: bool,
    /// Whether several rows may match, though the relationship shows one.
    pub(crate) may_repeat: bool,
}

impl RelationshipDef {
    pub(crate) fn new(kind: RelationshipKind, name: &str, target: &str) -> Self {
        Self {
            name: name.into(),
            kind,
            target: target.into(),
            onward: None,
            on: vec![],
            condition: None,
            join_type: None,
            cascade_delete: false,
            may_repeat: false,
        }
    }

    /// This source holds a foreign key to `source`.
    pub fn belongs_to(name: &str, source: &str) -> Self {
        Self::new(RelationshipKind::BelongsTo, name, source)
    }

    /// Exactly one row of `source` points to each row of this one.
    pub fn has_one(name: &str, source: &str) -> Self {
        Self::new(RelationshipKind::HasOne, name, source)
    }

    /// At most one row of `source` points to each row of this one.
    pub fn might_have(name: &str, source: &str) -> Self {
        Self::new(RelationshipKind::MightHave, name, source)
    }

    /// Any number of rows of `source` point to each row of this one.
    pub fn has_many(name: &str, source: &str) -> Self {
        Self::new(RelationshipKind::HasMany, name, source)
    }

    /// The rows reached through `to_link`, a relationship of this source, and then `from_link`, one
    /// of the link's.
    pub fn many_to_many(name: &str, to_link: &str, from_link: &str) -> Self {
        Self {
            onward: Some(from_link.into()),
            ..Self::new(RelationshipKind::ManyToMany, name, to_link)
        }
    }

    /// Matches a column of this source with one of the other. Call it once for each column of a
    /// composite key.
    pub fn on(mut self, own: &str, other: &str) -> Self {
        self.on.push((own.into(), other.into()));
        self
    }

    /// An extra condition on the other source, which goes into `ON`.
    pub fn condition(self, condition: impl Into<Expr>) -> Self {
        Self {
            condition: Some(condition.into()),
            ..self
        }
    }

    /// Overrides the type of join that the relationship's kind implies.
    pub fn join_type(self, join_type: JoinType) -> Self {
        Self {
            join_type: Some(join_type),
            ..self
        }
    }

    /// Deleting a row through rowfold deletes its related rows first.
    pub fn cascade_delete(self) -> Self {
        Self {
            cascade_delete: true,
            ..self
        }
    }

    /// The relationship's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The relationship's kind.
    pub fn kind(&self) -> RelationshipKind {
        self.kind
    }
}

/// A checked relationship.
#[derive(Debug)]
pub struct Relationship {
    /// Its name.
    pub name: Name,
    /// Its kind.
    pub kind: RelationshipKind,
    /// The join to the link table of a many_to_many.
    pub link: Option<Hop>,
    /// The join that reaches the related rows.
    pub hop: Hop,
    /// Whether deleting a row deletes its related rows.
    pub cascade_delete: bool,
}

impl Relationship {
    /// The join that starts at the relationship's own source.
    pub fn first_hop(&self) -> &Hop {
        self.link.as_ref().unwrap_or(&self.hop)
    }

    /// The values that this source's columns hold when they match a related row, whose columns
    /// `far_value` gives.
    pub fn near_values<'v>(
        &self,
        far_value: impl Fn(&str) -> Option<&'v Value>,
    ) -> Result<Vec<(SharedColumn, Value)>> {
        if self.link.is_some() {
            bail!(
                InvalidQuery,
                "{} is a many_to_many, so its row gives no key; use `has`",
                self.name
            );
        }
        let mut values = Vec::with_capacity(self.hop.on.len());
        for (near, far) in &self.hop.on {
            let Some(value) = far_value(far.name()) else {
                bail!(
                    InvalidQuery,
                    "the row given for {} needs its {}",
                    self.name,
                    far.name
                );
            };
            values.push((near.clone(), value.clone()));
        }
        Ok(values)
    }
}

/// One join of a relationship.
#[derive(Debug, Clone)]
pub struct Hop {
    /// The position in the schema of the source that is joined.
    pub target: usize,
    /// The matched columns: the near one, then the far one.
    pub on: Vec<(SharedColumn, SharedColumn)>,
    /// Extra conditions on the far source.
    pub conditions: Vec<Expr>,
    /// Whether rows without a match are kept.
    pub left: bool,
    /// Whether a row may have several matches.
    pub many: bool,
    /// Whether it may have several although one is meant, whatever the keys of the far source
    /// suggest.
    pub may_repeat: bool,
    /// Whether the near side holds the foreign key.
    pub to_parent: bool,
}
