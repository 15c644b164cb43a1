//! A blog: threaded comments, tags, and posts that are hidden rather than deleted.

use rowfold::chrono::{DateTime, Utc};
use rowfold::{
    ColumnValue, Executor, Hooks, Result, ResultSet, Row, Schema, Shape, Source, Transaction,
    Values,
};
use serde::Serialize;

#[derive(ColumnValue, Debug, Clone, Copy, PartialEq, Serialize)]
pub enum Status {
    Draft,
    Published,
}

// ANCHOR: post
#[derive(Source, Debug, Clone, PartialEq)]
#[source(default_attributes = |posts| posts.search(Post::DELETED_AT.is_null()), hooks = Slugs)]
#[source(has_many(comments = Comment, cascade_delete), has_many(taggings = Tagging, cascade_delete))]
#[source(many_to_many(tags = Tag, through(taggings, tag)))]
pub struct Post {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    #[column(unique, size = 120)]
    pub slug: String,
    pub title: String,
    #[column(default = Status::Draft)]
    pub status: Status,
    #[column(default_now)]
    pub created_at: DateTime<Utc>,
    pub deleted_at: Option<DateTime<Utc>>,
    #[column(version)]
    pub version: i32,
}

/// Gives a new post a slug made of its title.
struct Slugs;

impl Hooks<Post> for Slugs {
    fn before_insert(&self, values: &mut Values<Post>, _: &Transaction<'_>) -> Result<()> {
        if values.get(Post::SLUG).is_none()
            && let Some(title) = values.get(Post::TITLE)
        {
            let slug = title.to_string().to_lowercase().replace(' ', "-");
            values.assign(Post::SLUG, slug);
        }
        Ok(())
    }
}
// ANCHOR_END: post

// ANCHOR: comment
#[derive(Source, Debug, Clone, PartialEq)]
#[source(belongs_to(post = Post), belongs_to(parent = Comment))]
#[source(has_many(replies = Comment, foreign_key = parent_id, cascade_delete))]
pub struct Comment {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub post_id: i64,
    pub parent_id: Option<i64>,
    pub text: String,
}

/// A comment with all that was said beneath it.
#[derive(Shape, Debug, PartialEq, Serialize)]
#[shape(of = Comment)]
pub struct Thread {
    pub text: String,
    pub replies: Vec<Thread>,
}
// ANCHOR_END: comment

#[derive(Source, Debug, Clone, PartialEq)]
#[source(has_many(taggings = Tagging), many_to_many(posts = Post, through(taggings, post)))]
pub struct Tag {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    #[column(unique, size = 40)]
    pub name: String,
}

#[derive(Source, Debug, Clone, PartialEq)]
#[source(belongs_to(post = Post), belongs_to(tag = Tag))]
pub struct Tagging {
    #[column(primary_key)]
    pub post_id: i64,
    #[column(primary_key)]
    pub tag_id: i64,
}

pub fn schema() -> Result<Schema> {
    rowfold::schema![Post]
}

pub trait Posts {
    fn published(self) -> Self;
    fn tagged(self, tag: &str) -> Self;
}

impl Posts for ResultSet<Post> {
    fn published(self) -> Self {
        self.search(Post::STATUS.eq(Status::Published))
    }

    fn tagged(self, tag: &str) -> Self {
        self.search(Post::TAGS.has(Tag::NAME.eq(tag)))
    }
}

/// Publishes a post. Each tag is found or created.
pub fn publish(db: impl Executor, title: &str, tags: &[&str]) -> Result<Row<Post>> {
    Post::values()
        .title(title)
        .status(Status::Published)
        .tags(tags.iter().map(|name| Tag::values().name(*name)))
        .insert(db)
}

pub fn hide(db: impl Executor, post: &mut Row<Post>, now: DateTime<Utc>) -> Result<()> {
    post.deleted_at = Some(now);
    post.update(db)
}

pub fn reply(db: impl Executor, to: &Row<Comment>, text: &str) -> Result<Row<Comment>> {
    let reply = Comment::values().post_id(to.post_id).text(text);
    to.create_related(db, Comment::REPLIES, reply)
}

/// A post's comments, oldest first at each level.
pub fn threads(db: impl Executor, post: &Row<Post>) -> Result<Vec<Thread>> {
    let replies = Comment::REPLIES.scoped(|replies| replies.order_by(Comment::ID));
    post.related_resultset(Post::COMMENTS)
        .search(Comment::PARENT_ID.is_null())
        .with_descendants(replies, 100)
        .order_by(Comment::ID)
        .load(db)
}
