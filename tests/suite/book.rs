//! The links and includes of the README and the book lead somewhere.

use std::path::{Path, PathBuf};

use crate::support::Outcome;

fn pages(folder: &Path) -> Outcome<Vec<PathBuf>> {
    let mut found = vec![];
    for entry in std::fs::read_dir(folder)? {
        match entry?.path() {
            path if path.is_dir() => found.extend(pages(&path)?),
            path if path.extension().is_some_and(|extension| extension == "md") => found.push(path),
            _ => {}
        }
    }
    Ok(found)
}

fn between<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(start)
        .skip(1)
        .filter_map(move |rest| Some(rest.split_once(end)?.0))
}

#[test]
fn every_link_and_include_has_its_target() -> Outcome {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let mut checked = 0;
    for page in pages(&root.join("book/src"))?
        .into_iter()
        .chain(["README.md", "CHANGELOG.md", "CONTRIBUTING.md"].map(|page| root.join(page)))
    {
        let text = std::fs::read_to_string(&page)?;
        let target = |file: &str| {
            let path = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            std::fs::read_to_string(path)
                .map_err(|cause| format!("{} names {file}: {cause}", page.display()))
        };
        for (file, heading) in
            between(&text, "](", ")").map(|link| link.split_once('#').unwrap_or((link, "")))
        {
            let is_it = |line: &str| {
                line.starts_with('#')
                    && line
                        .trim_start_matches(['#', ' '])
                        .to_lowercase()
                        .replace([',', '\''], "")
                        .replace(' ', "-")
                        == heading
            };
            assert!(
                target(file)?
                    .lines()
                    .any(|line| heading.is_empty() || is_it(line)),
                "{} names {file}#{heading}",
                page.display()
            );
            checked += 1;
        }
        for (file, anchor) in between(&text, "{{#include ", "}}")
            .map(|include| include.split_once(':').unwrap_or((include, "")))
        {
            assert!(
                target(file)?.contains(&format!("ANCHOR: {anchor}\n")) || anchor.is_empty(),
                "{} names {file}:{anchor}",
                page.display()
            );
        }
    }
    assert!(checked > 50);
    Ok(())
}
