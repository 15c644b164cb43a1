#[derive(rowfold::Source, Clone)]
struct Mistake {
    count: usize,
}

fn main() {}
