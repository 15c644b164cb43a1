use rowfold::bigdecimal::BigDecimal;
use rowfold::chrono::{DateTime, Utc};
use rowfold::{ColumnValue, Patch, Setting, Source, serde_json};

#[derive(ColumnValue, Debug, Clone, Copy, PartialEq)]
pub enum Drive {
    Pedal,
    Electric,
}

#[derive(Source, Debug, Clone)]
#[source(table = "stations")]
#[source(has_many(bikes = Bike, order_by = Bike::PLATE))]
#[source(has_many(rides = Ride, through(bikes, rides)))]
pub struct Station {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    #[column(unique, size = 60)]
    pub name: String,
    #[column(default = 0)]
    pub visits: u32,
}

#[derive(Source, Debug, Clone)]
#[source(table = "bikes")]
#[source(belongs_to(station = Station, on_delete = set_null))]
#[source(has_many(rides = Ride))]
pub struct Bike {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub station_id: Option<i64>,
    #[column(unique, size = 8)]
    pub plate: String,
    #[column(default = Drive::Pedal)]
    pub drive: Drive,
    pub kit: Option<serde_json::Value>,
    pub note: Option<String>,
    #[column(updated_at)]
    pub updated_at: DateTime<Utc>,
}

#[derive(Source, Debug, Clone)]
#[source(table = "rides", index(rider, desc(started)), raw_check = "fare >= 0")]
#[source(belongs_to(bike = Bike, on_delete = cascade))]
pub struct Ride {
    #[column(primary_key, auto_increment)]
    pub id: i64,
    pub bike_id: i64,
    #[column(size = 40)]
    pub rider: String,
    pub started: DateTime<Utc>,
    pub ended: Option<DateTime<Utc>>,
    #[column(precision = 6, scale = 2)]
    pub fare: BigDecimal,
}

#[derive(Patch, Default)]
#[patch(of = Bike)]
pub struct Repair {
    pub drive: Option<Drive>,
    pub note: Setting<Option<String>>,
}
