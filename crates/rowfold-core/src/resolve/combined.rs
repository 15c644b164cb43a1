//! Resolves the union, intersection or difference of two queries.
//!
//! Whole rows of one source are combined by their keys, and then read from the table, so all that
//! works on the source works on them. Anything else is combined by its selected values.

use std::sync::Arc;

use super::modes::Selection;
use super::operators::{check_comparable, without_enum};
use super::origin::ME;
use super::table::SubqueryColumns;
use super::values::describe;
use super::{Resolver, Surroundings};
use crate::model::{ColumnDef, Origin, Query, SharedColumn};
use crate::plan::{Block, Context, Load, Node, Slot};
use crate::sql::{List, Relation, Select, Term, widest};
use crate::value::Family;
use crate::{ColumnType, Name, Operator, Portable, Result, SetOperator, bail};

/// One of the two queries, and what is combined of each of its results.
struct Part {
    block: Block,
    terms: Vec<Term>,
}

impl<'a> Resolver<'a> {
    pub(super) fn of_combined(
        mut around: Surroundings<'a>,
        operator: SetOperator,
        queries: &[Arc<Query>; 2],
    ) -> Result<Box<Self>> {
        around.scope_of = None;
        around.recurs_by = None;
        let first = Self::resolve(around, &queries[0], None)?;
        let second = Self::resolve(around, &queries[1], None)?;
        if first.block.lock.is_some() || second.block.lock.is_some() {
            bail!(
                InvalidQuery,
                "a part of `{}` is locked\nhelp: lock the whole instead",
                operator.name()
            );
        }

        let are_rows_of_table = first.has_same_source(&second)
            && first.gives_whole_rows()
            && second.gives_whole_rows()
            && !queries.iter().any(|query| reads_other_table(query));
        if are_rows_of_table && let Some(key) = first.source().identities.first().cloned() {
            return Self::combined_by_key(around, operator, &key, [first, second]);
        }
        Self::combined_by_values(around, operator, first, second)
    }

    fn has_same_source(&self, other: &Self) -> bool {
        let (own, other) = (self.source(), other.source());
        own.name() == other.name() && own.qualified_table() == other.qualified_table()
    }

    fn gives_whole_rows(&self) -> bool {
        let slots = &self.block.output.slots;
        self.selection == Selection::AllColumns
            && self.block.grouping.is_none()
            && slots.len() == self.source().columns.len()
            && slots.iter().all(is_own_column)
    }

    fn combined_by_key(
        around: Surroundings<'a>,
        operator: SetOperator,
        key: &[SharedColumn],
        resolvers: [Box<Self>; 2],
    ) -> Result<Box<Self>> {
        let source = resolvers[0].source().clone();
        let parts = resolvers.map(|resolver| Part {
            terms: key
                .iter()
                .map(|column| Term::column(resolver.block.current, column))
                .collect(),
            block: resolver.block,
        });
        let keys = combined_node(around.cx, operator, parts, key, Name::Static("keys"));
        let listed = keys.terms(key);
        let listed = Block::new(keys).into_select_of(listed);

        let mut resolver = Self::of_source(around, source)?;
        let own_key = resolver.table_here().read_all(key)?;
        resolver
            .block
            .filter
            .push(Term::In(own_key, List::Select(Box::new(listed))));
        Ok(resolver)
    }

    fn combined_by_values(
        around: Surroundings<'a>,
        operator: SetOperator,
        first: Box<Self>,
        second: Box<Self>,
    ) -> Result<Box<Self>> {
        let slots = first.combined_slots(operator)?;
        let other_slots = in_order_of(slots, second.combined_slots(operator)?, operator)?;
        let is_one_source = first.has_same_source(&second);

        let mut subquery = SubqueryColumns {
            computed: vec![],
            own: vec![],
            selected: vec![],
            repeats: false,
            number: None,
        };
        let mut terms = vec![];
        let mut other_terms = vec![];
        for (slot, other) in slots.iter().zip(other_slots) {
            let is_one_column = is_one_source
                && slot.name == other.name
                && is_own_column(slot)
                && is_own_column(other);
            let column = match &slot.own {
                Some(own) if is_one_column && keeps_its_type(&own.ty) => {
                    terms.push(slot.term.clone());
                    other_terms.push(other.term.clone());
                    subquery.own.push(own.clone());
                    own.clone()
                }
                _ => {
                    let pair = [normalized(&slot.term), normalized(&other.term)];
                    let column = column_for(&slot.name, &pair, terms.len())?;
                    let [term, other_term] = pair;
                    terms.push(term);
                    other_terms.push(other_term);
                    subquery.computed.push(column.clone());
                    column
                }
            };
            subquery.selected.push((slot.name.clone(), column));
        }
        // Results that share the source's key may differ in a computed value.
        subquery.repeats = !subquery.computed.is_empty();

        let source = first.source().clone();
        let columns: Vec<SharedColumn> = subquery
            .selected
            .iter()
            .map(|(_, column)| column.clone())
            .collect();
        let parts = [
            Part {
                block: first.block,
                terms,
            },
            Part {
                block: second.block,
                terms: other_terms,
            },
        ];
        let mut node = combined_node(around.cx, operator, parts, &columns, ME);
        if columns.iter().all(|column| column.ty.is_sortable()) {
            node.keys = Arc::new([columns]);
        }
        let mut resolver = Self::new(around, node, source);
        resolver.tables[0].subquery = Some(subquery);
        resolver.tables[0].has_distinct_rows = true;
        Ok(resolver)
    }

