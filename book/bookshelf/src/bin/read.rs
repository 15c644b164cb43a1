use bookshelf::shelves::{self, Shelf};
use rowfold::Database;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let db = Database::connect(&std::env::var("DATABASE_URL")?)?;

    let shelves: Vec<Shelf> = shelves::page(1).load(&db)?;
    for shelf in shelves {
        println!("{} ({} in all)", shelf.name, shelf.total);
        for book in shelf.books {
            println!("  {}", book.title);
        }
    }
    Ok(())
}
