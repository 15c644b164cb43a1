//! Random requests, with every function and operator that documents have.

use fastrand::Rng;

use super::world::{LAST_KEY, SOURCES, pick, relationships};
use crate::support::*;

const NUMBERS: [&str; 6] = ["big", "big", "small", "ratio", "price", "id"];
const TEXTS: [&str; 2] = ["name", "note"];
const COMPARISONS: [&str; 6] = ["=", "!=", "<", "<=", ">", ">="];
const AGGREGATES: [&str; 5] = ["sum", "avg", "min", "max", "count"];

pub struct Request {
    pub source: &'static str,
    pub chain: Vec<Json>,
}

pub fn draw(random: &mut Rng) -> Request {
    let source = pick(random, &SOURCES);
    let mut writer = Writer { random };
    let mut chain = writer.refinements(source);
    chain.extend(writer.final_calls());
    Request { source, chain }
}

/// Where an expression stands.
#[derive(Clone, Copy)]
struct Place<'a> {
    source: &'a str,
    /// What stands before a column's name: nothing, or an alias and a dot.
    prefix: &'a str,
    /// How many more levels may nest.
    depth: u32,
}

impl<'a> Place<'a> {
    fn top(source: &'a str) -> Self {
        Self {
            source,
            prefix: "",
            depth: 2,
        }
    }

    fn deeper(self) -> Self {
        Self {
            depth: self.depth.saturating_sub(1),
            ..self
        }
    }

    fn within(self, source: &'a str) -> Self {
        Self {
            source,
            prefix: "",
            ..self.deeper()
        }
    }
}

struct Writer<'a> {
    random: &'a mut Rng,
}

