use schema_examples::music::*;

fn mistake() {
    let _ = Artist::ALBUMS.to(Track::NAME);
}

fn main() {}
