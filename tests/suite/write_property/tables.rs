//! Draws what the tables of one world have, and the schema that an application declares for them.
//!
//! All writes go to `item`. A `box` has items and an item has `part`s. The column `tag` is different in each row and
//! has no index, so that the judge can follow a row whatever happens to its keys.

use fastrand::Rng;
use rowfold::Dialect;

use crate::support::*;

/// What the column `id` is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Id {
    Numbered,
    AlwaysNumbered,
    Given,
    /// A key that can be NULL.
    Nullable,
    NoKey,
}

/// How the column `code` is compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Code {
    Exact,
    AnyCase,
    Padded,
}

/// The unique index on `code`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Index {
    None,
    Plain,
    Partial,
    Expression,
    Collated,
    Deferred,
    OnConflict(&'static str),
}

/// Where the rows of `item` are kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Table,
    View,
    /// A view that leaves out the hidden rows.
    FilteredView,
    /// A view that only triggers can write.
    TriggerView,
    /// Hidden rows cannot be read, and those whose `n` is 6 cannot be changed.
    RowSecurity,
    Partitioned,
    /// Some rows are in an heir, which repeats ids.
    Inherited,
    /// A trigger sends new rows whose `n` is 3 to an heir.
    Routed,
}

/// Something that the database does of its own accord.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Habit {
    FillsLoud,
    /// `loud` is NOT NULL, and only the trigger fills it.
    NeedsLoud,
    RewritesCode,
    RewritesId,
    /// It drops new rows whose `n` is 7.
    SuppressesInserts,
    /// It does not change rows whose `n` is 6.
    SuppressesUpdates,
    SoftDeletes,
    /// A box counts its items.
    Counts,
    /// A rule counts the inserts.
    HasRule,
    Stamps,
    DefaultsState,
    CascadesToParts,
    /// Deleting an item deletes those that name it in `up`.
    CascadesToItself,
}

#[derive(Debug)]
pub struct Tables {
    pub dialect: Dialect,
    pub id: Id,
    pub code: Code,
    pub index: Index,
    pub storage: Storage,
    pub habits: Vec<Habit>,
    /// Without one, the schema is introspected.
    pub declaration: Option<Declaration>,
}

#[derive(Debug, Clone, Copy)]
pub struct Declaration {
    pub names_code_key: bool,
    pub hides_gone_rows: bool,
    pub cascades_to_parts: bool,
}

pub fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

pub fn one_in(random: &mut Rng, times: u32) -> bool {
    random.u32(..times) == 0
}

impl Tables {
    pub fn draw(dialect: Dialect, random: &mut Rng) -> Self {
        let mut ids = vec![
            Id::Numbered,
            Id::Numbered,
            Id::Numbered,
            Id::Given,
            Id::Given,
            Id::Nullable,
            Id::NoKey,
        ];
        let mut indexes = vec![Index::None, Index::Plain, Index::Plain, Index::Plain];
        let mut storages = vec![Storage::Table; 5];
        match dialect {
            Dialect::Sqlite => {
                indexes.extend([Index::Partial, Index::Expression, Index::Collated]);
                indexes.extend(["REPLACE", "IGNORE", "FAIL"].map(Index::OnConflict));
                storages.push(Storage::TriggerView);
            }
            Dialect::Postgres => {
                ids.push(Id::AlwaysNumbered);
                indexes.extend([
                    Index::Partial,
                    Index::Expression,
                    Index::Collated,
                    Index::Deferred,
                ]);
                storages.extend([
                    Storage::View,
                    Storage::FilteredView,
                    Storage::TriggerView,
                    Storage::RowSecurity,
                ]);
                storages.extend([Storage::Partitioned, Storage::Inherited, Storage::Routed]);
            }
            _ => storages.extend([Storage::View, Storage::FilteredView]),
        }
        let mut tables = Self {
            dialect,
            id: pick(random, &ids),
            code: pick(
                random,
                &[Code::Exact, Code::Exact, Code::AnyCase, Code::Padded],
            ),
            index: pick(random, &indexes),
            storage: pick(random, &storages),
            habits: vec![],
            declaration: None,
        };
        if tables.storage == Storage::Partitioned {
            // Each unique index must hold the partitions' key.
            tables.index = Index::None;
        }
        if tables.is_view() && matches!(tables.index, Index::OnConflict(_)) {
            tables.index = Index::Plain;
        }
        if tables.has_heir() && tables.id == Id::AlwaysNumbered {
            tables.id = Id::Numbered;
        }
        tables.draw_habits(random);
        if !one_in(random, 3) {
            tables.declaration = Some(Declaration {
                names_code_key: tables.index != Index::None && !one_in(random, 3),
                hides_gone_rows: one_in(random, 3),
                cascades_to_parts: tables.has_parts() && one_in(random, 3),
            });
        }
        tables
    }

