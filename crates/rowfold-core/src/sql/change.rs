//! Changes a statement's tree, wherever its parts stand.

use super::{List, Select, Term};

impl Select {
    /// Changes this SELECT and each within it, the inner ones first.
    pub fn change_selects(&mut self, change: &mut dyn FnMut(&mut Self)) {
        for cte in &mut self.ctes {
            for part in cte.step.iter_mut().chain([&mut cte.start]) {
                part.change_selects(change);
            }
        }
        for table in &mut self.tables {
            for inner in table.relation.selects_mut() {
                inner.change_selects(change);
            }
        }
        for term in self.terms_mut() {
            term.change_parts(&mut |part| {
                if let Some(inner) = part.subquery_mut() {
                    inner.change_selects(change);
                }
            });
        }
        change(self);
    }
}

impl Term {
    /// Changes the term and each of its parts that belongs to the same SELECT.
    pub fn change_parts(&mut self, change: &mut dyn FnMut(&mut Self)) {
        match self {
            Self::Apply(_, args) | Self::In(args, _) => change_each(args, change),
            Self::Raw(raw) => change_each(&mut raw.args, change),
            Self::RowNumber { partition, order } => {
                change_each(partition, change);
                for sort in order {
                    sort.by.change_parts(change);
                }
            }
            Self::Column(_)
            | Self::Bind(_)
            | Self::Number(_)
            | Self::Exists(_)
            | Self::Scalar(_) => {}
        }
        change(self);
    }

    /// The same operands as [`operands`](Self::operands).
    pub fn operands_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Apply(_, args) | Self::In(args, _) => args,
            Self::Raw(raw) => &mut raw.args,
            Self::Column(_)
            | Self::Bind(_)
            | Self::Number(_)
            | Self::Exists(_)
            | Self::Scalar(_)
            | Self::RowNumber { .. } => &mut [],
        }
    }

    /// The SELECT that the term itself holds, if it is a subquery.
    pub fn subquery_mut(&mut self) -> Option<&mut Select> {
        match self {
            Self::Exists(select) | Self::Scalar(select) | Self::In(_, List::Select(select)) => {
                Some(select)
            }
            _ => None,
        }
    }
}

fn change_each(terms: &mut [Term], change: &mut dyn FnMut(&mut Term)) {
    for term in terms {
        term.change_parts(change);
    }
}
