//! Small things that a newcomer tries first.

use rowfold::bigdecimal::BigDecimal;
use rowfold::{Dialect, ErrorKind, Null, Value};
use schema_examples::music::{Album, Artist, Track};
use schema_examples::shop::Product;

use crate::support::*;

#[test]
fn null_and_plain_numbers_need_no_type() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let stateless = Artist::resultset().search(Artist::COUNTRY.eq(Null));
        assert_eq!(stateless.count(db)?, 1);
        Artist::resultset().update(db, Artist::values().country(Null))?;
        assert_eq!(stateless.count(db)?, 4);
        Ok(())
    })?;
    let dear = Product::resultset().search((Product::PRICE.gt(5), Product::PRICE.lt(9.1)));
    let sql = dear.to_sql(Dialect::Postgres)?;
    let bound: Vec<Value> = sql[0].binds().cloned().collect();
    assert_eq!(
        bound,
        [BigDecimal::from(5), "9.1".parse()?].map(Value::from)
    );
    Ok(())
}

#[test]
fn unchecked_values_are_set_under_a_condition() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        for (title, has_artist) in [("Kept", true), ("Refused", false)] {
            let mut album = Album::values().title(title).unchecked();
            if has_artist {
                album = album.artist_id(4);
            }
            assert_eq!(album.insert(db).is_ok(), has_artist);
        }
        Ok(())
    })
}

#[test]
fn require_names_the_row_that_is_missing() -> Outcome {
    on_catalogue(|db, _| {
        assert_eq!(Artist::resultset().require(db, 2)?.name, "Anchors");
        let peruvians = Artist::resultset().search(Artist::COUNTRY.eq("Peru"));
        refused(
            peruvians.require(db, 2),
            ErrorKind::NotFound,
            &["2", "Artist"],
        );
        refused(
            peruvians.shape::<Artist>().require(db, 9),
            ErrorKind::NotFound,
            &["9"],
        );
        Ok(())
    })
}

#[test]
fn a_pager_takes_an_offset() -> Outcome {
    on_catalogue(|db, _| {
        let tracks = Track::resultset().order_by(Track::ID).rows(4).offset(6);
        let (rows, pager) = tracks.all_with_pager(db)?;
        assert_eq!(pluck(rows, "id"), json!([7, 8, 9]));
        assert_eq!(
            (pager.total_entries, pager.current_page, pager.entries()),
            (9, 2, Some(7..=9))
        );
        assert_eq!(tracks.pager(db)?, pager);
        Ok(())
    })
}

#[test]
fn iter_and_single_answer_from_the_cache() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let mut artists = Artist::resultset();
        artists.set_cache(vec![artists.require(db, 3)?]);
        let read = || Ok((artists.single(db)?, artists.iter(db)?.count()));
        let ((single, count), statements, _) = counted(read)?;
        assert_eq!(
            (single.map(|artist| artist.id), count, statements),
            (Some(3), 1, 0)
        );

        artists.set_cache(Artist::resultset().all(db)?);
        refused(
            artists.single(db),
            ErrorKind::TooManyRows,
            &["in the cache"],
        );
        Ok(())
    })
}

#[test]
fn a_stored_column_is_not_written() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let mut album = Album::resultset().require(db, 1)?;
        album.title = "Daybreak".into();
        album.store_column(Album::YEAR, 1066)?;
        assert_eq!(
            (album.year, album.dirty_columns()?),
            (Some(1066), vec!["title".to_string()])
        );
        album.update(db)?;
        let stored = rowfold::raw_select("SELECT title, year FROM album WHERE id = 1", ());
        assert_eq!(
            json!(stored.all(db)?),
            json!([{"title": "Daybreak", "year": 1999}])
        );
        Ok(())
    })
}

#[test]
fn a_resultset_knows_its_source() -> Outcome {
    let source = Artist::resultset()
        .search_related(Artist::ALBUMS)
        .result_source()?;
    assert_eq!((source.name(), source.columns().len()), ("Album", 4));
    Ok(())
}

#[test]
fn finders_take_each_spelling_of_a_test_or_none() -> Outcome {
    on_each(|db, _| {
        let schema = catalogue(db)?;
        let found = |name: &str, values: Vec<Value>| -> Outcome<Json> {
            Ok(sorted(pluck(
                schema.resultset("Artist").finder(db, name, values)?,
                "id",
            )))
        };
        assert_eq!(found("findByCountryNotNull", vec![])?, json!([1, 2, 3]));
        assert_eq!(
            found("findByCountryNotEquals", vec!["Peru".into()])?,
            json!([2])
        );
        assert_eq!(
            found("findByCountryIsEqualTo", vec!["Peru".into()])?,
            json!([1, 3])
        );
        assert_eq!(found("findFirst2ByOrderByName", vec![])?, json!([2, 4]));
        assert!(found("findFirst2ByOrderByName", vec![1.into()]).is_err());
        Ok(())
    })
}
