//! Typed fields for PostgreSQL's addresses, intervals, ranges and bit strings, which are text elsewhere.

use std::net::IpAddr;
use std::ops::Bound::{Excluded, Included};

use rowfold::bigdecimal::BigDecimal;
use rowfold::chrono::{DateTime, NaiveDate, TimeDelta, Utc};
use rowfold::{
    BitString, ColumnValue, Database, Dialect, ErrorKind, Interval, Source, ValueRange, raw_select,
};

use super::postgres::on_postgres;
use crate::support::*;

#[derive(ColumnValue, Clone, Copy, Debug, PartialEq)]
struct Gateway(IpAddr);

#[derive(Source, Clone, Debug, PartialEq)]
struct Permit {
    #[column(primary_key)]
    address: IpAddr,
    gateway: Option<Gateway>,
    term: Interval,
    grace: TimeDelta,
    ports: ValueRange<i32>,
    fee: ValueRange<BigDecimal>,
    season: ValueRange<NaiveDate>,
    valid: ValueRange<DateTime<Utc>>,
    weekdays: BitString,
}

/// Two permits, whose address and times sort otherwise than their text.
fn permits(db: &Database) -> Outcome<[Permit; 2]> {
    rowfold::schema![Permit]?.deploy(db)?;
    let first = Permit {
        address: "10.0.0.9".parse()?,
        gateway: Some(Gateway("2001:db8::1".parse()?)),
        term: Interval::new(0, 9, -1),
        grace: TimeDelta::hours(9),
        ports: ValueRange::new(-5..10),
        fee: ValueRange::new((
            Excluded("0.10".parse::<BigDecimal>()?),
            Included(BigDecimal::from(2)),
        )),
        season: ValueRange::new("2020-02-29".parse::<NaiveDate>()?..),
        valid: ValueRange::new(..="2021-03-04T05:06:07.25Z".parse::<DateTime<Utc>>()?),
        weekdays: BitString::from_iter([false, true, true]),
    };
    let second = Permit {
        address: "10.0.0.10".parse()?,
        gateway: None,
        term: Interval::new(14, -1, 3_600_500_000),
        grace: TimeDelta::days(10),
        ports: ValueRange::EMPTY,
        weekdays: BitString::default(),
        ..first.clone()
    };
    Permit::resultset().populate(db, [first.clone(), second.clone()])?;
    Ok([first, second])
}

#[test]
fn each_field_comes_back_and_finds_its_row() -> Outcome {
    on_each(|db, _| {
        for permit in permits(db)? {
            assert_eq!(
                Permit::resultset().find(db, permit.address)?.as_deref(),
                Some(&permit)
            );
            let conditions = [
                Permit::TERM.eq(permit.term),
                Permit::GRACE.eq(permit.grace),
                Permit::PORTS.eq(permit.ports),
                Permit::WEEKDAYS.eq(&permit.weekdays),
            ];
            for condition in conditions {
                assert_eq!(
                    Permit::resultset()
                        .search(condition)
                        .get_column(Permit::ADDRESS)
                        .all(db)?,
                    [permit.address]
                );
            }
        }
        assert!(rowfold::schema![Permit]?.check(db)?.is_empty());
        Ok(())
    })
}

#[test]
fn fields_sort_as_their_values_or_not_at_all() -> Outcome {
    on_each(|db, _| {
        let [first, second] = permits(db)?;
        let short = Permit::resultset()
            .search(Permit::GRACE.lt(TimeDelta::days(3)))
            .count(db);
        let addresses = Permit::resultset()
            .order_by(Permit::ADDRESS)
            .get_column(Permit::ADDRESS)
            .all(db);
        let longest = Permit::resultset().get_column(Permit::TERM).max(db);
        if db.dialect() == Dialect::Postgres {
            assert_eq!(short?, 1);
            assert_eq!(addresses?, [first.address, second.address]);
            assert_eq!(longest?, Some(second.term));
        } else {
            refused(short, ErrorKind::Unsupported, &["permit.grace", "equality"]);
            refused(addresses, ErrorKind::Unsupported, &["permit.address"]);
            refused(longest, ErrorKind::Unsupported, &["permit.term"]);
        }
        Ok(())
    })
}

