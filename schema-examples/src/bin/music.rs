//! Fills a database with a music catalogue, and prints a page of it with the SQL that loaded it.
//!
//! The database is SQLite in memory, unless the URL of an empty one is given.

use rowfold::{Database, StatementLog};
use schema_examples::music;

fn main() -> rowfold::Result<()> {
    let db = Database::connect(&std::env::args().nth(1).unwrap_or(":memory:".into()))?;
    music::schema()?.deploy(&db)?;
    music::generate(&db, 40)?;

    let log = StatementLog::start();
    for artist in music::recent_work(&db, 2)? {
        println!("{} ({} albums in all)", artist.name, artist.album_count);
        for album in artist.albums {
            println!(
                "  {} ({})",
                album.title,
                album
                    .year
                    .map_or("unreleased".into(), |year| year.to_string())
            );
            for track in album.tracks {
                println!(
                    "    {}. {}  {}:{:02}",
                    track.position,
                    track.name,
                    track.seconds / 60,
                    track.seconds % 60
                );
            }
        }
    }
    for statement in log.statements() {
        println!("\n{}", statement.sql());
    }
    Ok(())
}
