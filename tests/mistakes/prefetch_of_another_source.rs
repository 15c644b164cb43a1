use schema_examples::music::*;

fn mistake() {
    let _ = Artist::resultset().prefetch(Album::TRACKS);
}

fn main() {}
