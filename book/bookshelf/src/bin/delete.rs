use bookshelf::schema::{Author, Book};
use rowfold::Database;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let db = Database::connect(&std::env::var("DATABASE_URL")?)?;

    db.transaction(|tx| -> rowfold::Result<()> {
        // Many rows.
        let undated = Book::resultset().search(Book::YEAR.is_null());
        undated.delete(tx)?;

        // One row.
        let mut shelley = Author::resultset().require(tx, 1)?;
        shelley.delete(tx)?;
        Ok(())
    })?;

    println!("the shelf holds {} books", Book::resultset().count(&db)?);
    Ok(())
}
