//! The declaration of a source.

use std::sync::Arc;

use super::{ColumnDef, FunctionDef, Query, RelationshipDef, TableDdl};
use crate::{Error, Name, names};

/// The declaration of a table, a view or a stored query.
#[derive(Debug, Clone)]
pub struct SourceDef {
    pub(crate) name: Name,
    pub(crate) namespace: Option<Name>,
    pub(crate) table: Name,
    pub(crate) body: SourceBody,
    pub(crate) columns: Vec<ColumnDef>,
    pub(crate) primary_key: Vec<Name>,
    pub(crate) unique: Vec<(Name, Vec<Name>)>,
    /// Whether several rows may have the same key, as where other tables inherit from this one.
    pub(crate) keys_may_repeat: bool,
    pub(crate) relationships: Vec<RelationshipDef>,
    pub(crate) defaults: Option<Query>,
    pub(crate) version: Option<Name>,
    pub(crate) functions: Vec<FunctionDef>,
    pub(crate) ddl: TableDdl,
    /// What could not be read of its declaration.
    pub(crate) fault: Option<Error>,
    /// What runs around writes. The planner does no I/O, and so does not know its type.
    #[doc(hidden)]
    pub hooks: Option<Arc<dyn std::any::Any + Send + Sync>>,
}

/// What holds a source's rows.
#[derive(Debug, Clone)]
pub enum SourceBody {
    /// A table.
    Table,
    /// A view.
    View,
    /// A resultset.
    Query(Box<Query>),
    /// A SELECT statement.
    Raw(Arc<str>),
}

impl SourceDef {
    /// A source that queries call `name`, on the table of that name.
    pub fn new(name: impl AsRef<str>) -> Self {
        let name = Name::from(name.as_ref());
        Self {
            table: name.clone(),
            name,
            namespace: None,
            body: SourceBody::Table,
            columns: vec![],
            primary_key: vec![],
            unique: vec![],
            keys_may_repeat: false,
            relationships: vec![],
            defaults: None,
            version: None,
            functions: vec![],
            ddl: TableDdl::default(),
            fault: None,
            hooks: None,
        }
    }

    /// The table's name in the database.
    pub fn table(self, table: impl AsRef<str>) -> Self {
        Self {
            table: table.as_ref().into(),
            ..self
        }
    }

    /// The PostgreSQL schema, MySQL database or attached SQLite database that holds the table.
    pub fn in_schema(self, schema: impl AsRef<str>) -> Self {
        Self {
            namespace: Some(schema.as_ref().into()),
            ..self
        }
    }

    pub(crate) fn qualified_table(self, name: &str) -> Self {
        match name.split_once('.') {
            Some((schema, table)) => self.table(table).in_schema(schema),
            None => self.table(name),
        }
    }

    /// `table`, or `schema.table`.
    pub(crate) fn full_table(&self) -> String {
        match &self.namespace {
            Some(namespace) => format!("{}.{}", &**namespace, &*self.table),
            None => String::from(&*self.table),
        }
    }

    /// The table is a view, which `deploy` does not create.
    pub fn view(self) -> Self {
        Self {
            body: SourceBody::View,
            ..self
        }
    }

    /// The rows are those of a resultset, whose selection has a slot for each of this source's
    /// columns.
    pub fn query(self, resultset: impl Into<Query>) -> Self {
        Self {
            body: SourceBody::Query(Box::new(resultset.into())),
            ..self
        }
    }

    /// The rows are those of a SELECT statement, which returns this source's columns under their
    /// SQL names.
    pub fn raw_query(self, sql: &str) -> Self {
        Self {
            body: SourceBody::Raw(sql.into()),
            ..self
        }
    }

    /// Adds a column.
    pub fn column(mut self, column: ColumnDef) -> Self {
        self.columns.push(column);
        self
    }

    /// Sets the primary key, which is also the unique constraint named `primary`.
    pub fn primary_key<T: AsRef<str>>(self, columns: impl IntoIterator<Item = T>) -> Self {
        Self {
            primary_key: names(columns),
            keys_may_repeat: false,
            ..self
        }
    }

    /// Adds a named unique constraint.
    pub fn unique<T: AsRef<str>>(
        mut self,
        name: &str,
        columns: impl IntoIterator<Item = T>,
    ) -> Self {
        self.unique.push((name.into(), names(columns)));
        self
    }

    /// Adds a relationship.
    pub fn relationship(mut self, relationship: RelationshipDef) -> Self {
        self.relationships.push(relationship);
        self
    }

    /// The attributes that every resultset of this source starts with. Their conditions also hold
    /// in joins.
    pub fn default_attributes(self, scope: impl Into<Query>) -> Self {
        Self {
            defaults: Some(scope.into()),
            ..self
        }
    }

    /// An integer column that each update raises, so that a stale row cannot overwrite a newer one.
    pub fn version_column(self, column: &str) -> Self {
        Self {
            version: Some(column.into()),
            ..self
        }
    }

    /// Lets documents on this source call an `SqlFunction` by its name. A schema document leaves it out.
    pub fn function(mut self, function: impl Into<FunctionDef>) -> Self {
        self.functions.push(function.into());
        self
    }

    /// The source's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The source's columns.
    pub fn columns(&self) -> &[ColumnDef] {
        &self.columns
    }

    /// The source's relationships.
    pub fn relationships(&self) -> &[RelationshipDef] {
        &self.relationships
    }
}
