use rowfold::{Database, Dialect, SqlFunction, case, window};
use schema_examples::music::{Album, Artist, Review, Track};
use schema_examples::shop::{ShopId, reports};

use crate::support::Outcome;

// ANCHOR: best_of_each
pub fn best_of_each(db: &Database) -> Outcome<Vec<(String, Option<i64>)>> {
    let album = window().partition_by(Track::ALBUM_ID);
    let place = album.clone().order_by(Track::SECONDS.desc()).rank();
    let longest = Track::resultset().search(place.eq(1)).order_by(Track::NAME);
    Ok(longest
        .tuples((Track::NAME, Track::SECONDS.sum().over(&album)))
        .all(db)?)
}
// ANCHOR_END: best_of_each

// ANCHOR: combined
pub fn combined(db: &Database) -> Outcome<Vec<String>> {
    let newest = Album::resultset()
        .search(Album::YEAR.is_not_null())
        .order_by(Album::YEAR.desc())
        .rows(2);
    let praised = Review::resultset()
        .search(Review::STARS.eq(5))
        .search_related(Review::ALBUM);
    let featured = newest.union(praised).order_by(Album::TITLE);
    Ok(featured.get_column(Album::TITLE).all(db)?)
}
// ANCHOR_END: combined

// ANCHOR: labels
pub fn labels(db: &Database) -> Outcome<Vec<(String, String, f64)>> {
    let length = case(Track::SECONDS.lt(200), "short")
        .when(Track::SECONDS.lt(300), "usual")
        .otherwise("long");
    let code = Track::NAME.substring(1, 3).replace("Sh", "X");
    let minutes = (Track::SECONDS.cast::<f64>() / 60).round_to(1);
    let tracks = Track::resultset()
        .search(Track::NAME.icontains("SH"))
        .order_by(Track::NAME);
    Ok(tracks.tuples((length, code, minutes)).all(db)?)
}
// ANCHOR_END: labels

// ANCHOR: above_average
pub fn above_average(db: &Database) -> Outcome<Vec<String>> {
    let average = Track::resultset()
        .get_column(Track::SECONDS.avg())
        .as_query();
    let long = Track::resultset()
        .search(Track::SECONDS.gt(average))
        .order_by(Track::NAME);
    Ok(long.get_column(Track::NAME).all(db)?)
}
// ANCHOR_END: above_average

// ANCHOR: distinct_values
pub fn distinct_values(db: &Database) -> Outcome<Vec<Option<String>>> {
    let artists = Artist::resultset().order_by(Artist::COUNTRY.asc().nulls_last());
    Ok(artists.get_column(Artist::COUNTRY).distinct().all(db)?)
}
// ANCHOR_END: distinct_values

// ANCHOR: full_text
/// Whether an album, given by its id and its title, has a word.
const HAS_WORD: SqlFunction<(i64, String, String), bool> = SqlFunction::new("has_word")
    .on(
        Dialect::Postgres,
        "to_tsvector('english', {1}) @@ plainto_tsquery('english', {2})",
    )
    .on(Dialect::Mysql, "MATCH ({1}) AGAINST ({2}) > 0")
    .on(
        Dialect::Sqlite,
        r#"{0} IN (SELECT rowid FROM album_words('"' || replace({2}, '"', '""') || '"'))"#,
    );

pub fn full_text(db: &Database) -> Outcome<Vec<String>> {
    let albums = Album::resultset().search(HAS_WORD.call(Album::ID, Album::TITLE, "dusk"));
    Ok(albums.get_column(Album::TITLE).all(db)?)
}
// ANCHOR_END: full_text

// ANCHOR: full_text_index
pub fn index_titles(db: &Database) -> rowfold::Result<()> {
    db.execute_raw_script(match db.dialect() {
        Dialect::Postgres => "CREATE INDEX ON album USING gin (to_tsvector('english', title))",
        Dialect::Sqlite => {
            "CREATE VIRTUAL TABLE album_words USING fts5 (title, content = album, content_rowid = id);
            INSERT INTO album_words (album_words) VALUES ('rebuild')"
        }
        _ => "CREATE FULLTEXT INDEX album_words ON album (title)",
    })
}
// ANCHOR_END: full_text_index

pub fn months(db: &Database) -> Outcome<Vec<reports::Month>> {
    Ok(reports::months(db, ShopId(1))?)
}

pub fn overdue(db: &Database) -> Outcome<Vec<i32>> {
    Ok(reports::overdue(db, ShopId(1))?)
}

pub fn light_in_colour(db: &Database) -> Outcome<Vec<String>> {
    Ok(reports::light_in_colour(db, ShopId(1), "red")?)
}
