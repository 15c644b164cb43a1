//! SeaORM with its loaders, on one thread, with logging and the test before each checkout turned off.

use sea_orm::ActiveValue::{NotSet, Set};
use sea_orm::{
    ColumnTrait, ConnectOptions, Database, DatabaseConnection, DatabaseTransaction, EntityTrait,
    LoaderTrait, QueryFilter, QueryOrder, QuerySelect, TransactionTrait,
};

use crate::data::{NewTrack, Site};
use crate::workload::{Call, Entrant, Loaded, Node, PAGE, TOP, Workload, always, loaded, nothing};
use crate::{Outcome, table_nodes};

mod artist {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "artist")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        #[sea_orm(has_many)]
        pub albums: HasMany<super::album::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod album {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "album")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub artist_id: i64,
        pub title: String,
        pub year: i32,
        #[sea_orm(belongs_to, from = "artist_id", to = "id")]
        pub artist: HasOne<super::artist::Entity>,
        #[sea_orm(has_many)]
        pub tracks: HasMany<super::track::Entity>,
        #[sea_orm(has_many)]
        pub reviews: HasMany<super::review::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod track {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "track")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub album_id: i64,
        pub name: String,
        pub milliseconds: i32,
        pub bytes: i64,
        #[sea_orm(belongs_to, from = "album_id", to = "id")]
        pub album: HasOne<super::album::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod review {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "review")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub album_id: i64,
        pub stars: i32,
        pub body: String,
        #[sea_orm(belongs_to, from = "album_id", to = "id")]
        pub album: HasOne<super::album::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

table_nodes!(artist::Model, album::Model, track::Model, review::Model);

fn listing((album, tracks): &(album::Model, Vec<track::Model>)) -> Node {
    album_node(album, vec![track_nodes(tracks)])
}

async fn nest(db: &DatabaseConnection, artists: Vec<artist::Model>) -> Outcome<Loaded> {
    let by_artist = artists.load_many(album::Entity, db).await?;
    let counts: Vec<usize> = by_artist.iter().map(Vec::len).collect();
    let albums: Vec<album::Model> = by_artist.into_iter().flatten().collect();
    let tracks = albums.load_many(track::Entity, db).await?;
    let mut listings = albums.into_iter().zip(tracks);
    let tree: Vec<(_, Vec<_>)> = artists
        .into_iter()
        .zip(counts)
        .map(|(artist, count)| (artist, listings.by_ref().take(count).collect()))
        .collect();
    Ok(loaded(tree, |(artist, albums)| {
        artist_node(artist, vec![albums.iter().map(listing).collect()])
    }))
}

async fn store(tx: &DatabaseTransaction, tracks: Vec<(i64, &NewTrack)>) -> Outcome<()> {
    let model = |(album, new): &(i64, &NewTrack)| track::ActiveModel {
        id: NotSet,
        album_id: Set(*album),
        name: Set(new.name.clone()),
        milliseconds: Set(new.milliseconds),
        bytes: Set(new.bytes),
    };
    for batch in tracks.chunks(1000) {
        track::Entity::insert_many(batch.iter().map(model))
            .exec_without_returning(tx)
            .await?;
    }
    Ok(())
}

/// SeaORM gets no rows from MariaDB's `RETURNING`, so there the keys are counted on from the first.
async fn keys_of<A>(tx: &DatabaseTransaction, rows: Vec<A>) -> Outcome<Vec<i64>>
where
    A: sea_orm::ActiveModelTrait<
            Entity: EntityTrait<
                Model: sea_orm::IntoActiveModel<A>,
                PrimaryKey: sea_orm::PrimaryKeyTrait<ValueType = i64>,
            >,
        >,
{
    let (count, insert) = (rows.len(), A::Entity::insert_many(rows));
    if sea_orm::ConnectionTrait::support_returning(tx) {
        return Ok(insert.exec_with_returning_keys(tx).await?);
    }
    Ok((insert.exec(tx).await?.last_insert_id.ok_or("no key")?..)
        .take(count)
        .collect())
}

async fn work(
    db: &DatabaseConnection,
    &Call {
        workload,
        number,
        input,
    }: &Call<'_>,
) -> Outcome<Loaded> {
    let tracks = |rows: Vec<track::Model>| loaded(rows, |track| track_node(track, vec![]));
    Ok(match workload {
        Workload::Find => tracks(
            track::Entity::find_by_id(number)
                .one(db)
                .await?
                .into_iter()
                .collect(),
        ),
        Workload::Flat => tracks(
            track::Entity::find()
                .filter(track::Column::Id.lte(number))
                .all(db)
                .await?,
        ),
        Workload::Page => {
            nest(
                db,
                artist::Entity::find()
                    .order_by_asc(artist::Column::Id)
                    .limit(PAGE as u64)
                    .offset(number as u64)
                    .all(db)
                    .await?,
            )
            .await?
        }
        Workload::Tree => nest(db, artist::Entity::find().all(db).await?).await?,
        Workload::Siblings => {
            let albums = album::Entity::find()
                .filter(album::Column::Id.lte(number))
                .all(db)
                .await?;
            let (tracks, reviews) = (
                albums.load_many(track::Entity, db).await?,
                albums.load_many(review::Entity, db).await?,
            );
            let rows: Vec<_> = albums.into_iter().zip(tracks).zip(reviews).collect();
            loaded(rows, |((album, tracks), reviews)| {
                album_node(album, vec![track_nodes(tracks), review_nodes(reviews)])
            })
        }
        Workload::TopN => {
            let albums = album::Entity::find().all(db).await?;
            let mut tracks = albums.load_many(track::Entity, db).await?;
            for tracks in &mut tracks {
                tracks.sort_unstable_by_key(|track| std::cmp::Reverse(track.milliseconds));
                tracks.truncate(TOP);
            }
            loaded(albums.into_iter().zip(tracks).collect(), listing)
        }
        Workload::Populate => {
            let tx = db.begin().await?;
            store(
                &tx,
                input
                    .flat
                    .iter()
                    .map(|(album, new)| (*album, new))
                    .collect(),
            )
            .await?;
            tx.commit().await.map(|()| nothing())?
        }
        Workload::PopulateNested => {
            let tx = db.begin().await?;
            let artists = input.nested.iter().map(|new| artist::ActiveModel {
                id: NotSet,
                name: Set(new.name.clone()),
            });
            let keys = keys_of(&tx, artists.collect()).await?.into_iter();
            let of_artists = keys
                .zip(&input.nested)
                .flat_map(|(key, new)| new.albums.iter().map(move |album| (key, album)));
            let albums = of_artists.map(|(key, new)| album::ActiveModel {
                id: NotSet,
                artist_id: Set(key),
                title: Set(new.title.clone()),
                year: Set(new.year),
            });
            let keys = keys_of(&tx, albums.collect()).await?.into_iter();
            let of_albums = keys.zip(input.nested.iter().flat_map(|new| &new.albums));
            store(
                &tx,
                of_albums
                    .flat_map(|(key, new)| new.tracks.iter().map(move |new| (key, new)))
                    .collect(),
            )
            .await?;
            tx.commit().await.map(|()| nothing())?
        }
    })
}

pub fn entrants(site: &Site) -> Outcome<Vec<Entrant>> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let mut options = ConnectOptions::new(&site.url);
    options
        .max_connections(1)
        .sqlx_logging(false)
        .test_before_acquire(false);
    let db = runtime.block_on(Database::connect(options))?;
    Ok(vec![Entrant::new("seaorm", always, move |call| {
        runtime.block_on(work(&db, call))
    })])
}
