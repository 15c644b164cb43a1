use rowfold::{Database, Document, ErrorKind};
use schema_examples::blog::Comment;
use schema_examples::music::{Album, Track};

use crate::support::*;

#[test]
fn ten_thousand_ors_built_in_a_loop_work() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let condition = (5..10_005).fold(Track::ID.eq(-1), |condition, id| {
            condition | Track::ID.eq(id)
        });
        assert_eq!(Track::resultset().search(condition).count(db)?, 5);
        Ok(())
    })
}

#[test]
fn what_is_too_large_or_too_deep_is_refused_and_overflows_no_stack() -> Outcome {
    let db = &Database::connect(":memory:")?;
    let schema = catalogue(db)?;
    let exceeded =
        |outcome: rowfold::Result<u64>| drop(refused(outcome, ErrorKind::LimitExceeded, &[]));
    let parsed = |text: String| text.parse::<Document>().map(|_| 0);
    exceeded(parsed("[".repeat(100_000)));
    exceeded(parsed(" ".repeat(65 << 20)));
    exceeded(
        Track::resultset()
            .search((0..100_000).fold(Track::ID.eq(1), |condition, _| !condition))
            .count(db),
    );
    exceeded(
        (0..100_000)
            .fold(Track::resultset(), |rows, _| rows.as_subselect_rs())
            .count(db),
    );
    exceeded(
        schema
            .resultset("Album")
            .join(&*["artist.albums"; 20].join("."))
            .count(db),
    );
    exceeded(
        schema
            .resultset("Album")
            .attributes(&document(json!({"join": vec!["artist"; 70]})))
            .count(db),
    );
    exceeded(
        Comment::resultset()
            .with_descendants(Comment::REPLIES, 501)
            .count(db),
    );

    // Just within the limits, on a test thread's small stack.
    assert_eq!(
        Track::resultset()
            .search((0..90).fold(Track::ID.eq(1), |condition, _| !condition))
            .count(db)?,
        1
    );
    let deep = (0..14).fold(Album::ID.eq(1), |condition, _| {
        Album::TRACKS.has(Track::ALBUM.has(condition))
    });
    assert_eq!(Album::resultset().search(deep).count(db)?, 1);
    Ok(())
}
