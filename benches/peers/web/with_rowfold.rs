//! rowfold, through its public API. Each call builds its resultset.

use rivals::node::{Loaded, Node, loaded, nothing};
use rivals::site::{Backend, Site};
use rivals::web::keys::{Key, Keys};
use rivals::web::service::{CONNECTIONS, serve};
use rivals::web::{LINES, TOTAL};
use rivals::workload::{Call, Entrant, PAGE, WebWork, Workload, is_one_request, serves};
use rivals::{Outcome, nodes};
use rowfold::{Database, DatabaseOptions, ResultSet, Shape, Source, Strategy};
use tokio::runtime::Runtime;

/// The application, once for each type of key.
macro_rules! application {
    ($module:ident, $key:ty, $(#[$new_key:meta])*) => {
        mod $module {
            use super::*;

            #[derive(Source, Clone)]
            pub struct Person {
                #[column(primary_key)]
                id: $key,
                name: String,
            }

            #[derive(Source, Clone)]
            pub struct Tag {
                #[column(primary_key)]
                id: $key,
                name: String,
            }

            #[derive(Source, Clone)]
            #[source(belongs_to(author = Person), has_many(comments = Comment))]
            #[source(has_many(links = PostTag), many_to_many(tags = Tag, through(links, tag)))]
            pub struct Post {
                #[column(primary_key)]
                id: $key,
                author_id: $key,
                title: String,
                body: String,
                published: i64,
            }

            #[derive(Source, Clone)]
            #[source(belongs_to(tag = Tag))]
            pub struct PostTag {
                #[column(primary_key)]
                post_id: $key,
                #[column(primary_key)]
                tag_id: $key,
            }

            #[derive(Source, Clone)]
            #[source(belongs_to(author = Person))]
            pub struct Comment {
                #[column(primary_key)]
                id: $key,
                post_id: $key,
                author_id: $key,
                body: String,
            }

            #[derive(Source, Clone)]
            #[source(has_many(lines = Line))]
            pub struct Purchase {
                $(#[$new_key])*
                id: $key,
                customer_id: $key,
                total: i64,
            }

            #[derive(Source, Clone)]
            pub struct Line {
                #[column(primary_key, auto_increment)]
                id: i64,
                purchase_id: $key,
                product: String,
                quantity: i32,
            }

            #[derive(Shape)]
            #[shape(of = Post)]
            struct Entry {
                id: $key,
                title: String,
                body: String,
                published: i64,
                author: Person,
                tags: Vec<Tag>,
                comments: Vec<Remark>,
            }

            #[derive(Shape)]
            #[shape(of = Comment)]
            struct Remark {
                id: $key,
                body: String,
                author: Person,
            }

            nodes! {
                post_node: Entry { id, title, body, published }
                person_node: Person { id, name }
                tag_node: Tag { id, name }
                comment_node: Remark { id, body }
            }

            fn entry_node(entry: &Entry) -> Node {
                let author = |person| vec![person_node(person, vec![])];
                let tags = entry.tags.iter().map(|tag| tag_node(tag, vec![]));
                let mut comments = vec![];
                for comment in &entry.comments {
                    comments.push(comment_node(comment, vec![author(&comment.author)]));
                }
                post_node(entry, vec![author(&entry.author), tags.collect(), comments])
            }

            fn feed() -> ResultSet<Post> {
                Post::resultset()
                    .order_by(Post::PUBLISHED.desc())
                    .rows(PAGE as u64)
            }

            fn create(db: &Database, key: Option<$key>, customer: $key) -> rowfold::Result<()> {
                let lines = LINES.map(|(product, quantity)| Line::values().product(product).quantity(quantity));
                let mut values = Purchase::values().customer_id(customer).total(TOTAL).lines(lines).unchecked();
                if let Some(key) = key {
                    values = values.id(key).unchecked();
                }
                Purchase::resultset().create(db, values)?;
                Ok(())
            }

            pub fn work(db: &Database, keys: Keys, call: &Call<'_>) -> Outcome<Loaded> {
                match call.web_work()? {
                    WebWork::Feed | WebWork::Service => Ok(loaded(feed().load(db)?, entry_node)),
                    WebWork::Detail => {
                        let key = <$key>::of(keys, call.number);
                        let entry = Post::resultset().shape::<Entry>().find(db, key)?;
                        Ok(loaded(Vec::from_iter(entry), entry_node))
                    }
                    WebWork::Create => {
                        create(db, Key::of_new(keys, call.number), Key::of(keys, 0))?;
                        Ok(nothing())
                    }
                }
            }

            pub fn service(runtime: &Runtime, db: Database) -> Outcome<Loaded> {
                let entries = serve(runtime, move || {
                    let db = db.clone();
                    async move { Ok(feed().load_async(&db).await?) }
                })?;
                Ok(loaded(entries, entry_node))
            }
        }
    };
}

application!(by_integer, i64, #[column(primary_key, auto_increment)]);
application!(by_uuid, uuid::Uuid, #[column(primary_key)]);
application!(by_text, String, #[column(primary_key)]);

pub fn entrants(site: &Site) -> Outcome<Vec<Entrant>> {
    let keys = site.setting.keys;
    let work = match keys {
        Keys::Integer => by_integer::work,
        Keys::Uuid => by_uuid::work,
        Keys::Text => by_text::work,
    };
    let service = match keys {
        Keys::Integer => by_integer::service,
        Keys::Uuid => by_uuid::service,
        Keys::Text => by_text::service,
    };
    let entrant = |name, takes_part: fn(Workload) -> bool, strategy| -> Outcome<Entrant> {
        let db = DatabaseOptions::new().pool_size(1).connect(&site.url)?;
        let db = db.with_strategy(strategy);
        Ok(Entrant::new(name, takes_part, move |call| {
            work(&db, keys, call)
        }))
    };

    let runtime = std::sync::Arc::new(Runtime::new()?);
    let options = DatabaseOptions::new().pool_size(CONNECTIONS as u32);
    // diesel-async's own connections have no TLS.
    let url = match site.backend() {
        Backend::Sqlite => site.url.clone(),
        _ if site.url.contains('?') => format!("{}&sslmode=disable", site.url),
        _ => format!("{}?sslmode=disable", site.url),
    };
    let shared = runtime.block_on(options.connect_async(&url))?;
    let serving = |name, strategy| {
        let runtime = runtime.clone();
        let db = shared.with_strategy(strategy);
        Entrant::new(name, serves, move |_| service(&runtime, db.clone()))
    };
    Ok(vec![
        entrant("rowfold", is_one_request, Strategy::Auto)?,
        entrant("rowfold_join", Workload::nests, Strategy::Join)?,
        entrant("rowfold_split", Workload::nests, Strategy::Split)?,
        entrant("rowfold_union", Workload::nests, Strategy::Union)?,
        serving("rowfold", Strategy::Auto),
        serving("rowfold_split", Strategy::Split),
    ])
}
