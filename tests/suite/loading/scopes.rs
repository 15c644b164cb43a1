use std::sync::atomic::{AtomicBool, Ordering};

use rowfold::{Strategy, col, rel};
use schema_examples::music::{Album, Albums, Artist, Playlist, Review, Track};

use crate::support::*;

#[test]
fn with_windows_each_parent_at_any_depth_and_drops_none() -> Outcome {
    on_catalogue(|db, _| {
        let longest = |albums: rowfold::ResultSet<Album>| {
            albums.with(Album::TRACKS, |tracks| {
                tracks
                    .order_by(Track::SECONDS.desc())
                    .rows(1)
                    .select(Track::NAME)
            })
        };
        let artists = Artist::resultset().with(Artist::ALBUMS, |albums| {
            longest(
                albums
                    .released()
                    .newest_first()
                    .offset(1)
                    .rows(2)
                    .select(Album::TITLE),
            )
        });
        let comets = json!([{"title": "Noon", "tracks": [{"name": "Siesta"}]}, {"title": "Dawn", "tracks": [{"name": "Shine"}]}]);
        assert_eq!(
            pluck(artists.order_by(Artist::ID).records().all(db)?, "albums"),
            json!([comets, [], [], []])
        );
        let shortest = Playlist::resultset().with(Playlist::TRACKS, |tracks| {
            tracks.order_by(Track::SECONDS).rows(1).select(Track::NAME)
        });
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
        let rows = Album::resultset()
            .search(seconds().gt(400))
            .order_by(seconds().desc())
            .tuples(figures)
            .all(db)?;
        assert_eq!(
            json!(rows),
            json!([
                ["Noon", 840, 0, 3, "Siesta", 3.0],
                ["Dawn", 510, 2, 4, "Shine", 4.5]
            ])
        );
        let on_playlists = Artist::ALBUMS
            .to(Album::TRACKS)
            .scoped(|tracks| tracks.search(Track::PLAYLISTS.exists()))
            .count();
        assert_eq!(
            Artist::resultset()
                .order_by(Artist::ID)
                .get_column(on_playlists)
                .all(db)?,
            [3, 0, 1, 0]
        );
        Ok(())
    })
}

#[test]
fn each_strategy_takes_its_number_of_statements() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let albums = Album::resultset().prefetch((
            Album::ARTIST,
            Album::TRACKS.to(Track::PLAYLISTS),
            Album::REVIEWS,
        ));
        let statements = |albums: rowfold::ResultSet<Album>| {
            counted(|| albums.all(db)).map(|(_, statements, _)| statements)
        };
        assert_eq!(
            [
                statements(albums.clone())?,
                statements(albums.clone().strategy(Strategy::Join))?
            ],
            [4, 1]
        );
        assert_eq!(
            statements(
                albums
                    .clone()
                    .prefetch(Album::TRACKS.strategy(Strategy::Join))
            )?,
            2
        );
        assert_eq!(statements(albums.search(Album::ID.eq(0)))?, 1);
        Ok(())
    })
}

#[test]
fn a_list_may_be_of_any_length() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        assert_eq!(
            Track::resultset()
                .search(Track::ID.is_in(3..100_000))
                .count(db)?,
            7
        );
        let names = (0..70_000)
            .map(|n| format!("name {n}"))
            .chain(["Salt".into()]);
        assert_eq!(
            Track::resultset()
                .search(Track::NAME.not_in(names))
                .count(db)?,
            8
        );
        Ok(())
    })
}

#[test]
fn a_split_load_never_sees_a_moving_child_twice_or_not_at_all() -> Outcome {
    on_each(|db, _| {
        let schema = family(db)?;
        schema.resultset("parent").populate(
            db,
            (0..4).map(|id| json!({"id": id, "children": [{"id": id}, {"id": id + 4}]})),
        )?;
        // Each move goes to a new parent, which a later statement knows only if it reads the same snapshot.
        let step = |parent: i32| {
            db.transaction(|tx| {
                schema.resultset("parent").create(tx, [("id", parent)])?;
                schema
                    .resultset("child")
                    .search(col("id").eq(parent % 8))
                    .update(tx, [("parent_id", parent)])?;
                schema
                    .resultset("parent")
                    .search(!rel("children").exists())
                    .delete(tx)
            })
        };
        let is_done = AtomicBool::new(false);
        let load = schema
            .resultset("parent")
            .prefetch("children")
            .strategy(Strategy::Split);
        std::thread::scope(|scope| {
            let mover = scope.spawn(|| {
                let moved = (4..150).try_for_each(|parent| step(parent).map(drop));
                is_done.store(true, Ordering::Relaxed);
                moved
            });
            while !is_done.load(Ordering::Relaxed) {
                let parents = load.all(db)?;
                let children: Vec<_> = parents
                    .iter()
                    .flat_map(|parent| parent.many("children").unwrap_or_default())
                    .collect();
                assert_eq!(
                    sorted(pluck(children, "id")),
                    json!([0, 1, 2, 3, 4, 5, 6, 7])
                );
            }
            Ok(mover.join().expect("the mover does not panic")?)
        })
    })
}

