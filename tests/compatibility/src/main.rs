//! An application written against the first release, which depends on rowfold alone. It must go on compiling, and must
//! go on reading `stored.sql`, which that release wrote. Add to it; change nothing that is here.

use rowfold::bigdecimal::BigDecimal;
use rowfold::chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use rowfold::uuid::Uuid;
use rowfold::{ColumnValue, Database, Json, ResultSet, Schema, Shape, Source, serde_json};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

#[derive(ColumnValue, Debug, Clone, Copy, PartialEq)]
struct BranchId(i64);

#[derive(ColumnValue, Debug, Clone, Copy, PartialEq)]
enum Binding {
    HardCover,
    Paperback,
}

#[derive(Source, Debug, Clone)]
#[source(has_many(books = Book, cascade_delete))]
struct Branch {
    #[column(primary_key, auto_increment)]
    id: BranchId,
    #[column(unique, size = 40)]
    name: String,
}

/// It has a column of every type.
#[derive(Source, Debug, Clone, PartialEq)]
#[source(belongs_to(branch = Branch))]
struct Book {
    #[column(primary_key)]
    id: Uuid,
    branch_id: BranchId,
    title: String,
    shelf: i16,
    pages: i32,
    barcode: i64,
    weight: f32,
    rating: f64,
    #[column(precision = 8, scale = 2)]
    price: BigDecimal,
    is_lent: bool,
    cover: Vec<u8>,
    printed: NaiveDate,
    opens: NaiveTime,
    due: Option<NaiveDateTime>,
    bought: DateTime<Utc>,
    notes: Json<Vec<String>>,
    binding: Binding,
}

#[derive(Shape)]
#[shape(of = Branch)]
struct Stock {
    name: String,
    books: Vec<Book>,
}

trait Books {
    fn thickest_first(self) -> Self;
}

impl Books for ResultSet<Book> {
    fn thickest_first(self) -> Self {
        self.order_by(Book::PAGES.desc())
    }
}

fn books() -> Outcome<[Book; 2]> {
    let first = Book {
        id: "f81d4fae-7dec-11d0-a765-00a0c91e6bf6".parse()?,
        branch_id: BranchId(1),
        title: "It's a \"title\" 東".into(),
        shelf: -3,
        pages: 900,
        barcode: i64::MAX,
        weight: 0.1,
        rating: 4.25,
        price: "19.90".parse()?,
        is_lent: true,
        cover: vec![0, 255],
        printed: "1999-12-31".parse()?,
        opens: "09:30:00.250".parse()?,
        due: Some("2024-02-29T23:59:59.000001".parse()?),
        bought: "2020-01-02T03:04:05Z".parse()?,
        notes: Json(vec!["signed".into()]),
        binding: Binding::HardCover,
    };
    let (price, binding) = ("5.00".parse()?, Binding::Paperback);
    let second =
        Book { id: Uuid::nil(), pages: 80, price, is_lent: false, cover: vec![], due: None, binding, ..first.clone() };
    Ok([first, second])
}

fn write(db: &Database) -> Outcome {
    rowfold::schema![Branch]?.deploy(db)?;
    Branch::values().name("Harbour").books(books()?).insert(db)?;
    Ok(())
}

fn read(db: &Database) -> Outcome {
    let page: Vec<Stock> = Branch::resultset().with(Branch::BOOKS, Books::thickest_first).page(1).load(db)?;
    assert_eq!((&*page[0].name, &page[0].books[..]), ("Harbour", &books()?[..]));
    let [first, _] = books()?;
    let same =
        (Book::ID.eq(first.id), Book::PRICE.eq(first.price), Book::DUE.eq(first.due), Book::BOUGHT.eq(first.bought));
    assert_eq!(Book::resultset().search(same).count(db)?, 1);

    let schema: Schema = include_str!("../schema.json").parse()?;
    assert_eq!(schema.check(db)?, []);
    let request = r#"{"source": "Branch", "chain": [["search_related", "books"], ["get_column", "price"], ["sum"]]}"#;
    assert_eq!(serde_json::to_string(&schema.run(db, &request.parse()?)?)?, "\"24.90\"");
    Ok(())
}

fn main() -> Outcome {
    let (stored, fresh) = (Database::connect(":memory:")?, Database::connect(":memory:")?);
    stored.execute_raw_script(include_str!("../stored.sql"))?;
    write(&fresh)?;
    read(&stored).and_then(|()| read(&fresh))?;
    println!("the stored library and a fresh one both load");
    Ok(())
}
