//! Transactions across awaits, hooks and panics.

use rowfold::{
    DatabaseOptions, ErrorKind, Hooks, Isolation, Source, Transaction, TransactionOptions,
};

use super::calls::*;

fn names(db: &Database) -> rowfold::Result<Vec<String>> {
    Artist::resultset()
        .order_by(Artist::ID)
        .get_column(Artist::NAME)
        .all(db)
}

#[test]
fn savepoints_nest_in_a_spawned_task_that_borrows() -> Outcome {
    on_each(|db, _| {
        music::schema()?.deploy(db)?;
        let shared = db.clone();
        let task = async move {
            let name = String::from("Kept");
            let artists = Artist::resultset();
            let work = async |tx: &rowfold::AsyncTransaction| {
                artists.create_async(tx, tree(1, &name)).await?;
                let failed = tx.transaction_async(async |inner| {
                    artists.create_async(inner, tree(2, "Undone")).await?;
                    refused(
                        artists.count_async(tx).await,
                        ErrorKind::InvalidQuery,
                        &["nested"],
                    );
                    artists.create_async(inner, tree(3, &name)).await
                });
                refused(failed.await, ErrorKind::UniqueViolation, &[]);
                let mut stream = artists.iter_async(tx);
                while let Some(artist) = stream.next().await {
                    let mut artist = artist?;
                    artist.name.push('!');
                    artist.update_async(tx).await?;
                }
                Ok::<_, rowfold::Error>(())
            };
            TransactionOptions::new()
                .retries(1)
                .run_async(&shared, work)
                .await?;
            shared
                .transaction_async(async |tx| artists.create_async(tx, tree(4, &name)).await)
                .await
        };
        awaited(async { tokio::spawn(task).await })??;
        assert_eq!(names(db)?, ["Kept!", "Kept"]);
        Ok(())
    })
}

#[test]
fn transactions_that_conflict_are_run_again() -> Outcome {
    on_each(|db, _| {
        music::schema()?.deploy(db)?;
        reset(db)?;
        let options = TransactionOptions::new()
            .isolation(Isolation::Serializable)
            .retries(100);
        awaited(async {
            let mut tasks = tokio::task::JoinSet::new();
            for _ in 0..8 {
                let db = db.clone();
                let lengthen = async |tx: &rowfold::AsyncTransaction| {
                    let mut track = Track::resultset().require_async(tx, 1).await?;
                    track.seconds += 1;
                    track.update_async(tx).await
                };
                tasks.spawn(async move { options.run_async(&db, lengthen).await });
            }
            tasks
                .join_all()
                .await
                .into_iter()
                .collect::<rowfold::Result<()>>()
        })?;
        assert_eq!(Track::resultset().require(db, 1)?.seconds, 208);
        Ok(())
    })
}

#[derive(Source, Clone)]
#[source(hooks = Audit)]
struct Note {
    #[column(primary_key)]
    id: i32,
}

struct Audit;

impl Hooks<Note> for Audit {
    fn after_insert(&self, note: &Row<Note>, tx: &Transaction<'_>) -> rowfold::Result<()> {
        tx.execute_raw("INSERT INTO audit VALUES (?)", note.id)?;
        assert!(note.id != 13, "an unlucky note");
        Ok(())
    }
}

#[test]
fn hooks_run_in_the_write_and_their_panic_undoes_it() -> Outcome {
    on_each(|db, scratch| {
        rowfold::schema![Note]?.deploy(db)?;
        db.execute_raw_script("CREATE TABLE audit (id INTEGER)")?;
        let single = scratch.connect(DatabaseOptions::new().pool_size(1))?;
        awaited(async {
            Note::values().id(1).insert_async(&single).await?;
            single
                .transaction_async(async |tx| Note::values().id(2).insert_async(tx).await)
                .await?;
            let unlucky = tokio::spawn(Note::values().id(13).insert_async(single.clone()));
            assert!(unlucky.await.is_err_and(|error| error.is_panic()));
            #[cfg(feature = "async-drivers")]
            if db.dialect() == rowfold::Dialect::Postgres {
                use diesel_async::AsyncConnection;
                let mut own = diesel_async::AsyncPgConnection::establish(&scratch.url).await?;
                Note::values().id(3).insert_async(&mut own).await?;
                return Outcome::Ok(());
            }
            Note::values().id(3).insert_async(&single).await?;
            Outcome::Ok(())
        })?;
        for table in ["note", "audit"] {
            let ids = raw_select(&format!("SELECT id FROM {table} ORDER BY id"), ()).all(db)?;
            assert_eq!(pluck(ids, "id"), json!([1, 2, 3]));
        }
        Ok(())
    })
}

/// Its text cannot be read back.
#[derive(Clone)]
struct Fragile;

impl rowfold::ColumnValue for Fragile {
    fn column_type() -> rowfold::ColumnType {
        rowfold::ColumnType::Text
    }

    fn to_value(&self) -> rowfold::Result<rowfold::Value> {
        Ok("glass".into())
    }

    fn from_value(_: rowfold::Value) -> rowfold::Result<Self> {
        panic!("it broke")
    }
}

#[test]
fn a_panic_in_a_columns_type_reaches_the_caller_and_rolls_back() -> Outcome {
    #[derive(Source, Clone)]
    struct Vase {
        #[column(primary_key)]
        id: i32,
        made_of: Fragile,
    }
    on_each(|db, scratch| {
        rowfold::schema![Vase]?.deploy(db)?;
        let single = scratch.connect(DatabaseOptions::new().pool_size(1))?;
        let shared = single.clone();
        let vases = [Vase::values().id(1).made_of(Fragile)];
        awaited(async {
            let write = tokio::spawn(async move {
                Vase::resultset()
                    .populate_returning_async(&shared, vases)
                    .await
            });
            assert!(write.await.is_err_and(|error| error.is_panic()));
            assert_eq!(Vase::resultset().count_async(&single).await?, 0);
            Ok(())
        })
    })
}
