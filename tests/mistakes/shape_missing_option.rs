use schema_examples::music::*;

#[derive(rowfold::Shape)]
#[shape(of = Album)]
struct Mistake {
    year: i32,
}

fn main() {}
