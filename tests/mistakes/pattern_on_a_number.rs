use schema_examples::music::*;

fn mistake() {
    let _ = Album::YEAR.like("19%");
}

fn main() {}
