#[derive(rowfold::Shape)]
struct Mistake {
    name: String,
}

fn main() {}
