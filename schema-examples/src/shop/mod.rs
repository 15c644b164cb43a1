//! A shop: composite keys, money, JSON and reports.

pub mod reports;

use rowfold::bigdecimal::BigDecimal;
use rowfold::chrono::{DateTime, Utc};
use rowfold::{
    ColumnValue, Database, Json, Result, ResultSet, Row, Schema, Shape, Source, TransactionOptions,
};
use serde::{Deserialize, Serialize};

// ANCHOR: product
#[derive(ColumnValue, Debug, Clone, Copy, PartialEq, Serialize)]
pub struct ShopId(pub i32);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Details {
    pub colours: Vec<String>,
    pub grams: Option<u32>,
}

#[derive(Source, Debug, Clone, PartialEq, Serialize)]
pub struct Product {
    #[column(primary_key)]
    pub shop_id: ShopId,
    #[column(primary_key, size = 20)]
    pub sku: String,
    #[column(precision = 10, scale = 2)]
    pub price: BigDecimal,
    #[column(default = 0)]
    pub stock: i32,
    pub details: Option<Json<Details>>,
}
// ANCHOR_END: product

#[derive(Source, Debug, Clone, PartialEq)]
#[source(has_many(lines = OrderLine, on(shop_id = shop_id, number = order_number), cascade_delete))]
pub struct Order {
    #[column(primary_key)]
    pub shop_id: ShopId,
    #[column(primary_key)]
    pub number: i32,
    #[column(default = false)]
    pub is_shipped: bool,
    #[column(created_at)]
    pub placed_at: DateTime<Utc>,
}

#[derive(Source, Debug, Clone, PartialEq)]
#[source(belongs_to(order = Order, on(shop_id = shop_id, order_number = number)))]
#[source(belongs_to(product = Product, on(shop_id = shop_id, sku = sku)))]
pub struct OrderLine {
    #[column(primary_key)]
    pub shop_id: ShopId,
    #[column(primary_key)]
    pub order_number: i32,
    #[column(primary_key, size = 20)]
    pub sku: String,
    pub quantity: i32,
    #[column(precision = 10, scale = 2)]
    pub price: BigDecimal,
}

pub fn schema() -> Result<Schema> {
    rowfold::schema![Order]
}

#[derive(Shape, Debug, PartialEq)]
#[shape(of = Order)]
pub struct Invoice {
    pub number: i32,
    #[shape(expr = Order::LINES.sum(OrderLine::PRICE * OrderLine::QUANTITY))]
    pub total: Option<BigDecimal>,
    #[shape(with = |lines| lines.order_by(OrderLine::SKU))]
    pub lines: Vec<InvoiceLine>,
}

#[derive(Shape, Debug, PartialEq)]
#[shape(of = OrderLine)]
pub struct InvoiceLine {
    pub quantity: i32,
    pub product: Product,
}

pub trait Products {
    fn of_shop(self, shop: ShopId) -> Self;
    fn in_stock(self, at_least: i32) -> Self;
}

impl Products for ResultSet<Product> {
    fn of_shop(self, shop: ShopId) -> Self {
        self.search(Product::SHOP_ID.eq(shop))
    }

    fn in_stock(self, at_least: i32) -> Self {
        self.search(Product::STOCK.ge(at_least))
    }
}

#[derive(Debug)]
pub enum OrderError {
    SoldOut(String),
    Database(rowfold::Error),
}

impl From<rowfold::Error> for OrderError {
    fn from(error: rowfold::Error) -> Self {
        Self::Database(error)
    }
}

/// Takes the items from stock and records the order, or does neither.
pub fn place_order(
    db: &Database,
    shop: ShopId,
    number: i32,
    items: &[(&str, i32)],
) -> Result<Row<Order>, OrderError> {
    TransactionOptions::new().retries(3).run(db, |tx| {
        let mut lines = vec![];
        for &(sku, quantity) in items {
            let product = Product::resultset()
                .of_shop(shop)
                .search(Product::SKU.eq(sku));
            let available = product.clone().in_stock(quantity);
            let taken = available.update(tx, Product::values().stock(Product::STOCK - quantity))?;
            let product = match product.single(tx)? {
                Some(product) if taken == 1 => product,
                _ => return Err(OrderError::SoldOut(sku.into())),
            };
            let line = OrderLine::values()
                .sku(sku)
                .quantity(quantity)
                .price(&product.price);
            lines.push(line);
        }
        let order = Order::values().shop_id(shop).number(number).lines(lines);
        Ok(order.insert(tx)?)
    })
}
