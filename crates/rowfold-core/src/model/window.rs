//! The window of a window function, as the user describes it.

use super::{Expr, ExprKind};
use crate::{Frame, Operator, Sort, WindowCall, WindowFunction, WindowKey, error};

/// Which results a window function sees, and in which order.
#[derive(Debug, Clone, Default)]
pub struct Window {
    /// The keys for each of whose values it starts anew.
    pub partition: Vec<Expr>,
    /// The order within a partition.
    pub order: Vec<Sort<Expr>>,
    /// Which rows an aggregate takes in.
    pub frame: Option<Frame>,
}

impl Window {
    /// A function over this window.
    pub fn call(self, function: WindowFunction, mut operands: Vec<Expr>) -> Expr {
        for key in self.partition {
            operands.push(Expr::apply(
                Operator::WindowKey(WindowKey::Partition),
                [key],
            ));
        }
        for Sort {
            by,
            descending,
            nulls,
        } in self.order
        {
            operands.push(Expr::apply(
                Operator::WindowKey(WindowKey::Order { descending, nulls }),
                [by],
            ));
        }
        let frame = self.frame.filter(|_| function.takes_frame());
        Expr::apply(Operator::Window(WindowCall { function, frame }), operands)
    }

    /// An aggregate over this window, in place of a group.
    pub fn aggregate(self, aggregate: Expr) -> Expr {
        match aggregate.kind {
            ExprKind::Apply(
                Operator::Aggregate {
                    function,
                    distinct: false,
                },
                args,
            ) => self.call(WindowFunction::Aggregate(function), args),
            ExprKind::Fault(_) => aggregate,
            _ => Expr::fault(error!(
                InvalidQuery,
                "`over` takes `count`, `sum`, `min`, `max` or `avg`, without `distinct`\n\
                 help: put it right after one"
            )),
        }
    }
}
