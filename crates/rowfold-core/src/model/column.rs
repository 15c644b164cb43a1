//! The declaration of a column.

use std::sync::Arc;

use super::{ColumnDdl, Home, StoredAs};
use crate::sql::KnownOrigin;
use crate::{ColumnType, Error, Name, Value, error};

/// A column of a checked source or of a subquery.
pub type SharedColumn = Arc<ColumnDef>;

/// The declaration of a column. It cannot be NULL unless it says [`nullable`](Self::nullable).
#[derive(Debug, Clone, PartialEq)]
pub struct ColumnDef {
    pub(crate) name: Name,
    pub(crate) sql_name: Name,
    /// The table that messages name; set when the schema is built.
    pub(crate) table: Name,
    pub(crate) ty: ColumnType,
    pub(crate) sql_type: Option<String>,
    /// What `deploy` calls the type of a typed field in PostgreSQL. Other backends hold its text.
    pub(crate) postgres_type: Option<&'static str>,
    pub(crate) origin: KnownOrigin,
    pub(crate) size: Option<u32>,
    pub(crate) nullable: bool,
    pub(crate) default: Option<ColumnDefault>,
    pub(crate) auto_increment: bool,
    pub(crate) generated: bool,
    pub(crate) default_for_each_row: Option<MakeDefault>,
    pub(crate) stored_as: Option<StoredAs>,
    pub(crate) stamp: Option<Stamp>,
    pub(crate) ddl: Option<Box<ColumnDdl>>,
    /// Set when the schema is built, for a table's column whose spelling can vary.
    pub(crate) home: Option<Arc<Home>>,
}

/// Which writes put the current time into a column that they leave out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stamp {
    Created,
    Updated,
}

/// Computes the value of a column that a new row leaves out.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MakeDefault(pub fn() -> Value);

/// Functions cannot be compared, and a table has nothing of them.
impl PartialEq for MakeDefault {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// What the database stores in a column that an insert leaves out.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum ColumnDefault {
    /// This value.
    Value(Value),
    /// The current date, time or timestamp.
    Now,
    /// Something that the database computes, and rowfold is not told.
    Database,
    /// The result of an SQL expression.
    Raw(String),
}

impl ColumnDef {
    /// A column with the same name in queries and in SQL.
    pub fn new(name: impl AsRef<str>, ty: ColumnType) -> Self {
        Self::named(name.as_ref().into(), ty)
    }

    #[doc(hidden)]
    pub fn named(name: Name, ty: ColumnType) -> Self {
        Self {
            sql_name: name.clone(),
            name,
            table: Name::Static(""),
            ty,
            sql_type: None,
            postgres_type: None,
            origin: KnownOrigin::default(),
            size: None,
            nullable: false,
            default: None,
            auto_increment: false,
            generated: false,
            default_for_each_row: None,
            stored_as: None,
            stamp: None,
            ddl: None,
            home: None,
        }
    }

    /// The column's name in the database, where it differs from its name in queries.
    pub fn sql_name(self, name: impl AsRef<str>) -> Self {
        Self {
            sql_name: name.as_ref().into(),
            ..self
        }
    }

    /// The column's type as SQL, such as `citext`, for `deploy` to write in place of the usual one.
    pub fn raw_type(self, sql: impl Into<String>) -> Self {
        Self {
            sql_type: Some(sql.into()),
            ..self
        }
    }

    #[doc(hidden)]
    pub fn postgres_type(self, name: Option<&'static str>) -> Self {
        Self {
            postgres_type: name,
            ..self
        }
    }

    /// The most characters of text, or bytes of a blob, that the column holds.
    pub fn size(self, size: u32) -> Self {
        Self {
            size: Some(size),
            ..self
        }
    }

    /// How SQLite holds the column's values, where that is not rowfold's own way. New values are
    /// written so too.
    ///
    /// ```
    /// # use rowfold_core::{ColumnType, model::{ColumnDef, StoredAs}};
    /// let seen = ColumnDef::new("seen", ColumnType::Timestamp).stored_as(StoredAs::UnixSeconds);
    /// let done = ColumnDef::new("done", ColumnType::Boolean).stored_as("t");
    /// assert_eq!(seen.storage(), Some(&StoredAs::UnixSeconds));
    /// assert_eq!(done.storage(), Some(&StoredAs::TextLike("t".into())));
    /// ```
    pub fn stored_as(self, stored_as: impl Into<StoredAs>) -> Self {
        Self {
            stored_as: Some(stored_as.into()),
            ..self
        }
    }

    /// What [`stored_as`](Self::stored_as) has declared.
    pub fn storage(&self) -> Option<&StoredAs> {
        self.stored_as.as_ref()
    }

    #[doc(hidden)]
    pub fn home(&self) -> Option<&Arc<Home>> {
        self.home.as_ref()
    }

    /// Lets the column be NULL.
    pub fn nullable(self) -> Self {
        Self {
            nullable: true,
            ..self
        }
    }

    /// The value that the database stores when an insert leaves the column out.
    pub fn default(self, value: impl Into<Value>) -> Self {
        Self {
            default: Some(ColumnDefault::Value(value.into())),
            ..self
        }
    }

