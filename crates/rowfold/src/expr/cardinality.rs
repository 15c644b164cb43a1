//! How many rows a relationship leads to, as types.

use crate::Field;

/// How many rows a relationship leads to.
pub trait Cardinality: 'static {
    /// The cardinality of a path that goes on through a relationship of cardinality `K`.
    type Then<K: Cardinality>: Cardinality;
    /// A column of type `T` seen through the relationship: an `Option` where there may be no row.
    type Column<T: Field>: Field;
    /// What [`Row::related`](crate::Row::related) returns: a row, an `Option` of one, or a slice.
    type Rows<'a, T: 'a>;

    #[doc(hidden)]
    type Optional: Cardinality;
    #[doc(hidden)]
    fn rows<T>(rows: &[T]) -> Option<Self::Rows<'_, T>>;
}

/// Exactly one row: a `has_one`, or a `belongs_to` whose key cannot be NULL.
#[derive(Debug)]
pub enum One {}

/// At most one row.
#[derive(Debug)]
pub enum Maybe {}

/// Any number of rows.
#[derive(Debug)]
pub enum Many {}

impl Cardinality for One {
    type Then<K: Cardinality> = K;
    type Column<T: Field> = T;
    type Rows<'a, T: 'a> = &'a T;
    type Optional = Maybe;

    fn rows<T>(rows: &[T]) -> Option<&T> {
        rows.first()
    }
}

impl Cardinality for Maybe {
    type Then<K: Cardinality> = K::Optional;
    type Column<T: Field> = Option<T::Value>;
    type Rows<'a, T: 'a> = Option<&'a T>;
    type Optional = Self;

    fn rows<T>(rows: &[T]) -> Option<Option<&T>> {
        Some(rows.first())
    }
}

impl Cardinality for Many {
    type Then<K: Cardinality> = Self;
    type Column<T: Field> = Option<T::Value>;
    type Rows<'a, T: 'a> = &'a [T];
    type Optional = Self;

    fn rows<T>(rows: &[T]) -> Option<&[T]> {
        Some(rows)
    }
}
