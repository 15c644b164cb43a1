//! Made-up data, the same each time.

use rowfold::{Database, Result};

use super::{Album, Artist, Playlist, Review, Track};

const QUALITIES: [&str; 11] = [
    "Amber", "Blue", "Distant", "Electric", "Frozen", "Golden", "Hollow", "Iron", "Lunar", "Quiet",
    "Velvet",
];
const THINGS: [&str; 13] = [
    "Anchors", "Bridges", "Comets", "Engines", "Ferries", "Gardens", "Harbours", "Lanterns",
    "Meadows", "Orchards", "Rivers", "Signals", "Tides",
];

const COUNTRIES: [Option<&str>; 4] = [Some("Ghana"), Some("Japan"), Some("Peru"), None];

/// How many names there are before they need a number.
const NAMES: usize = QUALITIES.len() * THINGS.len();

pub fn generate(db: &Database, artists: usize) -> Result<()> {
    let track = |album: usize, at: usize| {
        let seconds = 120 + (album * 37 + at * 53) % 240;
        Track::values()
            .position(at as i32 + 1)
            .name(name((album * 5 + at * 17) % NAMES))
            .seconds(seconds as i32)
    };
    let review = |album: usize, at: usize| {
        let stars = 1 + (album + at) % 5;
        Review::values().stars(stars as i16)
    };
    let album = |number: usize| {
        let is_released = !number.is_multiple_of(9);
        let year = 1975 + (number * 7 % 50) as i32;
        Album::values()
            .title(name(number % NAMES))
            .year(is_released.then_some(year))
            .tracks((0..2 + number % 3).map(|at| track(number, at)))
            .reviews((0..number % 4).map(|at| review(number, at)))
    };
    let artist = |number: usize| {
        Artist::values()
            .name(format!("The {}", name(number)))
            .country(COUNTRIES[number % COUNTRIES.len()])
            .albums((0..number % 5).map(|at| album(number * 5 + at)))
    };

    db.transaction(|tx| {
        Artist::resultset().populate(tx, (0..artists).map(artist))?;
        let long = Track::resultset()
            .order_by(Track::SECONDS.desc())
            .rows(5)
            .all(tx)?;
        Playlist::values()
            .name("Long ones")
            .tracks(&long)
            .insert(tx)?;
        Ok(())
    })
}

/// A different name for each number.
fn name(number: usize) -> String {
    let quality = QUALITIES[number % QUALITIES.len()];
    let thing = THINGS[number % THINGS.len()];
    match number / NAMES {
        0 => format!("{quality} {thing}"),
        round => format!("{quality} {thing} {}", round + 1),
    }
}
