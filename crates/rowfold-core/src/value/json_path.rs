//! Paths into a JSON document, such as `address.lines[0]`.

use std::fmt::Write;

use crate::{Result, error, limits, quoted};

/// One step of a path.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Step {
    /// Into an object.
    Key(String),
    /// Into a list, counted from 0.
    Index(i32),
}

/// Reads a path. It may start with `$`, and a key may stand in JSON's quotes.
pub(crate) fn parse(path: &str) -> Result<Vec<Step>> {
    let steps = steps(path).filter(|steps| steps.len() <= limits::RELATIONSHIP_DEPTH);
    steps.ok_or_else(|| {
        error!(
            InvalidValue,
            "expected a JSON path, found {}\n\
             help: write one of at most {} steps, such as `address.lines[0]` or `\"a.b\".c`",
            quoted(path),
            limits::RELATIONSHIP_DEPTH
        )
    })
}

fn steps(path: &str) -> Option<Vec<Step>> {
    let mut steps = vec![];
    let after_root = path
        .strip_prefix('$')
        .filter(|rest| rest.is_empty() || rest.starts_with(['.', '[']));
    let mut rest = after_root.unwrap_or(path);
    if after_root.is_none() && !rest.starts_with('[') {
        steps.push(key(&mut rest)?);
    }
    while !rest.is_empty() {
        if let Some(after) = rest.strip_prefix('[') {
            let (digits, after) = after.split_once(']')?;
            let index = digits.parse().ok().filter(|index| *index >= 0)?;
            steps.push(Step::Index(index));
            rest = after;
        } else {
            rest = rest.strip_prefix('.')?;
            steps.push(key(&mut rest)?);
        }
    }
    Some(steps)
}

/// Takes the key that the text starts with.
fn key(rest: &mut &str) -> Option<Step> {
    let (key, length) = if rest.starts_with('"') {
        let mut strings = serde_json::Deserializer::from_str(rest).into_iter::<String>();
        let key = strings.next()?.ok()?;
        (key, strings.byte_offset())
    } else {
        let length = rest.find(['.', '[']).unwrap_or(rest.len());
        (rest[..length].to_string(), length)
    };
    *rest = &rest[length..];
    let is_usable = length > 0 && !key.contains('\0');
    is_usable.then_some(Step::Key(key))
}

/// The path as all backends read it. Each key stands in quotes, so none is taken for a wildcard.
pub(crate) fn spelled(steps: &[Step]) -> String {
    let mut path = String::from("$");
    for step in steps {
        let _ = match step {
            Step::Key(key) => write!(path, ".{}", serde_json::Value::from(key.as_str())),
            Step::Index(index) => write!(path, "[{index}]"),
        };
    }
    path
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_key_is_quoted() {
        let respelled = |path| parse(path).ok().map(|steps| spelled(&steps));
        assert_eq!(respelled("a.b[2]").as_deref(), Some(r#"$."a"."b"[2]"#));
        assert_eq!(
            respelled(r#"$."a.\"b".*"#).as_deref(),
            Some(r#"$."a.\"b"."*""#)
        );
        assert_eq!(respelled("$ref[0]").as_deref(), Some(r#"$."$ref"[0]"#));
        assert_eq!(respelled("$").as_deref(), Some("$"));
        for faulty in ["", "a..b", "a[", "a[-1]", "a[*]", "a[0]b", "\"a", "a."] {
            assert_eq!(respelled(faulty), None, "{faulty}");
        }
    }
}
