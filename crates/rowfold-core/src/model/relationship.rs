//! Relationships, as declared and as checked.

use super::{Expr, KeyRules, SharedColumn};
use crate::{Name, Result, Sort, Value, bail, names};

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
    /// The other source, unless `through` leads to it.
    pub(crate) target: Option<Name>,
    /// The relationships that it is made of, each of the source that the one before leads to.
    pub(crate) through: Vec<Name>,
    pub(crate) order: Vec<Sort<Expr>>,
    /// The values that this source's columns hold where the relationship applies.
    pub(crate) when: Vec<(Name, Value)>,
    pub(crate) implies_foreign_key: bool,
    pub(crate) key_rules: KeyRules,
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
            target: Some(target.into()),
            through: vec![],
            order: vec![],
            when: vec![],
            implies_foreign_key: true,
            key_rules: KeyRules::default(),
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
        Self::chain(RelationshipKind::ManyToMany, name).through([to_link, from_link])
    }

    /// A relationship whose steps will tell where it leads.
    pub(crate) fn chain(kind: RelationshipKind, name: &str) -> Self {
        Self {
            target: None,
            ..Self::new(kind, name, "")
        }
    }

    /// Reaches the other source through two or more relationships, in place of `on`. A row that is
    /// reached in several ways is loaded once. Only a many_to_many of two steps can be written through.
    ///
    /// ```
    /// # use rowfold_core::model::RelationshipDef;
    /// let tracks = RelationshipDef::has_many("tracks", "Track").through(["albums", "tracks"]);
    /// assert_eq!(tracks.name(), "tracks");
    /// ```
    pub fn through<T: AsRef<str>>(self, relationships: impl IntoIterator<Item = T>) -> Self {
        Self {
            through: names(relationships),
            ..self
        }
    }

    /// Adds a term to the order in which its rows come, unless a resultset gives another.
    ///
    /// ```
    /// # use rowfold_core::model::RelationshipDef;
    /// let albums = RelationshipDef::has_many("albums", "Album").on("id", "artist_id");
    /// let newest_first = albums.order_by("-year").order_by("title");
    /// assert_eq!(newest_first.name(), "albums");
    /// ```
    pub fn order_by(mut self, term: impl Into<Sort<Expr>>) -> Self {
        self.order.push(term.into());
        self
    }

    /// Makes a belongs_to polymorphic: it applies only where a column of this source holds the value.
    /// A row that is given a parent through it gets that value too. It implies no foreign key.
    ///
    /// ```
    /// # use rowfold_core::model::RelationshipDef;
    /// let post = RelationshipDef::belongs_to("post", "Post").on("subject_id", "id").when("subject_type", "post");
    /// assert_eq!(post.name(), "post");
    /// ```
    pub fn when(mut self, column: &str, value: impl Into<Value>) -> Self {
        self.when.push((column.into(), value.into()));
        self
    }

    /// Says that the database has no foreign key for it, so that `deploy` creates none and `check`
    /// misses none. Such a belongs_to may find no row, and so joins LEFT.
    ///
    /// ```
    /// # use rowfold_core::model::RelationshipDef;
    /// let actor = RelationshipDef::belongs_to("actor", "User").on("actor_id", "id").no_foreign_key();
    /// assert_eq!(actor.name(), "actor");
    /// ```
    pub fn no_foreign_key(self) -> Self {
        Self {
            implies_foreign_key: false,
            ..self
        }
    }

    /// Matches a column of this source with one of the other. Call it once for each column of a
    /// composite key.
    pub fn on(mut self, own: &str, other: &str) -> Self {
        self.on.push((own.into(), other.into()));
        self
    }

    /// A condition on the other source, which goes into `ON`. It names a column of this source as
    /// `self.column`, or with `outer`. A condition that does so needs no `on` beside it.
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
    /// A join of its own source to itself, by the key. It comes first where a condition reads the
    /// declaring row, so that a statement of the related rows can see that row too.
    pub own_row: Option<Hop>,
    /// The first join of a chain. In a many_to_many it leads to the link table.
    pub link: Option<Hop>,
    /// The joins of a chain between its first and its last.
    pub between: Vec<Hop>,
    /// The join that reaches the related rows.
    pub hop: Hop,
    /// The order of its rows.
    pub order: Vec<Sort<Expr>>,
    /// Whether deleting a row deletes its related rows.
    pub cascade_delete: bool,
}

impl Relationship {
    /// The joins by which its rows are read, in order.
    pub fn hops(&self) -> impl Iterator<Item = &Hop> {
        let before = self.own_row.iter().chain(&self.link).chain(&self.between);
        before.chain([&self.hop])
    }

    /// The first of them, which starts at the relationship's own source.
    pub fn first_hop(&self) -> &Hop {
        self.own_row.as_ref().unwrap_or(self.first_key_hop())
    }

    /// The first join that leads to another row.
    pub fn first_key_hop(&self) -> &Hop {
        self.link.as_ref().unwrap_or(&self.hop)
    }

    /// Whether one join of matched columns is all that there is to it.
    pub fn is_direct(&self) -> bool {
        self.link.is_none() && self.own_row.is_none()
    }

    /// Refuses a relationship for which no key says what makes a row belong to it.
    pub fn check_writable(&self) -> Result<()> {
        let is_long_chain = !self.between.is_empty()
            || (self.link.is_some() && self.kind != RelationshipKind::ManyToMany);
        if is_long_chain || self.hops().any(|hop| hop.on.is_empty()) {
            bail!(
                InvalidQuery,
                "{} is a chain or a condition, which can only be read\n\
                 help: write through a relationship that matches columns",
                self.name
            );
        }
        Ok(())
    }

    /// The values that this source's columns hold when they match a related row, whose columns
    /// `far_value` gives.
    pub fn near_values<'v>(
        &self,
        far_value: impl Fn(&str) -> Option<&'v Value>,
    ) -> Result<Vec<(SharedColumn, Value)>> {
        if self.link.is_some() || self.hop.on.is_empty() {
            bail!(
                InvalidQuery,
                "{} is a many_to_many, a chain or a condition, so its row gives no key\n\
                 help: use `has`",
                self.name
            );
        }
        let mut values = self.hop.when.clone();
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
    /// The conditions that also read an earlier table.
    pub pair_conditions: Vec<PairCondition>,
    /// The values that the near side holds in a polymorphic relationship. They are among `pair_conditions` too.
    pub when: Vec<(SharedColumn, Value)>,
    /// Whether the database is meant to have a foreign key for the matched columns.
    pub is_foreign_key: bool,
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

/// A condition on the far side of a join, and on the row that declares it.
#[derive(Debug, Clone)]
pub struct PairCondition {
    /// The condition.
    pub condition: Expr,
    /// How many joins before the far side that row stands.
    pub distance: usize,
}
