//! Continues a result after a row, by the values of its order rather than by an offset.

use super::{Barrier, Block, Context};
use crate::sql::{Bind, Term, Writer};
use crate::{ColumnType, Comparison, Error, Nulls, Operator, Result, Sort, Value, bail, error};

/// Where a keyset page starts.
#[derive(Debug, Clone, Default)]
pub struct Seek {
    /// The values of the order in the row before the page, and the signature of that order. `None` starts at the end.
    pub from: Option<(Vec<Value>, String)>,
    /// Whether the page lies before that row, and is read nearest first.
    pub backward: bool,
    /// Which terms of the order are declared as text, and are labels that the database sorts by their position.
    pub labels: Vec<usize>,
}

/// Why no keyset can follow an order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NoKeyset {
    RawOrder,
    ToManyOrder,
    NoKey,
}

impl NoKeyset {
    pub fn reason(self) -> &'static str {
        match self {
            Self::RawOrder => "keysets cannot follow an order by raw SQL",
            Self::ToManyOrder => "keysets cannot follow an order by a to-many column",
            Self::NoKey => "keysets need a primary key on each table that adds rows",
        }
    }

    fn into_error(self) -> Error {
        let advice = match self {
            Self::RawOrder => "order by columns or use `page`",
            Self::ToManyOrder => "order by an aggregate of it",
            Self::NoKey => "declare one or use `page`",
        };
        error!(InvalidQuery, "{}\nhelp: {advice}", self.reason())
    }
}

impl Block {
    /// Makes the order total, and returns how many of its terms order the results. The rest order
    /// children.
    pub fn keyset_length(&mut self) -> Result<usize, NoKeyset> {
        self.break_ties();
        let mut sorted = self.fixed_by_filter();
        let of_result = self.fixed_by_result();
        for (at, sort) in self.order.iter().enumerate() {
            if sorted.has_result() && at > 0 {
                return Ok(at);
            }
            if sort.by.has_raw() {
                return Err(NoKeyset::RawOrder);
            }
            if self.grouping.is_none() && !of_result.has(&sort.by) {
                return Err(NoKeyset::ToManyOrder);
            }
            sorted.add_terms([&sort.by]);
        }
        if !sorted.has_result() {
            return Err(NoKeyset::NoKey);
        }
        Ok(self.order.len())
    }

    /// Whether comparing with a row's values finds the rows that the database sorts after it.
    pub fn compares_as_sorted(cx: &Context, term: &Term) -> bool {
        if cx.dialect.backend().sort_key(term).is_some() {
            return false;
        }
        match term.ty() {
            ColumnType::Enum(_) => cx.dialect.capabilities().enums_compare_as_sorted,
            ColumnType::Other => true,
            ColumnType::Json => cx.dialect.backend().orders_json(),
            ty => ty.is_sortable(),
        }
    }

    /// Restricts the block to the rows past `seek`, and returns the signature of its order.
    pub fn seek(&mut self, cx: &Context, seek: &Seek) -> Result<String> {
        let length = self.keyset_length().map_err(NoKeyset::into_error)?;
        let signature = self.make_order_comparable(cx, seek, length)?;
        self.position.clear();
        for (at, sort) in self.order[..length].iter_mut().enumerate() {
            if seek.labels.contains(&at) && sort.by.ty() == ColumnType::Text {
                sort.by = Term::Apply(Operator::SortKey, vec![sort.by.clone()]);
            }
            if seek.backward {
                reverse(sort);
            }
            self.position.push(sort.by.clone());
        }

        let Some((values, theirs)) = &seek.from else {
            return Ok(signature);
        };
        if *theirs != signature || values.len() != length {
            bail!(
                InvalidValue,
                "the keyset token belongs to another source or order\nhelp: start again without it"
            );
        }
        let conditions = self.conditions_past(cx, values)?;
        // MySQL's HAVING cannot see into a computed key, so keys are tested before grouping where
        // that is enough.
        let has_aggregate = conditions.iter().any(Term::has_aggregate);
        let has_windows = self.has(Barrier::Windows);
        match &mut self.grouping {
            _ if has_windows => self.after_windows.extend(conditions),
            Some(grouping) if has_aggregate => grouping.having.extend(conditions),
            _ => self.filter.extend(conditions),
        }
        Ok(signature)
    }

