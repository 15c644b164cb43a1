//! Draws writes. Each condition is drawn both as a document and as plain SQL.

use fastrand::Rng;

use super::ddl::FIRST_ROWS;
use super::tables::{Id, Index, Tables, one_in, pick};
use super::world::{Known, LAST_GIVEN_ID};
use crate::support::*;

/// Columns and their values, and perhaps a nested `box` and `parts`.
pub type Fields = serde_json::Map<String, Json>;

#[derive(Debug)]
pub enum Call {
    Create(Fields),
    Populate(Vec<Fields>),
    PopulateReturning(Vec<Fields>),
    Upsert(Vec<Fields>),
    FindOrCreate(Fields),
    UpdateOrCreate(Fields),
    Update(Fields),
    UpdateAll(Fields),
    Delete,
    DeleteAll,
    /// Of the resultset's first row.
    UpdateRow(Fields),
    DeleteRow,
}

impl Call {
    /// Whether it searches by a key before it writes.
    pub fn seeks(&self) -> bool {
        matches!(
            self,
            Self::Upsert(_) | Self::FindOrCreate(_) | Self::UpdateOrCreate(_)
        )
    }

    /// Whether it is an upsert that may make one row of two, so that the database never sees the first.
    pub fn repeats_key(&self) -> bool {
        let Self::Upsert(rows) = self else {
            return false;
        };
        let share =
            |a: &Fields, b: &Fields, key: &str| a.contains_key(key) && a.get(key) == b.get(key);
        let mut rows_so_far = rows.iter().enumerate();
        rows_so_far.any(|(at, row)| {
            rows[..at]
                .iter()
                .any(|other| share(row, other, "id") || share(row, other, "code"))
        })
    }
}

#[derive(Debug)]
pub struct Write {
    pub call: Call,
    /// The resultset's attributes.
    pub attributes: Vec<Json>,
    /// The same conditions in SQL.
    pub conditions: Vec<&'static str>,
    /// The window in SQL, if there is one.
    pub window: String,
    /// What new rows take from the resultset.
    pub inherited: Fields,
    pub is_in_transaction: bool,
}

pub struct Drawer<'a> {
    tables: &'a Tables,
    known: &'a Known,
    random: Rng,
    last_tag: i64,
}

/// Which columns the rows of a batch give.
#[derive(Clone, Copy)]
struct Shape {
    id: bool,
    code: bool,
    n: bool,
    state: bool,
    box_id: bool,
    nests_box: bool,
    nests_parts: bool,
}

/// How likely a row is to meet a stored one or a trigger.
#[derive(Clone, Copy, PartialEq)]
enum Temper {
    Calm,
    Rough,
}

impl<'a> Drawer<'a> {
    pub fn new(tables: &'a Tables, known: &'a Known, random: Rng) -> Self {
        Self {
            tables,
            known,
            random,
            last_tag: FIRST_ROWS,
        }
    }

    pub fn write(&mut self) -> Write {
        let call = self.call();
        let is_in_transaction = one_in(&mut self.random, 3);
        let inherited = Fields::new();
        let window = String::new();
        let mut write = Write {
            call,
            attributes: vec![],
            conditions: vec![],
            window,
            inherited,
            is_in_transaction,
        };
        if self
            .tables
            .declaration
            .is_some_and(|declaration| declaration.hides_gone_rows)
        {
            write.conditions.push("(state IS NULL OR state <> 'gone')");
        }
        self.search(&mut write);
        match write.call {
            Call::Update(_) | Call::UpdateAll(_) | Call::Delete | Call::DeleteAll => {
                self.relate(&mut write);
                self.order(&mut write);
            }
            Call::UpdateRow(_) | Call::DeleteRow => self.window(&mut write, 1),
            _ => {}
        }
        write
    }

    fn call(&mut self) -> Call {
        match self.random.u32(..16) {
            0 | 1 => Call::Create(self.single_row()),
            2 | 3 => Call::Populate(self.batch()),
            4 => Call::PopulateReturning(self.batch()),
            5 | 6 => Call::Upsert(self.batch()),
            7 => Call::FindOrCreate(self.single_row()),
            8 => Call::UpdateOrCreate(self.single_row()),
            9 | 10 => Call::Update(self.changes()),
            11 => Call::UpdateAll(self.changes()),
            12 => Call::Delete,
            13 => Call::DeleteAll,
            14 => Call::UpdateRow(self.changes()),
            _ if self.random.bool() => Call::UpdateRow(self.changes()),
            _ => Call::DeleteRow,
        }
    }

    fn search(&mut self, write: &mut Write) {
        let (document, sql) = match self.random.u32(..8) {
            0 | 1 => {
                write.inherited.insert("state".into(), json!("open"));
                (json!({"state": "open"}), "state = 'open'")
            }
            2 => (json!({"n": {"<": 4}}), "n < 4"),
            3 => (json!({"n": {">": 2}}), "n > 2"),
            4 => (
                json!({"state": ["open", "gone"]}),
                "state IN ('open', 'gone')",
            ),
            _ => return,
        };
        write.attributes.push(json!({"where": document}));
        write.conditions.push(sql);
    }

    fn relate(&mut self, write: &mut Write) {
        let is_red = "box_id IN (SELECT id FROM box WHERE name = 'red')";
        let has_part = "id IN (SELECT item_id FROM part WHERE size <= 2)";
        let (attributes, sql) = match self.random.u32(..8) {
            0 if self.known.has_box => {
                (json!({"where": {"-has": {"box": {"name": "red"}}}}), is_red)
            }
            1 if self.known.has_box => {
                (json!({"join": "box", "where": {"box.name": "red"}}), is_red)
            }
            2 if self.known.has_parts => (
                json!({"where": {"-has": {"parts": {"size": {"<=": 2}}}}}),
                has_part,
            ),
            3 if self.known.has_parts => (
                json!({"prefetch": "parts", "where": {"parts.size": {"<=": 2}}}),
                has_part,
            ),
            _ => return,
        };
        write.attributes.push(attributes);
        write.conditions.push(sql);
    }

