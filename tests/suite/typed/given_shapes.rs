//! Fields that depend on a value of the caller's, lists of plain values, and refined scopes.

use rowfold::Shape;
use schema_examples::music::{Album, Artist, Playlist, Review, Track};
use serde::Serialize;

use crate::support::*;

struct Taste {
    least_stars: i16,
    longest: i32,
}

#[derive(Shape, Serialize)]
#[shape(of = Artist, given = Taste)]
struct Suggestion {
    name: String,
    #[shape(with = |albums| albums.order_by(Album::ID))]
    albums: Vec<Rated>,
}

#[derive(Shape, Serialize)]
#[shape(of = Album, given = Taste)]
struct Rated {
    #[shape(flatten)]
    liking: Liking,
    #[shape(given = |taste| Album::TRACKS.matching(Track::SECONDS.le(taste.longest)).pluck(Track::NAME))]
    short: Vec<String>,
    #[shape(given = |taste| Album::REVIEWS.matching(Review::STARS.ge(taste.least_stars)))]
    praise: Vec<Review>,
}

#[derive(Shape, Serialize)]
#[shape(of = Album, given = Taste)]
struct Liking {
    #[shape(given = |taste| Album::REVIEWS.has(Review::STARS.ge(taste.least_stars)))]
    is_liked: bool,
}

#[test]
fn a_given_value_reaches_fields_at_any_depth() -> Outcome {
    on_catalogue(|db, _| {
        let comets = Artist::resultset().search(Artist::ID.eq(1));
        let albums_for = |least_stars, longest| -> Outcome<Json> {
            let found = comets.load_given::<Suggestion>(
                db,
                Taste {
                    least_stars,
                    longest,
                },
            )?;
            Ok(json!(found[0].albums))
        };
        // The second load must not reuse the first one's values.
        let strict = albums_for(5, 160)?;
        let lenient = albums_for(3, 200)?;
        assert_eq!(
            pluck(pluck(&strict, "liking"), "is_liked"),
            json!([true, false, false])
        );
        assert_eq!(
            pluck(pluck(&lenient, "liking"), "is_liked"),
            json!([true, true, false])
        );
        assert_eq!(pluck(&strict, "short"), json!([[], [], ["Fade"]]));
        assert_eq!(
            pluck(&lenient, "short"),
            json!([["Rise"], ["Heat"], ["Fade"]])
        );
        assert_eq!(pluck(&strict[0]["praise"], "stars"), json!([5]));
        Ok(())
    })
}

#[test]
fn plain_values_keep_their_repeats_and_nulls() -> Outcome {
    #[derive(Shape)]
    #[shape(of = Artist)]
    struct Years {
        #[shape(expr = Artist::ALBUMS.pluck(Album::YEAR))]
        years: Vec<Option<i32>>,
    }
    #[derive(Shape)]
    #[shape(of = Playlist)]
    struct Albums {
        #[shape(expr = Playlist::TRACKS.scoped(|tracks| tracks.order_by(Track::ID)).pluck(Track::ALBUM_ID))]
        ids: Vec<i64>,
    }
    on_catalogue(|db, schema| {
        let artists = Artist::resultset().with(Artist::ALBUMS, |albums| albums.order_by(Album::ID));
        assert_eq!(
            artists.shape::<Years>().require(db, 2)?.years,
            [Some(1987), None]
        );
        assert_eq!(artists.shape::<Years>().require(db, 4)?.years, []);
        assert_eq!(
            Playlist::resultset().shape::<Albums>().require(db, 1)?.ids,
            [2, 2, 6]
        );

        let titles = json!({"with": {"albums": {"pluck": "title", "order_by": "title"}}});
        let anchors = ask(
            db,
            schema,
            "Artist",
            json!([["search", {"id": 2}, titles], ["single"]]),
        )?;
        assert_eq!(anchors["albums"], json!(["Demos", "Ports"]));
        Ok(())
    })
}

#[test]
fn refine_keeps_the_conditions_of_the_resultset() -> Outcome {
    #[derive(Shape, Serialize)]
    #[shape(of = Artist)]
    struct Newest {
        #[shape(refine = |albums| albums.order_by(Album::YEAR.desc()).rows(1))]
        albums: Vec<Album>,
    }
    on_catalogue(|db, _| {
        let artists = Artist::resultset();
        assert_eq!(
            artists.shape::<Newest>().require(db, 1)?.albums[0].title,
            "Dusk"
        );
        let early = artists.with(Artist::ALBUMS, |albums| albums.search(Album::YEAR.lt(2010)));
        assert_eq!(
            pluck(early.shape::<Newest>().require(db, 1)?.albums, "title"),
            json!(["Noon"])
        );
        Ok(())
    })
}
