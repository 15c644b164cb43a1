//! Requests: a source, a chain of calls that refine it, and a final call.

use std::sync::Arc;

use super::{Json, apply_attributes, condition, selection};
use crate::find::Sought;
use crate::model::{Expr, ExprKind, Query, SchemaRef};
use crate::write::Fields;
use crate::{Aggregate, Operator, Result, bail, error, quoted, unknown};

/// The calls that refine a resultset.
pub const REFINING: [&str; 5] = [
    "search",
    "search_related",
    "page",
    "slice",
    "as_subselect_rs",
];
/// The final calls that only read.
pub const READING: [&str; 9] = [
    "all",
    "first",
    "single",
    "find",
    "count",
    "exists",
    "pager",
    "get_column",
    "keyset",
];
const WRITING: [&str; 9] = [
    "create",
    "find_or_create",
    "update_or_create",
    "populate",
    "upsert",
    "update",
    "update_all",
    "delete",
    "delete_all",
];
const OF_COLUMN: [&str; 6] = ["all", "first", "min", "max", "sum", "avg"];

/// What a request asks for.
#[derive(Debug)]
pub enum Request {
    /// One final call.
    Call(Box<Query>, Call),
    /// Several requests in one transaction, and whether it is rolled back.
    Transaction(Vec<Request>, bool),
}

/// The final call of a chain.
#[derive(Debug)]
pub enum Call {
    /// The rows.
    All,
    /// The first row.
    First,
    /// The only row.
    Single,
    /// The row with these values.
    Find(Sought),
    /// The number of rows.
    Count,
    /// Whether there is a row.
    Exists,
    /// The figures of the page.
    Pager,
    /// A keyset page: the first, or the one after or before a token.
    Keyset(Option<String>),
    /// All values of a column.
    Column(Expr),
    /// The first value of a column.
    FirstOfColumn(Expr),
    /// An aggregate of a column.
    Aggregate(Expr, Aggregate),
    /// A new row.
    Create(Fields),
    /// The row with these values' key, new if need be.
    FindOrCreate(Fields),
    /// The same, with the values written to a row that was there.
    UpdateOrCreate(Fields),
    /// Many new rows.
    Populate(Vec<Fields>),
    /// Many rows, each new or changed.
    Upsert(Vec<Fields>),
    /// A change of all rows, in one statement.
    Update(Fields),
    /// A change of all rows, one by one.
    UpdateAll(Fields),
    /// The removal of all rows, in one statement.
    Delete,
    /// The removal of all rows, one by one.
    DeleteAll,
}

impl Request {
    /// Reads a request on a schema.
    pub fn read(json: &Json, schema: &SchemaRef) -> Result<Self> {
        match json.fields("a request", ["source", "chain", "transaction", "rollback"])? {
            [None, None, Some(Json::List(requests)), rollback] => Ok(Self::Transaction(
                requests
                    .iter()
                    .map(|request| Self::read(request, schema))
                    .collect::<Result<_>>()?,
                rollback.map_or(Ok(false), |rollback| rollback.flag("`rollback`"))?,
            )),
            [Some(_), _, None, None] => {
                let (mut query, rest) = chain(json, schema)?;
                let call = final_call(&mut query, rest)?;
                Ok(Self::Call(Box::new(query), call))
            }
            _ => bail!(
                Syntax,
                "a request has `source` and `chain`, or a list under `transaction` and perhaps `rollback`"
            ),
        }
    }
}

/// The query of a request, and the calls after those that refine it.
pub(super) fn chain<'a>(json: &'a Json, schema: &SchemaRef) -> Result<(Query, &'a [Json])> {
    let [source, calls] = json.fields("a request", ["source", "chain"])?;
    let source = source
        .ok_or_else(|| error!(Syntax, "a request needs a `source`"))?
        .name("`source`")?;
    let mut query = Query::of(schema.clone(), source);
    let rest = refine(&mut query, calls.unwrap_or(&Json::Null))?;
    Ok((query, rest))
}