    fn order(&mut self, write: &mut Write) {
        if self.random.bool() {
            let rows = self.random.u32(1..4);
            self.window(write, rows);
        } else if matches!(write.call, Call::UpdateAll(_) | Call::DeleteAll) {
            write.attributes.push(json!({"order_by": "tag"}));
        }
    }

    fn window(&mut self, write: &mut Write, rows: u32) {
        let offset = self.random.u32(..4);
        write
            .attributes
            .push(json!({"order_by": "tag", "rows": rows, "offset": offset}));
        write.window = format!("LIMIT {rows} OFFSET {offset}");
    }

    fn changes(&mut self) -> Fields {
        let mut fields = Fields::new();
        match self.random.u32(..8) {
            // Which of two rows a conflict clause keeps depends on the order in which a statement meets them.
            0 if !matches!(self.tables.index, Index::OnConflict(_)) => {
                fields.insert("code".into(), self.rough_code())
            }
            1 | 2 => fields.insert("state".into(), self.state()),
            3 => fields.insert(
                "box_id".into(),
                json!(pick(&mut self.random, &[Some(1), Some(2), Some(-1), None])),
            ),
            _ => fields.insert("n".into(), self.n(Temper::Rough)),
        };
        fields
    }

    fn single_row(&mut self) -> Fields {
        let shape = self.shape();
        self.row(shape, Temper::Rough)
    }

    fn batch(&mut self) -> Vec<Fields> {
        let size = pick(&mut self.random, &[1, 2, 2, 3, 3, 3, 49, 50, 60]);
        let is_uniform = !one_in(&mut self.random, 4);
        let mut shape = self.shape();
        let mut rows = vec![];
        for _ in 0..size {
            let is_rough = size <= 3 || one_in(&mut self.random, 20);
            rows.push(self.row(
                shape,
                if is_rough {
                    Temper::Rough
                } else {
                    Temper::Calm
                },
            ));
            if !is_uniform {
                shape = Shape {
                    id: shape.id,
                    code: shape.code,
                    ..self.shape()
                };
            }
        }
        rows
    }

    fn shape(&mut self) -> Shape {
        let random = &mut self.random;
        let nests_box = self.known.has_box && one_in(random, 6);
        Shape {
            id: match self.tables.id {
                Id::Numbered | Id::AlwaysNumbered => one_in(random, 5),
                Id::Given => !one_in(random, 20),
                Id::Nullable | Id::NoKey => random.bool(),
            },
            code: !one_in(random, 6),
            n: !one_in(random, 5),
            state: random.bool(),
            box_id: !nests_box && random.bool(),
            nests_box,
            nests_parts: self.known.has_parts && one_in(random, 6),
        }
    }

    fn row(&mut self, shape: Shape, temper: Temper) -> Fields {
        self.last_tag += 1;
        let tag = self.last_tag;
        let mut fields = Fields::new();
        fields.insert("tag".into(), json!(tag));
        if shape.id {
            // No sequence ever reaches a negative id.
            let is_old = temper == Temper::Rough && one_in(&mut self.random, 3);
            fields.insert(
                "id".into(),
                json!(if is_old {
                    self.random.i64(1..=LAST_GIVEN_ID)
                } else {
                    -tag
                }),
            );
        }
        if shape.code {
            let is_old = temper == Temper::Rough && self.random.bool();
            fields.insert(
                "code".into(),
                if is_old {
                    self.rough_code()
                } else {
                    json!(format!("K{tag}"))
                },
            );
        }
        if shape.n {
            fields.insert("n".into(), self.n(temper));
        }
        if shape.state {
            fields.insert(
                "state".into(),
                if temper == Temper::Rough {
                    self.state()
                } else {
                    json!("open")
                },
            );
        }
        if shape.box_id {
            fields.insert("box_id".into(), json!(self.random.i64(1..3)));
        }
        if shape.nests_box {
            fields.insert(
                "box".into(),
                json!({"name": pick(&mut self.random, &["red", "green", "grey"])}),
            );
        }
        if shape.nests_parts {
            let is_refused = temper == Temper::Rough && one_in(&mut self.random, 8);
            fields.insert(
                "parts".into(),
                json!([{"size": 1}, {"size": if is_refused { 9 } else { 3 }}]),
            );
        }
        fields
    }

    fn rough_code(&mut self) -> Json {
        if one_in(&mut self.random, 16) {
            return Json::Null;
        }
        json!(pick(
            &mut self.random,
            &["a", "a", "A", "a ", "b", "B", "c", "e", "E", "e "]
        ))
    }

    fn n(&mut self, temper: Temper) -> Json {
        match temper {
            Temper::Calm => json!(self.random.i64(1..3)),
            Temper::Rough if one_in(&mut self.random, 12) => Json::Null,
            Temper::Rough => json!(pick(
                &mut self.random,
                &[1, 1, 2, 2, 3, 3, 4, 5, 6, 6, 7, 7, 9]
            )),
        }
    }

    fn state(&mut self) -> Json {
        json!(pick(
            &mut self.random,
            &[
                Some("open"),
                Some("open"),
                Some("open"),
                Some("gone"),
                Some("hidden"),
                None
            ]
        ))
    }
}
