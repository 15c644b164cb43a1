use rowfold::{
    ColumnDef, ColumnType, Dialect, ErrorKind, JoinType, RelationshipDef, ResultSet, Schema,
    SourceDef, col,
};

use crate::support::*;

fn integer(name: &str) -> ColumnDef {
    ColumnDef::new(name, ColumnType::Integer)
}

/// People with a passport, perhaps a licence, and visits that are keyed by their code.
fn people() -> Vec<SourceDef> {
    let code = || ColumnDef::new("code", ColumnType::Text).size(8);
    let document = |name: &str| {
        SourceDef::new(name)
            .column(integer("person_id"))
            .primary_key(["person_id"])
    };
    let to_document = |def: RelationshipDef| def.on("id", "person_id");
    let visits = |name: &str| RelationshipDef::has_many(name, "visit").on("code", "code");
    let person = SourceDef::new("Person")
        .table("select \"from\" `x`")
        .primary_key(["id"])
        .unique("by_code", ["code"]);
    vec![
        person
            .column(integer("id").sql_name("Person Id"))
            .column(code())
            .column(integer("boss_id").nullable())
            .relationship(RelationshipDef::belongs_to("boss", "Person").on("boss_id", "id"))
            .relationship(
                RelationshipDef::belongs_to("sure_boss", "Person")
                    .on("boss_id", "id")
                    .join_type(JoinType::Inner),
            )
            .relationship(to_document(RelationshipDef::has_one(
                "passport", "passport",
            )))
            .relationship(to_document(RelationshipDef::might_have(
                "licence", "licence",
            )))
            .relationship(visits("visits"))
            .relationship(visits("long_visits").condition(col("days").gt(5))),
        document("passport"),
        document("licence"),
        SourceDef::new("visit")
            .column(code())
            .column(integer("days")),
    ]
}

fn peopled(db: &rowfold::Database) -> Outcome<Schema> {
    let schema = Schema::new(people())?;
    schema.deploy(db)?;
    let visits = json!([{"days": 2}, {"days": 2}, {"days": 9}]);
    schema.resultset("Person").create(
        db,
        json!({"id": 0, "code": "", "passport": {}, "licence": {}, "visits": visits}),
    )?;
    schema.resultset("Person").create(
        db,
        json!({"id": 1, "code": "b", "boss_id": 0, "passport": {}}),
    )?;
    schema
        .resultset("Person")
        .create(db, json!({"id": 2, "code": "c", "boss_id": 1}))?;
    Ok(schema)
}

#[test]
fn each_kind_of_relationship_joins_as_it_should() -> Outcome {
    on_each(|db, _| {
        let people = peopled(db)?.resultset("Person").order_by("id");
        under_each(db, |db, _| {
            let with = |path: &str| people.clone().prefetch(path).all(db);
            for (path, ids) in [
                ("boss", vec![0, 1, 2]),
                ("sure_boss", vec![1, 2]),
                ("passport", vec![0, 1]),
                ("boss.passport", vec![0, 1, 2]),
            ] {
                assert_eq!(pluck(with(path)?, "id"), json!(ids), "{path}");
            }
            assert_eq!(
                pluck(with("licence")?, "licence"),
                json!([{"person_id": 0}, null, null])
            );
            assert_eq!(
                pluck(with("long_visits")?, "long_visits"),
                json!([[{"code": "", "days": 9}], [], []])
            );
            // Equal rows of a table without a key stay apart, also beside a sibling that multiplies them.
            let first = &people.clone().prefetch(["visits", "long_visits"]).all(db)?[0];
            assert_eq!(
                sorted(pluck(first.many("visits")?, "days")),
                json!([2, 2, 9])
            );
            Ok(())
        })
    })
}

#[test]
fn a_source_may_be_a_view_a_stored_query_or_in_another_schema() -> Outcome {
    on_each(|db, scratch| {
        let schema = peopled(db)?;
        db.execute_raw(
            "CREATE VIEW short_visit AS SELECT days FROM visit WHERE days < 5",
            (),
        )?;
        let namespace = scratch.pick(
            "main",
            "public",
            scratch.url.rsplit('/').next().unwrap_or_default(),
        );
        let days = |name: &str| SourceDef::new(name).column(integer("days"));
        let more = [
            days("short_visit").view(),
            days("stored").query(schema.resultset("visit").order_by("-days").rows(2)),
            days("spelled").raw_query("SELECT days + 1 AS days FROM visit; "),
            days("qualified").table("visit").in_schema(namespace),
        ];
        let schema = Schema::new(people().into_iter().chain(more))?;
        let sum = |source: &str| schema.resultset(source).get_column("days").sum(db);
        assert_eq!(
            json!([
                sum("short_visit")?,
                sum("stored")?,
                sum("spelled")?,
                sum("qualified")?
            ]),
            json!([4, 11, 16, 13])
        );
        refused(
            schema.resultset("stored").delete(db),
            ErrorKind::InvalidQuery,
            &["`stored`"],
        );
        Ok(())
    })
}

#[test]
fn default_attributes_hold_at_the_root_and_in_joins() -> Outcome {
    on_each(|db, _| {
        let scope = ResultSet::scope()
            .search(col("days").lt(5))
            .order_by("-days");
        let schema = peopled(db)?.edit("visit", |visit| visit.default_attributes(scope))?;
        let visits = schema.resultset("visit");
        assert_eq!(
            (
                visits.count(db)?,
                visits.is_ordered(),
                visits.clone().unscoped().count(db)?
            ),
            (2, true, 3)
        );
        assert_eq!(
            schema
                .resultset("Person")
                .prefetch("visits")
                .find(db, 0)?
                .ok_or("a row")?
                .many("visits")?
                .len(),
            2
        );
        assert_eq!(
            schema
                .resultset("Person")
                .search(rowfold::rel("long_visits").exists())
                .count(db)?,
            0
        );
        Ok(())
    })
}

#[test]
fn a_schema_lists_every_mistake() {
    let source = SourceDef::new("A")
        .column(integer("id"))
        .column(integer("id"))
        .primary_key(["idd"])
        .relationship(RelationshipDef::has_many("others", "B").on("id", "a_id"))
        .relationship(
            RelationshipDef::belongs_to("same", "A")
                .on("id", "id")
                .condition(col("nope").eq(1)),
        );
    refused(
        Schema::new([source]),
        ErrorKind::InvalidSchema,
        &["4 mistakes", "twice", "`idd`", "`B`", "`nope`"],
    );
}

#[test]
fn a_schema_survives_its_document() -> Outcome {
    use schema_examples::{blog, music, shop};
    for schema in [
        Schema::new(people())?,
        music::schema()?,
        blog::schema()?,
        shop::schema()?,
    ] {
        let text = schema.to_document()?.to_string();
        let again: Schema = text.parse()?;
        assert_eq!(again.to_document()?.to_string(), text);
        assert_eq!(
            again.ddl(Dialect::Postgres)?,
            schema.ddl(Dialect::Postgres)?
        );
    }
    refused(
        r#"{"format": 3, "sources": {}}"#.parse::<Schema>(),
        ErrorKind::Unsupported,
        &["format 3"],
    );
    Ok(())
}
