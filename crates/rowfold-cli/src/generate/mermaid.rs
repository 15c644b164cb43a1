//! A schema as a Mermaid diagram of entities.

use rowfold_core::model::{Catalog, CheckedSource, Hop, SharedColumn};

/// Text that can stand between Mermaid's quotes.
fn label(text: &str) -> String {
    let safe = |c: char| {
        if c.is_alphanumeric() || " _-.".contains(c) {
            c
        } else {
            '_'
        }
    };
    format!("\"{}\"", text.chars().map(safe).collect::<String>())
}

/// An attribute's name, which takes no quotes and must not read as a key's mark.
fn word(text: &str) -> String {
    let word: String = text
        .chars()
        .map(|c| if c.is_alphanumeric() { c } else { '_' })
        .collect();
    let is_mark = ["pk", "fk", "uk"].contains(&word.to_lowercase().as_str());
    if is_mark || !word.starts_with(char::is_alphabetic) {
        format!("_{word}")
    } else {
        word
    }
}

fn direct(source: &CheckedSource) -> impl Iterator<Item = (&str, &Hop)> {
    source
        .relationships
        .values()
        .filter(|found| found.link.is_none())
        .map(|found| (&*found.name, &found.hop))
}

pub fn diagram(catalog: &Catalog) -> String {
    let mut lines = vec!["erDiagram".to_string()];
    for source in catalog.sources() {
        lines.push(format!("    {} {{", label(source.name())));
        for column in source.column_list.iter() {
            let is_it = |other: &SharedColumn| other.name() == column.name();
            let is_primary = source
                .key("primary")
                .is_ok_and(|key| key.columns.iter().any(is_it));
            let is_foreign = direct(source)
                .any(|(_, hop)| hop.to_parent && hop.on.iter().any(|(near, _)| is_it(near)));
            let marks = [is_primary.then_some("PK"), is_foreign.then_some("FK")]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>();
            lines.push(
                format!(
                    "        {} {} {}",
                    column.column_type().name(),
                    word(column.name()),
                    marks.join(", ")
                )
                .trim_end()
                .into(),
            );
        }
        lines.push("    }".into());
    }
    for (at, source) in catalog.sources().enumerate() {
        for (name, hop) in direct(source) {
            let other = catalog.at(hop.target);
            let is_reverse = |back: &Hop| {
                back.target == at
                    && back
                        .on
                        .iter()
                        .map(|(a, b)| (b, a))
                        .eq(hop.on.iter().map(|(a, b)| (a, b)))
            };
            let reverse = direct(other)
                .map(|(_, back)| back)
                .find(|back| back.to_parent != hop.to_parent && is_reverse(back));
            // Each key is drawn once, from its parent.
            let (parent, child, is_optional, many) = match reverse {
                Some(_) if hop.to_parent => continue,
                None if hop.to_parent => (other, source, hop.left, true),
                _ => (
                    source,
                    other,
                    hop.on.iter().any(|(_, far)| far.is_nullable()),
                    hop.many,
                ),
            };
            let (start, end) = (
                if is_optional { "|o" } else { "||" },
                if many { "o{" } else { "o|" },
            );
            lines.push(format!(
                "    {} {start}--{end} {} : {}",
                label(parent.name()),
                label(child.name()),
                label(name)
            ));
        }
    }
    lines.join("\n") + "\n"
}
