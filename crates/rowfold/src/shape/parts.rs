//! The fields of a derived shape. The derive only lists them; what each is follows from the
//! constant that fills it.

use std::marker::PhantomData;
use std::sync::Arc;
use std::vec::IntoIter;

use rowfold_core::collapse::{Cells, Children, Sink};
use rowfold_core::model::{Nested, NestedKind, Projection, Query};
use rowfold_core::{Name, bail, error};

use super::Shape;
use super::sink::{Opener, StructSink};
use crate::{ColumnValue, Error, Expr, Field, Many, Maybe, One, Rel, Result};

/// What a derived shape reads, and how it is collected.
pub struct Recipe {
    /// What it reads.
    pub projection: Projection,
    openers: Vec<Opener>,
    sink: Box<dyn Fn(&'static [Opener]) -> Box<dyn Sink> + Send + Sync>,
}

impl Recipe {
    /// A new sink.
    pub fn sink(&'static self) -> Box<dyn Sink> {
        (self.sink)(&self.openers)
    }
}

/// Takes the fields of a shape of `S`, in order.
pub struct RecipeBuilder<S> {
    projection: Projection,
    openers: Vec<Opener>,
    source: PhantomData<S>,
}

impl<S> Default for RecipeBuilder<S> {
    fn default() -> Self {
        Self {
            projection: Projection::default(),
            openers: vec![],
            source: PhantomData,
        }
    }
}

impl<S> RecipeBuilder<S> {
    /// Adds a field of type `F`.
    pub fn field<F, P: Fills<S, F>>(&mut self, name: &'static str, filler: P) -> P::Reader {
        filler.describe(name, self)
    }

    /// Adds a field that is another shape of the same row.
    pub fn flattened<F: Shape<Of = S>>(&mut self, name: &'static str) -> NestedReader<F> {
        self.nest::<F, F>(name, NestedKind::Flattened, single)
    }

    fn nest<F, Inner: Shape>(
        &mut self,
        name: &'static str,
        kind: NestedKind,
        deal: Deal<F>,
    ) -> NestedReader<F> {
        self.projection.nested.push(Nested {
            name: Name::Static(name),
            kind,
            projection: Inner::projection,
        });
        self.openers.push(Inner::sink);
        NestedReader { name, deal }
    }

    /// `read` takes a struct's own values from a row, and `build` makes all the structs.
    pub fn finish<Own: 'static, T: 'static>(
        self,
        read: impl Fn(Cells<'_>) -> Result<Own> + Copy + Send + Sync + 'static,
        build: impl Fn(Vec<Own>, &mut IntoIter<Children>) -> Result<Vec<T>>
        + Copy
        + Send
        + Sync
        + 'static,
    ) -> Recipe {
        let sink = Box::new(move |openers| {
            Box::new(StructSink {
                owns: vec![],
                read,
                build,
                openers,
            }) as _
        });
        Recipe {
            projection: self.projection,
            openers: self.openers,
            sink,
        }
    }
}

/// Fills one field of type `F` in each struct.
pub trait Reader<F>: Copy + Send + Sync + 'static {
    /// What is read from the struct's own row.
    type Own: 'static;
    /// What was read for all the structs from other rows.
    type Supply;

    /// Reads the field's part of a row.
    fn read(self, cells: &mut Cells<'_>) -> Result<Self::Own>;
    /// Takes the field's branch, for `count` structs.
    fn supply(self, branches: &mut IntoIter<Children>, count: usize) -> Result<Self::Supply>;
    /// The field of the next struct.
    fn next(self, own: Self::Own, supply: &mut Self::Supply) -> Result<F>;
}

/// Reads a column.
#[derive(Clone, Copy)]
pub struct Plain;

impl<F: Field> Reader<F> for Plain {
    type Own = F;
    type Supply = ();

    #[inline]
    fn read(self, cells: &mut Cells<'_>) -> Result<F> {
        F::read_next(cells)
    }

    fn supply(self, _: &mut IntoIter<Children>, _: usize) -> Result<()> {
        Ok(())
    }

    #[inline]
    fn next(self, own: F, (): &mut ()) -> Result<F> {
        Ok(own)
    }
}

/// Turns the rows of a branch into one field for each of so many structs.
type Deal<F> = fn(Children, usize) -> Result<Vec<F>>;

/// Takes nested structs.
pub struct NestedReader<F> {
    name: &'static str,
    deal: Deal<F>,
}

impl<F> Clone for NestedReader<F> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<F> Copy for NestedReader<F> {}

impl<F: 'static> Reader<F> for NestedReader<F> {
    type Own = ();
    type Supply = IntoIter<F>;

