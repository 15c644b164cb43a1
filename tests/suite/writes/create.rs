use rowfold::{DatabaseOptions, Dialect, ErrorKind, MaybeNew, raw};
use schema_examples::music::{self, Album, Artist, Playlist, Review, Track};

use crate::support::*;

#[test]
fn a_new_row_inherits_equalities_and_returns_what_the_database_gave_it() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let review = Review::resultset()
            .search(Review::ALBUM_ID.eq(3))
            .create(db, Review::values())?;
        assert_eq!(
            (&*review, review.is_new(), review.in_storage()),
            (
                &Review {
                    id: 7,
                    album_id: 3,
                    stars: 3
                },
                true,
                true
            )
        );
        let peru = Artist::resultset().search(Artist::COUNTRY.eq("Peru"));
        assert_eq!(
            peru.create(db, Artist::values().name("Given").country(None::<&str>))?
                .country,
            None
        );
        let either = Artist::resultset().search(Artist::COUNTRY.eq("Peru") | Artist::ID.eq(1));
        assert_eq!(
            either
                .create(db, Artist::values().name("Under OR"))?
                .country,
            None
        );
        let moved = Artist::resultset()
            .search(Artist::ID.eq(4))
            .search_related(Artist::ALBUMS);
        assert_eq!(
            moved
                .create(
                    db,
                    Album::values()
                        .title("Span")
                        .year(raw::<_, i32>("2000 + 1", ()))
                )?
                .year,
            Some(2001)
        );

        let (mut draft, statements, _) = counted(|| peru.new_result(Artist::values()))?;
        assert_eq!(
            (draft.get(Artist::COUNTRY), statements),
            (Some(&"Peru".into()), 0)
        );
        draft.assign(Artist::NAME, "Later");
        assert_eq!(draft.insert(db)?.country.as_deref(), Some("Peru"));
        Ok(())
    })
}

#[test]
fn a_missing_column_is_an_error_before_any_sql() -> Outcome {
    on_each(|db, _| {
        let schema = music::schema()?;
        let log = rowfold::StatementLog::start();
        refused(
            Album::resultset().create(db, Album::values().title("Orphan")),
            ErrorKind::NotNullViolation,
            &["`artist_id`"],
        );
        let artists = schema.resultset("Artist");
        refused(
            artists.create(db, json!({"name": "A", "albums": [{"year": 1}]})),
            ErrorKind::NotNullViolation,
            &["`Album`", "`title`"],
        );
        refused(
            artists.create(db, json!({"name": "A", "albms": []})),
            ErrorKind::UnknownName,
            &["`albms`", "`albums`"],
        );
        assert_eq!(log.count(), 0);
        Ok(())
    })
}

#[test]
fn rows_nest_in_both_directions_and_through_links() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let stored = Track::resultset().find(db, 1)?.ok_or("a row")?;
        let track = |album: &str, artist: &str| {
            Track::values().position(9).name("New").seconds(1).album(
                Album::values()
                    .title(album)
                    .artist(Artist::values().name(artist)),
            )
        };
        let list = Playlist::values()
            .name("Mix")
            .tracks([
                track("Dawn", "Comets"),
                track("Debut", "Fresh"),
                track("Debut", "Fresh"),
            ])
            .tracks([&stored])
            .insert(db)?;
        let artist = Track::ALBUM.to(Album::ARTIST).to(Artist::NAME);
        let tracks = list
            .related_resultset(Playlist::TRACKS)
            .order_by(Track::ID)
            .tuples((Track::ALBUM_ID.eq(1), artist))
            .all(db)?;
        assert_eq!(
            json!(tracks),
            json!([
                [true, "Comets"],
                [true, "Comets"],
                [false, "Fresh"],
                [false, "Fresh"]
            ])
        );
        assert_eq!(
            (
                Artist::resultset().count(db)?,
                Album::resultset().count(db)?
            ),
            (5, 7)
        );

        let ebb = Album::resultset().find(db, 6)?.ok_or("a row")?;
        let heir = Artist::values().name("Heir").albums([&ebb]).insert(db)?;
        assert_eq!(
            heir.related_resultset(Artist::ALBUMS)
                .get_column(Album::ID)
                .all(db)?,
            [6]
        );
        refused(
            list.related_resultset(Playlist::TRACKS)
                .create(db, track("Dawn", "Comets")),
            ErrorKind::InvalidQuery,
            &["add_related"],
        );
        Ok(())
    })
}

