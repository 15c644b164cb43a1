//! Each pass by itself, judged by the SQL that the block would be just after it.

mod apply_limit;
mod attach_scopes;
mod book;
mod choose_splits;
mod complete_order;
mod detach;
mod invariants;
mod prune;
mod ungroup;

use serde_json::json;

use super::passes::Pass;
use super::{Block, Context, Load};
use crate::compile::{self, Target};
use crate::model::{Query, SchemaRef, Strategy};
use crate::resolve::{Resolver, Surroundings};
use crate::sql::{Dialect, Writer};
use crate::{Json, Value, document};

/// A query on its way through the passes.
struct Planning {
    cx: Context,
    block: Block,
    /// How many passes have run.
    passes_run: usize,
}

fn json(value: serde_json::Value) -> Json {
    serde_json::from_value(value).unwrap()
}

fn schema() -> SchemaRef {
    let integer = json!({"type": "integer"});
    let text = json!({"type": "text"});
    let sources = json(json!({"sources": {
        "artist": {
            "columns": {"id": integer, "name": text, "label_id": {"type": "integer", "nullable": true}},
            "primary_key": "id",
            "relationships": {
                "albums": {"kind": "has_many", "source": "album", "on": {"id": "artist_id"}},
                "gigs": {"kind": "has_many", "source": "gig", "on": {"id": "artist_id"}},
                "label": {"kind": "belongs_to", "source": "label", "on": {"label_id": "id"}},
            },
        },
        "album": {
            "columns": {"id": integer, "artist_id": integer, "year": integer},
            "primary_key": "id",
            "relationships": {
                "artist": {"kind": "belongs_to", "source": "artist", "on": {"artist_id": "id"}},
            },
        },
        "gig": {"columns": {"id": integer, "artist_id": integer, "city": text}, "primary_key": "id"},
        "label": {"columns": {"id": integer, "name": text}, "primary_key": "id"},
    }}));
    let catalog = compile::schema(document::sources(&sources).unwrap());
    SchemaRef::Built(catalog.unwrap())
}

impl Planning {
    /// Resolves a search of `source` with this condition and these attributes, for SQLite.
    fn search(
        source: &'static str,
        condition: serde_json::Value,
        attributes: serde_json::Value,
    ) -> Self {
        let mut query = Query::of(schema(), crate::Name::Static(source));
        let chain = json(json!([["search", condition, attributes]]));
        let unread = document::refine(&mut query, &chain).unwrap();
        assert!(unread.is_empty());

        let cx = Target::from(Dialect::Sqlite).context();
        let around = Surroundings::new(&cx, None, Strategy::Auto);
        let block = Resolver::resolve(around, &query, None).unwrap().block;
        Self {
            cx,
            block,
            passes_run: 0,
        }
    }

    /// All artists, with these attributes.
    fn artists(attributes: serde_json::Value) -> Self {
        Self::search("artist", json!({}), attributes)
    }

    /// Runs the passes up to and including `last`.
    fn through(mut self, last: Pass) -> Self {
        for pass in Pass::ALL.into_iter().skip(self.passes_run) {
            if pass <= last {
                pass.run(&mut self.block, &self.cx);
                self.passes_run += 1;
            }
        }
        self
    }

    fn sql(&self) -> String {
        sql_of(&self.block)
    }

    /// The SQL from its first FROM on.
    fn sql_after_columns(&self) -> String {
        let sql = self.sql();
        let (_, rest) = sql.split_once(" FROM ").unwrap();
        format!("FROM {rest}")
    }

    /// How the first branch is loaded.
    fn first_load(&self) -> &Load {
        &self.block.output.branches[0].load
    }
}

/// The block as it stands, without the quotes around its names.
fn sql_of(block: &Block) -> String {
    let mut terms = vec![];
    block.output.any_term(None, &mut |term| {
        if !terms.contains(term) {
            terms.push(term.clone());
        }
        false
    });
    let parent_keys = [Value::Int(1), Value::Int(5)];
    let mut out = Writer::new(Dialect::Sqlite, &parent_keys);
    out.select(&block.clone().into_select_of(terms));
    out.finish().unwrap().text().replace(['"', '`'], "")
}
