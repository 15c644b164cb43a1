//! Each test is named after the methods of DBIx::Lite that it stands for.

use rowfold::{
    Dialect, ErrorKind, Join, Lock, RelationshipDef, Schema, Sql, Value, col, count, raw_select,
    table, value,
};
use schema_examples::music::{Album, Artist};

use crate::support::*;

#[test]
fn table_select_select_also_order_by_column_names_and_single_value() -> Outcome {
    on_catalogue(|db, _| {
        let albums = table("album")
            .search(col("year").gt(2005))
            .select("title")
            .select_also(col("year").alias("released"))
            .order_by("-year");
        assert_eq!(
            json!(albums.all(db)?),
            json!([{"title": "Ebb", "released": 2020}, {"title": "Dusk", "released": 2011}])
        );
        assert_eq!(
            (albums.column_names(db)?, albums.single_value(db)?),
            (vec!["title".into(), "released".into()], "Ebb".into())
        );
        refused(
            table("albums").all(db),
            ErrorKind::UnknownName,
            &["`albums`", "`album`"],
        );
        Ok(())
    })
}

#[test]
fn group_by_having_distinct_limit_offset_page_rows_per_page_and_pager() -> Outcome {
    on_catalogue(|db, _| {
        let prolific = table("album")
            .select(("artist_id", count().alias("n")))
            .group_by("artist_id")
            .having(col("n").gt(1))
            .order_by("-n");
        assert_eq!(
            json!(prolific.all(db)?),
            json!([{"artist_id": 1, "n": 3}, {"artist_id": 2, "n": 2}])
        );
        assert_eq!(table("album").select("artist_id").distinct().count(db)?, 3);
        let tracks = table("track").order_by("id").rows(4);
        assert_eq!(
            pluck(tracks.clone().offset(7).all(db)?, "id"),
            json!([8, 9])
        );
        assert_eq!(
            (
                pluck(tracks.clone().page(3).all(db)?, "id"),
                tracks.page(3).pager(db)?.last_page
            ),
            (json!([9]), 3)
        );
        Ok(())
    })
}

#[test]
fn distinct_on_works_on_every_backend_with_windows_and_prefetch() -> Outcome {
    on_catalogue(|db, _| {
        let newest = Album::resultset()
            .distinct_on(Album::ARTIST_ID)
            .order_by(Album::YEAR.desc().nulls_last())
            .prefetch(Album::TRACKS);
        assert_eq!(
            newest
                .all(db)?
                .iter()
                .map(|album| &album.title)
                .collect::<Vec<_>>(),
            ["Ebb", "Dusk", "Ports"]
        );
        assert_eq!(newest.count(db)?, 3);
        assert_eq!(newest.rows(1).all(db)?[0].related(Album::TRACKS)?.len(), 2);
        let unknown = raw_select("SELECT artist_id, title FROM album", ())
            .distinct_on("artist_id")
            .order_by("artist_id")
            .count(db);
        if db.dialect() == Dialect::Postgres {
            assert_eq!(unknown?, 3);
        } else {
            refused(unknown, ErrorKind::Unsupported, &["DISTINCT ON"]);
        }
        Ok(())
    })
}

#[test]
fn inner_join_left_join_table_alias_clear_search_clear_joins_and_for_update() -> Outcome {
    on_catalogue(|db, _| {
        let later = || {
            Join::to("album").alias("later").on((
                col("later.artist_id").eq(col("a.artist_id")),
                col("later.year").gt(col("a.year")),
            ))
        };
        let pairs = table("album")
            .alias("a")
            .inner_join(later())
            .search(col("a.id").eq(1));
        assert_eq!(
            pluck(
                pairs
                    .clone()
                    .select("later.title")
                    .order_by("later.year")
                    .all(db)?,
                "title"
            ),
            json!(["Noon", "Dusk"])
        );
        assert_eq!(
            table("album")
                .alias("a")
                .left_join(later())
                .search(col("later.id").is_null())
                .count(db)?,
            4
        );
        refused(
            pairs.clone().inner_join(later()).count(db),
            ErrorKind::InvalidQuery,
            &["`later`", "unless_joined"],
        );
        assert_eq!(
            pairs
                .clone()
                .inner_join(later().unless_joined())
                .count(db)?,
            2
        );
        assert_eq!(
            [
                pairs.clone().clear_search().count(db)?,
                pairs.clone().clear_joins().count(db)?
            ],
            [3, 1]
        );
        assert_eq!(
            db.transaction(|tx| pairs.lock(Lock::UPDATE).all(tx))?.len(),
            2
        );
        Ok(())
    })
}

