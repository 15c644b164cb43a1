//! The attributes of a search in a document.

use super::{condition, selection};
use crate::model::{Join, Joins, Query, Recursion, Scoped, Selected};
use crate::{Json, Lock, Result, bail, limits, quoted, unknown};

const ATTRIBUTES: [&str; 25] = [
    "where",
    "having",
    "join",
    "prefetch",
    "with",
    "columns",
    "select",
    "as",
    "+columns",
    "+select",
    "+as",
    "order_by",
    "rows",
    "offset",
    "page",
    "group_by",
    "distinct",
    "collapse",
    "alias",
    "for",
    "cache",
    "software_limit",
    "strategy",
    "unscoped",
    "pluck",
];

const LOCKS: [(&str, Lock); 6] = [
    ("update", Lock::UPDATE),
    ("update skip locked", Lock::UPDATE.skip_locked()),
    ("update nowait", Lock::UPDATE.nowait()),
    ("shared", Lock::SHARED),
    ("shared skip locked", Lock::SHARED.skip_locked()),
    ("shared nowait", Lock::SHARED.nowait()),
];

/// Applies an object of attributes to a query. Null clears an attribute that is replaced on
/// chaining.
pub fn apply_attributes(query: &mut Query, json: &Json) -> Result<()> {
    let attributes = json.entries("the attributes")?;
    for (name, value) in attributes {
        apply_one(query, name, value)?;
    }
    apply_selection(query, attributes)
}

fn apply_one(query: &mut Query, name: &str, json: &Json) -> Result<()> {
    let place = &quoted(name);
    match name {
        "where" => query.search(condition(json)?),
        "having" => {
            if *json != Json::Null {
                query.having(condition(json)?);
            }
        }
        "join" => query.join(joins(json, 0)?),
        "prefetch" => query.prefetch(joins(json, 0)?),
        "with" => with(query, json)?,
        // These are read together, by `apply_selection`.
        "columns" | "select" | "as" | "+columns" | "+select" | "+as" => {}
        "pluck" => query.pluck(selection::key(json, place)?),
        "order_by" => query.order_by(selection::order(json)?),
        "group_by" => query.group_by(selection::keys(json, place)?),
        "rows" => query.rows = unless_null(json, || json.count(place))?,
        "offset" => query.offset = unless_null(json, || json.count(place))?,
        "page" => query.page = unless_null(json, || json.count(place))?,
        "distinct" => query.distinct = unless_null(json, || json.flag(place))?,
        "collapse" => query.collapse = unless_null(json, || json.flag(place))?,
        "cache" => query.cache = unless_null(json, || json.flag(place))?,
        "software_limit" => query.software_limit = unless_null(json, || json.flag(place))?,
        "unscoped" => query.unscoped = unless_null(json, || json.flag(place))? == Some(true),
        "alias" => query.alias = unless_null(json, || json.name(place))?,
        "strategy" => query.strategy = unless_null(json, || json.name(place)?.parse())?,
        "for" => query.lock = unless_null(json, || lock(&json.name(place)?))?,
        _ => return Err(unknown("an attribute", name, ATTRIBUTES)),
    }
    Ok(())
}

fn unless_null<T>(json: &Json, read: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    if *json == Json::Null {
        return Ok(None);
    }
    Ok(Some(read()?))
}

fn value_of<'a>(attributes: &'a [(String, Json)], name: &str) -> Option<&'a Json> {
    let (_, value) = attributes.iter().find(|(key, _)| key == name)?;
    Some(value)
}

/// The selection starts anew before it is added to, whichever stands first in the document.
fn apply_selection(query: &mut Query, attributes: &[(String, Json)]) -> Result<()> {
    if let Some(selection) = selection_with_prefix(attributes, "")? {
        query.select(selection);
    }
    if let Some(selection) = selection_with_prefix(attributes, "+")? {
        query.select_also(selection);
    }
    Ok(())
}

/// What `columns`, `select` and `as` say together, if any of them is given with this prefix.
fn selection_with_prefix(
    attributes: &[(String, Json)],
    prefix: &str,
) -> Result<Option<Vec<Selected>>> {
    let find = |key: &str| {
        let is_wanted = |name: &str| name.strip_prefix(prefix) == Some(key);
        let (_, value) = attributes.iter().find(|(name, _)| is_wanted(name))?;
        Some(value)
    };
    let columns = find("columns");
    let select = find("select");
    let slots = find("as");
    if columns.is_none() && select.is_none() && slots.is_none() {
        return Ok(None);
    }
    let mut selected = selection::columns(columns.unwrap_or(&Json::Null))?;
    selected.extend(selection::select_as(
        prefix,
        select.unwrap_or(&Json::Null),
        slots,
    )?);
    Ok(Some(selected))
}

fn lock(name: &str) -> Result<Lock> {
    for (known, lock) in LOCKS {
        if known == name {
            return Ok(lock);
        }
    }
    Err(unknown("a lock", name, LOCKS.map(|(name, _)| name)))
}

/// A name, a list, or `{name: deeper}`.
fn joins(json: &Json, depth: usize) -> Result<Joins> {
    if depth > limits::RELATIONSHIP_DEPTH {
        bail!(
            LimitExceeded,
            "a join may follow at most {} relationships",
            limits::RELATIONSHIP_DEPTH
        );
    }
    let mut level = vec![];
    for item in json.items() {
        match item {
            Json::Object(entries) => {
                for (name, below) in entries {
                    level.push(Join {
                        below: joins(below, depth + 1)?,
                        ..Join::new(name.as_str().into())
                    });
                }
            }
            Json::List(_) | Json::Null => level.extend(joins(item, depth)?.0),
            Json::Scalar(_) => level.push(Join::new(item.name("a relationship")?)),
        }
    }
    Ok(Joins(level))
}

/// `{relationship: attributes}`, where `depth` makes the load recursive and `list_as` lists its
/// levels.
fn with(query: &mut Query, json: &Json) -> Result<()> {
    for (relationship, attributes) in json.entries("`with`")? {
        let place = format!("the scope of {}", quoted(relationship));
        let attributes = attributes.entries(place)?;
        let recursion = recursion(attributes)?;
        let mut scope = Query::default();
        for (name, value) in attributes {
            if name != "depth" && name != "list_as" {
                apply_one(&mut scope, name, value)?;
            }
        }
        apply_selection(&mut scope, attributes)?;
        query.with(Scoped {
            relationship: relationship.as_str().into(),
            scope,
            recursion,
        });
    }
    Ok(())
}

fn recursion(attributes: &[(String, Json)]) -> Result<Option<Recursion>> {
    let mut listed_as = None;
    if let Some(slot) = value_of(attributes, "list_as") {
        listed_as = Some(slot.name("`list_as`")?);
    }
    let Some(depth) = value_of(attributes, "depth") else {
        if listed_as.is_some() {
            bail!(
                InvalidQuery,
                "`list_as` lists the levels of a tree\nhelp: give `depth` too"
            );
        }
        return Ok(None);
    };
    let depth = depth.count("`depth`")?;
    Ok(Some(Recursion { depth, listed_as }))
}
