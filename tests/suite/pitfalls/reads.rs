use rowfold::{Database, ErrorKind, ResultSet, Schema, Strategy, Value, col, rel};
use schema_examples::blog::{self, Post, Posts};

use crate::support::*;

/// Runs a test on parents `{id, name, rank}` with children `{id, note, parent_id}` and `siblings` of the same form.
fn on_parents(parents: Json, test: impl Fn(&Database, ResultSet, Strategy) -> Outcome) -> Outcome {
    let key = json!({"type": "bigint"});
    let child = json!({"columns": {"note": {"type": "text", "nullable": true}, "id": key, "parent_id": key}, "primary_key": "id"});
    let to =
        |source: &str| json!({"kind": "has_many", "source": source, "on": {"id": "parent_id"}});
    let columns = json!({"id": key, "name": {"type": "text", "default": ""}, "rank": {"type": "integer", "nullable": true}});
    let parent = json!({"columns": columns, "primary_key": "id", "relationships": {"children": to("child"), "siblings": to("sibling")}});
    on_each(|db, _| {
        let rows = deployed(
            db,
            json!({"parent": parent, "child": child, "sibling": child}),
        )?
        .resultset("parent");
        rows.populate(db, parents.as_array().into_iter().flatten().cloned())?;
        under_each(db, |db, strategy| test(db, rows.clone(), strategy))
    })
}

fn children(ids: impl IntoIterator<Item = i64>) -> Json {
    ids.into_iter().map(|id| json!({"id": id})).collect()
}

/// Each parent's key with its children's.
fn outline(rows: Vec<rowfold::Row>) -> Json {
    json!(rows)
        .as_array()
        .into_iter()
        .flatten()
        .map(|row| json!([row["id"], sorted(pluck(&row["children"], "id"))]))
        .collect()
}

fn two_parents(first: &[i64], second: &[i64]) -> Json {
    json!([{"id": 1, "name": "z", "children": children(first.to_vec())}, {"id": 2, "name": "a", "children": children(second.to_vec())}])
}

#[test]
fn a_limit_counts_parents_and_leaves_them_whole() -> Outcome {
    on_parents(two_parents(&[1, 2, 3], &[4]), |db, rows, _| {
        assert_eq!(
            outline(rows.prefetch("children").rows(2).all(db)?),
            json!([[1, [1, 2, 3]], [2, [4]]])
        );
        Ok(())
    })
}

#[test]
fn a_limit_counts_parents_in_the_order_of_their_children() -> Outcome {
    on_parents(two_parents(&[1, 2], &[3]), |db, rows, _| {
        assert_eq!(
            outline(
                rows.prefetch("children")
                    .order_by("children.id")
                    .rows(2)
                    .all(db)?
            ),
            json!([[1, [1, 2]], [2, [3]]])
        );
        Ok(())
    })
}

#[test]
fn a_limit_comes_after_a_condition_on_children() -> Outcome {
    on_parents(two_parents(&[1], &[2]), |db, rows, _| {
        assert_eq!(
            outline(
                rows.prefetch("children")
                    .search(col("children.id").eq(2))
                    .rows(1)
                    .all(db)?
            ),
            json!([[2, [2]]])
        );
        Ok(())
    })
}

#[test]
fn of_two_parents_that_tie_the_chosen_one_gets_its_own_children() -> Outcome {
    on_parents(two_parents(&[1], &[2]), |db, rows, _| {
        assert_eq!(
            outline(rows.prefetch("children").order_by("rank").rows(1).all(db)?),
            json!([[1, [1]]])
        );
        Ok(())
    })
}

#[test]
fn a_prefetch_does_not_reorder_parents_by_key() -> Outcome {
    on_parents(two_parents(&[1], &[2]), |db, rows, _| {
        assert_eq!(
            pluck(rows.prefetch("children").order_by("name").all(db)?, "id"),
            json!([2, 1])
        );
        Ok(())
    })
}

#[test]
fn only_the_top_children_leave_the_database() -> Outcome {
    on_parents(
        json!([{"id": 1, "children": children(0..1000)}, {"id": 2, "children": children(1000..2000)}]),
        |db, rows, strategy| {
            let (top, _, read) = counted(|| {
                rows.with("children", |children| children.order_by("-id").rows(3))
                    .order_by("id")
                    .all(db)
            })?;
            assert_eq!(
                outline(top),
                json!([[1, [997, 998, 999]], [2, [1997, 1998, 1999]]])
            );
            assert_eq!(read, if strategy == Strategy::Join { 6 } else { 2 + 6 });
            Ok(())
        },
    )
}

#[test]
fn siblings_multiply_only_if_the_caller_insists_on_one_statement() -> Outcome {
    on_parents(
        json!([{"id": 1, "children": children(0..100), "siblings": children(0..100)}]),
        |db, rows, strategy| {
            let (parent, _, read) =
                counted(|| rows.prefetch(["children", "siblings"]).find(db, 1))?;
            let parent = parent.ok_or("a row")?;
            assert_eq!(
                (
                    parent.many("children")?.len(),
                    parent.many("siblings")?.len()
                ),
                (100, 100)
            );
            assert_eq!(
                read,
                if strategy == Strategy::Join {
                    10_000
                } else {
                    201
                }
            );
            Ok(())
        },
    )
}

