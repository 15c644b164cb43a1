use schema_examples::music::*;

fn mistake(db: &rowfold::Database) {
    let _ = Album::resultset().load::<Discography>(db);
}

fn main() {}
