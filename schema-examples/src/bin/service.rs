//! Serves a generated music catalogue on 127.0.0.1:3000.
//!
//! It fills the empty database whose URL it is given, or else one in memory.

use rowfold::Database;
use schema_examples::{music, service};

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn main() -> Outcome {
    let url = std::env::args().nth(1).unwrap_or(":memory:".into());
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    runtime.block_on(serve(&url))
}

async fn serve(url: &str) -> Outcome {
    let db = Database::connect_async(url).await?;
    music::schema()?.deploy_async(&db).await?;
    db.run(|db| music::generate(db, 40)).await?;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
    println!("try http://127.0.0.1:3000/artists?since=2000&page=2");
    Ok(axum::serve(listener, service::router(db)).await?)
}
