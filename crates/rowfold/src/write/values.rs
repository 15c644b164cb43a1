//! The values of a write.

use std::marker::PhantomData;

use rowfold_core::model::SharedColumn;
use rowfold_core::write::{Fields, Given};
use rowfold_core::{Name, error};

use super::completeness::{Present, State};
use crate::{Document, Entity, IntoColumn, IntoRel, Operand, Record, Row, Source, Value};

/// What a write gives to the columns and relationships of one row. A column that is not set is
/// absent, which is not NULL: an insert gives it its default, and an update leaves it alone.
///
/// `Album::values()` is a builder with a method for each column, which also has the compiler look
/// for missing ones. This type is checked when the write runs, before any SQL.
///
/// ```
/// # use rowfold::{Values, col, table};
/// # let db = rowfold::Database::connect(":memory:")?;
/// # db.execute_raw("CREATE TABLE staff (id INTEGER PRIMARY KEY, name TEXT, bonus INT DEFAULT 0)", ())?;
/// table("staff").create(&db, Values::new().set("name", "first"))?;
/// table("staff").update(&db, Values::new().set("bonus", col("bonus") + 10))?;
/// assert_eq!(table("staff").get_column("bonus").sum(&db)?, Some(10.into()));
/// # Ok::<(), rowfold::Error>(())
/// ```
#[must_use]
pub struct Values<S = Record> {
    pub(crate) fields: Fields,
    source: PhantomData<fn() -> S>,
}

impl<S> Values<S> {
    /// No values yet.
    pub fn new() -> Self {
        Self::of(Fields::default())
    }

    pub(crate) fn of(fields: Fields) -> Self {
        Self {
            fields,
            source: PhantomData,
        }
    }

    /// Gives a column a value, or an expression for the database to compute.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let values = rowfold::Values::new().set("name", "sale");
    /// assert_eq!(rowfold::table("tag").create(&db, values)?.get_as::<i64>("id")?, 3);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn set<C: IntoColumn<S>>(mut self, column: C, value: impl Operand<S, C::Type>) -> Self {
        self.assign(column, value);
        self
    }

    /// [`set`](Self::set) in place, as a hook needs it.
    pub fn assign<C: IntoColumn<S>>(&mut self, column: C, value: impl Operand<S, C::Type>) {
        self.fields
            .entries
            .push(match column.into_column().as_column() {
                Some(name) => (name.clone(), value.into_operand().into()),
                None => faulty(error!(
                    InvalidQuery,
                    "a value is given to an expression or a path\nhelp: give it to a column"
                )),
            });
    }

    /// The plain value that a column is given, if it is given one.
    pub fn get(&self, column: impl IntoColumn<S>) -> Option<&Value> {
        let given = self.fields.get(column.into_column().as_column()?)?;
        if let Given::Value(value) = given {
            Some(value)
        } else {
            None
        }
    }

    /// Gives a relationship its rows: new ones, or rows that are in the database. A to-one takes a
    /// list of one.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// use rowfold::Values;
    ///
    /// let tags = [Values::new().set("name", "garden")];
    /// let hose = Values::new().set("name", "Hose").set("price", 9.5).nest("tags", tags);
    /// Product::resultset().records().create(&db, hose)?;
    /// assert_eq!(Tag::resultset().count(&db)?, 3);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn nest<R: IntoRel<S>>(
        mut self,
        relationship: R,
        rows: impl IntoIterator<Item: IntoValues<R::Target>>,
    ) -> Self {
        self.fields
            .entries
            .push(match relationship.into_rel().direct() {
                Ok(name) => (
                    name.clone(),
                    Given::Rows(rows.into_iter().map(IntoValues::into_fields).collect()),
                ),
                Err(error) => faulty(error),
            });
        self
    }

    #[doc(hidden)]
    #[inline]
    pub fn with_room(columns: usize) -> Self {
        Self::of(Fields {
            entries: Vec::with_capacity(columns.min(16)),
            ..Fields::default()
        })
    }

    #[doc(hidden)]
    #[inline]
    pub fn column<T>(mut self, name: &'static str, value: impl Operand<S, T>) -> Self {
        self.fields
            .entries
            .push((Name::Static(name), value.into_operand().into()));
        self
    }
}

