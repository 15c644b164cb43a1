//! A random schema, a random edit of it, and rows that fit both.

use fastrand::Rng;
use rowfold::Dialect;

use crate::support::*;

pub const ROWS: i64 = 4;

/// All types of one kind can hold the same values.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Number,
    Word,
    Moment,
}

#[derive(Clone)]
pub struct Column {
    /// It stays the same through a rename.
    pub identity: u32,
    pub name: String,
    pub kind: Kind,
    /// Which of its kind's types it has.
    variant: usize,
    pub is_nullable: bool,
    has_default: bool,
    /// The table that it refers to, and the key's action.
    reference: Option<(u32, &'static str)>,
    is_unique: bool,
    /// Which kind of index and of check it has, where 0 is none.
    index: u8,
    check: u8,
    is_doubled: bool,
}

#[derive(Clone)]
pub struct Table {
    pub identity: u32,
    pub name: String,
    pub columns: Vec<Column>,
    has_key: bool,
}

#[derive(Clone)]
pub struct Plan {
    pub tables: Vec<Table>,
    has_wide_ids: bool,
    next_identity: u32,
}

const LABELS: [&str; 4] = ["a", "it's", "é", "d"];

impl Column {
    fn draw(identity: u32, random: &mut Rng) -> Self {
        let kind = [Kind::Number, Kind::Number, Kind::Word, Kind::Moment][random.usize(..4)];
        let mut column = Self {
            identity,
            name: format!("c{identity}"),
            kind,
            variant: 0,
            is_nullable: random.bool(),
            has_default: false,
            reference: None,
            is_unique: false,
            index: 0,
            check: 0,
            is_doubled: false,
        };
        for _ in 0..3 {
            column.change(random);
        }
        column
    }

    fn change(&mut self, random: &mut Rng) {
        match random.u8(..8) {
            0 | 1 => self.variant = random.usize(..4),
            2 => self.is_nullable = !self.is_nullable,
            3 => self.has_default = !self.has_default,
            4 => self.is_unique = !self.is_unique,
            5 => self.index = random.u8(..5),
            6 => self.check = random.u8(..3),
            _ => self.is_doubled = !self.is_doubled,
        }
    }

    /// Each row has another value, and a number is also the id of some row.
    pub fn value(&self, row: i64) -> Json {
        match self.kind {
            Kind::Number => json!((row + i64::from(self.identity)) % ROWS + 1),
            Kind::Word => json!(LABELS[(row % ROWS) as usize]),
            Kind::Moment => json!(format!("2024-02-0{row}T10:20:30")),
        }
    }

    fn json(&self, plan: &Plan) -> Json {
        let mut json = match (self.kind, self.variant) {
            _ if self.reference.is_some() => json!({"type": plan.id_type()}),
            (Kind::Number, 3) => json!({"type": "decimal", "precision": 12, "scale": 0}),
            (Kind::Number, variant) => {
                json!({"type": (["smallint", "integer", "bigint"][variant])})
            }
            (Kind::Word, 0) => json!({"type": "text"}),
            (Kind::Word, 1) => json!({"type": "text", "size": 12}),
            (Kind::Word, 2) => json!({"type": "enum", "values": LABELS}),
            (Kind::Word, _) => json!({"type": "enum", "values": ["z", "a", "it's", "y", "é", "d"]}),
            (Kind::Moment, variant) => {
                json!({"type": "timestamp", "time_precision": ([None, Some(0), Some(3), None][variant])})
            }
        };
        json["nullable"] = self.is_nullable.into();
        if self.has_default {
            json["default"] = self.value(1);
        }
        json
    }
}

impl Plan {
    pub fn draw(random: &mut Rng) -> Self {
        let mut plan = Self {
            tables: vec![],
            has_wide_ids: random.bool(),
            next_identity: 0,
        };
        for _ in 0..random.usize(2..=3) {
            plan.add_table(random);
        }
        for _ in 0..3 {
            plan.change_reference(random);
        }
        plan
    }

    fn identity(&mut self) -> u32 {
        self.next_identity += 1;
        self.next_identity
    }

    fn id_type(&self) -> &'static str {
        if self.has_wide_ids {
            "bigint"
        } else {
            "integer"
        }
    }

    fn add_table(&mut self, random: &mut Rng) {
        let identity = self.identity();
        let columns = (0..random.usize(1..5))
            .map(|_| Column::draw(self.identity(), random))
            .collect();
        self.tables.push(Table {
            identity,
            name: format!("t{identity}"),
            columns,
            has_key: random.u8(..5) > 0,
        });
    }

    fn some_column(&mut self, random: &mut Rng) -> Option<&mut Column> {
        let mut all: Vec<&mut Column> = self
            .tables
            .iter_mut()
            .flat_map(|table| &mut table.columns)
            .collect();
        (!all.is_empty()).then(|| all.swap_remove(random.usize(..all.len())))
    }

    fn change_reference(&mut self, random: &mut Rng) {
        let parent = self.tables[random.usize(..self.tables.len())].identity;
        if let Some(column) = self
            .some_column(random)
            .filter(|column| column.kind == Kind::Number)
        {
            let action = ["no_action", "cascade", "restrict"][random.usize(..3)];
            column.reference = (random.u8(..4) > 0).then_some((parent, action));
        }
    }

