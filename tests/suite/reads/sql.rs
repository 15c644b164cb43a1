//! The SQL of the planner's main forms, in each dialect. `INSTA_UPDATE=always` rewrites the snapshots.

use rowfold::{Dialect, Lock, Sql, Strategy, count};
use schema_examples::blog::Comment;
use schema_examples::music::{Album, Artist, Track};
use schema_examples::shop::Order;

use crate::support::*;

fn forms(dialect: Dialect) -> rowfold::Result<Vec<(&'static str, Vec<Sql>)>> {
    let year = || Artist::ALBUMS.to(Album::YEAR);
    let page = Artist::resultset()
        .prefetch(Artist::ALBUMS.to(Album::TRACKS))
        .order_by(Artist::NAME)
        .rows(5)
        .page(2);
    let top = Artist::resultset().with(Artist::ALBUMS, |albums| {
        albums.order_by(Album::YEAR.desc().nulls_last()).rows(3)
    });
    let oldest = Album::resultset().order_by(Album::YEAR).rows(2);
    Ok(vec![
        (
            "conditions",
            Album::resultset()
                .search((
                    Album::YEAR.is_in([1999, 2004]) | Album::YEAR.is_null(),
                    Album::TITLE.ilike("d%"),
                ))
                .to_sql(dialect)?,
        ),
        (
            "a to-one prefetch",
            Track::resultset()
                .prefetch(Track::ALBUM)
                .rows(5)
                .to_sql(dialect)?,
        ),
        ("a page, split", page.to_sql(dialect)?),
        (
            "a page, joined",
            page.clone().strategy(Strategy::Join).to_sql(dialect)?,
        ),
        (
            "a page in the order of its children",
            page.clone().order_by(year()).to_sql(dialect)?,
        ),
        (
            "a condition that is carried along",
            page.search(year().gt(2000)).to_sql(dialect)?,
        ),
        (
            "has, and an aggregate",
            Artist::resultset()
                .search(Artist::ALBUMS.has(Album::YEAR.gt(2000)))
                .order_by(Artist::ALBUMS.count())
                .to_sql(dialect)?,
        ),
        ("rows for each parent, split", top.to_sql(dialect)?),
        (
            "rows for each parent, joined",
            top.strategy(Strategy::Join).to_sql(dialect)?,
        ),
        (
            "many_to_many",
            Track::resultset()
                .prefetch(Track::PLAYLISTS)
                .to_sql(dialect)?,
        ),
        (
            "a composite key",
            Order::resultset().prefetch(Order::LINES).to_sql(dialect)?,
        ),
        (
            "distinct",
            Artist::resultset()
                .distinct()
                .order_by(year().desc())
                .to_sql(dialect)?,
        ),
        (
            "groups",
            Album::resultset()
                .group_by(Album::YEAR)
                .having(count().gt(1))
                .tuples((Album::YEAR, count()))
                .to_sql(dialect)?,
        ),
        (
            "distinct on",
            oldest
                .clone()
                .distinct_on(Album::ARTIST_ID)
                .to_sql(dialect)?,
        ),
        (
            "a move after a limit",
            oldest
                .clone()
                .search_related(Album::TRACKS)
                .to_sql(dialect)?,
        ),
        (
            "a tree",
            Comment::resultset()
                .with_descendants(Comment::REPLIES, 5)
                .to_sql(dialect)?,
        ),
        (
            "a lock",
            oldest
                .clone()
                .lock(Lock::UPDATE.skip_locked())
                .to_sql(dialect)?,
        ),
        (
            "an insert",
            vec![Artist::resultset().insert_sql(dialect, Artist::values().name("A"))?],
        ),
        (
            "an update of a limit",
            vec![oldest.update_sql(dialect, Album::values().year(Album::YEAR + 1))?],
        ),
        (
            "a delete",
            vec![
                Album::resultset()
                    .search(Album::YEAR.is_null())
                    .delete_sql(dialect)?,
            ],
        ),
        ("tables", schema_examples::blog::schema()?.ddl(dialect)?),
    ])
}

#[test]
fn the_main_forms() -> Outcome {
    for dialect in [
        Dialect::Sqlite,
        Dialect::Postgres,
        Dialect::Mysql,
        Dialect::MariaDb,
    ] {
        let shown = |(title, statements): (&str, Vec<Sql>)| {
            statements
                .iter()
                .fold(format!("-- {title}\n"), |text, sql| {
                    format!("{text}{sql}\n")
                })
        };
        insta::assert_snapshot!(
            dialect.to_string().to_lowercase(),
            forms(dialect)?
                .into_iter()
                .map(shown)
                .collect::<Vec<_>>()
                .join("\n")
        );
    }
    Ok(())
}
