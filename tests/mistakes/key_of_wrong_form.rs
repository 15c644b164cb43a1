use schema_examples::music::*;

fn mistake(db: &rowfold::Database) {
    let _ = PlaylistTrack::resultset().find(db, 1);
}

fn main() {}
