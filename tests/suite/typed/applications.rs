use rowfold::ErrorKind;
use rowfold::bigdecimal::BigDecimal;
use schema_examples::blog::{self, Comment, Post, Posts, Status, Tag};
use schema_examples::music;
use schema_examples::shop::{self, Details, Invoice, Order, OrderError, Product, Products, ShopId};

use crate::support::*;

#[test]
fn the_catalogue_pages_recent_work() -> Outcome {
    on_each(|db, _| {
        music::schema()?.deploy(db)?;
        music::generate(db, 40)?;
        let page = music::recent_work(db, 2)?;
        assert!(page.len() == 3 && page.is_sorted_by_key(|artist| &artist.name));
        for artist in &page {
            assert_eq!(artist.albums.len() as i64, artist.album_count.min(2));
            assert!(artist.albums[0].year >= Some(2000) && artist.albums[0].tracks.len() >= 2);
        }
        under_each(db, |db, _| {
            assert_eq!(music::recent_work(db, 2)?, page);
            Ok(())
        })
    })
}

#[test]
fn the_blog_threads_comments_shares_tags_and_hides_posts() -> Outcome {
    on_each(|db, _| {
        blog::schema()?.deploy(db)?;
        let mut post = blog::publish(db, "First Post", &["rust", "sql"])?;
        blog::publish(db, "Second Post", &["sql"])?;
        assert_eq!(
            (
                &*post.slug,
                post.status,
                Post::values().title("Notes").insert(db)?.status
            ),
            ("first-post", Status::Published, Status::Draft)
        );
        assert_eq!(
            (
                Tag::resultset().count(db)?,
                Post::resultset().published().tagged("sql").count(db)?
            ),
            (2, 2)
        );

        let question = post.create_related(db, Post::COMMENTS, Comment::values().text("Why?"))?;
        blog::reply(db, &question, "Because.")?;
        assert_eq!(
            json!(blog::threads(db, &post)?),
            json!([{"text": "Why?", "replies": [{"text": "Because.", "replies": []}]}])
        );

        let now = post.created_at;
        blog::hide(db, &mut post, now)?;
        let counts = Tag::resultset()
            .order_by(Tag::NAME)
            .get_column(Tag::POSTS.count())
            .all(db)?;
        assert_eq!(
            (
                Post::resultset().count(db)?,
                Post::resultset().unscoped().count(db)?,
                counts
            ),
            (2, 3, vec![0, 1])
        );
        refused(
            Post::resultset().find_or_create(db, Post::values().slug("first-post").title("Again")),
            ErrorKind::UniqueViolation,
            &[],
        );
        Ok(())
    })
}

#[test]
fn the_shop_takes_an_order_whole_or_not_at_all() -> Outcome {
    on_each(|db, _| {
        shop::schema()?.deploy(db)?;
        let money = |text: &str| text.parse::<BigDecimal>().expect("a decimal");
        let details = rowfold::Json(Details {
            colours: vec!["red".into()],
            grams: None,
        });
        for shop in [ShopId(1), ShopId(2)] {
            let stock = [("pen", "0.10"), ("ink", "19.99")].map(|(sku, price)| {
                Product::values()
                    .sku(sku)
                    .price(money(price))
                    .stock(5)
                    .details(&details)
            });
            Product::resultset().of_shop(shop).populate(db, stock)?;
        }
        shop::place_order(db, ShopId(1), 1, &[("pen", 3), ("ink", 1)])
            .map_err(|error| format!("{error:?}"))?;
        assert!(
            matches!(shop::place_order(db, ShopId(1), 2, &[("ink", 1), ("pen", 3)]), Err(OrderError::SoldOut(sku)) if sku == "pen")
        );

        let invoices: Vec<Invoice> = Order::resultset().load(db)?;
        let lines: Vec<_> = invoices[0]
            .lines
            .iter()
            .map(|line| (&*line.product.sku, line.quantity, line.product.stock))
            .collect();
        assert_eq!(
            (invoices.len(), &invoices[0].total, lines),
            (1, &Some(money("20.29")), vec![("ink", 1, 4), ("pen", 3, 2)])
        );
        assert_eq!(invoices[0].lines[0].product.details, Some(details));
        assert_eq!(Product::resultset().in_stock(5).count(db)?, 2);
        Ok(())
    })
}

#[test]
fn the_shop_reports_its_trade() -> Outcome {
    on_each(|db, _| {
        crate::examples::trading_shop(db)?;
        let shop = ShopId(1);
        let expected = json!([
            {"month": "2024-01-01", "revenue": "10.55", "shipped": "3.30", "so_far": "10.55"},
            {"month": "2024-02-01", "revenue": "6.00", "shipped": "6.00", "so_far": "16.55"},
        ]);
        assert_eq!(json!(shop::reports::months(db, shop)?), expected);
        assert_eq!(shop::reports::best_sellers(db)?, [(shop, "ink".into())]);
        assert_eq!(shop::reports::overdue(db, shop)?, [2]);
        assert_eq!(shop::reports::light_in_colour(db, shop, "red")?, ["pen"]);
        assert_eq!(shop::reports::to_reorder(db, shop)?, ["ink", "pad"]);
        Ok(())
    })
}
