use schema_examples::music::*;

#[derive(rowfold::Shape)]
#[shape(of = Album)]
struct Mistake {
    artist: Vec<Artist>,
}

fn main() {}
