use std::cell::Cell;

use rowfold::{Dialect, ErrorKind, StatementLog, Values, col};
use schema_examples::music::{self, Album, Artist, PlaylistTrack, Review, Track};

use crate::support::*;

#[test]
fn populate_takes_statements_by_levels_and_batches() -> Outcome {
    on_each(|db, _| {
        music::schema()?.deploy(db)?;
        let album = |name: String| {
            Album::values()
                .title(&name)
                .tracks((0..10).map(|at| Track::values().position(at).name(&name).seconds(1)))
        };
        let artist = |n: i32| {
            Artist::values()
                .name(n.to_string())
                .albums((0..10).map(|at| album(format!("{n}/{at}"))))
        };
        let log = StatementLog::start();
        assert_eq!(Artist::resultset().populate(db, (0..20).map(artist))?, 20);
        assert!(log.count() <= 1 + 2 + 20, "{}", log.count());
        let copies = log
            .statements()
            .iter()
            .any(|statement| statement.sql().text().starts_with("COPY"));
        let can_copy = db.dialect() == Dialect::Postgres && Api::current() == Api::Blocking;
        assert_eq!(copies, can_copy);

        let owned = Track::NAME.eq(Track::ALBUM.to(Album::TITLE))
            & Track::NAME.like(Track::ALBUM.to(Album::ARTIST).to(Artist::NAME).concat("/%"));
        assert_eq!(Track::resultset().search(owned).count(db)?, 2000);
        let by_parent = |n: i32| {
            Album::values()
                .title(format!("extra {n}"))
                .artist(Artist::values().name((n % 40).to_string()))
        };
        assert!(counted(|| Album::resultset().populate(db, (0..200).map(by_parent)))?.1 <= 5);
        assert_eq!(Artist::resultset().count(db)?, 40);
        Ok(())
    })
}

#[test]
fn rows_may_name_their_columns_in_any_order() -> Outcome {
    on_each(|db, _| {
        let columns = json!({"low": {"type": "integer"}, "high": {"type": "integer"}});
        let spans = deployed(db, json!({"span": {"columns": columns}}))?.resultset("span");
        let span = |n: i32| {
            if n % 3 == 0 {
                [("high", n + 1), ("low", n)]
            } else {
                [("low", n), ("high", n + 1)]
            }
        };
        spans.populate(db, (0..600).map(span))?;
        assert_eq!(spans.search(col("high").eq(col("low") + 1)).count(db)?, 600);
        Ok(())
    })
}

#[test]
fn populate_reads_its_input_as_it_stores_it() -> Outcome {
    on_each(|db, _| {
        let notes = deployed(db, json!({"note": {"columns": {"text": {"type": "text"}}}}))?
            .resultset("note");
        let log = StatementLog::start();
        let stored_before_last = Cell::new(0);
        // In all, more than MariaDB takes in one packet.
        let note = |_| {
            stored_before_last.set(log.rows());
            Values::new().set("text", "x".repeat(100_000))
        };
        assert_eq!(notes.populate(db, (0..200).map(note))?, 200);
        assert!(stored_before_last.get() > 180);
        Ok(())
    })
}

#[test]
fn an_error_says_which_row() -> Outcome {
    on_each(|db, _| {
        let schema = catalogue(db)?;
        let review = |n: i64| Review::values().album_id(if n == 137 { 99 } else { 1 });
        assert_eq!(
            refused(
                Review::resultset().populate(db, (0..300).map(review)),
                ErrorKind::ForeignKeyViolation,
                &["row 137"]
            )
            .row(),
            Some(137)
        );
        let rows = [
            json!({"name": "a"}),
            json!({"name": "b", "albums": [{"title": 1}]}),
        ];
        assert_eq!(
            refused(
                schema.resultset("Artist").populate(db, rows),
                ErrorKind::InvalidValue,
                &["album.title"]
            )
            .row(),
            Some(1)
        );
        let failing = [Ok(Artist::values().name("a")), Err("the file ends early")];
        assert_eq!(
            refused(
                Artist::resultset().populate(db, failing),
                ErrorKind::InvalidValue,
                &["ends early"]
            )
            .row(),
            Some(1)
        );
        refused(
            Artist::resultset().populate_rows(db, Artist::NAME, [("a", "b")]),
            ErrorKind::InvalidValue,
            &["header"],
        );
        assert_eq!(
            (
                Review::resultset().count(db)?,
                Artist::resultset().count(db)?
            ),
            (6, 4)
        );
        Ok(())
    })
}

