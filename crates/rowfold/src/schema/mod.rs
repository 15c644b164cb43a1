//! A schema as a value, and what runs on one: documents, policies, deployment.

mod compare;
mod deploy;
mod policy;
pub(crate) mod requests;

use std::sync::Arc;

pub use policy::Policy;
pub use requests::Reply;
use rowfold_core::model::{Catalog, Query, SchemaRef};
use rowfold_core::structure::{Naming, infer_sources};
use rowfold_core::{compile, document};

use crate::database::{Handle, Server, block_on};
use crate::write::with_hooks;
use crate::{Document, Executor, Hooks, Result, ResultSet, SourceDef, introspect};

/// Sources that are checked as a whole: declared in Rust and gathered by
/// [`schema!`](crate::schema!), built at run time, read from a document, or read from a database.
/// It is cheap to clone.
///
/// ```
/// use rowfold::{ColumnDef, ColumnType, RelationshipDef, Schema, SourceDef};
///
/// let id = || ColumnDef::new("id", ColumnType::BigInt).auto_increment();
/// let schema = Schema::new([
///     SourceDef::new("Author").column(id()).primary_key(["id"])
///         .relationship(RelationshipDef::has_many("books", "Book").on("id", "author_id")),
///     SourceDef::new("Book").column(id()).primary_key(["id"]).column(ColumnDef::new("author_id", ColumnType::BigInt)),
/// ])?;
/// let db = rowfold::Database::connect(":memory:")?;
/// schema.deploy(&db)?;
/// schema.resultset("Author").create(&db, serde_json::json!({"books": [{}, {}]}))?;
/// assert_eq!(schema.resultset("Author").prefetch("books").all(&db)?[0].many("books")?.len(), 2);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Schema {
    catalog: Arc<Catalog>,
    warnings: Arc<[String]>,
}

impl Schema {
    /// Checks sources as a whole. The error lists every mistake.
    pub fn new(sources: impl IntoIterator<Item = SourceDef>) -> Result<Self> {
        let catalog = compile::schema(sources.into_iter().collect())?;
        Ok(Self {
            catalog,
            warnings: Arc::default(),
        })
    }

    /// Reads a schema document.
    pub fn from_document(document: &Document) -> Result<Self> {
        Self::new(document::sources(&document.0)?)
    }

    /// Writes the schema as a document. Hooks are left out, and raw SQL in a query or a condition
    /// is an error.
    pub fn to_document(&self) -> Result<Document> {
        document::schema_document(&self.catalog).map(Document)
    }

    /// Reads a database's tables and views, and infers relationships from its foreign keys.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let schema = rowfold::Schema::introspect(&db)?;
    /// let ana = schema.resultset("Customer").prefetch("sales").require(&db, 1)?;
    /// assert_eq!(ana.many("sales")?.len(), 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn introspect(db: impl Executor) -> Result<Self> {
        Self::introspect_named(db, Naming::Literal)
    }

    #[doc(hidden)]
    pub fn introspect_named(db: impl Executor, naming: Naming) -> Result<Self> {
        block_on(Self::read_from(&mut db.handle()?, naming))
    }

    pub(crate) async fn read_from(handle: &mut Handle<'_>, naming: Naming) -> Result<Self> {
        let structure = handle.read(Server::Primary, introspect::structure).await?;
        let schema = Self::new(infer_sources(&structure.tables, naming))?;
        Ok(Self {
            warnings: structure.warnings.into(),
            ..schema
        })
    }

    /// After [`introspect`](Self::introspect), a sentence for each thing that the database has and a
    /// schema cannot hold, such as a trigger. `deploy` will not create those.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// db.execute_raw_script("CREATE TRIGGER quiet AFTER DELETE ON tag BEGIN SELECT 1; END")?;
    /// let schema = rowfold::Schema::introspect(&db)?;
    /// assert!(schema.warnings()[0].contains("the trigger `quiet`"));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The sources, in order.
    pub fn sources(&self) -> impl ExactSizeIterator<Item = &SourceDef> {
        self.catalog.sources().map(|source| &source.def)
    }

    /// All rows of a source. An unknown name is reported by the final call.
    pub fn resultset(&self, source: &str) -> ResultSet {
        ResultSet::of(Query::of(self.reference(), source.into()))
    }

    /// All rows of the source on this table, which is named as `table` or `schema.table`.
    pub fn table(&self, table: &str) -> ResultSet {
        self.catalog
            .table(table)
            .map_or_else(ResultSet::failed, |source| self.resultset(source.name()))
    }

    /// A schema in which one source is changed, to add a key or a relationship that the database
    /// does not know.
    pub fn edit(&self, source: &str, change: impl FnOnce(SourceDef) -> SourceDef) -> Result<Self> {
        let name = self
            .catalog
            .source(source)
            .or_else(|unknown| self.catalog.table(source).map_err(|_| unknown))?
            .name();
        let mut sources: Vec<SourceDef> = self.sources().cloned().collect();
        if let Some(def) = sources.iter_mut().find(|def| def.name() == &**name) {
            *def = change(def.clone());
        }
        Self::new(sources)
    }

    /// A schema in which one source has these hooks.
    pub fn with_hooks(&self, source: &str, hooks: impl Hooks) -> Result<Self> {
        self.edit(source, |def| with_hooks(def, hooks))
    }

    #[doc(hidden)]
    pub fn catalog(&self) -> &Arc<Catalog> {
        &self.catalog
    }

    fn reference(&self) -> SchemaRef {
        SchemaRef::Built(self.catalog.clone())
    }
}

/// Reads a schema document from its text.
impl std::str::FromStr for Schema {
    type Err = crate::Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::from_document(&text.parse()?)
    }
}

/// Gathers declared sources, and all that their relationships reach, into a `Result<`[`Schema`]`>`.
///
/// ```
/// #[derive(rowfold::Source, Clone)]
/// struct Note {
///     #[column(primary_key, auto_increment)]
///     id: i64,
/// }
///
/// let db = rowfold::Database::connect(":memory:")?;
/// rowfold::schema![Note]?.deploy(&db)?;
/// # Ok::<(), rowfold::Error>(())
/// ```
#[macro_export]
macro_rules! schema {
    ($($source:ty),+ $(,)?) => {
        $crate::Schema::new($crate::__private::gather(::std::vec![$($crate::__private::Declared::of::<$source>()),+]))
    };
}
