use bookshelf::schema::{Author, Book};
use rowfold::Database;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let db = Database::connect(&std::env::var("DATABASE_URL")?)?;

    // One row.
    let shelley = Author::values().name("Mary Shelley").insert(&db)?;
    println!("{} has the id {}", shelley.name, shelley.id);

    // A row under a parent that exists.
    let frankenstein = Book::values().title("Frankenstein").year(1818);
    shelley.create_related(&db, Author::BOOKS, frankenstein)?;

    // A parent together with its children.
    let books = [
        Book::values().title("Mansfield Park").year(1814),
        Book::values().title("Emma").year(1815),
        Book::values().title("Persuasion").year(1817),
        Book::values().title("Sanditon"),
    ];
    let austen = Author::values().name("Jane Austen").books(books);
    austen.insert(&db)?;

    println!("the shelf holds {} books", Book::resultset().count(&db)?);
    Ok(())
}
