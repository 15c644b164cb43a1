use schema_examples::music::*;

#[derive(rowfold::Shape)]
#[shape(of = Artist)]
struct Mistake {
    albums: Album,
}

fn main() {}
