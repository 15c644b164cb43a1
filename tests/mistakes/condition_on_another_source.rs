use schema_examples::music::*;

fn mistake() {
    let _ = Artist::resultset().search(Album::YEAR.gt(2000));
}

fn main() {}
