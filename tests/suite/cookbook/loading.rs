use rowfold::{Database, Pager, Row, Shape, col, table};
use schema_examples::blog::{Comment, Thread};
use schema_examples::music::{Album, Albums, Artist, Track};
use schema_examples::realworld::articles::FullArticle;
use schema_examples::realworld::{Article, Viewer};
use serde::Serialize;

use crate::support::Outcome;

// ANCHOR: nested_structs
#[derive(Shape, Serialize)]
#[shape(of = Artist)]
pub struct Discography {
    name: String,
    albums: Vec<Title>,
}

#[derive(Shape, Serialize)]
#[shape(of = Album)]
pub struct Title {
    title: String,
    #[shape(expr = Album::TRACKS.count())]
    tracks: i64,
}

pub fn nested_structs(db: &Database) -> Outcome<Vec<Discography>> {
    Ok(Artist::resultset()
        .order_by(Artist::NAME)
        .rows(2)
        .load(db)?)
}
// ANCHOR_END: nested_structs

// ANCHOR: prefetched_rows
pub fn prefetched_rows(db: &Database) -> Outcome<(String, usize)> {
    let albums = Album::resultset().prefetch((Album::ARTIST, Album::TRACKS));
    let album = albums.find(db, 2)?.ok_or("no such album")?;
    Ok((
        album.related(Album::ARTIST)?.name.clone(),
        album.related(Album::TRACKS)?.len(),
    ))
}
// ANCHOR_END: prefetched_rows

// ANCHOR: top_n
pub fn top_n(db: &Database) -> Outcome<Vec<Discography>> {
    Ok(Artist::resultset()
        .with(Artist::ALBUMS, |albums| albums.newest_first().rows(1))
        .load(db)?)
}
// ANCHOR_END: top_n

// ANCHOR: load_afterwards
pub fn load_afterwards(db: &Database) -> Outcome<Vec<usize>> {
    let mut albums = Album::resultset().rows(3).all(db)?;
    Row::prefetch(&mut albums, db, Album::REVIEWS)?;
    albums
        .iter()
        .map(|album| Ok(album.related(Album::REVIEWS)?.len()))
        .collect()
}
// ANCHOR_END: load_afterwards

// ANCHOR: numbered_pages
pub fn numbered_pages(db: &Database) -> Outcome<(Vec<Discography>, Pager)> {
    let page = Artist::resultset().order_by(Artist::NAME).rows(3).page(2);
    Ok(page.shape().all_with_pager(db)?)
}
// ANCHOR_END: numbered_pages

// ANCHOR: keyset_pages
pub fn keyset_pages(db: &Database) -> Outcome<Vec<Row<Album>>> {
    let albums = Album::resultset().newest_first().rows(2);
    let first = albums.keyset(db, None)?;
    let second = albums.keyset(db, first.next.as_deref())?;
    Ok(second.rows)
}
// ANCHOR_END: keyset_pages

// ANCHOR: streaming
pub fn streaming(db: &Database) -> Outcome<usize> {
    let mut tracks = 0;
    for album in Album::resultset().prefetch(Album::TRACKS).iter(db)? {
        tracks += album?.related(Album::TRACKS)?.len();
    }
    Ok(tracks)
}
// ANCHOR_END: streaming

// ANCHOR: newest_of_each
pub fn newest_of_each(db: &Database) -> Outcome<Vec<String>> {
    let longest = Track::resultset()
        .distinct_on(Track::ALBUM_ID)
        .order_by(Track::SECONDS.desc());
    Ok(longest.get_column(Track::NAME).all(db)?)
}
// ANCHOR_END: newest_of_each

// ANCHOR: no_schema
pub fn no_schema(db: &Database) -> Outcome<Vec<Row>> {
    Ok(table("album")
        .search(col("year").gt(2015))
        .select("title")
        .prefetch("reviews")
        .all(db)?)
}
// ANCHOR_END: no_schema

// ANCHOR: descendants
pub fn descendants(db: &Database) -> Outcome<Vec<Thread>> {
    let top_level = Comment::resultset().search(Comment::PARENT_ID.is_null());
    Ok(top_level.with_descendants(Comment::REPLIES, 20).load(db)?)
}
// ANCHOR_END: descendants

// ANCHOR: ancestors
pub fn ancestors(db: &Database) -> Outcome<Vec<String>> {
    let comment = Comment::resultset()
        .with_ancestors(Comment::PARENT, 20)
        .find(db, 3)?
        .ok_or("no such comment")?;
    Ok(comment
        .related(rowfold::ancestors())?
        .iter()
        .map(|above| above.text.clone())
        .collect())
}
// ANCHOR_END: ancestors

// ANCHOR: for_a_viewer
pub fn for_a_viewer(db: &Database) -> Outcome<Vec<(Vec<String>, bool, bool)>> {
    let ben = Viewer(Some(2));
    let articles: Vec<FullArticle> = Article::resultset()
        .order_by(Article::ID)
        .load_given(db, ben)?;
    let previews = articles.into_iter().map(|article| article.preview);
    Ok(previews
        .map(|it| (it.tag_list, it.favorited, it.author.following))
        .collect())
}
// ANCHOR_END: for_a_viewer

// ANCHOR: refined_scope
#[derive(Shape, Serialize)]
#[shape(of = Artist)]
pub struct Latest {
    #[shape(refine = |albums| albums.order_by(Album::YEAR.desc()).rows(1))]
    albums: Vec<Album>,
}

pub fn refined_scope(db: &Database) -> Outcome<Latest> {
    let before_2010 =
        Artist::resultset().with(Artist::ALBUMS, |albums| albums.search(Album::YEAR.lt(2010)));
    Ok(before_2010.shape::<Latest>().require(db, 1)?)
}
// ANCHOR_END: refined_scope
