//! What the fuzz targets share: a schema, and planning and rendering in each dialect.

use std::sync::{Arc, LazyLock};

use rowfold_core::compile::{self, Counted, Reading, Take, Target};
use rowfold_core::model::{Catalog, Query, SchemaRef, Strategy};
use rowfold_core::sql::Dialect;
use rowfold_core::{Json, Result, document};

pub const DIALECTS: [Dialect; 3] = [Dialect::Sqlite, Dialect::Postgres, Dialect::MariaDb];

pub fn read_schema(text: &str) -> Result<Arc<Catalog>> {
    let json = Json::parse(text)?;
    compile::schema(document::sources(&json)?)
}

pub fn schema() -> Arc<Catalog> {
    static SCHEMA: LazyLock<Arc<Catalog>> = LazyLock::new(|| {
        let text = include_str!("../seeds/schema_document/library.json");
        read_schema(text).expect("a valid schema")
    });
    SCHEMA.clone()
}

pub fn books() -> Query {
    Query::of(SchemaRef::Built(schema()), "Book".into())
}

pub fn targets() -> impl Iterator<Item = Target> {
    let strategies = [Strategy::Join, Strategy::Auto, Strategy::Split];
    DIALECTS
        .into_iter()
        .zip(strategies)
        .map(|(dialect, strategy)| Target {
            strategy,
            explains: true,
            ..dialect.into()
        })
}

/// Errors are fine. Only a panic, a hang or running out of memory is a finding.
pub fn render(query: &Query, reading: Reading<'_>, take: &Take) {
    for target in targets() {
        let rows = compile::rows(query, reading, take.clone(), &target);
        let count = compile::count(query, reading, Counted::WithinLimit, &target);
        for plan in [rows, count].into_iter().flatten() {
            for statement in &plan.statements {
                let _ = statement.sql(target.dialect, Default::default(), None);
            }
            if let Some(union) = &plan.union {
                let _ = union.sql(target.dialect, Default::default());
            }
        }
    }
}
