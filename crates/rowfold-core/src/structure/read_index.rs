//! Reads the statement that creates an index, as PostgreSQL and SQLite show it.

use super::Table;
use crate::model::{IndexDef, IndexKey, IndexPart};
use crate::sql::Dialect;
use crate::sql_text::{Kind, Token, bare, listed, pieces, spanned};

/// Reads `CREATE INDEX …` on a table.
pub fn read_index(name: &str, sql: &str, table: &Table, dialect: Dialect) -> Option<IndexDef> {
    let pieces = pieces(sql, dialect);
    let list = pieces.iter().position(|piece| piece.kind == Kind::Group)?;
    let mut index = IndexDef::new().name(name);
    index.is_unique = pieces.get(1)?.is("UNIQUE");
    if let [.., using, method] = &pieces[..list]
        && using.is("USING")
    {
        index = index.using(method.text);
    }
    index.parts = read_parts(pieces[list].inside(), table, dialect);

    let mut options = &pieces[list + 1..];
    if let Some(at) = options.iter().position(|piece| piece.is("WHERE")) {
        index.condition = Some(bare(spanned(sql, &options[at + 1..]), dialect).into());
        options = &options[..at];
    }
    index.options = text_of(sql, options);
    Some(index)
}

/// Reads what stands between an index's parentheses.
pub(crate) fn read_parts(list: &str, table: &Table, dialect: Dialect) -> Vec<IndexPart> {
    listed(list, dialect)
        .into_iter()
        .map(|sql| read_part(sql, table, dialect))
        .collect()
}

fn read_part(sql: &str, table: &Table, dialect: Dialect) -> IndexPart {
    let mut pieces = pieces(sql, dialect);
    let direction = pieces.pop_if(|last| last.is_any(&["ASC", "DESC"]));
    let (key, options) = pieces.split_at(key_length(&pieces, dialect));
    let column = match key {
        [only] if only.kind != Kind::Group => {
            let name = only.unquoted();
            table.column(&name).or_else(|| {
                table
                    .columns
                    .iter()
                    .find(|column| column.sql_name.eq_ignore_ascii_case(&name))
            })
        }
        _ => None,
    };
    IndexPart {
        key: match column {
            Some(column) => IndexKey::Column(column.sql_name.clone()),
            None => IndexKey::Raw(bare(spanned(sql, key), dialect).into()),
        },
        options: text_of(sql, options),
        is_descending: direction.is_some_and(|word| word.is("DESC")),
    }
}

/// How many pieces make the column or the expression, and not what follows it.
fn key_length(pieces: &[Token<'_>], dialect: Dialect) -> usize {
    if dialect.backend().table_rules().shows_sql_as_written {
        return match pieces {
            [.., collate, _] if collate.is("COLLATE") => pieces.len() - 2,
            _ => pieces.len(),
        };
    }
    // The server has put each expression in parentheses, unless it is a call.
    match pieces {
        [_, dot, _, call, ..] if dot.is(".") && call.kind == Kind::Group => 4,
        [_, call, ..] if call.kind == Kind::Group => 2,
        _ => pieces.len().min(1),
    }
}

fn text_of(sql: &str, pieces: &[Token<'_>]) -> Option<String> {
    (!pieces.is_empty()).then(|| spanned(sql, pieces).into())
}
