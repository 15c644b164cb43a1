use bike_hire::reports::{self, Board, Rider};
use bike_hire::schema::{Bike, Drive, Repair, Ride, Station};
use rowfold::bigdecimal::BigDecimal;
use rowfold::chrono::{DateTime, Utc};
use rowfold::serde_json::json;
use rowfold::{Database, ErrorKind, MissingChildren, Schema, Setting, col};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const AFTER_THE_NEWEST_RIDE: &str = "WyIxNDFmYjc5OSIsZmFsc2UsW1sidGV4dCIsIjIwMjYtMDYtMDIgMDc6MzA6MDAiXSxbImludGVnZXIiLCIzIl1dXUlTKkQ";

fn time(text: &str) -> Outcome<DateTime<Utc>> {
    Ok(format!("2026-{text}:00Z").parse()?)
}

async fn fill(db: &Database) -> Outcome {
    let ride = |rider: &str, started: &str, ended: Option<&str>, fare: &str| -> Outcome<_> {
        Ok(Ride::values()
            .rider(rider)
            .started(time(started)?)
            .ended(ended.map(time).transpose()?)
            .fare(fare.parse::<BigDecimal>()?))
    };
    let city = Bike::values()
        .plate("B-2")
        .kit(json!({"gears": 7}))
        .note("bell")
        .rides([
            ride("ana", "05-01T08:00", Some("05-01T08:10"), "1.10")?,
            ride("ben", "05-20T09:00", Some("05-20T10:00"), "2.20")?,
        ]);
    let cargo = Bike::values()
        .plate("A-1")
        .rides([ride("ana", "06-02T07:30", None, "0.50")?]);
    let spare = Bike::values().plate("C-3").kit(json!({"gears": 3}));
    let harbour = Station::values()
        .name("Harbour")
        .bikes([city, cargo, spare]);
    harbour.insert_async(db).await?;
    Ok(())
}

async fn read(db: &Database) -> Outcome {
    let boards: Vec<Board> = Station::resultset()
        .load_given_async(db, Rider("ben".into()))
        .await?;
    let offers: Vec<_> = boards[0]
        .bikes
        .iter()
        .map(|bike| (&*bike.plate, bike.is_familiar))
        .collect();
    assert_eq!(offers, [("A-1", false), ("B-2", true), ("C-3", false)]);
    assert_eq!(boards[0].rides, 3);

    let may = (time("05-01T00:00")?, 2, 0, Some("3.30".parse()?));
    let june = (time("06-01T00:00")?, 1, 1, Some("3.80".parse()?));
    assert_eq!(reports::months(db).await?, [may, june]);

    let latest = reports::latest_rides(db).await?;
    assert_eq!(json!(latest), json!([["ana", "open"], ["ben", "long"]]));
    Ok(())
}

async fn write(db: &Database) -> Outcome {
    let repair = Repair {
        drive: Some(Drive::Electric),
        note: Setting::To(None),
    };
    let cargo = Bike::resultset().search(Bike::PLATE.eq("A-1"));
    let repaired = cargo.update_returning_async(db, repair).await?;
    assert_eq!(repaired[0].drive, Drive::Electric);
    let plates = reports::for_hills()
        .get_column(Bike::PLATE)
        .all_async(db)
        .await?;
    assert_eq!(plates, ["A-1", "B-2"]);

    let visited = ["Harbour", "Park", "Harbour"].map(|name| Station::values().name(name).visits(1));
    let one_more = Station::values().visits(Station::VISITS + 1);
    Station::resultset()
        .insert_or_update_async(db, visited, one_more)
        .await?;
    let visits = Station::resultset()
        .order_by(Station::NAME)
        .get_column(Station::VISITS);
    assert_eq!(visits.all_async(db).await?, [2, 1]);

    let refund = db.transaction_async(async |tx| {
        let only_one = Station::values()
            .name("Harbour")
            .bikes([Bike::values().plate("C-3")]);
        Station::resultset()
            .save_async(tx, only_one, MissingChildren::Remove)
            .await?;
        assert_eq!(Ride::resultset().count_async(tx).await?, 0);
        let spare = Bike::resultset().require_async(tx, 3).await?;
        let ride = Ride::values().rider("cy").started(rowfold::now()).fare(-1);
        spare.create_related_async(tx, Bike::RIDES, ride).await
    });
    assert_eq!(
        refund.await.err().map(|error| error.kind()),
        Some(ErrorKind::CheckViolation)
    );
    assert_eq!(Ride::resultset().count_async(db).await?, 3);
    Ok(())
}

async fn start_empty() -> Outcome {
    let db = Database::connect_async(":memory:").await?;
    let applied = rowfold::embed_migrations!().up_async(&db).await?;
    assert_eq!(applied.len(), 2);
    assert!(rowfold::schema![Station]?.diff_async(&db).await?.is_empty());
    fill(&db).await?;
    read(&db).await?;
    write(&db).await
}

async fn open_what_was_stored() -> Outcome {
    let db = Database::connect_async(":memory:").await?;
    db.execute_raw_script_async(include_str!("../stored.sql"))
        .await?;
    assert!(rowfold::embed_migrations!().up_async(&db).await?.is_empty());
    assert!(rowfold::schema![Station]?.diff_async(&db).await?.is_empty());
    read(&db).await?;

    let schema = Schema::from_document(&include_str!("../schema.json").parse()?)?;
    assert_eq!(schema.check_async(&db).await?, []);
    let newest_first = schema
        .resultset("Rides")
        .order_by(col("started").desc())
        .rows(1);
    let second = newest_first
        .keyset_async(&db, Some(AFTER_THE_NEWEST_RIDE))
        .await?;
    assert_eq!(second.rows[0].get_as::<String>("rider")?, "ben");
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    start_empty().await?;
    open_what_was_stored().await
}
