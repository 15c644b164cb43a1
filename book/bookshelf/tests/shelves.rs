use bookshelf::schema::{Author, Book};
use bookshelf::shelves::{self, Shelf};
use rowfold::{Database, StatementLog};

#[test]
fn a_shelf_shows_the_two_newest_books() -> rowfold::Result<()> {
    let db = Database::connect(":memory:")?;
    rowfold::embed_migrations!().up(&db)?;
    let books = [1900, 1920, 1910].map(|year| Book::values().title("Diary").year(year));
    Author::values().name("Anon").books(books).insert(&db)?;

    let log = StatementLog::start();
    let shelves: Vec<Shelf> = shelves::page(1).load(&db)?;

    let years: Vec<_> = shelves[0].books.iter().map(|book| book.year).collect();
    assert_eq!(years, [Some(1920), Some(1910)]);
    assert_eq!(log.count(), 2);
    Ok(())
}

#[test]
fn the_migrations_match_the_structs() -> rowfold::Result<()> {
    let db = Database::connect(":memory:")?;
    rowfold::embed_migrations!().up(&db)?;
    assert!(rowfold::schema![Author]?.diff(&db)?.is_empty());
    Ok(())
}
