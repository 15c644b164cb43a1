//! `rowfold schema`, `rowfold deploy` and `rowfold check`

use std::io::Write;
use std::process::ExitCode;

use rowfold::{DatabaseOptions, Dialect, Schema};
use rowfold_core::structure::Naming;

use crate::arguments::{DialectName, Names, Place, SchemaFormat};
use crate::failure::Outcome;
use crate::generate;
use crate::output::{self, harmless};

pub fn print(
    place: &Place,
    format: SchemaFormat,
    chosen_dialect: Option<DialectName>,
    names: Names,
    out: &mut dyn Write,
) -> Outcome {
    let asks_for_dialect =
        format == SchemaFormat::Sql && chosen_dialect.is_none() && place.db.is_some();
    let mut dialect = Dialect::Sqlite;
    let schema = if place.schema.is_none() || asks_for_dialect {
        let db = place.connect_to_read()?;
        dialect = db.dialect();
        match names {
            Names::Literal => place.schema_of(&db)?,
            Names::Natural => Schema::introspect_named(&db, Naming::Natural)?,
        }
    } else {
        place.declared()?
    };
    if let Some(chosen) = chosen_dialect {
        dialect = chosen.into();
    }

    let code = generate::schema(&schema, format, dialect)?;
    output::warn(schema.warnings());
    if format == SchemaFormat::Sql {
        output::warn(&schema.left_out_on(dialect)?);
    }
    output::write_code(&code, out)?;
    Ok(())
}

pub fn deploy(place: &Place) -> Outcome {
    let schema = place.declared()?;
    let db = place.connect(DatabaseOptions::new())?;
    schema.deploy(&db)?;
    output::warn(&schema.left_out_on(db.dialect())?);
    Ok(())
}

/// Prints the differences, and exits with 1 if there are any.
pub fn check(place: &Place, out: &mut dyn Write) -> Outcome<ExitCode> {
    let db = place.connect_to_read()?;
    let differences = place.schema_of(&db)?.check(&db)?;
    if differences.is_empty() {
        return Ok(ExitCode::SUCCESS);
    }
    for difference in differences.iter() {
        writeln!(out, "{}", harmless(&difference.to_string()))?;
    }
    Ok(ExitCode::from(1))
}
