//! Diesel with the best that its query builder can say: three joined queries.

use diesel::mariadb::MariadbConnection;
use diesel::prelude::*;
use diesel::r2d2::R2D2Connection;
use uuid::Uuid;

use super::entry::{Entry, Post, keys_of, loaded_entries};
use super::keys::{Key, Keys};
use super::tables::{comments_of, newest_posts, tags_of};
use super::{LINES, TOTAL};
use crate::Outcome;
use crate::node::{Loaded, nothing};
use crate::site::{Backend, Site};
use crate::workload::{Call, Entrant, WebWork, is_one_request};

/// Diesel's queries are typed by their backend and their keys, so each pair gets a module of the
/// same code.
macro_rules! workloads {
    ($module:ident, $connection:ty, $tables:ident, $key:ty) => {
        mod $module {
            use super::*;
            use crate::web::tables::$tables::*;

            type Db = $connection;

            pub(super) fn work(db: &mut Db, keys: Keys, call: &Call<'_>) -> Outcome<Loaded> {
                match call.web_work()? {
                    WebWork::Feed | WebWork::Service => feed(db),
                    WebWork::Detail => detail(db, Key::of(keys, call.number)),
                    WebWork::Create => {
                        let key = Key::of_new(keys, call.number);
                        db.transaction(|db| create(db, key, Key::of(keys, 0)))?;
                        Ok(nothing())
                    }
                }
            }

            fn feed(db: &mut Db) -> Outcome<Loaded> {
                let posts: Vec<Post<$key>> = newest_posts!().load(db)?;
                let keys = keys_of(&posts);
                let tags = tags_of!(&keys).load(db)?;
                let comments = comments_of!(&keys).load(db)?;
                Ok(loaded_entries(Entry::group(posts, tags, comments)))
            }

            fn detail(db: &mut Db, key: $key) -> Outcome<Loaded> {
                let post: Post<$key> = post::table
                    .inner_join(person::table)
                    .filter(post::id.eq(&key))
                    .select(POST)
                    .get_result(db)?;
                let tags = post_tag::table
                    .inner_join(tag::table)
                    .filter(post_tag::post_id.eq(&key))
                    .select(tag::all_columns)
                    .load(db)?;
                let comments = comment::table
                    .inner_join(person::table)
                    .filter(comment::post_id.eq(&key))
                    .select(COMMENT)
                    .load(db)?;
                Ok(loaded_entries(vec![Entry::new(post, tags, comments)]))
            }

            fn create(db: &mut Db, key: Option<$key>, customer: $key) -> QueryResult<()> {
                let values = (
                    purchase::customer_id.eq(customer),
                    purchase::total.eq(TOTAL),
                );
                let insert = diesel::insert_into(purchase::table);
                let (key, _, _): ($key, $key, i64) = match key {
                    Some(key) => insert
                        .values((purchase::id.eq(key), values))
                        .get_result(db)?,
                    None => insert.values(values).get_result(db)?,
                };
                let lines = LINES.map(|(product, quantity)| {
                    (
                        line::purchase_id.eq(key.to_owned()),
                        line::product.eq(product),
                        line::quantity.eq(quantity),
                    )
                });
                diesel::insert_into(line::table)
                    .values(&lines)
                    .execute(db)?;
                Ok(())
            }
        }
    };
}

workloads!(sqlite_integer, SqliteConnection, integer, i64);
workloads!(sqlite_text, SqliteConnection, text, String);
workloads!(postgres_integer, PgConnection, integer, i64);
workloads!(postgres_uuid, PgConnection, uuid, Uuid);
workloads!(postgres_text, PgConnection, text, String);
workloads!(mariadb_integer, MariadbConnection, integer, i64);
workloads!(mariadb_text, MariadbConnection, text, String);

type Work<C> = fn(&mut C, Keys, &Call<'_>) -> Outcome<Loaded>;

fn pooled<C: R2D2Connection + 'static>(site: &Site, work: Work<C>) -> Outcome<Entrant> {
    let pool = site.diesel_pool::<C>()?;
    let keys = site.setting.keys;
    Ok(Entrant::new("diesel", is_one_request, move |call| {
        let mut db = pool.get()?;
        work(&mut *db, keys, call)
    }))
}

/// SQLite and MariaDB hold a UUID as text.
pub fn entrant(site: &Site) -> Outcome<Entrant> {
    match (site.backend(), site.setting.keys) {
        (Backend::Sqlite, Keys::Integer) => pooled(site, sqlite_integer::work),
        (Backend::Sqlite, Keys::Uuid | Keys::Text) => pooled(site, sqlite_text::work),
        (Backend::Postgres, Keys::Integer) => pooled(site, postgres_integer::work),
        (Backend::Postgres, Keys::Uuid) => pooled(site, postgres_uuid::work),
        (Backend::Postgres, Keys::Text) => pooled(site, postgres_text::work),
        (Backend::Mysql, Keys::Integer) => pooled(site, mariadb_integer::work),
        (Backend::Mysql, Keys::Uuid | Keys::Text) => pooled(site, mariadb_text::work),
    }
}
