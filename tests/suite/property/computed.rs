//! Random computed integers and window functions: each as a document, and what it means.

use fastrand::Rng;

use crate::support::*;

/// An integer that is computed from the columns `x` and `y` of one row.
pub enum Formula {
    Column(&'static str),
    Number(i64),
    Minus(Box<[Formula; 2]>),
    /// The second if the first is above 1, else the third if the first is 0, and else NULL.
    Case(Box<[Formula; 3]>),
    /// The last digit of twenty more, by way of text.
    LastDigit(Box<Formula>),
}

fn draw_column(random: &mut Rng) -> &'static str {
    if random.bool() { "x" } else { "y" }
}

impl Formula {
    pub fn draw(random: &mut Rng, depth: u8) -> Self {
        let choice = random.u8(..if depth < 2 { 6 } else { 3 });
        let mut part = || Self::draw(random, depth + 1);
        match choice {
            3 => Self::Minus(Box::new([part(), part()])),
            4 => Self::Case(Box::new([part(), part(), part()])),
            5 => Self::LastDigit(Box::new(part())),
            2 if depth > 0 => Self::Number(random.i64(0..3)),
            _ => Self::Column(draw_column(random)),
        }
    }

    pub fn json(&self, alias: &str) -> Json {
        match self {
            Self::Column(name) => json!(format!("{alias}.{name}")),
            Self::Number(number) => json!({"-value": number}),
            Self::Minus(parts) => json!({"-": [parts[0].json(alias), parts[1].json(alias)]}),
            Self::Case(parts) => {
                let [tested, high, zero] = parts.each_ref().map(|part| part.json(alias));
                json!({"case": [
                    {"when": {"-test": [tested, {">": 1}]}, "then": high},
                    {"when": {"-test": [tested, 0]}, "then": zero},
                ]})
            }
            Self::LastDigit(number) => {
                let text = json!({"cast": [{"+": [number.json(alias), 20]}, "text"]});
                json!({"cast": [{"substring": [text, 2, 1]}, "integer"]})
            }
        }
    }

    pub fn value(&self, row: &Json) -> Option<i64> {
        match self {
            Self::Column(name) => row[name].as_i64(),
            Self::Number(number) => Some(*number),
            Self::Minus(parts) => Some(parts[0].value(row)? - parts[1].value(row)?),
            Self::Case(parts) => match parts[0].value(row)? {
                2.. => parts[1].value(row),
                0 => parts[2].value(row),
                _ => None,
            },
            Self::LastDigit(number) => Some((number.value(row)? + 20) % 10),
        }
    }
}

/// A window function whose result does not depend on the order of ties.
pub struct WindowFunction {
    function: &'static str,
    partition: Option<&'static str>,
    /// The greatest value that a result may have.
    pub most: Option<i64>,
}

impl WindowFunction {
    pub fn draw(random: &mut Rng) -> Self {
        Self {
            function: ["rank", "dense_rank", "count", "sum"][random.usize(..4)],
            partition: random.bool().then(|| draw_column(random)),
            most: random.bool().then(|| random.i64(1..4)),
        }
    }

    pub fn json(&self, alias: &str) -> Json {
        let argument = match self.function {
            "count" => json!("*"),
            "sum" => json!(format!("{alias}.y")),
            _ => json!([]),
        };
        let partition = self.partition.map(|name| format!("{alias}.{name}"));
        json!({self.function: argument, "-over": {"partition_by": partition, "order_by": format!("{alias}.y")}})
    }

    pub fn value(&self, row: &Json, all: &[&Json]) -> i64 {
        let y_of = |row: &Json| row["y"].as_i64().expect("y is never NULL");
        let mut up_to_here = vec![];
        for other in all {
            let is_in_partition = self.partition.is_none_or(|name| other[name] == row[name]);
            if is_in_partition && y_of(other) <= y_of(row) {
                up_to_here.push(y_of(other));
            }
        }
        let mut before: Vec<i64> = up_to_here
            .iter()
            .copied()
            .filter(|y| *y < y_of(row))
            .collect();
        match self.function {
            "count" => up_to_here.len() as i64,
            "sum" => up_to_here.iter().sum(),
            "rank" => before.len() as i64 + 1,
            _ => {
                before.sort_unstable();
                before.dedup();
                before.len() as i64 + 1
            }
        }
    }
}
