use schema_examples::music::*;

#[derive(rowfold::Shape)]
#[shape(of = Album)]
struct Mistake {
    titel: String,
}

fn main() {}
