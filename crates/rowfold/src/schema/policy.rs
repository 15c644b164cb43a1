//! What a client that is not trusted may ask for.

use std::sync::Arc;

use rowfold_core::compile::{self, Target};
use rowfold_core::document::{self, Call, READING, REFINING, Request, check_permitted};
use rowfold_core::model::{Catalog, Exposed, FunctionDef, Query, SchemaRef};
use rowfold_core::{Json, Name, bail, error, unknown};

use super::Reply;
use super::requests::answer;
use crate::database::block_on;
use crate::{Document, Error, Executor, IntoExprs, IntoJoins, Result, ResultSet, SqlFunction};

/// Lists the rows, columns, relationships and calls that a client's document may use, and caps its
/// rows.
///
/// What is not listed does not exist for the document: no condition, order, subquery or suggestion
/// reaches it. Each source is listed as a resultset, which holds wherever the document meets that
/// source. A policy never writes.
///
/// A part of a document that can fail, such as `abs`, never meets a hidden row, so an error does
/// not tell of one.
///
/// ```
/// # use rowfold::{ErrorKind, Policy, Source};
/// #[derive(Source, Clone)]
/// struct User {
///     #[column(primary_key)]
///     id: i64,
///     team: i64,
///     password_hash: String,
/// }
///
/// # let db = rowfold::Database::connect(":memory:")?;
/// # rowfold::schema![User]?.deploy(&db)?;
/// let policy = Policy::new().source(User::resultset().search(User::TEAM.eq(7)), User::ID, ()).max_rows(50);
/// let probe = r#"{"where": {"password_hash": {"-like": "a%"}}}"#.parse()?;
/// assert_eq!(policy.search("User", &probe)?.all(&db).unwrap_err().kind(), ErrorKind::UnknownName);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Policy {
    exposed: Vec<Exposed>,
    calls: Vec<String>,
    functions: Vec<FunctionDef>,
    max_rows: u64,
    max_total_rows: u64,
    fault: Option<Error>,
}

impl Default for Policy {
    fn default() -> Self {
        let calls = [
            "search", "page", "slice", "all", "first", "single", "find", "count", "exists",
            "pager", "keyset",
        ];
        Self {
            exposed: vec![],
            calls: calls.map(Into::into).into(),
            functions: vec![],
            max_rows: 100,
            max_total_rows: 10_000,
            fault: None,
        }
    }
}

impl Policy {
    /// A policy that lists no source yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lists a source with the rows, columns and relationships that are shown. `()` is none.
    pub fn source<S>(
        mut self,
        rows: ResultSet<S>,
        columns: impl IntoExprs<S>,
        relationships: impl IntoJoins<S>,
    ) -> Self {
        let expose = || {
            let source = compile::outline(&rows.query, &Target::any_database())?.source;
            let indirect = || {
                error!(
                    InvalidSchema,
                    "a policy lists the own columns and relationships of {}, and no paths",
                    source.name()
                )
            };
            let columns = columns
                .into_exprs()
                .iter()
                .map(|column| column.as_column().cloned().ok_or_else(indirect))
                .collect::<Result<_>>()?;
            let direct = |joins: Result<rowfold_core::model::Joins>| match &joins?.0[..] {
                [join] if join.below.0.is_empty() => Ok(join.name.clone()),
                _ => Err(indirect()),
            };
            let relationships = relationships
                .into_joins()
                .into_iter()
                .map(direct)
                .collect::<Result<Vec<Name>>>()?;
            Ok(Exposed {
                source,
                rows: rows.query,
                columns,
                relationships,
                functions: vec![],
            })
        };
        match expose() {
            Ok(exposed) => self.exposed.push(exposed),
            Err(error) => self.fault = self.fault.or(Some(error)),
        }
        self
    }

    /// Replaces the calls that are permitted. By default they are all that read, except
    /// `get_column`, which subqueries need, `search_related`, `as_subselect_rs`, `union`, `intersect` and `except`.
    pub fn calls<T: AsRef<str>>(mut self, calls: impl IntoIterator<Item = T>) -> Self {
        self.calls = calls.into_iter().map(|call| call.as_ref().into()).collect();
        if let Some(call) = self
            .calls
            .iter()
            .find(|call| !REFINING.iter().chain(&READING).any(|known| known == call))
        {
            self.fault = self.fault.or(Some(unknown(
                "a call that only reads",
                call,
                REFINING.iter().chain(&READING),
            )));
        }
        self
    }

