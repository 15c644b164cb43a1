//! Structs that change only the columns that they are given.

use rowfold::{Patch, Setting};
use schema_examples::music::Album;
use serde::Deserialize;

use super::plain_sql::*;
use crate::support::*;

#[derive(Patch, Default, Deserialize)]
#[patch(of = Album)]
#[serde(default)]
struct AlbumPatch {
    #[patch(to = title)]
    name: Option<String>,
    year: Setting<Option<i32>>,
    #[patch(skip)]
    reason: String,
}

fn patch(json: Json) -> AlbumPatch {
    serde_json::from_value(json).expect("a patch")
}

#[test]
fn absent_and_null_differ() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let dawn = Album::resultset().search(Album::ID.eq(1));
        let stored = || rows_of(db, "SELECT title, year FROM album WHERE id = 1");
        let rename = patch(json!({"name": "Day", "reason": "shorter"}));
        assert_eq!(rename.reason, "shorter");
        dawn.update(db, rename)?;
        assert_eq!(stored()?, json!([{"title": "Day", "year": 1999}]));
        dawn.update(db, patch(json!({"year": null})))?;
        assert_eq!(stored()?, json!([{"title": "Day", "year": null}]));
        Ok(())
    })
}

#[test]
fn an_empty_patch_is_no_error() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let before = rows_of(db, "SELECT * FROM album ORDER BY id")?;
        let comets = Album::resultset().search(Album::ARTIST_ID.eq(1));
        assert_eq!(comets.update(db, AlbumPatch::default())?, 3);
        assert_eq!(comets.update_all(db, AlbumPatch::default())?, 3);
        assert_eq!(comets.update_returning(db, AlbumPatch::default())?.len(), 3);
        assert_eq!(rows_of(db, "SELECT * FROM album ORDER BY id")?, before);
        Ok(())
    })
}

#[test]
fn a_key_that_is_left_out_never_clears_its_column() {
    #[derive(Deserialize)]
    struct Strict {
        year: Setting<Option<i32>>,
    }
    assert!(serde_json::from_str::<Strict>("{}").is_err());
    let read = serde_json::from_str::<Strict>(r#"{"year": null}"#).map(|patch| patch.year);
    assert_eq!(read.ok(), Some(Setting::To(None)));
}
