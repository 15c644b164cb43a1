//! Writes several SELECTs as one statement.
//!
//! Each row starts with the number of its SELECT. Each SELECT has columns of its own, in which the
//! others have NULL, so no value is converted.

use super::{Select, Term, Writer};
use crate::{ColumnType, Name};

/// One SELECT of a union.
#[derive(Debug, Clone)]
pub(crate) struct Part {
    pub select: Select,
    /// How many columns belong to the parts before it.
    pub start: usize,
    /// How many of its columns are sent. The others are keys for later parts.
    pub width: usize,
    /// Whether a later part reads it.
    pub is_shared: bool,
}

impl Part {
    /// What the part with this number is called as a common table.
    pub fn table_name(number: usize) -> Name {
        format!("rowfold_{number}").into()
    }

    /// What the column at this position is called there.
    pub fn column_name(position: usize) -> Name {
        format!("c{position}").into()
    }
}

impl Writer<'_> {
    /// Each part is a common table.
    pub fn union_of_common_tables(&mut self, parts: &[Part]) {
        self.push("WITH ");
        self.list(", ", parts.iter().enumerate(), |out, (number, part)| {
            out.name(&Part::table_name(number));
            out.names((0..part.select.columns.len()).map(Part::column_name));
            out.push(if part.is_shared {
                " AS MATERIALIZED "
            } else {
                " AS NOT MATERIALIZED "
            });
            out.subquery(&part.select);
        });

        // This returns no row. It gives each column its type, which a NULL cannot.
        self.push(" SELECT 0");
        for (number, part) in parts.iter().enumerate() {
            self.columns_of_part(number, part);
        }
        self.push(" FROM ");
        self.list(", ", 0..parts.len(), |out, number| {
            out.name(&Part::table_name(number))
        });
        self.push(" WHERE 1 = 0");

        for (number, part) in parts.iter().enumerate() {
            self.push(" UNION ALL SELECT ");
            self.number(number);
            self.push(&", NULL".repeat(part.start));
            self.columns_of_part(number, part);
            self.push(&", NULL".repeat(columns_after(part, parts)));
            self.push(" FROM ");
            self.name(&Part::table_name(number));
        }
    }

    fn columns_of_part(&mut self, number: usize, part: &Part) {
        let table = Part::table_name(number);
        if part.width == part.select.columns.len() {
            self.push(", ");
            self.name(&table);
            return self.push(".*");
        }
        for position in 0..part.width {
            self.push(", ");
            self.qualified(Some(&table), &Part::column_name(position));
        }
    }

    /// Each part stands in the union itself.
    pub fn union_of_selects(&mut self, parts: &[Part]) {
        self.list(
            " UNION ALL ",
            parts.iter().enumerate(),
            |out, (number, part)| {
                let mut select = part.select.clone();
                if !out.dialect.capabilities().unions_return_enums {
                    select_as_text(&mut select);
                }
                let nulls = |count| std::iter::repeat_n((Term::NULL, None), count);
                select.columns.splice(0..0, nulls(part.start));
                select
                    .columns
                    .insert(0, (Term::Number(number as i64), None));
                select.columns.extend(nulls(columns_after(part, parts)));
                // Without a limit, the server may drop a part's order.
                if !select.order.is_empty() && select.limit.rows.is_none() {
                    select.limit.rows = Some(u64::MAX);
                }
                out.subquery(&select);
            },
        );
    }
}

fn columns_after(part: &Part, parts: &[Part]) -> usize {
    let total = parts.last().map_or(0, |last| last.start + last.width);
    total - part.start - part.width
}

/// A column that is declared as text may be an enum too.
fn select_as_text(select: &mut Select) {
    for (term, _) in &mut select.columns {
        if matches!(term.ty(), ColumnType::Text | ColumnType::Enum(_)) {
            *term = term.clone().into_text();
        }
    }
}
