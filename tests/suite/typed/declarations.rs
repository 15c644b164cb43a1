use rowfold::bigdecimal::BigDecimal;
use rowfold::chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use rowfold::uuid::Uuid;
use rowfold::{ColumnValue, Dialect, ErrorKind, Source};
use serde::{Deserialize, Serialize};

use crate::support::*;

mod staff {
    #[derive(rowfold::Source, Debug, Clone)]
    #[source(table = "Staff Members", name = "Member", belongs_to(team = super::teams::Team, foreign_key = r#in))]
    #[source(might_have(led = super::teams::Team, foreign_key = leader))]
    pub struct Person {
        #[column(primary_key, name = "Number")]
        pub id: i32,
        pub r#in: i32,
        #[column(default = true)]
        pub insert: bool,
    }
}

mod teams {
    use super::staff::Person;

    #[derive(rowfold::Source, Debug, Clone)]
    #[source(has_many(members = Person, foreign_key = r#in), belongs_to(head = Person, foreign_key = leader))]
    #[source(has_many(seniors = Person, on(id = r#in), condition = Person::ID.lt(10), join = inner))]
    pub struct Team {
        #[column(primary_key)]
        pub id: i32,
        #[column(unique)]
        pub leader: Option<i32>,
    }

    #[derive(rowfold::Source, Debug, Clone, PartialEq)]
    #[source(query = Person::resultset().group_by(Person::IN).select((Person::IN.alias("team"), rowfold::count().alias("size"))))]
    pub struct Headcount {
        pub team: i32,
        pub size: i64,
    }
}

#[test]
fn sources_in_different_modules_refer_to_each_other() -> Outcome {
    use staff::Person;
    use teams::{Headcount, Team};
    on_each(|db, _| {
        let schema = rowfold::schema![Team, Headcount]?;
        schema.deploy(db)?;
        assert_eq!(
            schema
                .sources()
                .map(|source| source.name())
                .collect::<Vec<_>>(),
            ["Team", "Headcount", "Member"]
        );
        let mut team = Team::values()
            .id(1)
            .members([
                Person::values().id(7),
                Person::values().id(12).set_insert(false),
            ])
            .insert(db)?;
        Team::values().id(2).insert(db)?;
        team.leader = Some(12);
        team.update(db)?;

        let leader = Person::resultset()
            .prefetch((Person::TEAM, Person::LED.to(Team::HEAD)))
            .find(db, 12)?
            .ok_or("a row")?;
        let head = leader
            .related(Person::LED)?
            .ok_or("a team")?
            .related(Team::HEAD)?
            .ok_or("a head")?;
        assert_eq!(
            (leader.related(Person::TEAM)?.id, head.r#in, head.insert),
            (1, 1, false)
        );
        let with_seniors = Team::resultset().prefetch(Team::SENIORS).all(db)?;
        assert_eq!(
            (
                with_seniors.len(),
                with_seniors[0].related(Team::SENIORS)?[0].id
            ),
            (1, 7)
        );
        assert_eq!(
            Headcount::resultset().load::<Headcount>(db)?,
            [Headcount { team: 1, size: 2 }]
        );
        Ok(())
    })
}

#[derive(ColumnValue, Debug, Clone, Copy, PartialEq)]
struct Serial(i64);

#[derive(ColumnValue, Debug, Clone, Copy, PartialEq)]
enum Mood {
    VeryGood,
    #[column(name = "so-so")]
    Middling,
}

#[derive(ColumnValue, Debug, Clone, PartialEq, Serialize, Deserialize)]
#[column(json)]
enum Payment {
    Card { last_digits: u16 },
}

#[derive(Source, Debug, Clone, PartialEq)]
struct Sample {
    #[column(primary_key)]
    id: Serial,
    small: i16,
    float: f32,
    double: f64,
    #[column(precision = 6, scale = 2)]
    decimal: BigDecimal,
    flag: bool,
    bytes: Vec<u8>,
    date: NaiveDate,
    time: NaiveTime,
    timestamp: NaiveDateTime,
    instant: DateTime<Utc>,
    uuid: Uuid,
    free: serde_json::Value,
    list: rowfold::Json<Vec<u8>>,
    payment: Payment,
    mood: Option<Mood>,
}

#[test]
fn each_rust_type_makes_the_round_trip() -> Outcome {
    on_each(|db, _| {
        rowfold::schema![Sample]?.deploy(db)?;
        let instant: DateTime<Utc> = "2024-02-29T12:34:56.789Z".parse()?;
        let sample = Sample {
            id: Serial(0),
            small: -3,
            float: 0.1,
            double: 2.0,
            decimal: "12.50".parse()?,
            flag: true,
            bytes: vec![0, 255],
            date: instant.date_naive(),
            time: instant.time(),
            timestamp: instant.naive_utc(),
            instant,
            uuid: Uuid::from_u128(7),
            free: json!("12"),
            list: rowfold::Json(vec![1, 2]),
            payment: Payment::Card { last_digits: 42 },
            mood: Some(Mood::Middling),
        };
        let samples = Sample::resultset();
        assert_eq!(*samples.create(db, sample.clone())?, sample);
        let found = samples.clone().search((
            Sample::MOOD.ne(Mood::VeryGood),
            Sample::FLOAT.eq(0.1),
            Sample::UUID.eq(sample.uuid),
        ));
        assert_eq!(found.shape().find(db, Serial(0))?, Some(sample));

        samples
            .clone()
            .records()
            .update(db, json!({"payment": {"Cash": 1}}))?;
        refused(
            samples.all(db),
            ErrorKind::TypeMismatch,
            &["sample.payment", "Cash"],
        );
        refused(
            samples
                .get_column(Sample::MOOD.null_if(Mood::Middling).assume::<Mood>())
                .all(db),
            ErrorKind::TypeMismatch,
            &["NULL", "Option"],
        );
        Ok(())
    })
}

#[test]
fn arrays_need_postgres() -> Outcome {
    #[derive(Source, Debug, Clone, PartialEq)]
    struct Series {
        points: Vec<Option<i32>>,
    }
    on_each(|db, _| {
        let deployed = rowfold::schema![Series]?.deploy(db);
        if db.dialect() == Dialect::Postgres {
            assert_eq!(
                Series::values()
                    .points(vec![Some(1), None])
                    .insert(db)?
                    .points,
                [Some(1), None]
            );
        } else {
            refused(
                deployed,
                ErrorKind::Unsupported,
                &["arrays", "series.points"],
            );
        }
        Ok(())
    })
}

#[test]
fn a_source_may_be_named_like_a_type_parameter() -> Outcome {
    #[derive(Source, Clone)]
    #[source(has_many(children = V))]
    struct G {
        #[column(primary_key)]
        id: i64,
    }
    #[derive(Source, Clone)]
    struct V {
        g_id: i64,
    }
    on_each(|db, _| {
        rowfold::schema![G]?.deploy(db)?;
        G::values().id(1).children([V::values()]).insert(db)?;
        assert_eq!(V::resultset().all(db)?[0].g_id, 1);
        Ok(())
    })
}
