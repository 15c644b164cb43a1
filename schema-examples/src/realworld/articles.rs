//! Articles with their tags and favorites.

use rowfold::chrono::{DateTime, Utc};
use rowfold::{Database, Patch, Result, ResultSet, Setting, Shape};
use serde::{Deserialize, Serialize};

use super::users::Profile;
use super::{Article, Favorite, Follow, Tag, User, Viewer};

// ANCHOR: preview
#[derive(Shape, Debug, Serialize)]
#[shape(of = Article, given = Viewer)]
#[serde(rename_all = "camelCase")]
pub struct Preview {
    pub slug: String,
    pub title: String,
    pub description: String,
    #[shape(expr = Article::TAGS.pluck(Tag::NAME))]
    pub tag_list: Vec<String>,
    pub created_at: DateTime<Utc>,
    pub updated_at: DateTime<Utc>,
    #[shape(given = |viewer| Article::FAVORITES.has(Favorite::USER_ID.is_in(viewer.0)))]
    pub favorited: bool,
    #[shape(expr = Article::FAVORITES.count())]
    pub favorites_count: i64,
    pub author: Profile,
}

#[derive(Shape, Debug, Serialize)]
#[shape(of = Article, given = Viewer)]
pub struct FullArticle {
    #[shape(flatten)]
    #[serde(flatten)]
    pub preview: Preview,
    pub body: String,
}
// ANCHOR_END: preview

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Listing {
    pub articles: Vec<Preview>,
    pub articles_count: u64,
}

/// The query string of a listing.
#[derive(Debug, Default, Deserialize)]
pub struct Filter {
    pub tag: Option<String>,
    pub author: Option<String>,
    pub favorited: Option<String>,
    pub limit: Option<u64>,
    pub offset: Option<u64>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct NewArticle {
    pub title: String,
    pub description: String,
    pub body: String,
    #[serde(default)]
    pub tag_list: Vec<String>,
}

#[derive(Patch, Default, Deserialize)]
#[patch(of = Article)]
#[serde(default)]
pub struct ArticlePatch {
    pub title: Setting<String>,
    pub description: Setting<String>,
    pub body: Setting<String>,
}

pub(super) fn with_slug(slug: &str) -> ResultSet<Article> {
    Article::resultset().search(Article::SLUG.eq(slug))
}

pub fn list(db: &Database, viewer: Viewer, filter: &Filter) -> Result<Listing> {
    page_of(db, viewer, Article::resultset(), filter)
}

/// The articles of those whom a user follows.
pub fn feed(db: &Database, user_id: i64, filter: &Filter) -> Result<Listing> {
    let is_followed = User::FOLLOWERS.has(Follow::FOLLOWER_ID.eq(user_id));
    let articles = Article::resultset().search(Article::AUTHOR.has(is_followed));
    page_of(db, Viewer(Some(user_id)), articles, filter)
}

fn page_of(
    db: &Database,
    viewer: Viewer,
    articles: ResultSet<Article>,
    filter: &Filter,
) -> Result<Listing> {
    let tagged = |name| Article::TAGS.has(Tag::NAME.eq(name));
    let written_by = |name| Article::AUTHOR.has(User::USERNAME.eq(name));
    let liked_by = |name| {
        Article::FAVORITES
            .to(Favorite::USER)
            .has(User::USERNAME.eq(name))
    };
    let page = articles
        .search(filter.tag.as_deref().map(tagged))
        .search(filter.author.as_deref().map(written_by))
        .search(filter.favorited.as_deref().map(liked_by))
        .order_by(Article::CREATED_AT.desc())
        .rows(filter.limit.unwrap_or(20))
        .offset(filter.offset.unwrap_or(0));
    let (articles, pager) = page.shape_given(viewer).all_with_pager(db)?;
    Ok(Listing {
        articles,
        articles_count: pager.total_entries,
    })
}

pub fn get(db: &Database, viewer: Viewer, slug: &str) -> Result<Option<FullArticle>> {
    with_slug(slug).shape_given(viewer).single(db)
}

/// Tags that exist are shared, and the others are created.
pub fn create(db: &Database, user_id: i64, article: &NewArticle) -> Result<Option<FullArticle>> {
    let slug = article.title.to_lowercase().replace(' ', "-");
    let tags = article.tag_list.iter().map(|name| Tag::values().name(name));
    Article::values()
        .author_id(user_id)
        .slug(&slug)
        .title(&article.title)
        .description(&article.description)
        .body(&article.body)
        .tags(tags)
        .insert(db)?;
    get(db, Viewer(Some(user_id)), &slug)
}

/// Returns `None` unless the article is the user's own.
pub fn update(
    db: &Database,
    user_id: i64,
    slug: &str,
    patch: ArticlePatch,
) -> Result<Option<FullArticle>> {
    let own = with_slug(slug).search(Article::AUTHOR_ID.eq(user_id));
    own.update(db, patch)?;
    own.shape_given(Viewer(Some(user_id))).single(db)
}

/// Deletes the user's own article with its comments, favorites and links to tags.
pub fn delete(db: &Database, user_id: i64, slug: &str) -> Result<bool> {
    let own = with_slug(slug).search(Article::AUTHOR_ID.eq(user_id));
    Ok(own.delete_all(db)? > 0)
}

pub fn favorite(db: &Database, user_id: i64, slug: &str) -> Result<Option<FullArticle>> {
    let article_id = with_slug(slug).get_column(Article::ID).first(db)?;
    let favorite = article_id.map(|id| Favorite::values().article_id(id).user_id(user_id));
    Favorite::resultset().insert_or_ignore(db, favorite)?;
    get(db, Viewer(Some(user_id)), slug)
}

pub fn unfavorite(db: &Database, user_id: i64, slug: &str) -> Result<Option<FullArticle>> {
    let favorites = with_slug(slug).search_related(Article::FAVORITES);
    favorites.search(Favorite::USER_ID.eq(user_id)).delete(db)?;
    get(db, Viewer(Some(user_id)), slug)
}

/// The tags that are in use, the most used first.
pub fn tags(db: &Database) -> Result<Vec<String>> {
    Tag::resultset()
        .search(Tag::ARTICLE_TAGS.exists())
        .order_by((Tag::ARTICLE_TAGS.count().desc(), Tag::NAME))
        .get_column(Tag::NAME)
        .all(db)
}
