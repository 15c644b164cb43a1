use rowfold::Shape;
use schema_examples::music::{Album, Artist};

#[derive(Shape)]
#[shape(of = Album, given = i32)]
struct Dated {
    #[shape(given = |year| Album::ID.gt(i64::from(*year)))]
    is_later: bool,
}

#[derive(Shape)]
#[shape(of = Artist)]
struct Profile {
    albums: Vec<Dated>,
}

fn main() {}
