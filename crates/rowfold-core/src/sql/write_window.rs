//! Writes window functions in standard SQL.

use super::{Over, Term, Writer};
use crate::{Aggregate, Frame, WindowFunction};

impl Writer<'_> {
    /// Writes the call as it stands.
    pub(crate) fn window(&mut self, over: &Over) {
        let name = over.call.function.name().to_uppercase();
        self.call_over(&name, over.argument.as_ref(), over);
    }

    /// Writes another function, or another argument, with the window of a call.
    pub(crate) fn call_over(&mut self, name: &str, argument: Option<&Term>, over: &Over) {
        self.push(name);
        self.push("(");
        if let Some(argument) = argument {
            self.term(argument);
        }
        match over.call.function {
            WindowFunction::Aggregate(Aggregate::Count) if argument.is_none() => self.push("*"),
            // MariaDB takes no bound value here.
            WindowFunction::Ntile(parts) => self.number(parts),
            WindowFunction::Lag(rows) | WindowFunction::Lead(rows) => {
                self.number(format_args!(", {rows}"))
            }
            _ => {}
        }
        self.push(") OVER (");
        let start = self.position();
        if !over.partition.is_empty() {
            self.push("PARTITION BY ");
            self.list(", ", &over.partition, Self::key);
        }
        let space = |out: &Self| if out.position() > start { " " } else { "" };
        self.order(&format!("{}ORDER BY ", space(self)), &over.order);
        if let Some(frame) = over.call.frame {
            self.push(space(self));
            self.frame(frame);
        }
        self.push(")");
    }

    fn frame(&mut self, Frame { first, last }: Frame) {
        self.push("ROWS BETWEEN ");
        self.end_of_frame(first, "UNBOUNDED PRECEDING");
        self.push(" AND ");
        self.end_of_frame(last, "UNBOUNDED FOLLOWING");
    }

    fn end_of_frame(&mut self, row: Option<i32>, open: &str) {
        match row {
            None => self.push(open),
            Some(0) => self.push("CURRENT ROW"),
            Some(before @ ..0) => self.number(format_args!("{} PRECEDING", before.unsigned_abs())),
            Some(after) => self.number(format_args!("{after} FOLLOWING")),
        }
    }
}
