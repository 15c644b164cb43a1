use schema_examples::music::*;

fn mistake() {
    let _ = Artist::resultset().count("sqlite://music");
}

fn main() {}
