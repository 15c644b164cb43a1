//! Checks the calls and attributes of a document from a client that is not trusted. Its names are
//! checked by running it on a restricted schema.

use super::request::{call, set_operator};
use crate::{Json, Result, bail, quoted, quoted_list};

/// They would take locks, or read past the cap on rows.
const FORBIDDEN_ATTRIBUTES: [&str; 3] = ["for", "software_limit", "strategy"];

/// How many bytes `replace` may put in. Each occurrence makes a text longer by as much.
const LONGEST_REPLACEMENT: usize = 32;

/// Refuses a chain that makes a call outside `permitted`, itself or in a subquery.
pub fn check_permitted(chain: &Json, permitted: &[String]) -> Result<()> {
    let mut is_on_column = false;
    for json in chain.items() {
        let (name, args) = call(json)?;
        if !is_on_column && !permitted.iter().any(|known| known == name) {
            bail!(
                Forbidden,
                "the call {} is not permitted\nhelp: choose from {}",
                quoted(name),
                quoted_list(permitted)
            );
        }
        is_on_column |= name == "get_column";
        if let (Some(_), [request]) = (set_operator(name), args) {
            check_request(request, permitted)?;
            continue;
        }
        if let ("search", [_, attributes])
        | ("search_related", [_, _, attributes])
        | ("find", [_, .., attributes @ Json::Object(_)]) = (name, args)
        {
            check_attributes(attributes)?;
        }
        for arg in args {
            check_subqueries(arg, permitted)?;
            check_replacements(arg, Within::Nothing)?;
        }
    }
    Ok(())
}

fn check_request(request: &Json, permitted: &[String]) -> Result<()> {
    let [_, chain] = request.fields("a request", ["source", "chain"])?;
    check_permitted(chain.unwrap_or(&Json::Null), permitted)
}

fn check_attributes(attributes: &Json) -> Result<()> {
    for (name, json) in attributes.entries("the attributes")? {
        if FORBIDDEN_ATTRIBUTES.contains(&name.as_str()) {
            bail!(
                Forbidden,
                "the attribute {} is not permitted\nhelp: remove it",
                quoted(name)
            );
        }
        if name == "with" {
            for (_, scope) in json.entries("`with`")? {
                check_attributes(scope)?;
            }
        }
    }
    Ok(())
}

fn check_subqueries(json: &Json, permitted: &[String]) -> Result<()> {
    match json {
        Json::Null | Json::Scalar(_) => {}
        Json::List(items) => {
            for item in items {
                check_subqueries(item, permitted)?;
            }
        }
        Json::Object(entries) => {
            for (key, value) in entries {
                if key == "-query" {
                    check_request(value, permitted)?;
                } else {
                    check_subqueries(value, permitted)?;
                }
            }
        }
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    Nothing,
    Replace,
}

/// Refuses a `replace` by which a small document could make a huge text.
fn check_replacements(json: &Json, within: Within) -> Result<()> {
    let Json::Object(entries) = json else {
        if let Json::List(items) = json {
            for item in items {
                check_replacements(item, within)?;
            }
        }
        return Ok(());
    };
    for (key, value) in entries {
        let (true, [_, _, replacement]) = (key.eq_ignore_ascii_case("replace"), value.items())
        else {
            check_replacements(value, within)?;
            continue;
        };
        let is_short = match replacement.fields("a replacement", ["-value"]) {
            Ok([Some(text)]) => text
                .as_str()
                .is_some_and(|text| text.len() <= LONGEST_REPLACEMENT),
            _ => false,
        };
        if !is_short || within == Within::Replace {
            bail!(
                Forbidden,
                "this `replace` is not permitted\n\
                 help: put in a `-value` of at most {LONGEST_REPLACEMENT} bytes, and nest no other"
            );
        }
        check_replacements(value, Within::Replace)?;
    }
    Ok(())
}
