//! A random chain of calls, as data and as a document.

use fastrand::Rng;

use super::computed::{Formula, WindowFunction};
use super::world::{World, draw_value};
use crate::support::*;

pub struct Chain {
    pub root: usize,
    pub stages: Vec<Stage>,
}

/// One search, and how the chain goes on after it.
#[derive(Default)]
pub struct Stage {
    pub alias: String,
    pub joins: Vec<Join>,
    pub conditions: Vec<Condition>,
    pub order: Vec<Sort>,
    /// Whether the order is left to the relationship, which declares it.
    pub has_declared_order: bool,
    /// Whether the order leaves no ties among prefetched rows.
    pub orders_children: bool,
    /// Offset and rows.
    pub window: Option<(usize, usize)>,
    pub collapse: bool,
    pub distinct: bool,
    pub with: Vec<Scope>,
    /// Relationships whose rows are counted into a slot.
    pub counts: Vec<usize>,
    /// What is computed into the slot `w`.
    pub window_function: Option<WindowFunction>,
    pub next: Next,
}

#[derive(Default)]
pub enum Next {
    #[default]
    End,
    Move(usize),
    Seal,
    /// A set operator, a table, and the conditions that pick the other part from it.
    Combine(&'static str, usize, Vec<Condition>),
}

pub struct Join {
    pub relationship: usize,
    pub is_prefetched: bool,
    pub below: Vec<Join>,
}

pub struct Scope {
    pub relationship: usize,
    pub stage: Stage,
}

/// An alias and a column.
pub type Column = (String, String);

pub enum Condition {
    Compare(Column, &'static str, Json),
    Columns(Column, Column),
    In(Column, Vec<Json>),
    /// What is computed from the row of an alias is at least this.
    Computed(String, Formula, i64),
    Not(Box<Condition>),
    Or(Vec<Condition>),
    Has(usize, Vec<Condition>),
}

pub struct Sort {
    pub column: Column,
    pub descending: bool,
    pub nulls_first: bool,
}

impl Sort {
    /// A declared order is descending, by columns that are never NULL.
    fn declared(column: String) -> Self {
        Self {
            column: ("me".into(), column),
            descending: true,
            nulls_first: false,
        }
    }
}

struct Drawing<'a> {
    world: &'a World,
    random: &'a mut Rng,
    /// Each relationship is joined once in a chain, so that its alias is its name.
    used: Vec<usize>,
}

/// The aliases in reach, the current one first, each with its table.
type Reach = Vec<(String, usize)>;

impl Drawing<'_> {
    fn one_in(&mut self, count: u8) -> bool {
        self.random.u8(..count) == 0
    }

    fn relationship(&mut self, table: usize, is_fresh: bool) -> Option<usize> {
        let all = &self.world.relationships;
        let free: Vec<usize> = (0..all.len())
            .filter(|at| all[*at].from == table && !(is_fresh && self.used.contains(at)))
            .collect();
        self.random
            .choice(free)
            .inspect(|at| self.used.extend(is_fresh.then_some(*at)))
    }

    fn joins(&mut self, table: usize, may_prefetch: bool, reach: &mut Reach) -> Vec<Join> {
        let mut joins = vec![];
        while reach.len() < 5 && self.random.usize(..reach.len() + 2) < 2 {
            let Some(relationship) = self.relationship(table, true) else {
                break;
            };
            let found = &self.world.relationships[relationship];
            let is_prefetched = may_prefetch && !self.one_in(3);
            reach.push((found.name.clone(), found.to()));
            joins.push(Join {
                relationship,
                is_prefetched,
                below: self.joins(found.to(), is_prefetched, reach),
            });
        }
        joins
    }

    fn column(&mut self, reach: &[(String, usize)]) -> (Column, bool) {
        let (alias, table) = &reach[self.random.usize(..reach.len())];
        let columns = &self.world.tables[*table].columns;
        let (name, is_text, _) = &columns[self.random.usize(..columns.len())];
        ((alias.clone(), name.clone()), *is_text)
    }

    fn conditions(&mut self, reach: &Reach, depth: u8) -> Vec<Condition> {
        (0..[0, 0, 1, 1, 2][self.random.usize(..5)])
            .map(|_| self.condition(reach, depth))
            .collect()
    }

