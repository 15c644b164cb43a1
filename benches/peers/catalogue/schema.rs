//! The benchmark's tables, as rowfold declares them.

use rivals::data::NewTrack;
use rowfold::Source;

#[derive(Source, Clone)]
#[source(has_many(albums = Album))]
pub struct Artist {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    #[column(size = 100)]
    pub name: String,
}

#[derive(Source, Clone)]
#[source(belongs_to(artist = Artist), has_many(tracks = Track), has_many(reviews = Review))]
pub struct Album {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub artist_id: i64,
    #[column(size = 100)]
    pub title: String,
    pub year: i32,
}

#[derive(Source, Clone)]
#[source(belongs_to(album = Album))]
pub struct Track {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub album_id: i64,
    #[column(size = 100)]
    pub name: String,
    pub milliseconds: i32,
    pub bytes: i64,
}

#[derive(Source, Clone)]
pub struct Review {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub album_id: i64,
    pub stars: i32,
    #[column(size = 100)]
    pub body: String,
}

pub fn track_values(track: &NewTrack) -> TrackValues {
    Track::values()
        .name(&track.name)
        .milliseconds(track.milliseconds)
        .bytes(track.bytes)
        .unchecked()
}
