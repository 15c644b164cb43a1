//! A nested load as one statement, and the plans that are kept for it.

use rowfold::{Database, DatabaseOptions, Dialect, Lock, ResultSet, Strategy, raw, raw_select};
use schema_examples::music::{Album, Track};

use crate::support::*;

fn page(size: u64, number: u64) -> ResultSet<Album> {
    Album::resultset()
        .with(Album::TRACKS, |tracks| {
            tracks
                .order_by(Track::SECONDS.desc())
                .rows(2)
                .prefetch(Track::PLAYLISTS)
        })
        .prefetch((Album::ARTIST, Album::REVIEWS))
        .order_by(Album::ID)
        .rows(size)
        .page(number)
}

fn is_server(db: &Database) -> bool {
    db.dialect() != Dialect::Sqlite
}

#[test]
fn a_page_with_its_lists_is_one_statement_on_a_server() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let albums = page(3, 1).records();
        let (expected, _, expected_rows) =
            counted(|| albums.clone().strategy(Strategy::Split).all(db))?;
        let (found, statements, rows) = counted(|| albums.all(db))?;
        assert_eq!(sorted(found), sorted(expected));
        assert_eq!(rows, expected_rows);
        assert_eq!(statements, if is_server(db) { 1 } else { 4 });

        let explanation = albums.explain(db)?;
        assert_eq!(explanation.statements().len(), statements);
        assert_eq!(
            explanation.to_string().contains("as one union"),
            is_server(db)
        );
        Ok(())
    })
}

#[test]
fn explain_says_why_statements_are_sent_in_turn() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let why = |albums: ResultSet<Album>| -> Outcome<String> {
            let albums = albums
                .with(Album::TRACKS, |all| all)
                .with(Album::REVIEWS, |all| all);
            let explanation = albums.explain(db)?;
            assert_eq!(explanation.statements().len(), 3);
            Ok(explanation.to_string())
        };
        let forced = Album::resultset().strategy(Strategy::Union);
        if !is_server(db) {
            assert!(why(forced)?.contains("no server"));
            return Ok(());
        }
        assert!(why(Album::resultset())?.contains("nothing narrows"));
        assert!(why(forced.clone().lock(Lock::UPDATE))?.contains("no lock"));
        if db.dialect() != Dialect::Postgres {
            let at_random = forced.order_by(raw::<_, f64>("RAND()", ())).rows(2);
            assert!(why(at_random)?.contains("raw SQL"));
            let by_year = Album::resultset().order_by(Album::YEAR).rows(2);
            assert!(why(by_year)?.contains("no index"));
        }
        Ok(())
    })
}

#[test]
fn parents_that_are_drawn_at_random_get_their_own_children() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        let random = raw::<_, f64>(scratch.pick("random()", "random()", "RAND()"), ());
        let albums = Album::resultset()
            .order_by(random)
            .rows(2)
            .strategy(Strategy::Union);
        let albums = albums.with(Album::TRACKS, |all| all).records();
        for _ in 0..20 {
            for album in albums.all(db)? {
                let tracks = [2, 3, 1, 1, 0, 2][album.get_as::<i64>("id")? as usize - 1];
                assert_eq!(album.many("tracks")?.len(), tracks);
            }
        }
        Ok(())
    })
}

#[test]
fn a_load_that_turned_out_large_is_sent_in_turn_until_it_is_small_again() -> Outcome {
    on_each_dialect(|db, _| {
        if !is_server(db) {
            return Ok(());
        }
        let schema = family(db)?;
        schema.resultset("parent").populate_rows(db, "id", 0..2)?;
        let children = (0..100_000).map(|id| [("id", id), ("parent_id", 0)]);
        schema.resultset("child").populate(db, children)?;
        let load = |ids: [i32; 2]| {
            let parents = schema
                .resultset("parent")
                .search(rowfold::col("id").is_in(ids));
            parents.prefetch("children")
        };
        let statements = |ids| counted(|| load(ids).all(db)).map(|(_, statements, _)| statements);
        assert_eq!(statements([0, 1])?, 1);
        assert!(
            load([0, 1])
                .explain(db)?
                .to_string()
                .contains("read 100002 rows")
        );
        assert_eq!(statements([1, 2])?, 2);
        assert_eq!(statements([1, 2])?, 1);
        Ok(())
    })
}

#[test]
fn keys_in_different_collations_still_load_on_mysql() -> Outcome {
    on_each(|db, scratch| {
        if scratch.pick(true, true, false) {
            return Ok(());
        }
        let key = "00000000-0000-0000-0000-00000000000a";
        db.execute_raw_script(&format!(
            "CREATE TABLE box (id CHAR(36) COLLATE utf8mb4_general_ci PRIMARY KEY);
             CREATE TABLE pen (id INT PRIMARY KEY, box_id CHAR(36) COLLATE utf8mb4_unicode_ci);
             INSERT INTO box VALUES ('{key}'); INSERT INTO pen VALUES (1, '{key}')"
        ))?;
        let uuid = json!({"type": "uuid"});
        let pens = json!({"kind": "has_many", "source": "pen", "on": {"id": "box_id"}});
        let schema = rowfold::Schema::from_document(&document(json!({"sources": {
            "box": {"columns": {"id": uuid}, "primary_key": "id", "relationships": {"pens": pens}},
            "pen": {"columns": {"id": {"type": "integer"}, "box_id": uuid}, "primary_key": "id"},
        }})))?;
        let boxes = schema.resultset("box").prefetch("pens").rows(5).all(db)?;
        assert_eq!(pluck(boxes[0].many("pens")?, "id"), json!([1]));
        Ok(())
    })
}

#[test]
fn postgresql_keeps_few_plans_for_pages_of_any_size_and_depth() -> Outcome {
    on_each(|db, scratch| {
        if db.dialect() != Dialect::Postgres {
            return Ok(());
        }
        let schema = family(db)?;
        db.execute_raw_script(
            "INSERT INTO parent SELECT generate_series(1, 20000);
             INSERT INTO child SELECT id, id FROM parent; ANALYZE",
        )?;
        let db = &scratch.connect(DatabaseOptions::new().pool_size(1))?;
        let parents = schema
            .resultset("parent")
            .prefetch("children")
            .order_by("id");
        for size in 11..50 {
            for number in 1..=5 {
                let rows = parents.clone().rows(size).page(number).all(db)?;
                assert_eq!(rows.len() as u64, size);
                assert_eq!(rows[0].get_as::<u64>("id")?, (number - 1) * size + 1);
            }
        }
        let sql = "SELECT count(*) AS statements, CAST(sum(generic_plans) AS BIGINT) AS kept \
                   FROM pg_prepared_statements WHERE statement LIKE 'WITH%'";
        let counts = &raw_select(sql, ()).all(db)?[0];
        assert!(counts.get_as::<i64>("statements")? <= 16, "{counts:?}");
        assert!(counts.get_as::<i64>("kept")? >= 140, "{counts:?}");
        Ok(())
    })
}

#[test]
fn a_page_and_its_total_are_one_statement_on_a_server() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let flat = Album::resultset().order_by(Album::TITLE).rows(4).page(2);
        for albums in [flat, page(4, 2), page(4, 9)] {
            let albums = albums.records();
            let ((rows, pager), statements, _) = counted(|| albums.all_with_pager(db))?;
            assert_eq!(sorted(rows), sorted(albums.all(db)?));
            assert_eq!((pager, pager.total_entries), (albums.pager(db)?, 6));
            assert_eq!(statements == 1, is_server(db));
        }
        Ok(())
    })
}
