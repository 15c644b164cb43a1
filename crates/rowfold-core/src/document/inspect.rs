//! Checks the calls and attributes of a document from a client that is not trusted. Its names are
//! checked by running it on a restricted schema.

use super::request::call;
use crate::{Json, Result, bail, quoted, quoted_list};

/// They would take locks, or read past the cap on rows.
const FORBIDDEN_ATTRIBUTES: [&str; 3] = ["for", "software_limit", "strategy"];

/// Refuses a chain that makes a call outside `permitted`, itself or in a subquery.
pub fn check_permitted(chain: &Json, permitted: &[String]) -> Result<()> {
    let mut is_on_column = false;
    for json in chain.items() {
        let (name, args) = call(json)?;
        if !is_on_column && !permitted.iter().any(|known| known == name) {
            bail!(
                Forbidden,
                "the call {} is not permitted; choose from {}",
                quoted(name),
                quoted_list(permitted)
            );
        }
        is_on_column = name == "get_column";
        if let ("search", [_, attributes]) | ("search_related", [_, _, attributes]) = (name, args) {
            check_attributes(attributes)?;
        }
        for arg in args {
            check_subqueries(arg, permitted)?;
        }
    }
    Ok(())
}

fn check_attributes(attributes: &Json) -> Result<()> {
    for (name, json) in attributes.entries("the attributes")? {
        if FORBIDDEN_ATTRIBUTES.contains(&name.as_str()) {
            bail!(
                Forbidden,
                "the attribute {} is not permitted; remove it",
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
                    let [_, chain] = value.fields("a request", ["source", "chain"])?;
                    check_permitted(chain.unwrap_or(&Json::Null), permitted)?;
                } else {
                    check_subqueries(value, permitted)?;
                }
            }
        }
    }
    Ok(())
}