#[test]
fn deploy_gives_the_types_of_postgres() -> Outcome {
    on_postgres(|db, _| {
        permits(db)?;
        let sql = "SELECT string_agg(format_type(atttypid, NULL), ', ' ORDER BY attnum) AS types
            FROM pg_attribute WHERE attrelid = to_regclass('permit') AND attnum > 0";
        let types = "inet, inet, interval, interval, int4range, numrange, daterange, tstzrange, bit varying";
        assert_eq!(pluck(raw_select(sql, ()).all(db)?, "types"), json!([types]));
        let sql = "SELECT 1 AS one FROM permit WHERE CAST(term AS TEXT) = '1 year 2 mons -1 days +01:00:00.5'";
        assert_eq!(raw_select(sql, ()).count(db)?, 1);
        Ok(())
    })
}

#[test]
fn a_field_that_cannot_hold_a_value_is_a_mismatch() -> Outcome {
    on_postgres(|db, _| {
        permits(db)?;
        db.execute_raw_script(
            "UPDATE permit SET gateway = '10.0.0.1/8', grace = '1 month', season = '[2020-01-01,infinity)'",
        )?;
        let rows = Permit::resultset;
        refused(
            rows().get_column(Permit::GATEWAY).all(db),
            ErrorKind::TypeMismatch,
            &["10.0.0.1/8"],
        );
        refused(
            rows().get_column(Permit::GRACE).all(db),
            ErrorKind::TypeMismatch,
            &["1 mon"],
        );
        refused(
            rows().get_column(Permit::SEASON).all(db),
            ErrorKind::TypeMismatch,
            &["infinity"],
        );
        Ok(())
    })
}

#[derive(Source, Clone, Debug, PartialEq)]
struct Pause {
    #[column(primary_key)]
    id: i32,
    length: Interval,
}

#[test]
fn an_interval_means_the_same_in_each_style() -> Outcome {
    on_postgres(|db, _| {
        rowfold::schema![Pause]?.deploy(db)?;
        let mut lengths = vec![];
        for months in [-14, 0, 3] {
            for days in [-1, 0, 2] {
                for micros in [-90_000_500_000, -1, 0, 61_000_000] {
                    lengths.push(Interval::new(months, days, micros));
                }
            }
        }
        for style in ["postgres", "postgres_verbose", "sql_standard", "iso_8601"] {
            let read = db.transaction(|tx| {
                tx.execute_raw_script(&format!(
                    "SET LOCAL IntervalStyle = {style}; DELETE FROM pause"
                ))?;
                Pause::resultset().populate(
                    tx,
                    (0..).zip(&lengths).map(|(id, length)| Pause {
                        id,
                        length: *length,
                    }),
                )?;
                Pause::resultset()
                    .order_by(Pause::ID)
                    .get_column(Pause::LENGTH)
                    .all(tx)
            })?;
            assert_eq!(read, lengths, "{style}");
        }
        Ok(())
    })
}

#[derive(Source, Clone, Debug, PartialEq)]
struct Zone {
    #[column(primary_key)]
    id: i32,
    servers: Vec<IpAddr>,
}

#[test]
fn an_array_of_addresses_is_a_field() -> Outcome {
    on_postgres(|db, _| {
        rowfold::schema![Zone]?.deploy(db)?;
        let servers: Vec<IpAddr> = vec!["10.0.0.1".parse()?, "::1".parse()?];
        assert_eq!(
            Zone::values().id(1).servers(&servers).insert(db)?.servers,
            servers
        );
        assert_eq!(
            Zone::resultset()
                .search(Zone::SERVERS.eq(&servers))
                .all(db)?[0]
                .servers,
            servers
        );
        assert_eq!(
            raw_select("SELECT id FROM zone WHERE servers[1] << '10.0.0.0/8'", ()).count(db)?,
            1
        );
        Ok(())
    })
}

#[cfg(feature = "other-crates")]
#[test]
fn a_network_keeps_its_prefix() -> Outcome {
    #[derive(Source, Clone)]
    struct Route {
        #[column(primary_key)]
        network: ipnet::IpNet,
    }

    on_each(|db, _| {
        rowfold::schema![Route]?.deploy(db)?;
        for text in ["10.0.0.1/8", "10.0.0.1/32", "2001:db8::/32"] {
            let network: ipnet::IpNet = text.parse()?;
            Route::values().network(network).insert(db)?;
            assert_eq!(
                Route::resultset()
                    .find(db, network)?
                    .map(|route| route.network),
                Some(network)
            );
        }
        Ok(())
    })
}
