//! The names that sources, relationships and constraints get from their tables.

use heck::{ToSnakeCase, ToUpperCamelCase};

use crate::Name;
use crate::model::{Constraint, ForeignKey, IndexDef};

/// Singulars with plurals that no rule gives.
const IRREGULAR: [(&str, &str); 8] = [
    ("person", "people"),
    ("child", "children"),
    ("man", "men"),
    ("woman", "women"),
    ("movie", "movies"),
    ("series", "series"),
    ("news", "news"),
    ("staff", "staff"),
];

pub(super) fn camel(name: &str) -> String {
    let camel = name.to_upper_camel_case();
    if camel.is_empty() {
        "Table".into()
    } else {
        camel
    }
}

pub(super) fn snake(name: &str) -> String {
    let snake = name.to_snake_case();
    if snake.is_empty() {
        "row".into()
    } else {
        snake
    }
}

/// The words before the last, and the last.
fn split(snake: &str) -> (&str, &str) {
    snake.split_at(snake.rfind('_').map_or(0, |at| at + 1))
}

fn ends_in_sibilant(word: &str) -> bool {
    ["ss", "us", "x", "z", "ch", "sh"]
        .iter()
        .any(|end| word.ends_with(end))
}

pub(super) fn singular(snake: &str) -> String {
    let (start, word) = split(snake);
    if let Some((singular, _)) = IRREGULAR.iter().find(|(_, plural)| *plural == word) {
        return format!("{start}{singular}");
    }
    if let Some(stem) = word.strip_suffix("ies")
        && stem.len() > 1
    {
        return format!("{start}{stem}y");
    }
    if let Some(stem) = word.strip_suffix("es")
        && ends_in_sibilant(stem)
        && !stem.ends_with("ous")
        && !stem.ends_with("iz")
    {
        return format!("{start}{stem}");
    }
    if let Some(stem) = word.strip_suffix('s')
        && !ends_in_sibilant(word)
        && !stem.is_empty()
        && !word.ends_with("is")
    {
        return format!("{start}{stem}");
    }
    snake.into()
}

pub(super) fn plural(snake: &str) -> String {
    let is_plural = singular(snake) != snake;
    if is_plural {
        return snake.into();
    }
    let (start, word) = split(snake);
    if let Some((_, plural)) = IRREGULAR.iter().find(|(singular, _)| *singular == word) {
        return format!("{start}{plural}");
    }
    if let Some(stem) = word.strip_suffix('y')
        && !stem.ends_with(['a', 'e', 'o', 'u'])
    {
        return format!("{start}{stem}ies");
    }
    if ends_in_sibilant(word) || word.ends_with('s') {
        return format!("{snake}es");
    }
    format!("{snake}s")
}

/// `wanted`, or the first of `wanted_2`, `wanted_3` and so on that is not taken.
pub fn unused(wanted: &str, separator: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name = wanted.to_string();
    let mut number = 1;
    while is_taken(&name) {
        number += 1;
        name = format!("{wanted}{separator}{number}");
    }
    name
}

/// The most bytes of a name that every backend keeps whole.
const LONGEST_NAME: usize = 63;

/// The name, or if it is too long its start and a checksum of the whole.
pub(crate) fn fitted(name: &str) -> Name {
    if name.len() <= LONGEST_NAME {
        return name.into();
    }
    with_checksum(name, name)
}

pub(crate) fn with_checksum(stem: &str, content: &str) -> Name {
    let ending = format!("_{:08x}", crc32fast::hash(content.as_bytes()));
    let mut end = stem.len().min(LONGEST_NAME - ending.len());
    while !stem.is_char_boundary(end) {
        end -= 1;
    }
    format!("{}{ending}", &stem[..end]).into()
}

fn stem(table: &str, columns: &[Name], kind: &str) -> String {
    let mut parts = vec![table];
    parts.extend(columns.iter().map(|column| &**column));
    parts.push(kind);
    parts.join("_")
}

/// The name of an index that is given none. It depends on nothing but the index and its table.
pub(crate) fn index_name(table: &str, index: &IndexDef) -> Name {
    if let Some(name) = &index.name {
        return name.clone();
    }
    let stem = stem(
        table,
        &index.columns(),
        if index.is_unique { "key" } else { "index" },
    );
    if index.is_plain() {
        return fitted(&stem);
    }
    let mut content = index.expressions().join("\n");
    for part in &index.parts {
        content.push(if part.is_descending { '-' } else { '+' });
        content.push_str(part.options.as_deref().unwrap_or_default());
    }
    content.push_str(index.method.as_deref().unwrap_or_default());
    with_checksum(&stem, &content)
}

pub(crate) fn constraint_name(table: &str, constraint: &Constraint) -> Name {
    match &constraint.name {
        Some(name) => name.clone(),
        None => with_checksum(&stem(table, &[], "check"), &constraint.sql),
    }
}

pub(crate) fn foreign_key_name(table: &str, key: &ForeignKey) -> Name {
    fitted(&stem(table, &key.columns(), "fkey"))
}
