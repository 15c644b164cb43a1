//! A music catalogue: artists, albums, tracks, reviews and playlists.

mod generate;
mod sources;

pub use generate::generate;
use rowfold::{Executor, Result, ResultSet, Schema, Shape};
use serde::Serialize;
pub use sources::*;

pub fn schema() -> Result<Schema> {
    rowfold::schema![Artist]
}

// ANCHOR: traits
pub trait Albums {
    fn released(self) -> Self;
    fn newest_first(self) -> Self;
}

impl Albums for ResultSet<Album> {
    fn released(self) -> Self {
        self.search(Album::YEAR.is_not_null())
    }

    fn newest_first(self) -> Self {
        self.order_by(Album::YEAR.desc().nulls_last())
    }
}
// ANCHOR_END: traits

#[derive(Shape, Debug, PartialEq, Serialize)]
#[shape(of = Artist)]
pub struct Discography {
    pub name: String,
    #[shape(expr = Artist::ALBUMS.count())]
    pub album_count: i64,
    pub albums: Vec<Listing>,
}

#[derive(Shape, Debug, PartialEq, Serialize)]
#[shape(of = Album)]
pub struct Listing {
    pub title: String,
    pub year: Option<i32>,
    #[shape(with = |tracks| tracks.order_by(Track::POSITION))]
    pub tracks: Vec<Track>,
}

/// A page of the artists who have released an album since 2000, each with the newest two.
pub fn recent_work(db: impl Executor, page: u64) -> Result<Vec<Discography>> {
    Artist::resultset()
        .search(Artist::ALBUMS.has(Album::YEAR.ge(2000)))
        .with(Artist::ALBUMS, |albums| albums.newest_first().rows(2))
        .order_by(Artist::NAME)
        .rows(3)
        .page(page)
        .load(db)
}
