//! A row whose update was rolled back writes it again.

use diesel::{Connection, SqliteConnection};
use rowfold::{Error, ErrorKind};
use schema_examples::blog::{self, Post};

use crate::support::*;

#[test]
fn an_update_that_was_rolled_back_is_still_to_be_written() -> Outcome {
    on_each(|db, _| {
        blog::schema()?.deploy(db)?;
        let mut post = blog::publish(db, "Draft", &[])?;
        let id = post.id;
        let stored = || {
            Post::resultset()
                .find(db, id)
                .map(|post| post.map(|post| (post.title.clone(), post.version)))
        };

        let tx = db.begin()?;
        post.title = "Final".into();
        tx.transaction(|savepoint| post.update(savepoint))?;
        tx.rollback()?;
        post.update(db)?;
        assert_eq!(stored()?, Some(("Final".into(), 2)));

        db.transaction(|tx| {
            let savepoint = tx.begin()?;
            post.title = "Revised".into();
            post.update(&savepoint)?;
            drop(savepoint);
            post.update(tx)
        })?;
        assert_eq!(stored()?, Some(("Revised".into(), 3)));
        assert_eq!(counted(|| post.update(db))?.1, 0);
        Ok(())
    })
}

#[test]
fn so_is_one_that_the_applications_own_transaction_rolled_back() -> Outcome {
    let scratch = Scratch::new(None)?;
    let db = scratch.db();
    blog::schema()?.deploy(db)?;
    let mut post = blog::publish(db, "Draft", &[])?;
    let mut connection = SqliteConnection::establish(&scratch.url)?;

    for (title, is_kept) in [("Kept", true), ("Undone", false)] {
        post.title = title.into();
        let outcome: Outcome = connection.transaction(|connection| {
            post.update(connection)?;
            if is_kept {
                Ok(())
            } else {
                Err(Error::new(ErrorKind::Conflict, "a rival was faster").into())
            }
        });
        assert_eq!(outcome.is_ok(), is_kept);
        post.update(&mut connection)?;
        assert_eq!(Post::resultset().find(db, post.id)?.as_ref(), Some(&post));
    }
    assert_eq!((&*post.title, post.version), ("Undone", 3));
    Ok(())
}
