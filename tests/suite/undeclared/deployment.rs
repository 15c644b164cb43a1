use rowfold::{Dialect, DifferenceKind, ErrorKind, Schema};
use rowfold_tests::servers;
use schema_examples::{blog, music, shop};

use crate::support::*;

#[test]
fn each_example_deploys_reads_back_the_same_and_checks_silently() -> Outcome {
    for (server, schema) in servers().iter().flat_map(|server| {
        [music::schema(), blog::schema(), shop::schema()].map(|schema| (server, schema))
    }) {
        let schema = schema?;
        let scratch = Scratch::new(server.as_deref())?;
        let db = scratch.db();
        schema.deploy(db)?;
        let read = Schema::introspect(db)?;
        assert_eq!((schema.check(db)?, read.check(db)?), (vec![], vec![]));
        // Relationships have other names, but imply the same foreign keys; `check` has compared those.
        let tables = |schema: &Schema| -> Outcome<Json> {
            let sources = json!(schema.to_document()?)["sources"].take();
            let table = |source: &Json| {
                json!([
                    source["table"],
                    source["columns"],
                    source["primary_key"],
                    source["unique"]
                ])
            };
            Ok(sorted(
                sources
                    .as_object()
                    .into_iter()
                    .flatten()
                    .map(|(_, source)| table(source))
                    .collect::<Json>(),
            ))
        };
        let mut declared = tables(&schema)?.to_string();
        // Each of SQLite's integer columns holds 64 bits.
        if db.dialect() == Dialect::Sqlite {
            declared = declared
                .replace("\"integer\"", "\"bigint\"")
                .replace("\"smallint\"", "\"bigint\"");
        }
        // Only the application knows that it stamps a column.
        let declared = declared.replace(r#""created_at":true,"#, "");
        let found = tables(&read)?
            .to_string()
            .replace(r#""exact_type":"INT","#, "")
            .replace(r#""exact_type":"SMALLINT","#, "");
        assert_eq!(found, declared, "{}", db.dialect());
        refused(schema.deploy(db), ErrorKind::InvalidSchema, &["exists"]);
    }
    Ok(())
}

fn pair() -> Json {
    let key = json!({"type": "integer"});
    let to = |source: &str, column: &str| json!({"kind": "belongs_to", "source": source, "on": {column: "id"}});
    json!({
        "hen": {
            "columns": {"id": key, "egg_id": {"type": "integer", "nullable": true}, "name": {"type": "text", "size": 9, "default": "a\\'b"}},
            "primary_key": "id", "unique": {"by_name": "name"}, "relationships": {"egg": to("egg", "egg_id")},
        },
        "egg": {"columns": {"id": key, "hen_id": key}, "primary_key": "id", "relationships": {"hen": to("hen", "hen_id")}},
    })
}

#[test]
fn a_cycle_of_foreign_keys_deploys() -> Outcome {
    on_each(|db, _| {
        let schema = deployed(db, pair())?;
        assert_eq!(schema.check(db)?, []);
        assert_eq!(
            schema
                .resultset("hen")
                .create(db, [("id", 1)])?
                .get("name")?,
            &"a\\'b".into()
        );
        refused(
            schema.resultset("hen").update(db, [("egg_id", 9)]),
            ErrorKind::ForeignKeyViolation,
            &[],
        );
        refused(
            schema
                .resultset("egg")
                .create(db, [("id", 1), ("hen_id", 9)]),
            ErrorKind::ForeignKeyViolation,
            &[],
        );
        Ok(())
    })
}

#[test]
fn a_deploy_that_fails_leaves_no_table() -> Outcome {
    on_each(|db, _| {
        let broken = music::schema()?.edit("Review", |review| {
            review.column(rowfold::ColumnDef::new("x", rowfold::ColumnType::Text).raw_type("(("))
        })?;
        refused(broken.deploy(db), ErrorKind::Database, &[]);
        assert_eq!(Schema::introspect(db)?.sources().len(), 0);
        Ok(())
    })
}

#[test]
fn check_speaks_of_each_kind_of_difference() -> Outcome {
    use DifferenceKind as Kind;
    on_each(|db, scratch| {
        deployed(db, pair())?;
        let name = "/hen/columns/name";
        let other = json!({"columns": {"id": {"type": "integer"}}});
        let cases: [(&str, &str, Json, &[Kind]); 14] = [
            ("", "fox", other, &[Kind::MissingTable]),
            (
                "/egg/columns",
                "size",
                json!({"type": "integer"}),
                &[Kind::MissingColumn],
            ),
            (
                "/hen",
                "columns",
                json!({"id": {"type": "integer"}, "name": pair().pointer(name)}),
                &[Kind::ExtraColumn, Kind::ExtraForeignKey],
            ),
            (name, "size", json!(10), &[Kind::Type]),
            (name, "nullable", json!(true), &[Kind::Nullability]),
            (name, "default", json!("other"), &[Kind::Default]),
            (name, "generated", json!(true), &[Kind::Generated]),
            (
                "/egg",
                "primary_key",
                json!(["id", "hen_id"]),
                &[Kind::ExtraForeignKey, Kind::PrimaryKey],
            ),
            (
                "/egg",
                "unique",
                json!({"one": "hen_id"}),
                &[Kind::MissingUnique],
            ),
            ("/hen", "unique", json!({}), &[Kind::ExtraUnique]),
            (
                "/egg/relationships",
                "twin",
                json!({"kind": "belongs_to", "source": "hen", "on": {"id": "id"}}),
                &[Kind::MissingForeignKey],
            ),
            ("/egg", "relationships", json!({}), &[Kind::ExtraForeignKey]),
            (
                "/egg",
                "view",
                json!(true),
                &[Kind::ExtraForeignKey, Kind::View, Kind::ExtraForeignKey],
            ),
            (
                "/egg",
                "table",
                json!("ovum"),
                &[
                    Kind::MissingTable,
                    Kind::MissingForeignKey,
                    Kind::ExtraForeignKey,
                    Kind::ExtraTable,
                ],
            ),
        ];
        for (place, key, value, kinds) in cases {
            let mut sources = pair();
            sources.pointer_mut(place).ok_or("a place")?[key] = value;
            if sources["hen"]["columns"]["egg_id"].is_null() {
                sources["hen"]["relationships"] = json!({});
            }
            let differences =
                Schema::from_document(&document(json!({"sources": sources})))?.check(db)?;
            assert_eq!(
                sorted(pluck(&differences, "kind")),
                sorted(kinds),
                "{differences:?}"
            );
        }
        // MySQL lets no foreign key be without an index.
        if matches!(db.dialect(), Dialect::Sqlite | Dialect::Postgres) {
            scratch
                .db()
                .execute_raw("DROP INDEX egg_hen_id_index", ())?;
            assert_eq!(Schema::introspect(db)?.check(db)?, []);
            let declared = Schema::from_document(&document(json!({"sources": pair()})))?;
            let differences: Vec<String> = declared
                .check(db)?
                .iter()
                .map(ToString::to_string)
                .collect();
            assert_eq!(
                differences,
                ["table `egg`: the foreign key on `hen_id` has no index; create one"]
            );
        }
        Ok(())
    })
}
