//! What only MySQL and MariaDB hold, and where they sort or compare in a way of their own.

use rowfold::chrono::{NaiveDateTime, NaiveTime};
use rowfold::{Database, Dialect, ErrorKind, Schema, Source, col, raw_select, table};

use super::rule::{Subject, ids};
use crate::support::*;

pub fn on_mysql(mut test: impl FnMut(&Database, &Scratch) -> Outcome) -> Outcome {
    on_each(|db, scratch| match db.dialect() {
        Dialect::Mysql | Dialect::MariaDb => test(db, scratch),
        _ => Ok(()),
    })
}

/// Writes as an old program does, on a connection of its own.
pub fn write_leniently(scratch: &Scratch, sql: &str) -> Outcome {
    Database::connect(&scratch.url)?
        .execute_raw_script(&format!("SET sql_mode = 'ALLOW_INVALID_DATES'; {sql}"))?;
    Ok(())
}

/// The ids of all pages of a keyset.
fn paged(db: &Database, rows: &rowfold::ResultSet) -> rowfold::Result<Json> {
    let mut found = vec![];
    let mut token = None;
    loop {
        let page = rows.keyset(db, token.as_deref())?;
        found.extend(page.rows);
        token = page.next;
        if token.is_none() {
            return Ok(pluck(found, "id"));
        }
    }
}

#[test]
fn dates_that_no_calendar_has_are_read_found_and_paged_over() -> Outcome {
    on_mysql(|db, scratch| {
        for (sql_type, clock) in [("DATE", ""), ("DATETIME", " 00:00:00")] {
            let dates = ["2020-02-31", "0000-00-00", "2020-00-10", "2020-02-00"]
                .map(|date| format!("{date}{clock}"));
            let [invalid, zero, no_month, no_day] = &dates;
            write_leniently(
                scratch,
                &format!(
                    "DROP TABLE IF EXISTS post; CREATE TABLE post (id INT PRIMARY KEY, v {sql_type} NOT NULL, n INT, KEY (v));
                     INSERT INTO post (id, v) VALUES (1, '{invalid}'), (2, '{zero}'), (3, '{no_month}'), (4, '{no_day}'),
                        (5, '2020-03-01'), (6, '2020-02-29'), (7, '{zero}')"
                ),
            )?;
            let posts = Schema::introspect(db)?.resultset("Post");
            let by_id = posts.clone().order_by("id");
            let found = |condition| -> Outcome<Vec<i64>> {
                ids(&by_id.clone().search(&document(condition)).all(db)?)
            };
            assert_eq!(pluck(by_id.clone().rows(4).all(db)?, "v"), json!(dates));
            assert_eq!(found(json!({"v": zero}))?, [2, 7]);
            assert_eq!(found(json!({"v": invalid}))?, [1]);
            assert_eq!(
                found(json!({"v": [invalid, no_month, "2020-03-01"]}))?,
                [1, 3, 5]
            );
            assert_eq!(
                found(json!({"v": {"-between": [no_day, invalid]}}))?,
                [1, 4, 6]
            );
            assert_eq!(found(json!({"v": null}))?, [0; 0]);
            assert_eq!(
                paged(db, &posts.clone().order_by("v").rows(1))?,
                json!([2, 7, 3, 4, 6, 1, 5])
            );
            assert_eq!(
                paged(db, &posts.clone().order_by(("-v", "id")).rows(1))?,
                json!([5, 1, 6, 4, 3, 2, 7])
            );
            assert_eq!(
                posts
                    .clone()
                    .search(col("v").eq(zero.as_str()))
                    .update(db, json!({"n": 1}))?,
                2
            );
            assert_eq!(
                posts
                    .clone()
                    .search(col("v").eq(invalid.as_str()))
                    .delete(db)?,
                1
            );
            refused(
                posts.clone().search(col("v").eq("2020-13-00")).all(db),
                ErrorKind::InvalidValue,
                &["post.v"],
            );

            let error = refused(
                posts.create(db, json!({"id": 8, "v": invalid})),
                ErrorKind::InvalidValue,
                &[],
            );
            assert_eq!(error.columns(), ["v"]);
            let created = posts.create(db, json!({"id": 8, "v": zero}))?;
            assert_eq!(json!(created)["v"], json!(zero));

            let buffered = raw_select(
                "SELECT DISTINCT v FROM post WHERE id = 3 OR id = 4 LIMIT 9",
                (),
            );
            assert_eq!(
                sorted(pluck(buffered.all(db)?, "v")),
                json!([no_month, no_day])
            );
        }
        Ok(())
    })
}