    pub fn edited(&self, random: &mut Rng) -> Self {
        let mut plan = self.clone();
        for _ in 0..random.usize(1..10) {
            let at = random.usize(..plan.tables.len());
            let identity = plan.identity();
            match random.u8(..16) {
                0 => plan.add_table(random),
                1 if plan.tables.len() > 1 => drop(plan.tables.remove(at)),
                2 => plan.tables[at].name = format!("Table {identity}"),
                3 | 4 => plan.tables[at].columns.push(Column::draw(identity, random)),
                5 => drop(plan.tables[at].columns.pop()),
                6 => plan.tables[at].has_key = !plan.tables[at].has_key,
                7 => plan.has_wide_ids = !plan.has_wide_ids,
                8 | 9 => plan.change_reference(random),
                10 | 11 => plan
                    .some_column(random)
                    .into_iter()
                    .for_each(|column| column.name = format!("n{identity}")),
                _ => plan
                    .some_column(random)
                    .into_iter()
                    .for_each(|column| column.change(random)),
            }
        }
        plan
    }

    pub fn table(&self, identity: u32) -> Option<&Table> {
        self.tables.iter().find(|table| table.identity == identity)
    }

    /// Eases what the rows could not meet: a column that only one side has gets no value of its own.
    pub fn make_room_for(&mut self, other: &Self) {
        for table in &mut self.tables {
            let Some(counterpart) = other.table(table.identity) else {
                continue;
            };
            for column in table
                .columns
                .iter_mut()
                .filter(|column| counterpart.column(column.identity).is_none())
            {
                column.is_nullable |= !column.has_default;
                column.is_unique &= !column.has_default;
            }
        }
        let parents: Vec<u32> = self
            .tables
            .iter()
            .filter(|table| table.has_key)
            .map(|table| table.identity)
            .collect();
        for table in &mut self.tables {
            let has_rows_after = other.table(table.identity).is_some();
            for column in &mut table.columns {
                // A parent that only one side has is empty when it is created.
                column.reference.take_if(|(parent, _)| {
                    !parents.contains(parent) || (has_rows_after && other.table(*parent).is_none())
                });
            }
        }
    }

    /// `earlier` gives the hints for renames.
    pub fn document(&self, earlier: &Self, dialect: Dialect) -> Json {
        let sources: Json = self
            .tables
            .iter()
            .map(|table| {
                (
                    table.name.clone(),
                    table.json(self, earlier.table(table.identity), dialect),
                )
            })
            .collect();
        json!({"format": 2, "sources": sources})
    }
}

impl Table {
    pub fn column(&self, identity: u32) -> Option<&Column> {
        self.columns
            .iter()
            .find(|column| column.identity == identity)
    }

    fn json(&self, plan: &Plan, earlier: Option<&Self>, dialect: Dialect) -> Json {
        let mut json = json!({"columns": {"id": {"type": plan.id_type()}}, "renamed_from": earlier.map(|table| &table.name)});
        if self.has_key {
            json["primary_key"] = "id".into();
        }
        for column in &self.columns {
            let name = &column.name;
            let mut declared = column.json(plan);
            declared["renamed_from"] = json!(
                earlier
                    .and_then(|table| table.column(column.identity))
                    .map(|column| &column.name)
            );
            json["columns"][name] = declared;
            if column.is_unique {
                json["unique"][format!("once_{}", column.identity)] = json!([name]);
            }
            if let Some(index) = index(column, dialect) {
                json["indexes"][format!("by_{}", column.identity)] = index;
            }
            if let Some((parent, action)) = column
                .reference
                .and_then(|(parent, action)| Some((plan.table(parent)?, action)))
            {
                json["relationships"][format!("to_{name}")] = json!({"kind": "belongs_to", "source": parent.name, "on": {name: "id"}, "on_delete": action});
                // MySQL lets neither a check nor a generated column read a column that cascades.
                continue;
            }
            if column.kind == Kind::Number && column.check > 0 {
                json["checks"][format!("sane_{}", column.identity)] =
                    format!("{name} BETWEEN -{} AND 99 OR id IN (7, 8)", column.check).into();
            }
            if column.kind == Kind::Number && column.is_doubled {
                json["columns"][format!("twice_{}", column.identity)] = json!({"type": "bigint", "nullable": true, "raw_generated": format!("{name} * 2")});
            }
        }
        json
    }
}

fn index(column: &Column, dialect: Dialect) -> Option<Json> {
    let name = &column.name;
    match column.index {
        0 => None,
        2 => Some(json!([{"column": name, "descending": true}, "id"])),
        3 if matches!(dialect, Dialect::Sqlite | Dialect::Postgres) => {
            Some(json!({"on": "id", "raw_where": format!("{name} IS NOT NULL")}))
        }
        4 if column.kind == Kind::Number
            && dialect != Dialect::MariaDb
            && column.reference.is_none() =>
        {
            Some(json!([{"raw": format!("{name} + 1")}]))
        }
        _ => Some(json!([name])),
    }
}
