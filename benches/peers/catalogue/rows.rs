//! Creates and fills the catalogue's tables.

use rivals::Outcome;
use rivals::data::{Dataset, NewTrack, SEEDED_ALBUMS};
use rivals::node::Node;
use rivals::site::{Backend, Site};
use rowfold::Database;

use super::schema::{Album, Artist, Review, Track, track_values};

pub const TABLES: &str = "artist, album, track, review";

pub fn fill(db: &Database, site: &Site, dataset: Dataset) -> Outcome<()> {
    rowfold::schema![Artist]?.deploy(db)?;
    let layout = site.setting.layout;
    let counts = dataset.counts(site.artists);
    let album_count = counts.artists * counts.albums_per_artist;

    let artists =
        (1..=counts.artists).map(|number| Artist::values().name(format!("Artist {number}")));
    Artist::resultset().populate(db, artists)?;

    let albums = layout.children(counts.artists, counts.albums_per_artist);
    let albums = albums.map(|child| {
        Album::values()
            .artist_id(child.parent)
            .title(format!("Album number {}", child.number))
            .year(1960 + (child.number % 60) as i32)
    });
    Album::resultset().populate(db, albums)?;

    let tracks = layout.children(album_count, counts.tracks_per_album);
    let tracks = tracks.map(|child| {
        let track = NewTrack::numbered(child.number);
        track_values(&track).album_id(child.parent)
    });
    Track::resultset().populate(db, tracks)?;

    let reviews = layout.children(album_count, counts.reviews_per_album);
    let reviews = reviews.map(|child| {
        Review::values()
            .album_id(child.parent)
            .stars(1 + (child.number % 5) as i32)
            .body(format!("Review {}: worth hearing twice", child.number))
    });
    Review::resultset().populate(db, reviews)?;
    Ok(())
}

/// Takes out what a write stored.
pub fn empty(db: &Database, backend: Backend) -> Outcome<()> {
    let empty_tracks = match backend {
        Backend::Sqlite => "DELETE FROM track",
        Backend::Postgres | Backend::Mysql => "TRUNCATE TABLE track",
    };
    db.execute_raw_script(empty_tracks)?;
    let new_albums = Album::resultset().search(Album::ID.gt(SEEDED_ALBUMS));
    new_albums.delete(db)?;
    let new_artists = Artist::resultset().search(Artist::ID.gt(1));
    new_artists.delete(db)?;
    Ok(())
}

/// Each stored track with its album and artist, without the generated keys.
pub fn contents(db: &Database) -> Outcome<Vec<Node>> {
    let album = Track::ALBUM.to(Album::TITLE);
    let artist = Track::ALBUM.to(Album::ARTIST).to(Artist::NAME);
    let columns = (
        artist,
        album,
        Track::NAME,
        Track::MILLISECONDS,
        Track::BYTES,
    );
    let mut nodes = vec![];
    for row in Track::resultset().tuples(columns).all(db)? {
        nodes.push(Node {
            values: format!("{row:?}"),
            lists: vec![],
        });
    }
    Ok(nodes)
}