/// Applies the calls of a chain that refine a query, and returns the rest.
pub fn refine<'a>(query: &mut Query, chain: &'a Json) -> Result<&'a [Json]> {
    let calls = chain.items();
    for (at, json) in calls.iter().enumerate() {
        match call(json)? {
            ("search", args) if args.len() <= 2 => search(query, args)?,
            ("search_related", [relationship, args @ ..]) if args.len() <= 2 => {
                *query = Query::related(
                    Arc::new(std::mem::take(query)),
                    relationship.name("a relationship")?,
                );
                search(query, args)?;
            }
            ("page", [page]) => query.page = Some(page.count("`page`")?),
            ("slice", [first, last]) => {
                query.slice(first.count("`slice`")?, last.count("`slice`")?)
            }
            ("as_subselect_rs", []) => *query = Query::sealed(Arc::new(std::mem::take(query))),
            (name, args) if REFINING.contains(&name) => return Err(wrong_arguments(name, args)),
            _ => return Ok(&calls[at..]),
        }
    }
    Ok(&[])
}

pub(super) fn call(json: &Json) -> Result<(&str, &[Json])> {
    let split = if let Json::List(items) = json {
        items.split_first()
    } else {
        None
    };
    let call = split.and_then(|(name, args)| Some((name.as_str()?, args)));
    call.ok_or_else(|| {
        json.unexpected(
            "a call",
            "a list that starts with its name, such as [\"all\"]",
        )
    })
}

fn wrong_arguments(name: &str, args: &[Json]) -> crate::Error {
    let wanted = match name {
        "search" => "a condition and attributes",
        "search_related" => "a relationship, a condition and attributes",
        "page" => "a number",
        "slice" => "the first and the last position",
        "get_column" => "a column",
        "keyset" => "a token, or nothing",
        "create" | "find_or_create" | "update_or_create" | "update" | "update_all" => "an object",
        "populate" | "upsert" => "one list: of objects, or of a header and rows",
        _ => "no arguments",
    };
    error!(
        Syntax,
        "{} takes {wanted}, and is given {} arguments",
        quoted(name),
        args.len()
    )
}

fn search(query: &mut Query, args: &[Json]) -> Result<()> {
    if let Some(json) = args.first().filter(|json| **json != Json::Null) {
        query.search(condition(json)?);
    }
    args.get(1)
        .map_or(Ok(()), |attributes| apply_attributes(query, attributes))
}

fn final_call(query: &mut Query, calls: &[Json]) -> Result<Call> {
    let Some((first, after)) = calls.split_first() else {
        bail!(
            Syntax,
            "the chain has no final call; end it with one such as [\"all\"]"
        );
    };
    let (name, args) = call(first)?;
    let takes_key = matches!(
        name,
        "find" | "create" | "find_or_create" | "update_or_create" | "upsert"
    );
    let args = match args {
        [given @ .., options @ Json::Object(_)] if takes_key && !given.is_empty() => {
            let [key] = options.fields("the options", ["key"])?;
            query.key = key.map(|key| key.name("`key`")).transpose()?;
            given
        }
        _ => args,
    };
    let last = match (name, args) {
        ("get_column", [column]) => {
            return of_column(selection::key(column, "`get_column`")?, after);
        }
        ("all", []) => Call::All,
        ("first", []) => Call::First,
        ("single", []) => Call::Single,
        ("count", []) => Call::Count,
        ("exists", []) => Call::Exists,
        ("pager", []) => Call::Pager,
        ("keyset", [] | [Json::Null]) => Call::Keyset(None),
        ("keyset", [token]) => Call::Keyset(Some(token.name("a keyset token")?.as_ref().into())),
        ("find", _) => Call::Find(sought(args)),
        ("create", [row]) => Call::Create(Fields::read(row)?),
        ("find_or_create", [row]) => Call::FindOrCreate(Fields::read(row)?),
        ("update_or_create", [row]) => Call::UpdateOrCreate(Fields::read(row)?),
        ("populate", [Json::List(list)]) => Call::Populate(rows(list)?),
        ("upsert", [Json::List(list)]) => Call::Upsert(rows(list)?),
        ("update", [row]) => Call::Update(Fields::read(row)?),
        ("update_all", [row]) => Call::UpdateAll(Fields::read(row)?),
        ("delete", []) => Call::Delete,
        ("delete_all", []) => Call::DeleteAll,
        _ if READING.contains(&name) || WRITING.contains(&name) => {
            return Err(wrong_arguments(name, args));
        }
        _ => {
            return Err(unknown(
                "a call",
                name,
                REFINING.iter().chain(&READING).chain(&WRITING),
            ));
        }
    };
    if !after.is_empty() {
        bail!(
            Syntax,
            "{} ends a chain; move the calls after it before it",
            quoted(name)
        );
    }
    Ok(last)
}

