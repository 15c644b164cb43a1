pub use schema_examples::music::*;

#[derive(rowfold::Source, Clone)]
#[source(belongs_to(artist = Artist))]
struct Mistake {
    id: i64,
}

fn main() {}