    fn condition(&mut self, reach: &Reach, depth: u8) -> Condition {
        let (column, is_text) = self.column(reach);
        match self.random.u8(..if depth < 2 { 11 } else { 6 }) {
            0 => Condition::Compare(
                column,
                ["=", "!=", "!="][self.random.usize(..3)],
                Json::Null,
            ),
            1 => Condition::In(
                column,
                (0..self.random.u8(..5))
                    .map(|_| draw_value(is_text, self.random))
                    .collect(),
            ),
            2 => Condition::Columns((column.0, "y".into()), (self.column(reach).0.0, "x".into())),
            3 if self.random.bool() => Condition::Computed(
                column.0,
                Formula::draw(self.random, 0),
                self.random.i64(0..3),
            ),
            6 => Condition::Not(Box::new(self.condition(reach, depth + 1))),
            7 | 8 => Condition::Or(vec![
                self.condition(reach, depth + 1),
                self.condition(reach, depth + 1),
            ]),
            9 | 10 => match self.relationship(reach[0].1, false) {
                Some(at) => Condition::Has(
                    at,
                    self.conditions(
                        &vec![("me".into(), self.world.relationships[at].to())],
                        depth + 1,
                    ),
                ),
                None => self.condition(reach, 2),
            },
            _ => Condition::Compare(
                column,
                ["=", "!=", "!=", "<=", ">", ">="][self.random.usize(..6)],
                draw_value(is_text, self.random),
            ),
        }
    }

    /// Some terms, and then what tells apart the rows of the first `decided` aliases.
    fn order(&mut self, reach: &Reach, decided: usize) -> Vec<Sort> {
        let among = if self.random.bool() {
            &reach[..1]
        } else {
            &reach[..]
        };
        let mut columns: Vec<Column> = (0..self.random.u8(..3))
            .map(|_| self.column(among).0)
            .collect();
        for (alias, table) in &reach[..decided] {
            let table = &self.world.tables[*table];
            let all = table
                .columns
                .iter()
                .map(|column| &column.0)
                .filter(|name| table.key.is_empty() || table.key.contains(name));
            columns.extend(all.map(|name| (alias.clone(), name.clone())));
        }
        columns
            .into_iter()
            .map(|column| Sort {
                column,
                descending: self.random.bool(),
                nulls_first: self.random.bool(),
            })
            .collect()
    }

    fn window(&mut self) -> Option<(usize, usize)> {
        self.random.bool().then(|| {
            (
                [0, 0, 1, 2][self.random.usize(..4)],
                self.random.usize(1..5),
            )
        })
    }

    fn scopes(&mut self, table: usize, taken: &[Join], depth: u8) -> Vec<Scope> {
        let mut scopes: Vec<Scope> = vec![];
        while depth < 3 && self.one_in(3) {
            let Some(relationship) = self.relationship(table, false) else {
                break;
            };
            if taken
                .iter()
                .map(|join| join.relationship)
                .chain(scopes.iter().map(|scope| scope.relationship))
                .any(|at| at == relationship)
            {
                break;
            }
            let reach = vec![(
                "me".to_string(),
                self.world.relationships[relationship].to(),
            )];
            let conditions = self.conditions(&reach, 1);
            let declared = self.world.relationships[relationship].order(self.world);
            let has_declared_order = !declared.is_empty() && self.random.bool();
            let order = if has_declared_order {
                declared.into_iter().map(Sort::declared).collect()
            } else {
                self.order(&reach, 1)
            };
            let window = self.window();
            let window_function = self.one_in(5).then(|| WindowFunction::draw(self.random));
            let with = self.scopes(reach[0].1, &[], depth + 1);
            scopes.push(Scope {
                relationship,
                stage: Stage {
                    alias: "me".into(),
                    conditions,
                    order,
                    has_declared_order,
                    window,
                    window_function,
                    with,
                    ..Stage::default()
                },
            });
        }
        scopes
    }

    fn stage(&mut self, alias: &str, table: usize, may_go_on: bool) -> Stage {
        let next = match self.random.u8(..9) {
            0 | 1 if may_go_on => self.relationship(table, true).map_or(Next::End, Next::Move),
            2 if may_go_on => Next::Seal,
            3 if may_go_on && !self.world.tables[table].key.is_empty() => {
                let operator = ["union", "intersect", "except"][self.random.usize(..3)];
                Next::Combine(
                    operator,
                    table,
                    vec![self.condition(&vec![("me".into(), table)], 1)],
                )
            }
            _ => Next::End,
        };
        let is_last = matches!(next, Next::End);
        let mut reach = vec![(alias.to_string(), table)];
        let joins = self.joins(table, is_last, &mut reach);
        let mut stage = Stage {
            alias: alias.into(),
            conditions: self.conditions(&reach, 0),
            joins,
            next,
            ..Stage::default()
        };
        stage.distinct = !self.world.tables[table].key.is_empty() && self.one_in(7);
        stage.collapse = !stage.distinct && self.one_in(4);
        if !self.one_in(4) {
            stage.orders_children = !stage.distinct && self.random.bool();
            (stage.order, stage.window) = (
                self.order(
                    &reach,
                    if stage.orders_children {
                        reach.len()
                    } else {
                        1
                    },
                ),
                self.window(),
            );
        }
        if is_last {
            if !stage.distinct && self.one_in(4) {
                stage.window_function = Some(WindowFunction::draw(self.random));
            }
            stage.with = self.scopes(table, &stage.joins, 0);
            stage.counts.extend(
                (!stage.distinct && self.one_in(6))
                    .then(|| self.relationship(table, false))
                    .flatten(),
            );
        }
        stage
    }
}

