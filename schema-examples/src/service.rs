//! The music catalogue over HTTP: nested, filtered and paged JSON.

use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use rowfold::{Database, ErrorKind, Pager, Policy, Reply};

use crate::music::{Album, Albums, Artist, Discography, Track};

pub fn router(db: Database) -> Router {
    Router::new()
        .route("/artists", get(artists))
        .route("/query", post(query))
        .with_state(db)
}

// ANCHOR: handlers
#[derive(serde::Deserialize)]
struct Form {
    name: Option<String>,
    since: Option<i32>,
    page: Option<u64>,
}

#[derive(serde::Serialize)]
struct Page {
    artists: Vec<Discography>,
    pager: Pager,
}

/// `GET /artists?name=…&since=…&page=…`
async fn artists(
    State(db): State<Database>,
    Query(form): Query<Form>,
) -> Result<Json<Page>, Refusal> {
    let by_name = form.name.map(|name| Artist::NAME.contains(name));
    let by_year = form
        .since
        .map(|year| Artist::ALBUMS.has(Album::YEAR.ge(year)));
    let artists = Artist::resultset()
        .search(by_name)
        .search(by_year)
        .with(Artist::ALBUMS, |albums| albums.newest_first().rows(3))
        .order_by(Artist::NAME)
        .page(form.page.unwrap_or(1));
    let (artists, pager) = artists.shape().all_with_pager_async(&db).await?;
    Ok(Json(Page { artists, pager }))
}

/// `POST /query` with a request document, which may use only what the policy lists.
async fn query(State(db): State<Database>, body: String) -> Result<Json<Reply>, Refusal> {
    let policy = Policy::new()
        .source(
            Artist::resultset(),
            (Artist::ID, Artist::NAME),
            Artist::ALBUMS,
        )
        .source(
            Album::resultset().released(),
            (Album::ID, Album::TITLE, Album::YEAR),
            Album::TRACKS,
        )
        .source(Track::resultset(), (Track::NAME, Track::SECONDS), ())
        .max_rows(50);
    let request = body.parse()?;
    Ok(Json(policy.run_async(&db, &request).await?))
}

struct Refusal(rowfold::Error);

impl From<rowfold::Error> for Refusal {
    fn from(error: rowfold::Error) -> Self {
        Self(error)
    }
}

/// A client is told about its own mistakes, and nothing about the database's.
impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        use ErrorKind::{
            Forbidden, InvalidQuery, InvalidValue, LimitExceeded, Syntax, TooManyRows, UnknownName,
        };
        match self.0.kind() {
            Syntax | UnknownName | InvalidQuery | InvalidValue | TooManyRows | LimitExceeded
            | Forbidden => (StatusCode::BAD_REQUEST, Json(self.0)).into_response(),
            _ => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
        }
    }
}
// ANCHOR_END: handlers