fn of_column(column: Expr, calls: &[Json]) -> Result<Call> {
    let [last] = calls else {
        bail!(
            Syntax,
            "`get_column` must be followed by one call, such as [\"all\"] or [\"sum\"]"
        )
    };
    match call(last)? {
        (name, _) if !OF_COLUMN.contains(&name) => {
            Err(unknown("a call on a column", name, OF_COLUMN))
        }
        ("all", []) => Ok(Call::Column(column)),
        ("first", []) => Ok(Call::FirstOfColumn(column)),
        (name, args) => match Operator::named(name) {
            Ok(Operator::Aggregate { function, .. }) if args.is_empty() => {
                Ok(Call::Aggregate(column, function))
            }
            _ => Err(wrong_arguments(name, args)),
        },
    }
}

/// Objects, or a header and rows.
fn rows(list: &[Json]) -> Result<Vec<Fields>> {
    let (header, rows) = match list {
        [header @ Json::List(_), rows @ ..] => (Some(header.names("a name of the header")?), rows),
        _ => (None, list),
    };
    let read = |json: &Json| match (&header, json) {
        (Some(header), Json::List(values)) => {
            Fields::under_header(header, values.iter().map(Into::into))
        }
        (Some(_), _) => Err(json.unexpected("a row under a header", "a list")),
        (None, _) => Fields::read(json),
    };
    rows.iter()
        .enumerate()
        .map(|(at, json)| read(json).map_err(|error| error.in_row(at)))
        .collect()
}

/// Key values, or an object of columns.
fn sought(args: &[Json]) -> Sought {
    let [Json::Object(entries)] = args else {
        return Sought::Values(args.iter().map(Json::value).collect());
    };
    let mut columns = vec![];
    for (name, json) in entries {
        match json {
            Json::Object(related) if related.len() == 1 && related[0].0 == "-value" => {
                columns.push((name.as_str().into(), related[0].1.value()));
            }
            Json::Object(related) if !related.is_empty() => {
                columns.extend(
                    related
                        .iter()
                        .map(|(column, json)| (format!("{name}.{column}").into(), json.value())),
                );
            }
            _ => columns.push((name.as_str().into(), json.value())),
        }
    }
    Sought::Columns(columns)
}

/// A request whose chain ends in `get_column`, perhaps with an aggregate, or in `count`.
pub(super) fn subquery(json: &Json) -> Result<Expr> {
    let (mut query, rest) = chain(json, &SchemaRef::Enclosing)?;
    let last = match rest {
        [only] if call(only)?.0 == "get_column" => {
            final_call(&mut query, &[only.clone(), Json::List(vec!["all".into()])])?
        }
        _ => final_call(&mut query, rest)?,
    };
    let query = Arc::new(query);
    Ok(Expr::new(match last {
        Call::Column(column) | Call::FirstOfColumn(column) => {
            ExprKind::Subquery(query, Box::new(column), None)
        }
        Call::Aggregate(column, function) => {
            ExprKind::Subquery(query, Box::new(column), Some(function))
        }
        Call::Count => ExprKind::Count(query),
        _ => bail!(
            InvalidQuery,
            "a subquery must end in `get_column` or `count`"
        ),
    }))
}
