//! Relationships that are more than a foreign key, on tables that plain SQL has made.

use rowfold::{Database, ErrorKind, Policy, Schema, Shape, Source, raw_select};
use serde::Serialize;

use crate::support::*;

#[derive(Source, Clone, Debug, Serialize)]
#[source(has_many(posts = Post, order_by = Post::DAY.desc()))]
#[source(has_many(notes = Note, through(posts, notes), order_by = Note::ID.desc()))]
#[source(has_many(early_posts = Post, condition = Post::DAY.lt(Self::SINCE.outer())))]
#[source(has_many(seniors = Writer, on(), condition = Writer::SINCE.lt(Self::SINCE.outer()), order_by = Writer::SINCE))]
struct Writer {
    #[column(primary_key)]
    id: i32,
    since: i32,
}

#[derive(Source, Clone, Debug, Serialize)]
#[source(belongs_to(writer = Writer))]
#[source(has_many(notes = Note, foreign_key = subject_id, condition = Note::SUBJECT_TYPE.eq("post"), no_foreign_key))]
struct Post {
    #[column(primary_key)]
    id: i32,
    writer_id: i32,
    day: i32,
}

#[derive(Source, Clone, Debug, Serialize)]
#[source(belongs_to(post = Post, foreign_key = subject_id, when(subject_type = "post")))]
#[source(belongs_to(writer = Writer, foreign_key = subject_id, when(subject_type = "writer")))]
#[source(belongs_to(author = Writer, no_foreign_key))]
#[source(belongs_to(poster = Writer, through(post, writer)))]
struct Note {
    #[column(primary_key)]
    id: i32,
    #[column(size = 10)]
    subject_type: String,
    subject_id: i32,
    author_id: i32,
}

const ROWS: &str = "INSERT INTO writer VALUES (1, 20), (2, 10), (3, 30);
    INSERT INTO post VALUES (1, 1, 15), (2, 1, 25), (3, 2, 12), (4, 1, 18);
    INSERT INTO note VALUES (1, 'post', 1, 2), (2, 'writer', 1, 99), (3, 'post', 2, 1), (4, 'post', 3, 1), (5, 'post', 77, 1)";

fn tables(db: &Database) -> Outcome {
    db.execute_raw_script(
        "CREATE TABLE writer (id INTEGER PRIMARY KEY, since INTEGER NOT NULL);
        CREATE TABLE post (id INTEGER PRIMARY KEY, writer_id INTEGER NOT NULL, day INTEGER NOT NULL,
            FOREIGN KEY (writer_id) REFERENCES writer (id));
        CREATE TABLE note (id INTEGER PRIMARY KEY, subject_type VARCHAR(10) NOT NULL, subject_id INTEGER NOT NULL,
            author_id INTEGER NOT NULL)",
    )?;
    Ok(db.execute_raw_script(ROWS)?)
}

/// Runs a test under each strategy, with the schema as it comes back from its document.
fn on_posts(mut test: impl FnMut(&Database, &Schema) -> Outcome) -> Outcome {
    let schema = Schema::from_document(&rowfold::schema![Writer]?.to_document()?)?;
    on_each(|db, _| {
        tables(db)?;
        under_each(db, |db, _| test(db, &schema))
    })
}

/// The ids of what each row of a source has in a relationship, which every way of loading must agree on.
fn related_ids(db: &Database, schema: &Schema, source: &str, name: &str) -> Outcome<Json> {
    let ids = |related: &Json| match related {
        Json::Array(_) => pluck(related, "id"),
        _ => related["id"].clone(),
    };
    let of_each = |rows: Json| {
        Json::from_iter(
            rows.as_array()
                .into_iter()
                .flatten()
                .map(|row| ids(&row[name])),
        )
    };
    let rows = schema.resultset(source).order_by("id");
    let scoped = of_each(json!(rows.clone().with(name, |related| related).all(db)?));
    let prefetched = of_each(json!(rows.clone().prefetch(name).all(db)?));
    assert_eq!(sorted(&prefetched), sorted(&scoped), "{name}");

    let mut one_by_one = vec![];
    for row in rows.all(db)? {
        one_by_one.push(pluck(row.related_resultset(name).all(db)?, "id"));
    }
    for (found, wanted) in one_by_one
        .iter()
        .zip(scoped.as_array().into_iter().flatten())
    {
        match wanted {
            Json::Array(_) => assert_eq!(sorted(found), sorted(wanted), "{name}"),
            _ => assert_eq!(&found[0], wanted, "{name}"),
        }
    }
    Ok(scoped)
}

#[test]
fn a_condition_reads_both_rows() -> Outcome {
    on_posts(|db, schema| {
        assert_eq!(
            sorted(related_ids(db, schema, "Writer", "early_posts")?),
            json!([[1, 4], [], []])
        );
        assert_eq!(
            related_ids(db, schema, "Writer", "seniors")?,
            json!([[2], [], [2, 1]])
        );

        let writers = Writer::resultset().order_by(Writer::ID);
        assert_eq!(
            writers.get_column(Writer::SENIORS.count()).all(db)?,
            [1, 0, 2]
        );
        assert_eq!(
            writers
                .search(Writer::EARLY_POSTS.exists())
                .get_column(Writer::ID)
                .all(db)?,
            [1]
        );
        Ok(())
    })
}

