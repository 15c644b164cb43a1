//! How PostgreSQL's enums are created, changed and dropped.
//!
//! A label cannot be removed or moved. For that the old type steps aside, a new one takes its name,
//! and the columns are converted.

use super::Postgres;
use crate::backend::ddl::Ddl;
use crate::migrate::{Comparison, Script};
use crate::model::TableId;
use crate::sql::Dialect;
use crate::structure::{EnumType, with_checksum};

const DIALECT: Dialect = Dialect::Postgres;

pub(super) fn create(script: &mut Script, comparison: &Comparison<'_>) {
    for wanted in &comparison.new.enums {
        let name = DIALECT.quoted_table(&wanted.id);
        match comparison.old.enum_type(&wanted.id) {
            Some(known) if known == wanted => continue,
            Some(known) if comparison.extended.contains(&wanted) => {
                add_labels(script, known, wanted);
                continue;
            }
            Some(_) => script.add(format!(
                "ALTER TYPE {name} RENAME TO {}",
                DIALECT.quoted_name(&aside(&wanted.id).1)
            )),
            None => {}
        }
        script.add(format!(
            "CREATE TYPE {name} AS ENUM ({})",
            Postgres.label_list(&wanted.labels)
        ));
    }
}

pub(super) fn drop(script: &mut Script, comparison: &Comparison<'_>) {
    for known in &comparison.old.enums {
        let id = match comparison.new.enum_type(&known.id) {
            Some(wanted) if wanted == known || comparison.extended.contains(&wanted) => continue,
            Some(_) => aside(&known.id),
            None => known.id.clone(),
        };
        script.add(format!("DROP TYPE {}", DIALECT.quoted_table(&id)));
    }
}

fn aside((schema, name): &TableId) -> TableId {
    (
        schema.clone(),
        with_checksum(&format!("old_{}", &**name), name),
    )
}

fn add_labels(script: &mut Script, known: &EnumType, wanted: &EnumType) {
    for (at, label) in wanted
        .labels
        .iter()
        .enumerate()
        .filter(|(_, label)| !known.labels.contains(label))
    {
        let next = wanted.labels[at..]
            .iter()
            .find(|later| known.labels.contains(later));
        let place = next.map_or(String::new(), |next| {
            format!(" BEFORE {}", Postgres.string(next))
        });
        script.add(format!(
            "ALTER TYPE {} ADD VALUE {}{place}",
            DIALECT.quoted_table(&wanted.id),
            Postgres.string(label)
        ));
    }
}
