//! The attributes of a search in a document.

use super::{Json, condition, selection};
use crate::model::{Join, Joins, Query, Recursion, Scoped};
use crate::{Lock, Result, bail, limits, quoted, unknown};

const ATTRIBUTES: [&str; 24] = [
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
];

const LOCKS: [(&str, Lock); 6] = [
    ("update", Lock::UPDATE),
    ("update skip locked", Lock::UPDATE.skip_locked()),
    ("update nowait", Lock::UPDATE.nowait()),
    ("shared", Lock::SHARED),
    ("shared skip locked", Lock::SHARED.skip_locked()),
    ("shared nowait", Lock::SHARED.nowait()),
];

/// Applies an object of attributes to a query. Null clears an attribute that is replaced on chaining.
pub fn apply_attributes(query: &mut Query, json: &Json) -> Result<()> {
    apply(query, json.entries("the attributes")?.iter())
}

fn apply<'a>(
    query: &mut Query,
    entries: impl Iterator<Item = &'a (String, Json)> + Clone,
) -> Result<()> {
    for (name, json) in entries.clone() {
        let place = quoted(name);
        let given = Some(json).filter(|json| **json != Json::Null);
        let count = || given.map(|json| json.count(&place)).transpose();
        let flag = || given.map(|json| json.flag(&place)).transpose();
        let word = || given.map(|json| json.name(&place)).transpose();
        match name.as_str() {
            "where" => query.search(condition(json)?),
            "having" if given.is_none() => {}
            "having" => query.having(condition(json)?),
            "join" => query.join(joins(json, 0)?),
            "prefetch" => query.prefetch(joins(json, 0)?),
            "with" => with(query, json)?,
            "columns" | "select" | "as" | "+columns" | "+select" | "+as" => {}
            "order_by" => query.order_by(selection::order(json)?),
            "group_by" => query.group_by(
                json.items()
                    .iter()
                    .map(|key| selection::key(key, &place))
                    .collect::<Result<_>>()?,
            ),
            "rows" => query.rows = count()?,
            "offset" => query.offset = count()?,
            "page" => query.page = count()?,
            "distinct" => query.distinct = flag()?,
            "collapse" => query.collapse = flag()?,
            "cache" => query.cache = flag()?,
            "software_limit" => query.software_limit = flag()?,
            "unscoped" => query.unscoped = flag()?.unwrap_or(false),
            "alias" => query.alias = word()?,
            "strategy" => query.strategy = word()?.map(|name| name.parse()).transpose()?,
            "for" => query.lock = word()?.map(|name| lock(&name)).transpose()?,
            _ => return Err(unknown("an attribute", name, ATTRIBUTES)),
        }
    }
    for prefix in ["", "+"] {
        let get = |key: &str| {
            entries
                .clone()
                .find(|(name, _)| name.strip_prefix(prefix) == Some(key))
                .map(|(_, json)| json)
        };
        let (columns, select, slots) = (get("columns"), get("select"), get("as"));
        if columns.or(select).or(slots).is_some() {
            let mut selected = columns.map_or(Ok(vec![]), selection::columns)?;
            selected.extend(selection::select_as(prefix, select, slots)?);
            if prefix.is_empty() {
                query.select(selected)
            } else {
                query.select_also(selected)
            }
        }
    }
    Ok(())
}

fn lock(name: &str) -> Result<Lock> {
    let found = LOCKS.iter().find(|(known, _)| *known == name);
    found
        .map(|(_, lock)| *lock)
        .ok_or_else(|| unknown("a lock", name, LOCKS.map(|(name, _)| name)))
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
            name => level.push(Join::new(name.name("a relationship")?)),
        }
    }
    Ok(Joins(level))
}

/// `{relationship: attributes}`, where `depth` makes the load recursive and `list_as` lists its levels.
fn with(query: &mut Query, json: &Json) -> Result<()> {
    for (relationship, attributes) in json.entries("`with`")? {
        let entries = attributes.entries(format_args!("the scope of {}", quoted(relationship)))?;
        let get = |key: &str| {
            entries
                .iter()
                .find(|(name, _)| name == key)
                .map(|(_, json)| json)
        };
        let listed_as = get("list_as")
            .map(|name| name.name("`list_as`"))
            .transpose()?;
        let recursion = match get("depth") {
            Some(depth) => Some(Recursion {
                depth: depth.count("`depth`")?,
                listed_as,
            }),
            None if listed_as.is_some() => {
                bail!(
                    InvalidQuery,
                    "`list_as` lists the levels of a tree; give `depth` too"
                )
            }
            None => None,
        };
        let mut scope = Query::default();
        apply(
            &mut scope,
            entries
                .iter()
                .filter(|(name, _)| name != "depth" && name != "list_as"),
        )?;
        query.with(Scoped {
            relationship: relationship.as_str().into(),
            scope,
            recursion,
        });
    }
    Ok(())
}
