//! The attributes of generated Rust that only `deploy` and migrations need.

use rowfold::{ColumnDef, Dialect, IndexDef};
use rowfold_core::Json;
use rowfold_core::document::table_ddl_document;
use rowfold_core::model::{CheckedSource, ComputedTable, Deferral, IndexKey, KeyRules};

use super::rust_layout::list;

/// The options of a source. `field` gives the Rust name of a column.
pub fn of_source<'a>(source: &CheckedSource, field: impl Fn(&str) -> &'a str) -> Vec<String> {
    let mut rest = source.def.ddl().clone();
    let mut options = vec![];
    if let Some(dialect) = rest.dialect.take() {
        options.push(format!("dialect = {dialect:?}"));
    }
    if std::mem::take(&mut rest.is_unmanaged) {
        options.push("unmanaged".into());
    }
    options.extend(
        rest.renamed_from
            .take()
            .map(|name| format!("renamed_from = {:?}", &*name)),
    );

    let field_of = |name: &str| {
        source
            .indexed_column(name)
            .map_or("", |column| field(column.name()))
    };
    for index in rest.indexes.extract_if(.., |index| !index.has_options()) {
        options.push(index_option(&index, field_of));
    }
    for check in rest
        .constraints
        .extract_if(.., |constraint| constraint.is_check)
    {
        options.push(match check.name {
            Some(name) => list(
                "named_check",
                &[format!("{:?}", &*name), format!("{:?}", check.sql)],
            ),
            None => format!("raw_check = {:?}", check.sql),
        });
    }
    if let Some(view) = rest
        .computed
        .take_if(|computed| matches!(computed, ComputedTable::View(_)))
    {
        options.push(format!("raw_view = {:?}", view.sql()));
    }

    // The document knows nothing of Rust's names.
    for index in &mut rest.indexes {
        index.change_columns(|name| {
            source
                .indexed_column(name)
                .map_or(&**name, |column| column.name_in_database())
                .into()
        });
    }
    let document = table_ddl_document(source.table(), &rest);
    if document != Json::Object(vec![]) {
        options.push(format!(
            "ddl = {:?}",
            serde_json::to_string(&document).unwrap_or_default()
        ));
    }
    options
}

fn index_option<'a>(index: &IndexDef, field: impl Fn(&str) -> &'a str) -> String {
    let outline = index.outline();
    let mut words = Vec::from_iter(outline.name.map(|name| format!("name = {name:?}")));
    for part in outline.parts {
        words.push(match &part.key {
            IndexKey::Column(name) if part.is_descending => format!("desc({})", field(name)),
            IndexKey::Column(name) => field(name).into(),
            IndexKey::Raw(sql) => format!("raw = {sql:?}"),
        });
    }
    words.extend(outline.method.map(|method| format!("using = {method:?}")));
    words.extend(outline.condition.map(|sql| format!("raw_where = {sql:?}")));
    let name = if outline.is_unique {
        "unique_index"
    } else {
        "index"
    };
    list(name, &words)
}

pub fn of_foreign_key(rules: &KeyRules) -> Vec<String> {
    let mut options = vec![];
    options.extend(
        rules
            .on_delete
            .map(|action| format!("on_delete = {}", action.name())),
    );
    options.extend(
        rules
            .on_update
            .map(|action| format!("on_update = {}", action.name())),
    );
    match rules.deferral {
        Deferral::Never => {}
        Deferral::Allowed => options.push("deferrable".into()),
        Deferral::Deferred => options.push("deferred".into()),
    }
    options.extend(
        rules
            .name
            .as_deref()
            .map(|name| format!("constraint = {name:?}")),
    );
    if rules.is_unindexed {
        options.push("no_index".into());
    }
    options
}

pub fn of_column(source: &CheckedSource, column: &ColumnDef) -> Vec<String> {
    let ddl = column.ddl();
    // SQLite does the same under each spelling, and a migration keeps the one that a table has.
    let exact_type = ddl
        .exact_type
        .clone()
        .filter(|_| source.def.ddl().dialect != Some(Dialect::Sqlite));
    let enum_name = ddl.enum_name.as_ref().map(|(schema, name)| match schema {
        Some(schema) => format!("{}.{}", &**schema, &**name),
        None => String::from(&**name),
    });
    let mut texts = vec![
        ("exact_type", exact_type),
        ("collation", ddl.collation.clone()),
        ("enum_name", enum_name),
        ("raw_options", ddl.options.clone()),
        ("renamed_from", ddl.renamed_from.as_deref().map(Into::into)),
    ];
    if let Some(formula) = &ddl.formula {
        texts.push((
            if formula.is_stored {
                "raw_generated"
            } else {
                "raw_virtual"
            },
            Some(formula.sql.clone()),
        ));
    }

    let mut options = Vec::from_iter(
        ddl.time_precision
            .map(|digits| format!("time_precision = {digits}")),
    );
    for (option, text) in texts {
        options.extend(text.map(|text| format!("{option} = {text:?}")));
    }
    options
}
