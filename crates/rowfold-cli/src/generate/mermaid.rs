//! A schema as a Mermaid diagram of entities.

use rowfold_core::model::{Catalog, CheckedSource, Hop, SharedColumn};

/// A line of the diagram, from a parent to its child.
struct Edge<'a> {
    parent: &'a CheckedSource,
    child: &'a CheckedSource,
    is_parent_optional: bool,
    has_many_children: bool,
}

impl Edge<'_> {
    fn line(&self, name: &str) -> String {
        let start = if self.is_parent_optional { "|o" } else { "||" };
        let end = if self.has_many_children { "o{" } else { "o|" };
        let parent = label(self.parent.name());
        let child = label(self.child.name());
        format!("    {parent} {start}--{end} {child} : {}", label(name))
    }
}

pub fn diagram(catalog: &Catalog) -> String {
    let mut lines = vec!["erDiagram".to_string()];
    for source in catalog.sources() {
        lines.push(format!("    {} {{", label(source.name())));
        for column in source.column_list.iter() {
            lines.push(attribute(source, column));
        }
        lines.push("    }".into());
    }
    for (position, source) in catalog.sources().enumerate() {
        for (name, hop) in direct_relationships(source) {
            if let Some(edge) = edge(catalog, position, hop) {
                lines.push(edge.line(name));
            }
        }
    }
    lines.join("\n") + "\n"
}

fn attribute(source: &CheckedSource, column: &SharedColumn) -> String {
    let is_this = |other: &SharedColumn| other.name() == column.name();
    let is_primary = source
        .key("primary")
        .is_ok_and(|key| key.columns.iter().any(is_this));
    let is_foreign = direct_relationships(source)
        .any(|(_, hop)| hop.to_parent && hop.on.iter().any(|(near, _)| is_this(near)));

    let mut marks = vec![];
    if is_primary {
        marks.push("PK");
    }
    if is_foreign {
        marks.push("FK");
    }
    let ty = column.column_type().name();
    let line = format!("        {ty} {} {}", word(column.name()), marks.join(", "));
    line.trim_end().into()
}

/// Each key is drawn once: from its parent, or from its child if only that declares it.
fn edge<'a>(catalog: &'a Catalog, position: usize, hop: &Hop) -> Option<Edge<'a>> {
    let source = catalog.at(position);
    let other = catalog.at(hop.target);
    if !hop.to_parent {
        return Some(Edge {
            parent: source,
            child: other,
            is_parent_optional: hop.on.iter().any(|(_, far)| far.is_nullable()),
            has_many_children: hop.many,
        });
    }
    for (_, back) in direct_relationships(other) {
        if !back.to_parent && back.target == position && mirrors(back, hop) {
            return None;
        }
    }
    Some(Edge {
        parent: other,
        child: source,
        is_parent_optional: hop.left,
        has_many_children: true,
    })
}

/// Whether two relationships match the same columns, from opposite ends.
fn mirrors(back: &Hop, hop: &Hop) -> bool {
    let swapped = back.on.iter().map(|(near, far)| (far, near));
    swapped.eq(hop.on.iter().map(|(near, far)| (near, far)))
}

/// Those that go through no link table.
fn direct_relationships(source: &CheckedSource) -> impl Iterator<Item = (&str, &Hop)> {
    source
        .relationships
        .values()
        .filter(|relationship| relationship.link.is_none())
        .map(|relationship| (&*relationship.name, &relationship.hop))
}

/// Text that can stand between Mermaid's quotes.
fn label(text: &str) -> String {
    let is_safe = |c: char| c.is_alphanumeric() || " _-.".contains(c);
    format!("\"{}\"", text.replace(|c| !is_safe(c), "_"))
}

/// An attribute's name, which takes no quotes and must not read as a key's mark.
fn word(text: &str) -> String {
    let word = text.replace(|c: char| !c.is_alphanumeric(), "_");
    let is_mark = ["pk", "fk", "uk"].contains(&word.to_lowercase().as_str());
    if is_mark || !word.starts_with(char::is_alphabetic) {
        return format!("_{word}");
    }
    word
}
