//! The keys of the blog's rows, which are scattered as those of a database in use are.

use std::fmt::Display;
use std::hash::Hash;

use uuid::Uuid;

#[derive(Clone, Copy, PartialEq)]
pub enum Keys {
    Integer,
    Uuid,
    Text,
}

impl Keys {
    pub const ALL: [Self; 3] = [Self::Integer, Self::Uuid, Self::Text];

    pub fn name(self) -> &'static str {
        match self {
            Self::Integer => "integer",
            Self::Uuid => "uuid",
            Self::Text => "text",
        }
    }

    /// The key of the row with this number, for a driver that takes it as text.
    pub fn text(self, number: i64) -> String {
        match self {
            Self::Integer => scattered(number).to_string(),
            Self::Uuid => Uuid::of(self, number).to_string(),
            Self::Text => format!("key-{:08x}", scattered(number)),
        }
    }
}

/// The modulus is prime, so no two numbers meet.
fn scattered(number: i64) -> i64 {
    (number + 1) * 1_583_458_089 % 2_147_483_647
}

/// A Rust type that holds keys.
pub trait Key: Clone + Display + Eq + Hash + Send + 'static {
    /// The key of the row with this number.
    fn of(keys: Keys, number: i64) -> Self;

    /// The key of a new order, unless the database gives it one.
    fn of_new(keys: Keys, number: i64) -> Option<Self> {
        (keys != Keys::Integer).then(|| Self::of(keys, number))
    }
}

impl Key for i64 {
    fn of(_: Keys, number: i64) -> Self {
        scattered(number)
    }
}

impl Key for Uuid {
    fn of(_: Keys, number: i64) -> Self {
        let bits = scattered(number) as u128;
        Uuid::from_u128(bits.wrapping_mul(0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835))
    }
}

impl Key for String {
    fn of(keys: Keys, number: i64) -> Self {
        keys.text(number)
    }
}
