#![no_main]

use rowfold_core::compile::{Reading, Take};
use rowfold_core::model::{Join, Joins, Query, SchemaRef};
use rowfold_core::{document, structure};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(schema) = rowfold_fuzz::read_schema(text) else {
        return;
    };
    let _ = document::schema_document(&schema);
    let tables = structure::declared_tables(&schema);
    for dialect in rowfold_fuzz::DIALECTS {
        let _ = rowfold_core::migrate::deployment(&tables, vec![], dialect);
    }
    structure::infer_sources(&tables, structure::Naming::Natural);
    for source in schema.sources() {
        let mut query = Query::of(SchemaRef::Built(schema.clone()), source.name().clone());
        let joins = source.relationships.keys().cloned().map(Join::new);
        query.prefetch(Joins(joins.collect()));
        rowfold_fuzz::render(&query, Reading::Selection, &Take::First);
    }
});
