use rowfold::{Database, Row, count};
use schema_examples::music::{Album, Albums, Artist, PlaylistTrack, Review, Track};

use crate::support::Outcome;

// ANCHOR: conditions
pub fn conditions(db: &Database) -> Outcome<Vec<Album>> {
    let albums = Album::resultset()
        .search(Album::YEAR.between(1990, 2005) | Album::YEAR.is_null())
        .search(!Album::TITLE.is_in(["Noon", "Ebb"]))
        .order_by(Album::TITLE);
    Ok(albums.load(db)?)
}
// ANCHOR_END: conditions

// ANCHOR: optional_filters
pub fn optional_filters(db: &Database) -> Outcome<Vec<Album>> {
    let title = None::<&str>;
    let since = Some(2010);
    let limit = Some(1);
    let albums = Album::resultset()
        .search((
            title.map(|title| Album::TITLE.eq(title)),
            since.map(|year| Album::YEAR.ge(year)),
        ))
        .when(limit, |albums, limit| albums.rows(limit));
    Ok(albums.load(db)?)
}
// ANCHOR_END: optional_filters

// ANCHOR: text_search
pub fn text_search(db: &Database) -> Outcome<Vec<String>> {
    let tracks = Track::resultset().search(Track::NAME.ilike("sh%") | Track::NAME.contains("100%"));
    Ok(tracks.get_column(Track::NAME).all(db)?)
}
// ANCHOR_END: text_search

// ANCHOR: find_by_key
pub fn find_by_key(db: &Database) -> Outcome<[bool; 3]> {
    let by_id = Artist::resultset().find(db, 1)?;
    let by_two_columns = PlaylistTrack::resultset().find(db, (2, 4))?;
    let by_unique_name = Artist::resultset().find_by(db, Artist::NAME.eq("Nobody"))?;
    Ok([
        by_id.is_some(),
        by_two_columns.is_some(),
        by_unique_name.is_some(),
    ])
}
// ANCHOR_END: find_by_key

// ANCHOR: through_a_parent
pub fn through_a_parent(db: &Database) -> Outcome<Vec<Track>> {
    let country = Track::ALBUM.to(Album::ARTIST).to(Artist::COUNTRY);
    Ok(Track::resultset().search(country.eq("Ghana")).load(db)?)
}
// ANCHOR_END: through_a_parent

// ANCHOR: joined_twice
pub fn joined_twice(db: &Database) -> Outcome<Vec<(Option<String>, Option<String>)>> {
    let earlier = || Artist::ALBUMS;
    let later = || Artist::ALBUMS.again();
    let pairs =
        Artist::resultset().search(later().to(Album::YEAR).eq(earlier().to(Album::YEAR) + 5));
    Ok(pairs
        .tuples((earlier().to(Album::TITLE), later().to(Album::TITLE)))
        .all(db)?)
}
// ANCHOR_END: joined_twice

// ANCHOR: parents_with_a_child
pub fn parents_with_a_child(db: &Database) -> Outcome<Vec<Artist>> {
    let acclaimed = Artist::ALBUMS.to(Album::REVIEWS).has(Review::STARS.eq(5));
    Ok(Artist::resultset()
        .search(acclaimed | !Artist::ALBUMS.exists())
        .load(db)?)
}
// ANCHOR_END: parents_with_a_child

// ANCHOR: moving
pub fn moving(db: &Database) -> Outcome<Vec<Row<Album>>> {
    let first_artist = Artist::resultset().order_by(Artist::NAME).rows(1);
    Ok(first_artist
        .search_related(Artist::ALBUMS)
        .order_by(Album::TITLE)
        .all(db)?)
}
// ANCHOR_END: moving

// ANCHOR: subquery
pub fn subquery(db: &Database) -> Outcome<Vec<String>> {
    let same_album = Track::resultset().search(Track::ALBUM_ID.eq(Track::ALBUM_ID.outer()));
    let shortest = same_album
        .order_by(Track::SECONDS)
        .get_column(Track::SECONDS);
    let longer = Track::resultset().search(Track::SECONDS.gt(shortest.as_query() * 2));
    Ok(longer.get_column(Track::NAME).all(db)?)
}
// ANCHOR_END: subquery

// ANCHOR: own_methods
pub fn own_methods(db: &Database) -> Outcome<[u64; 3]> {
    let at_the_root = Album::resultset().released();
    let after_a_move = Artist::resultset()
        .search(Artist::ID.eq(2))
        .search_related(Artist::ALBUMS)
        .released();
    let in_a_test = Artist::resultset().search(Artist::ALBUMS.scoped(Albums::released).exists());
    Ok([
        at_the_root.count(db)?,
        after_a_move.count(db)?,
        in_a_test.count(db)?,
    ])
}
// ANCHOR_END: own_methods

// ANCHOR: grouped_report
pub fn grouped_report(db: &Database) -> Outcome<Vec<(String, i64, Option<i64>)>> {
    let title = || Track::ALBUM.to(Album::TITLE);
    let albums = Track::resultset()
        .group_by(title())
        .having(count().gt(1))
        .order_by(title());
    Ok(albums
        .tuples((title(), count(), Track::SECONDS.sum()))
        .all(db)?)
}
// ANCHOR_END: grouped_report

// ANCHOR: counts_of_children
pub fn counts_of_children(db: &Database) -> Outcome<Vec<(String, i64, i64)>> {
    let good_reviews = || Album::REVIEWS.matching(Review::STARS.ge(4)).count();
    let best = Album::resultset().order_by(good_reviews().desc()).rows(2);
    Ok(best
        .tuples((Album::TITLE, Album::TRACKS.count(), good_reviews()))
        .all(db)?)
}
// ANCHOR_END: counts_of_children

// ANCHOR: one_column
pub fn one_column(db: &Database) -> Outcome<(Vec<i32>, Option<i64>)> {
    let seconds = Track::resultset()
        .order_by(Track::SECONDS.desc())
        .rows(3)
        .get_column(Track::SECONDS);
    Ok((seconds.all(db)?, seconds.sum(db)?))
}
// ANCHOR_END: one_column
