//! The feed as one hand-written statement on a bare driver, which is the limit for any library.

use mysql_async::prelude::{FromValue, Queryable};
use tokio::runtime::{Builder, Runtime};
use tokio_postgres::types::FromSqlOwned;
use uuid::Uuid;

use super::entry::{Comment, Entry, Named, Post, loaded_entries};
use super::keys::{Key, Keys};
use crate::Outcome;
use crate::node::Loaded;
use crate::site::{Backend, Site};
use crate::workload::{Entrant, PAGE, is_feed};

/// The kinds of row share their columns. A tag stands where the others have their author.
const WITH_ONE_PAGE: &str = "
    WITH page AS (SELECT * FROM post ORDER BY published DESC, id DESC LIMIT {page})
    SELECT 0, page.id, person.id, name, page.id, body, title, published
      FROM page JOIN person ON person.id = author_id
    UNION ALL SELECT 1, post_id, tag.id, name, NULL, NULL, NULL, NULL
      FROM page JOIN post_tag ON post_id = page.id JOIN tag ON tag.id = tag_id
    UNION ALL SELECT 2, post_id, person.id, name, comment.id, comment.body, NULL, NULL
      FROM page JOIN comment ON post_id = page.id JOIN person ON person.id = comment.author_id";

/// MariaDB computes a common table anew for each use, so the lists read only the page's keys.
const WITH_PAGE_OF_KEYS: &str = "
    WITH page AS (SELECT id FROM post ORDER BY published DESC, id DESC LIMIT {page})
    (SELECT 0, post.id, person.id, name, post.id, body, title, published
      FROM post STRAIGHT_JOIN person ON person.id = author_id
      ORDER BY published DESC, post.id DESC LIMIT {page})
    UNION ALL SELECT 1, post_id, tag.id, name, NULL, NULL, NULL, NULL
      FROM page STRAIGHT_JOIN post_tag ON post_id = page.id STRAIGHT_JOIN tag ON tag.id = tag_id
    UNION ALL SELECT 2, post_id, person.id, name, comment.id, body, NULL, NULL
      FROM page STRAIGHT_JOIN comment ON post_id = page.id
      STRAIGHT_JOIN person ON person.id = comment.author_id";

/// A driver's row.
trait Cells<K> {
    fn kind(&mut self) -> Outcome<i32>;
    fn key(&mut self, at: usize) -> Outcome<K>;
    fn text(&mut self, at: usize) -> Outcome<String>;
    fn number(&mut self, at: usize) -> Outcome<i64>;
}

struct Parts<K> {
    posts: Vec<Post<K>>,
    tags: Vec<(K, Named<K>)>,
    comments: Vec<(K, Comment<K>)>,
}

impl<K: Key> Parts<K> {
    fn new() -> Self {
        Self {
            posts: vec![],
            tags: vec![],
            comments: vec![],
        }
    }

