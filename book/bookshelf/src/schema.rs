// ANCHOR: before_stars
use rowfold::Source;

#[derive(Source, Debug, Clone)]
#[source(has_many(books = Book))]
pub struct Author {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    #[column(unique, size = 80)]
    pub name: String,
}

#[derive(Source, Debug, Clone)]
#[source(belongs_to(author = Author, on_delete = cascade))]
pub struct Book {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub author_id: i64,
    pub title: String,
    pub year: Option<i32>,
    // ANCHOR_END: before_stars
    // ANCHOR: stars
    #[column(default = 0)]
    pub stars: i32,
    // ANCHOR_END: stars
    // ANCHOR: after_stars
}
// ANCHOR_END: after_stars
