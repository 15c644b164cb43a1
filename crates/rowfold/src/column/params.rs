//! Lists of plain values.

use crate::Value;

/// A list of values: `()` for none, one value, or a tuple, an array or a `Vec<Value>` for several.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no list of values",
    label = "give `()`, a value, or a tuple of values"
)]
pub trait Params {
    #[doc(hidden)]
    fn into_params(self) -> Vec<Value>;
}

impl Params for Vec<Value> {
    fn into_params(self) -> Vec<Value> {
        self
    }
}

impl<T: Into<Value>, const N: usize> Params for [T; N] {
    fn into_params(self) -> Vec<Value> {
        self.map(Into::into).into()
    }
}

macro_rules! single_params {
    ($($rust:ty),*) => {$(
        impl Params for $rust {
            fn into_params(self) -> Vec<Value> {
                vec![self.into()]
            }
        }
    )*};
}

for_scalars!(single_params);
single_params!(Value, &Value, &str, &String);

macro_rules! tuple_params {
    ($($item:ident $at:tt),*) => {
        impl<$($item: Into<Value>),*> Params for ($($item,)*) {
            fn into_params(self) -> Vec<Value> {
                vec![$(self.$at.into()),*]
            }
        }
    };
}

tuple_params!();
for_tuples!(tuple_params);