    fn combined_slots(&self, operator: SetOperator) -> Result<&[Slot]> {
        let output = &self.block.output;
        let name = operator.name();
        if output.slots.iter().any(|slot| {
            slot.term
                .as_column()
                .is_some_and(|read| read.column.is_star())
        }) {
            bail!(
                InvalidQuery,
                "`{name}` must know the columns of {}\nhelp: name them with `select`",
                self.source().name()
            );
        }
        for branch in &output.branches {
            if let Load::Joined {
                prefetched: false, ..
            } = branch.load
            {
                bail!(
                    InvalidQuery,
                    "`{name}` compares flat results, and a column lands in {}\n\
                     help: give it a name of its own",
                    branch.name
                );
            }
        }
        Ok(&output.slots)
    }
}

fn is_own_column(slot: &Slot) -> bool {
    slot.own.as_ref().is_some_and(|own| own.name == slot.name)
}

fn reads_other_table(query: &Query) -> bool {
    let in_parts = matches!(&query.origin, Origin::Combined(_, parts) if parts.iter().any(|part| reads_other_table(part)));
    query.from.is_some() || in_parts || query.earlier().is_some_and(reads_other_table)
}

/// Slots with the same names are matched by them, and all others by their position.
fn in_order_of<'s>(
    model: &[Slot],
    slots: &'s [Slot],
    operator: SetOperator,
) -> Result<Vec<&'s Slot>> {
    if model.len() != slots.len() {
        bail!(
            InvalidQuery,
            "the parts of `{}` select {} and {} values\nhelp: select as many in each",
            operator.name(),
            model.len(),
            slots.len()
        );
    }
    let namesake = |wanted: &Slot| slots.iter().find(|slot| slot.name == wanted.name);
    let by_name: Option<Vec<&Slot>> = model.iter().map(namesake).collect();
    Ok(by_name.unwrap_or_else(|| slots.iter().collect()))
}

/// Whether every backend can compare a column of this type in a union, and then return it as it was.
fn keeps_its_type(ty: &ColumnType) -> bool {
    ty.is_sortable() && !matches!(ty, ColumnType::Enum(_))
}

fn normalized(term: &Term) -> Term {
    // Unlike a bound NULL, this one takes the type of the other part.
    if matches!(term, Term::Bind(bind) if bind.value.is_null()) {
        return Term::NULL;
    }
    let known = without_enum(term.clone().readable());
    Term::Apply(Operator::Portable(Portable::Normalized), vec![known])
}

/// The column that holds the values of two terms.
fn column_for(name: &Name, [a, b]: &[Term; 2], position: usize) -> Result<SharedColumn> {
    check_comparable(a, b)?;
    let are_moments = a.ty().family() == Family::Moment && b.ty().family() == Family::Moment;
    if are_moments && a.ty() != b.ty() {
        bail!(
            InvalidQuery,
            "{} is of type {} and {} of type {}\nhelp: `cast` one of them",
            describe(a),
            a.ty(),
            describe(b),
            b.ty()
        );
    }
    let column = ColumnDef::named(name.clone(), widest([a, b]));
    Ok(Arc::new(
        column.sql_name(format!("_c{}", position + 1)).nullable(),
    ))
}

fn combined_node(
    cx: &Context,
    operator: SetOperator,
    parts: [Part; 2],
    columns: &[SharedColumn],
    alias: Name,
) -> Node {
    let selects = parts.map(|part| part.into_select(cx, columns));
    let relation = Relation::Combined(operator, Arc::new(selects));
    Node::new(cx.new_table(), alias, relation, columns.into())
}

impl Part {
    fn into_select(self, cx: &Context, columns: &[SharedColumn]) -> Select {
        let mut select = self.block.unordered().flat_select(cx, self.terms);
        for ((_, name), column) in select.columns.iter_mut().zip(columns) {
            *name = Some(column.sql_name.clone());
        }
        select
    }
}
