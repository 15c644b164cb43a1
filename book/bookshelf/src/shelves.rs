use rowfold::{ResultSet, Shape};
use serde::Serialize;

use crate::schema::{Author, Book};

#[derive(Shape, Serialize)]
#[shape(of = Author)]
pub struct Shelf {
    pub name: String,
    #[shape(expr = Author::BOOKS.count())]
    pub total: i64,
    pub books: Vec<Spine>,
}

#[derive(Shape, Serialize)]
#[shape(of = Book)]
pub struct Spine {
    pub title: String,
    pub year: Option<i32>,
}

/// A page of ten authors, each with their two newest books.
pub fn page(number: u64) -> ResultSet<Author> {
    Author::resultset()
        .with(Author::BOOKS, |books| {
            books.order_by(Book::YEAR.desc().nulls_last()).rows(2)
        })
        .order_by(Author::NAME)
        .rows(10)
        .page(number)
}