#[test]
fn has_leaves_the_loaded_children_whole() -> Outcome {
    on_each(|db, _| {
        blog::schema()?.deploy(db)?;
        blog::publish(db, "Both", &["x", "y"])?;
        blog::publish(db, "Other", &["y"])?;
        under_each(db, |db, _| {
            let post = Post::resultset()
                .tagged("x")
                .prefetch(Post::TAGS)
                .records()
                .single(db)?;
            assert_eq!(
                sorted(pluck(&json!(post)["tags"], "name")),
                json!(["x", "y"])
            );
            Ok(())
        })
    })
}

#[test]
fn a_joined_row_whose_first_column_is_null_is_present() -> Outcome {
    on_parents(two_parents(&[1], &[]), |db, rows, _| {
        let rows = rows
            .join("children")
            .collapse()
            .select(["id", "children.note"])
            .order_by("id")
            .all(db)?;
        assert_eq!(pluck(rows, "children"), json!([[{"note": null}], []]));
        Ok(())
    })
}

#[test]
fn long_names_lose_no_field() -> Outcome {
    on_each(|db, _| {
        let names = [1, 2, 3, 4].map(|level| format!("{}_{level}", "relationship".repeat(6)));
        let down = json!({"kind": "has_many", "source": "node", "on": {"id": "parent_id"}});
        let relationships: Json = names
            .iter()
            .map(|name| (name.clone(), down.clone()))
            .collect();
        let columns =
            json!({"id": {"type": "integer"}, "parent_id": {"type": "integer", "nullable": true}});
        let nodes =
            deployed(db, json!({"node": {"columns": columns, "primary_key": "id", "relationships": relationships}}))?
                .resultset("node");
        let nest = |inner: Json, id: usize| json!({"id": id, "parent_id": id.checked_sub(1), &names[id]: [inner]});
        let tree = (0..4).rev().fold(json!({"id": 4, "parent_id": 3}), nest);
        nodes.create(db, tree.clone())?;
        under_each(db, |db, _| {
            assert_eq!(
                json!(
                    nodes
                        .clone()
                        .prefetch(&*names.join("."))
                        .order_by("id")
                        .rows(1)
                        .all(db)?
                ),
                json!([tree])
            );
            Ok(())
        })
    })
}

#[test]
fn keys_match_as_the_collation_matches_them() -> Outcome {
    on_each(|db, scratch| {
        db.execute_raw_script(scratch.pick("SELECT 1", "CREATE EXTENSION citext", "DO 1"))?;
        let text = scratch.pick(
            "TEXT COLLATE NOCASE",
            "CITEXT",
            "VARCHAR(9) COLLATE utf8mb4_general_ci",
        );
        db.execute_raw_script(&format!(
            "CREATE TABLE page (name {text} PRIMARY KEY);
             CREATE TABLE link (id INT PRIMARY KEY, page_name {text}, FOREIGN KEY (page_name) REFERENCES page (name));
             INSERT INTO page VALUES ('Home'), ('About'); INSERT INTO link VALUES (1, 'home'), (2, 'HOME'), (3, 'about')"
        ))?;
        under_each(db, |db, _| {
            let pages = rowfold::table("page").order_by("name");
            let ids = |rows: Vec<rowfold::Row>| {
                rows.iter()
                    .map(|row| sorted(pluck(&json!(row)["links"], "id")))
                    .collect::<Json>()
            };
            assert_eq!(
                ids(pages.clone().prefetch("links").all(db)?),
                json!([[3], [1, 2]])
            );
            assert_eq!(
                ids(pages
                    .with("links", |links| links.order_by("-id").rows(1))
                    .all(db)?),
                json!([[3], [2]])
            );
            Ok(())
        })
    })
}

fn grid(db: &Database) -> Outcome<Schema> {
    let number = json!({"type": "integer"});
    let optional = json!({"type": "integer", "nullable": true});
    let link = |kind: &str, source: &str| json!({"kind": kind, "source": source, "on": {"x": "x", "y": "y"}});
    deployed(
        db,
        json!({
            "cell": {"columns": {"x": number, "y": number}, "primary_key": ["x", "y"], "relationships": {"marks": link("has_many", "mark")}},
            "mark": {"columns": {"id": number, "x": optional, "y": optional}, "primary_key": "id", "relationships": {"cell": link("belongs_to", "cell")}},
        }),
    )
}

