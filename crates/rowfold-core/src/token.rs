//! Keyset tokens: a position in an order, as text that is safe in a URL.
//!
//! A token is JSON followed by its CRC-32, in base64. The checksum finds damage; it is no signature, and needs to be
//! none, since a token's values are only ever bound.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::plan::Seek;
use crate::value::text;
use crate::{ColumnType, Result, Value, error};

const LONGEST: usize = 1 << 20;

/// A value as the name of its type and its text, so that it comes back exactly.
#[derive(serde::Serialize, serde::Deserialize)]
#[serde(untagged)]
enum Spelled {
    Null,
    Scalar(String, String),
    Array { items: Vec<Spelled> },
}

/// The token for the page after a position, or with `backward` the page before it. See [`Seek::labels`].
pub fn encode(signature: &str, labels: &[usize], position: &[Value], backward: bool) -> String {
    // The labels follow the signature, so that other tokens keep their form.
    let mut signature = signature.to_string();
    signature.extend(labels.iter().map(|term| format!(" {term}")));
    let values: Vec<Spelled> = position.iter().map(spell).collect();
    let mut bytes = serde_json::to_vec(&(signature, backward, values)).unwrap_or_default();
    bytes.extend(crc32fast::hash(&bytes).to_be_bytes());
    URL_SAFE_NO_PAD.encode(bytes)
}

/// Where the page of a token starts.
pub fn decode(token: &str) -> Result<Seek> {
    let read = || {
        let bytes = URL_SAFE_NO_PAD
            .decode(Some(token).filter(|token| token.len() <= LONGEST)?)
            .ok()?;
        let (json, _) = bytes
            .split_last_chunk()
            .filter(|(json, sum)| crc32fast::hash(json).to_be_bytes() == **sum)?;
        let (signature, backward, values): (String, bool, Vec<Spelled>) =
            serde_json::from_slice(json).ok()?;
        let position = values.into_iter().map(parse).collect::<Option<_>>()?;
        let mut words = signature.split(' ');
        let from = Some((position, words.next()?.to_string()));
        let labels = words.map(|term| term.parse().ok()).collect::<Option<_>>()?;
        Some(Seek {
            from,
            backward,
            labels,
        })
    };
    read().ok_or_else(|| {
        error!(
            InvalidValue,
            "the keyset token is damaged; start again without it"
        )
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
        Spelled::Array { items } => items
            .into_iter()
            .map(parse)
            .collect::<Option<_>>()
            .map(Value::Array),
        Spelled::Scalar(ty, value) => text::parse(
            &value,
            &ColumnType::NAMED.iter().find(|(name, _)| *name == ty)?.1,
        ),
    }
}
