//! Looks into JSON documents and arrays.

use rowfold_core::{CastTo, Portable, model};
use serde::Serialize;

use super::{Condition, Expr};
use crate::column::to_json;
use crate::{ColumnValue, Field};

impl<S, T: Field> Expr<S, T> {
    /// The value at a path in a JSON document, such as `address.lines[0]`. A key that holds a dot
    /// stands in double quotes.
    ///
    /// `U` is a number, a boolean, text or JSON. The result is NULL where the path leads nowhere, or
    /// to a value of another kind: the JSON string `"5"` is no number.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let colour = Product::DETAILS.json_path::<String>("colour");
    /// let red = Product::resultset().search(colour.eq("red"));
    /// let first_size = Product::DETAILS.json_path::<i32>("sizes[0]");
    /// assert_eq!(red.get_column(first_size).all(&db)?, [Some(1)]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn json_path<U: ColumnValue>(self, path: &str) -> Expr<S, Option<U>> {
        match CastTo::of(&U::column_type()) {
            Ok(target) => self.portable(Portable::JsonPath(target), [model::Expr::value(path)]),
            Err(error) => Expr::fault(error),
        }
    }

    /// Whether a JSON document holds all the keys and items of `part`, or a PostgreSQL array holds
    /// all items of a list.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let part = rowfold::serde_json::json!({"sizes": [2]});
    /// assert_eq!(Product::resultset().search(Product::DETAILS.includes(part)).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "json_contains")]
    pub fn includes(self, part: impl Serialize) -> Condition<S> {
        self.portable(Portable::Includes, [as_json(&part)])
    }

    /// Whether a PostgreSQL array holds any item of a list.
    ///
    /// ```
    /// # #[derive(rowfold::Source, Clone)]
    /// # struct Post { #[column(primary_key)] id: i64, tags: Vec<String> }
    /// let posts = Post::resultset().search(Post::TAGS.overlaps(["rust", "sql"]));
    /// assert!(posts.to_sql(rowfold::Dialect::Postgres)?[0].text().contains(" && "));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn overlaps(self, list: impl Serialize) -> Condition<S> {
        self.portable(Portable::Overlaps, [as_json(&list)])
    }
}

fn as_json(value: &impl Serialize) -> model::Expr {
    match to_json(value) {
        Ok(json) => model::Expr::value(json),
        Err(error) => model::Expr::fault(error),
    }
}
