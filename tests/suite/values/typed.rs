//! Typed fields and expressions on values of every kind.

use std::sync::atomic::{AtomicI32, Ordering};

use rowfold::bigdecimal::BigDecimal;
use rowfold::{ErrorKind, Shape, Source, table};

use crate::support::*;

#[test]
fn a_time_is_found_again_in_a_column_of_fewer_digits() -> Outcome {
    on_each(|db, scratch| {
        let seconds = scratch.pick("TIMESTAMP", "TIMESTAMP(0)", "DATETIME");
        db.execute_raw_script(&format!(
            "CREATE TABLE tide (at {seconds} NOT NULL PRIMARY KEY, low TIME(2), feet INT)"
        ))?;
        let tides = table("tide");
        for (at, low) in [
            ("2020-05-06T07:08:09.250", "01:02:03.456"),
            ("2021-05-06T07:08:09.750", "01:02:04.001"),
            ("1999-05-06T07:08:09.500", "01:02:05.995"),
        ] {
            let created = tides.find_or_create(db, json!({"at": at, "low": low}))?;
            assert!(created.is_new());
            assert_eq!(tides.find_or_create(db, json!({"at": at}))?, created);
            assert_eq!(tides.find_or_create(db, json!({"low": low}))?, created);
            let upserted = tides.upsert(db, [json!({"at": at, "feet": 2})])?;
            assert_eq!(upserted[0].get("at")?, created.get("at")?);
        }
        assert_eq!(tides.count(db)?, 3);
        Ok(())
    })
}

#[test]
fn a_timestamp_with_a_zone_is_taken_in_utc() -> Outcome {
    on_each(|db, _| {
        let schema = deployed(
            db,
            json!({"click": {"columns": {"at": {"type": "timestamp"}}}}),
        )?;
        ask(
            db,
            &schema,
            "click",
            json!([["populate", [{"at": "2021-03-04T05:06:07.000+02:00"}]]]),
        )?;
        let found = ask(
            db,
            &schema,
            "click",
            json!([["search", {"at": "2021-03-04T03:06:07.000Z"}], ["all"]]),
        )?;
        assert_eq!(found, json!([{"at": "2021-03-04T03:06:07"}]));
        Ok(())
    })
}

#[derive(Source, Clone, Debug)]
#[source(has_many(lines = Line))]
struct Bill {
    #[column(primary_key)]
    id: i32,
}

#[derive(Source, Clone, Debug)]
struct Line {
    #[column(primary_key)]
    id: i32,
    bill_id: i32,
    count: i32,
    #[column(precision = 8, scale = 2)]
    price: BigDecimal,
    extra: Option<i32>,
}

#[test]
fn a_value_that_cannot_be_read_is_named_with_its_row() -> Outcome {
    #[derive(Shape, Debug)]
    #[shape(of = Line)]
    struct Counted {
        count: i32,
    }

    #[derive(Shape, Debug)]
    #[shape(of = Bill)]
    struct Summary {
        lines: Vec<Counted>,
    }

    on_each(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE bill (id INT PRIMARY KEY);
             CREATE TABLE line (id INT PRIMARY KEY, bill_id INT, count INT, price DECIMAL(8, 2), extra INT);
             INSERT INTO bill VALUES (1); INSERT INTO line VALUES (6, 1, 1, 1, 1), (7, 1, NULL, 1, 1)",
        )?;
        under_each(db, |db, _| {
            let words = ["line.count", "`id` = `7`"];
            let lines = Line::resultset();
            refused(lines.all(db), ErrorKind::TypeMismatch, &words);
            refused(
                lines.get_column(Line::COUNT).all(db),
                ErrorKind::TypeMismatch,
                &words,
            );
            refused(
                lines
                    .shape::<Counted>()
                    .iter(db)?
                    .collect::<Result<Vec<_>, _>>(),
                ErrorKind::TypeMismatch,
                &words,
            );
            refused(
                Bill::resultset().load::<Summary>(db),
                ErrorKind::TypeMismatch,
                &words,
            );
            Ok(())
        })?;
        db.execute_raw_script("DELETE FROM line WHERE id = 7")?;
        assert_eq!(Bill::resultset().load::<Summary>(db)?[0].lines[0].count, 1);
        Ok(())
    })
}