    #[inline]
    fn read(self, _: &mut Cells<'_>) -> Result<()> {
        Ok(())
    }

    fn supply(self, branches: &mut IntoIter<Children>, count: usize) -> Result<IntoIter<F>> {
        let children = branches.next().unwrap_or_default();
        match (self.deal)(children, count) {
            Ok(fields) => Ok(fields.into_iter()),
            Err(error) => Err(error.within(format_args!("field `{}`", self.name))),
        }
    }

    #[inline]
    fn next(self, (): (), supply: &mut IntoIter<F>) -> Result<F> {
        supply.next().ok_or_else(no_row)
    }
}

#[cold]
fn no_row() -> Error {
    error!(
        NotFound,
        "there is no related row, where one is declared; make the field an `Option`"
    )
}

fn whole(children: Children) -> Result<Children> {
    if children.is_cut() {
        bail!(
            NotLoaded,
            "the tree reaches the depth limit; raise the limit, or wrap the field in one more `Option`"
        );
    }
    Ok(children)
}

fn list<T: 'static>(children: Children, count: usize) -> Result<Vec<Vec<T>>> {
    whole(children)?.lists(count)
}

fn optional<T: 'static>(children: Children, count: usize) -> Result<Vec<Option<T>>> {
    whole(children)?.ones(count)
}

fn single<T: 'static>(children: Children, count: usize) -> Result<Vec<T>> {
    optional(children, count)?
        .into_iter()
        .map(|one| one.ok_or_else(no_row))
        .collect()
}

/// `None` for the last level of a tree, whose children were not read.
fn unless_cut<F>(children: Children, count: usize, deal: Deal<F>) -> Result<Vec<Option<F>>> {
    if children.is_cut() {
        return Ok((0..count).map(|_| None).collect());
    }
    let fields = deal(children, count)?;
    Ok(fields.into_iter().map(Some).collect())
}

/// A column or a relationship of `S` that can fill a field of type `F`.
#[diagnostic::on_unimplemented(
    message = "a field of type `{F}` cannot hold `{Self}`",
    label = "change this field's type",
    note = "a column needs its own type, in an `Option` if it can be NULL",
    note = "a relationship needs a shape of its source: in a `Vec` for `Many`, in an `Option` for `Maybe`, bare for `One`"
)]
pub trait Fills<S, F> {
    /// How the field is read.
    type Reader: Reader<F>;

    /// Adds the field to a recipe.
    fn describe(self, name: &'static str, recipe: &mut RecipeBuilder<S>) -> Self::Reader;
}

macro_rules! columns {
    ($($bound:ident => $field:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<S, T: $bound> Fills<S, $field> for Expr<S, T> {
            type Reader = Plain;

            fn describe(self, name: &'static str, recipe: &mut RecipeBuilder<S>) -> Plain {
                recipe.projection.fields.push((Name::Static(name), self.inner));
                Plain
            }
        }
    )*};
}

columns!(Field => T, ColumnValue => Option<T>);

macro_rules! relationships {
    ($($cardinality:ty => $field:ty, $deal:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<S, T: Shape> Fills<S, $field> for Rel<S, T::Of, $cardinality> {
            type Reader = NestedReader<$field>;

            fn describe(self, name: &'static str, recipe: &mut RecipeBuilder<S>) -> Self::Reader {
                recipe.nest::<_, T>(name, nested_kind(self), $deal)
            }
        }
    )*};
}

relationships! {
    Many => Vec<T>, list;
    Many => Option<Vec<T>>, |children, count| unless_cut(children, count, list);
    Maybe => Option<T>, optional;
    Maybe => Option<Option<T>>, |children, count| unless_cut(children, count, optional);
    One => Option<T>, optional;
    One => T, single;
}

/// A path is its first relationship, with a scope that moves on along the rest.
fn nested_kind<S, T, K>(mut path: Rel<S, T, K>) -> NestedKind {
    if path.before.is_empty() {
        return NestedKind::Related(path.last.relationship, path.scope);
    }
    path.before.push(path.last);
    let first = path.before.remove(0).relationship;
    let scope: Arc<Query> = Rel::<S, T, K>::followed(path.before, path.scope, Arc::default());
    NestedKind::Related(first, Some(scope))
}
