//! Continues a result after a row, by the values of its order rather than by an offset.

use super::{Block, Context};
use crate::sql::{Bind, Term, Writer};
use crate::{ColumnType, Comparison, Nulls, Operator, Result, Sort, Value, bail};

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

impl Block {
    /// Makes the order total, and returns how many of its terms order the results; the rest order children.
    pub fn keyset_length(&mut self) -> Result<usize> {
        self.break_ties();
        let (mut sorted, of_result) = (self.fixed_by_filter(), self.fixed_by_result());
        for (at, sort) in self.order.iter().enumerate() {
            if sorted.has_result() && at > 0 {
                return Ok(at);
            }
            if sort.by.has_raw() {
                bail!(
                    InvalidQuery,
                    "keysets cannot follow an order by raw SQL; order by columns or use `page`"
                );
            }
            if self.grouping.is_none() && !of_result.has(&sort.by) {
                bail!(
                    InvalidQuery,
                    "keysets cannot follow an order by a to-many column; order by an aggregate of it"
                );
            }
            sorted.add_terms([&sort.by]);
        }
        if !sorted.has_result() {
            bail!(
                InvalidQuery,
                "keysets need a primary key on each table that adds rows; declare one or use `page`"
            );
        }
        Ok(self.order.len())
    }

    /// Whether comparing with a row's values finds the rows that the database sorts after it.
    pub fn compares_as_sorted(cx: &Context, term: &Term) -> bool {
        match term.ty() {
            _ if cx.dialect.encoding().sort_key(term).is_some() => false,
            ColumnType::Enum(_) => cx.dialect.capabilities().enums_compare_as_sorted,
            ColumnType::Other => true,
            ColumnType::Json => cx.dialect.encoding().orders_json(),
            ty => ty.is_sortable(),
        }
    }

    /// Restricts the block to the rows past `seek`, and returns the signature of its order.
    pub fn seek(&mut self, cx: &Context, seek: &Seek) -> Result<String> {
        let length = self.keyset_length()?;
        let null_is_least = cx.dialect.capabilities().null_is_least;
        let signature = self.make_order_comparable(cx, seek, length)?;
        for (term, sort) in self.order[..length].iter_mut().enumerate() {
            if seek.labels.contains(&term) && sort.by.ty() == ColumnType::Text {
                sort.by = Term::Apply(Operator::SortKey, vec![sort.by.clone()]);
            }
        }
        if seek.backward {
            self.order[..length].iter_mut().for_each(reverse);
        }
        self.position = self.order[..length]
            .iter()
            .map(|sort| sort.by.clone())
            .collect();
        let Some((values, theirs)) = &seek.from else {
            return Ok(signature);
        };
        if *theirs != signature || values.len() != length {
            bail!(
                InvalidValue,
                "the keyset token belongs to another source or order; start again without it"
            );
        }

        let (mut alternatives, mut ties, mut conditions) = (vec![], vec![], vec![]);
        for (sort, value) in self.order.iter().zip(values) {
            let (term, value) = (sort.by.clone(), bind(cx, &sort.by, value)?);
            let nulls_follow = sort
                .nulls
                .map_or(null_is_least == sort.descending, |nulls| {
                    nulls == Nulls::Last
                });
            let (past, reached) = match sort.descending {
                false => (Comparison::Greater, Comparison::GreaterOrEqual),
                true => (Comparison::Less, Comparison::LessOrEqual),
            };
            let after = match value.clone() {
                None if nulls_follow => None,
                None => Some(term.clone().tested_for_null().negated()),
                Some(value) if nulls_follow && self.is_nullable(&term) => Some(Term::Apply(
                    Operator::Or,
                    vec![
                        term.clone().compare(past, value),
                        term.clone().tested_for_null(),
                    ],
                )),
                Some(value) => {
                    // This says nothing new, but lets the database start in an index.
                    if ties.is_empty() && length > 1 {
                        conditions.push(term.clone().compare(reached, value.clone()));
                    }
                    Some(term.clone().compare(past, value))
                }
            };
            alternatives.extend(
                after.map(|after| Term::Apply(Operator::And, [ties.clone(), vec![after]].concat())),
            );
            ties.push(match value {
                Some(value) => term.equals(value),
                None => term.tested_for_null(),
            });
        }
        Term::Apply(Operator::Or, alternatives).split_into(&mut conditions);
        // MySQL's HAVING cannot see into a computed key, so keys are tested before grouping where that is enough.
        match &mut self.grouping {
            Some(grouping) if conditions.iter().any(Term::has_aggregate) => {
                grouping.having.extend(conditions)
            }
            _ => self.filter.extend(conditions),
        }
        Ok(signature)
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
                let key = cx.dialect.encoding().sort_key(&sort.by);
                sort.by = key.unwrap_or_else(|| sort.by.clone().into_text());
            }
        }
        let signature = self.signature(cx, length)?;
        if seek
            .from
            .as_ref()
            .is_none_or(|(_, theirs)| *theirs == signature)
        {
            return Ok(signature);
        }

        // The tokens of the first release follow the text of such terms, and go on doing so.
        for (sort, given) in self.order.iter_mut().zip(given) {
            if !Self::compares_as_sorted(cx, &given.by) || !given.by.ty().is_sortable() {
                sort.by = cx.dialect.encoding().released_key(given.by);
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

fn reverse(sort: &mut Sort<Term>) {
    sort.descending = !sort.descending;
    sort.nulls = sort.nulls.map(|nulls| {
        if nulls == Nulls::First {
            Nulls::Last
        } else {
            Nulls::First
        }
    });
}

fn bind(cx: &Context, term: &Term, value: &Value) -> Result<Option<Term>> {
    Ok(Some(Term::Bind(
        match term.ty().coerce_or_special(value.clone()) {
            _ if value.is_null() => return Ok(None),
            _ if cx.dialect.capabilities().loose_types => Bind::free(value.clone()),
            Ok(value) => Bind {
                is_position: true,
                ..term.bind(value)
            },
            Err(_) => bail!(
                InvalidValue,
                "the keyset token is damaged; start again without it"
            ),
        },
    )))
}