#[test]
fn a_typed_field_refuses_what_a_record_spells() -> Outcome {
    #[derive(Source, Debug, Clone)]
    struct Odd {
        #[column(primary_key)]
        id: i32,
        sent: NaiveDateTime,
        took: NaiveTime,
        done: bool,
    }
    on_mysql(|db, scratch| {
        write_leniently(
            scratch,
            "CREATE TABLE odd (id INT PRIMARY KEY, sent DATETIME, took TIME, done BOOLEAN, seen TIMESTAMP NULL, mood ENUM('up'));
             INSERT INTO odd VALUES (1, 0, '100:00:00', 2, 0, 'down')",
        )?;
        let zero = "0000-00-00 00:00:00";
        let record = json!({"id": 1, "sent": zero, "took": "100:00:00", "done": 2, "seen": zero, "mood": ""});
        assert_eq!(json!(table("odd").all(db)?), json!([record]));
        assert_eq!(table("odd").search(&document(record)).count(db)?, 1);
        refused(
            Odd::resultset().get_column(Odd::SENT).all(db),
            ErrorKind::TypeMismatch,
            &["odd.sent", zero],
        );
        refused(
            Odd::resultset().get_column(Odd::TOOK).all(db),
            ErrorKind::TypeMismatch,
            &["odd.took", "100:00:00"],
        );
        refused(
            Odd::resultset().get_column(Odd::DONE).all(db),
            ErrorKind::TypeMismatch,
            &["odd.done", "2"],
        );
        Ok(())
    })
}

#[test]
fn bits_are_booleans_and_integers() -> Outcome {
    #[derive(Source, Debug, Clone, PartialEq)]
    struct Lamp {
        #[column(primary_key)]
        id: i32,
        lit: bool,
        mask: u16,
        wide: u64,
    }
    on_mysql(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE lamp (id INT PRIMARY KEY, lit BIT DEFAULT 1, mask BIT(16) DEFAULT 49, wide BIT(64) DEFAULT 0)",
        )?;
        let lamp = Lamp {
            id: 1,
            lit: false,
            mask: 12_594,
            wide: u64::MAX,
        };
        assert_eq!(*Lamp::resultset().create(db, lamp.clone())?, lamp);
        assert_eq!(
            Lamp::resultset()
                .search((Lamp::WIDE.eq(u64::MAX), Lamp::LIT.eq(false)))
                .count(db)?,
            1
        );
        let created = table("lamp").create(db, json!({"id": 2}))?;
        assert_eq!(
            json!(created),
            json!({"id": 2, "lit": true, "mask": 49, "wide": "0"})
        );

        // The servers send what is computed from bits as digits, and may still call it bits.
        let lamps = Lamp::resultset();
        assert_eq!(lamps.get_column(Lamp::MASK).max(db)?, Some(12_594));
        assert_eq!(lamps.get_column(Lamp::MASK).min(db)?, Some(49));
        let schema = Schema::introspect(db)?;
        let distinct = json!([["search", null, {"columns": ["lit", "mask"], "distinct": true, "order_by": "mask"}], ["all"]]);
        assert_eq!(
            ask(db, &schema, "Lamp", distinct)?,
            json!([{"lit": true, "mask": 49}, {"lit": false, "mask": 12_594}])
        );
        assert_eq!(
            lamps.get_column(Lamp::MASK.null_if(49u16)).all(db)?,
            [Some(12_594), None]
        );
        assert_eq!(lamps.get_column(Lamp::LIT).max(db)?, Some(true));
        Ok(())
    })
}

