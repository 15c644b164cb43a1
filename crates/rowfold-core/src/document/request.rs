//! Requests: a source, a chain of calls that refine it, and a final call.

use std::sync::Arc;

use super::expression::{expression, is_computed};
use super::{apply_attributes, condition, selection};
use crate::find::Sought;
use crate::model::{Expr, ExprKind, Query, SchemaRef};
use crate::write::{Fields, Given, MissingChildren};
use crate::{
    Aggregate, Error, Json, Name, Operator, Result, SetOperator, bail, error, quoted, unknown,
};

/// The calls that refine a resultset.
pub const REFINING: [&str; 8] = [
    "search",
    "search_related",
    "page",
    "slice",
    "as_subselect_rs",
    "union",
    "intersect",
    "except",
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
const WRITING: [&str; 14] = [
    "create",
    "save",
    "update_returning",
    "delete_returning",
    "insert_or_update",
    "insert_or_ignore",
    "find_or_create",
    "update_or_create",
    "populate",
    "upsert",
    "update",
    "update_all",
    "delete",
    "delete_all",
];
const OF_COLUMN: [&str; 7] = ["distinct", "all", "first", "min", "max", "sum", "avg"];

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
    /// Many new rows, and what changes in those that are there already, if anything does.
    InsertOrUpdate(Vec<Fields>, Option<Fields>),
    /// A change of all rows, in one statement.
    Update(Fields),
    /// A change of all rows, one by one.
    UpdateAll(Fields),
    /// A change of all rows, or with none their removal, which gives the rows.
    Returning(Option<Fields>),
    /// A tree, whose rows are updated or added.
    Save(Fields, MissingChildren),
    /// The removal of all rows, in one statement.
    Delete,
    /// The removal of all rows, one by one.
    DeleteAll,
}

impl Request {
    /// Reads a request on a schema.
    pub fn read(json: &Json, schema: &SchemaRef) -> Result<Self> {
        let keys = ["source", "chain", "transaction", "rollback"];
        match json.fields("a request", keys)? {
            [None, None, Some(Json::List(requests)), rollback] => {
                Self::read_transaction(requests, rollback, schema)
            }
            [Some(_), _, None, None] => {
                let (mut query, rest) = chain(json, schema)?;
                let call = final_call(&mut query, rest)?;
                Ok(Self::Call(Box::new(query), call))
            }
            _ => bail!(
                Syntax,
                "a request has `source` and `chain`, or a list under `transaction` and perhaps \
                 `rollback`"
            ),
        }
    }

    fn read_transaction(
        list: &[Json],
        rollback: Option<&Json>,
        schema: &SchemaRef,
    ) -> Result<Self> {
        let mut requests = vec![];
        for json in list {
            requests.push(Self::read(json, schema)?);
        }
        let rolls_back = match rollback {
            Some(json) => json.flag("`rollback`")?,
            None => false,
        };
        Ok(Self::Transaction(requests, rolls_back))
    }
}

/// The query of a request, and the calls after those that refine it.
pub(super) fn chain<'a>(json: &'a Json, schema: &SchemaRef) -> Result<(Query, &'a [Json])> {
    let [source, calls] = json.fields("a request", ["source", "chain"])?;
    let Some(source) = source else {
        bail!(Syntax, "a request needs a `source`");
    };
    let mut query = Query::of(schema.clone(), source.name("`source`")?);
    let rest = refine(&mut query, calls.unwrap_or(&Json::Null))?;
    Ok((query, rest))
}

/// Applies the calls of a chain that refine a query, and returns the rest.
pub fn refine<'a>(query: &mut Query, chain: &'a Json) -> Result<&'a [Json]> {
    let calls = chain.items();
    for (at, json) in calls.iter().enumerate() {
        let (name, args) = call(json)?;
        if !REFINING.contains(&name) {
            return Ok(&calls[at..]);
        }
        refining_call(query, name, args)?;
    }
    Ok(&[])
}

fn refining_call(query: &mut Query, name: &str, args: &[Json]) -> Result<()> {
    match (name, args) {
        ("search", args) if args.len() <= 2 => search(query, args)?,
        ("search_related", [relationship, args @ ..]) if args.len() <= 2 => {
            let parent = Arc::new(std::mem::take(query));
            *query = Query::related(parent, relationship.name("a relationship")?);
            search(query, args)?;
        }
        ("page", [page]) => query.page = Some(page.count("`page`")?),
        ("slice", [first, last]) => {
            let first = first.count("`slice`")?;
            let last = last.count("`slice`")?;
            query.slice(first, last);
        }
        ("as_subselect_rs", []) => {
            let inner = Arc::new(std::mem::take(query));
            *query = Query::sealed(inner);
        }
        _ => match (set_operator(name), args) {
            (Some(operator), [other]) => combine(query, operator, other)?,
            _ => return Err(wrong_arguments(name, args)),
        },
    }
    Ok(())
}

