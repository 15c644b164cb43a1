//! A write that waits for a row's lock goes by the row as it is afterwards.

use std::time::Duration;

use rowfold::{Database, DatabaseOptions, Dialect, ErrorKind, ResultSet, col, raw_select, table};
use schema_examples::blog::{self, Post};

use super::plain_sql::{is_mysql, rows_of, run, with_numbering};
use crate::support::*;

/// Runs `write` while another transaction has changed job 1, and commits that one once `write` waits for it.
fn after_waiting(
    db: &Database,
    change: &str,
    write: impl FnOnce() -> rowfold::Result<u64> + Send,
) -> Outcome<u64> {
    let waiters = match db.dialect() {
        Dialect::Postgres => {
            "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
        }
        // A statement that is still running after the pause below is waiting.
        _ => {
            "SELECT ID FROM information_schema.PROCESSLIST WHERE DB = DATABASE() AND ID <> CONNECTION_ID() AND INFO LIKE '%UPDATE%' OR INFO LIKE 'DELETE%' AND DB = DATABASE()"
        }
    };
    let rival = db.begin()?;
    rival.execute_raw(&format!("UPDATE job SET {change} WHERE id = 1"), ())?;
    std::thread::scope(|scope| {
        let writer = scope.spawn(write);
        while !writer.is_finished() && !raw_select(waiters, ()).exists(db)? {
            std::thread::sleep(Duration::from_millis(2));
        }
        std::thread::sleep(Duration::from_millis(10));
        rival.commit()?;
        Ok(writer.join().expect("no panic")?)
    })
}

#[test]
fn a_row_that_no_longer_meets_the_condition_is_left_alone() -> Outcome {
    on_each(|db, _| {
        if db.dialect() == Dialect::Sqlite {
            return Ok(());
        }
        run(
            db,
            "CREATE TABLE team (id INT PRIMARY KEY, name VARCHAR(9)); INSERT INTO team VALUES (1, 'day'), (2, 'night')",
        )?;
        run(
            db,
            "CREATE TABLE job (id INT PRIMARY KEY, team_id INT, state VARCHAR(9), FOREIGN KEY (team_id) REFERENCES team (id))",
        )?;
        run(db, "INSERT INTO job VALUES (1, 1, 'new')")?;
        let new = table("job").search(col("id").eq(1) & col("state").eq("new"));
        let of_day = new.clone().join("team").search(col("team.name").eq("day"));
        let with_has = new
            .clone()
            .search(&document(json!({"-has": {"team": {"name": "day"}}})));
        let cases: [(&str, ResultSet); 6] = [
            ("state = 'taken'", new.clone().rows(1)),
            ("state = 'taken'", new.clone().rows(1).as_subselect_rs()),
            ("state = 'taken'", of_day.clone()),
            ("state = 'taken'", with_has.clone()),
            ("team_id = 2", of_day.clone().rows(1)),
            ("team_id = 2", with_has),
        ];
        for (change, jobs) in &cases {
            let done = json!({"state": "done"});
            let writes: [&(dyn Fn() -> rowfold::Result<u64> + Sync); 4] = [
                &|| jobs.update(db, done.clone()),
                &|| jobs.delete(db),
                &|| jobs.update_all(db, done.clone()),
                &|| jobs.delete_all(db),
            ];
            for (position, write) in writes.into_iter().enumerate() {
                assert_eq!(
                    after_waiting(db, change, write)?,
                    0,
                    "write {position} after {change}"
                );
                assert_eq!(
                    db.execute_raw(
                        "UPDATE job SET team_id = 1, state = 'new' WHERE state <> 'done'",
                        ()
                    )?,
                    1
                );
            }
        }
        // A row that still meets it is written.
        let of_any_team = new
            .clone()
            .join("team")
            .search(col("team.id").gt(0))
            .rows(1);
        assert_eq!(
            after_waiting(db, "team_id = 2", || of_any_team
                .update(db, json!({"state": "done"})))?,
            1
        );
        Ok(())
    })
}

#[test]
fn a_version_that_is_given_is_the_expected_one() -> Outcome {
    on_each(|db, _| {
        blog::schema()?.deploy(db)?;
        let mut post = blog::publish(db, "First", &[])?;
        post.title = "Second".into();
        post.update(db)?;

        let stale = || Post::values().id(post.id).title("Lost").version(1);
        refused(
            Post::resultset().update_or_create(db, stale()),
            ErrorKind::StaleRow,
            &[],
        );
        refused(
            Post::resultset().upsert(db, [stale()]),
            ErrorKind::StaleRow,
            &[],
        );
        let mut edited = post.clone();
        edited.version = 1;
        refused(edited.clone().update(db), ErrorKind::StaleRow, &[]);
        refused(edited.clone().delete(db), ErrorKind::StaleRow, &[]);
        edited.title = "Lost".into();
        refused(edited.update(db), ErrorKind::StaleRow, &[]);

        let current = Post::resultset()
            .update_or_create(db, Post::values().id(post.id).title("Third").version(2))?;
        assert_eq!((&*current.title, current.version), ("Third", 3));
        Ok(())
    })
}

#[test]
fn a_user_who_cannot_update_or_see_triggers_can_find_or_create() -> Outcome {
    on_each(|db, scratch| {
        if !is_mysql(db) {
            return Ok(());
        }
        let user = scratch
            .url
            .rsplit('/')
            .next()
            .ok_or("the database's name")?;
        let accounts = format!("{user}@localhost, {user}@'%'");
        run(
            db,
            &with_numbering(
                db,
                "CREATE TABLE pass (id {numbered}, code INT UNIQUE, twice INT)",
            ),
        )?;
        run(
            db,
            "CREATE TRIGGER doubles BEFORE INSERT ON pass FOR EACH ROW SET NEW.twice = NEW.code * 2",
        )?;
        run(
            db,
            &format!("CREATE USER {accounts}; GRANT SELECT, INSERT ON {user}.* TO {accounts}"),
        )?;
        let (_, place) = scratch.url.rsplit_once('@').ok_or("the URL's user")?;
        let outcome = DatabaseOptions::new()
            .connect(&format!("mysql://{user}@{place}"))
            .and_then(|limited| {
                let passes = table("pass");
                let taken = passes.clone().search(col("twice").lt(0));
                let created = passes.find_or_create(&limited, json!({"code": 4}))?;
                Ok((created, taken.find_or_create(&limited, json!({"code": 4}))))
            });
        run(db, &format!("DROP USER {accounts}"))?;
        let (created, clash) = outcome?;
        assert_eq!(
            json!([created]),
            rows_of(db, "SELECT id, code, code * 2 AS twice FROM pass")?
        );
        refused(clash, ErrorKind::UniqueViolation, &[]);
        Ok(())
    })
}
