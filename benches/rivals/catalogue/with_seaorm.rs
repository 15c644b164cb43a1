//! SeaORM with its loaders, on one thread, with logging and the test before each checkout turned
//! off.

use sea_orm::ActiveValue::{NotSet, Set};
use sea_orm::{
    ColumnTrait, ConnectOptions, Database, DatabaseConnection, DatabaseTransaction, EntityTrait,
    LoaderTrait, QueryFilter, QueryOrder, QuerySelect, TransactionTrait,
};

use crate::data::{Input, NewTrack};
use crate::node::{Loaded, Node, loaded, nothing};
use crate::site::Site;
use crate::workload::{Call, CatalogueWork, Entrant, PAGE, TOP, always};
use crate::{Outcome, tuple_nodes};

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

tuple_nodes!(artist::Model, album::Model, track::Model, review::Model);

async fn nest(db: &DatabaseConnection, artists: Vec<artist::Model>) -> Outcome<Loaded> {
    let by_artist = artists.load_many(album::Entity, db).await?;
    let counts: Vec<usize> = by_artist.iter().map(Vec::len).collect();
    let albums: Vec<album::Model> = by_artist.into_iter().flatten().collect();
    let tracks = albums.load_many(track::Entity, db).await?;
    let mut listings = albums.into_iter().zip(tracks);
    let mut tree = Vec::with_capacity(artists.len());
    for (artist, count) in artists.into_iter().zip(counts) {
        tree.push((artist, listings.by_ref().take(count).collect()));
    }
    Ok(loaded(tree, discography))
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
    let count = rows.len();
    let insert = A::Entity::insert_many(rows);
    if sea_orm::ConnectionTrait::support_returning(tx) {
        return Ok(insert.exec_with_returning_keys(tx).await?);
    }
    let first = insert.exec(tx).await?.last_insert_id.ok_or("no key")?;
    Ok((first..).take(count).collect())
}

async fn store_nested(tx: &DatabaseTransaction, input: &Input) -> Outcome<()> {
    let mut artists = Vec::with_capacity(input.nested.len());
    for new in &input.nested {
        artists.push(artist::ActiveModel {
            id: NotSet,
            name: Set(new.name.clone()),
        });
    }
    let artist_keys = keys_of(tx, artists).await?;

    let mut albums = vec![];
    for (key, artist) in artist_keys.into_iter().zip(&input.nested) {
        for new in &artist.albums {
            albums.push(album::ActiveModel {
                id: NotSet,
                artist_id: Set(key),
                title: Set(new.title.clone()),
                year: Set(new.year),
            });
        }
    }
    let album_keys = keys_of(tx, albums).await?;

    let new_albums = input.nested.iter().flat_map(|artist| &artist.albums);
    let mut tracks = vec![];
    for (key, album) in album_keys.into_iter().zip(new_albums) {
        for new in &album.tracks {
            tracks.push((key, new));
        }
    }
    store(tx, tracks).await
}

async fn siblings(db: &DatabaseConnection, count: i64) -> Outcome<Loaded> {
    let query = album::Entity::find().filter(album::Column::Id.lte(count));
    let albums = query.all(db).await?;
    let tracks = albums.load_many(track::Entity, db).await?;
    let reviews = albums.load_many(review::Entity, db).await?;
    let rows = albums.into_iter().zip(tracks).zip(reviews).collect();
    Ok(loaded(rows, reviewed))
}

async fn longest(db: &DatabaseConnection) -> Outcome<Loaded> {
    let albums = album::Entity::find().all(db).await?;
    let mut tracks = albums.load_many(track::Entity, db).await?;
    for tracks in &mut tracks {
        tracks.sort_unstable_by_key(|track| std::cmp::Reverse(track.milliseconds));
        tracks.truncate(TOP);
    }
    let rows = albums.into_iter().zip(tracks).collect();
    Ok(loaded(rows, listing))
}

async fn work(db: &DatabaseConnection, call: &Call<'_>) -> Outcome<Loaded> {
    let number = call.number;
    match call.catalogue_work()? {
        CatalogueWork::Find => {
            let track = track::Entity::find_by_id(number).one(db).await?;
            Ok(loaded_tracks(track.into_iter().collect()))
        }
        CatalogueWork::Flat => {
            let query = track::Entity::find().filter(track::Column::Id.lte(number));
            Ok(loaded_tracks(query.all(db).await?))
        }
        CatalogueWork::Page => {
            let query = artist::Entity::find()
                .order_by_asc(artist::Column::Id)
                .limit(PAGE as u64)
                .offset(number as u64);
            let artists = query.all(db).await?;
            nest(db, artists).await
        }
        CatalogueWork::Tree => {
            let artists = artist::Entity::find().all(db).await?;
            nest(db, artists).await
        }
        CatalogueWork::Siblings => siblings(db, number).await,
        CatalogueWork::TopN => longest(db).await,
        CatalogueWork::Populate => {
            let tx = db.begin().await?;
            let tracks = call.input.flat.iter().map(|(album, new)| (*album, new));
            store(&tx, tracks.collect()).await?;
            tx.commit().await?;
            Ok(nothing())
        }
        CatalogueWork::PopulateNested => {
            let tx = db.begin().await?;
            store_nested(&tx, call.input).await?;
            tx.commit().await?;
            Ok(nothing())
        }
    }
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
    let entrant = Entrant::new("seaorm", always, move |call| {
        runtime.block_on(work(&db, call))
    });
    Ok(vec![entrant])
}
