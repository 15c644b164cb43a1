//! A random schema with its rows.

use std::collections::HashMap;

use fastrand::Rng;
use rowfold::{Database, Schema};

use crate::support::*;

pub struct World {
    pub tables: Vec<Table>,
    pub relationships: Vec<Relationship>,
    /// What each word stands for, where the text columns have another type.
    pub spellings: HashMap<String, Json>,
}

pub struct Table {
    pub name: String,
    /// Each with whether it is text, and whether it can be NULL.
    pub columns: Vec<(String, bool, bool)>,
    pub key: Vec<String>,
    pub rows: Vec<Json>,
}

pub struct Relationship {
    pub name: String,
    pub from: usize,
    /// One step, two through a link table, or three in a chain.
    pub steps: Vec<Step>,
    through: Vec<String>,
    is_ordered: bool,
}

#[derive(Clone)]
pub struct Step {
    pub to: usize,
    pub on: Vec<(String, String)>,
    pub many: bool,
    pub left: bool,
    /// The greatest `y` that the far row may have.
    pub most_y: Option<i64>,
    /// Whether the far row's `y` must be at least the near row's.
    pub compares_rows: bool,
}

pub const WORDS: [&str; 8] = ["", "a", "b", "ab", "0", "c", "d", "e"];

pub fn draw_value(is_text: bool, random: &mut Rng) -> Json {
    if is_text {
        WORDS[random.usize(..4)].into()
    } else {
        random.i64(0..4).into()
    }
}

impl Relationship {
    pub fn to(&self) -> usize {
        self.steps[self.steps.len() - 1].to
    }

    pub fn many(&self) -> bool {
        self.steps.iter().any(|step| step.many)
    }

    /// The columns by which it declares a descending order, which leaves no ties.
    pub fn order(&self, world: &World) -> Vec<String> {
        let key = &world.tables[self.to()].key;
        if !self.is_ordered || key.is_empty() {
            return vec![];
        }
        [&["y".to_string()], &key[..]].concat()
    }
}

impl Table {
    fn draw(number: usize, random: &mut Rng) -> Self {
        let key: &[(&str, bool)] = match random.u8(..if number == 0 { 4 } else { 5 }) {
            0 | 1 => &[("id", false)],
            2 => &[("code", true)],
            3 => &[("part", false), ("code", true)],
            _ => &[],
        };
        let mut columns: Vec<_> = key
            .iter()
            .map(|(name, is_text)| (name.to_string(), *is_text, false))
            .collect();
        columns.extend([
            ("x".into(), false, true),
            ("y".into(), false, false),
            ("s".into(), true, true),
        ]);
        let row = |at: usize| {
            let value =
                |(name, is_text, nullable): &(String, bool, bool)| match (name.as_str(), key.len())
                {
                    ("id", _) => at.into(),
                    ("part", _) => (at % 3).into(),
                    ("code", length) => WORDS[if length == 1 { at } else { at / 3 }].into(),
                    _ if *nullable && random.u8(..4) == 0 => Json::Null,
                    _ => draw_value(*is_text, random),
                };
            columns
                .iter()
                .map(|column| column.0.clone())
                .zip(columns.iter().map(value))
                .collect::<Json>()
        };
        let mut rows: Vec<Json> = (0..8).map(row).collect();
        random.shuffle(&mut rows);
        rows.truncate(random.usize(4..=8));
        Self {
            name: format!("t{number}"),
            columns,
            key: key.iter().map(|(name, _)| name.to_string()).collect(),
            rows,
        }
    }
}

impl World {
    pub fn draw(random: &mut Rng) -> Self {
        let tables = (0..random.usize(2..=4))
            .map(|number| Table::draw(number, random))
            .collect();
        let mut world = Self {
            tables,
            relationships: vec![],
            spellings: HashMap::new(),
        };
        for child in 0..world.tables.len() {
            let keys: Vec<usize> = (0..random.usize(1..=2))
                .map(|number| world.add_foreign_key(child, number, random))
                .collect();
            if let [first, second] = keys[..] {
                let down = &world.relationships[first + 1];
                let up = &world.relationships[second];
                let steps = [down, up].map(|r| r.steps[0].clone()).into();
                let through = vec![down.name.clone(), up.name.clone()];
                world.relationships.push(Relationship {
                    name: format!("via{child}"),
                    from: down.from,
                    steps,
                    through,
                    is_ordered: random.bool(),
                });
                world.add_chain(child, random);
            }
            let table = &mut world.tables[child];
            if table.key.is_empty() {
                table.rows.push(table.rows[0].clone());
            }
        }
        world
    }

    /// The same JSON with each word as a document spells its value.
    pub fn spelled(&self, json: &Json) -> Json {
        match json {
            Json::String(word) => self.spellings.get(word).unwrap_or(json).clone(),
            Json::Array(items) => items.iter().map(|item| self.spelled(item)).collect(),
            Json::Object(entries) => entries
                .iter()
                .map(|(key, item)| (key.clone(), self.spelled(item)))
                .collect(),
            plain => plain.clone(),
        }
    }

