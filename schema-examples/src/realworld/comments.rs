//! The comments of an article.

use rowfold::chrono::{DateTime, Utc};
use rowfold::{Database, Result, Shape};
use serde::Serialize;

use super::articles::with_slug;
use super::users::Profile;
use super::{Article, Comment, Viewer};

#[derive(Shape, Debug, Serialize)]
#[shape(of = Comment, given = Viewer)]
#[serde(rename_all = "camelCase")]
pub struct CommentView {
    pub id: i64,
    pub created_at: DateTime<Utc>,
    pub updated_at: DateTime<Utc>,
    pub body: String,
    pub author: Profile,
}

pub fn list(db: &Database, viewer: Viewer, slug: &str) -> Result<Vec<CommentView>> {
    with_slug(slug)
        .search_related(Article::COMMENTS)
        .load_given(db, viewer)
}

/// Returns `None` if there is no such article.
pub fn add(db: &Database, user_id: i64, slug: &str, body: &str) -> Result<Option<CommentView>> {
    let Some(article) = with_slug(slug).single(db)? else {
        return Ok(None);
    };
    let comment = Comment::values()
        .article(&article)
        .author_id(user_id)
        .body(body)
        .insert(db)?;
    let stored = Comment::resultset().search(Comment::ID.eq(comment.id));
    stored.shape_given(Viewer(Some(user_id))).single(db)
}

/// Returns false unless the comment was the user's own.
pub fn delete(db: &Database, user_id: i64, comment_id: i64) -> Result<bool> {
    let own =
        Comment::resultset().search((Comment::ID.eq(comment_id), Comment::AUTHOR_ID.eq(user_id)));
    Ok(own.delete(db)? > 0)
}
