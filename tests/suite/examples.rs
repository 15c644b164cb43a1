//! Rows for the example applications.

use rowfold::Database;
use rowfold::bigdecimal::BigDecimal;
use rowfold_tests::Outcome;
use schema_examples::realworld::{self, articles, users};
use schema_examples::shop::{self, Details, Order, OrderLine, Product, ShopId};

/// Ana and Ben have an article each. Ben follows Ana, and likes hers.
pub fn conduit(db: &Database) -> Outcome {
    realworld::schema()?.deploy(db)?;
    for (name, title, tags) in [
        ("ana", "Dragons", ["training", "dragons"]),
        ("ben", "Dogs", ["training", "training"]),
    ] {
        let user = users::register(db, name, &format!("{name}@example.org"), "-")?;
        let article = articles::NewArticle {
            title: title.into(),
            description: "How to train one".into(),
            body: "With patience.".into(),
            tag_list: tags.map(Into::into).into(),
        };
        articles::create(db, user.id, &article)?;
    }
    users::follow(db, 2, "ana")?;
    articles::favorite(db, 2, "dragons")?;
    Ok(())
}

/// One shop with three products and three orders. The second order is not shipped.
pub fn trading_shop(db: &Database) -> Outcome {
    shop::schema()?.deploy(db)?;
    for (sku, cents, stock, grams) in [
        ("pen", 110, 50, 9),
        ("ink", 725, 9, 120),
        ("pad", 300, 2, 80),
    ] {
        let details = Details {
            colours: vec![if sku == "pad" { "blue" } else { "red" }.into()],
            grams: Some(grams),
        };
        let price = BigDecimal::new(cents.into(), 2);
        Product::values()
            .shop_id(ShopId(1))
            .sku(sku)
            .price(price)
            .stock(stock)
            .details(rowfold::Json(details))
            .insert(db)?;
    }
    for (number, day, sku, quantity) in [
        (1, "2024-01-05", "pen", 3),
        (2, "2024-01-31", "ink", 1),
        (3, "2024-02-01", "pad", 2),
    ] {
        let price = &Product::resultset().require(db, (ShopId(1), sku))?.price;
        let placed_at: rowfold::chrono::DateTime<rowfold::chrono::Utc> =
            format!("{day}T23:30:00Z").parse()?;
        let line = OrderLine::values().sku(sku).quantity(quantity).price(price);
        Order::values()
            .shop_id(ShopId(1))
            .number(number)
            .is_shipped(number != 2)
            .placed_at(placed_at)
            .lines([line])
            .insert(db)?;
    }
    Ok(())
}
