use diesel::prelude::*;
use diesel::r2d2::{ConnectionManager, Pool};
use rowfold::Dialect;
use schema_examples::music::{Album, Artist};

use crate::support::*;

diesel::table! {
    artist { id -> BigInt, name -> Text }
}

macro_rules! beside_diesel {
    ($connection:ty, $url:expr) => {{
        let mut connection = <$connection>::establish($url)?;
        let undone = connection.transaction::<(), Box<dyn std::error::Error>, _>(|connection| {
            diesel::insert_into(artist::table)
                .values(artist::name.eq("By Diesel"))
                .execute(connection)?;
            let by_diesel = Artist::resultset()
                .prefetch(Artist::ALBUMS)
                .find_by(&mut *connection, Artist::NAME.eq("By Diesel"))?;
            assert!(by_diesel.is_some());
            let twice = Artist::values()
                .name("Twice")
                .albums(["same", "same"].map(|title| Album::values().title(title)));
            refused(
                twice.insert(&mut *connection),
                rowfold::ErrorKind::UniqueViolation,
                &[],
            );
            Artist::values()
                .name("By rowfold")
                .insert(&mut *connection)?;
            assert_eq!(artist::table.count().get_result::<i64>(connection)?, 6);
            Err("undo".into())
        });
        assert_eq!(
            undone.map_err(|error| error.to_string()),
            Err("undo".into())
        );

        let pool = Pool::builder()
            .max_size(1)
            .build(ConnectionManager::<$connection>::new($url))?;
        let artists = Artist::resultset().prefetch(Artist::ALBUMS);
        assert_eq!(
            (
                artists.all(&pool)?.len(),
                artists.iter(&mut connection)?.count()
            ),
            (4, 4)
        );
        assert_eq!(rowfold::table("artist").count(&mut pool.get()?)?, 4);
    }};
}

#[test]
fn rowfold_runs_on_the_applications_connection_in_its_transaction() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        match db.dialect() {
            #[cfg(feature = "postgres")]
            Dialect::Postgres => beside_diesel!(PgConnection, &scratch.url),
            #[cfg(feature = "mysql")]
            Dialect::MariaDb => {
                beside_diesel!(MysqlConnection, &scratch.url);
                beside_diesel!(
                    diesel::mariadb::MariadbConnection,
                    &scratch.url.replacen("mysql:", "mariadb:", 1)
                );
            }
            #[cfg(feature = "mysql")]
            Dialect::Mysql => beside_diesel!(MysqlConnection, &scratch.url),
            dialect => {
                assert_eq!(dialect, Dialect::Sqlite);
                beside_diesel!(SqliteConnection, &scratch.url);
            }
        }
        Ok(())
    })
}