    /// A row comes after `values` if it ties on some terms of the order, and is past on the next.
    fn conditions_past(&self, cx: &Context, values: &[Value]) -> Result<Vec<Term>> {
        let mut conditions = vec![];
        let mut alternatives = vec![];
        let mut ties: Vec<Term> = vec![];
        for (sort, value) in self.order.iter().zip(values) {
            let term = || sort.by.clone();
            let nulls_follow = nulls_come_last(cx, sort);
            let Some(value) = bind(cx, &sort.by, value)? else {
                if !nulls_follow {
                    alternatives.push(after_ties(&ties, term().tested_for_null().negated()));
                }
                ties.push(term().tested_for_null());
                continue;
            };

            let (past, reached) = if sort.descending {
                (Comparison::Less, Comparison::LessOrEqual)
            } else {
                (Comparison::Greater, Comparison::GreaterOrEqual)
            };
            let mut is_past = term().compare(past, value.clone());
            if nulls_follow && self.is_nullable(&sort.by) {
                is_past = Term::Apply(Operator::Or, vec![is_past, term().tested_for_null()]);
            } else if ties.is_empty() && values.len() > 1 {
                // This says nothing new, but lets the database start in an index.
                conditions.push(term().compare(reached, value.clone()));
            }
            alternatives.push(after_ties(&ties, is_past));
            ties.push(term().equals(value));
        }
        Term::Apply(Operator::Or, alternatives).split_into(&mut conditions);
        Ok(conditions)
    }

    /// Replaces the terms of the order that do not compare as they sort, and returns its signature.
    fn make_order_comparable(
        &mut self,
        cx: &Context,
        seek: &Seek,
        length: usize,
    ) -> Result<String> {
        let given = self.order[..length].to_vec();
        for sort in &mut self.order[..length] {
            if !Self::compares_as_sorted(cx, &sort.by) {
                let key = cx.dialect.backend().sort_key(&sort.by);
                sort.by = key.unwrap_or_else(|| sort.by.clone().into_text());
            }
        }
        let signature = self.signature(cx, length)?;
        let Some((_, theirs)) = &seek.from else {
            return Ok(signature);
        };
        if *theirs == signature {
            return Ok(signature);
        }

        // The tokens of the first release follow the text of such terms, and go on doing so.
        for (sort, given) in self.order.iter_mut().zip(given) {
            if !Self::compares_as_sorted(cx, &given.by) || !given.by.ty().is_sortable() {
                sort.by = cx.dialect.backend().released_key(given.by);
            }
        }
        self.signature(cx, length)
    }

    /// Describes the source and the order, so that a token of another can be refused.
    fn signature(&self, cx: &Context, length: usize) -> Result<String> {
        let mut outline = Self {
            order: self.order[..length].to_vec(),
            ..Self::new(self.nodes[0].clone())
        };
        let is_sorted = |id| {
            outline
                .order
                .iter()
                .any(|sort| sort.by.mentions(|table| table == id))
        };
        outline.nodes = self
            .nodes
            .iter()
            .filter(|node| is_sorted(node.id()))
            .cloned()
            .collect();
        for node in &mut outline.nodes {
            node.take_conditions();
            node.table.join = crate::sql::JoinKind::Inner;
        }
        let mut out = Writer::new(cx.dialect, &[]);
        out.select(&outline.into_select(vec![]));
        Ok(format!(
            "{:08x}",
            crc32fast::hash(out.finish()?.text().as_bytes())
        ))
    }
}

fn after_ties(ties: &[Term], is_past: Term) -> Term {
    let mut parts = ties.to_vec();
    parts.push(is_past);
    Term::Apply(Operator::And, parts)
}

fn nulls_come_last(cx: &Context, sort: &Sort<Term>) -> bool {
    match sort.nulls {
        Some(nulls) => nulls == Nulls::Last,
        None => cx.dialect.capabilities().null_is_least == sort.descending,
    }
}

fn reverse(sort: &mut Sort<Term>) {
    sort.descending = !sort.descending;
    sort.nulls = match sort.nulls {
        Some(Nulls::First) => Some(Nulls::Last),
        Some(Nulls::Last) => Some(Nulls::First),
        None => None,
    };
}

/// A token's value, ready to be compared with the term. NULL gives none.
fn bind(cx: &Context, term: &Term, value: &Value) -> Result<Option<Term>> {
    if value.is_null() {
        return Ok(None);
    }
    if cx.dialect.capabilities().loose_types {
        return Ok(Some(Term::Bind(Bind::free(value.clone()))));
    }
    let Ok(value) = term.ty().coerce_or_special(value.clone()) else {
        bail!(
            InvalidValue,
            "the keyset token is damaged\nhelp: start again without it"
        );
    };
    let mut bind = term.bind(value);
    bind.is_position = true;
    Ok(Some(Term::Bind(bind)))
}
