//! The places that a pool has for connections: r2d2's, or for async drivers deadpool's.
//!
//! A place starts empty, and is connected by the first caller that needs it. So a refusal reaches
//! that caller at once, and nothing is tested on checkout while all is well.

use std::convert::Infallible;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::time::Duration;

use once_cell::sync::Lazy;
use rowfold_core::error;
use scheduled_thread_pool::ScheduledThreadPool;

use crate::Result;

pub(super) enum Places<T: Send + 'static> {
    /// A caller that waits holds its thread.
    Blocking(r2d2::Pool<Empty<T>>),
    #[cfg(feature = "async-drivers")]
    Awaited(deadpool::unmanaged::Pool<Option<T>>),
}

/// A place that is taken until this is dropped.
pub(super) enum Place<T: Send + 'static> {
    Blocking(r2d2::PooledConnection<Empty<T>>),
    #[cfg(feature = "async-drivers")]
    Awaited(deadpool::unmanaged::Object<Option<T>>),
}

/// Makes r2d2's places.
pub(super) struct Empty<T>(PhantomData<fn() -> T>);

impl<T: Send + 'static> r2d2::ManageConnection for Empty<T> {
    type Connection = Option<T>;
    type Error = Infallible;

    fn connect(&self) -> Result<Option<T>, Infallible> {
        Ok(None)
    }

    fn is_valid(&self, _: &mut Option<T>) -> Result<(), Infallible> {
        Ok(())
    }

    fn has_broken(&self, _: &mut Option<T>) -> bool {
        false
    }
}

impl<T: Send + 'static> Places<T> {
    pub fn blocking(size: u32) -> Result<Self> {
        static WORKER: Lazy<Arc<ScheduledThreadPool>> =
            Lazy::new(|| Arc::new(ScheduledThreadPool::new(1)));
        let pool = r2d2::Pool::builder()
            .max_size(size)
            .thread_pool(WORKER.clone())
            .test_on_check_out(false)
            .idle_timeout(None)
            .max_lifetime(None)
            .build(Empty(PhantomData))
            .map_err(|cause| error!(Connection, "the pool cannot start: {cause}"))?;
        Ok(Self::Blocking(pool))
    }

    #[cfg(feature = "async-drivers")]
    pub fn awaited(size: u32) -> Self {
        let empty: Vec<Option<T>> = (0..size).map(|_| None).collect();
        Self::Awaited(empty.into())
    }

    /// The place that was used last, if any is free.
    pub fn try_take(&self) -> Option<Place<T>> {
        match self {
            Self::Blocking(pool) => pool.try_get().map(Place::Blocking),
            #[cfg(feature = "async-drivers")]
            Self::Awaited(pool) => pool.try_get().ok().map(Place::Awaited),
        }
    }

    /// Gives `None` if no place came free in time.
    pub async fn take(&self, patience: Duration) -> Result<Option<Place<T>>> {
        match self {
            Self::Blocking(pool) => Ok(pool.get_timeout(patience).ok().map(Place::Blocking)),
            #[cfg(feature = "async-drivers")]
            Self::Awaited(pool) => {
                let taken = crate::workers::within(patience, pool.get()).await?;
                Ok(taken.and_then(Result::ok).map(Place::Awaited))
            }
        }
    }
}

impl<T: Send + 'static> Deref for Place<T> {
    type Target = Option<T>;

    fn deref(&self) -> &Option<T> {
        match self {
            Self::Blocking(place) => place,
            #[cfg(feature = "async-drivers")]
            Self::Awaited(place) => place,
        }
    }
}

impl<T: Send + 'static> DerefMut for Place<T> {
    fn deref_mut(&mut self) -> &mut Option<T> {
        match self {
            Self::Blocking(place) => place,
            #[cfg(feature = "async-drivers")]
            Self::Awaited(place) => place,
        }
    }
}
