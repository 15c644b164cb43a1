use std::sync::{Arc, Mutex};

use rowfold::{Error, ErrorKind, Hooks, Result, Row, StatementLog, Transaction, Values};
use schema_examples::blog::{self, Post, Tag};
use schema_examples::music::{Album, Artist, Playlist, Review, Track};
use schema_examples::shop::{self, Details, Product, ShopId};

use crate::support::*;

#[test]
fn an_update_writes_only_what_changed() -> Outcome {
    on_each(|db, _| {
        shop::schema()?.deploy(db)?;
        let price = rowfold::bigdecimal::BigDecimal::from(2);
        let mut pen = Product::values()
            .shop_id(ShopId(1))
            .sku("pen")
            .price(price)
            .details(rowfold::Json(Details::default()))
            .insert(db)?;
        pen.stock = 0;
        assert_eq!(
            (pen.dirty_columns()?.len(), counted(|| pen.update(db))?.1),
            (0, 0)
        );

        pen.details
            .as_mut()
            .ok_or("details")?
            .colours
            .push("red".into());
        pen.sku = "biro".into();
        assert_eq!(pen.dirty_columns()?, ["sku", "details"]);
        let log = StatementLog::start();
        pen.update(db)?;
        assert!(
            log.count() == 1
                && !log.statements()[0].sql().text().contains("price")
                && pen.dirty_columns()?.is_empty()
        );

        Product::resultset().update(db, Product::values().stock(5))?;
        pen.set_expr(Product::STOCK, Product::STOCK + 10)?;
        pen.update(db)?;
        assert_eq!(
            (
                pen.stock,
                Product::resultset().find(db, (ShopId(1), "biro"))?.as_ref()
            ),
            (15, Some(&pen))
        );
        pen.stock = 99;
        pen.discard_changes(db)?;
        assert_eq!(pen.stock, 15);
        pen.stock = 99;
        drop(pen);
        assert_eq!(
            Product::resultset().get_column(Product::STOCK).all(db)?,
            [15]
        );
        Ok(())
    })
}

#[test]
fn a_row_that_is_gone_or_stale_is_an_error() -> Outcome {
    on_each(|db, _| {
        blog::schema()?.deploy(db)?;
        let mut first = blog::publish(db, "Title", &[])?;
        let mut second = first.clone();
        (first.title, second.title) = ("First".into(), "Second".into());
        first.update(db)?;
        refused(second.update(db), ErrorKind::StaleRow, &["`Post`"]);
        refused(second.delete(db), ErrorKind::StaleRow, &["`Post`"]);
        assert_eq!(
            (first.version, second.version, second.dirty_columns()?),
            (2, 1, vec!["title".to_string()])
        );
        Post::resultset().update(db, Post::values().title("Bulk"))?;
        refused(first.delete(db), ErrorKind::StaleRow, &[]);
        first.discard_changes(db)?;
        first.delete(db)?;
        assert!(!first.in_storage());
        refused(second.update(db), ErrorKind::NotFound, &["gone"]);
        refused(second.discard_changes(db), ErrorKind::NotFound, &["gone"]);
        first.insert(db)?;
        assert_eq!(
            Post::resultset()
                .find(db, second.id)?
                .map(|post| post.title.clone()),
            Some("Bulk".into())
        );
        Ok(())
    })
}

#[test]
fn a_delete_cascades_and_a_copy_takes_what_the_row_owns() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let counts = || {
            Ok::<_, Error>([
                Album::resultset().count(db)?,
                Track::resultset().count(db)?,
                Review::resultset().count(db)?,
            ])
        };
        let mut comets = Artist::resultset().find(db, 1)?.ok_or("a row")?;
        let copy = comets.copy(db, Artist::values().name("Tribute"))?;
        assert_eq!(
            (copy.country.as_deref(), counts()?),
            (Some("Peru"), [9, 15, 9])
        );
        comets.delete(db)?;
        assert_eq!(counts()?, [6, 9, 6]);
        assert_eq!(
            (
                Artist::resultset().join(Artist::ALBUMS).delete_all(db)?,
                counts()?,
                Playlist::resultset().count(db)?
            ),
            (4, [0, 0, 0], 2)
        );
        Ok(())
    })
}

