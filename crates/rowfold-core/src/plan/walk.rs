//! The recursive query that finds the rows of a tree whose children are wanted.

use std::sync::Arc;

use super::{Block, Context, Node, Walk};
use crate::model::{ColumnDef, SharedColumn};
use crate::sql::{Cte, List, Relation, Select, Term};
use crate::{Arithmetic, ColumnType, Comparison, Name, Operator};

const NAME: Name = Name::Static("rowfold_walk");

impl Walk {
    /// Selects the keys of the rows whose children are within the depth, which also ends a cycle.
    pub(super) fn reached(&self, cx: &Context) -> Select {
        let mut keys = vec![];
        for (at, column) in self.key.iter().enumerate() {
            let renamed = ColumnDef::clone(column).sql_name(format!("k{at}"));
            keys.push(Arc::new(renamed));
        }
        let depth = Arc::new(ColumnDef::named(Name::Static("depth"), ColumnType::BigInt));
        let columns = keys.iter().chain([&depth]);
        let cte = Cte {
            name: NAME,
            columns: columns.map(|column| column.sql_name.clone()).collect(),
            start: self.first_level(),
            step: Some(self.next_level(cx, &keys, &depth)),
        };

        let all = walked_rows(cx);
        let selected = all.terms(&keys);
        let mut block = Block::new(all);
        block.ctes.push(cte);
        block.into_select_of(selected)
    }

    /// The parents that were found, at depth 1.
    fn first_level(&self) -> Select {
        let mut selected = self.from.terms(&self.key);
        let mut block = Block::new(self.from.clone());
        block
            .filter
            .push(Term::In(selected.clone(), List::ParentKeys));
        selected.push(Term::Number(1));
        block.into_select_of(selected)
    }

    /// The rows that are one step from those reached so far.
    fn next_level(&self, cx: &Context, keys: &[SharedColumn], depth: &SharedColumn) -> Select {
        let earlier = walked_rows(cx);
        let depth = Term::column(earlier.id(), depth);
        let mut from = self.from.clone();
        from.link = earlier
            .terms(keys)
            .into_iter()
            .zip(self.key.clone())
            .collect();

        let mut block = Block::new(earlier);
        block.nodes.push(from);
        block.nodes.push(self.to.clone());
        let deepest = Term::count(self.depth.into());
        block
            .filter
            .push(depth.clone().compare(Comparison::Less, deepest));

        let mut selected = self.to.terms(&self.key);
        let add = Operator::Arithmetic(Arithmetic::Add);
        selected.push(Term::Apply(add, vec![depth, Term::Number(1)]));
        block.into_select_of(selected)
    }
}

/// A table that reads the recursive query.
fn walked_rows(cx: &Context) -> Node {
    let relation = Relation::Named {
        namespace: None,
        name: NAME,
    };
    Node::new(
        cx.new_table(),
        Name::Static("walk"),
        relation,
        Arc::default(),
    )
}
