//! Keyset tokens: a position in an order, as text that is safe in a URL.
//!
//! A token is JSON followed by its CRC-32, in base64. The checksum finds damage; it is no
//! signature, and needs to be none, since a token's values are only ever bound.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::plan::Seek;
use crate::value::text;
use crate::{ColumnType, Result, Value, bail};

const LONGEST: usize = 1 << 20;

/// A value as the name of its type and its text, so that it comes back exactly.
#[derive(serde::Serialize, serde::Deserialize)]
#[serde(untagged)]
enum Spelled {
    Null,
    Scalar(String, String),
    Array { items: Vec<Spelled> },
}

/// On which side of a position a page lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// Before it in the order.
    Before,
    /// After it.
    After,
}

/// The token for the page on one side of a position. See [`Seek::labels`].
pub fn encode(signature: &str, labels: &[usize], position: &[Value], side: Side) -> String {
    let backward = side == Side::Before;
    // The labels follow the signature, so that other tokens keep their form.
    let mut signature = signature.to_string();
    for term in labels {
        signature.push_str(&format!(" {term}"));
    }
    let values: Vec<Spelled> = position.iter().map(spell).collect();
    let mut bytes = serde_json::to_vec(&(signature, backward, values)).unwrap_or_default();
    bytes.extend(crc32fast::hash(&bytes).to_be_bytes());
    URL_SAFE_NO_PAD.encode(bytes)
}

/// Where the page of a token starts.
pub fn decode(token: &str) -> Result<Seek> {
    let Some(seek) = read(token) else {
        bail!(
            InvalidValue,
            "the keyset token is damaged\nhelp: start again without it"
        );
    };
    Ok(seek)
}

fn read(token: &str) -> Option<Seek> {
    if token.len() > LONGEST {
        return None;
    }
    let bytes = URL_SAFE_NO_PAD.decode(token).ok()?;
    let (json, checksum) = bytes.split_last_chunk()?;
    if crc32fast::hash(json).to_be_bytes() != *checksum {
        return None;
    }
    let (signature_and_labels, backward, values): (String, bool, Vec<Spelled>) =
        serde_json::from_slice(json).ok()?;

    let mut words = signature_and_labels.split(' ');
    let signature = words.next()?.to_string();
    let mut labels = vec![];
    for word in words {
        labels.push(word.parse().ok()?);
    }
    let position = parse_all(values)?;
    Some(Seek {
        from: Some((position, signature)),
        backward,
        labels,
    })
}

fn spell(value: &Value) -> Spelled {
    match value {
        Value::Null => Spelled::Null,
        Value::Array(items) => Spelled::Array {
            items: items.iter().map(spell).collect(),
        },
        _ => Spelled::Scalar(ColumnType::of(value).name().into(), value.to_string()),
    }
}

fn parse(spelled: Spelled) -> Option<Value> {
    match spelled {
        Spelled::Null => Some(Value::Null),
        Spelled::Array { items } => Some(Value::Array(parse_all(items)?)),
        Spelled::Scalar(ty, value) => text::parse(&value, &ColumnType::named(&ty)?),
    }
}

fn parse_all(values: Vec<Spelled>) -> Option<Vec<Value>> {
    values.into_iter().map(parse).collect()
}