#[test]
fn a_declared_order_holds_until_another_is_given() -> Outcome {
    on_posts(|db, schema| {
        assert_eq!(
            related_ids(db, schema, "Writer", "posts")?,
            json!([[2, 4, 1], [3], []])
        );
        let first = || Writer::resultset().search(Writer::ID.eq(1));
        let ids_in = |writers: rowfold::ResultSet<Writer>| {
            writers
                .records()
                .all(db)
                .map(|rows| pluck(&json!(rows)[0]["posts"], "id"))
        };
        assert_eq!(ids_in(first().prefetch(Writer::POSTS))?, json!([2, 4, 1]));
        assert_eq!(
            ids_in(first().with(Writer::POSTS, |posts| posts.rows(2)))?,
            json!([2, 4])
        );
        assert_eq!(
            ids_in(first().with(Writer::POSTS, |posts| posts.order_by(Post::ID)))?,
            json!([1, 2, 4])
        );
        assert_eq!(
            first()
                .search_related(Writer::POSTS)
                .get_column(Post::ID)
                .all(db)?,
            [2, 4, 1]
        );

        let row = first().require(db, 1)?;
        assert_eq!(
            row.related_resultset(Writer::POSTS)
                .get_column(Post::ID)
                .all(db)?,
            [2, 4, 1]
        );
        Ok(())
    })
}

#[test]
fn a_chain_passes_through_any_relationships() -> Outcome {
    #[derive(Shape)]
    #[shape(of = Note)]
    struct Signed {
        poster: Option<Writer>,
    }
    on_posts(|db, schema| {
        assert_eq!(
            related_ids(db, schema, "Writer", "notes")?,
            json!([[3, 1], [4], []])
        );
        assert_eq!(
            related_ids(db, schema, "Note", "poster")?,
            json!([1, null, 1, 2, null])
        );
        let signed = Note::resultset().shape::<Signed>().require(db, 4)?;
        assert_eq!(signed.poster.map(|writer| writer.since), Some(10));

        let write = json!([["create", {"id": 9, "since": 1, "notes": [{"id": 9}]}]]);
        refused(
            ask(db, schema, "Writer", write),
            ErrorKind::InvalidQuery,
            &["notes", "only be read"],
        );
        Ok(())
    })
}

#[test]
fn a_polymorphic_parent_is_found_by_its_type() -> Outcome {
    on_posts(|db, schema| {
        assert_eq!(
            related_ids(db, schema, "Note", "post")?,
            json!([1, null, 2, 3, null])
        );
        assert_eq!(
            related_ids(db, schema, "Note", "writer")?,
            json!([null, 1, null, null, null])
        );
        assert_eq!(
            related_ids(db, schema, "Note", "author")?,
            json!([2, null, 1, 1, 1])
        );
        let writer = Writer::resultset().require(db, 1)?;
        assert_eq!(
            Note::resultset()
                .search(Note::WRITER.is(&writer))
                .get_column(Note::ID)
                .all(db)?,
            [2]
        );
        Ok(())
    })
}

#[test]
fn a_polymorphic_parent_sets_its_type() -> Outcome {
    on_each(|db, _| {
        tables(db)?;
        let writer = Writer::resultset().require(db, 3)?;
        let mut note = Note::values()
            .id(6)
            .author_id(1)
            .writer(&writer)
            .insert(db)?;
        let stored = raw_select("SELECT subject_type, subject_id FROM note WHERE id = 6", ());
        assert_eq!(
            json!(stored.all(db)?),
            json!([{"subject_type": "writer", "subject_id": 3}])
        );

        let post = Post::resultset().require(db, 4)?;
        note.set_from_related(Note::POST, Some(&*post))?;
        note.update(db)?;
        assert_eq!(
            json!(stored.all(db)?),
            json!([{"subject_type": "post", "subject_id": 4}])
        );
        Ok(())
    })
}

#[test]
fn only_a_plain_relationship_implies_a_foreign_key() -> Outcome {
    on_each(|db, _| {
        let schema = rowfold::schema![Writer]?;
        schema.deploy(db)?;
        db.execute_raw_script(ROWS)?;
        assert!(
            db.execute_raw_script("INSERT INTO post VALUES (9, 99, 1)")
                .is_err()
        );
        assert_eq!(schema.check(db)?.len(), 0);
        Ok(())
    })
}

#[test]
fn a_policy_shows_no_row_through_a_chain_that_it_hides() -> Outcome {
    on_posts(|db, _| {
        let writers = Policy::new()
            .source(
                Writer::resultset(),
                Writer::ID,
                (Writer::NOTES, Writer::SENIORS),
            )
            .source(Note::resultset(), Note::ID, ());
        let request = |name| {
            document(
                json!({"source": "Writer", "chain": [["search", {"id": 1}, {"prefetch": name}], ["all"]]}),
            )
        };
        let by_link = json!({"source": "Writer", "chain": [["search", null, {"with": {"notes": {"order_by": "link.day"}}}], ["all"]]});
        refused(
            writers.run(db, &document(by_link)),
            ErrorKind::UnknownName,
            &["day"],
        );

        let policy = writers.source(Post::resultset().search(Post::DAY.lt(20)), Post::ID, ());
        assert_eq!(
            json!(policy.run(db, &request("notes"))?),
            json!([{"id": 1, "notes": [{"id": 1}]}])
        );
        assert_eq!(
            json!(policy.run(db, &request("seniors"))?),
            json!([{"id": 1, "seniors": [{"id": 2}]}])
        );
        Ok(())
    })
}