#[test]
fn bits_that_are_declared_as_other_still_find_their_rows() -> Outcome {
    on_mysql(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE lamp (id INT PRIMARY KEY, v BIT); INSERT INTO lamp VALUES (1, 0), (2, 1)",
        )?;
        let columns = json!({"id": {"type": "integer"}, "v": {"type": "other"}});
        let sources = json!({"sources": {"lamp": {"columns": columns, "primary_key": ["id"]}}});
        let lamps = Schema::from_document(&document(sources))?.resultset("lamp");
        for lamp in lamps.all(db)? {
            assert_eq!(
                lamps
                    .clone()
                    .search(col("v").eq(lamp.get("v")?.clone()))
                    .all(db)?,
                [lamp]
            );
        }
        Ok(())
    })
}

#[test]
fn values_that_start_alike_for_longer_than_the_server_sorts_lose_no_row() -> Outcome {
    on_mysql(|db, _| {
        let rows: Vec<String> = (1..=250)
            .map(|id| format!("({id}, CONCAT(REPEAT('x', 9000), {}))", 999 - id))
            .collect();
        db.execute_raw_script(&format!(
            "CREATE TABLE page (id INT PRIMARY KEY, v TEXT COLLATE utf8mb4_general_ci);
             INSERT INTO page VALUES (0, 'a'), {}, (251, 'z')",
            rows.join(", ")
        ))?;
        let pages = table("page").select("id").order_by("v");
        let streamed = pages.iter(db)?.collect::<Result<Vec<_>, _>>()?;
        assert_eq!(streamed.len(), 252);
        assert_eq!(streamed, pages.all(db)?);
        refused(
            paged(db, &pages.rows(100)),
            ErrorKind::LimitExceeded,
            &["max_sort_length"],
        );
        Ok(())
    })
}

#[test]
fn an_enum_that_is_declared_as_text_is_paged_over_in_its_own_order() -> Outcome {
    on_mysql(|db, _| {
        let labels = ["'late'", "'early'", "NULL", "'middle'"];
        let rows: Vec<String> = (0..240)
            .map(|id| format!("({id}, {})", labels[id % 4]))
            .collect();
        db.execute_raw_script(&format!(
            "CREATE TABLE shift (id INT PRIMARY KEY, v ENUM('middle', 'late', 'early')); INSERT INTO shift VALUES {}",
            rows.join(", ")
        ))?;
        let columns = json!({"id": {"type": "integer"}, "v": {"type": "text", "nullable": true}});
        let sources = json!({"sources": {"shift": {"columns": columns, "primary_key": ["id"]}}});
        let shifts = Schema::from_document(&document(sources))?.resultset("shift");
        for order in ["v", "-v"] {
            let sorted = shifts.clone().order_by(order);
            let all = sorted.all(db)?;
            assert_eq!(sorted.iter(db)?.collect::<Result<Vec<_>, _>>()?, all);
            assert_eq!(paged(db, &sorted.rows(50))?, pluck(all, "id"));
        }
        Ok(())
    })
}

