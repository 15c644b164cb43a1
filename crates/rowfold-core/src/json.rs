//! JSON that keeps its keys in order and refuses one that stands twice, which would drop a condition.

use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use serde_json::value::RawValue;

use crate::value::json as exact;
use crate::{Error, Name, Result, Value, bail, error, limits, quoted, unknown};

/// How deeply lists and objects may nest.
const DEEPEST: usize = 120;
const TOO_DEEP: &str = "the document nests too deeply";

/// A parsed document.
#[derive(Debug, Clone, PartialEq, Default)]
pub enum Json {
    /// `null`
    #[default]
    Null,
    /// A boolean, a number or a string.
    Scalar(Value),
    /// A list.
    List(Vec<Json>),
    /// An object.
    Object(Vec<(String, Json)>),
}

impl Json {
    /// Parses one document.
    pub fn parse(text: &str) -> Result<Self> {
        if text.len() > limits::DOCUMENT_BYTES {
            bail!(
                LimitExceeded,
                "the document is larger than {} bytes; send it in parts",
                limits::DOCUMENT_BYTES
            );
        }
        let text = text.trim_start_matches('\u{feff}');
        let mut json: Self =
            serde_json::from_str(text).map_err(|cause| match cause.to_string() {
                message if message.starts_with(TOO_DEEP) => {
                    error!(LimitExceeded, "{message}; the limit is {DEEPEST} levels")
                }
                message => error!(Syntax, "the document is not valid JSON: {message}"),
            })?;
        if exact::has_long_number(text) {
            json.restore_digits(text);
        }
        Ok(json)
    }

    /// Replaces each number that parsing has rounded by its digits in `text`, from which this was parsed.
    fn restore_digits(&mut self, text: &str) {
        match self {
            Self::Null => {}
            Self::Scalar(value) => {
                if let Some(long @ Value::ExactJson(_)) = exact::parse(text) {
                    *value = long;
                }
            }
            Self::List(items) => {
                let texts: Vec<&RawValue> = serde_json::from_str(text).unwrap_or_default();
                for (item, text) in items.iter_mut().zip(texts) {
                    item.restore_digits(text.get());
                }
            }
            Self::Object(entries) => {
                let texts: indexmap::IndexMap<String, &RawValue> =
                    serde_json::from_str(text).unwrap_or_default();
                for ((_, item), text) in entries.iter_mut().zip(texts.values()) {
                    item.restore_digits(text.get());
                }
            }
        }
    }

    /// The error for a part that is not what the format wants at `place`.
    #[cold]
    pub fn unexpected(&self, place: impl fmt::Display, wanted: &str) -> Error {
        let found = quoted(&serde_json::to_string(self).unwrap_or_default());
        error!(Syntax, "{place} must be {wanted}, not {found}")
    }

    /// The text, if this is a string.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Scalar(value) = self {
            value.as_str()
        } else {
            None
        }
    }

    /// The string that must stand at `place`.
    pub fn name(&self, place: impl fmt::Display) -> Result<Name> {
        self.as_str()
            .map(Name::from)
            .ok_or_else(|| self.unexpected(place, "a name"))
    }

    /// The one string, or list of strings, that must stand at `place`.
    pub fn names(&self, place: impl fmt::Display + Copy) -> Result<Vec<Name>> {
        self.items().iter().map(|item| item.name(place)).collect()
    }

    /// The object that must stand at `place`. Null counts as an empty one.
    pub fn entries(&self, place: impl fmt::Display) -> Result<&[(String, Self)]> {
        match self {
            Self::Object(entries) => Ok(entries),
            Self::Null => Ok(&[]),
            _ => Err(self.unexpected(place, "an object")),
        }
    }

    /// The values of the keys that an object may have, in that order. Any other key is an error.
    pub fn fields<const N: usize>(
        &self,
        place: impl fmt::Display,
        keys: [&str; N],
    ) -> Result<[Option<&Self>; N]> {
        let mut fields = [None; N];
        for (key, value) in self.entries(&place)? {
            let at = keys.iter().position(|known| known == key);
            fields[at.ok_or_else(|| unknown(format_args!("a key of {place}"), key, keys))?] =
                Some(value);
        }
        Ok(fields.map(|field| field.filter(|value| **value != Self::Null)))
    }

    /// The items of a list. Anything else counts as a list of itself, and null as an empty one.
    pub fn items(&self) -> &[Self] {
        match self {
            Self::List(items) => items,
            Self::Null => &[],
            other => std::slice::from_ref(other),
        }
    }

    /// The boolean that must stand at `place`. Perl's 0 and 1 count too.
    pub fn flag(&self, place: impl fmt::Display) -> Result<bool> {
        match self {
            Self::Scalar(Value::Bool(flag)) => Ok(*flag),
            Self::Scalar(Value::Int(n @ (0 | 1))) => Ok(*n == 1),
            _ => Err(self.unexpected(place, "true or false")),
        }
    }

    /// The whole number, not below zero, that must stand at `place`.
    pub fn count<T: TryFrom<i64>>(&self, place: impl fmt::Display) -> Result<T> {
        let Self::Scalar(value) = self else {
            return Err(self.unexpected(place, "a number"));
        };
        let number = value
            .as_i64()
            .or_else(|| value.as_str()?.parse().ok())
            .and_then(|n| T::try_from(n).ok());
        number.ok_or_else(|| {
            error!(
                InvalidQuery,
                "{place} is {}; give a whole number that is in range and not negative",
                value.shown()
            )
        })
    }

    /// This as a column's value. A list or an object is JSON.
    pub fn value(&self) -> Value {
        match self {
            Self::Null => Value::Null,
            Self::Scalar(value) => value.clone(),
            nested => {
                exact::parse(&serde_json::to_string(nested).unwrap_or_default()).unwrap_or_default()
            }
        }
    }
}

