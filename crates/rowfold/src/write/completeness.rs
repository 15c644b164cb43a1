//! Which required columns a builder still lacks, as a type.
//!
//! The state is a balanced tree of pairs with a leaf for each required column, and a setter
//! replaces its leaf. So the order of the setters does not change the type, and a wide table does
//! not make it deep.

use std::marker::PhantomData;

/// A tree of columns.
pub trait State {
    /// The left half.
    type Left: State;
    /// The right half.
    type Right: State;
    /// The state after the column at `P` is given.
    type After<P: Path>: State;
    /// The first column that is missing, or `Present`.
    type Lacks: Leaf;
    /// The same among the columns that are no foreign keys, which a resultset may supply.
    type LacksPlain: Leaf;
}

/// One column, or the verdict on many.
pub trait Leaf {
    /// This if it is missing, and otherwise `Other`.
    type Or<Other: Leaf>: Leaf;
}

/// Nothing is missing here.
pub struct Present;
/// Column `C` is missing.
pub struct Missing<C>(PhantomData<C>);
/// Column `C`, a foreign key, is missing.
pub struct MissingKey<C>(PhantomData<C>);

impl Leaf for Present {
    type Or<Other: Leaf> = Other;
}

impl<C> Leaf for Missing<C> {
    type Or<Other: Leaf> = Self;
}

macro_rules! leaves {
    ($([$($generics:tt)*] $leaf:ty: $lacks:ty, $plain:ty, $after:ty;)*) => {$(
        impl<$($generics)*> State for $leaf {
            type Left = Self;
            type Right = Self;
            type After<P: Path> = $after;
            type Lacks = $lacks;
            type LacksPlain = $plain;
        }
    )*};
}

leaves! {
    // It stays as it is, so that the setters of `unchecked` values keep their type.
    [] Present: Self, Self, Self;
    [C] Missing<C>: Self, Self, P::Give<Self>;
    [C] MissingKey<C>: Missing<C>, Present, P::Give<Self>;
}

impl<A: State, B: State> State for (A, B) {
    type Left = A;
    type Right = B;
    type After<P: Path> = P::Give<Self>;
    type Lacks = <A::Lacks as Leaf>::Or<B::Lacks>;
    type LacksPlain = <A::LacksPlain as Leaf>::Or<B::LacksPlain>;
}

/// The verdict that a row can be created.
#[diagnostic::on_unimplemented(
    message = "a required column is not given: `{Self}`",
    label = "call the method of that name on these values",
    note = "if the resultset supplies it, end the values with `.unchecked()`"
)]
pub trait Complete {}

#[diagnostic::do_not_recommend]
impl Complete for Present {}

/// The way to one leaf.
pub trait Path {
    /// The state with that leaf present.
    type Give<G: State>: State;
}

/// The leaf itself.
pub struct Here;
/// No leaf: the column is not required.
pub struct Nowhere;
/// Into the left half.
pub struct Left<P>(PhantomData<P>);
/// Into the right half.
pub struct Right<P>(PhantomData<P>);

impl Path for Here {
    type Give<G: State> = Present;
}

impl Path for Nowhere {
    type Give<G: State> = G;
}

impl<P: Path> Path for Left<P> {
    type Give<G: State> = (P::Give<G::Left>, G::Right);
}

impl<P: Path> Path for Right<P> {
    type Give<G: State> = (G::Left, P::Give<G::Right>);
}

/// State `G` after the column at `P` is given.
pub type Given<P, G> = <G as State>::After<P>;

/// A source's column, by the hash of its name, so that a parent's builder can supply a child's
/// foreign key.
#[diagnostic::on_unimplemented(
    message = "`{Self}` lacks the column that this relationship matches",
    label = "name the column with `foreign_key = …`, or the columns with `on(own = other)`"
)]
pub trait HasColumn<const NAME: u64> {
    /// The way to its leaf.
    type Path: Path;
}
