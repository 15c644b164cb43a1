use schema_examples::music::*;

#[derive(rowfold::Source, Clone)]
#[source(has_many(albums = Album))]
struct Mistake {
    #[column(primary_key)]
    id: i64,
}

fn main() {}
