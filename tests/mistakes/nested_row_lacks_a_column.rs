use schema_examples::music::*;

fn mistake() {
    let _ = Artist::values().name("x").albums([Album::values().year(2000)]);
}

fn main() {}