    fn add(&mut self, mut row: impl Cells<K>) -> Outcome<()> {
        let post = row.key(1)?;
        let named = Named {
            id: row.key(2)?,
            name: row.text(3)?,
        };
        match row.kind()? {
            0 => self.posts.push(Post {
                id: post,
                body: row.text(5)?,
                title: row.text(6)?,
                published: row.number(7)?,
                author: named,
            }),
            1 => self.tags.push((post, named)),
            _ => {
                let comment = Comment {
                    id: row.key(4)?,
                    body: row.text(5)?,
                    author: named,
                };
                self.comments.push((post, comment));
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Loaded {
        self.posts
            .sort_by_key(|post| std::cmp::Reverse(post.published));
        loaded_entries(Entry::group(self.posts, self.tags, self.comments))
    }
}

impl<K: rusqlite::types::FromSql> Cells<K> for &rusqlite::Row<'_> {
    fn kind(&mut self) -> Outcome<i32> {
        Ok(self.get(0)?)
    }

    fn key(&mut self, at: usize) -> Outcome<K> {
        Ok(self.get(at)?)
    }

    fn text(&mut self, at: usize) -> Outcome<String> {
        Ok(self.get(at)?)
    }

    fn number(&mut self, at: usize) -> Outcome<i64> {
        Ok(self.get(at)?)
    }
}

impl<K: FromSqlOwned> Cells<K> for tokio_postgres::Row {
    fn kind(&mut self) -> Outcome<i32> {
        Ok(self.try_get(0)?)
    }

    fn key(&mut self, at: usize) -> Outcome<K> {
        Ok(self.try_get(at)?)
    }

    fn text(&mut self, at: usize) -> Outcome<String> {
        Ok(self.try_get(at)?)
    }

    fn number(&mut self, at: usize) -> Outcome<i64> {
        Ok(self.try_get(at)?)
    }
}

fn take<T: FromValue>(row: &mut mysql_async::Row, at: usize) -> Outcome<T> {
    Ok(row.take(at).ok_or("the row is too short")?)
}

impl<K: FromValue> Cells<K> for mysql_async::Row {
    fn kind(&mut self) -> Outcome<i32> {
        take(self, 0)
    }

    fn key(&mut self, at: usize) -> Outcome<K> {
        take(self, at)
    }

    fn text(&mut self, at: usize) -> Outcome<String> {
        take(self, at)
    }

    fn number(&mut self, at: usize) -> Outcome<i64> {
        take(self, at)
    }
}

fn sql(form: &str) -> String {
    form.replace("{page}", &PAGE.to_string())
}

fn one_thread() -> Outcome<Runtime> {
    Ok(Builder::new_current_thread().enable_all().build()?)
}

fn on_sqlite<K: Key + rusqlite::types::FromSql>(site: &Site) -> Outcome<Entrant> {
    let db = rusqlite::Connection::open(site.url.trim_start_matches("sqlite://"))?;
    // A cross join keeps SQLite to the order of the tables.
    let sql = sql(WITH_ONE_PAGE).replace(" JOIN ", " CROSS JOIN ");
    Ok(Entrant::new("bare", is_feed, move |_| {
        let mut statement = db.prepare_cached(&sql)?;
        let mut rows = statement.query([])?;
        let mut parts = Parts::<K>::new();
        while let Some(row) = rows.next()? {
            parts.add(row)?;
        }
        Ok(parts.finish())
    }))
}

fn on_postgres<K: Key + FromSqlOwned>(site: &Site) -> Outcome<Entrant> {
    let runtime = one_thread()?;
    let (db, connection) =
        runtime.block_on(tokio_postgres::connect(&site.url, tokio_postgres::NoTls))?;
    runtime.spawn(connection);
    runtime.block_on(db.batch_execute(site.backend().settings()))?;
    let statement = runtime.block_on(db.prepare(&sql(WITH_ONE_PAGE)))?;
    Ok(Entrant::new("bare", is_feed, move |_| {
        let mut parts = Parts::<K>::new();
        for row in runtime.block_on(db.query(&statement, &[]))? {
            parts.add(row)?;
        }
        Ok(parts.finish())
    }))
}

fn on_mariadb<K: Key + FromValue>(site: &Site) -> Outcome<Entrant> {
    let runtime = one_thread()?;
    // Otherwise the driver would leave TCP for the server's socket.
    let options = mysql_async::OptsBuilder::from_opts(site.url.as_str()).prefer_socket(false);
    let mut db = runtime.block_on(mysql_async::Conn::new(options))?;
    runtime.block_on(db.query_drop(site.backend().settings()))?;
    let statement = runtime.block_on(db.prep(sql(WITH_PAGE_OF_KEYS)))?;
    Ok(Entrant::new("bare", is_feed, move |_| {
        let rows: Vec<mysql_async::Row> = runtime.block_on(db.exec(&statement, ()))?;
        let mut parts = Parts::<K>::new();
        for row in rows {
            parts.add(row)?;
        }
        Ok(parts.finish())
    }))
}

pub fn entrant(site: &Site) -> Outcome<Entrant> {
    match (site.backend(), site.setting.keys) {
        (Backend::Sqlite, Keys::Integer) => on_sqlite::<i64>(site),
        (Backend::Sqlite, Keys::Uuid | Keys::Text) => on_sqlite::<String>(site),
        (Backend::Postgres, Keys::Integer) => on_postgres::<i64>(site),
        (Backend::Postgres, Keys::Uuid) => on_postgres::<Uuid>(site),
        (Backend::Postgres, Keys::Text) => on_postgres::<String>(site),
        (Backend::Mysql, Keys::Integer) => on_mariadb::<i64>(site),
        (Backend::Mysql, Keys::Uuid | Keys::Text) => on_mariadb::<String>(site),
    }
}
