use rowfold::{Database, ErrorKind, Row};
use schema_examples::blog::Post;
use schema_examples::music::{Album, Artist, Playlist, Review, Track};

use crate::support::Outcome;

// ANCHOR: nested_create
pub fn nested_create(db: &Database) -> Outcome<Row<Album>> {
    let track = |position, name| Track::values().position(position).name(name).seconds(200);
    let album = Album::values()
        .title("Spans")
        .artist(Artist::values().name("Bridges"))
        .tracks([track(1, "Arch"), track(2, "Cable")]);
    Ok(album.insert(db)?)
}
// ANCHOR_END: nested_create

// ANCHOR: bulk_load
pub fn bulk_load(db: &Database) -> Outcome<u64> {
    let artist = |n| {
        Artist::values()
            .name(format!("Band {n}"))
            .albums([Album::values().title("Debut")])
    };
    Ok(Artist::resultset().populate(db, (1..=3).map(artist))?)
}
// ANCHOR_END: bulk_load

// ANCHOR: find_or_create
pub fn find_or_create(db: &Database) -> Outcome<[bool; 2]> {
    let claim = || Artist::resultset().find_or_create(db, Artist::values().name("Ferries"));
    Ok([claim()?.is_new(), claim()?.is_new()])
}
// ANCHOR_END: find_or_create

// ANCHOR: upsert
pub fn upsert(db: &Database) -> Outcome<Vec<Row<Artist>>> {
    let rows = [("Bridges", "Japan"), ("Ferries", "Chile")];
    Ok(Artist::resultset().upsert(
        db,
        rows.map(|(name, country)| Artist::values().name(name).country(country)),
    )?)
}
// ANCHOR_END: upsert

// ANCHOR: change_a_row
pub fn change_a_row(db: &Database) -> Outcome<Row<Track>> {
    let mut track = Track::resultset().find(db, 1)?.ok_or("no such track")?;
    track.name = "Sunrise".into();
    track.set_expr(Track::SECONDS, Track::SECONDS + 5)?;
    track.update(db)?;
    Ok(track)
}
// ANCHOR_END: change_a_row

// ANCHOR: change_many
pub fn change_many(db: &Database) -> Outcome<[u64; 2]> {
    let unreleased = Album::resultset().search(Album::YEAR.is_null());
    let two_worst = Review::resultset().order_by(Review::STARS).rows(2);
    Ok([
        unreleased.update(db, Album::values().year(2030))?,
        two_worst.delete(db)?,
    ])
}
// ANCHOR_END: change_many

// ANCHOR: links
pub fn links(db: &Database) -> Outcome<u64> {
    let playlist = Playlist::values().name("Short").insert(db)?;
    let short = Track::resultset().search(Track::SECONDS.lt(160)).all(db)?;
    playlist.add_related(db, Playlist::TRACKS, &short)?;
    Ok(playlist.related_resultset(Playlist::TRACKS).count(db)?)
}
// ANCHOR_END: links

// ANCHOR: savepoint
pub fn savepoint(db: &Database) -> Outcome<Vec<&'static str>> {
    db.transaction(|tx| {
        let mut taken = vec![];
        for name in ["Comets", "Ferries"] {
            match tx.transaction(|tx| Artist::values().name(name).insert(tx)) {
                Err(error) if error.kind() == ErrorKind::UniqueViolation => taken.push(name),
                outcome => drop(outcome?),
            }
        }
        Ok(taken)
    })
}
// ANCHOR_END: savepoint

// ANCHOR: optimistic_locking
pub fn optimistic_locking(db: &Database) -> Outcome<Option<ErrorKind>> {
    let mut mine = Post::resultset().find(db, 1)?.ok_or("no such post")?;
    let mut theirs = mine.clone();
    theirs.title = "Hello, world".into();
    theirs.update(db)?;
    mine.title = "Hello again".into();
    Ok(mine.update(db).err().map(|error| error.kind()))
}
// ANCHOR_END: optimistic_locking
