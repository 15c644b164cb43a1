//! Looks into JSON documents. MySQL and MariaDB take a value for a list of one and the reverse,
//! which no other backend does, so each test also checks what is a list.

use super::json;
use crate::backend::standard::json_steps;
use crate::sql::{Bind, Dialect, Term, Writer};
use crate::value::json_path::{Step, spelled};
use crate::{CastTo, Value};

/// A template in the making, whose first argument is the document.
struct Template {
    args: Vec<Term>,
}

impl Template {
    fn extract(&mut self, steps: &[Step]) -> String {
        self.args.push(Term::Bind(Bind::free(spelled(steps))));
        format!("JSON_EXTRACT({{0}}, {{{}}})", self.args.len() - 1)
    }

    /// The template for the JSON at the path that `args` give.
    fn at_path(args: &[Term]) -> (Self, String) {
        let mut template = Self {
            args: args[..1].to_vec(),
        };
        let steps = json_steps(args);
        let mut json = template.extract(&steps);
        for (at, step) in steps.iter().enumerate() {
            if *step == Step::Index(0) {
                let list = template.extract(&steps[..at]);
                json = format!("CASE WHEN JSON_TYPE({list}) = 'ARRAY' THEN {json} END");
            }
        }
        (template, json)
    }

    /// Adds a test for each part of `wanted` that is no list, and must not be found in one.
    fn rule_out_lists(
        &mut self,
        wanted: &serde_json::Value,
        steps: &mut Vec<Step>,
        tests: &mut String,
    ) {
        // On every backend, a list at the top includes each of its plain items.
        let is_plain_top = steps.is_empty() && !wanted.is_object();
        if wanted.is_array() || is_plain_top {
            return;
        }
        let found = self.extract(steps);
        tests.push_str(&format!(" AND JSON_TYPE({found}) <> 'ARRAY'"));
        for (key, inner) in wanted.as_object().into_iter().flatten() {
            steps.push(Step::Key(key.clone()));
            self.rule_out_lists(inner, steps, tests);
            steps.pop();
        }
    }
}

pub(super) fn value_at(out: &mut Writer<'_>, target: CastTo, args: &[Term]) {
    let (template, json) = Template::at_path(args);
    let sql = match target {
        // MariaDB's text would ignore case.
        CastTo::Text => {
            let text = format!("CONVERT(JSON_UNQUOTE({json}) USING utf8mb4) COLLATE utf8mb4_bin");
            format!("CASE WHEN JSON_TYPE({json}) = 'STRING' THEN {text} END")
        }
        CastTo::Boolean => {
            format!("CASE CAST({json} AS CHAR) WHEN 'true' THEN TRUE WHEN 'false' THEN FALSE END")
        }
        _ => json,
    };
    out.template(&sql, &template.args);
}

pub(super) fn text_at(out: &mut Writer<'_>, args: &[Term]) {
    let (template, json) = Template::at_path(args);
    out.template(&format!("CAST({json} AS CHAR)"), &template.args);
}

pub(super) fn includes(out: &mut Writer<'_>, args: &[Term]) {
    let mut template = Template {
        args: args[..1].to_vec(),
    };
    let mut tests = String::new();
    let mut may_be_escaped = false;
    if let Term::Bind(Bind {
        value: Value::Json(wanted),
        ..
    }) = &args[1]
    {
        template.rule_out_lists(wanted, &mut vec![], &mut tests);
        let text = wanted.to_string();
        may_be_escaped = !text.is_ascii() || text.contains('/');
    }
    out.push("(JSON_CONTAINS(");
    out.list(", ", args, |out, document| {
        // MariaDB compares strings as they are spelled.
        if may_be_escaped && out.dialect == Dialect::MariaDb {
            out.push("CONVERT(");
            json::normalized(out, |out| out.term(document));
            out.push(" USING utf8mb4) COLLATE utf8mb4_bin");
        } else {
            out.term(document);
        }
    });
    out.push(") = 1");
    out.template(&tests, &template.args);
    out.push(")");
}
