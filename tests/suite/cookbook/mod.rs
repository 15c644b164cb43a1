//! The book's recipes. Each runs on every backend, and the book includes its code, its SQL and its result.
//!
//! `ROWFOLD_BLESS=1` rewrites the results in the book.

mod applications;
mod awaiting;
mod computing;
mod concepts;
mod loading;
mod relating;
mod searching;
mod writing;

use rowfold::{Database, Dialect, StatementLog};

use self::relating::with_kitchen;
use crate::examples::{conduit, trading_shop};
use crate::support::*;

fn with_blog(db: &Database) -> Outcome {
    use schema_examples::blog::{self, Comment};
    blog::schema()?.deploy(db)?;
    let post = blog::publish(db, "Hello", &["rust"])?;
    let comments = [
        ("Why?", None),
        ("Because.", Some(1)),
        ("I see.", Some(2)),
        ("Thanks.", None),
    ];
    Comment::resultset().populate(
        db,
        comments.map(|(text, parent)| {
            Comment::values()
                .post_id(post.id)
                .parent_id(parent)
                .text(text)
        }),
    )?;
    Ok(())
}

fn with_shop(db: &Database) -> Outcome {
    use schema_examples::shop::{self, Product, ShopId};
    shop::schema()?.deploy(db)?;
    let product = |shop| {
        Product::values()
            .shop_id(ShopId(shop))
            .sku("pen")
            .price(rowfold::bigdecimal::BigDecimal::from(shop))
    };
    Ok(Product::resultset()
        .populate(db, [1, 2].map(product))
        .map(drop)?)
}

fn with_music(db: &Database) -> Outcome {
    catalogue(db).map(drop)
}

fn with_indexed_music(db: &Database) -> Outcome {
    catalogue(db)?;
    Ok(computing::index_titles(db)?)
}

fn with_jobs(db: &Database) -> Outcome {
    use applications::Job;
    rowfold::schema![Job]?.deploy(db)?;
    Ok(Job::resultset()
        .populate(
            db,
            ["mail", "backup", "report"].map(|task| Job::values().task(task)),
        )
        .map(drop)?)
}

/// A result on one line, or if that would be long with a line for each item of its list.
fn shown(result: &impl serde::Serialize) -> Outcome<String> {
    let line = serde_json::to_string(result)?;
    let items = serde_json::from_str::<Vec<&serde_json::value::RawValue>>(&line);
    let (Ok(items), true) = (items, line.len() > 88) else {
        return Ok(line);
    };
    let items: Vec<&str> = items.iter().map(|item| item.get()).collect();
    Ok(format!("[\n  {}\n]", items.join(",\n  ")))
}

/// The book shows SQLite's statements, except where only a server's say anything.
fn check<T: serde::Serialize>(
    name: &str,
    prepare: fn(&Database) -> Outcome,
    recipe: fn(&Database) -> Outcome<T>,
) -> Outcome {
    let mut results = vec![];
    on_each(|db, _| {
        prepare(db)?;
        let log = StatementLog::start();
        let result = recipe(db)?;
        results.push(sorted(&result));
        assert_eq!(results[0], results[results.len() - 1]);
        if db.dialect() != Dialect::Sqlite {
            return Ok(());
        }
        let statements = log
            .statements()
            .into_iter()
            .map(|statement| format!("{:#}", statement.sql()));
        let sql: Vec<String> = statements
            .filter(|sql| !sql.contains("sqlite_schema"))
            .collect();
        let page = format!(
            "```sql\n{}\n```\n\n```json\n{}\n```\n",
            sql.join("\n\n"),
            shown(&result)?
        );
        compare_with_book(name, &page)
    })
}

fn compare_with_book(name: &str, page: &str) -> Outcome {
    let file = format!(
        "{}/../book/src/cookbook/results/{name}.md",
        env!("CARGO_MANIFEST_DIR")
    );
    if std::env::var_os("ROWFOLD_BLESS").is_some() {
        std::fs::write(&file, page)?;
    }
    assert_eq!(std::fs::read_to_string(&file)?, page);
    Ok(())
}

macro_rules! recipes {
    ($($module:ident on $prepare:ident: $($name:ident)*;)*) => {$($(
        #[test]
        fn $name() -> Outcome {
            check(stringify!($name), $prepare, $module::$name)
        }
    )*)*};
}

recipes! {
    searching on with_music: conditions optional_filters text_search find_by_key through_a_parent joined_twice
        parents_with_a_child moving subquery own_methods grouped_report counts_of_children one_column;
    loading on with_music: nested_structs prefetched_rows top_n load_afterwards numbered_pages keyset_pages streaming
        newest_of_each no_schema refined_scope;
    computing on with_music: best_of_each combined labels above_average distinct_values;
    computing on with_indexed_music: full_text;
    computing on trading_shop: months overdue light_in_colour;
    relating on with_kitchen: link_values any_condition chain polymorphic;
    loading on conduit: for_a_viewer;
    writing on conduit: patch;
    writing on trading_shop: add_to_a_counter;
    loading on with_blog: descendants ancestors;
    writing on with_music: nested_create bulk_load find_or_create upsert change_a_row change_many links savepoint
        save_a_tree returning;
    writing on with_blog: optimistic_locking;
    applications on with_music: client_filter counting_statements;
    applications on with_blog: soft_delete;
    applications on with_shop: tenants json_column;
    applications on with_jobs: job_queue;
}

#[test]
fn an_existing_diesel_application() -> Outcome {
    let scratch = Scratch::new(None)?;
    with_music(scratch.db())?;
    let mut connection = diesel::Connection::establish(&scratch.url)?;
    assert_eq!(
        applications::beside_diesel(&mut connection)?,
        ["Demos", "Ports"]
    );
    Ok(())
}
