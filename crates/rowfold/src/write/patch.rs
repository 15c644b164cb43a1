//! The fields of a struct that changes only some columns.

use std::marker::PhantomData;

use rowfold_core::write::Fields;
use serde::de::{Deserialize, Deserializer, Visitor};

use crate::Values;

/// A field of a [`Patch`](macro@crate::Patch) that is read from JSON, where a key that is left out
/// and a key that is `null` mean different things.
///
/// Give the struct `#[serde(default)]`. `null` then sets a `Setting<Option<T>>` to NULL, and is an
/// error for any other.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// use rowfold::{Patch, Setting};
///
/// #[derive(Patch, Default, serde::Deserialize)]
/// #[patch(of = Customer)]
/// #[serde(default)]
/// struct CustomerPatch {
///     name: Setting<String>,
///     city: Setting<Option<String>>,
/// }
///
/// let patch: CustomerPatch = rowfold::serde_json::from_str(r#"{"city": null}"#).unwrap();
/// let ana = Customer::resultset().search(Customer::ID.eq(1));
/// ana.update(&db, patch)?;
/// assert_eq!(ana.tuples((Customer::NAME, Customer::CITY)).all(&db)?, [("Ana".into(), None)]);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Setting<T> {
    /// The column stays as it is.
    #[default]
    Absent,
    /// The column gets this value.
    To(T),
}

/// It is read as a newtype. Otherwise serde would give it `null` for a missing key, in a struct
/// that lacks `#[serde(default)]`, and a column would be cleared that nobody named.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for Setting<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct("Setting", Present(PhantomData))
    }
}

struct Present<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Present<T> {
    type Value = Setting<T>;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a value")
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(
        self,
        deserializer: D,
    ) -> Result<Setting<T>, D::Error> {
        T::deserialize(deserializer).map(Setting::To)
    }
}

/// A field that may leave its column out.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot leave its column out",
    label = "wrap this type in `Setting` or `Option`"
)]
pub trait PatchField {
    /// What it sets the column to.
    type Value;

    /// That value, unless it is absent.
    fn into_setting(self) -> Option<Self::Value>;
}

impl<T> PatchField for Setting<T> {
    type Value = T;

    fn into_setting(self) -> Option<T> {
        match self {
            Self::Absent => None,
            Self::To(value) => Some(value),
        }
    }
}

impl<T> PatchField for Option<T> {
    type Value = T;

    fn into_setting(self) -> Self {
        self
    }
}

/// The fields of a patch, which may be none.
pub fn patch_fields<S>(values: Values<S>) -> Fields {
    Fields {
        is_patch: true,
        ..values.fields
    }
}
