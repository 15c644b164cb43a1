//! The tables.

use rowfold::Source;
use rowfold::chrono::{DateTime, Utc};

#[derive(Source, Debug, Clone)]
#[source(has_many(followers = Follow, foreign_key = followed_id))]
pub struct User {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    #[column(unique, size = 40)]
    pub username: String,
    #[column(unique, size = 120)]
    pub email: String,
    pub password_hash: String,
    pub bio: Option<String>,
    pub image: Option<String>,
}

#[derive(Source, Debug, Clone)]
#[source(belongs_to(follower = User), belongs_to(followed = User))]
pub struct Follow {
    #[column(primary_key)]
    pub follower_id: i64,
    #[column(primary_key)]
    pub followed_id: i64,
}

// ANCHOR: article
#[derive(Source, Debug, Clone)]
#[source(belongs_to(author = User))]
#[source(has_many(comments = Comment, order_by = Comment::ID, cascade_delete))]
#[source(has_many(favorites = Favorite, cascade_delete))]
#[source(has_many(article_tags = ArticleTag, cascade_delete))]
#[source(many_to_many(tags = Tag, through(article_tags, tag), order_by = Tag::NAME))]
pub struct Article {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub author_id: i64,
    #[column(unique, size = 120)]
    pub slug: String,
    pub title: String,
    pub description: String,
    pub body: String,
    #[column(created_at)]
    pub created_at: DateTime<Utc>,
    #[column(updated_at)]
    pub updated_at: DateTime<Utc>,
}
// ANCHOR_END: article

#[derive(Source, Debug, Clone)]
#[source(has_many(article_tags = ArticleTag))]
pub struct Tag {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    #[column(unique, size = 40)]
    pub name: String,
}

#[derive(Source, Debug, Clone)]
#[source(belongs_to(article = Article), belongs_to(tag = Tag))]
pub struct ArticleTag {
    #[column(primary_key)]
    pub article_id: i64,
    #[column(primary_key)]
    pub tag_id: i64,
}

#[derive(Source, Debug, Clone)]
#[source(belongs_to(article = Article), belongs_to(user = User))]
pub struct Favorite {
    #[column(primary_key)]
    pub article_id: i64,
    #[column(primary_key)]
    pub user_id: i64,
}

#[derive(Source, Debug, Clone)]
#[source(belongs_to(article = Article), belongs_to(author = User))]
pub struct Comment {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub article_id: i64,
    pub author_id: i64,
    pub body: String,
    #[column(created_at)]
    pub created_at: DateTime<Utc>,
    #[column(updated_at)]
    pub updated_at: DateTime<Utc>,
}
