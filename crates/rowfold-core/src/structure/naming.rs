//! The names that sources and relationships get from their tables.

use heck::{ToSnakeCase, ToUpperCamelCase};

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
    Some(name.to_upper_camel_case())
        .filter(|name| !name.is_empty())
        .unwrap_or_else(|| "Table".into())
}

pub(super) fn snake(name: &str) -> String {
    Some(name.to_snake_case())
        .filter(|name| !name.is_empty())
        .unwrap_or_else(|| "row".into())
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
    let irregular = IRREGULAR
        .iter()
        .find(|(_, plural)| *plural == word)
        .map(|(singular, _)| singular.to_string());
    let by_rule = || match (
        word.strip_suffix("ies"),
        word.strip_suffix("es"),
        word.strip_suffix('s'),
    ) {
        (Some(stem), ..) if stem.len() > 1 => format!("{stem}y"),
        (_, Some(stem), _)
            if ends_in_sibilant(stem) && !stem.ends_with("ous") && !stem.ends_with("iz") =>
        {
            stem.into()
        }
        (.., Some(stem))
            if !ends_in_sibilant(word) && !stem.is_empty() && !word.ends_with("is") =>
        {
            stem.into()
        }
        _ => word.into(),
    };
    format!("{start}{}", irregular.unwrap_or_else(by_rule))
}

pub(super) fn plural(snake: &str) -> String {
    let singular = singular(snake);
    let (start, word) = split(&singular);
    match (
        IRREGULAR.iter().find(|(singular, _)| *singular == word),
        word.strip_suffix('y'),
    ) {
        _ if singular != snake => snake.into(),
        (Some((_, plural)), _) => format!("{start}{plural}"),
        (_, Some(stem)) if !stem.ends_with(['a', 'e', 'o', 'u']) => format!("{start}{stem}ies"),
        _ if ends_in_sibilant(word) || word.ends_with('s') => format!("{singular}es"),
        _ => format!("{singular}s"),
    }
}

/// `wanted`, or the first of `wanted_2`, `wanted_3` and so on that is not taken.
pub fn unused(wanted: &str, separator: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{wanted}{separator}{number}"));
    [wanted.to_string()]
        .into_iter()
        .chain(numbered)
        .find(|name| !is_taken(name))
        .unwrap_or_default()
}
