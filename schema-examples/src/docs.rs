//! The small shop on which the examples of rowfold's documentation run.

use rowfold::{Database, Source};

#[derive(Source, Clone, Debug)]
#[source(has_many(sales = Sale, cascade_delete))]
pub struct Customer {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    #[column(unique, size = 40)]
    pub name: String,
    pub city: Option<String>,
    #[column(default = 0)]
    pub points: i32,
}

#[derive(Source, Clone, Debug)]
#[source(belongs_to(customer = Customer), belongs_to(product = Product))]
pub struct Sale {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub customer_id: i64,
    pub product_id: i64,
    pub quantity: i32,
    pub day: rowfold::chrono::NaiveDate,
}

#[derive(Source, Clone, Debug)]
#[source(has_many(sales = Sale), has_many(product_tags = ProductTag))]
#[source(many_to_many(tags = Tag, through(product_tags, tag)))]
pub struct Product {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub name: String,
    pub price: f64,
    pub details: Option<rowfold::serde_json::Value>,
}

#[derive(Source, Clone, Debug)]
pub struct Tag {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    #[column(unique, size = 40)]
    pub name: String,
}

#[derive(Source, Clone, Debug)]
#[source(belongs_to(product = Product), belongs_to(tag = Tag))]
pub struct ProductTag {
    #[column(primary_key)]
    pub product_id: i64,
    #[column(primary_key)]
    pub tag_id: i64,
    #[column(default = 0)]
    pub weight: i32,
}

const ROWS: &str = r#"INSERT INTO customer VALUES (1, 'Ana', 'Lima', 10), (2, 'Ben', 'Oslo', 0), (3, 'Cho', NULL, 5);
   INSERT INTO product VALUES (1, 'Lamp', 24.5, '{"colour": "red", "sizes": [1, 2]}'), (2, 'Mug', 6.125, NULL);
   INSERT INTO sale VALUES (1, 1, 1, 1, '2026-01-31'), (2, 1, 2, 4, '2026-02-14'), (3, 2, 2, 2, '2026-02-20');
   INSERT INTO tag VALUES (1, 'gift'), (2, 'home');
   INSERT INTO product_tag VALUES (1, 1, 3), (1, 2, 7), (2, 2, 1)"#;

/// A database in memory that holds the shop.
pub fn open() -> rowfold::Result<Database> {
    let db = Database::connect(":memory:")?;
    rowfold::schema![Customer]?.deploy(&db)?;
    db.execute_raw_script(ROWS)?;
    Ok(db)
}

/// Runs an example that awaits.
#[cfg(feature = "tokio")]
pub fn run(example: impl Future<Output = rowfold::Result<()>>) {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build();
    let outcome = runtime.expect("a runtime").block_on(example);
    outcome.expect("an example that works");
}

/// Brings the shop's structs into scope, and opens its database under this name.
#[macro_export]
macro_rules! doc_shop {
    ($db:ident) => {
        #[allow(unused_imports)]
        use $crate::docs::*;
        let $db = $crate::docs::open()?;
    };
}
