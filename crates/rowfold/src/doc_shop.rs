//! The tables on which the examples of this documentation run.

/// Declares `Customer`, `Sale`, `Product`, `Tag` and `ProductTag`, and connects to a database that
/// holds a few of each. It is no part of the API.
#[doc(hidden)]
#[macro_export]
macro_rules! doc_shop {
    ($db:ident) => {
        #[derive($crate::Source, Clone, Debug)]
        #[source(has_many(sales = Sale, cascade_delete))]
        struct Customer {
            #[column(primary_key, auto_increment)]
            id: i64,
            #[column(unique, size = 40)]
            name: String,
            city: Option<String>,
            #[column(default = 0)]
            points: i32,
        }

        #[derive($crate::Source, Clone, Debug)]
        #[source(belongs_to(customer = Customer), belongs_to(product = Product))]
        struct Sale {
            #[column(primary_key, auto_increment)]
            id: i64,
            customer_id: i64,
            product_id: i64,
            quantity: i32,
            day: $crate::chrono::NaiveDate,
        }

        #[derive($crate::Source, Clone, Debug)]
        #[source(has_many(sales = Sale), has_many(product_tags = ProductTag))]
        #[source(many_to_many(tags = Tag, through(product_tags, tag)))]
        struct Product {
            #[column(primary_key, auto_increment)]
            id: i64,
            name: String,
            price: f64,
            details: Option<$crate::serde_json::Value>,
        }

        #[derive($crate::Source, Clone, Debug)]
        struct Tag {
            #[column(primary_key, auto_increment)]
            id: i64,
            #[column(unique, size = 40)]
            name: String,
        }

        #[derive($crate::Source, Clone, Debug)]
        #[source(belongs_to(product = Product), belongs_to(tag = Tag))]
        struct ProductTag {
            #[column(primary_key)]
            product_id: i64,
            #[column(primary_key)]
            tag_id: i64,
            #[column(default = 0)]
            weight: i32,
        }

        let $db = $crate::Database::connect(":memory:")?;
        $crate::schema![Customer]?.deploy(&$db)?;
        $db.execute_raw_script(
            r#"INSERT INTO customer VALUES (1, 'Ana', 'Lima', 10), (2, 'Ben', 'Oslo', 0), (3, 'Cho', NULL, 5);
            INSERT INTO product VALUES (1, 'Lamp', 24.5, '{"colour": "red", "sizes": [1, 2]}'), (2, 'Mug', 6.125, NULL);
            INSERT INTO sale VALUES (1, 1, 1, 1, '2026-01-31'), (2, 1, 2, 4, '2026-02-14'), (3, 2, 2, 2, '2026-02-20');
            INSERT INTO tag VALUES (1, 'gift'), (2, 'home');
            INSERT INTO product_tag VALUES (1, 1, 3), (1, 2, 7), (2, 2, 1)"#,
        )?;
    };
}