impl Writer<'_> {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        pick(self.random, choices)
    }

    /// One of the first `plain` forms, or where more may nest one of `all`.
    fn form(&mut self, place: Place<'_>, plain: u32, all: u32) -> u32 {
        self.random
            .u32(..if place.depth == 0 { plain } else { all })
    }

    fn column(&mut self, place: Place<'_>, names: &[&str]) -> String {
        format!("{}{}", place.prefix, self.pick(names))
    }

    fn number_value(&mut self) -> Json {
        self.pick(&[
            json!(0),
            json!(1),
            json!(2),
            json!(-1),
            json!(0.5),
            json!(i64::MIN),
            json!(i64::MAX),
        ])
    }

    fn pattern(&mut self) -> Json {
        if self.random.u32(..6) == 0 {
            return "%a".repeat(25_001).into();
        }
        self.pick(&["a%", "%", "s_c%", "%\\\\", "é%"]).into()
    }

    fn number(&mut self, place: Place<'_>) -> Json {
        let inner = place.deeper();
        match self.form(place, 2, 9) {
            0 => self.column(place, &NUMBERS).into(),
            1 => json!({"abs": self.column(place, &NUMBERS)}),
            2 => json!({"abs": self.number(inner)}),
            3 => json!({"round": self.number(inner)}),
            4 => json!({"coalesce": [self.number(inner), self.number(inner)]}),
            5 => json!({"nullif": [self.number(inner), self.number_value()]}),
            6 => json!({"length": self.text(inner)}),
            7 => {
                let (name, target) = self.pick(relationships(place.source));
                let related = place.within(target);
                let total = json!({self.pick(&AGGREGATES): self.number(related), "where": self.condition(related)});
                json!({"-related": {format!("{}{name}", place.prefix): total}})
            }
            _ => self.subquery(place, Self::number, &["sum", "avg", "max", "first"]),
        }
    }

    fn text(&mut self, place: Place<'_>) -> Json {
        let inner = place.deeper();
        match self.form(place, 1, 6) {
            0 => self.column(place, &TEXTS).into(),
            1 => json!({self.pick(&["lower", "upper", "trim"]): self.text(inner)}),
            2 => json!({"concat": [self.text(inner), self.number(inner)]}),
            3 => json!({"concat": [{"-value": "%"}, self.text(inner)]}),
            4 => {
                json!({"coalesce": [{"nullif": [self.text(inner), {"-value": "a"}]}, self.text(inner)]})
            }
            _ => self.subquery(place, Self::text, &["min", "first"]),
        }
    }

    /// A subquery that may be correlated, and may compute its value from the enclosing row.
    fn subquery(
        &mut self,
        place: Place<'_>,
        value: fn(&mut Self, Place<'_>) -> Json,
        calls: &[&str],
    ) -> Json {
        let source = self.pick(&SOURCES);
        let inside = place.within(source);
        let condition = match self.random.u32(..3) {
            0 => json!({"parent_id": {"-ident": "me.id"}}),
            1 => json!({"id": 1}),
            _ => self.condition(inside),
        };
        let call = self.pick(calls);
        // An aggregate of the enclosing row alone would belong to the enclosing query.
        let reads_enclosing_row = matches!(call, "first" | "all") && self.random.bool();
        let read = if reads_enclosing_row {
            Place {
                prefix: "me.",
                depth: 0,
                ..inside
            }
        } else {
            inside
        };
        let chain = json!([["search", condition, {"alias": "sub"}], ["get_column", value(self, read)], [call]]);
        json!({"-query": {"source": source, "chain": chain}})
    }

    fn number_test(&mut self, place: Place<'_>) -> Json {
        let comparison = self.pick(&COMPARISONS);
        match self.form(place, 4, 6) {
            0 => json!({comparison: self.number_value()}),
            1 => json!({comparison: {"-ident": self.column(place, &NUMBERS)}}),
            2 => {
                json!({self.pick(&["-between", "-not_between"]): [self.number_value(), self.number_value()]})
            }
            3 => {
                json!({self.pick(&["-in", "-not_in"]): [self.number_value(), self.number_value(), 3]})
            }
            4 => json!({comparison: self.subquery(place, Self::number, &["sum", "first"])}),
            _ => {
                json!({self.pick(&["-in", "-not_in"]): self.subquery(place, Self::number, &["all"])})
            }
        }
    }

    fn text_test(&mut self, place: Place<'_>) -> Json {
        let like = self.pick(&["-like", "-not_like", "-ilike"]);
        match self.form(place, 4, 5) {
            0 => json!({like: self.pattern()}),
            1 => json!({like: {"-ident": self.column(place, &TEXTS)}}),
            2 => {
                json!({self.pick(&["-contains", "-starts_with", "-ends_with"]): self.pick(&["a", "\\", "sec"])})
            }
            3 => self.pick(&[
                json!("secret"),
                json!("a"),
                json!({"!=": null}),
                json!({"-value": "ab"}),
            ]),
            _ => json!({like: self.subquery(place, Self::text, &["first", "max"])}),
        }
    }

    fn condition(&mut self, place: Place<'_>) -> Json {
        let inner = place.deeper();
        match self.form(place, 4, 8) {
            0 => json!({self.column(place, &NUMBERS): self.number_test(place)}),
            1 => json!({self.column(place, &TEXTS): self.text_test(place)}),
            2 => json!({self.column(place, &["id", "parent_id"]): self.random.i64(1..LAST_KEY)}),
            3 => json!({}),
            4 => json!({"-and": [self.condition(inner), self.condition(place)]}),
            5 => json!({"-or": [self.condition(inner), self.condition(inner)]}),
            6 => json!({"-not": self.condition(inner)}),
            _ => {
                let (name, target) = self.pick(relationships(place.source));
                json!({"-has": {format!("{}{name}", place.prefix): self.condition(place.within(target))}})
            }
        }
    }

    fn order(&mut self, place: Place<'_>) -> Json {
        let by = if self.random.bool() {
            self.number(place)
        } else {
            self.text(place)
        };
        json!({self.pick(&["-asc", "-desc"]): by})
    }

    /// A computed value, and a test of it under the name `value`.
    fn tested_value(&mut self, place: Place<'_>) -> (Json, Json) {
        match self.random.u32(..4) {
            0 => (self.text(place), json!({"value": self.text_test(place)})),
            1 => (
                self.text(place),
                json!({"name": {"-like": {"-ident": "value"}}}),
            ),
            2 => (json!({"abs": "big"}), json!({"value": {">": 0}})),
            _ => (
                self.number(place),
                json!({"value": self.number_test(place)}),
            ),
        }
    }

    fn attributes(&mut self, place: Place<'_>) -> Json {
        let (name, target) = self.pick(relationships(place.source));
        let prefix = format!("{name}.");
        let joined = Place {
            prefix: &prefix,
            ..place.within(target)
        };
        let condition = self.condition(place);
        let mut attributes = match self.form(place, 3, 9) {
            0 => json!({"order_by": self.order(place)}),
            1 => json!({"+columns": {"value": self.number(place)}, "order_by": "id"}),
            2 => {
                let (value, test) = self.tested_value(place);
                json!({"+columns": {"value": value}, "group_by": "id", "having": test, "order_by": "id"})
            }
            3 => {
                let total = json!({self.pick(&AGGREGATES): self.number(joined)});
                let test = json!({"total": self.number_test(place)});
                json!({"join": name, "+columns": {"total": total}, "group_by": "id", "having": test, "order_by": "id"})
            }
            4 => json!({"join": name, "order_by": ["id", self.order(joined)]}),
            5 => {
                let filter = json!({"-and": [condition, self.condition(joined)]});
                // A list without a whole order comes in the database's own.
                return json!({"prefetch": name, "where": filter, "order_by": ["id", format!("{name}.id")]});
            }
            6 => {
                json!({"columns": {"value": self.number(place)}, "distinct": true, "order_by": "value"})
            }
            7 if place.source == "shop" => {
                let scope =
                    json!({"depth": 3, "where": self.condition(place.deeper()), "order_by": "id"});
                json!({"with": {"branches": scope}, "order_by": "id"})
            }
            _ => json!({"with": {name: self.attributes(place.within(target))}, "order_by": "id"}),
        };
        attributes["where"] = condition;
        if self.random.u32(..3) == 0 {
            attributes["rows"] = 2.into();
        }
        attributes
    }

    fn refinements(&mut self, source: &str) -> Vec<Json> {
        let place = Place::top(source);
        match self.random.u32(..5) {
            0 => {
                let (value, test) = self.tested_value(place);
                let inner =
                    json!(["search", self.condition(place), {"+columns": {"value": value}}]);
                vec![inner, json!(["as_subselect_rs"]), json!(["search", test])]
            }
            1 => {
                let (name, target) = self.pick(relationships(source));
                let onward = json!([
                    "search_related",
                    name,
                    null,
                    self.attributes(Place::top(target))
                ]);
                vec![json!(["search", self.condition(place)]), onward]
            }
            _ => vec![json!(["search", null, self.attributes(place)])],
        }
    }

    fn final_calls(&mut self) -> Vec<Json> {
        match self.random.u32(..9) {
            0 => vec![json!([self.pick(&["first", "single"])])],
            1 => vec![json!([self.pick(&["count", "exists"])])],
            2 => vec![json!(["find", self.random.i64(1..LAST_KEY)])],
            3 => vec![json!(["page", 1]), json!(["pager"])],
            4 => vec![json!(["search", null, {"rows": 2}]), json!(["keyset"])],
            5 => {
                let value = self.number(Place {
                    source: "",
                    prefix: "",
                    depth: 0,
                });
                vec![
                    json!(["get_column", value]),
                    json!([self.pick(&["all", "first", "sum", "avg", "min", "max"])]),
                ]
            }
            _ => vec![json!(["all"])],
        }
    }
}