#[test]
fn composite_keys_fetch_no_other_combination() -> Outcome {
    on_each(|db, _| {
        let cells = grid(db)?.resultset("cell");
        cells.populate(
            db,
            [(1, 1), (2, 2), (1, 2)]
                .map(|(x, y)| json!({"x": x, "y": y, "marks": [{"id": x * 10 + y}]})),
        )?;
        under_each(db, |db, strategy| {
            let (rows, _, read) = counted(|| {
                cells
                    .clone()
                    .search(col("x").eq(col("y")))
                    .prefetch("marks")
                    .order_by("x")
                    .all(db)
            })?;
            assert_eq!(
                pluck(rows, "marks"),
                json!([[{"id": 11, "x": 1, "y": 1}], [{"id": 22, "x": 2, "y": 2}]])
            );
            assert_eq!(read, if strategy == Strategy::Join { 2 } else { 4 });
            Ok(())
        })
    })
}

#[test]
fn a_key_that_is_partly_null_has_no_parent_and_asks_for_none() -> Outcome {
    on_each(|db, _| {
        let schema = grid(db)?;
        schema.resultset("cell").create(db, [("x", 1), ("y", 0)])?;
        let mark = schema.resultset("mark").create(db, [("id", 1), ("x", 1)])?;
        assert_eq!(mark.related_resultset("cell").count(db)?, 0);
        under_each(db, |db, _| {
            let (rows, statements, _) =
                counted(|| schema.resultset("mark").prefetch("cell.marks").all(db))?;
            assert_eq!((pluck(rows, "cell"), statements), (json!([null]), 1));
            Ok(())
        })
    })
}

#[test]
fn find_with_a_null_key_finds_nothing() -> Outcome {
    on_parents(two_parents(&[], &[]), |db, rows, _| {
        refused(
            rows.find(db, Value::Null),
            ErrorKind::InvalidQuery,
            &["NULL"],
        );
        assert!(rows.find_by(db, col("id").eq(Value::Null))?.is_none());
        Ok(())
    })
}

#[test]
fn a_keyset_visits_each_null_once() -> Outcome {
    on_parents(
        json!([{"id": 1}, {"id": 2}, {"id": 3, "rank": 5}]),
        |db, rows, _| {
            for order in ["rank", "-rank"] {
                let paged = rows.clone().prefetch("children").order_by(order).rows(1);
                let next = |page: &rowfold::KeysetPage<_>| {
                    paged.keyset(db, Some(page.next.as_ref()?)).ok()
                };
                let seen: Vec<_> = std::iter::successors(paged.keyset(db, None).ok(), next)
                    .take(9)
                    .flat_map(|page| page.rows)
                    .collect();
                assert_eq!(sorted(pluck(seen, "id")), json!([1, 2, 3]));
            }
            Ok(())
        },
    )
}

#[test]
fn very_many_parents_get_all_their_children() -> Outcome {
    on_each_dialect(|db, _| {
        let plain = family(db)?;
        let composite = grid(db)?;
        plain
            .resultset("parent")
            .populate_rows(db, "id", 0..80_000)?;
        db.execute_raw(
            "INSERT INTO child (id, parent_id) SELECT id, id FROM parent",
            (),
        )?;
        composite.resultset("cell").populate_rows(
            db,
            ["x", "y"],
            (0..15_000).map(|n| (n / 100, n % 100)),
        )?;
        db.execute_raw(
            "INSERT INTO mark (id, x, y) SELECT x * 100 + y, x, y FROM cell",
            (),
        )?;
        under_each(db, |db, _| {
            for (rows, name, count) in [
                (plain.resultset("parent"), "children", 80_000),
                (composite.resultset("cell"), "marks", 15_000),
            ] {
                let (rows, statements, _) = counted(|| rows.prefetch(rel(name)).all(db))?;
                assert!(
                    rows.len() == count
                        && statements <= 2
                        && rows
                            .iter()
                            .all(|row| row.many(name).is_ok_and(|list| list.len() == 1))
                );
            }
            Ok(())
        })
    })
}

#[test]
fn a_key_beyond_53_bits_is_exact() -> Outcome {
    const LARGE: i64 = (1 << 53) + 1;
    on_parents(
        json!([{"id": LARGE - 1, "children": children([1])}, {"id": LARGE, "children": children([LARGE])}]),
        |db, rows, _| {
            assert_eq!(
                outline(rows.prefetch("children").order_by("id").all(db)?),
                json!([[LARGE - 1, [1]], [LARGE, [LARGE]]])
            );
            Ok(())
        },
    )
}

#[test]
fn a_bound_timestamp_compares_by_time_with_one_that_the_database_wrote() -> Outcome {
    on_each(|db, _| {
        let events = deployed(
            db,
            json!({"event": {"columns": {"at": {"type": "timestamp"}}}}),
        )?
        .resultset("event");
        db.execute_raw("INSERT INTO event VALUES (CURRENT_TIMESTAMP)", ())?;
        let at: rowfold::chrono::NaiveDateTime = events.single(db)?.ok_or("a row")?.get_as("at")?;
        let second = rowfold::chrono::TimeDelta::seconds(1);
        let count = |condition| events.clone().search(condition).count(db);
        assert_eq!(
            [
                count(col("at").gt(at - second))?,
                count(col("at").eq(at))?,
                count(col("at").lt(at + second))?
            ],
            [1, 1, 1]
        );
        Ok(())
    })
}