    /// Goes on from the last relationship, which is a many_to_many, to a table with a key.
    fn add_chain(&mut self, number: usize, random: &mut Rng) {
        let via = &self.relationships[self.relationships.len() - 1];
        let goes_on = |next: &&Relationship| {
            next.from == via.to() && next.steps.len() == 1 && !self.tables[next.to()].key.is_empty()
        };
        let candidates: Vec<&Relationship> = self.relationships.iter().filter(goes_on).collect();
        let Some(next) = random.choice(candidates) else {
            return;
        };
        self.relationships.push(Relationship {
            name: format!("chain{number}"),
            from: via.from,
            steps: [&via.steps[..], &next.steps[..]].concat(),
            through: vec![via.name.clone(), next.name.clone()],
            is_ordered: random.bool(),
        });
    }

    /// Adds both directions, and returns the position of the first.
    fn add_foreign_key(&mut self, child: usize, number: usize, random: &mut Rng) -> usize {
        let keyed: Vec<usize> = (0..self.tables.len())
            .filter(|at| !self.tables[*at].key.is_empty())
            .collect();
        let parent = keyed[random.usize(..keyed.len())];
        let nullable = random.bool();
        let key = self.tables[parent].key.clone();
        let parents = self.tables[parent].rows.clone();
        let on: Vec<(String, String)> = key
            .iter()
            .map(|column| (format!("f{number}_{column}"), column.clone()))
            .collect();
        let table = &mut self.tables[child];
        table.columns.extend(
            on.iter()
                .map(|(own, far)| (own.clone(), far == "code", nullable)),
        );
        for row in &mut table.rows {
            // The last parent stays childless.
            let referenced = &parents[random.usize(..parents.len() - 1)];
            for (own, far) in &on {
                row[own] = if nullable && random.u8(..5) == 0 {
                    Json::Null
                } else {
                    referenced[far].clone()
                };
            }
        }
        let most_y = |random: &mut Rng| (random.u8(..5) == 0).then_some(2);
        let up = Step {
            to: parent,
            on: on.clone(),
            many: false,
            left: nullable,
            most_y: most_y(random),
            compares_rows: !self.tables[child].key.is_empty() && random.u8(..6) == 0,
        };
        let down = Step {
            to: child,
            on: on.into_iter().map(|(own, far)| (far, own)).collect(),
            many: true,
            left: true,
            most_y: most_y(random),
            compares_rows: random.u8(..6) == 0,
        };
        for (name, from, step) in [("up", child, up), ("down", parent, down)] {
            self.relationships.push(Relationship {
                name: format!("{name}{child}{number}"),
                from,
                is_ordered: step.many && random.u8(..3) == 0,
                steps: vec![step],
                through: vec![],
            });
        }
        self.relationships.len() - 2
    }

    fn declaration(&self, relationship: &Relationship) -> Json {
        let mut declaration = match &relationship.steps[..] {
            [step] => {
                let mut conditions = vec![];
                conditions.extend(step.most_y.map(|most| json!({"y": {"<=": most}})));
                if step.compares_rows {
                    conditions.push(json!({"y": {">=": {"-ident": "self.y"}}}));
                }
                json!({
                    "kind": if step.many { "has_many" } else { "belongs_to" },
                    "source": self.tables[step.to].name,
                    "on": step.on.iter().cloned().collect::<Json>(),
                    "where": (!conditions.is_empty()).then(|| json!({"-and": conditions})),
                })
            }
            [_, _] => json!({"kind": "many_to_many", "through": relationship.through}),
            _ => json!({"kind": "has_many", "through": relationship.through}),
        };
        let order = relationship.order(self);
        declaration["order_by"] = order.iter().map(|name| json!({"-desc": name})).collect();
        declaration
    }

    pub fn document(&self, has_relationships: bool) -> Json {
        let source = |(at, table): (usize, &Table)| {
            let column = |(name, is_text, nullable): &(String, bool, bool)| {
                (
                    name.clone(),
                    json!({"type": if *is_text { "text" } else { "integer" }, "size": is_text.then_some(8), "nullable": nullable}),
                )
            };
            let own = self
                .relationships
                .iter()
                .filter(|found| found.from == at && has_relationships);
            let relationships: serde_json::Map<_, _> = own
                .map(|found| (found.name.clone(), self.declaration(found)))
                .collect();
            let columns: Json = table.columns.iter().map(column).collect();
            (
                table.name.clone(),
                json!({"columns": columns, "primary_key": table.key, "relationships": relationships}),
            )
        };
        self.tables.iter().enumerate().map(source).collect()
    }

    /// The statements that give each has_many an index.
    pub fn indexes(&self) -> Vec<String> {
        let mut statements = vec![];
        for Relationship { name, steps, .. } in &self.relationships {
            if let [step] = &steps[..]
                && step.many
            {
                let table = &self.tables[step.to].name;
                let (_, column) = &step.on[0];
                statements.push(format!("CREATE INDEX {name} ON {table} ({column})"));
            }
        }
        statements
    }

    /// The tables get no foreign keys, so that rows can be stored in any order.
    pub fn deploy(&self, db: &Database, is_indexed: bool) -> Outcome<Schema> {
        let plain = deployed(db, self.document(false))?;
        for table in &self.tables {
            plain
                .resultset(&table.name)
                .populate(db, table.rows.clone())?;
        }
        if is_indexed {
            for sql in self.indexes() {
                db.execute_raw_script(&sql)?;
            }
        }
        Ok(Schema::from_document(&document(
            json!({"sources": self.document(true)}),
        ))?)
    }
}
