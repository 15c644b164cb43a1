use rowfold::ErrorKind;
use schema_examples::music::{Album, Artist, Track};

use crate::support::*;

#[test]
fn pages_go_forward_and_back_over_mixed_directions_ties_and_nulls() -> Outcome {
    on_catalogue(|db, _| {
        let order = (Album::ARTIST.to(Artist::COUNTRY).desc(), Album::YEAR.asc());
        let albums = Album::resultset()
            .prefetch(Album::TRACKS)
            .order_by(order)
            .records();
        let paged = albums.clone().rows(2);
        let mut pages = vec![albums.clone().rows(2).keyset(db, None)?];
        while let Some(token) = pages[pages.len() - 1].next.clone() {
            pages.push(paged.keyset(db, Some(&token))?);
        }
        let rows: Vec<_> = pages.iter().flat_map(|page| &page.rows).collect();
        assert_eq!(
            (pages.len(), pluck(&rows, "id"), sorted(&rows)),
            (3, pluck(albums.all(db)?, "id"), sorted(albums.all(db)?))
        );
        let second = paged.keyset(db, pages[2].previous.as_deref())?;
        let first = paged.keyset(db, second.previous.as_deref())?;
        assert_eq!(
            (&second.rows, &first.rows, &first.previous, &first.next),
            (&pages[1].rows, &pages[0].rows, &None, &pages[0].next)
        );
        Ok(())
    })
}

#[test]
fn a_damaged_or_foreign_token_is_refused() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let by_name = Track::resultset().order_by(Track::NAME).rows(2);
        let token = by_name.keyset(db, None)?.next.ok_or("a token")?;
        for damaged in [
            &token[1..],
            &token[..token.len() - 1],
            &token.replacen('W', "X", 1),
            "",
            "%",
        ] {
            refused(
                by_name.keyset(db, Some(damaged)),
                ErrorKind::InvalidValue,
                &["damaged"],
            );
        }
        refused(
            by_name
                .clone()
                .order_by(Track::NAME.desc())
                .keyset(db, Some(&token)),
            ErrorKind::InvalidValue,
            &["another"],
        );
        refused(
            Artist::resultset()
                .order_by(Artist::NAME)
                .keyset(db, Some(&token)),
            ErrorKind::InvalidValue,
            &["another"],
        );
        refused(
            by_name.page(2).keyset(db, None),
            ErrorKind::InvalidQuery,
            &["`page`"],
        );
        Ok(())
    })
}
