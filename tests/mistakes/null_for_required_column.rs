use schema_examples::music::*;

fn mistake() {
    let _ = Album::values().title(None::<String>);
}

fn main() {}