impl Chain {
    pub fn draw(world: &World, random: &mut Rng) -> Self {
        let root = random.usize(..world.tables.len());
        let mut drawing = Drawing {
            world,
            random,
            used: vec![],
        };
        let mut stages = vec![];
        let mut current = ("me".to_string(), root);
        loop {
            stages.push(drawing.stage(&current.0, current.1, stages.len() < 2));
            match stages[stages.len() - 1].next {
                Next::End => return Self { root, stages },
                Next::Move(at) => {
                    current = (
                        world.relationships[at].name.clone(),
                        world.relationships[at].to(),
                    )
                }
                Next::Seal => {}
                Next::Combine(..) => current.0 = "me".into(),
            }
        }
    }

    pub fn last(&self) -> &Stage {
        &self.stages[self.stages.len() - 1]
    }

    pub fn calls(&self, world: &World) -> Json {
        let calls = |stage: &Stage| {
            let next = match &stage.next {
                Next::End => None,
                Next::Move(at) => Some(json!(["search_related", world.relationships[*at].name])),
                Next::Combine(operator, table, conditions) => {
                    let search = json!(["search", null, {"where": all_of(conditions, world)}]);
                    Some(
                        json!([operator, {"source": world.tables[*table].name, "chain": [search]}]),
                    )
                }
                Next::Seal => Some(json!(["as_subselect_rs"])),
            };
            [json!(["search", null, stage.attributes(world)])]
                .into_iter()
                .chain(next)
        };
        self.stages.iter().flat_map(calls).collect()
    }
}

fn name((alias, column): &Column) -> String {
    format!("{alias}.{column}")
}

fn all_of(conditions: &[Condition], world: &World) -> Json {
    json!({"-and": conditions.iter().map(|condition| condition.json(world)).collect::<Json>()})
}

impl Condition {
    fn json(&self, world: &World) -> Json {
        match self {
            Self::Compare(column, operator, value) => {
                json!({name(column): {*operator: world.spelled(value)}})
            }
            Self::Columns(left, right) => json!({name(left): {">=": {"-ident": name(right)}}}),
            Self::In(column, values) => {
                json!({name(column): {"-in": world.spelled(&json!(values))}})
            }
            Self::Computed(alias, formula, least) => {
                json!({"-test": [formula.json(alias), {">=": least}]})
            }
            Self::Not(inner) => json!({"-not": inner.json(world)}),
            Self::Or(parts) => parts.iter().map(|part| part.json(world)).collect(),
            Self::Has(at, conditions) => {
                json!({"-has": {&world.relationships[*at].name: all_of(conditions, world)}})
            }
        }
    }
}

impl Stage {
    fn attributes(&self, world: &World) -> Json {
        fn tree(joins: &[Join], world: &World, only_prefetched: bool) -> Json {
            let named = joins
                .iter()
                .filter(|join| join.is_prefetched || !only_prefetched);
            named.map(|join| json!({&world.relationships[join.relationship].name: tree(&join.below, world, only_prefetched)})).collect()
        }
        let sort = |sort: &Sort| json!({if sort.descending { "-desc" } else { "-asc" }: name(&sort.column), "-nulls": if sort.nulls_first { "first" } else { "last" }});
        let named = |at: usize| world.relationships[at].name.clone();
        let mut conditions = vec![all_of(&self.conditions, world)];
        let count = |at: &usize| json!({"n": {"-related": {named(*at): {"count": "*"}}}});
        let mut computed: Vec<Json> = self.counts.iter().map(count).collect();
        if let Some(function) = &self.window_function {
            computed.push(json!({"w": function.json(&self.alias)}));
            conditions.extend(function.most.map(|most| json!({"w": {"<=": most}})));
        }
        let mut attributes = json!({
            "where": {"-and": conditions},
            "join": tree(&self.joins, world, false),
            "prefetch": tree(&self.joins, world, true),

            "offset": self.window.map(|(offset, _)| offset),
            "rows": self.window.map(|(_, rows)| rows),
            "collapse": self.collapse.then_some(true),
            "distinct": self.distinct.then_some(true),
            "with": self.with.iter().map(|scope| (named(scope.relationship), scope.stage.attributes(world))).collect::<serde_json::Map<_, _>>(),
            "+columns": computed,
        });
        if !self.has_declared_order {
            attributes["order_by"] = self.order.iter().map(sort).collect();
        }
        attributes
    }

    /// A row whose prefetched lists are sorted. Those of `with` keep their order.
    pub fn with_prefetched_sorted(&self, world: &World, row: &Json) -> Json {
        let mut row = row.clone();
        for name in self
            .joins
            .iter()
            .filter(|join| join.is_prefetched)
            .map(|join| &world.relationships[join.relationship].name)
        {
            row[name] = sorted(&row[name]);
        }
        row
    }
}