pub(super) fn set_operator(name: &str) -> Option<SetOperator> {
    SetOperator::ALL
        .into_iter()
        .find(|operator| operator.name() == name)
}

fn combine(query: &mut Query, operator: SetOperator, request: &Json) -> Result<()> {
    let (other, rest) = chain(request, &query.schema())?;
    if !rest.is_empty() {
        bail!(
            Syntax,
            "the chain in `{}` may only refine\nhelp: remove its final call",
            operator.name()
        );
    }
    let first = Arc::new(std::mem::take(query));
    *query = Query::combined(operator, first, Arc::new(other));
    Ok(())
}

/// The name and the arguments of a call.
pub(super) fn call(json: &Json) -> Result<(&str, &[Json])> {
    if let Json::List(items) = json
        && let [name, args @ ..] = &items[..]
        && let Some(name) = name.as_str()
    {
        return Ok((name, args));
    }
    let wanted = "a list that starts with its name, such as [\"all\"]";
    Err(json.unexpected("a call", wanted))
}

fn wrong_arguments(name: &str, args: &[Json]) -> Error {
    let wanted = match name {
        "search" => "a condition and attributes",
        "search_related" => "a relationship, a condition and attributes",
        "page" => "a number",
        "union" | "intersect" | "except" => "a request without a final call",
        "slice" => "the first and the last position",
        "get_column" => "a column",
        "keyset" => "a token, or nothing",
        "create" | "find_or_create" | "update_or_create" | "update" | "update_all"
        | "update_returning" => "an object",
        "save" => "an object, and perhaps `{\"missing\": \"remove\"}`",
        "insert_or_update" => "a list of rows and an object of changes",
        "populate" | "upsert" | "insert_or_ignore" => {
            "one list: of objects, or of a header and rows"
        }
        _ => "no arguments",
    };
    error!(
        Syntax,
        "expected {wanted} for {}, found {} arguments",
        quoted(name),
        args.len()
    )
}

fn search(query: &mut Query, args: &[Json]) -> Result<()> {
    if let Some(filter) = args.first()
        && *filter != Json::Null
    {
        query.search(condition(filter)?);
    }
    if let Some(attributes) = args.get(1) {
        apply_attributes(query, attributes)?;
    }
    Ok(())
}

fn final_call(query: &mut Query, calls: &[Json]) -> Result<Call> {
    let Some((first, after)) = calls.split_first() else {
        bail!(
            Syntax,
            "the chain has no final call\nhelp: end it with one such as [\"all\"]"
        );
    };
    let (name, args) = call(first)?;
    let args = take_key_option(query, name, args)?;
    if let ("get_column", [column]) = (name, args) {
        let column = selection::key(column, "`get_column`")?;
        return of_column(column, after);
    }
    let last = of_rows(name, args)?;
    if !after.is_empty() {
        bail!(
            Syntax,
            "{} ends a chain\nhelp: move the calls after it before it",
            quoted(name)
        );
    }
    Ok(last)
}

/// Applies the `{"key": name}` that some calls take last, and returns the other arguments. `find`
/// takes any attributes there.
fn take_key_option<'a>(query: &mut Query, name: &str, args: &'a [Json]) -> Result<&'a [Json]> {
    let takes_key = matches!(
        name,
        "find" | "create" | "find_or_create" | "update_or_create" | "upsert" | "insert_or_ignore"
    ) || (name == "insert_or_update" && args.len() > 2);
    let [others @ .., options @ Json::Object(_)] = args else {
        return Ok(args);
    };
    if !takes_key || others.is_empty() {
        return Ok(args);
    }
    let mut options = options.entries("the options")?.to_vec();
    if name == "find" {
        let attributes = options
            .extract_if(.., |(option, _)| option != "key")
            .collect();
        apply_attributes(query, &Json::Object(attributes))?;
    }
    query.key = match Json::Object(options).fields("the options", ["key"])? {
        [Some(key)] => Some(key.name("`key`")?),
        [None] => None,
    };
    Ok(others)
}

/// A final call on a resultset itself.
fn of_rows(name: &str, args: &[Json]) -> Result<Call> {
    Ok(match (name, args) {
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
        ("insert_or_update", [Json::List(list), row]) => {
            Call::InsertOrUpdate(rows(list)?, Some(changes(row)?))
        }
        ("insert_or_ignore", [Json::List(list)]) => Call::InsertOrUpdate(rows(list)?, None),
        ("update", [row]) => Call::Update(changes(row)?),
        ("update_all", [row]) => Call::UpdateAll(changes(row)?),
        ("update_returning", [row]) => Call::Returning(Some(changes(row)?)),
        ("delete_returning", []) => Call::Returning(None),
        ("save", [row]) => Call::Save(Fields::read(row)?, MissingChildren::Keep),
        ("save", [row, options]) => Call::Save(Fields::read(row)?, missing_children(options)?),
        ("delete", []) => Call::Delete,
        ("delete_all", []) => Call::DeleteAll,
        _ => return Err(wrong_final_call(name, args)),
    })
}

