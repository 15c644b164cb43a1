//! What a derived shape reads, and how each of its fields is taken from the rows.

use std::marker::PhantomData;

use std::vec::IntoIter;

use rowfold_core::collapse::{Cells, Children, Sink};
use rowfold_core::model::{self, Deferred, Inner, Nested, NestedKind, Projection};
use rowfold_core::{Name, bail, error};

use super::sink::{Opener, StructSink};
use super::{AnyShape, FitsWithin};
use crate::{Error, Field, Result, Value};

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

/// Takes the fields of a shape of `S`, in order. They may depend on a `G`.
pub struct RecipeBuilder<S, G = ()> {
    projection: Projection,
    openers: Vec<Opener>,
    source: PhantomData<(S, G)>,
}

impl<S, G> Default for RecipeBuilder<S, G> {
    fn default() -> Self {
        Self {
            projection: Projection::default(),
            openers: vec![],
            source: PhantomData,
        }
    }
}

impl<S, G> RecipeBuilder<S, G> {
    /// Adds a field that is another shape of the same row.
    pub fn flattened<F: AnyShape<Source = S> + FitsWithin<G>>(
        &mut self,
        name: &'static str,
    ) -> NestedReader<F> {
        let inner = Inner::Struct(F::nested_projection);
        self.nest(name, NestedKind::Flattened, inner, F::nested_sink, single)
    }

    pub(super) fn add_value(&mut self, name: &'static str, value: Part<model::Expr>) {
        let fields = &mut self.projection.fields;
        let expr = match value {
            Part::Now(expr) => expr,
            Part::Later(deferred) => {
                self.projection.deferred.push((fields.len(), deferred));
                model::Expr::value(Value::Null)
            }
        };
        fields.push((Name::Static(name), expr));
    }

    pub(super) fn nest<F>(
        &mut self,
        name: &'static str,
        kind: NestedKind,
        inner: Inner,
        open: Opener,
        deal: Deal<F>,
    ) -> NestedReader<F> {
        self.projection.nested.push(Nested {
            name: Name::Static(name),
            kind,
            inner,
        });
        self.openers.push(open);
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

/// What a field is read from: known already, or made from the given value.
pub enum Part<T> {
    Now(T),
    Later(Deferred<T>),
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
        "expected a related row, found none\nhelp: make the field an `Option`"
    )
}

fn whole(children: Children) -> Result<Children> {
    if children.is_cut() {
        bail!(
            NotLoaded,
            "the tree reaches the depth limit\n\
             help: raise the limit, or wrap the field in one more `Option`"
        );
    }
    Ok(children)
}

pub(super) fn list<T: 'static>(children: Children, count: usize) -> Result<Vec<Vec<T>>> {
    whole(children)?.lists(count)
}

pub(super) fn optional<T: 'static>(children: Children, count: usize) -> Result<Vec<Option<T>>> {
    whole(children)?.ones(count)
}

pub(super) fn single<T: 'static>(children: Children, count: usize) -> Result<Vec<T>> {
    optional(children, count)?
        .into_iter()
        .map(|one| one.ok_or_else(no_row))
        .collect()
}

/// `None` for the last level of a tree, whose children were not read.
pub(super) fn unless_cut<F>(
    children: Children,
    count: usize,
    deal: Deal<F>,
) -> Result<Vec<Option<F>>> {
    if children.is_cut() {
        return Ok((0..count).map(|_| None).collect());
    }
    let fields = deal(children, count)?;
    Ok(fields.into_iter().map(Some).collect())
}