    fn draw_habits(&mut self, random: &mut Rng) {
        let is_sqlite = self.dialect == Dialect::Sqlite;
        let is_postgres = self.dialect == Dialect::Postgres;
        let is_mysql = !is_sqlite && !is_postgres;
        let is_table = self.storage == Storage::Table;
        let possible = [
            (Habit::FillsLoud, true),
            (Habit::NeedsLoud, !is_sqlite),
            (Habit::RewritesCode, true),
            (
                Habit::RewritesId,
                self.id == Id::Given && self.storage != Storage::Partitioned,
            ),
            (Habit::SuppressesInserts, !is_mysql),
            (Habit::SuppressesUpdates, !is_mysql),
            (Habit::SoftDeletes, !is_mysql),
            (Habit::Counts, true),
            (Habit::HasRule, is_postgres && is_table),
            (Habit::Stamps, is_mysql),
            (Habit::DefaultsState, true),
            (Habit::CascadesToParts, self.has_parts()),
            (Habit::CascadesToItself, self.has_parts() && is_table),
        ];
        let rarity = pick(random, &[3, 5, 12]);
        for (habit, is_possible) in possible {
            // A trigger that keeps a row which a cascade must take leaves the keys broken.
            let clashes = habit == Habit::CascadesToItself && self.has(Habit::SoftDeletes);
            if is_possible && !clashes && one_in(random, rarity) {
                self.habits.push(habit);
            }
        }
    }

    pub fn has(&self, habit: Habit) -> bool {
        self.habits.contains(&habit)
    }

    pub fn is_numbered(&self) -> bool {
        matches!(self.id, Id::Numbered | Id::AlwaysNumbered)
    }

    pub fn is_view(&self) -> bool {
        matches!(
            self.storage,
            Storage::View | Storage::FilteredView | Storage::TriggerView
        )
    }

    pub fn has_heir(&self) -> bool {
        matches!(self.storage, Storage::Inherited | Storage::Routed)
    }

    /// Whether a foreign key can refer to an item.
    pub fn has_parts(&self) -> bool {
        !matches!(self.id, Id::Nullable | Id::NoKey) && !self.has_heir()
    }

    /// The table that holds all rows of `item`.
    pub fn base(&self) -> &'static str {
        if self.is_view() { "stock" } else { "item" }
    }

    pub fn schema_document(&self, declaration: Declaration) -> Json {
        let number = json!({"type": "integer", "nullable": true});
        let text = json!({"type": "text", "nullable": true});
        let serial = json!({"type": "integer", "auto_increment": true});
        let mut item = json!({
            "table": "item",
            "view": self.is_view(),
            "columns": {
                "id": {"type": "integer", "auto_increment": self.is_numbered()},
                "code": text,
                "n": number,
                "state": text,
                "loud": {"type": "text", "nullable": !self.has(Habit::NeedsLoud)},
                "box_id": number,
                "up": number,
                "tag": {"type": "integer"},
            },
            "relationships": {"box": {"kind": "belongs_to", "source": "Box", "on": {"box_id": "id"}}},
        });
        if matches!(self.id, Id::Nullable | Id::NoKey) {
            item["columns"]["id"] = number.clone();
        }
        if self.has(Habit::Stamps) {
            item["columns"]["stamp"] = json!({"type": "timestamp", "nullable": true});
        }
        match self.id {
            Id::NoKey => {}
            Id::Nullable => item["unique"]["id"] = json!(["id"]),
            Id::Numbered | Id::AlwaysNumbered | Id::Given => item["primary_key"] = json!(["id"]),
        }
        if declaration.names_code_key {
            item["unique"]["code"] = json!(["code"]);
        }
        if declaration.hides_gone_rows {
            item["attributes"] = json!({"where": {"state": [null, {"!=": "gone"}]}});
        }
        if self.has_parts() {
            item["relationships"]["parts"] = json!({
                "kind": "has_many",
                "source": "Part",
                "on": {"id": "item_id"},
                "cascade_delete": declaration.cascades_to_parts,
            });
        }
        json!({"sources": {
            "Item": item,
            "Box": {
                "table": "box",
                "columns": {"id": serial, "name": {"type": "text"}, "items": {"type": "integer", "default": 0}},
                "primary_key": ["id"],
                "unique": {"name": ["name"]},
            },
            "Part": {
                "table": "part",
                "columns": {"id": serial, "item_id": {"type": "integer"}, "size": number},
                "primary_key": ["id"],
            },
        }})
    }
}
