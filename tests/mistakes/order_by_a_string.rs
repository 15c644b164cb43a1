use schema_examples::music::*;

fn mistake() {
    let _ = Artist::resultset().order_by("name");
}

fn main() {}