#[test]
fn free_joins_serve_declared_sources() -> Outcome {
    on_catalogue(|db, _| {
        let counts = Album::resultset()
            .group_by(Album::ARTIST_ID)
            .select((Album::ARTIST_ID, count().alias("n")));
        let joined = Artist::resultset().inner_join(
            Join::to(counts)
                .alias("c")
                .on(Artist::ID.eq(Album::ARTIST_ID.at("c"))),
        );
        let busiest = joined
            .order_by(rowfold::Expr::<_, i64>::named("c.n").desc())
            .prefetch(Artist::ALBUMS)
            .rows(2)
            .all(db)?;
        assert_eq!(
            busiest
                .iter()
                .map(|artist| &artist.name)
                .collect::<Vec<_>>(),
            ["Comets", "Anchors"]
        );
        assert_eq!(busiest[1].related(Artist::ALBUMS)?.len(), 2);
        Ok(())
    })
}

#[test]
fn with_with_also_and_from() -> Outcome {
    on_catalogue(|db, _| {
        let recent =
            Album::resultset().with_cte("recent", table("album").search(col("year").gt(2000)));
        let newest = recent
            .with_cte("newest", table("recent").order_by("-year").rows(2))
            .from("newest")
            .prefetch(Album::TRACKS)
            .order_by(Album::ID);
        assert_eq!(
            newest
                .all(db)?
                .iter()
                .map(|album| &album.title)
                .collect::<Vec<_>>(),
            ["Dusk", "Ebb"]
        );
        assert_eq!(newest.update(db, Album::values().year(Album::YEAR))?, 2);

        let start = table("artist")
            .search(col("id").eq(1))
            .select(value(1).alias("n"));
        let step = table("numbers")
            .search(col("n").lt(5))
            .select((col("n") + 1).alias("n"));
        assert_eq!(
            table("numbers")
                .with_recursive_cte("numbers", start, step)
                .get_column("n")
                .sum(db)?,
            Some(Value::Int(15))
        );
        Ok(())
    })
}

#[test]
fn insert_find_or_insert_and_insert_related_with_keys_added_at_run_time() -> Outcome {
    on_each(|db, _| {
        db.execute_raw_script("CREATE TABLE author (id INT NOT NULL, name VARCHAR(20)); CREATE TABLE book (author INT, title VARCHAR(20))")?;
        let schema = Schema::introspect(db)?.edit("author", |author| author.primary_key(["id"]))?;
        let schema = schema.edit("author", |author| {
            author.relationship(RelationshipDef::has_many("books", "Book").on("id", "author"))
        })?;
        table("author").create(db, json!({"id": 1, "name": "first"}))?;
        let author = schema
            .table("author")
            .find_or_create(db, json!({"id": 1, "name": "second"}))?;
        author.create_related(db, "books", [("title", "Only")])?;
        assert_eq!(
            json!(schema.table("author").prefetch("books").all(db)?),
            json!([{"id": 1, "name": "first", "books": [{"author": 1, "title": "Only"}]}])
        );
        Ok(())
    })
}

#[test]
fn select_sql_insert_sql_update_sql_delete_sql_and_where_sql() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let dialect = db.dialect();
        let tides = table("artist").search(col("name").eq("Tides"));
        let portable = |sql: &Sql| {
            (1..9).fold(sql.text().to_string(), |text, number| {
                text.replace(&format!("${number}"), "?")
            })
        };
        let run =
            |sql: Sql| db.execute_raw(&portable(&sql), sql.binds().cloned().collect::<Vec<_>>());
        let select = tides.to_sql(dialect)?.remove(0);
        assert_eq!(
            json!(raw_select(&portable(&select), "Tides").all(db)?),
            json!([{"id": 3, "name": "Tides", "country": "Peru"}])
        );
        assert_eq!(
            run(table("artist").insert_sql(dialect, [("name", "New")])?)?,
            1
        );
        assert_eq!(run(tides.update_sql(dialect, [("country", "Chile")])?)?, 1);
        assert_eq!(
            run(table("artist")
                .search(col("name").eq("New"))
                .delete_sql(dialect)?)?,
            1
        );
        let condition = portable(&tides.where_sql(dialect)?);
        assert_eq!(
            raw_select(
                &format!("SELECT country FROM artist me WHERE {condition}"),
                "Tides"
            )
            .single_value(db)?,
            "Chile".into()
        );
        Ok(())
    })
}

#[test]
fn a_table_that_is_newer_than_what_was_read_is_found() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        let other = scratch.connect(rowfold::DatabaseOptions::new())?;
        table("artist").count(db)?;
        assert_eq!(counted(|| table("album").count(db))?.1, 1);
        other.execute_raw_script(
            "CREATE TABLE later (n INT); ALTER TABLE review ADD COLUMN note INT",
        )?;
        assert_eq!(table("later").count(db)?, 0);
        other.execute_raw_script("ALTER TABLE later ADD COLUMN m INT")?;
        db.forget_tables();
        assert_eq!(table("later").column_names(db)?, ["n", "m"]);
        Ok(())
    })
}
