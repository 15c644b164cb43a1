//! Serves a generated music catalogue on 127.0.0.1:3000.

use schema_examples::{music, service};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let db = rowfold::Database::connect(":memory:")?;
    music::schema()?.deploy(&db)?;
    music::generate(&db, 40)?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    runtime.block_on(serve(db))?;
    Ok(())
}

async fn serve(db: rowfold::Database) -> std::io::Result<()> {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
    println!("try http://127.0.0.1:3000/artists?since=2000&page=2");
    axum::serve(listener, service::router(db)).await
}
