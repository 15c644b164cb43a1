//! diesel-async on a pool. On PostgreSQL the tags and the comments are pipelined.

use diesel::prelude::*;
use diesel_async::pooled_connection::deadpool::Pool;
use diesel_async::pooled_connection::{
    AsyncDieselConnectionManager, ManagerConfig, RecyclingMethod,
};
use diesel_async::{AsyncMariadbConnection, AsyncPgConnection, RunQueryDsl, SimpleAsyncConnection};
use tokio::runtime::Runtime;
use uuid::Uuid;

use super::entry::{Entry, Post, keys_of, loaded_entries};
use super::keys::Keys;
use super::service::{CONNECTIONS, serve};
use super::tables::{self, comments_of, newest_posts, tags_of};
use crate::Outcome;
use crate::site::{Backend, Site};
use crate::workload::{Entrant, serves};

macro_rules! pipelined {
    ($db:ident, $first:expr, $second:expr) => {
        tokio::try_join!($first.load(&mut &*$db), $second.load(&mut &*$db))?
    };
}

macro_rules! in_turn {
    ($db:ident, $first:expr, $second:expr) => {
        ($first.load($db).await?, $second.load($db).await?)
    };
}

macro_rules! service {
    ($function:ident, $connection:ty, $tables:ident, $key:ty, $both:ident) => {
        fn $function(site: &Site) -> Outcome<Entrant> {
            use tables::$tables::*;

            async fn feed(pool: Pool<$connection>) -> Outcome<Vec<Entry<$key>>> {
                let db = &mut *pool.get().await?;
                let posts: Vec<Post<$key>> = newest_posts!().load(db).await?;
                let keys = keys_of(&posts);
                let (tags, comments) = $both!(db, tags_of!(&keys), comments_of!(&keys));
                Ok(Entry::group(posts, tags, comments))
            }

            let mut config = ManagerConfig::default();
            config.recycling_method = RecyclingMethod::Fast;
            let manager =
                AsyncDieselConnectionManager::<$connection>::new_with_config(url(site), config);
            let pool = Pool::builder(manager).max_size(CONNECTIONS).build()?;

            let runtime = Runtime::new()?;
            let mut opened = vec![];
            for _ in 0..CONNECTIONS {
                let mut db = runtime.block_on(pool.get())?;
                runtime.block_on(db.batch_execute(site.backend().settings()))?;
                opened.push(db);
            }

            Ok(Entrant::new("diesel", serves, move |_| {
                let pool = pool.clone();
                let entries = serve(&runtime, move || feed(pool.clone()))?;
                Ok(loaded_entries(entries))
            }))
        }
    };
}

service!(postgres_integer, AsyncPgConnection, integer, i64, pipelined);
service!(postgres_uuid, AsyncPgConnection, uuid, Uuid, pipelined);
service!(postgres_text, AsyncPgConnection, text, String, pipelined);
service!(
    mariadb_integer,
    AsyncMariadbConnection,
    integer,
    i64,
    in_turn
);
service!(mariadb_text, AsyncMariadbConnection, text, String, in_turn);

/// Without the parameter, MariaDB's driver would leave TCP for the server's socket.
fn url(site: &Site) -> String {
    if site.backend() == Backend::Mysql {
        return site.diesel_url() + "?prefer_socket=false";
    }
    site.diesel_url()
}

pub fn entrant(site: &Site) -> Outcome<Option<Entrant>> {
    let entrant = match (site.backend(), site.setting.keys) {
        (Backend::Sqlite, _) => return Ok(None),
        (Backend::Postgres, Keys::Integer) => postgres_integer(site),
        (Backend::Postgres, Keys::Uuid) => postgres_uuid(site),
        (Backend::Postgres, Keys::Text) => postgres_text(site),
        (Backend::Mysql, Keys::Integer) => mariadb_integer(site),
        (Backend::Mysql, Keys::Uuid | Keys::Text) => mariadb_text(site),
    };
    entrant.map(Some)
}
