use schema_examples::music::*;

fn mistake(db: &rowfold::Database) {
    let _ = Album::values().title("x").insert(db);
}

fn main() {}
