//! The shop's reports, which give the same on every backend.

use rowfold::bigdecimal::BigDecimal;
use rowfold::chrono::{DateTime, NaiveDate, Utc};
use rowfold::{Database, Expr, Result, Shape, TimeUnit, now, window};
use serde::Serialize;

use super::{Order, OrderLine, Product, Products, ShopId};

fn amount() -> Expr<OrderLine, BigDecimal> {
    OrderLine::PRICE * OrderLine::QUANTITY
}

// ANCHOR: months
fn month() -> Expr<OrderLine, NaiveDate> {
    let placed_at = OrderLine::ORDER.to(Order::PLACED_AT);
    placed_at.start_of(TimeUnit::Month).cast::<NaiveDate>()
}

#[derive(Shape, Debug, Serialize)]
#[shape(of = OrderLine)]
pub struct Month {
    #[shape(expr = month())]
    pub month: NaiveDate,
    #[shape(expr = amount().sum())]
    pub revenue: Option<BigDecimal>,
    #[shape(expr = amount().sum().filter(OrderLine::ORDER.to(Order::IS_SHIPPED)))]
    pub shipped: Option<BigDecimal>,
    #[shape(expr = amount().sum().sum().over(&window().order_by(month())))]
    pub so_far: Option<BigDecimal>,
}

pub fn months(db: &Database, shop: ShopId) -> Result<Vec<Month>> {
    OrderLine::resultset()
        .search(OrderLine::SHOP_ID.eq(shop))
        .group_by(month())
        .order_by(month())
        .load(db)
}
// ANCHOR_END: months

/// The product that has earned the most in each shop, and any that tie with it.
pub fn best_sellers(db: &Database) -> Result<Vec<(ShopId, String)>> {
    let by_revenue = window()
        .partition_by(OrderLine::SHOP_ID)
        .order_by(amount().sum().desc());
    OrderLine::resultset()
        .group_by((OrderLine::SHOP_ID, OrderLine::SKU))
        .having(by_revenue.rank().eq(1))
        .order_by((OrderLine::SHOP_ID, OrderLine::SKU))
        .tuples((OrderLine::SHOP_ID, OrderLine::SKU))
        .all(db)
}

// ANCHOR: overdue
/// The numbers of the orders that have waited for more than a week.
pub fn overdue(db: &Database, shop: ShopId) -> Result<Vec<i32>> {
    let a_week_ago: Expr<Order, DateTime<Utc>> = now().minus(1, TimeUnit::Week);
    Order::resultset()
        .search((
            Order::SHOP_ID.eq(shop),
            !Order::IS_SHIPPED,
            Order::PLACED_AT.lt(a_week_ago),
        ))
        .order_by(Order::PLACED_AT)
        .get_column(Order::NUMBER)
        .all(db)
}
// ANCHOR_END: overdue

// ANCHOR: light_in_colour
/// The products that come in a colour and weigh less than 100 grams.
pub fn light_in_colour(db: &Database, shop: ShopId, colour: &str) -> Result<Vec<String>> {
    Product::resultset()
        .of_shop(shop)
        .search(Product::DETAILS.includes(rowfold::serde_json::json!({"colours": [colour]})))
        .search(Product::DETAILS.json_path::<i32>("grams").lt(100))
        .order_by(Product::SKU)
        .get_column(Product::SKU)
        .all(db)
}
// ANCHOR_END: light_in_colour

/// The products that are running out, together with those that open orders wait for.
pub fn to_reorder(db: &Database, shop: ShopId) -> Result<Vec<String>> {
    let running_out = Product::resultset().search(Product::STOCK.lt(3));
    let awaited = Order::resultset()
        .search(!Order::IS_SHIPPED)
        .search_related(Order::LINES.to(OrderLine::PRODUCT));
    running_out
        .union(awaited)
        .of_shop(shop)
        .order_by(Product::SKU)
        .get_column(Product::SKU)
        .all(db)
}