#[test]
fn update_and_delete_hit_exactly_the_rows_of_all() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let two = Album::resultset()
            .prefetch(Album::TRACKS)
            .search(Album::TRACKS.to(Track::SECONDS).gt(190))
            .order_by(Album::TITLE.desc())
            .rows(2)
            .offset(1);
        assert_eq!(two.update(db, Album::values().year(Album::YEAR + 100))?, 2);
        assert_eq!(
            Album::resultset()
                .search(Album::YEAR.gt(2100))
                .order_by(Album::ID)
                .get_column(Album::TITLE)
                .all(db)?,
            ["Noon", "Ebb"]
        );
        assert_eq!(
            Album::resultset()
                .search(Album::ID.lt(3))
                .update(db, Album::values().artist_id(1))?,
            2
        );
        let of_comets = Artist::resultset()
            .search(Artist::NAME.eq("Comets"))
            .search_related(Artist::ALBUMS.to(Album::TRACKS).to(Track::ENTRIES));
        assert_eq!(
            (of_comets.delete(db)?, PlaylistTrack::resultset().count(db)?),
            (4, 1)
        );
        assert_eq!(
            Review::resultset()
                .search(rowfold::raw::<_, bool>("me.stars = 5", ()))
                .delete(db)?,
            2
        );

        let first = Track::resultset().search(Track::ID.eq(1));
        first.update(
            db,
            Track::values().position(50).seconds(Track::POSITION + 1),
        )?;
        assert_eq!(
            first.tuples((Track::POSITION, Track::SECONDS)).all(db)?,
            [(50, 2)]
        );
        Ok(())
    })
}

#[test]
fn rows_without_a_key_are_picked_through_joins_but_not_windows() -> Outcome {
    on_each(|db, _| {
        let schema = family(db)?;
        let to_parent =
            rowfold::RelationshipDef::belongs_to("parent", "parent").on("parent_id", "id");
        db.execute_raw_script("INSERT INTO parent VALUES (1), (2); CREATE TABLE visit (parent_id INT); INSERT INTO visit VALUES (1), (1), (2)")?;
        let visit = rowfold::SourceDef::new("visit")
            .column(rowfold::ColumnDef::new(
                "parent_id",
                rowfold::ColumnType::Integer,
            ))
            .relationship(to_parent);
        let visits =
            rowfold::Schema::new(schema.sources().cloned().chain([visit]))?.resultset("visit");
        refused(
            visits.clone().rows(1).delete(db),
            ErrorKind::InvalidQuery,
            &["`visit`", "primary key"],
        );
        assert_eq!(
            (
                visits
                    .clone()
                    .join("parent")
                    .search(col("parent.id").eq(1))
                    .delete(db)?,
                visits.count(db)?
            ),
            (2, 1)
        );
        Ok(())
    })
}

#[test]
fn an_upsert_takes_statements_by_batches() -> Outcome {
    on_each(|db, _| {
        music::schema()?.deploy(db)?;
        let artists = |range: std::ops::Range<i32>, country: &'static str| {
            range.map(move |n| Artist::values().name(n.to_string()).country(country))
        };
        Artist::resultset().populate(db, artists(0..300, "old"))?;
        let (rows, statements, _) =
            counted(|| Artist::resultset().upsert(db, artists(100..500, "new")))?;
        assert_eq!(
            (rows.len(), rows.iter().filter(|row| row.is_new()).count()),
            (400, 200)
        );
        assert!(
            statements <= 8 && rows.iter().all(|row| row.country.as_deref() == Some("new")),
            "{statements}"
        );
        assert_eq!(
            Artist::resultset()
                .search(Artist::COUNTRY.eq("old"))
                .count(db)?,
            100
        );
        Ok(())
    })
}

#[test]
fn many_plain_values_are_stored_as_they_are_whatever_type_their_column_really_has() -> Outcome {
    on_each(|db, _| {
        let sql = "CREATE TABLE exact (a SMALLINT, b INT, c BIGINT, d VARCHAR(9), e BOOLEAN);
            CREATE TABLE wider (a BIGINT, b BIGINT, c BIGINT, d TEXT, e BOOLEAN)";
        db.execute_raw_script(sql)?;
        let of = |ty: &str| json!({"type": ty, "nullable": true});
        let columns = json!({"a": of("smallint"), "b": of("integer"), "c": of("bigint"), "d": of("text"), "e": of("boolean")});
        let sources = json!({"exact": {"columns": columns}, "wider": {"columns": columns}});
        let schema = rowfold::Schema::from_document(&document(json!({"sources": sources})))?;
        let extreme =
            json!({"a": i16::MIN, "b": i32::MIN, "c": i64::MAX, "d": "é\t\\N", "e": true});
        let empty = json!({"a": null, "b": null, "c": null, "d": null, "e": null});
        let rows: Vec<Json> = [extreme, empty].into_iter().cycle().take(100).collect();
        for table in ["exact", "wider"] {
            schema.resultset(table).populate(db, rows.clone())?;
            assert_eq!(sorted(schema.resultset(table).all(db)?), sorted(&rows));
        }
        Ok(())
    })
}
