//! The catalogue's tables.

use rowfold::Source;
use serde::Serialize;

// ANCHOR: sources
#[derive(Source, Debug, Clone, PartialEq, Serialize)]
#[source(has_many(albums = Album, cascade_delete))]
pub struct Artist {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    #[column(unique, size = 80)]
    pub name: String,
    pub country: Option<String>,
}

#[derive(Source, Debug, Clone, PartialEq, Serialize)]
#[source(belongs_to(artist = Artist), unique(artist_id, title))]
#[source(has_many(tracks = Track, cascade_delete), has_many(reviews = Review, cascade_delete))]
pub struct Album {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub artist_id: i64,
    #[column(size = 80)]
    pub title: String,
    pub year: Option<i32>,
}

#[derive(Source, Debug, Clone, PartialEq, Serialize)]
#[source(belongs_to(album = Album), has_many(entries = PlaylistTrack, cascade_delete))]
#[source(many_to_many(playlists = Playlist, through(entries, playlist)))]
pub struct Track {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub album_id: i64,
    pub position: i32,
    pub name: String,
    pub seconds: i32,
}

#[derive(Source, Debug, Clone, PartialEq, Serialize)]
#[source(belongs_to(album = Album))]
pub struct Review {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub album_id: i64,
    #[column(default = 3)]
    pub stars: i16,
}

#[derive(Source, Debug, Clone, PartialEq, Serialize)]
#[source(has_many(entries = PlaylistTrack, cascade_delete), many_to_many(tracks = Track, through(entries, track)))]
pub struct Playlist {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    #[column(unique, size = 80)]
    pub name: String,
}

#[derive(Source, Debug, Clone, PartialEq, Serialize)]
#[source(belongs_to(playlist = Playlist), belongs_to(track = Track))]
pub struct PlaylistTrack {
    #[column(primary_key)]
    pub playlist_id: i64,
    #[column(primary_key)]
    pub track_id: i64,
}
// ANCHOR_END: sources
