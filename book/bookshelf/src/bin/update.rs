use bookshelf::schema::{Author, Book};
use rowfold::Database;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let db = Database::connect(&std::env::var("DATABASE_URL")?)?;

    // One row: read it, assign to its fields, and write it back.
    let mut book = Book::resultset().require(&db, 1)?;
    book.stars = 5;
    book.update(&db)?;
    println!("{} has {} stars", book.title, book.stars);

    // Many rows, in one statement.
    let author_name = Book::AUTHOR.to(Author::NAME);
    let by_austen = Book::resultset().search(author_name.eq("Jane Austen"));
    let changed = by_austen.update(&db, Book::values().stars(Book::STARS + 1))?;
    println!("{changed} books got one more star");
    Ok(())
}
