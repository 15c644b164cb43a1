//! Takes a query apart into what decides its plan, and the values that its searches compare.

use std::hash::{Hash, Hasher};
use std::mem::discriminant;
use std::sync::Arc;

use crate::model::{Catalog, Expr, ExprKind, Origin, Query, SchemaRef, Scoped, Selected};
use crate::{Operator, Value};

/// Two queries with the same bytes have the same plan, but for their values.
pub struct Form<'q> {
    bytes: Bytes,
    /// The values, in a fixed order.
    pub values: Vec<&'q Value>,
    /// The schemas that the bytes name by their address. Whoever keeps the bytes must keep these, or
    /// another schema could take that address.
    pub catalogs: Vec<&'q Arc<Catalog>>,
}

/// Collects all that is hashed, so that two forms are compared whole.
struct Bytes(Vec<u8>);

impl Hasher for Bytes {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        self.0.len() as u64
    }
}

/// Where in a query an expression stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Search,
    /// The planner tells such terms apart by their values, as when it matches a selection with a
    /// key of `group_by`.
    Elsewhere,
}

impl<'q> Form<'q> {
    /// Returns `None` for a query whose plan may depend on more. `call` is all else that it depends on.
    pub fn of(query: &'q Query, call: impl Hash) -> Option<Self> {
        let mut form = Self {
            bytes: Bytes(Vec::with_capacity(256)),
            values: vec![],
            catalogs: vec![],
        };
        form.add(call);
        form.query(query, Place::Search)?;
        Some(form)
    }

    /// What decides the plan.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes.0
    }

    fn add(&mut self, part: impl Hash) {
        part.hash(&mut self.bytes);
    }

    /// `place` is that of the query's search.
    fn query(&mut self, query: &'q Query, place: Place) -> Option<()> {
        // Every field is named, so that a new one cannot be forgotten.
        let Query {
            origin,
            unscoped,
            alias,
            rows,
            offset,
            page,
            distinct,
            collapse,
            lock,
            cache: _,
            software_limit,
            strategy,
            key: _,
            is_to_one: _,
            from,
            ctes,
            free_joins,
            distinct_on,
            filter,
            having,
            joins,
            prefetch,
            with,
            selection,
            also_selected,
            order,
            group_by,
            fault,
            depth: _,
        } = query;
        if fault.is_some() || !ctes.is_empty() || !free_joins.is_empty() {
            return None;
        }
        self.origin(origin, place)?;
        self.add((unscoped, alias, rows, offset, page, distinct, collapse));
        self.add((lock, software_limit, strategy, from, joins, prefetch));
        self.exprs(filter, place)?;
        self.exprs(having, Place::Elsewhere)?;
        for keys in [distinct_on, group_by] {
            self.add(keys.is_some());
            self.exprs(keys.as_deref().unwrap_or_default(), Place::Elsewhere)?;
        }
        self.add(selection.is_some());
        self.selection(selection.as_deref().unwrap_or_default())?;
        self.selection(also_selected)?;
        self.add(order.as_ref().map(Vec::len));
        for sort in order.iter().flatten() {
            self.add((sort.descending, sort.nulls));
            self.expr(&sort.by, Place::Elsewhere)?;
        }
        self.add(with.len());
        for Scoped {
            relationship,
            scope,
            recursion,
        } in with
        {
            self.add((relationship, recursion));
            self.query(scope, place)?;
        }
        Some(())
    }

    fn origin(&mut self, origin: &'q Origin, place: Place) -> Option<()> {
        self.add(discriminant(origin));
        match origin {
            Origin::Scope => Some(()),
            Origin::Source(schema, name) => {
                self.add(name);
                self.schema(schema)
            }
            Origin::Related(earlier, relationship) => {
                self.add(relationship);
                self.query(earlier, place)
            }
            Origin::Sealed(inner) => self.query(inner, place),
            Origin::Combined(operator, [first, second]) => {
                self.add(operator);
                self.query(first, place)?;
                self.query(second, place)
            }
            Origin::Raw(_) => None,
        }
    }

    fn schema(&mut self, schema: &'q SchemaRef) -> Option<()> {
        self.add(discriminant(schema));
        match schema {
            SchemaRef::Enclosing => {}
            SchemaRef::Declared(catalog) => self.add(Arc::as_ptr(catalog().ok()?)),
            SchemaRef::Built(catalog) => {
                self.add(Arc::as_ptr(catalog));
                self.catalogs.push(catalog);
            }
            // The database's own tables may change.
            SchemaRef::Live | SchemaRef::Nearby => return None,
        }
        Some(())
    }

    fn selection(&mut self, selection: &'q [Selected]) -> Option<()> {
        self.add(selection.len());
        for Selected { expr, slot, label } in selection {
            self.add((slot, label));
            self.expr(expr, Place::Elsewhere)?;
        }
        Some(())
    }

    fn exprs(&mut self, exprs: &'q [Expr], place: Place) -> Option<()> {
        self.add(exprs.len());
        for expr in exprs {
            self.expr(expr, place)?;
        }
        Some(())
    }

    fn expr(&mut self, expr: &'q Expr, place: Place) -> Option<()> {
        self.add(discriminant(&expr.kind));
        match &expr.kind {
            ExprKind::Column(path) => self.add(path),
            ExprKind::Value(Value::Null) => self.add(None::<bool>),
            ExprKind::Value(Value::Bool(flag)) => self.add(Some(flag)),
            ExprKind::Apply(op @ (Operator::Compare(_) | Operator::Between), args)
                if place == Place::Search =>
            {
                self.add((op, args.len()));
                for arg in args {
                    self.compared(arg)?;
                }
            }
            ExprKind::Apply(op, args) => {
                self.add(op);
                self.exprs(args, place)?;
            }
            ExprKind::InQuery(tested, values) => {
                self.expr(tested, place)?;
                self.expr(values, place)?;
            }
            ExprKind::Subquery(query, value, function) => {
                self.add(function);
                self.query(query, place)?;
                self.expr(value, Place::Elsewhere)?;
            }
            ExprKind::Count(query) | ExprKind::Exists(query) => self.query(query, place)?,
            ExprKind::Related {
                relationship,
                scope,
                aggregate,
            } => {
                self.add(relationship);
                self.query(scope, place)?;
                self.add(
                    aggregate
                        .as_ref()
                        .map(|(function, argument)| (function, argument.is_some())),
                );
                if let Some((_, Some(argument))) = aggregate {
                    self.expr(argument, Place::Elsewhere)?;
                }
            }
            ExprKind::Outer(inner) => self.expr(inner, place)?,
            ExprKind::Value(_)
            | ExprKind::InList(..)
            | ExprKind::InRows(..)
            | ExprKind::Refers(..)
            | ExprKind::Raw(..)
            | ExprKind::Call(..)
            | ExprKind::Fault(_) => return None,
        }
        Some(())
    }

    /// One side of a comparison in a search.
    fn compared(&mut self, expr: &'q Expr) -> Option<()> {
        let value = match &expr.kind {
            ExprKind::Value(value) if !value.is_null() => value,
            _ => {
                self.add(false);
                return self.expr(expr, Place::Search);
            }
        };
        self.add((true, discriminant(value)));
        self.values.push(value);
        Some(())
    }
}
