//! From an edited struct to an applied migration.

use rowfold::chrono::NaiveDateTime;
use rowfold::{ColumnValue, Dialect, DifferenceKind, ErrorKind, Migrations, Source};

use super::*;

#[derive(Source, Clone)]
#[source(table = "member")]
struct MemberAtFirst {
    #[column(primary_key, auto_increment)]
    id: i64,
    #[column(size = 40)]
    name: String,
}

#[derive(ColumnValue, Clone, Copy)]
enum Plan {
    Free,
    Paid,
}

// ANCHOR: declared
#[derive(Source, Clone)]
#[source(index(plan, desc(joined)))]
#[source(named_check("has_login", "login <> ''"))]
struct Member {
    #[column(primary_key, auto_increment)]
    id: i64,
    #[column(size = 40, unique, renamed_from = "name")]
    login: String,
    #[column(default = Plan::Free)]
    plan: Plan,
    #[column(time_precision = 3)]
    joined: Option<NaiveDateTime>,
}

#[derive(Source, Clone)]
#[source(belongs_to(member = Member, on_delete = cascade))]
#[source(raw_check = "width > 0")]
struct Picture {
    #[column(primary_key, auto_increment)]
    id: i64,
    member_id: i64,
    width: i32,
    #[column(raw_generated = "width * width", index)]
    area: i32,
}

#[derive(Source, Clone)]
#[source(raw_view = "SELECT id, login FROM member WHERE joined IS NOT NULL")]
struct Joined {
    #[column(primary_key)]
    id: i64,
    login: String,
}
// ANCHOR_END: declared

#[derive(Source, Clone)]
#[source(unmanaged)]
struct Foreign {
    id: i32,
}

#[test]
fn the_derive_says_what_a_table_has() -> Outcome {
    on_each(|db, _| {
        let folder = tempfile::tempdir()?;
        let mut migrations = Migrations::in_folder(folder.path())?;
        let first = rowfold::schema![MemberAtFirst, Foreign]?;
        db.execute_raw_script(
            "CREATE TABLE \"foreign\" (id INTEGER NOT NULL, more INTEGER)"
                .replace(
                    '"',
                    if db.dialect() == Dialect::Postgres {
                        "\""
                    } else {
                        "`"
                    },
                )
                .as_str(),
        )?;
        migrations.create("members", &first.diff(db)?, DataLoss::Refuse)?;
        migrations.up(db)?;
        db.execute_raw_script("INSERT INTO member (name) VALUES ('ana')")?;

        let second = rowfold::schema![Picture, Joined, Foreign]?;
        migrations.create("pictures", &second.diff(db)?, DataLoss::Refuse)?;
        Migrations::in_folder(folder.path())?.up(db)?;
        assert!(second.diff(db)?.is_empty());
        let differences: Vec<String> = second
            .check(db)?
            .iter()
            .map(|found| found.table().into())
            .collect();
        assert_eq!(differences, ["foreign"]);

        assert_eq!(Picture::values().member_id(1).width(3).insert(db)?.area, 9);
        refused(
            Picture::values().member_id(1).width(0).insert(db),
            ErrorKind::CheckViolation,
            &[],
        );
        let error = refused(
            Member::values().login("").insert(db),
            ErrorKind::CheckViolation,
            &[],
        );
        assert_eq!(error.constraint(), Some("has_login"));
        assert_eq!(Joined::resultset().count(db)?, 0);

        migrations.down(db)?;
        assert!(first.diff(db)?.is_empty());
        assert_eq!(
            rows_of(db, "SELECT name FROM member")?,
            json!([{"name": "ana"}])
        );
        Ok(())
    })
}

#[test]
fn check_misses_what_is_declared_and_minds_nothing_else() -> Outcome {
    on_each(|db, _| {
        let schema = rowfold::schema![Picture]?;
        schema.deploy(db)?;
        db.execute_raw_script("CREATE INDEX by_hand ON picture (width)")?;
        assert_eq!(schema.check(db)?, []);
        assert_eq!(schema.diff(db)?.changes().count(), 1);

        let stricter = schema.edit("Member", |member| {
            member
                .raw_check("id < 99")
                .index(rowfold::IndexDef::new().column("joined"))
        })?;
        let kinds: Vec<_> = stricter
            .check(db)?
            .iter()
            .map(|found| found.kind())
            .collect();
        assert_eq!(
            kinds,
            [DifferenceKind::MissingIndex, DifferenceKind::MissingCheck]
        );
        Ok(())
    })
}
