//! JSON from outside the program.

use rowfold_core::{Json, error};

use crate::{Error, Result};

/// A parsed JSON document: a condition, attributes, a chain of calls, a row or a request. It can
/// hold no SQL.
///
/// It keeps its keys in order and refuses one that stands twice. It can be a field of any struct
/// that serde reads.
///
/// ```
/// # let db = rowfold::Database::connect(":memory:")?;
/// # db.execute_raw("CREATE TABLE album AS SELECT 1999 AS year UNION SELECT 2004", ())?;
/// let filter: rowfold::Document = r#"{"year": {">": 2000}}"#.parse()?;
/// assert_eq!(rowfold::table("album").search(&filter).count(&db)?, 1);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub struct Document(pub(crate) Json);

impl std::str::FromStr for Document {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Json::parse(text).map(Self)
    }
}

/// The keys of each object come in the order that `serde_json` keeps, which by default is
/// alphabetical.
impl TryFrom<serde_json::Value> for Document {
    type Error = Error;

    fn try_from(json: serde_json::Value) -> Result<Self> {
        serde_json::from_value(json)
            .map_err(|cause| error!(LimitExceeded, "{cause}\nhelp: flatten it"))
    }
}

/// Shows the JSON, indented with `{:#}`.
impl std::fmt::Display for Document {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let text = if f.alternate() {
            serde_json::to_string_pretty(self)
        } else {
            serde_json::to_string(self)
        };
        f.write_str(&text.map_err(|_| std::fmt::Error)?)
    }
}