    /// Lets documents call a function of yours, as `{"-call": ["name", …]}`. Its SQL is trusted, so
    /// it should read nothing but its arguments.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// use rowfold::{Policy, SqlFunction};
    ///
    /// const INITIAL: SqlFunction<(String,), String> = SqlFunction::new("initial").everywhere("SUBSTR({0}, 1, 1)");
    /// let policy = Policy::new().source(Product::resultset(), Product::NAME, ()).function(INITIAL);
    /// let filter = r#"{"where": {"-test": [{"-call": ["initial", "name"]}, "L"]}}"#.parse()?;
    /// assert_eq!(policy.search("Product", &filter)?.count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn function<A, R>(mut self, function: SqlFunction<A, R>) -> Self {
        self.functions.push(function.into());
        self
    }

    /// The most results of one call, and how many a document gets that names no `rows`. Default:
    /// 100.
    pub fn max_rows(self, rows: u64) -> Self {
        Self {
            max_rows: rows.max(1),
            ..self
        }
    }

    /// The most rows that one call may read, nested ones included. `iter` and streams hold it too.
    /// Default: 10,000.
    pub fn max_total_rows(self, rows: u64) -> Self {
        Self {
            max_total_rows: rows,
            ..self
        }
    }

    fn catalog(&self) -> Result<Arc<Catalog>> {
        if let Some(fault) = &self.fault {
            return Err(fault.clone());
        }
        let mut exposed = self.exposed.clone();
        for part in &mut exposed {
            part.functions = self.functions.clone();
        }
        Catalog::restricted(&exposed)
    }

    fn page_rows(&self) -> u64 {
        Query::PAGE_ROWS.min(self.max_rows)
    }

    fn capped(&self, mut query: Query) -> Result<ResultSet> {
        match query.rows {
            Some(rows) if rows > self.max_rows => {
                bail!(
                    LimitExceeded,
                    "`rows` is {rows}\nhelp: ask for at most {}",
                    self.max_rows
                )
            }
            None if query.page.is_some() => query.rows = Some(self.page_rows()),
            None => query.rows = Some(self.max_rows),
            Some(_) => {}
        }
        let mut rows = ResultSet::of(query);
        rows.most_rows = Some(self.max_total_rows);
        Ok(rows)
    }

    /// The rows of a listed source under a document of attributes, such as
    /// `{"where": …, "prefetch": …, "page": 2}`.
    pub fn search(&self, source: &str, attributes: &Document) -> Result<ResultSet> {
        let call: Json = ["search".into(), Json::Null, attributes.0.clone()]
            .into_iter()
            .collect();
        let chain = Json::List(vec![call]);
        let mut query = Query::of(SchemaRef::Built(self.catalog()?), source.into());
        check_permitted(&chain, &self.calls)?;
        document::refine(&mut query, &chain)?;
        self.capped(query)
    }

    /// Runs a request document that reads.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let policy = rowfold::Policy::new().source(Customer::resultset(), Customer::NAME, ());
    /// let prying = r#"{"source": "Customer", "chain": [["search", {"points": 10}], ["all"]]}"#;
    /// let error = policy.run(&db, &prying.parse()?).unwrap_err();
    /// assert_eq!(error.kind(), rowfold::ErrorKind::UnknownName);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `Forbidden` for a call that is not permitted, and `UnknownName` for a name that is not
    /// listed.
    pub fn run(&self, db: impl Executor, request: &Document) -> Result<Reply> {
        let (rows, call) = self.read_request(request)?;
        block_on(answer(&mut db.handle()?, &rows, call))
    }

    /// The rows and the final call of a request that is permitted.
    pub(crate) fn read_request(&self, request: &Document) -> Result<(ResultSet, Call)> {
        let [_, chain] = request.0.fields("a request", ["source", "chain"])?;
        check_permitted(chain.unwrap_or(&Json::Null), &self.calls)?;
        let Request::Call(mut query, call) =
            Request::read(&request.0, &SchemaRef::Built(self.catalog()?))?
        else {
            bail!(
                Forbidden,
                "a transaction is not permitted\nhelp: send its requests one by one"
            );
        };
        if matches!(call, Call::Keyset(_)) {
            query.rows.get_or_insert(self.page_rows());
        }
        let rows = match call {
            Call::Count | Call::Exists | Call::Aggregate(..) => ResultSet::of(*query),
            _ => self.capped(*query)?,
        };
        Ok((rows, call))
    }
}
