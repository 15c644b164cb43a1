//! Parts of dates and times, and computing with them.

use rowfold::chrono::{DateTime, NaiveDate, Utc};
use rowfold::{ErrorKind, Source, TimeUnit, count, now};

use super::{assert_values, ids, tables, values};
use crate::support::*;

const EVENTS: &str = "CREATE TABLE event (id INTEGER PRIMARY KEY, at {timestamp}, day DATE, n INTEGER);
    INSERT INTO event VALUES (1, '2024-01-31 23:59:59.999999', '2024-02-29', 1), (2, '2021-01-03 00:00:00', '2023-12-31', -13), (3, NULL, NULL, NULL)";

#[test]
fn each_function_gives_the_same_on_every_backend() -> Outcome {
    on_each(|db, scratch| {
        let schema = tables(db, scratch, EVENTS)?;
        let cases = json!([
            [{"part": ["at", "year"]}, [2024, 2021, null]],
            [{"part": ["day", "quarter"]}, [1, 4, null]],
            [{"part": ["day", "month"]}, [2, 12, null]],
            [{"part": ["at", "week"]}, [5, 53, null]],
            [{"part": ["at", "day"]}, [31, 3, null]],
            [{"part": ["at", "hour"]}, [23, 0, null]],
            [{"part": ["at", "minute"]}, [59, 0, null]],
            [{"part": ["at", "second"]}, [59, 0, null]],
            [{"weekday": "at"}, [3, 7, null]],
            [{"start_of": ["at", "second"]}, ["2024-01-31T23:59:59", "2021-01-03T00:00:00", null]],
            [{"start_of": ["at", "minute"]}, ["2024-01-31T23:59:00", "2021-01-03T00:00:00", null]],
            [{"start_of": ["at", "hour"]}, ["2024-01-31T23:00:00", "2021-01-03T00:00:00", null]],
            [{"start_of": ["at", "day"]}, ["2024-01-31T00:00:00", "2021-01-03T00:00:00", null]],
            [{"start_of": ["at", "week"]}, ["2024-01-29T00:00:00", "2020-12-28T00:00:00", null]],
            [{"start_of": ["day", "month"]}, ["2024-02-01", "2023-12-01", null]],
            [{"start_of": ["day", "quarter"]}, ["2024-01-01", "2023-10-01", null]],
            [{"start_of": ["day", "year"]}, ["2024-01-01", "2023-01-01", null]],
            [{"plus": ["at", "n", "month"]}, ["2024-02-29T23:59:59.999999", "2019-12-03T00:00:00", null]],
            [{"plus": ["at", 1, "second"]}, ["2024-02-01T00:00:00.999999", "2021-01-03T00:00:01", null]],
            [{"plus": ["day", 1, "year"]}, ["2025-02-28", "2024-12-31", null]],
            [{"minus": ["day", "n", "week"]}, ["2024-02-22", "2024-03-31", null]],
            [{"minus": ["day", 1, "quarter"]}, ["2023-11-29", "2023-09-30", null]],
            [{"since": ["day", "at", "day"]}, [28, 1092, null]],
            [{"since": ["at", "day", "week"]}, [-4, -156, null]],
            [{"since": ["at", {"-value": "2024-01-31T23:00:00"}, "minute"]}, [59, -1618500, null]],
            [{"cast": ["at", "date"]}, ["2024-01-31", "2021-01-03", null]],
            [{"cast": ["day", "timestamp"]}, ["2024-02-29T00:00:00", "2023-12-31T00:00:00", null]],
            [{"cast": ["at", "timestamptz"]}, ["2024-01-31T23:59:59.999999Z", "2021-01-03T00:00:00Z", null]],
            [{"cast": ["day", "text"]}, ["2024-02-29", "2023-12-31", null]],
        ]);
        assert_values(db, &schema, "Event", cases);

        let past =
            json!({"day": {"<": {"minus": [{"now": []}, 1, "hour"]}}, "at": {"<": {"now": []}}});
        assert_eq!(ids(db, &schema, "Event", past)?, json!([1, 2]));
        let in_february = json!({"-test": [{"start_of": ["day", "month"]}, "2024-02-01"]});
        assert_eq!(ids(db, &schema, "Event", in_february)?, json!([1]));

        refused(
            values(db, &schema, "Event", json!({"plus": ["day", 1, "hour"]})),
            ErrorKind::InvalidQuery,
            &["event.day", "hour"],
        );
        refused(
            values(
                db,
                &schema,
                "Event",
                json!({"since": ["day", "at", "month"]}),
            ),
            ErrorKind::InvalidQuery,
            &["count days"],
        );
        Ok(())
    })
}

#[derive(Source, Clone)]
struct Visit {
    #[column(primary_key)]
    id: i32,
    at: DateTime<Utc>,
}

#[test]
fn an_instant_counts_in_utc_whatever_the_session_says() -> Outcome {
    on_each(|db, scratch| {
        tables(
            db,
            scratch,
            "CREATE TABLE visit (id INTEGER PRIMARY KEY, at {instant} NOT NULL)",
        )?;
        let instants = [
            "2026-01-31T23:30:00Z",
            "2026-01-01T00:30:00Z",
            "2026-02-01T00:30:00Z",
        ];
        for (id, at) in (1..).zip(instants) {
            Visit::values()
                .id(id)
                .at(at.parse::<DateTime<Utc>>()?)
                .insert(db)?;
        }
        let tx = db.begin()?;
        tx.execute_raw(
            scratch.pick("SELECT 1", "SET LOCAL TIME ZONE 'Asia/Tokyo'", "DO 1"),
            (),
        )?;
        let month = Visit::AT.start_of(TimeUnit::Month).cast::<NaiveDate>();
        let months = Visit::resultset()
            .group_by(month.clone())
            .order_by(month.clone());
        assert_eq!(
            json!(months.tuples((month, count())).all(&tx)?),
            json!([["2026-01-01", 2], ["2026-02-01", 1]])
        );

        Visit::resultset().update(&tx, Visit::values().at(now().minus(2, TimeUnit::Day)))?;
        let age = now().since(Visit::AT, TimeUnit::Hour);
        assert_eq!(Visit::resultset().get_column(age).all(&tx)?, [48; 3]);
        Ok(())
    })
}

#[test]
fn sqlite_computes_with_times_however_they_are_spelled() -> Outcome {
    let scratch = Scratch::new(None)?;
    let db = scratch.db();
    let script = "CREATE TABLE event (id INTEGER PRIMARY KEY, iso DATETIME, unix DATETIME);
        INSERT INTO event VALUES (1, '2024-02-01T01:00:00+02:00', 1706745600), (2, '2024-02-01 01:00', 1706745599)";
    let schema = tables(db, &scratch, script)?;
    let cases = json!([
        [{"part": ["iso", "month"]}, [1, 2]],
        [{"start_of": ["unix", "month"]}, ["2024-02-01T00:00:00", "2024-01-01T00:00:00"]],
        [{"since": ["iso", "unix", "second"]}, [-3600, 3601]],
    ]);
    assert_values(db, &schema, "Event", cases);
    assert_eq!(
        ids(
            db,
            &schema,
            "Event",
            json!({"unix": {">": {"plus": ["iso", 1, "minute"]}}})
        )?,
        json!([1])
    );
    Ok(())
}
