use diesel::{Connection, ExpressionMethods, QueryDsl, RunQueryDsl, SqliteConnection};
use rowfold::{Database, Json, Lock, Policy, Row, Source, StatementLog};
use schema_examples::blog::Post;
use schema_examples::music::{Album, Albums, Artist};
use schema_examples::shop::{Details, Product, Products, ShopId};

use crate::support::Outcome;

// ANCHOR: tenants
pub fn tenants(db: &Database) -> Outcome<Vec<Product>> {
    let products = Product::resultset().of_shop(ShopId(2));
    products.create(
        db,
        Product::values()
            .sku("ink")
            .price("4.50".parse::<rowfold::bigdecimal::BigDecimal>()?),
    )?;
    Ok(products.load(db)?)
}
// ANCHOR_END: tenants

// ANCHOR: soft_delete
pub fn soft_delete(db: &Database) -> Outcome<[u64; 2]> {
    let now: rowfold::chrono::DateTime<_> = "2030-01-01T00:00:00Z".parse()?;
    Post::resultset()
        .search(Post::SLUG.eq("hello"))
        .update(db, Post::values().deleted_at(Some(now)))?;
    Ok([
        Post::resultset().count(db)?,
        Post::resultset().unscoped().count(db)?,
    ])
}
// ANCHOR_END: soft_delete

// ANCHOR: json_column
pub fn json_column(db: &Database) -> Outcome<Row<Product>> {
    let mut pen = Product::resultset()
        .find(db, (ShopId(1), "pen"))?
        .ok_or("no such product")?;
    pen.details
        .get_or_insert(Json(Details::default()))
        .colours
        .push("blue".into());
    pen.update(db)?;
    Ok(pen)
}
// ANCHOR_END: json_column

// ANCHOR: job_queue
#[derive(Source, Clone)]
pub struct Job {
    #[column(primary_key, auto_increment)]
    id: i64,
    task: String,
}

pub fn job_queue(db: &Database) -> Outcome<Option<String>> {
    db.transaction(|tx| {
        let next = Job::resultset()
            .order_by(Job::ID)
            .lock(Lock::UPDATE.skip_locked());
        let Some(mut job) = next.first(tx)? else {
            return Ok(None);
        };
        // Do the work here. If it fails, the job stays in the queue.
        job.delete(tx)?;
        Ok(Some(job.into_inner().task))
    })
}
// ANCHOR_END: job_queue

// ANCHOR: client_filter
pub fn client_filter(db: &Database) -> Outcome<Vec<Row>> {
    let policy = Policy::new()
        .source(
            Album::resultset().released(),
            (Album::TITLE, Album::YEAR),
            (),
        )
        .max_rows(20);
    let from_client = r#"{"where": {"title": {"-starts_with": "D"}}, "order_by": "-year"}"#;
    Ok(policy.search("Album", &from_client.parse()?)?.all(db)?)
}
// ANCHOR_END: client_filter

// ANCHOR: counting_statements
pub fn counting_statements(db: &Database) -> Outcome<(usize, u64)> {
    let log = StatementLog::start();
    Artist::resultset().prefetch(Artist::ALBUMS).all(db)?;
    assert_eq!(log.count(), 2);
    Ok((log.count(), log.rows()))
}
// ANCHOR_END: counting_statements

// ANCHOR: beside_diesel
diesel::table! {
    artist { id -> BigInt, name -> Text }
}

pub fn beside_diesel(connection: &mut SqliteConnection) -> Outcome<Vec<String>> {
    connection.transaction(|connection| {
        let id: i64 = artist::table
            .filter(artist::name.eq("Anchors"))
            .select(artist::id)
            .first(connection)?;
        let albums = Album::resultset()
            .search(Album::ARTIST_ID.eq(id))
            .order_by(Album::TITLE);
        Ok(albums.get_column(Album::TITLE).all(connection)?)
    })
}
// ANCHOR_END: beside_diesel