fn wrong_final_call(name: &str, args: &[Json]) -> Error {
    if READING.contains(&name) || WRITING.contains(&name) {
        return wrong_arguments(name, args);
    }
    let known = REFINING.iter().chain(&READING).chain(&WRITING);
    unknown("a call", name, known)
}

/// The final call that follows `get_column`.
fn of_column(column: Expr, calls: &[Json]) -> Result<Call> {
    if let ExprKind::Fault(error) = column.kind {
        return Err(error);
    }
    if let [first, rest @ ..] = calls
        && let ("distinct", []) = call(first)?
    {
        return of_column(Expr::apply(Operator::Distinct, [column]), rest);
    }
    let [last] = calls else {
        bail!(
            Syntax,
            "`get_column` must be followed by one call, such as [\"all\"] or [\"sum\"]"
        )
    };
    let (name, args) = call(last)?;
    if !OF_COLUMN.contains(&name) {
        return Err(unknown("a call on a column", name, OF_COLUMN));
    }
    match (name, args) {
        ("all", []) => Ok(Call::Column(column)),
        ("first", []) => Ok(Call::FirstOfColumn(column)),
        ("min", []) => Ok(Call::Aggregate(column, Aggregate::Min)),
        ("max", []) => Ok(Call::Aggregate(column, Aggregate::Max)),
        ("sum", []) => Ok(Call::Aggregate(column, Aggregate::Sum)),
        ("avg", []) => Ok(Call::Aggregate(column, Aggregate::Avg)),
        _ => Err(wrong_arguments(name, args)),
    }
}

fn missing_children(options: &Json) -> Result<MissingChildren> {
    let [Some(missing)] = options.fields("the options", ["missing"])? else {
        return Ok(MissingChildren::Keep);
    };
    match &*missing.name("`missing`")? {
        "keep" => Ok(MissingChildren::Keep),
        "remove" => Ok(MissingChildren::Remove),
        other => Err(unknown(
            "a choice for missing children",
            other,
            ["keep", "remove"],
        )),
    }
}

/// The values of an update. Only a request may compute them: any other row may be a client's data.
fn changes(json: &Json) -> Result<Fields> {
    let mut fields = Fields::read(json)?;
    for (_, given) in &mut fields.entries {
        if let Given::Json(json) = given
            && let Json::Object(entries) = &**json
            && entries.iter().any(|(key, _)| is_computed(key))
        {
            let expr = expression(json).unwrap_or_else(Expr::fault);
            *given = Given::JsonOrExpr(json.clone(), Box::new(expr));
        }
    }
    Ok(fields)
}

/// Objects, or a header and rows.
fn rows(mut list: &[Json]) -> Result<Vec<Fields>> {
    let mut header = None;
    if let [first @ Json::List(_), rest @ ..] = list {
        header = Some(first.names("a name of the header")?);
        list = rest;
    }
    let mut rows = Vec::with_capacity(list.len());
    for (at, json) in list.iter().enumerate() {
        let row = match &header {
            Some(header) => row_under_header(header, json),
            None => Fields::read(json),
        };
        rows.push(row.map_err(|error| error.in_row(at))?);
    }
    Ok(rows)
}

fn row_under_header(header: &[Name], json: &Json) -> Result<Fields> {
    let Json::List(values) = json else {
        return Err(json.unexpected("a row under a header", "a list"));
    };
    Fields::under_header(header, values.iter().map(Into::into))
}

/// Key values, or an object of columns.
fn sought(args: &[Json]) -> Sought {
    let [Json::Object(entries)] = args else {
        return Sought::Values(args.iter().map(Json::value).collect());
    };
    let mut columns = vec![];
    for (name, json) in entries {
        let inner: &[(String, Json)] = match json {
            Json::Object(inner) => inner,
            Json::Null | Json::Scalar(_) | Json::List(_) => &[],
        };
        match inner {
            [] => columns.push((name.as_str().into(), json.value())),
            [(key, value)] if key == "-value" || key == "=" => {
                columns.push((name.as_str().into(), value.value()))
            }
            related_row => {
                for (column, value) in related_row {
                    columns.push((format!("{name}.{column}").into(), value.value()));
                }
            }
        }
    }
    Sought::Columns(columns)
}

/// A request whose chain ends in `get_column`, perhaps with an aggregate, or in `count`.
pub(super) fn subquery(json: &Json) -> Result<Expr> {
    let (mut query, rest) = chain(json, &SchemaRef::Enclosing)?;
    let mut calls = rest.to_vec();
    if let Some(last) = rest.last()
        && let ("get_column" | "distinct", _) = call(last)?
    {
        // In a subquery, a column alone stands for all its values.
        calls.push(Json::List(vec!["all".into()]));
    }
    let last = final_call(&mut query, &calls)?;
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
