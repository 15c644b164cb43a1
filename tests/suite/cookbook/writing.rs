use rowfold::{Database, ErrorKind, MissingChildren, Row};
use schema_examples::blog::Post;
use schema_examples::music::{Album, Artist, Playlist, Review, Track};
use schema_examples::realworld::users;
use schema_examples::shop::{Product, ShopId};

use crate::support::Outcome;

// ANCHOR: nested_create
pub fn nested_create(db: &Database) -> Outcome<Row<Album>> {
    let track = |position, name| Track::values().position(position).name(name).seconds(200);
    let album = Album::values()
        .title("Spans")
        .artist(Artist::values().name("Bridges"))
        .tracks([track(1, "Arch"), track(2, "Cable")]);
    Ok(album.insert(db)?)
}
// ANCHOR_END: nested_create

// ANCHOR: bulk_load
pub fn bulk_load(db: &Database) -> Outcome<u64> {
    let artist = |n| {
        Artist::values()
            .name(format!("Band {n}"))
            .albums([Album::values().title("Debut")])
    };
    Ok(Artist::resultset().populate(db, (1..=3).map(artist))?)
}
// ANCHOR_END: bulk_load

// ANCHOR: find_or_create
pub fn find_or_create(db: &Database) -> Outcome<[bool; 2]> {
    let claim = || Artist::resultset().find_or_create(db, Artist::values().name("Ferries"));
    Ok([claim()?.is_new(), claim()?.is_new()])
}
// ANCHOR_END: find_or_create

// ANCHOR: upsert
pub fn upsert(db: &Database) -> Outcome<Vec<Row<Artist>>> {
    let rows = [("Bridges", "Japan"), ("Ferries", "Chile")];
    Ok(Artist::resultset().upsert(
        db,
        rows.map(|(name, country)| Artist::values().name(name).country(country)),
    )?)
}
// ANCHOR_END: upsert

// ANCHOR: change_a_row
pub fn change_a_row(db: &Database) -> Outcome<Row<Track>> {
    let mut track = Track::resultset().find(db, 1)?.ok_or("no such track")?;
    track.name = "Sunrise".into();
    track.set_expr(Track::SECONDS, Track::SECONDS + 5)?;
    track.update(db)?;
    Ok(track)
}
// ANCHOR_END: change_a_row

// ANCHOR: change_many
pub fn change_many(db: &Database) -> Outcome<[u64; 2]> {
    let unreleased = Album::resultset().search(Album::YEAR.is_null());
    let two_worst = Review::resultset().order_by(Review::STARS).rows(2);
    Ok([
        unreleased.update(db, Album::values().year(2030))?,
        two_worst.delete(db)?,
    ])
}
// ANCHOR_END: change_many

// ANCHOR: links
pub fn links(db: &Database) -> Outcome<u64> {
    let playlist = Playlist::values().name("Short").insert(db)?;
    let short = Track::resultset().search(Track::SECONDS.lt(160)).all(db)?;
    playlist.add_related(db, Playlist::TRACKS, &short)?;
    Ok(playlist.related_resultset(Playlist::TRACKS).count(db)?)
}
// ANCHOR_END: links

// ANCHOR: savepoint
pub fn savepoint(db: &Database) -> Outcome<Vec<&'static str>> {
    db.transaction(|tx| {
        let mut taken = vec![];
        for name in ["Comets", "Ferries"] {
            match tx.transaction(|tx| Artist::values().name(name).insert(tx)) {
                Err(error) if error.kind() == ErrorKind::UniqueViolation => taken.push(name),
                outcome => drop(outcome?),
            }
        }
        Ok(taken)
    })
}
// ANCHOR_END: savepoint

// ANCHOR: optimistic_locking
pub fn optimistic_locking(db: &Database) -> Outcome<Option<ErrorKind>> {
    let mut mine = Post::resultset().find(db, 1)?.ok_or("no such post")?;
    let mut theirs = mine.clone();
    theirs.title = "Hello, world".into();
    theirs.update(db)?;
    mine.title = "Hello again".into();
    Ok(mine.update(db).err().map(|error| error.kind()))
}
// ANCHOR_END: optimistic_locking

// ANCHOR: add_to_a_counter
pub fn add_to_a_counter(db: &Database) -> Outcome<Vec<i32>> {
    let delivery = [("pen", 10), ("clip", 40)].map(|(sku, stock)| {
        Product::values()
            .shop_id(ShopId(1))
            .sku(sku)
            .price(1)
            .stock(stock)
    });
    let restock = Product::values().stock(Product::STOCK + Product::STOCK.incoming());
    Product::resultset().insert_or_update(db, delivery, restock)?;
    Ok(Product::resultset()
        .order_by(Product::SKU)
        .get_column(Product::STOCK)
        .all(db)?)
}
// ANCHOR_END: add_to_a_counter

// ANCHOR: save_a_tree
pub fn save_a_tree(db: &Database) -> Outcome<Vec<String>> {
    let renamed = Track::values().id(1).name("Sunrise").unchecked();
    let added = Track::values()
        .position(2)
        .name("Glow")
        .seconds(190)
        .unchecked();
    let dawn = Album::values().id(1).tracks([renamed, added]);
    let album = Album::resultset().save(db, dawn, MissingChildren::Remove)?;
    Ok(album
        .related_resultset(Album::TRACKS)
        .order_by(Track::POSITION)
        .get_column(Track::NAME)
        .all(db)?)
}
// ANCHOR_END: save_a_tree

// ANCHOR: returning
pub fn returning(db: &Database) -> Outcome<Vec<Row<Review>>> {
    let harsh = Review::resultset().search(Review::STARS.lt(3));
    Ok(harsh.delete_returning(db)?)
}
// ANCHOR_END: returning

// ANCHOR: patch
pub fn patch(db: &Database) -> Outcome<Option<String>> {
    let body = serde_json::from_str(r#"{"bio": "Trainer", "image": null}"#)?;
    let user = users::update(db, 1, body)?.ok_or("no such user")?;
    Ok(user.bio.clone())
}
// ANCHOR_END: patch
