//! Saving a tree whose rows may or may not be stored.

use rowfold::{Database, ErrorKind, MissingChildren};
use schema_examples::music::{Album, Artist, Playlist, Track};

use super::plain_sql::*;
use crate::support::*;

fn tracks_of(db: &Database, album: i64) -> Outcome<Json> {
    Ok(pluck(
        rows_of(
            db,
            &format!("SELECT name FROM track WHERE album_id = {album} ORDER BY id"),
        )?,
        "name",
    ))
}

#[test]
fn children_are_updated_and_added_and_removed_on_request() -> Outcome {
    on_each(|db, _| {
        let schema = catalogue(db)?;
        let new = json!({"position": 4, "name": "Glare", "seconds": 1});
        let tree = json!({"id": 1, "country": "Chile", "albums": [{"id": 2, "tracks": [{"id": 4, "name": "Shadow"}, new]}]});
        assert_eq!(
            ask(db, &schema, "Artist", json!([["save", tree]]))?["country"],
            "Chile"
        );
        assert_eq!(
            tracks_of(db, 2)?,
            json!(["Heat", "Shadow", "Siesta", "Glare"])
        );

        let tree =
            json!({"id": 1, "albums": [{"title": "Noon", "tracks": [{"id": 3}]}, {"id": 3}]});
        ask(
            db,
            &schema,
            "Artist",
            json!([["save", tree, {"missing": "remove"}]]),
        )?;
        assert_eq!(
            pluck(rows_of(db, "SELECT id FROM album ORDER BY id")?, "id"),
            json!([2, 3, 4, 5, 6])
        );
        assert_eq!(tracks_of(db, 2)?, json!(["Heat"]));
        assert_eq!(
            tracks_of(db, 3)?,
            json!(["Fade"]),
            "its tracks are not named"
        );

        let emptied = Album::values()
            .id(3)
            .tracks(Vec::<rowfold::Values<Track>>::new());
        Album::resultset().save(db, emptied, MissingChildren::Remove)?;
        assert_eq!(tracks_of(db, 3)?, json!([]));
        Ok(())
    })
}

#[test]
fn a_tree_with_no_stored_root_is_created() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let tree = || {
            Artist::values()
                .name("Ferries")
                .albums([Album::values().title("Wake")])
        };
        assert!(
            Artist::resultset()
                .save(db, tree(), MissingChildren::Remove)?
                .is_new()
        );
        assert!(
            !Artist::resultset()
                .save(db, tree(), MissingChildren::Remove)?
                .is_new()
        );
        assert_eq!(
            rows_of(db, "SELECT id FROM album WHERE title = 'Wake'")?,
            json!([{"id": 7}])
        );
        Ok(())
    })
}

#[test]
fn the_child_of_another_parent_is_not_taken_and_nothing_is_written() -> Outcome {
    on_each(|db, _| {
        let schema = catalogue(db)?;
        let stolen = json!({"id": 7, "position": 1, "name": "Mine", "seconds": 1});
        let tree = json!({"id": 1, "year": 1, "tracks": [{"id": 1, "name": "Set"}, stolen]});
        let save = |tree| {
            ask(
                db,
                &schema,
                "Album",
                json!([["save", tree, {"missing": "remove"}]]),
            )
        };
        refused(save(tree), ErrorKind::UniqueViolation, &[]);
        assert!(save(json!({"id": 1, "tracks": [{"id": 7, "name": "Mine"}]})).is_err());
        assert_eq!(
            (tracks_of(db, 1)?, tracks_of(db, 4)?),
            (json!(["Rise", "Shine"]), json!(["Harbour"]))
        );
        assert_eq!(
            rows_of(db, "SELECT year FROM album WHERE id = 1")?,
            json!([{"year": 1999}])
        );
        Ok(())
    })
}

#[test]
fn of_a_many_to_many_only_the_links_are_removed() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let tracks = Track::resultset().search(Track::ID.is_in([1, 5])).all(db)?;
        Playlist::resultset().save(
            db,
            Playlist::values().id(1).tracks(&tracks),
            MissingChildren::Remove,
        )?;
        let links = rows_of(
            db,
            "SELECT track_id FROM playlist_track ORDER BY playlist_id, track_id",
        )?;
        assert_eq!(pluck(links, "track_id"), json!([1, 5, 1, 4]));
        assert_eq!(Track::resultset().count(db)?, 9);
        Ok(())
    })
}

#[test]
fn the_statements_do_not_grow_with_the_tree() -> Outcome {
    on_each(|db, _| {
        run(db, "CREATE TABLE box (id INTEGER PRIMARY KEY);
            CREATE TABLE ball (id INTEGER PRIMARY KEY, box_id INTEGER NOT NULL, n INTEGER, FOREIGN KEY (box_id) REFERENCES box (id))")?;
        let schema = rowfold::Schema::introspect(db)?;
        let save = |ids: std::ops::Range<i32>, factor: i32| {
            let balls: Json = ids.map(|id| json!({"id": id, "n": id * factor})).collect();
            counted(|| {
                ask(
                    db,
                    &schema,
                    "Box",
                    json!([["save", {"id": 1, "balls": balls}, {"missing": "remove"}]]),
                )
            })
        };
        save(0..200, 1)?;
        let (_, statements, _) = save(100..300, 2)?;
        assert!(statements < 16, "{statements}");
        let stored = rows_of(
            db,
            "SELECT COUNT(*) AS n, MIN(id) AS low FROM ball WHERE n = id * 2",
        )?;
        assert_eq!(stored, json!([{"n": 200, "low": 100}]));
        assert_eq!(schema.resultset("Ball").count(db)?, 200);
        Ok(())
    })
}
