use rowfold::{Database, ErrorKind, Shape, ancestors};
use schema_examples::blog::{self, Comment, Thread};

use crate::support::*;

/// `a` has the replies `b` and `d`, and `b` has `c`. Their keys are 1 to 4 in that order.
fn comments(db: &Database) -> Outcome {
    blog::schema()?.deploy(db)?;
    let post = blog::publish(db, "Hello", &[])?;
    let rows = [("a", None), ("b", Some(1)), ("c", Some(2)), ("d", Some(1))];
    Comment::resultset().populate(
        db,
        rows.map(|(text, parent)| {
            Comment::values()
                .post_id(post.id)
                .parent_id(parent)
                .text(text)
        }),
    )?;
    Ok(())
}

fn thread(depth: u32) -> rowfold::ResultSet<Comment> {
    Comment::resultset()
        .search(Comment::ID.eq(1))
        .with_descendants(
            Comment::REPLIES.scoped(|replies| replies.order_by(Comment::TEXT.desc())),
            depth,
        )
}

#[test]
fn descendants_nest_from_one_recursive_statement() -> Outcome {
    on_each(|db, _| {
        comments(db)?;
        under_each(db, |db, _| {
            let (threads, statements, _) = counted(|| thread(10).load::<Thread>(db))?;
            let leaf = |text: &str| json!({"text": text, "replies": []});
            assert_eq!(
                json!(threads),
                json!([{"text": "a", "replies": [leaf("d"), {"text": "b", "replies": [leaf("c")]}]}])
            );
            assert!(statements <= 2);
            Ok(())
        })
    })
}

#[test]
fn the_last_level_is_not_taken_for_childless() -> Outcome {
    #[derive(Shape, serde::Serialize)]
    #[shape(of = Comment)]
    struct Partial {
        replies: Option<Vec<Partial>>,
    }
    on_each(|db, _| {
        comments(db)?;
        assert_eq!(
            json!(thread(1).load::<Partial>(db)?),
            json!([{"replies": [{"replies": null}, {"replies": null}]}])
        );
        refused(
            thread(1).load::<Thread>(db),
            ErrorKind::NotLoaded,
            &["`replies`", "depth"],
        );
        let root = thread(1).single(db)?.ok_or("a row")?;
        refused(
            root.related(Comment::REPLIES)?[0].related(Comment::REPLIES),
            ErrorKind::NotLoaded,
            &["`replies`"],
        );
        refused(
            Comment::resultset().load::<Thread>(db),
            ErrorKind::LimitExceeded,
            &["with_descendants"],
        );
        Ok(())
    })
}

#[test]
fn ancestors_are_listed_nearest_first_and_a_cycle_ends() -> Outcome {
    #[derive(Shape)]
    #[shape(of = Comment)]
    struct Chained {
        parent: Option<Box<Chained>>,
    }
    on_each(|db, _| {
        comments(db)?;
        let path = |depth| -> Outcome<Vec<i64>> {
            let row = Comment::resultset()
                .with_ancestors(Comment::PARENT, depth)
                .find(db, 3)?
                .ok_or("a row")?;
            Ok(row
                .related(ancestors())?
                .iter()
                .map(|comment| comment.id)
                .collect())
        };
        assert_eq!((path(9)?, path(1)?), (vec![2, 1], vec![2]));
        let chained = Comment::resultset()
            .with_descendants(Comment::PARENT, 9)
            .shape::<Chained>()
            .find(db, 3)?;
        assert_eq!(
            std::iter::successors(chained.as_ref(), |comment| comment.parent.as_deref()).count(),
            3
        );

        Comment::resultset()
            .search(Comment::ID.eq(1))
            .update(db, Comment::values().parent_id(3))?;
        assert_eq!(path(500)?, [2, 1]);
        assert_eq!(
            json!(thread(500).load::<Thread>(db)?)[0]["replies"][1]["replies"],
            json!([{"text": "c", "replies": []}])
        );
        Ok(())
    })
}
