use schema_examples::music::*;

#[derive(rowfold::Shape)]
#[shape(of = Album)]
struct Mistake {
    title: i64,
}

fn main() {}
