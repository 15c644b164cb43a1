//! Runs request documents, through the same calls as any resultset.

use rowfold_core::document::{Call, Request};
use rowfold_core::write::Fields;
use serde::Serialize;

use super::Schema;
use crate::database::Handle;
use crate::{
    Document, Executor, Expr, KeysetPage, Pager, Record, Result, ResultSet, Row,
    TransactionOptions, Value, Values,
};

/// What a request gives. It serializes as the value alone, with no tag.
#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Reply {
    /// From `all` and `upsert`.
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
    pub fn run(&self, db: impl Executor, request: &Document) -> Result<Reply> {
        run(
            &mut db.handle()?,
            Request::read(&request.0, &self.reference())?,
        )
    }
}

fn run(handle: &mut Handle<'_>, request: Request) -> Result<Reply> {
    match request {
        Request::Call(query, call) => answer(handle, &ResultSet::of(*query), call),
        Request::Transaction(requests, rolls_back) => {
            let tx = TransactionOptions::new().begin(handle)?;
            let replies = requests
                .into_iter()
                .map(|request| run(&mut tx.handle()?, request))
                .collect::<Result<_>>()?;
            if rolls_back {
                tx.rollback()
            } else {
                tx.commit()
            }
            .map(|()| Reply::Transaction(replies))
        }
    }
}

pub(super) fn answer(db: &mut Handle<'_>, rows: &ResultSet, call: Call) -> Result<Reply> {
    let column = |expr| rows.get_column(Expr::<Record, Value>::new(expr));
    let values = |fields: Fields| Values::of(fields);
    Ok(match call {
        Call::All => Reply::Rows(rows.all(db)?),
        Call::First => Reply::Row(rows.first(db)?),
        Call::Single => Reply::Row(rows.single(db)?),
        Call::Find(sought) => Reply::Row(rows.loader().sought(db, sought, None)?),
        Call::Count => Reply::Count(rows.count(db)?),
        Call::Exists => Reply::Value(rows.exists(db)?.into()),
        Call::Pager => Reply::Pager(rows.pager(db)?),
        Call::Keyset(token) => Reply::Keyset(rows.keyset(db, token.as_deref())?),
        Call::Column(expr) => Reply::Values(column(expr).all(db)?),
        Call::FirstOfColumn(expr) => Reply::Value(column(expr).first(db)?.unwrap_or_default()),
        Call::Aggregate(expr, function) => Reply::Value(column(expr).aggregate(db, function)?),
        Call::Create(fields) => Reply::Row(Some(rows.create(db, values(fields))?)),
        Call::FindOrCreate(fields) => Reply::Row(Some(rows.find_or_create(db, values(fields))?)),
        Call::UpdateOrCreate(fields) => {
            Reply::Row(Some(rows.update_or_create(db, values(fields))?))
        }
        Call::Populate(list) => Reply::Count(rows.populate(db, list.into_iter().map(values))?),
        Call::Upsert(list) => Reply::Rows(rows.upsert(db, list.into_iter().map(values))?),
        Call::Update(fields) => Reply::Count(rows.update(db, values(fields))?),
        Call::UpdateAll(fields) => Reply::Count(rows.update_all(db, values(fields))?),
        Call::Delete => Reply::Count(rows.delete(db)?),
        Call::DeleteAll => Reply::Count(rows.delete_all(db)?),
    })
}
