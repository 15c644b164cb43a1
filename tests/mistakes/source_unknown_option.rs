#[derive(rowfold::Source, Clone)]
struct Mistake {
    #[column(primary)]
    id: i64,
}

fn main() {}