/// A row of a many_to_many together with the values of its link, for a nested write, `add_related`
/// and `set_related`. In a document, the row has them under `-link`.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let mug = Product::resultset().require(&db, 2)?;
/// let kitchen = rowfold::linked(Tag::values().name("kitchen"), ProductTag::values().weight(9));
/// mug.add_related(&db, Product::TAGS, [kitchen])?;
/// assert_eq!(mug.related_resultset(Product::PRODUCT_TAGS).get_column(ProductTag::WEIGHT).max(&db)?, Some(9));
/// # Ok::<(), rowfold::Error>(())
/// ```
pub fn linked<S, Link>(row: impl IntoValues<S>, link: impl IntoValues<Link>) -> Values<S> {
    let mut fields = row.into_fields();
    fields.entries.push((
        Name::Static(Fields::LINK),
        Given::Rows(vec![link.into_fields()]),
    ));
    Values::of(fields)
}

fn faulty(error: crate::Error) -> (Name, Given) {
    Fields::faulty(error).entries.remove(0)
}

impl<S> Default for Values<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> Clone for Values<S> {
    fn clone(&self) -> Self {
        Self::of(self.fields.clone())
    }
}

impl<S> std::fmt::Debug for Values<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_map()
            .entries(
                self.fields
                    .entries
                    .iter()
                    .map(|(name, given)| (name, given)),
            )
            .finish()
    }
}

/// The values of one row of source `S`: the builder of `S::values()`, [`Values`], the struct
/// itself, a reference to a [`Row`] that is in the database, a [`Document`], or on records pairs of
/// names and values and `serde_json::Value`.
///
/// A `Result` of any of these fails the write on `Err`, so that a reader that can fail can feed
/// `populate`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no row of `{S}`",
    label = "start from its `values()`, or give a reference to a row of it"
)]
pub trait IntoValues<S> {
    /// Which required columns the compiler knows to be missing.
    #[doc(hidden)]
    type State: State;

    #[doc(hidden)]
    fn into_fields(self) -> Fields;
}

pub(super) fn fields_of<'a>(
    columns: impl Iterator<Item = (&'a SharedColumn, &'a Value)>,
) -> Fields {
    columns
        .map(|(column, value)| (column.name().into(), Given::Value(value.clone())))
        .collect()
}

fn stored_row<S: Entity>(row: &S) -> Fields {
    let mut fields = match row.to_record() {
        Ok(record) => fields_of(record.columns()),
        Err(error) => Fields::faulty(error),
    };
    fields.is_stored = true;
    fields
}

/// A row's columns, without those that the database computes.
fn new_row<S: Entity>(row: &S) -> Fields {
    match row.to_record() {
        Ok(record) => fields_of(
            record
                .columns()
                .filter(|(column, _)| !column.is_generated()),
        ),
        Err(error) => Fields::faulty(error),
    }
}

fn pairs<K: AsRef<str>, V: Into<Value>>(pairs: impl IntoIterator<Item = (K, V)>) -> Fields {
    pairs
        .into_iter()
        .map(|(name, value)| (name.as_ref().into(), Given::Value(value.into())))
        .collect()
}

macro_rules! into_values {
    ($([$($generics:tt)*] $source:ty, $given:ty, |$this:ident| $fields:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> IntoValues<$source> for $given {
            type State = Present;

            #[inline]
            fn into_fields(self) -> Fields {
                let $this = self;
                $fields
            }
        }
    )*};
}

into_values! {
    [S] S, Values<S>, |values| values.fields;
    [S: Source] S, S, |row| new_row(&row);
    [S: Entity] S, &Row<S>, |row| if row.in_storage() { stored_row::<S>(row) } else { new_row::<S>(row) };
    [S: Entity] S, Document, |json| Fields::read(&json.0).unwrap_or_else(Fields::faulty);
    [] Record, serde_json::Value, |json| IntoValues::<Record>::into_fields(Document::try_from(json));
    [K: AsRef<str>, V: Into<Value>, const N: usize] Record, [(K, V); N], |list| pairs(list);
    [K: AsRef<str>, V: Into<Value>] Record, Vec<(K, V)>, |list| pairs(list);
}

#[diagnostic::do_not_recommend]
impl<S, V: IntoValues<S>, E: std::fmt::Display> IntoValues<S> for Result<V, E> {
    type State = V::State;

    fn into_fields(self) -> Fields {
        match self {
            Ok(values) => values.into_fields(),
            Err(cause) => Fields::faulty(error!(InvalidValue, "the input failed: {cause}")),
        }
    }
}
