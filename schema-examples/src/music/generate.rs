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

/// A different name for each number.
fn name(number: usize) -> String {
    let (name, round) = (
        format!("{} {}", QUALITIES[number % 11], THINGS[number % 13]),
        number / (11 * 13),
    );
    if round == 0 {
        name
    } else {
        format!("{name} {}", round + 1)
    }
}

pub fn generate(db: &Database, artists: usize) -> Result<()> {
    let track = |album: usize, at: usize| {
        Track::values()
            .position(at as i32 + 1)
            .name(name((album * 5 + at * 17) % 143))
            .seconds(120 + ((album * 37 + at * 53) % 240) as i32)
    };
    let album = |number: usize| {
        Album::values()
            .title(name(number % 143))
            .year((!number.is_multiple_of(9)).then_some(1975 + (number * 7 % 50) as i32))
            .tracks((0..2 + number % 3).map(|at| track(number, at)))
            .reviews(
                (0..number % 4).map(|at| Review::values().stars(1 + ((number + at) % 5) as i16)),
            )
    };
    let artist = |number: usize| {
        let country = [Some("Ghana"), Some("Japan"), Some("Peru"), None][number % 4];
        Artist::values()
            .name(format!("The {}", name(number)))
            .country(country)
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
            .insert(tx)
            .map(drop)
    })
}