impl FromIterator<Json> for Json {
    fn from_iter<I: IntoIterator<Item = Json>>(items: I) -> Self {
        Self::List(items.into_iter().collect())
    }
}

impl<K: AsRef<str>> FromIterator<(K, Json)> for Json {
    fn from_iter<I: IntoIterator<Item = (K, Json)>>(entries: I) -> Self {
        Self::Object(
            entries
                .into_iter()
                .map(|(key, json)| (key.as_ref().into(), json))
                .collect(),
        )
    }
}

impl<T: Into<Value>> From<T> for Json {
    fn from(value: T) -> Self {
        match value.into() {
            Value::Null => Self::Null,
            value => Self::Scalar(value),
        }
    }
}

impl serde::Serialize for Json {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_none(),
            // Only an integer beyond 63 bits is parsed as a decimal, and it stays a number.
            Self::Scalar(Value::Decimal(n)) if unsigned(n).is_some() => {
                unsigned(n).serialize(serializer)
            }
            Self::Scalar(value) => value.serialize(serializer),
            Self::List(items) => items.serialize(serializer),
            Self::Object(entries) => {
                serializer.collect_map(entries.iter().map(|(key, value)| (key, value)))
            }
        }
    }
}

fn unsigned(number: &bigdecimal::BigDecimal) -> Option<u64> {
    bigdecimal::ToPrimitive::to_u64(number)
        .filter(|n| number.is_integer() && i64::try_from(*n).is_err())
}

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        de::DeserializeSeed::deserialize(AtDepth(0), deserializer)
    }
}

#[derive(Clone, Copy)]
struct AtDepth(usize);

impl<'de> de::DeserializeSeed<'de> for AtDepth {
    type Value = Json;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Json, D::Error> {
        if self.0 > DEEPEST {
            Err(de::Error::custom(TOO_DEEP))
        } else {
            deserializer.deserialize_any(self)
        }
    }
}

macro_rules! scalars {
    ($($visit:ident: $ty:ty),*) => {$(
        fn $visit<E>(self, value: $ty) -> Result<Json, E> {
            Ok(value.into())
        }
    )*};
}

impl<'de> Visitor<'de> for AtDepth {
    type Value = Json;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_f64: f64, visit_str: &str, visit_string: String);

    fn visit_u64<E>(self, n: u64) -> Result<Json, E> {
        Ok(i64::try_from(n).map_or_else(|_| bigdecimal::BigDecimal::from(n).into(), Json::from))
    }

    fn visit_unit<E>(self) -> Result<Json, E> {
        Ok(Json::Null)
    }

    fn visit_none<E>(self) -> Result<Json, E> {
        Ok(Json::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Json, A::Error> {
        let mut items = vec![];
        while let Some(item) = list.next_element_seed(Self(self.0 + 1))? {
            items.push(item);
        }
        Ok(Json::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Json, A::Error> {
        let mut entries = indexmap::IndexMap::<String, Json>::new();
        while let Some(key) = object.next_key::<String>()? {
            if entries.contains_key(&key) {
                return Err(de::Error::custom(format_args!(
                    "the key {} stands twice in one object",
                    quoted(&key)
                )));
            }
            entries.insert(key, object.next_value_seed(Self(self.0 + 1))?);
        }
        Ok(Json::Object(entries.into_iter().collect()))
    }
}
