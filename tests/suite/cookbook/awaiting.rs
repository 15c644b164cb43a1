//! The examples of the book's page on async.

use rowfold::Database;
use schema_examples::music::{Album, Artist, Discography};

use crate::support::*;

// ANCHOR: on_a_pool
async fn sign_a_band(url: &str, name: &str) -> rowfold::Result<Discography> {
    let db = Database::connect_async(url).await?;
    let debut = Album::values().title("Debut");
    let band = Artist::values().name(name).albums([debut]);
    let band = band.insert_async(&db).await?;
    Artist::resultset()
        .shape()
        .require_async(&db, band.id)
        .await
}
// ANCHOR_END: on_a_pool

#[test]
fn on_a_pool() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        let band = awaited(sign_a_band(&scratch.url, "Ferries"))?;
        assert_eq!(band.albums[0].title, "Debut");
        Ok(())
    })
}

#[cfg(feature = "async-drivers")]
mod own_connection {
    use diesel_async::{AsyncConnection, AsyncPgConnection, RunQueryDsl};

    use super::*;

    // ANCHOR: beside_diesel_async
    type AnyError = Box<dyn std::error::Error + Send + Sync>;

    async fn clear_reviews(connection: &mut AsyncPgConnection) -> Result<u64, AnyError> {
        connection
            .transaction(async |connection| {
                diesel::sql_query("DELETE FROM review")
                    .execute(connection)
                    .await?;
                let reviewed = Album::resultset().search(Album::REVIEWS.exists());
                Ok(reviewed.count_async(connection).await?)
            })
            .await
    }
    // ANCHOR_END: beside_diesel_async

    #[test]
    fn beside_diesel_async() -> Outcome {
        on_each(|db, scratch| {
            if db.dialect() != rowfold::Dialect::Postgres {
                return Ok(());
            }
            catalogue(db)?;
            awaited(async {
                let mut connection = AsyncPgConnection::establish(&scratch.url).await?;
                assert_eq!(clear_reviews(&mut connection).await.ok(), Some(0));
                Ok(())
            })
        })
    }
}
