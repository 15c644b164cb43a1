//! Foreign keys, and what they do when the row that they refer to changes.

use crate::Name;

/// A table's schema, unless that is the default one, and its name.
pub type TableId = (Option<Name>, Name);

/// What the database does to the rows that refer to a row, when that is deleted or gets another key.
///
/// ```
/// # use rowfold_core::model::{KeyAction, RelationshipDef};
/// let album = RelationshipDef::belongs_to("album", "Album").on("album_id", "id");
/// let album = album.on_delete(KeyAction::Cascade).on_update(KeyAction::Restrict);
/// assert_eq!(album.deferred().constraint("track_album").name(), "album");
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyAction {
    /// It refuses the change, once the statement or a deferred check ends. This is the default.
    NoAction,
    /// It refuses the change at once.
    Restrict,
    /// It deletes them, or gives them the new key.
    Cascade,
    /// It sets their key to NULL.
    SetNull,
    /// It sets their key to its default. MySQL and MariaDB cannot do that.
    SetDefault,
}

impl KeyAction {
    pub(crate) const ALL: [Self; 5] = [
        Self::NoAction,
        Self::Restrict,
        Self::Cascade,
        Self::SetNull,
        Self::SetDefault,
    ];

    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::NoAction => "no_action",
            Self::Restrict => "restrict",
            Self::Cascade => "cascade",
            Self::SetNull => "set_null",
            Self::SetDefault => "set_default",
        }
    }

    pub(crate) fn sql(self) -> String {
        self.name().to_uppercase().replace('_', " ")
    }

    #[doc(hidden)]
    pub fn of_sql(sql: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|action| action.sql().eq_ignore_ascii_case(sql))
    }
}

/// When a foreign key is checked.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Deferral {
    /// After each statement.
    #[default]
    Never,
    /// The same, unless a transaction asks to put it off.
    Allowed,
    /// At the commit.
    Deferred,
}

/// All that a foreign key has beside its columns.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct KeyRules {
    /// The constraint's name.
    pub name: Option<Name>,
    /// What a delete of the parent does, if that is said.
    pub on_delete: Option<KeyAction>,
    /// What a change of the parent's key does, if that is said.
    pub on_update: Option<KeyAction>,
    /// When it is checked.
    pub deferral: Deferral,
    /// Whether its columns are meant to have no index.
    pub is_unindexed: bool,
}

impl KeyRules {
    /// Takes from other rules what these leave unsaid.
    pub(crate) fn complete_from(&mut self, other: &Self) {
        self.name = self.name.take().or_else(|| other.name.clone());
        self.on_delete = self.on_delete.or(other.on_delete);
        self.on_update = self.on_update.or(other.on_update);
        if self.deferral == Deferral::Never {
            self.deferral = other.deferral;
        }
        self.is_unindexed |= other.is_unindexed;
    }
}

/// A foreign key, under its SQL names.
#[derive(Debug, Clone)]
pub struct ForeignKey {
    /// The table that it refers to.
    pub parent: TableId,
    /// Its columns, each with the one that it refers to.
    pub on: Vec<(Name, Name)>,
    /// Its name and what it does.
    pub rules: KeyRules,
    /// Whether the join takes values of its own columns for equal that those columns keep apart.
    pub folds_own_values: bool,
    /// The same for the columns that it refers to.
    pub folds_parent_values: bool,
}

/// Whether two lists hold the same, in any order.
pub(crate) fn same_set<T: PartialEq>(a: &[T], b: &[T]) -> bool {
    a.len() == b.len() && a.iter().all(|item| b.contains(item))
}

/// Two keys are equal if they join the same columns.
impl PartialEq for ForeignKey {
    fn eq(&self, other: &Self) -> bool {
        self.parent == other.parent && same_set(&self.on, &other.on)
    }
}

impl ForeignKey {
    /// A key whose two sides compare alike.
    pub fn new(parent: TableId, on: Vec<(Name, Name)>) -> Self {
        Self {
            parent,
            on,
            rules: KeyRules::default(),
            folds_own_values: false,
            folds_parent_values: false,
        }
    }

    pub(crate) fn parent_columns(&self) -> Vec<Name> {
        self.on.iter().map(|(_, far)| far.clone()).collect()
    }

    pub(crate) fn columns(&self) -> Vec<Name> {
        self.on.iter().map(|(own, _)| own.clone()).collect()
    }
}