    /// A value that is computed for each new row. Where it comes out the same twice, it is the
    /// table's default too.
    #[doc(hidden)]
    pub fn default_for_each_row(self, make: fn() -> Value) -> Self {
        let first = make();
        let default = (first == make()).then_some(ColumnDefault::Value(first));
        Self {
            default,
            default_for_each_row: Some(MakeDefault(make)),
            ..self
        }
    }

    /// The database stores the current date or time when an insert leaves the column out.
    pub fn default_now(self) -> Self {
        Self {
            default: Some(ColumnDefault::Now),
            ..self
        }
    }

    /// rowfold puts the current time, in UTC, into this timestamp when an insert leaves it out.
    ///
    /// ```
    /// # use rowfold_core::{ColumnType, model::ColumnDef};
    /// let created = ColumnDef::new("created", ColumnType::TimestampTz).created_at();
    /// assert_eq!(created.default_value(), None);
    /// ```
    pub fn created_at(self) -> Self {
        Self {
            stamp: Some(Stamp::Created),
            ..self
        }
    }

    /// The same for an insert and for each update, those of whole resultsets included.
    ///
    /// ```
    /// # use rowfold_core::{ColumnType, model::ColumnDef};
    /// let updated = ColumnDef::new("updated", ColumnType::TimestampTz).updated_at();
    /// assert_eq!(updated.default_value(), None);
    /// ```
    pub fn updated_at(self) -> Self {
        Self {
            stamp: Some(Stamp::Updated),
            ..self
        }
    }

    #[doc(hidden)]
    pub fn is_created_at(&self) -> bool {
        self.stamp == Some(Stamp::Created)
    }

    #[doc(hidden)]
    pub fn is_updated_at(&self) -> bool {
        self.stamp == Some(Stamp::Updated)
    }

    /// The database has a default of its own, so an insert may leave the column out.
    pub fn database_default(self) -> Self {
        Self {
            default: Some(ColumnDefault::Database),
            ..self
        }
    }

    /// The database computes this SQL when an insert leaves the column out.
    pub fn raw_default(self, sql: impl Into<String>) -> Self {
        Self {
            default: Some(ColumnDefault::Raw(sql.into())),
            ..self
        }
    }

    /// The database numbers the rows in this column.
    pub fn auto_increment(self) -> Self {
        Self {
            auto_increment: true,
            ..self
        }
    }

    /// The database computes the column, so it is read and never written.
    pub fn generated(self) -> Self {
        Self {
            generated: true,
            ..self
        }
    }

    /// The column's name in queries.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The column's type.
    pub fn column_type(&self) -> &ColumnType {
        &self.ty
    }

    /// Whether the column can be NULL.
    pub fn is_nullable(&self) -> bool {
        self.nullable
    }

    /// The column's name in the database.
    pub fn name_in_database(&self) -> &str {
        &self.sql_name
    }

    /// What the database stores when an insert leaves the column out.
    pub fn default_value(&self) -> Option<&ColumnDefault> {
        self.default.as_ref()
    }

    #[doc(hidden)]
    pub fn with_default(self, default: Option<ColumnDefault>) -> Self {
        Self { default, ..self }
    }

    /// The same column with another type. A default that was text is read as that type.
    #[doc(hidden)]
    pub fn retyped(self, ty: ColumnType) -> Self {
        let mut default = self.default;
        if let Some(ColumnDefault::Value(Value::Text(text))) = &default {
            default = match crate::value::text::parse(text, &ty) {
                Some(value) => Some(ColumnDefault::Value(value)),
                None => Some(ColumnDefault::Database),
            };
        }
        Self {
            ty,
            default,
            size: None,
            ..self
        }
    }

    /// The most characters or bytes that the column holds.
    pub fn max_size(&self) -> Option<u32> {
        self.size
    }

    /// The type that [`raw_type`](Self::raw_type) gave it.
    #[doc(hidden)]
    pub fn spelled_type(&self) -> Option<&str> {
        self.sql_type.as_deref()
    }

    /// Whether the database numbers the rows in this column.
    pub fn is_auto_increment(&self) -> bool {
        self.auto_increment
    }

    /// Whether the database computes the column.
    pub fn is_generated(&self) -> bool {
        self.generated
    }

    /// Whether it stands for an expression, and for no column of a table.
    #[doc(hidden)]
    pub fn is_computed_value(&self) -> bool {
        self.table.is_empty()
    }

    /// `table.column`, as messages show it.
    #[doc(hidden)]
    pub fn label(&self) -> String {
        match &*self.table {
            "" => self.name.to_string(),
            table => crate::quoted(&format!("{table}.{}", self.name())),
        }
    }

    /// Records this column as the culprit of an error.
    #[doc(hidden)]
    pub fn blame(&self, error: Error) -> Error {
        let table = if self.is_computed_value() {
            None
        } else {
            Some(&*self.table)
        };
        error.at(table, None, vec![self.name().into()])
    }

    pub(crate) fn misfit(&self, value: &Value, advice: &str) -> Error {
        self.blame(error!(
            InvalidValue,
            "{} does not fit column {}\nhelp: {advice}",
            value.shown(),
            self.label()
        ))
    }
}
