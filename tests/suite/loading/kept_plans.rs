//! A plan that is kept must answer each later query by that query's own values.

use rowfold::{ErrorKind, ResultSet, col};
use schema_examples::blog::{self, Post};
use schema_examples::music::{Album, Review, Track};

use crate::support::*;

fn albums(since: i32, stars: i16, seconds: i32) -> ResultSet<Album> {
    Album::resultset()
        .search(Album::YEAR.between(since, 2020))
        .search(Album::REVIEWS.has(Review::STARS.ge(stars)))
        .with(Album::TRACKS, |tracks| {
            tracks
                .search(Track::SECONDS.gt(seconds))
                .order_by(Track::NAME)
                .rows(2)
        })
        .order_by(Album::ID)
        .rows(3)
}

#[test]
fn each_run_has_its_own_values_at_every_depth() -> Outcome {
    on_catalogue(|db, _| {
        let found = |since, stars, seconds| -> Outcome<Json> {
            let mut lists = vec![];
            for album in albums(since, stars, seconds).records().all(db)? {
                lists.push(pluck(album.many("tracks")?, "name"));
            }
            Ok(lists.into())
        };
        // Equal values at first must not become one value of the plan.
        assert_eq!(
            found(3, 3, 3)?,
            json!([["Rise", "Shine"], ["Heat", "Shade"], ["Harbour"]])
        );
        assert_eq!(found(2000, 3, 200)?, json!([["Shade", "Siesta"], ["Salt"]]));
        assert_eq!(found(1990, 5, 300)?, json!([["Shine"], []]));
        Ok(())
    })
}

#[test]
fn a_value_that_needs_another_plan_or_an_error_gets_it() -> Outcome {
    on_catalogue(|db, schema| {
        let count = |year: rowfold::Value| {
            let albums = schema.resultset("Album").search(col("year").ne(year));
            albums.all(db).map(|albums| albums.len())
        };
        assert_eq!(count(1999.into())?, 4);
        assert_eq!(count(i64::MAX.into())?, 5);
        assert_eq!(count(rowfold::Value::Null)?, 5);
        assert_eq!(count("2004".into())?, 4);
        assert_eq!(count("2004.5".into())?, 5);
        refused(
            count("soon".into()),
            ErrorKind::InvalidValue,
            &["year", "soon"],
        );
        Ok(())
    })
}

#[test]
fn one_subquery_that_stands_twice_does_not_tie_two_values() -> Outcome {
    on_catalogue(|db, _| {
        let rated = |stars: i16| {
            Review::resultset()
                .search(Review::STARS.eq(stars))
                .get_column(Review::ALBUM_ID)
        };
        let both = |first: &rowfold::Column<i64>, second: &rowfold::Column<i64>| {
            let tests = (
                Album::ID.in_query(first.as_query()),
                Album::ID.in_query(second.as_query()),
            );
            Album::resultset()
                .search(tests)
                .order_by(Album::ID)
                .load::<Album>(db)
        };
        let four = rated(4);
        assert_eq!(
            pluck(both(&four, &four)?, "title"),
            json!(["Dawn", "Ports"])
        );
        assert_eq!(
            pluck(both(&rated(4), &rated(2))?, "title"),
            json!(["Ports"])
        );
        assert_eq!(pluck(both(&rated(5), &rated(4))?, "title"), json!(["Dawn"]));
        Ok(())
    })
}

#[test]
fn a_query_that_comes_again_is_not_planned_again() -> Outcome {
    let scratch = Scratch::new(None)?;
    let db = scratch.db();
    blog::schema()?.deploy(db)?;
    let allocations = |id: i64| {
        let posts = Post::resultset()
            .search(Post::ID.gt(id))
            .prefetch((Post::COMMENTS, Post::TAGS));
        let posts = posts.rows(7).loader();
        allocation_counter::measure(|| assert!(posts.all(db).is_ok_and(|posts| posts.is_empty())))
            .count_total
    };
    let first = allocations(1);
    // Another test may have filled the cache in between.
    let later = (2..6).map(allocations).min().unwrap_or(first);
    assert!(later * 2 < first, "{later} allocations after {first}");
    Ok(())
}
