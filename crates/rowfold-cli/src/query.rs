//! `rowfold query`

use std::io::{IsTerminal, Write};

use rowfold::{Document, ResultSet, Schema};

use crate::arguments::{Query, RowFormat};
use crate::failure::{Failure, Outcome};
use crate::output::{self, harmless};

pub fn print(query: &Query, out: &mut dyn Write) -> Outcome {
    let db = query.place.connect_to_read()?.with_strategy(query.strategy);
    let rows = resultset(query, &query.place.schema_of(&db)?)?;
    if query.count {
        return Ok(writeln!(out, "{}", rows.count(&db)?)?);
    }
    if query.sql {
        let mut statements = rows.explain(&db)?.statements().to_vec().into_iter();
        return Ok(statements.try_for_each(|sql| writeln!(out, "{}", harmless(&sql.to_string())))?);
    }
    if query.explain {
        let report = rows.loader().explain_with_database_plans(&db)?.to_string();
        return Ok(report
            .lines()
            .try_for_each(|line| writeln!(out, "{}", harmless(line)))?);
    }
    let is_terminal = std::io::stdout().is_terminal();
    let header = || {
        let mut names = rows.column_names(&db)?;
        for relationship in query
            .prefetch
            .iter()
            .filter_map(|path| path.split('.').next())
        {
            names.extend(
                (!names.iter().any(|name| name == relationship)).then(|| relationship.to_string()),
            );
        }
        Ok::<_, Failure>(names)
    };
    match query.format.unwrap_or(if is_terminal {
        RowFormat::Tree
    } else {
        RowFormat::Json
    }) {
        RowFormat::Tree => {
            let has_colour =
                is_terminal && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
            output::tree(rows.iter(&db)?, has_colour, out)
        }
        RowFormat::Table => output::table(header()?, rows.iter(&db)?, out),
        RowFormat::Json => output::json_list(rows.iter(&db)?, out),
        RowFormat::Jsonl => output::json_lines(rows.iter(&db)?, out),
        RowFormat::Csv => output::csv(header()?, rows.iter(&db)?, query.raw, is_terminal, out),
    }
}

fn resultset(query: &Query, schema: &Schema) -> Outcome<ResultSet> {
    let is_table = schema.sources().all(|source| source.name() != query.source)
        && schema.catalog().table(&query.source).is_ok();
    let mut rows = if is_table {
        schema.table(&query.source)
    } else {
        schema.resultset(&query.source)
    };
    for condition in &query.conditions {
        rows = rows.search(
            &condition
                .parse::<Document>()
                .map_err(|error| Failure::InFile("--where".into(), error))?,
        );
    }
    fn given(names: &[String]) -> Option<Vec<&str>> {
        Some(names.iter().map(String::as_str).collect()).filter(|_| !names.is_empty())
    }
    Ok(rows
        .when(given(&query.join), ResultSet::join)
        .when(given(&query.prefetch), ResultSet::prefetch)
        .when(given(&query.columns), ResultSet::select)
        .when(given(&query.order_by), ResultSet::order_by)
        .when(query.rows, ResultSet::rows)
        .when(query.page, ResultSet::page))
}
