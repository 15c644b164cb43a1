use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use bookshelf::shelves::{self, Shelf};
use rowfold::{Database, ErrorKind};

#[derive(serde::Deserialize)]
struct Form {
    page: Option<u64>,
}

async fn list(
    State(db): State<Database>,
    Query(form): Query<Form>,
) -> Result<Json<Vec<Shelf>>, StatusCode> {
    let page = shelves::page(form.page.unwrap_or(1));
    match page.load_async(&db).await {
        Ok(shelves) => Ok(Json(shelves)),
        // The client asked for something impossible, such as page 0.
        Err(error) if error.kind() == ErrorKind::InvalidQuery => Err(StatusCode::BAD_REQUEST),
        Err(error) => {
            eprintln!("{error}");
            Err(StatusCode::INTERNAL_SERVER_ERROR)
        }
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let db = Database::connect_async(&std::env::var("DATABASE_URL")?).await?;
    let app = Router::new().route("/shelves", get(list)).with_state(db);

    let address = std::env::var("ADDRESS").unwrap_or("127.0.0.1:3000".into());
    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("listening on {}", listener.local_addr()?);
    axum::serve(listener, app).await?;
    Ok(())
}