#[test]
fn a_computed_value_of_another_type_says_how_to_read_it() -> Outcome {
    on_each(|db, _| {
        rowfold::schema![Bill]?.deploy(db)?;
        let price: BigDecimal = "0.10".parse()?;
        Bill::values()
            .id(1)
            .lines([Line::values().id(1).count(3).price(price)])
            .insert(db)?;
        let lines = Line::resultset();

        let total = Line::COUNT * Line::PRICE;
        refused(
            lines.get_column(total.clone()).all(db),
            ErrorKind::TypeMismatch,
            &["`i32`", "`assume`"],
        );
        assert_eq!(
            lines.get_column(total.assume::<BigDecimal>()).all(db)?,
            ["0.30".parse::<BigDecimal>()?]
        );

        for may_be_null in [Line::COUNT + Line::EXTRA, Line::COUNT / 0] {
            refused(
                lines.get_column(may_be_null.clone()).all(db),
                ErrorKind::TypeMismatch,
                &["`nullable`"],
            );
            assert_eq!(lines.get_column(may_be_null.nullable()).all(db)?, [None]);
        }
        assert_eq!(
            lines.get_column(Line::EXTRA.gt(0).nullable()).all(db)?,
            [None]
        );
        Ok(())
    })
}

#[test]
fn a_default_that_is_computed_is_so_for_each_row() -> Outcome {
    static NEXT: AtomicI32 = AtomicI32::new(0);

    #[derive(Source, Clone, Debug)]
    struct Stub {
        #[column(primary_key, default = NEXT.fetch_add(1, Ordering::Relaxed))]
        serial: i32,
        #[column(default = "stall".to_string())]
        seat: String,
    }

    on_each(|db, _| {
        let schema = rowfold::schema![Stub]?;
        schema.deploy(db)?;
        assert_eq!(schema.check(db)?, []);
        let first = Stub::values().insert(db)?;
        let second = Stub::values().insert(db)?;
        assert_eq!(second.serial, first.serial + 1);
        assert_eq!(
            Stub::resultset().populate(db, (0..60).map(|_| Stub::values()))?,
            60
        );

        let kept = Stub::resultset()
            .update_or_create(db, Stub::values().serial(first.serial).seat("box"))?;
        assert_eq!(kept.serial, first.serial);
        // A default that is always the same is the table's too.
        db.execute_raw("INSERT INTO stub (serial) VALUES (-1)", ())?;
        assert_eq!(
            Stub::resultset().search(Stub::SEAT.eq("stall")).count(db)?,
            62
        );
        Ok(())
    })
}

#[cfg(feature = "other-crates")]
#[test]
fn the_types_of_jiff_time_and_rust_decimal_are_fields() -> Outcome {
    #[derive(Source, Clone, Debug, PartialEq)]
    struct Flight {
        #[column(primary_key)]
        id: i32,
        jiff_date: jiff::civil::Date,
        jiff_time: jiff::civil::Time,
        jiff_moment: jiff::civil::DateTime,
        jiff_instant: jiff::Timestamp,
        time_date: time::Date,
        time_time: time::Time,
        time_moment: time::PrimitiveDateTime,
        time_instant: Option<time::OffsetDateTime>,
        fare: rust_decimal::Decimal,
    }

    let jiff_moment = jiff::civil::datetime(1969, 2, 28, 23, 4, 5, 678_901_000);
    let time_moment = time::Date::from_ordinal_date(1969, 59)?.with_hms_micro(23, 4, 5, 678_901)?;
    let flight = Flight {
        id: 1,
        jiff_date: jiff_moment.date(),
        jiff_time: jiff_moment.time(),
        jiff_moment,
        jiff_instant: jiff::tz::offset(2).to_timestamp(jiff_moment)?,
        time_date: time_moment.date(),
        time_time: time_moment.time(),
        time_moment,
        time_instant: Some(time_moment.assume_offset(time::UtcOffset::from_hms(2, 0, 0)?)),
        fare: rust_decimal::Decimal::new(-12_345, 2),
    };
    on_each(|db, _| {
        rowfold::schema![Flight]?.deploy(db)?;
        assert_eq!(*Flight::resultset().create(db, flight.clone())?, flight);
        let same =
            "SELECT id FROM flight WHERE jiff_date = time_date AND jiff_time = time_time AND jiff_moment = time_moment
                    AND jiff_instant = time_instant AND jiff_date = '1969-02-28' AND fare = -123.45";
        assert_eq!(rowfold::raw_select(same, ()).count(db)?, 1);
        let found = Flight::resultset().search((
            Flight::JIFF_INSTANT.eq(flight.jiff_instant),
            Flight::FARE.lt(Flight::ID),
        ));
        assert_eq!(found.get_column(Flight::FARE).sum(db)?, Some(flight.fare));

        db.execute_raw_script("UPDATE flight SET fare = 1e30")?;
        refused(
            Flight::resultset().all(db),
            ErrorKind::TypeMismatch,
            &["flight.fare", "Decimal"],
        );
        Ok(())
    })
}
