//! Runs request documents, through the same loads and writes as any resultset.

use rowfold_core::compile::Counted;
use rowfold_core::document::{Call, Request};
use serde::Serialize;

use super::Schema;
use crate::database::{Handle, block_on, boxed};
use crate::load::compute;
use crate::write::{self, Change, Search};
use crate::{
    Document, Executor, Expr, KeysetPage, Pager, Record, Result, ResultSet, Row,
    TransactionOptions, Value,
};

/// What a request gives. It serializes as the value alone, with no tag.
#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Reply {
    /// From `all`, and the writes that return their rows.
    Rows(Vec<Row>),
    /// From the calls that give one row.
    Row(Option<Row>),
    /// From `count`, and the writes that tell how many.
    Count(u64),
    /// From `exists`, and from one value of a column.
    Value(Value),
    /// From `all` of a column.
    Values(Vec<Value>),
    /// From `pager`.
    Pager(Pager),
    /// From `keyset`.
    Keyset(KeysetPage<Row>),
    /// From a transaction: the reply to each of its requests.
    Transaction(Vec<Reply>),
}

impl Schema {
    /// Runs a request document, which may read and write any source. For one from a client, use a
    /// [`Policy`](crate::Policy).
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let request = r#"{"source": "Sale", "chain": [["search", {"quantity": {">": 1}}], ["count"]]}"#;
    /// let reply = rowfold::schema![Sale]?.run(&db, &request.parse()?)?;
    /// assert!(matches!(reply, rowfold::Reply::Count(2)));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn run(&self, db: impl Executor, request: &Document) -> Result<Reply> {
        block_on(run(&mut db.handle()?, self.read_request(request)?))
    }

    pub(crate) fn read_request(&self, request: &Document) -> Result<Request> {
        Request::read(&request.0, &self.reference())
    }
}

pub(crate) async fn run(handle: &mut Handle<'_>, request: Request) -> Result<Reply> {
    let (requests, rolls_back) = match request {
        Request::Call(query, call) => {
            let rows = ResultSet::of(*query);
            return boxed(|| answer(handle, &rows, call)).await;
        }
        Request::Transaction(requests, rolls_back) => (requests, rolls_back),
    };
    let mut tx = TransactionOptions::new()
        .begin_on(handle.reborrow())
        .await?;
    let outcome = boxed(|| run_each(tx.as_handle(), requests)).await;
    match &outcome {
        Ok(_) if rolls_back => tx.undo().await?,
        Ok(_) => tx.keep().await?,
        Err(_) => tx.discard().await,
    }
    outcome.map(Reply::Transaction)
}

async fn run_each(mut handle: Handle<'_>, requests: Vec<Request>) -> Result<Vec<Reply>> {
    let mut replies = vec![];
    for request in requests {
        replies.push(run(&mut handle, request).await?);
    }
    Ok(replies)
}

pub(crate) async fn answer(db: &mut Handle<'_>, rows: &ResultSet, call: Call) -> Result<Reply> {
    let query = &*rows.query;
    let load = rows.loader().load;
    let column = |expr| rows.get_column(Expr::<Record, Value>::new(expr));
    Ok(match call {
        Call::All => Reply::Rows(load.all(db).await?.into_vec()?),
        Call::First => Reply::Row(load.first(db).await?.into_first()?),
        Call::Single => Reply::Row(load.single(db).await?.into_first()?),
        Call::Find(sought) => Reply::Row(load.find(db, sought, None).await?.into_first()?),
        Call::Count => Reply::Count(load.count(db, Counted::WithinLimit).await?),
        Call::Exists => {
            let exists: bool = compute(db, &rows.exists_query::<Record>().inner).await?;
            Reply::Value(exists.into())
        }
        Call::Pager => Reply::Pager(rows.count_pages(db).await?),
        Call::Keyset(token) => Reply::Keyset(load.keyset(db, token.as_deref()).await?.typed()?),
        Call::Column(expr) => Reply::Values(column(expr).load.all(db).await?.into_vec()?),
        Call::FirstOfColumn(expr) => {
            let first = column(expr).load.first(db).await?.into_first()?;
            Reply::Value(first.unwrap_or_default())
        }
        Call::Aggregate(expr, function) => {
            let aggregate = column(expr).subquery(Some(function));
            Reply::Value(compute(db, &aggregate).await?)
        }
        Call::Create(fields) => {
            let mut row = None;
            write::create(db, query, fields, &mut row).await?;
            Reply::Row(row)
        }
        Call::FindOrCreate(fields) => {
            let mut row = None;
            write::find_first(db, query, fields, Search::FindOrCreate, &mut row).await?;
            Reply::Row(row)
        }
        Call::UpdateOrCreate(fields) => {
            let mut row = None;
            write::find_first(db, query, fields, Search::UpdateOrCreate, &mut row).await?;
            Reply::Row(row)
        }
        Call::Populate(list) => {
            Reply::Count(write::populate(db, query, &mut list.into_iter()).await?)
        }
        Call::Upsert(list) => {
            let mut stored = vec![];
            write::upsert(db, query, &mut list.into_iter(), &mut stored).await?;
            Reply::Rows(stored)
        }
        Call::InsertOrUpdate(list, changes) => {
            write::insert_or_update(db, query, &mut list.into_iter(), changes).await?;
            Reply::Value(Value::Null)
        }
        Call::Update(fields) => {
            Reply::Count(write::change(db, query, Change::Update(fields), &|| {}).await?)
        }
        Call::UpdateAll(fields) => {
            Reply::Count(write::change(db, query, Change::UpdateEach(fields), &|| {}).await?)
        }
        Call::Returning(changes) => {
            let mut rows = vec![];
            write::change_returning(db, query, changes, &mut rows).await?;
            Reply::Rows(rows)
        }
        Call::Save(fields, missing) => {
            let mut row = None;
            write::save(db, query, fields, missing, &mut row).await?;
            Reply::Row(row)
        }
        Call::Delete => Reply::Count(write::change(db, query, Change::Delete, &|| {}).await?),
        Call::DeleteAll => {
            Reply::Count(write::change(db, query, Change::DeleteEach, &|| {}).await?)
        }
    })
}
