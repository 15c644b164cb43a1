//! JSON that keeps its keys in order and refuses a repeated one, which would drop a condition.

use std::cell::Cell;
use std::fmt;

use bigdecimal::{BigDecimal, ToPrimitive};
use indexmap::IndexMap;
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::value::json as exact;
use crate::{Error, Name, Result, Value, bail, error, limits, quoted, unknown};

/// How deeply lists and objects may nest.
const DEEPEST: usize = 120;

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
                "the document is larger than {} bytes\nhelp: send it in parts",
                limits::DOCUMENT_BYTES
            );
        }
        let text = text.trim_start_matches('\u{feff}');
        let is_too_deep = Cell::new(false);
        let mut json = match Reader::new(&is_too_deep).read_all(text) {
            Ok(json) => json,
            Err(cause) => {
                if is_too_deep.get() {
                    bail!(LimitExceeded, "{cause}; the limit is {DEEPEST} levels");
                }
                bail!(Syntax, "the document is not valid JSON: {cause}");
            }
        };
        if exact::has_long_number(text) {
            json.restore_digits(text);
        }
        Ok(json)
    }

    /// Replaces each number that parsing has rounded by its digits in `text`, which was parsed.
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
                let texts: IndexMap<String, &RawValue> =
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
        error!(Syntax, "expected {wanted} for {place}, found {found}")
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
            Self::Scalar(_) | Self::List(_) => Err(self.unexpected(place, "an object")),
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
            let Some(at) = keys.iter().position(|known| known == key) else {
                return Err(unknown(format_args!("a key of {place}"), key, keys));
            };
            // Null is the same as leaving the key out.
            fields[at] = if *value == Self::Null {
                None
            } else {
                Some(value)
            };
        }
        Ok(fields)
    }

    /// The items of a list. Anything else counts as a list of itself, and null as an empty one.
    pub fn items(&self) -> &[Self] {
        match self {
            Self::List(items) => items,
            Self::Null => &[],
            Self::Scalar(_) | Self::Object(_) => std::slice::from_ref(self),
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
        let number = match value.as_str() {
            Some(digits) => digits.parse().ok(),
            None => value.as_i64(),
        };
        if let Some(number) = number
            && let Ok(count) = T::try_from(number)
        {
            return Ok(count);
        }
        bail!(
            InvalidQuery,
            "expected a whole number that is in range and not negative for {place}, found {}",
            value.shown()
        )
    }

    /// This as a column's value. A list or an object is JSON.
    pub fn value(&self) -> Value {
        match self {
            Self::Null => Value::Null,
            Self::Scalar(value) => value.clone(),
            Self::List(_) | Self::Object(_) => {
                let text = serde_json::to_string(self).unwrap_or_default();
                exact::parse(&text).unwrap_or_default()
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
        let owned = |(key, json): (K, Json)| (key.as_ref().to_string(), json);
        Self::Object(entries.into_iter().map(owned).collect())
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
            Self::Scalar(value) => match beyond_63_bits(value) {
                Some(number) => number.serialize(serializer),
                None => value.serialize(serializer),
            },
            Self::List(items) => items.serialize(serializer),
            Self::Object(entries) => {
                serializer.collect_map(entries.iter().map(|(key, value)| (key, value)))
            }
        }
    }
}

/// Only such an integer is parsed as a decimal. It stays a number, where other decimals are text.
fn beyond_63_bits(value: &Value) -> Option<u64> {
    let Value::Decimal(decimal) = value else {
        return None;
    };
    let number = decimal.to_u64()?;
    if decimal.is_integer() && i64::try_from(number).is_err() {
        Some(number)
    } else {
        None
    }
}

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Reader::new(&Cell::new(false)).deserialize(deserializer)
    }
}

/// Reads one value of a document.
#[derive(Clone, Copy)]
struct Reader<'a> {
    /// How many lists and objects the value lies in.
    depth: usize,
    /// Set when reading stops at [`DEEPEST`], since serde's errors carry only text.
    is_too_deep: &'a Cell<bool>,
}

impl<'a> Reader<'a> {
    fn new(is_too_deep: &'a Cell<bool>) -> Self {
        Self {
            depth: 0,
            is_too_deep,
        }
    }

    fn deeper(self) -> Self {
        Self {
            depth: self.depth + 1,
            ..self
        }
    }

    fn read_all(self, text: &str) -> serde_json::Result<Json> {
        let mut deserializer = serde_json::Deserializer::from_str(text);
        let json = self.deserialize(&mut deserializer)?;
        deserializer.end()?;
        Ok(json)
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Json;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Json, D::Error> {
        if self.depth > DEEPEST {
            self.is_too_deep.set(true);
            return Err(de::Error::custom("the document nests too deeply"));
        }
        deserializer.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($visit:ident: $ty:ty),*) => {$(
        fn $visit<E>(self, value: $ty) -> Result<Json, E> {
            Ok(value.into())
        }
    )*};
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Json;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_f64: f64);
    scalars!(visit_str: &str, visit_string: String);

    fn visit_u64<E>(self, n: u64) -> Result<Json, E> {
        match i64::try_from(n) {
            Ok(n) => Ok(n.into()),
            Err(_) => Ok(BigDecimal::from(n).into()),
        }
    }

    fn visit_unit<E>(self) -> Result<Json, E> {
        Ok(Json::Null)
    }

    fn visit_none<E>(self) -> Result<Json, E> {
        Ok(Json::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Json, A::Error> {
        let mut items = vec![];
        while let Some(item) = list.next_element_seed(self.deeper())? {
            items.push(item);
        }
        Ok(Json::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Json, A::Error> {
        let mut entries = IndexMap::<String, Json>::new();
        while let Some(key) = object.next_key::<String>()? {
            if entries.contains_key(&key) {
                return Err(de::Error::custom(format_args!(
                    "the key {} stands twice in one object",
                    quoted(&key)
                )));
            }
            entries.insert(key, object.next_value_seed(self.deeper())?);
        }
        Ok(Json::Object(entries.into_iter().collect()))
    }
}