#[test]
fn explain_gives_the_statements_and_the_reasons() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let albums = Album::resultset()
            .prefetch((Album::TRACKS, Album::REVIEWS))
            .order_by(Album::REVIEWS.to(Review::STARS));
        let (explanation, statements, _) =
            counted(|| albums.clone().join(Album::TRACKS.again()).explain(db))?;
        assert_eq!((explanation.statements().len(), statements), (2, 0));
        for words in [
            "`tracks` is split",
            "`reviews` is joined: the order",
            "`tracks_2` is pruned",
            "by offset",
        ] {
            assert!(
                explanation.to_string().contains(words),
                "{words} is not in {explanation}"
            );
        }
        let plans = albums
            .loader()
            .explain_with_database_plans(db)?
            .database_plans()
            .to_vec();
        assert!(
            plans.len() == 2 && plans[1].concat().contains("track"),
            "{plans:?}"
        );
        Ok(())
    })
}

#[test]
fn each_parent_is_searched_only_where_an_index_leads_to_its_rows() -> Outcome {
    on_each(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE shelf (id INT PRIMARY KEY); CREATE TABLE jar (id INT PRIMARY KEY, shelf_id INT, grams INT);
             INSERT INTO shelf VALUES (1), (2), (3); INSERT INTO jar VALUES (1, 1, 5), (2, 1, 9), (3, 1, 7), (4, 2, 1)",
        )?;
        let jars = json!({"kind": "has_many", "source": "jar", "on": {"id": "shelf_id"}});
        let sources = json!({
            "shelf": {"columns": {"id": {"type": "integer"}}, "primary_key": ["id"], "relationships": {"jars": jars}},
            "jar": {
                "columns": {"id": {"type": "integer"}, "shelf_id": {"type": "integer"}, "grams": {"type": "integer"}},
                "primary_key": ["id"],
            },
        });
        let schema = rowfold::Schema::from_document(&document(json!({"sources": sources})))?;
        let shelves = schema.resultset("shelf").order_by("id");
        let shelves = shelves.with("jars", |jars| {
            jars.order_by("-grams").rows(2).select("grams")
        });
        let numbers_rows = || -> Outcome<bool> {
            let (rows, statements, _) = counted(|| shelves.all(db))?;
            let heaviest = json!([[{"grams": 9}, {"grams": 7}], [{"grams": 1}], []]);
            assert_eq!((pluck(rows, "jars"), statements), (heaviest, 2));
            Ok(shelves.explain(db)?.statements()[1]
                .text()
                .contains("ROW_NUMBER"))
        };
        assert!(numbers_rows()?);
        db.execute_raw_script("CREATE INDEX second ON jar (grams, shelf_id)")?;
        assert!(numbers_rows()?);
        db.execute_raw_script("CREATE INDEX leading_column ON jar (shelf_id, grams)")?;
        let always_numbers = matches!(
            db.dialect(),
            rowfold::Dialect::Mysql | rowfold::Dialect::MariaDb
        );
        assert_eq!(numbers_rows()?, always_numbers);
        Ok(())
    })
}

#[test]
fn keys_that_nearly_fill_a_range_fetch_no_row_of_the_gaps() -> Outcome {
    on_each(|db, _| {
        schema_examples::music::schema()?.deploy(db)?;
        let artist = |id: i64| {
            Artist::values()
                .id(id)
                .name(id.to_string())
                .albums([Album::values().title(id.to_string())])
        };
        Artist::resultset().populate(db, (-20..6000).map(artist))?;
        let looks_up_long_lists = matches!(
            db.dialect(),
            rowfold::Dialect::Mysql | rowfold::Dialect::MariaDb
        );
        let many: Vec<i64> = (1..600).map(|n| n * 10).collect();
        for (gaps, is_range) in [
            (&[][..], true),
            (&[0], true),
            (&many, true),
            (&(0..3000).collect::<Vec<_>>(), false),
        ] {
            let log = rowfold::StatementLog::start();
            let artists = Artist::resultset()
                .search(Artist::ID.not_in(gaps))
                .strategy(Strategy::Split)
                .prefetch(Artist::ALBUMS)
                .records()
                .all(db)?;
            assert_eq!(
                (artists.len(), log.rows() as usize),
                (6020 - gaps.len(), 2 * artists.len())
            );
            assert_eq!(
                log.statements()[1].sql().text().contains("BETWEEN"),
                is_range && !looks_up_long_lists
            );
            let own = |artist: &Json| artist["albums"][0]["title"] == artist["name"];
            assert!(
                json!(artists)
                    .as_array()
                    .is_some_and(|artists| artists.iter().all(own))
            );
        }
        Ok(())
    })
}
