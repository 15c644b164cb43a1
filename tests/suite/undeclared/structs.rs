//! Each test is named after the functions of DBIx::Struct that it stands for.

use std::ops::ControlFlow;

use rowfold::{ErrorKind, Join, Value, col, raw_select, table};

use crate::support::*;

#[test]
fn joins_by_foreign_key_right_and_using() -> Outcome {
    on_catalogue(|db, _| {
        let tracks = table("track")
            .inner_join("album")
            .inner_join("artist")
            .search(col("artist.name").eq("Tides"));
        assert_eq!(
            json!(
                tracks
                    .select(["me.name", "album.title"])
                    .order_by("me.id")
                    .first(db)?
            ),
            json!({"name": "Low", "title": "Ebb"})
        );
        let all_artists = table("album")
            .right_join("artist")
            .select(["artist.name", "me.title"]);
        assert_eq!(
            json!(all_artists.clone().search(col("me.id").is_null()).all(db)?),
            json!([{"name": "Bridges", "title": null}])
        );
        assert_eq!(
            (all_artists.count(db)?, all_artists.iter(db)?.count()),
            (7, 7)
        );
        assert_eq!(
            table("track")
                .inner_join(Join::to("review").using(["album_id"]))
                .count(db)?,
            11
        );
        refused(
            table("artist").inner_join("playlist").count(db),
            ErrorKind::InvalidQuery,
            &["`playlist`", "`on`"],
        );
        Ok(())
    })
}

#[test]
fn one_row_all_rows_for_rows_and_a_raw_select() -> Outcome {
    on_catalogue(|db, _| {
        let long = raw_select(
            "SELECT name, seconds / 1 AS length, seconds FROM track WHERE seconds > ?",
            250,
        )
        .order_by("-seconds");
        assert_eq!(
            long.clone()
                .search(col("name").eq("Shine"))
                .single(db)?
                .ok_or("a row")?
                .get_as::<i32>("seconds")?,
            310
        );
        let names = long
            .iter(db)?
            .map(|row| row?.get_as("name"))
            .collect::<rowfold::Result<Vec<String>>>()?;
        assert_eq!(names, ["Siesta", "Shine", "Harbour"]);
        assert_eq!(
            (
                long.column_names(db)?.join(" "),
                long.clone().rows(2).count(db)?
            ),
            ("name length seconds".into(), 2)
        );
        let mut seen = 0;
        long.for_each(db, |_| {
            seen += 1;
            Ok::<_, rowfold::Error>(ControlFlow::Break(()))
        })?;
        assert_eq!(seen, 1);
        Ok(())
    })
}

#[test]
fn new_row_set_data_fetch_and_accessors() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let mut album = table("album").create(db, json!({"artist_id": 4, "title": "Span"}))?;
        album.set("year", 2001)?;
        refused(album.set("yaer", 1), ErrorKind::UnknownName, &["`year`"]);
        album.update(db)?;
        table("album")
            .search(col("id").eq(7))
            .update(db, [("title", "Arch")])?;
        album.discard_changes(db)?;
        let data: Vec<String> = album
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        assert_eq!(
            (data.join(" "), album.values().len()),
            ("id=7 artist_id=4 title=Arch year=2001".into(), 4)
        );
        let artist = album
            .related_resultset("artist")
            .single(db)?
            .ok_or("a row")?;
        assert_eq!(
            (
                artist.get("name")?,
                artist.related_resultset("albums").count(db)?
            ),
            (&"Bridges".into(), 1)
        );
        Ok(())
    })
}

#[test]
fn json_of_chosen_and_added_fields_with_whole_seconds() -> Outcome {
    on_each(|db, _| {
        let columns = json!({"at": {"type": "timestamp"}, "secret": {"type": "text"}, "n": {"type": "integer"}});
        deployed(db, json!({"event": {"columns": columns}}))?;
        let row = table("event").create(
            db,
            json!({"at": "2024-01-02T03:04:05.678", "secret": "s", "n": 1}),
        )?;
        assert_eq!(
            json!(
                row.json()
                    .only(&["at"])?
                    .with("kind", "login")
                    .whole_seconds()
            ),
            json!({"at": "2024-01-02T03:04:05", "kind": "login"})
        );
        assert_eq!(
            json!(row.json().without(&["secret"])?),
            json!({"at": "2024-01-02T03:04:05.678", "n": 1})
        );
        refused(
            row.json().without(&["secert"]),
            ErrorKind::UnknownName,
            &["`secret`"],
        );
        Ok(())
    })
}

