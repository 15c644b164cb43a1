use rowfold::bigdecimal::BigDecimal;
use rowfold::chrono::{DateTime, Utc};
use rowfold::{AsyncExecutor, Result, ResultSet, Shape, TimeUnit, case, count, window};

use crate::schema::{Bike, Drive, Ride, Station};

pub struct Rider(pub String);

#[derive(Shape, Debug, PartialEq)]
#[shape(of = Station, given = Rider)]
pub struct Board {
    pub name: String,
    #[shape(expr = Station::RIDES.count())]
    pub rides: i64,
    pub bikes: Vec<Offer>,
}

#[derive(Shape, Debug, PartialEq)]
#[shape(of = Bike, given = Rider)]
pub struct Offer {
    pub plate: String,
    #[shape(given = |rider| Bike::RIDES.has(Ride::RIDER.eq(&rider.0)))]
    pub is_familiar: bool,
}

/// Each month with its rides, those that are still open, and the fares up to its end.
pub async fn months(
    db: impl AsyncExecutor,
) -> Result<Vec<(DateTime<Utc>, i64, i64, Option<BigDecimal>)>> {
    let month = || Ride::STARTED.start_of(TimeUnit::Month);
    let open = count().filter(Ride::ENDED.is_null());
    let so_far = Ride::FARE.sum().sum().over(&window().order_by(month()));
    let months = Ride::resultset().group_by(month()).order_by(month());
    months
        .tuples((month(), count(), open, so_far))
        .all_async(db)
        .await
}

/// The latest ride of each rider, with a word for its length.
pub async fn latest_rides(db: impl AsyncExecutor) -> Result<Vec<(String, String)>> {
    let by_rider = window()
        .partition_by(Ride::RIDER)
        .order_by(Ride::STARTED.desc());
    let minutes = Ride::ENDED.since(Ride::STARTED, TimeUnit::Minute);
    let length = case(Ride::ENDED.is_null(), "open")
        .when(minutes.gt(30), "long")
        .otherwise("short");
    let latest = Ride::resultset()
        .search(by_rider.row_number().eq(1))
        .order_by(Ride::RIDER);
    latest.tuples((Ride::RIDER, length)).all_async(db).await
}

/// The bikes that are electric, or have many gears.
pub fn for_hills() -> ResultSet<Bike> {
    let electric = Bike::resultset().search(Bike::DRIVE.eq(Drive::Electric));
    let geared = Bike::resultset().search(Bike::KIT.json_path::<i64>("gears").ge(7));
    electric.union(geared).order_by(Bike::PLATE)
}
