use std::sync::atomic::{AtomicBool, Ordering};

use rowfold::{Strategy, col, rel};
use schema_examples::music::{Album, Albums, Artist, Playlist, Review, Track};

use crate::support::*;

#[test]
fn with_windows_each_parent_at_any_depth_and_drops_none() -> Outcome {
    on_catalogue(|db, _| {
        let longest = |albums: rowfold::ResultSet<Album>| {
            albums.with(Album::TRACKS, |tracks| tracks.order_by(Track::SECONDS.desc()).rows(1).select(Track::NAME))
        };
        let artists = Artist::resultset().with(Artist::ALBUMS, |albums| {
            longest(albums.released().newest_first().offset(1).rows(2).select(Album::TITLE))
        });
        let comets = json!([{"title": "Noon", "tracks": [{"name": "Siesta"}]}, {"title": "Dawn", "tracks": [{"name": "Shine"}]}]);
        assert_eq!(pluck(artists.order_by(Artist::ID).records().all(db)?, "albums"), json!([comets, [], [], []]));
        let shortest = Playlist::resultset()
            .with(Playlist::TRACKS, |tracks| tracks.order_by(Track::SECONDS).rows(1).select(Track::NAME));
        assert_eq!(
            pluck(shortest.order_by(Playlist::ID).records().all(db)?, "tracks"),
            json!([[{"name": "Low"}], [{"name": "Rise"}]])
        );
        Ok(())
    })
}

#[test]
fn aggregates_of_relationships_do_not_multiply_each_other() -> Outcome {
    on_catalogue(|db, _| {
        let seconds = || Album::TRACKS.sum(Track::SECONDS);
        let good = Album::REVIEWS.matching(Review::STARS.ge(4)).count();
        let figures = (
            Album::TITLE,
            seconds(),
            good,
            Album::REVIEWS.min(Review::STARS),
            Album::TRACKS.max(Track::NAME),
            Album::REVIEWS.avg(Review::STARS),
        );
        let rows = Album::resultset().search(seconds().gt(400)).order_by(seconds().desc()).tuples(figures).all(db)?;
        assert_eq!(json!(rows), json!([["Noon", 840, 0, 3, "Siesta", 3.0], ["Dawn", 510, 2, 4, "Shine", 4.5]]));
        let on_playlists =
            Artist::ALBUMS.to(Album::TRACKS).scoped(|tracks| tracks.search(Track::PLAYLISTS.exists())).count();
        assert_eq!(Artist::resultset().order_by(Artist::ID).get_column(on_playlists).all(db)?, [3, 0, 1, 0]);
        Ok(())
    })
}

#[test]
fn each_strategy_takes_its_number_of_statements() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let albums = Album::resultset().prefetch((Album::ARTIST, Album::TRACKS.to(Track::PLAYLISTS), Album::REVIEWS));
        let statements =
            |albums: rowfold::ResultSet<Album>| counted(|| albums.all(db)).map(|(_, statements, _)| statements);
        assert_eq!([statements(albums.clone())?, statements(albums.clone().strategy(Strategy::Join))?], [4, 1]);
        assert_eq!(statements(albums.clone().prefetch(Album::TRACKS.strategy(Strategy::Join)))?, 2);
        assert_eq!(statements(albums.search(Album::ID.eq(0)))?, 1);
        Ok(())
    })
}

#[test]
fn a_list_may_be_of_any_length() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        assert_eq!(Track::resultset().search(Track::ID.is_in(3..100_000)).count(db)?, 7);
        let names = (0..70_000).map(|n| format!("name {n}")).chain(["Salt".into()]);
        assert_eq!(Track::resultset().search(Track::NAME.not_in(names)).count(db)?, 8);
        Ok(())
    })
}

#[test]
fn a_split_load_never_sees_a_moving_child_twice_or_not_at_all() -> Outcome {
    on_each(|db, _| {
        let schema = family(db)?;
        schema
            .resultset("parent")
            .populate(db, (0..4).map(|id| json!({"id": id, "children": [{"id": id}, {"id": id + 4}]})))?;
        // Each move goes to a new parent, which a later statement knows only if it reads the same snapshot.
        let step = |parent: i32| {
            db.transaction(|tx| {
                schema.resultset("parent").create(tx, [("id", parent)])?;
                schema.resultset("child").search(col("id").eq(parent % 8)).update(tx, [("parent_id", parent)])?;
                schema.resultset("parent").search(!rel("children").exists()).delete(tx)
            })
        };
        let (is_done, load) =
            (AtomicBool::new(false), schema.resultset("parent").prefetch("children").strategy(Strategy::Split));
        std::thread::scope(|scope| {
            let mover = scope.spawn(|| {
                let moved = (4..150).try_for_each(|parent| step(parent).map(drop));
                is_done.store(true, Ordering::Relaxed);
                moved
            });
            while !is_done.load(Ordering::Relaxed) {
                let parents = load.all(db)?;
                let children: Vec<_> =
                    parents.iter().flat_map(|parent| parent.many("children").unwrap_or_default()).collect();
                assert_eq!(sorted(pluck(children, "id")), json!([0, 1, 2, 3, 4, 5, 6, 7]));
            }
            Ok(mover.join().expect("the mover does not panic")?)
        })
    })
}

#[test]
fn explain_gives_the_statements_and_the_reasons() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let albums =
            Album::resultset().prefetch((Album::TRACKS, Album::REVIEWS)).order_by(Album::REVIEWS.to(Review::STARS));
        let (explanation, statements, _) = counted(|| albums.clone().join(Album::TRACKS.again()).explain(db))?;
        assert_eq!((explanation.statements().len(), statements), (2, 0));
        for words in ["`tracks` is split", "`reviews` is joined: the order", "`tracks_2` is pruned", "by offset"] {
            assert!(explanation.to_string().contains(words), "{words} is not in {explanation}");
        }
        let plans = albums.loader().explain_with_database_plans(db)?.database_plans().to_vec();
        assert!(plans.len() == 2 && plans[1].concat().contains("track"), "{plans:?}");
        Ok(())
    })
}
