//! What a load costs for each row stays fixed.

use rowfold::{Database, Shape};
use schema_examples::music::{self, Album, Artist, Track};

use crate::support::*;

#[derive(Shape)]
#[shape(of = Album)]
struct Listing {
    tracks: Vec<Track>,
}

#[derive(Shape)]
#[shape(of = Artist)]
struct Discography {
    albums: Vec<Listing>,
}

fn allocations(work: impl FnOnce()) -> u64 {
    allocation_counter::measure(work).count_total
}

fn fill(db: &Database, artist: &str, tracks: i32) -> Outcome {
    let tracks = (0..tracks).map(|at| Track::values().position(at).name("name").seconds(at));
    Ok(Artist::values()
        .name(artist)
        .albums([Album::values().title("only").tracks(tracks)])
        .insert(db)
        .map(drop)?)
}

#[test]
fn a_row_allocates_only_its_own_text() -> Outcome {
    on_each(|db, scratch| {
        music::schema()?.deploy(db)?;
        fill(db, "small", 1000)?;
        fill(db, "large", 11_000)?;
        under_each(db, |db, _| {
            let load = |name: &str| {
                let artists = Artist::resultset().search(Artist::NAME.eq(name));
                allocations(|| {
                    assert!(
                        !artists.load::<Discography>(db).expect("it loads")[0].albums[0]
                            .tracks
                            .is_empty()
                    )
                })
            };
            load("small");
            // Diesel's MySQL driver allocates each row anew, and so do the async drivers.
            let most: u64 = match scratch.api {
                Api::Blocking => scratch.pick(1, 1, 16),
                Api::Async => scratch.pick(1, 3, 24),
            };
            assert!(
                load("large") - load("small") <= most * 10_000 + 100,
                "{} and {}",
                load("small"),
                load("large")
            );
            Ok(())
        })
    })
}

#[test]
fn a_find_by_key_is_not_planned_again() -> Outcome {
    let db = Database::connect(":memory:")?;
    catalogue(&db)?;
    let find = |id: i64| {
        allocations(|| {
            assert_eq!(
                Track::resultset()
                    .find(&db, id)
                    .expect("it loads")
                    .map(|track| track.id),
                Some(id)
            )
        })
    };
    find(1);
    assert!(find(2) <= 20, "{}", find(2));
    Ok(())
}
