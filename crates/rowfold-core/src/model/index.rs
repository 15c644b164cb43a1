//! The declaration of an index.

use crate::Name;

/// An index of a table, for `deploy` and migrations to create.
///
/// ```
/// # use rowfold_core::model::{IndexDef, SourceDef};
/// let newest_of_author = IndexDef::new().column("author_id").descending("posted");
/// let one_live_address = IndexDef::new()
///     .name("live_address")
///     .unique()
///     .raw("lower(address)")
///     .raw_where("deleted IS NULL");
/// let source = SourceDef::new("Mail").index(newest_of_author).index(one_live_address);
/// assert_eq!(source.name(), "Mail");
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct IndexDef {
    pub(crate) name: Option<Name>,
    pub(crate) parts: Vec<IndexPart>,
    pub(crate) is_unique: bool,
    /// Whether it belongs to a UNIQUE constraint.
    pub(crate) is_constraint: bool,
    pub(crate) condition: Option<String>,
    pub(crate) method: Option<String>,
    /// SQL that follows the parts, such as `INCLUDE (title)`.
    pub(crate) options: Option<String>,
}

/// What an index was declared with.
pub struct IndexOutline<'a> {
    /// Its name, if it was given one.
    pub name: Option<&'a str>,
    /// What it sorts by.
    pub parts: &'a [IndexPart],
    /// Whether it is unique.
    pub is_unique: bool,
    /// Its kind, unless that is the usual one.
    pub method: Option<&'a str>,
    /// The condition of its rows.
    pub condition: Option<&'a str>,
}

/// One of the values that an index sorts by.
#[derive(Debug, Clone, PartialEq)]
pub struct IndexPart {
    /// The value.
    pub key: IndexKey,
    /// SQL that follows it, such as the length of a prefix or an operator class.
    pub options: Option<String>,
    /// Whether the greatest comes first.
    pub is_descending: bool,
}

/// What a part of an index holds.
#[derive(Debug, Clone, PartialEq)]
pub enum IndexKey {
    /// A column.
    Column(Name),
    /// The result of some SQL.
    Raw(String),
}

impl IndexPart {
    /// An ascending part.
    pub fn of(key: IndexKey) -> Self {
        Self {
            key,
            options: None,
            is_descending: false,
        }
    }

    /// Its column, unless it is an expression.
    pub fn column(&self) -> Option<&Name> {
        match &self.key {
            IndexKey::Column(name) => Some(name),
            IndexKey::Raw(_) => None,
        }
    }
}

impl IndexDef {
    /// An index with no parts yet. The type's example shows each method.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column.
    pub fn column(self, name: &str) -> Self {
        self.part(IndexPart::of(IndexKey::Column(name.into())))
    }

    /// Adds a column whose greatest value comes first.
    pub fn descending(self, name: &str) -> Self {
        let part = IndexPart::of(IndexKey::Column(name.into()));
        self.part(IndexPart {
            is_descending: true,
            ..part
        })
    }

    /// Adds an SQL expression. MariaDB cannot index one.
    pub fn raw(self, sql: &str) -> Self {
        self.part(IndexPart::of(IndexKey::Raw(sql.into())))
    }

    /// Names the index. By default its name is made of the table's and the columns'.
    pub fn name(self, name: &str) -> Self {
        Self {
            name: Some(name.into()),
            ..self
        }
    }

    /// Has the index refuse a second row with the same values.
    pub fn unique(self) -> Self {
        Self {
            is_unique: true,
            ..self
        }
    }

    /// Has it hold only the rows that meet an SQL condition. MySQL and MariaDB cannot do that.
    pub fn raw_where(self, sql: &str) -> Self {
        Self {
            condition: Some(sql.into()),
            ..self
        }
    }

    /// Names the kind of index, such as `gin` on PostgreSQL or `fulltext` on MySQL.
    pub fn using(self, method: &str) -> Self {
        let method = Some(method.to_lowercase()).filter(|method| method != "btree");
        Self { method, ..self }
    }

    #[doc(hidden)]
    pub fn part(mut self, part: IndexPart) -> Self {
        self.parts.push(part);
        self
    }

    #[doc(hidden)]
    pub fn of_constraint(self) -> Self {
        Self {
            is_constraint: true,
            ..self
        }
    }

    /// Whether it says more than its [`outline`](Self::outline) and the builder's methods can.
    #[doc(hidden)]
    pub fn has_options(&self) -> bool {
        let is_rare = |part: &IndexPart| {
            part.options.is_some() || (part.is_descending && part.column().is_none())
        };
        self.options.is_some() || self.parts.iter().any(is_rare)
    }

    #[doc(hidden)]
    pub fn outline(&self) -> IndexOutline<'_> {
        IndexOutline {
            name: self.name.as_deref(),
            parts: &self.parts,
            is_unique: self.is_unique,
            method: self.method.as_deref(),
            condition: self.condition.as_deref(),
        }
    }

    pub(crate) fn on_columns(columns: &[Name]) -> Self {
        columns
            .iter()
            .fold(Self::new(), |index, name| index.column(name))
    }

    /// The columns among its parts.
    pub(crate) fn columns(&self) -> Vec<Name> {
        self.parts
            .iter()
            .filter_map(IndexPart::column)
            .cloned()
            .collect()
    }

    /// The columns by which it finds any row.
    pub(crate) fn leading_columns(&self) -> Vec<Name> {
        if self.condition.is_some() || self.method.is_some() {
            return vec![];
        }
        let whole = self.parts.iter().take_while(|part| part.options.is_none());
        whole.map_while(IndexPart::column).cloned().collect()
    }

    /// Whether its columns say all about it, but whether it is unique.
    pub(crate) fn is_plain(&self) -> bool {
        self.leading_columns().len() == self.parts.len()
            && self.options.is_none()
            && self.parts.iter().all(|part| !part.is_descending)
    }

    /// The expressions of its parts, and its condition.
    pub(crate) fn expressions(&self) -> Vec<&str> {
        let mut all = vec![];
        for part in &self.parts {
            if let IndexKey::Raw(sql) = &part.key {
                all.push(sql.as_str());
            }
        }
        all.extend(self.condition.as_deref());
        all
    }

    pub(crate) fn change_expressions(&mut self, change: impl Fn(&str) -> String) {
        for part in &mut self.parts {
            if let IndexKey::Raw(sql) = &mut part.key {
                *sql = change(sql);
            }
        }
        self.condition = self.condition.as_deref().map(change);
    }

    #[doc(hidden)]
    pub fn change_columns(&mut self, change: impl Fn(&Name) -> Name) {
        for part in &mut self.parts {
            if let IndexKey::Column(name) = &mut part.key {
                *name = change(name);
            }
        }
    }

    /// Whether it holds SQL, or anything else that only one backend understands.
    pub(crate) fn has_sql(&self) -> bool {
        !self.expressions().is_empty()
            || self.method.is_some()
            || self.options.is_some()
            || self.parts.iter().any(|part| part.options.is_some())
    }
}
