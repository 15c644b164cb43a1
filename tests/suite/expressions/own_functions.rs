//! Functions that the application spells in SQL.

use rowfold::{Dialect, ErrorKind, Policy, SqlFunction};
use schema_examples::music::{Album, Artist, Track};

use crate::support::*;

const POSITION: SqlFunction<(String, String), i64> = SqlFunction::new("position")
    .everywhere("INSTR({0}, {1})")
    .on(Dialect::Postgres, "STRPOS({0}, {1})");

const IS_ODD: SqlFunction<(i64,), bool> =
    SqlFunction::new("is_odd").everywhere("{0} % 2 = 1 OR '{0}?' = ''");

#[test]
fn a_function_works_wherever_an_expression_does() -> Outcome {
    on_catalogue(|db, _| {
        let position = POSITION.call(Track::NAME, "e");
        let tracks = Track::resultset()
            .search((position.clone().gt(3), IS_ODD.call(Track::ID)))
            .order_by(position.clone().desc());
        assert_eq!(tracks.get_column(position).all(db)?, [4]);

        let with_odd = Artist::resultset().with(Artist::ALBUMS, |albums| {
            albums.search(IS_ODD.call(Album::ID)).order_by(Album::ID)
        });
        let first = with_odd
            .order_by(Artist::ID)
            .first(db)?
            .ok_or("no artist")?;
        assert_eq!(
            first
                .related(Artist::ALBUMS)?
                .iter()
                .map(|album| album.id)
                .collect::<Vec<_>>(),
            [1, 3]
        );
        Ok(())
    })
}

#[test]
fn a_document_calls_only_the_functions_that_it_is_offered() -> Outcome {
    on_each(|db, _| {
        let schema = catalogue(db)?.edit("Track", |track| track.function(POSITION))?;
        let test = json!({"-test": [{"-call": ["position", "name", {"-value": "'e"}]}, 0]});
        assert_eq!(
            ask(db, &schema, "Track", json!([["search", test], ["count"]]))?,
            9
        );

        let attributes = document(json!({"where": test}));
        let policy = Policy::new().source(schema.resultset("Track"), "name", ());
        refused(
            policy.search("Track", &attributes)?.count(db),
            ErrorKind::UnknownName,
            &["`position`"],
        );
        assert_eq!(
            policy
                .function(POSITION)
                .search("Track", &attributes)?
                .count(db)?,
            9
        );

        let wrong = json!({"-test": [{"-call": ["position", "id", "name"]}, 0]});
        refused(
            ask(db, &schema, "Track", json!([["search", wrong], ["count"]])),
            ErrorKind::InvalidQuery,
            &["expected text", "track.id"],
        );
        Ok(())
    })
}

#[test]
fn a_missing_or_faulty_spelling_is_named() {
    let only_mysql =
        SqlFunction::<(String,), String>::new("sound").on(Dialect::Mysql, "SOUNDEX({0})");
    let sounds = Track::resultset().order_by(only_mysql.call(Track::NAME));
    assert!(sounds.to_sql(Dialect::MariaDb).is_ok() && sounds.is_ordered());
    refused(
        sounds.to_sql(Dialect::Sqlite),
        ErrorKind::Unsupported,
        &["`sound`", "SQLite"],
    );

    let faulty = only_mysql.everywhere("SOUNDEX({1})");
    refused(
        Track::resultset()
            .order_by(faulty.call(Track::NAME))
            .to_sql(Dialect::Sqlite),
        ErrorKind::InvalidSchema,
        &["from 0"],
    );
}
