//! Fills a database with a music catalogue, and prints a page of it with the SQL that loaded it.
//!
//! The database is SQLite in memory, unless the URL of an empty one is given.

use rowfold::{Database, StatementLog};
use schema_examples::music;

fn main() -> rowfold::Result<()> {
    let url = std::env::args().nth(1).unwrap_or(":memory:".into());
    let db = Database::connect(&url)?;
    music::schema()?.deploy(&db)?;
    music::generate(&db, 40)?;

    let log = StatementLog::start();
    for artist in music::recent_work(&db, 2)? {
        println!("{} ({} albums in all)", artist.name, artist.album_count);
        for album in &artist.albums {
            print_album(album);
        }
    }
    for statement in log.statements() {
        println!("\n{}", statement.sql());
    }
    Ok(())
}

fn print_album(album: &music::Listing) {
    match album.year {
        Some(year) => println!("  {} ({year})", album.title),
        None => println!("  {} (unreleased)", album.title),
    }
    for track in &album.tracks {
        let minutes = track.seconds / 60;
        let seconds = track.seconds % 60;
        println!(
            "    {}. {}  {minutes}:{seconds:02}",
            track.position, track.name
        );
    }
}
