//! An update or a delete that returns its rows.

use rowfold::ErrorKind;
use schema_examples::music::{Review, Track};

use super::plain_sql::*;
use crate::support::*;

#[test]
fn an_update_returns_its_rows_even_if_they_leave_the_resultset() -> Outcome {
    on_each(|db, _| {
        let schema = catalogue(db)?;
        let short = Track::resultset()
            .search(Track::SECONDS.lt(190))
            .order_by(Track::SECONDS);
        let longer = short
            .clone()
            .rows(2)
            .update_returning(db, Track::values().seconds(Track::SECONDS + 100))?;
        assert_eq!(pluck(&longer, "seconds"), json!([195, 250]));
        assert_eq!(
            rows_of(db, "SELECT name FROM track WHERE seconds < 190")?,
            json!([{"name": "Heat"}])
        );

        let chain = json!([["search", {"name": "Heat"}], ["update_returning", {"position": 7}]]);
        assert_eq!(
            pluck(ask(db, &schema, "Track", chain)?, "position"),
            json!([7])
        );
        assert!(
            short
                .search(Track::ID.eq(0))
                .update_returning(db, Track::values().position(1))?
                .is_empty()
        );

        let moved = Review::resultset().search(Review::ID.eq(1));
        refused(
            moved.update_returning(db, Review::values().id(Review::ID + 50)),
            ErrorKind::InvalidQuery,
            &["review.id"],
        );
        assert_eq!(
            moved.update_returning(db, Review::values().id(50))?[0].id,
            50
        );
        Ok(())
    })
}

#[test]
fn an_update_returns_what_a_trigger_made_of_it() -> Outcome {
    on_each(|db, scratch| {
        run(
            db,
            "CREATE TABLE tag (id INTEGER PRIMARY KEY, name VARCHAR(20)); INSERT INTO tag VALUES (1, 'a')",
        )?;
        run(db, scratch.pick(
            "CREATE TRIGGER loud AFTER UPDATE ON tag BEGIN UPDATE tag SET name = UPPER(name) WHERE id = NEW.id; END",
            "CREATE FUNCTION shout() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.name = UPPER(NEW.name); RETURN NEW; END';
            CREATE TRIGGER loud BEFORE UPDATE ON tag FOR EACH ROW EXECUTE FUNCTION shout()",
            "CREATE TRIGGER loud BEFORE UPDATE ON tag FOR EACH ROW SET NEW.name = UPPER(NEW.name)",
        ))?;
        let schema = rowfold::Schema::introspect(db)?;
        let updated = ask(
            db,
            &schema,
            "Tag",
            json!([["update_returning", {"name": "b"}]]),
        )?;
        assert_eq!(updated, json!([{"id": 1, "name": "B"}]));
        Ok(())
    })
}

#[test]
fn callers_that_race_delete_each_row_once() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let take_all = || {
            Review::resultset()
                .order_by(Review::ID)
                .delete_returning(db)
        };
        let taken = std::thread::scope(|scope| {
            let callers = [(); 3].map(|()| scope.spawn(take_all));
            callers
                .into_iter()
                .map(|caller| caller.join().expect("no panic"))
                .collect::<Result<Vec<_>, _>>()
        })?;
        let taken = taken.concat();
        assert_eq!(sorted(pluck(&taken, "id")), json!([1, 2, 3, 4, 5, 6]));
        assert!(!taken[0].in_storage());
        assert_eq!(rows_of(db, "SELECT id FROM review")?, json!([]));
        Ok(())
    })
}