#[test]
fn json_is_equal_however_it_is_spaced_ordered_and_escaped() -> Outcome {
    on_mysql(|db, _| {
        db.execute_raw_script("CREATE TABLE note (id INT PRIMARY KEY, v JSON)")?;
        let spellings = [
            r#"{"z":"a/\n\"\\","é":"😀"}"#,
            "{\n \"\\u00e9\": \"\\ud83d\\ude00\", \"z\": \"a\\/\\n\\\"\\\\\"}",
            r#"{"z":"A/\n\"\\","é":"😀"}"#,
            r#"{"z":"a/\n\"\\","é":"😁"}"#,
        ];
        for (id, spelling) in (1..).zip(spellings) {
            db.execute_raw("INSERT INTO note VALUES (?, ?)", (id, spelling))?;
        }
        let notes = table("note").order_by("id");
        let value: Json = serde_json::from_str(spellings[0])?;
        assert_eq!(
            ids(&notes.clone().search(col("v").eq(value.clone())).all(db)?)?,
            [1, 2]
        );
        assert_eq!(
            ids(&notes.clone().search(col("v").ne(value.clone())).all(db)?)?,
            [3, 4]
        );
        assert_eq!(
            ids(&notes
                .clone()
                .search(col("v").is_in([value, json!(1)]))
                .all(db)?)?,
            [1, 2]
        );
        let distinct = table("note").select("v").distinct();
        assert_eq!((distinct.count(db)?, distinct.all(db)?.len()), (3, 3));
        Ok(())
    })
}

#[test]
fn a_padded_key_is_found_again() -> Outcome {
    on_mysql(|db, _| {
        db.execute_raw_script("CREATE TABLE chip (code BINARY(3) PRIMARY KEY, made YEAR)")?;
        let stored = json!({"code": "0f0000", "made": 2005});
        assert_eq!(
            json!(table("chip").create(db, json!({"code": "0f", "made": 5}))?),
            stored
        );
        assert_eq!(
            json!(table("chip").find_or_create(db, json!({"code": "0f"}))?),
            stored
        );
        Ok(())
    })
}

#[test]
fn text_that_a_character_set_lacks_is_an_invalid_value() -> Outcome {
    on_mysql(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE word (id INT PRIMARY KEY, old VARCHAR(9) CHARSET latin1, narrow VARCHAR(9) CHARSET utf8mb3);
             INSERT INTO word VALUES (1, '?', '?')",
        )?;
        for column in ["old", "narrow"] {
            refused(
                table("word").create(db, json!({"id": 2, column: "😀"})),
                ErrorKind::InvalidValue,
                &[],
            );
            refused(
                table("word").search(col(column).eq("😀")).delete(db),
                ErrorKind::InvalidValue,
                &[],
            );
            refused(
                table("word").search(col(column).is_in(["😀", "a"])).all(db),
                ErrorKind::InvalidValue,
                &[],
            );
        }
        assert_eq!(table("word").count(db)?, 1);
        Ok(())
    })
}

#[test]
fn a_timestamp_is_the_same_instant_whatever_zone_wrote_it() -> Outcome {
    on_mysql(|db, scratch| {
        write_leniently(
            scratch,
            "CREATE TABLE visit (id INT PRIMARY KEY, v TIMESTAMP NULL);
             SET time_zone = '-09:30'; INSERT INTO visit VALUES (1, '2022-12-31 20:00:00');
             SET time_zone = '+13:00'; INSERT INTO visit VALUES (2, '2023-01-01 09:00:00')",
        )?;
        let read = table("visit").order_by("id").all(db)?;
        assert_eq!(
            pluck(read, "v"),
            json!(["2023-01-01T05:30:00Z", "2022-12-31T20:00:00Z"])
        );
        Subject::plain("visit").holds(db)
    })
}

#[test]
fn a_geometry_that_the_driver_cannot_read_is_an_error() -> Outcome {
    #[derive(Source, Debug, Clone)]
    struct Place {
        #[column(primary_key)]
        id: i32,
        spot: Vec<u8>,
    }
    on_mysql(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE place (id INT PRIMARY KEY, spot GEOMETRY NOT NULL);
            INSERT INTO place VALUES (1, POINT(1, 2))",
        )?;
        let words = ["spot", "geometry", "`other`"];
        refused(Place::resultset().all(db), ErrorKind::TypeMismatch, &words);
        let raw = raw_select("SELECT * FROM place", ());
        refused(raw.all(db), ErrorKind::TypeMismatch, &words);
        assert_eq!(table("place").all(db)?.len(), 1);
        Ok(())
    })
}