#[test]
fn a_row_makes_and_changes_its_relationships() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let bridges = Artist::resultset().find(db, 4)?.ok_or("a row")?;
        let mut album =
            bridges.create_related(db, Artist::ALBUMS, Album::values().title("Dawn"))?;
        assert_eq!(
            bridges
                .find_or_create_related(db, Artist::ALBUMS, Album::values().title("Dawn"))?
                .id,
            album.id
        );
        let tides = Artist::resultset().find(db, 3)?.ok_or("a row")?;
        album.set_from_related(Album::ARTIST, Some(&tides))?;
        album.update(db)?;
        assert_eq!(
            album
                .related_resultset(Album::ARTIST)
                .get_column(Artist::NAME)
                .all(db)?,
            ["Tides"]
        );
        refused(
            album.set_from_related(Album::ARTIST, None),
            ErrorKind::NotNullViolation,
            &["artist_id"],
        );
        Ok(())
    })
}

#[test]
fn links_are_added_removed_and_set() -> Outcome {
    on_each(|db, _| {
        blog::schema()?.deploy(db)?;
        let post = blog::publish(db, "One", &["a"])?;
        let other = blog::publish(db, "Two", &["a", "b"])?;
        let names = |post: &Row<Post>| {
            post.related_resultset(Post::TAGS)
                .order_by(Tag::NAME)
                .get_column(Tag::NAME)
                .all(db)
        };
        let tags = |names: &[&str]| {
            names
                .iter()
                .map(|name| Tag::values().name(*name))
                .collect::<Vec<_>>()
        };
        post.add_related(db, Post::TAGS, tags(&["a", "b", "c", "c"]))?;
        let d = post.create_related(db, Post::TAGS, Tag::values().name("d"))?;
        assert_eq!(names(&post)?, ["a", "b", "c", "d"]);
        post.remove_related(db, Post::TAGS, [&d])?;
        assert_eq!(names(&post)?, ["a", "b", "c"]);
        post.set_related(db, Post::TAGS, tags(&["b", "e"]))?;
        assert_eq!(names(&post)?, ["b", "e"]);
        post.set_related(db, Post::TAGS, tags(&[]))?;
        assert_eq!(
            (
                names(&post)?.len(),
                names(&other)?.len(),
                Tag::resultset().count(db)?
            ),
            (0, 2, 5)
        );
        Ok(())
    })
}

#[derive(Clone, Default)]
struct Journal(Arc<Mutex<Vec<String>>>);

impl Journal {
    fn note(&self, event: &str, stars: &rowfold::Value) -> Result<()> {
        self.0
            .lock()
            .expect("no panic")
            .push(format!("{event} {stars}"));
        if stars.as_i64() == Some(0) && event.starts_with("after") {
            Err(Error::new(ErrorKind::InvalidValue, "no stars"))
        } else {
            Ok(())
        }
    }

    fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().expect("no panic"))
    }
}

impl Hooks for Journal {
    fn before_insert(&self, values: &mut Values, _: &Transaction<'_>) -> Result<()> {
        self.note(
            "before insert",
            values.get("stars").unwrap_or(&rowfold::Value::Null),
        )
    }

    fn after_insert(&self, row: &Row, tx: &Transaction<'_>) -> Result<()> {
        assert!(row.related_resultset("album").exists(tx)?);
        self.note("after insert", row.get("stars")?)
    }

    fn before_update(&self, row: &mut Row, _: &Transaction<'_>) -> Result<()> {
        let capped = row.get_as::<i64>("stars")?.min(5);
        row.set("stars", capped)
    }

    fn after_update(&self, row: &Row, _: &Transaction<'_>) -> Result<()> {
        self.note("after update", row.get("stars")?)
    }

    fn before_delete(&self, row: &Row, _: &Transaction<'_>) -> Result<()> {
        self.note("before delete", row.get("stars")?)
    }

    fn after_delete(&self, row: &Row, _: &Transaction<'_>) -> Result<()> {
        self.note("after delete", row.get("stars")?)
    }
}

#[test]
fn hooks_run_around_each_row_and_can_undo_it() -> Outcome {
    on_each(|db, _| {
        let journal = Journal::default();
        let schema = catalogue(db)?.with_hooks("Review", journal.clone())?;
        let mut album = schema
            .resultset("Album")
            .create(db, json!({"artist_id": 4, "title": "x", "reviews": [{}]}))?;
        let reviews = album.related_resultset("reviews");
        assert_eq!(
            (
                reviews.update(db, [("stars", 1)])?,
                reviews.update_all(db, [("stars", 9)])?
            ),
            (1, 1)
        );
        assert_eq!(
            journal.take(),
            ["before insert NULL", "after insert 3", "after update 5"]
        );
        refused(
            reviews.create(db, [("stars", 0)]),
            ErrorKind::InvalidValue,
            &["no stars"],
        );
        refused(
            reviews.update_all(db, [("stars", 0)]),
            ErrorKind::InvalidValue,
            &["no stars"],
        );
        journal.take();
        album.delete(db)?;
        assert_eq!(journal.take(), ["before delete 5", "after delete 5"]);
        Ok(())
    })
}
