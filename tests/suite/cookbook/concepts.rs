//! The comparisons on the book's page of concepts.

use rowfold::{Database, ResultSet, Row, Shape, table};
use schema_examples::music::{Album, Artist};

use super::compare_with_book;
use crate::support::*;

fn four_ways() -> [(&'static str, ResultSet<Artist>); 4] {
    // ANCHOR: four_ways
    let is_recent = || Album::YEAR.ge(2000);
    let joined_album_is_recent = || Artist::ALBUMS.to(Album::YEAR).ge(2000);

    let has = Artist::resultset()
        .search(Artist::ALBUMS.has(is_recent()))
        .prefetch(Artist::ALBUMS);

    let with = Artist::resultset().with(Artist::ALBUMS, |albums| albums.search(is_recent()));

    let prefetch = Artist::resultset()
        .prefetch(Artist::ALBUMS)
        .search(joined_album_is_recent());

    let join = Artist::resultset()
        .join(Artist::ALBUMS)
        .search(joined_album_is_recent());
    // ANCHOR_END: four_ways
    [
        ("has", has),
        ("with", with),
        ("prefetch", prefetch),
        ("join", join),
    ]
}

fn titles(artist: &Row<Artist>) -> String {
    let Ok(albums) = artist.related(Artist::ALBUMS) else {
        return "the artist".into();
    };
    let mut albums: Vec<_> = albums.iter().collect();
    albums.sort_by_key(|album| album.id);
    let titles: Vec<&str> = albums.iter().map(|album| album.title.as_str()).collect();
    format!("\\[{}\\]", titles.join(", "))
}

/// What a result holds of one artist.
fn cell(result: &[Row<Artist>], id: i64) -> String {
    let rows: Vec<_> = result.iter().filter(|artist| artist.id == id).collect();
    match rows[..] {
        [] => "left out".into(),
        [only] => titles(only),
        _ => format!("{}, {} times", titles(rows[0]), rows.len()),
    }
}

fn stored(db: &Database, artist: &Row<Artist>) -> Outcome<String> {
    let albums = artist.related_resultset(Artist::ALBUMS).order_by(Album::ID);
    let mut listed = vec![];
    for album in albums.all(db)? {
        let year = album.year.map_or("NULL".into(), |year| year.to_string());
        listed.push(format!("{} {year}", album.title));
    }
    if listed.is_empty() {
        return Ok("none".into());
    }
    Ok(listed.join(", "))
}

#[test]
fn has_with_prefetch_and_join_side_by_side() -> Outcome {
    on_catalogue(|db, _| {
        let mut page = "| Artist | Albums in the database |".to_string();
        let mut results = vec![];
        for (name, resultset) in four_ways() {
            page += &format!(" `{name}` |");
            results.push(resultset.all(db)?);
        }
        page += &format!("\n|{}\n", " --- |".repeat(6));
        for artist in Artist::resultset().order_by(Artist::ID).all(db)? {
            page += &format!("| {} | {} |", artist.name, stored(db, &artist)?);
            for result in &results {
                page += &format!(" {} |", cell(result, artist.id));
            }
            page += "\n";
        }
        compare_with_book("side_by_side", &page)
    })
}

// ANCHOR: load
#[derive(Shape)]
#[shape(of = Artist)]
struct Discography {
    name: String,
    albums: Vec<Album>,
}

fn as_shapes(db: &Database) -> Outcome {
    let artists: Vec<Discography> = Artist::resultset().order_by(Artist::ID).load(db)?;
    assert_eq!(artists[0].name, "Comets");
    assert_eq!(artists[0].albums.len(), 3);
    Ok(())
}
// ANCHOR_END: load

// ANCHOR: all
fn as_rows(db: &Database) -> Outcome {
    let with_albums = Artist::resultset().prefetch(Artist::ALBUMS);
    let mut artists: Vec<Row<Artist>> = with_albums.order_by(Artist::ID).all(db)?;
    assert_eq!(artists[0].related(Artist::ALBUMS)?.len(), 3);

    artists[0].country = Some("Chile".into());
    artists[0].update(db)?;
    Ok(())
}
// ANCHOR_END: all

// ANCHOR: records
fn as_records(db: &Database) -> Outcome {
    let artists = table("artist").prefetch("albums").order_by("id").all(db)?;
    assert_eq!(artists[0].get_as::<String>("country")?, "Chile");
    assert_eq!(artists[0].many("albums")?.len(), 3);
    Ok(())
}
// ANCHOR_END: records

#[test]
fn shapes_rows_and_records_hold_the_same() -> Outcome {
    on_catalogue(|db, _| {
        as_shapes(db)?;
        as_rows(db)?;
        as_records(db)
    })
}
