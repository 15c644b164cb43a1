use schema_examples::music::*;

fn mistake() {
    let _ = Album::YEAR.gt("2000");
}

fn main() {}
