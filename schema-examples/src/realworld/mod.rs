//! The data layer of RealWorld, the blog API that many frameworks implement to be compared.
//!
//! Each function is one of its endpoints. The caller has already authenticated the viewer, and
//! hashed any password.

pub mod articles;
pub mod comments;
mod sources;
pub mod users;

pub use sources::{Article, ArticleTag, Comment, Favorite, Follow, Tag, User};

/// The user who makes a request, unless it is anonymous.
#[derive(Debug, Clone, Copy)]
pub struct Viewer(pub Option<i64>);

pub fn schema() -> rowfold::Result<rowfold::Schema> {
    rowfold::schema![Article]
}
