//! The application's own diesel-async connections as executors.

#[cfg(any(feature = "async-postgres", feature = "async-mysql"))]
mod relay;
#[cfg(any(feature = "async-postgres", feature = "async-mysql"))]
mod servers;
#[cfg(feature = "async-sqlite")]
mod sqlite;

use deadpool::managed::{Manager, Object};

use super::executor::{AsyncExecutor, Reached};
use crate::Result;

/// A connection of diesel-async's.
pub trait Lendable {
    fn lend(&mut self) -> Result<Reached<'_>>;
}

#[diagnostic::do_not_recommend]
impl<C: Lendable + Send> AsyncExecutor for &mut C {
    fn reach<'a>(self) -> Result<Reached<'a>>
    where
        Self: 'a,
    {
        self.lend()
    }
}

#[diagnostic::do_not_recommend]
impl<M: Manager<Type: Lendable>> Lendable for Object<M> {
    fn lend(&mut self) -> Result<Reached<'_>> {
        M::Type::lend(self)
    }
}
