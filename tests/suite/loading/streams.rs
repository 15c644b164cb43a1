use std::ops::ControlFlow;
use std::process::Command;

use rowfold::{Database, DatabaseOptions, Iter, Row, raw};
use schema_examples::music::{Artist, Track};

use crate::support::*;

#[test]
fn an_iterator_can_own_its_database_and_gives_its_connection_back() -> Outcome {
    fn artists(db: Database) -> rowfold::Result<Iter<'static, Row<Artist>>> {
        Artist::resultset().prefetch(Artist::ALBUMS).iter(db)
    }
    on_each(|db, scratch| {
        catalogue(db)?;
        let db = scratch.connect(DatabaseOptions::new().pool_size(1))?;
        drop(artists(db.clone())?);
        let counts = artists(db)?
            .map(|artist| Ok(artist?.related(Artist::ALBUMS)?.len()))
            .collect::<rowfold::Result<Vec<_>>>()?;
        assert_eq!(counts, [3, 2, 1, 0]);
        Ok(())
    })
}

#[test]
fn a_callback_that_stops_early_leaves_the_rest_unread() -> Outcome {
    on_each(|db, _| {
        let parents = family(db)?.resultset("parent");
        parents.populate_rows(db, "id", 0..5000)?;
        let mut seen = 0;
        let each = |_| {
            seen += 1;
            Ok(if seen == 3 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        };
        let ((), _, rows) = counted(|| parents.for_each(db, each))?;
        assert_eq!((seen, rows), (3, 100));
        Ok(())
    })
}

#[test]
fn a_stream_is_whole_however_children_are_spread_and_whatever_the_order() -> Outcome {
    on_each_dialect(|db, _| {
        let schema = family(db)?;
        schema.resultset("parent").populate_rows(db, "id", 0..400)?;
        schema.resultset("child").populate_rows(
            db,
            ["id", "parent_id"],
            (0..21_300).map(|id| (id, if id < 300 { id } else { 150 })),
        )?;
        under_each(db, |db, _| {
            let parents = schema
                .resultset("parent")
                .prefetch("children")
                .offset(5)
                .rows(390);
            let by_raw = parents.clone().order_by(raw::<_, i64>("me.id % 7", ()));
            for parents in [
                parents.clone().order_by("-id"),
                parents.order_by(rowfold::col("children.id").asc().nulls_last()),
                by_raw,
            ] {
                let summary =
                    |row: Row| Ok((row.get_as::<i64>("id")?, row.many("children")?.len()));
                let streamed = parents
                    .iter(db)?
                    .map(|row| summary(row?))
                    .collect::<rowfold::Result<Vec<_>>>()?;
                assert_eq!(
                    streamed,
                    parents
                        .all(db)?
                        .into_iter()
                        .map(summary)
                        .collect::<rowfold::Result<Vec<_>>>()?
                );
            }
            Ok(())
        })
    })
}

#[test]
fn a_transaction_can_write_between_the_results_of_its_stream() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        db.transaction(|tx| {
            Track::resultset().iter(tx)?.try_for_each(|track| {
                let mut track = track?;
                track.seconds = 1;
                track.update(tx)
            })
        })?;
        assert_eq!(
            Track::resultset().get_column(Track::SECONDS).sum(db)?,
            Some(9)
        );
        Ok(())
    })
}

#[test]
fn a_million_children_stream_in_under_50_megabytes() -> Outcome {
    on_each_dialect(|db, scratch| {
        db.execute_raw_script(
            "CREATE TABLE parent (id INT PRIMARY KEY);
             CREATE TABLE child (id INT PRIMARY KEY, parent_id INT NOT NULL, note VARCHAR(40), FOREIGN KEY (parent_id) REFERENCES parent (id))",
        )?;
        rowfold::table("parent").populate_rows(db, "id", 0..10_000)?;
        db.execute_raw_script(
            "INSERT INTO child SELECT a.id * 100 + b.id, a.id, 'a note of some thirty letters' FROM parent a JOIN parent b ON b.id < 100 ORDER BY 1;
             CREATE INDEX by_parent ON child (parent_id)",
        )?;
        db.execute_raw_script(scratch.pick("ANALYZE", "ANALYZE", "ANALYZE TABLE parent, child"))?;
        for strategy in ["auto", "join", "split"] {
            let output = Command::new(env!("CARGO_BIN_EXE_drill"))
                .args(["stream", &scratch.url, strategy])
                .output()?;
            let printed = String::from_utf8([output.stdout, output.stderr].concat())?;
            let (children, peak) = printed.trim().split_once(' ').ok_or(printed.clone())?;
            eprintln!("{strategy}: {peak} KB");
            assert!(
                children == "1000000" && peak.parse::<u32>()? < 50_000,
                "{printed}"
            );
        }
        Ok(())
    })
}
