#[derive(rowfold::Source, Clone)]
#[source(unique(nmae))]
struct Mistake {
    name: String,
}

fn main() {}