#[test]
fn a_row_is_found_or_made_and_says_which() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let artists = Artist::resultset();
        let named = |name: &str| Artist::values().name(name).country("Chile");
        let summary =
            |row: rowfold::Row<Artist>| (row.is_new(), row.country.clone().unwrap_or_default());
        assert_eq!(
            summary(artists.find_or_create(db, named("Comets"))?),
            (false, "Peru".into())
        );
        assert_eq!(
            summary(artists.find_or_create(db, named("One"))?),
            (true, "Chile".into())
        );
        assert_eq!(
            summary(artists.update_or_create(db, named("Comets"))?),
            (false, "Chile".into())
        );
        assert_eq!(
            summary(
                artists
                    .clone()
                    .by_key("artist_name")
                    .update_or_create(db, named("Two"))?
            ),
            (true, "Chile".into())
        );
        assert!(
            matches!(artists.find_or_new(db, named("Tides"))?, MaybeNew::Found(row) if row.country.as_deref() == Some("Peru"))
        );
        assert!(
            matches!(artists.update_or_new(db, named("Tides"))?, MaybeNew::Found(row) if row.country.as_deref() == Some("Chile"))
        );
        assert!(matches!(
            artists.update_or_new(db, named("Three"))?,
            MaybeNew::New(_)
        ));
        let by_new_artist = || Album::values().title("Dawn").artist(named("Four"));
        let MaybeNew::New(album) = Album::resultset().find_or_new(db, by_new_artist())? else {
            return Err("it is new".into());
        };
        assert_eq!(artists.count(db)?, 6);
        let id = album.insert(db)?.id;
        assert_eq!(
            Album::resultset().find_or_create(db, by_new_artist())?.id,
            id
        );
        assert_eq!(
            Album::resultset()
                .update_or_create(db, by_new_artist().year(5))?
                .id,
            id
        );
        Ok(())
    })
}

#[test]
fn a_row_outside_the_resultset_is_never_returned_or_overwritten() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let ghana = Artist::resultset().search(Artist::COUNTRY.eq("Ghana"));
        let comets = || Artist::values().name("Comets");
        refused(
            ghana.find_or_create(db, comets()),
            ErrorKind::UniqueViolation,
            &["name"],
        );
        refused(
            ghana.update_or_create(db, comets()),
            ErrorKind::UniqueViolation,
            &["name"],
        );
        refused(
            ghana.upsert(db, [comets()]),
            ErrorKind::UniqueViolation,
            &["name"],
        );
        assert_eq!(ghana.count(db)?, 1);
        Ok(())
    })
}

#[test]
fn a_refusal_has_the_same_kind_on_every_backend_and_names_what_is_known() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        let duplicate = refused(
            Artist::values().name("Comets").insert(db),
            ErrorKind::UniqueViolation,
            &[],
        );
        assert_eq!(
            (
                duplicate.table(),
                duplicate.constraint(),
                duplicate.columns()
            ),
            (
                Some("artist"),
                Some("artist_name"),
                &["name".to_string()][..]
            )
        );
        let orphan = refused(
            Album::values().artist_id(99).title("x").insert(db),
            ErrorKind::ForeignKeyViolation,
            &[],
        );
        assert_eq!(
            orphan.table().unwrap_or_default(),
            scratch.pick("", "album", "album")
        );
        refused(
            Artist::resultset().delete(db),
            ErrorKind::ForeignKeyViolation,
            &[],
        );
        let null = refused(
            Album::resultset().update(db, Album::values().artist_id(Album::YEAR - Album::YEAR + 2)),
            ErrorKind::NotNullViolation,
            &[],
        );
        assert_eq!(null.columns(), ["artist_id"]);
        db.execute_raw(
            "CREATE TABLE bounded (n INT, CONSTRAINT positive CHECK (n > 0))",
            (),
        )?;
        assert_eq!(
            refused(
                rowfold::table("bounded").create(db, [("n", 0)]),
                ErrorKind::CheckViolation,
                &[]
            )
            .constraint(),
            Some("positive")
        );
        Ok(())
    })
}

#[test]
fn keys_and_defaults_come_back_without_returning() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        // MariaDB stands in for MySQL, whose SQL it also takes.
        let dialect = if db.dialect() == Dialect::MariaDb {
            Dialect::Mysql
        } else {
            db.dialect()
        };
        let db = &scratch.connect(DatabaseOptions::new().dialect(dialect))?;
        let album = |title: &str, id: Option<i64>| {
            let album = Album::values()
                .artist_id(4)
                .title(title)
                .reviews([Review::values()]);
            id.into_iter().fold(album, |album, id| album.id(id))
        };
        let stored = Album::resultset().populate_returning(
            db,
            [
                album("a", None),
                album("b", Some(500)),
                album("c", None),
                album("d", None),
            ],
        )?;
        for album in &stored {
            assert_eq!(Album::resultset().find(db, album.id)?.as_ref(), Some(album));
            assert_eq!(album.related_resultset(Album::REVIEWS).count(db)?, 1);
        }
        assert_eq!(pluck(&stored, "title"), json!(["a", "b", "c", "d"]));
        assert_eq!(Review::values().album_id(1).insert(db)?.stars, 3);
        assert!(
            Artist::resultset()
                .update_or_create(db, Artist::values().name("New"))?
                .is_new()
        );
        Ok(())
    })
}