#[test]
fn errors_as_data_and_a_dry_run() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let error = json!(refused(
            table("album").create(db, [("title", "x")]),
            ErrorKind::NotNullViolation,
            &[]
        ));
        assert_eq!(
            json!([error["kind"], error["table"], error["columns"]]),
            json!(["not_null_violation", "album", ["artist_id"]])
        );
        let statements = db.dry_run(|tx| table("review").delete(tx))?;
        let last = statements.last().ok_or("a statement")?;
        assert_eq!(
            (
                last.sql().text().starts_with("DELETE"),
                last.rows(),
                table("review").count(db)?
            ),
            (true, 6, 6)
        );
        Ok(())
    })
}

#[test]
fn finders_are_parsed_from_a_name() -> Outcome {
    on_each(|db, _| {
        let text = json!({"type": "text", "size": 20, "nullable": true});
        let columns = json!({"id": {"type": "integer"}, "first_name": text, "order_note": text, "active": {"type": "boolean"}});
        let people = deployed(
            db,
            json!({"person": {"columns": columns, "primary_key": "id"}}),
        )?
        .resultset("person")
        .order_by("id");
        people.populate_rows(
            db,
            ["id", "first_name", "order_note", "active"],
            [
                (1, "a", Some("x"), true),
                (2, "b", None, false),
                (3, "b", None, true),
            ],
        )?;
        let list = |ids: &[i64]| Value::Array(ids.iter().map(|id| (*id).into()).collect());
        let cases: [(&str, Vec<Value>, &[i64]); 14] = [
            ("findAll", vec![], &[1, 2, 3]),
            ("findFirst2OrderByIdDesc", vec![], &[3, 2]),
            (
                "findFirstByFirstNameAndOrderNoteIsNullOrderByIdAsc",
                vec!["b".into()],
                &[2],
            ),
            ("find_one_by_id_is", vec![3.into()], &[3]),
            (
                "findByIdEqualsOrOrderNoteIsNotNull",
                vec![3.into()],
                &[1, 3],
            ),
            ("findByIdNot", vec![2.into()], &[1, 3]),
            (
                "findByIdLessThanOrIdGreaterThan",
                vec![2.into(), 2.into()],
                &[1, 3],
            ),
            (
                "findByIdLessThanEqualAndIdGreaterThanEqual",
                vec![2.into(), 2.into()],
                &[2],
            ),
            ("findByFirstNameLike", vec!["a%".into()], &[1]),
            ("findByFirstNameNotLike", vec!["a%".into()], &[2, 3]),
            ("findByIdIn", vec![list(&[1, 2])], &[1, 2]),
            ("findByIdNotIn", vec![list(&[1, 2])], &[3]),
            ("findByActiveFalse", vec![], &[2]),
            ("findByIdAndActiveTrueOrId", vec![2.into(), 3.into()], &[3]),
        ];
        for (name, values, ids) in cases {
            assert_eq!(
                pluck(people.finder(db, name, values)?, "id"),
                json!(ids),
                "{name}"
            );
        }
        assert_eq!(
            json!(people.finder(db, "findFirstNameDistinctOrderByFirstName", ())?),
            json!([{"first_name": "a"}, {"first_name": "b"}])
        );
        refused(
            people.finder(db, "findOneByFirstName", "b"),
            ErrorKind::TooManyRows,
            &[],
        );
        refused(
            people.finder(db, "findByFristName", "b"),
            ErrorKind::UnknownName,
            &["`first_name`"],
        );
        refused(
            people.finder(db, "findById", ()),
            ErrorKind::InvalidQuery,
            &["values"],
        );
        Ok(())
    })
}

#[test]
fn a_raw_select_keeps_its_own_order() -> Outcome {
    on_catalogue(|db, _| {
        let ordered = "SELECT name FROM artist ORDER BY id DESC";
        let all = json!(["Bridges", "Tides", "Anchors", "Comets"]);
        for ending in ["", " -- no LIMIT", " LIMIT 9"] {
            let artists = raw_select(&format!("{ordered}{ending}"), ());
            assert_eq!(pluck(artists.all(db)?, "name"), all);
            assert_eq!(
                pluck(artists.rows(2).all(db)?, "name"),
                json!(["Bridges", "Tides"])
            );
        }
        Ok(())
    })
}
