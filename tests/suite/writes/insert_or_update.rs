//! An insert that changes or keeps the rows whose key it meets.

use rowfold::{Database, ErrorKind, Source, StatementLog, if_else};

use super::plain_sql::*;
use crate::support::*;

#[derive(Source, Clone, Debug)]
struct Score {
    #[column(primary_key, auto_increment)]
    id: i32,
    #[column(unique, size = 20)]
    name: String,
    #[column(unique)]
    seat: Option<i32>,
    points: i32,
    #[column(default = 0)]
    before: i32,
}

fn table(db: &Database) -> Outcome {
    let before = if is_mysql(db) {
        "`before`"
    } else {
        "\"before\""
    };
    let script = format!("CREATE TABLE score (id {{numbered}}, name VARCHAR(20) NOT NULL UNIQUE, seat INTEGER UNIQUE,
            points INTEGER NOT NULL CHECK (points < 1000), {before} INTEGER NOT NULL DEFAULT 0);
        INSERT INTO score (name, seat, points) VALUES ('ana', 1, 10), ('ben', 2, 20)");
    run(db, &with_numbering(db, &script))
}

fn points(db: &Database) -> Outcome<Json> {
    Ok(pluck(
        rows_of(db, "SELECT points FROM score ORDER BY name")?,
        "points",
    ))
}

fn add(db: &Database, rows: &[(&str, i32)]) -> rowfold::Result<()> {
    let rows = rows
        .iter()
        .map(|(name, points)| Score::values().name(*name).points(points));
    let changes = Score::values()
        .points(Score::POINTS + Score::POINTS.incoming())
        .before(Score::POINTS);
    Score::resultset().insert_or_update(db, rows, changes)
}

#[test]
fn a_batch_takes_one_statement() -> Outcome {
    on_each(|db, _| {
        table(db)?;
        let log = StatementLog::start();
        add(db, &[("ana", 1), ("cho", 2), ("ben", 3)])?;
        let writes = log
            .statements()
            .iter()
            .filter(|found| found.sql().text().contains("points"))
            .count();
        assert_eq!(writes, 1);
        assert_eq!(points(db)?, json!([11, 23, 2]));
        assert_eq!(
            Score::resultset()
                .order_by(Score::NAME)
                .get_column(Score::BEFORE)
                .all(db)?,
            [10, 20, 0]
        );
        Ok(())
    })
}

#[test]
fn rows_that_share_a_key_are_applied_in_turn() -> Outcome {
    on_each(|db, _| {
        table(db)?;
        add(
            db,
            &[("cho", 1), ("ana", 1), ("cho", 2), ("cho", 4), ("ana", 5)],
        )?;
        assert_eq!(points(db)?, json!([16, 20, 7]));
        Ok(())
    })
}

#[test]
fn a_table_with_a_trigger_gets_the_same_rows() -> Outcome {
    on_each(|db, scratch| {
        table(db)?;
        run(db, "CREATE TABLE seen (name VARCHAR(20))")?;
        run(db, scratch.pick(
            "CREATE TRIGGER noted BEFORE INSERT ON score BEGIN INSERT INTO seen VALUES (NEW.name); END",
            "CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO seen VALUES (NEW.name); RETURN NEW; END';
            CREATE TRIGGER noted BEFORE INSERT ON score FOR EACH ROW EXECUTE FUNCTION note()",
            "CREATE TRIGGER noted BEFORE INSERT ON score FOR EACH ROW INSERT INTO seen VALUES (NEW.name)",
        ))?;
        add(db, &[("ana", 1), ("cho", 2), ("cho", 3)])?;
        assert_eq!(points(db)?, json!([11, 20, 5]));
        assert_eq!(
            rows_of(db, "SELECT name FROM seen")?,
            json!([{"name": "cho"}])
        );
        Ok(())
    })
}

#[test]
fn a_clash_on_another_key_changes_nothing() -> Outcome {
    on_each(|db, _| {
        table(db)?;
        let scores = Score::resultset().by_key("score_name");
        let rows = || {
            [("dee", 7), ("cho", 2)]
                .map(|(name, seat)| Score::values().name(name).seat(seat).points(1))
        };
        refused(
            scores.insert_or_update(db, rows(), Score::values().points(0)),
            ErrorKind::UniqueViolation,
            &["seat"],
        );
        refused(
            scores.insert_or_ignore(db, rows()),
            ErrorKind::UniqueViolation,
            &["seat"],
        );
        refused(
            add(db, &[("cho", 1), ("ben", 990)]),
            ErrorKind::CheckViolation,
            &[],
        );
        assert_eq!(points(db)?, json!([10, 20]));
        Ok(())
    })
}

#[test]
fn a_row_that_is_there_is_kept_on_request() -> Outcome {
    on_each(|db, _| {
        table(db)?;
        let rows = [("ana", 1), ("cho", 2), ("cho", 3)]
            .map(|(name, points)| Score::values().name(name).points(points));
        Score::resultset().insert_or_ignore(db, rows)?;
        assert_eq!(points(db)?, json!([10, 20, 2]));

        let best = if_else(
            Score::POINTS.incoming().gt(Score::POINTS),
            Score::POINTS.incoming(),
            Score::POINTS,
        );
        let rows = [("ana", 15), ("ben", 15)]
            .map(|(name, points)| Score::values().name(name).points(points));
        Score::resultset().insert_or_update(db, rows, Score::values().points(best))?;
        assert_eq!(points(db)?, json!([15, 20, 2]));
        Ok(())
    })
}

#[test]
fn a_row_outside_the_resultset_is_not_changed() -> Outcome {
    on_each(|db, _| {
        table(db)?;
        let row = [Score::values().name("ben").points(1)];
        let low = Score::resultset().search(Score::POINTS.lt(15));
        assert!(
            low.insert_or_update(db, row, Score::values().points(0))
                .is_err()
        );
        assert_eq!(points(db)?, json!([10, 20]));
        Ok(())
    })
}

#[test]
fn a_document_says_the_same() -> Outcome {
    on_each(|db, _| {
        table(db)?;
        let schema = rowfold::Schema::introspect(db)?;
        let rows = json!([{"name": "ana", "points": 4}, {"name": "cho", "points": 4}]);
        let changes = json!({"points": {"+": ["points", {"-incoming": "points"}]}});
        ask(
            db,
            &schema,
            "Score",
            json!([["insert_or_update", rows, changes]]),
        )?;
        ask(db, &schema, "Score", json!([["insert_or_ignore", rows]]))?;
        assert_eq!(points(db)?, json!([14, 20, 4]));
        refused(
            ask(db, &schema, "Score", json!([["update", changes]])),
            ErrorKind::InvalidQuery,
            &["`incoming`"],
        );
        Ok(())
    })
}

#[test]
fn callers_that_race_lose_no_point() -> Outcome {
    on_each(|db, _| {
        table(db)?;
        std::thread::scope(|scope| {
            let callers =
                [(); 4].map(|()| scope.spawn(|| (0..10).try_for_each(|_| add(db, &[("cho", 1)]))));
            callers
                .into_iter()
                .try_for_each(|caller| caller.join().expect("no panic"))
        })?;
        assert_eq!(points(db)?, json!([10, 20, 40]));
        Ok(())
    })
}
