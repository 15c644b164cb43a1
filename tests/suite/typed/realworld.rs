//! The RealWorld data layer, called as its API would call it.

use rowfold::ErrorKind;
use schema_examples::realworld::articles::{self, Filter};
use schema_examples::realworld::{Viewer, comments, users};

use crate::examples::conduit;
use crate::support::*;

fn read<T: serde::de::DeserializeOwned>(json: Json) -> T {
    serde_json::from_value(json).expect("a request's body")
}

#[test]
fn a_listing_is_filtered_and_seen_as_its_viewer_sees_it() -> Outcome {
    on_each(|db, _| {
        conduit(db)?;
        under_each(db, |db, _| {
            let listed = |viewer, filter| {
                articles::list(db, Viewer(viewer), &read(filter)).map(|found| json!(found))
            };
            let for_ben = listed(Some(2), json!({"limit": 1, "offset": 1}))?;
            assert_eq!(for_ben["articlesCount"], 2);
            let dragons = &for_ben["articles"][0];
            assert_eq!(dragons["tagList"], json!(["dragons", "training"]));
            assert_eq!(
                (&dragons["favorited"], &dragons["author"]["following"]),
                (&json!(true), &json!(true))
            );

            let anonymous = &listed(None, json!({"tag": "dragons"}))?["articles"][0];
            assert_eq!(
                (&anonymous["favorited"], &anonymous["favoritesCount"]),
                (&json!(false), &json!(1))
            );
            assert_eq!(
                listed(None, json!({"author": "ben", "favorited": "ben"}))?["articlesCount"],
                0
            );
            assert_eq!(
                listed(None, json!({"favorited": "ben"}))?["articlesCount"],
                1
            );
            assert_eq!(
                pluck(articles::feed(db, 2, &Filter::default())?.articles, "slug"),
                json!(["dragons"])
            );
            assert_eq!(articles::tags(db)?, ["training", "dragons"]);
            Ok(())
        })
    })
}

#[test]
fn users_change_only_what_is_theirs() -> Outcome {
    on_each(|db, _| {
        conduit(db)?;
        refused(
            users::register(db, "ana", "other@example.org", "-"),
            ErrorKind::UniqueViolation,
            &["username"],
        );
        users::update(db, 1, read(json!({"bio": "Trainer", "image": "ana.png"})))?;
        users::update(db, 1, read(json!({"image": null})))?;
        let ana = users::by_email(db, "ana@example.org")?.ok_or("no ana")?;
        assert_eq!((ana.bio.as_deref(), &ana.image), (Some("Trainer"), &None));

        assert_eq!(json!(users::follow(db, 2, "ana")?)["following"], true);
        assert_eq!(json!(users::unfollow(db, 2, "ana")?)["following"], false);
        assert!(users::follow(db, 2, "nobody")?.is_none());
        assert_eq!(
            json!(articles::unfavorite(db, 2, "dragons")?)["favoritesCount"],
            0
        );

        assert!(articles::update(db, 2, "dragons", read(json!({"body": "Mine"})))?.is_none());
        let changed = articles::update(db, 1, "dragons", read(json!({"body": "Gently."})))?
            .ok_or("no article")?;
        assert!(
            changed.body == "Gently." && changed.preview.updated_at > changed.preview.created_at
        );

        let first = comments::add(db, 2, "dragons", "Thanks")?.ok_or("no article")?;
        comments::add(db, 1, "dragons", "Welcome")?;
        assert!(!comments::delete(db, 1, first.id)?);
        assert_eq!(
            pluck(comments::list(db, Viewer(None), "dragons")?, "body"),
            json!(["Thanks", "Welcome"])
        );

        assert!(!articles::delete(db, 2, "dragons")? && articles::delete(db, 1, "dragons")?);
        assert_eq!(articles::tags(db)?, ["training"]);
        Ok(())
    })
}
