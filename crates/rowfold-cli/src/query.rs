//! `rowfold query`

use std::io::{IsTerminal, Write};

use rowfold::{Database, Document, ResultSet, Schema};

use crate::arguments::{Query, RowFormat};
use crate::failure::{Failure, Outcome};
use crate::output::{self, CsvOptions, harmless};

pub fn print(query: &Query, out: &mut dyn Write) -> Outcome {
    let db = query.place.connect_to_read()?.with_strategy(query.strategy);
    let schema = query.place.schema_of(&db)?;
    let Some(source) = &query.source else {
        return list_sources(&schema, out);
    };
    let rows = refined(rows_of(source, &schema), query)?;

    if query.count {
        writeln!(out, "{}", rows.count(&db)?)?;
    } else if query.sql {
        for sql in rows.explain(&db)?.statements() {
            if query.pretty {
                print_lines(&format!("{sql:#}\n\n"), out)?;
            } else {
                writeln!(out, "{}", harmless(&sql.to_string()))?;
            }
        }
    } else if query.explain {
        let report = rows.loader().explain_with_database_plans(&db)?;
        let text = if query.pretty {
            format!("{report:#}")
        } else {
            report.to_string()
        };
        print_lines(&text, out)?;
    } else {
        print_rows(query, &rows, &db, out)?;
    }
    Ok(())
}

fn print_lines(text: &str, out: &mut dyn Write) -> Outcome {
    for line in text.lines() {
        writeln!(out, "{}", harmless(line))?;
    }
    Ok(())
}

/// Each source, with the names that `--prefetch` takes on it.
fn list_sources(schema: &Schema, out: &mut dyn Write) -> Outcome {
    for source in schema.sources() {
        let mut line = source.name().to_string();
        let relationships: Vec<&str> = source.relationships().iter().map(|it| it.name()).collect();
        if !relationships.is_empty() {
            line = format!("{line}: {}", relationships.join(", "));
        }
        writeln!(out, "{}", harmless(&line))?;
    }
    Ok(())
}

fn print_rows(query: &Query, rows: &ResultSet, db: &Database, out: &mut dyn Write) -> Outcome {
    let is_terminal = std::io::stdout().is_terminal();
    let default_format = if is_terminal {
        RowFormat::Tree
    } else {
        RowFormat::Json
    };
    match query.format.unwrap_or(default_format) {
        RowFormat::Tree => {
            let allows_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
            output::tree(rows.iter(db)?, is_terminal && allows_colour, out)
        }
        RowFormat::Table => {
            let header = expected_header(query, rows, db)?;
            output::table(header, rows.iter(db)?, out)
        }
        RowFormat::Json => output::json_list(rows.iter(db)?, out),
        RowFormat::Jsonl => output::json_lines(rows.iter(db)?, out),
        RowFormat::Csv => {
            let header = expected_header(query, rows, db)?;
            let options = CsvOptions {
                is_raw: query.raw,
                is_terminal,
            };
            output::csv(header, rows.iter(db)?, options, out)
        }
    }
}

/// The names of the columns, then those of the prefetched relationships.
fn expected_header(query: &Query, rows: &ResultSet, db: &Database) -> Outcome<Vec<String>> {
    let mut names = rows.column_names(db)?;
    for path in &query.prefetch {
        let relationship = match path.split_once('.') {
            Some((first, _)) => first,
            None => path,
        };
        if !names.iter().any(|name| name == relationship) {
            names.push(relationship.to_string());
        }
    }
    Ok(names)
}

/// The rows of a source or a table. Letter case counts only where it tells two apart.
fn rows_of(name: &str, schema: &Schema) -> ResultSet {
    let is_source = schema.sources().any(|source| source.name() == name);
    if !is_source && schema.catalog().table(name).is_ok() {
        return schema.table(name);
    }
    let is_alike = |other: &str| other.to_lowercase() == name.to_lowercase();
    let sources = schema.catalog().sources();
    let mut alike = sources.filter(|source| is_alike(source.name()) || is_alike(source.table()));
    match (alike.next(), alike.next()) {
        (Some(only), None) if !is_source => schema.resultset(only.name()),
        _ => schema.resultset(name),
    }
}

fn refined(mut rows: ResultSet, query: &Query) -> Outcome<ResultSet> {
    for text in &query.conditions {
        let condition: Document = text.parse().map_err(Failure::Condition)?;
        rows = rows.search(&condition);
    }
    Ok(rows
        .when(given(&query.join), ResultSet::join)
        .when(given(&query.prefetch), ResultSet::prefetch)
        .when(given(&query.columns), ResultSet::select)
        .when(given(&query.order_by), ResultSet::order_by)
        .when(query.rows, ResultSet::rows)
        .when(query.page, ResultSet::page))
}

/// The values of a flag, unless it was left out.
fn given(names: &[String]) -> Option<Vec<&str>> {
    if names.is_empty() {
        return None;
    }
    Some(names.iter().map(String::as_str).collect())
}
