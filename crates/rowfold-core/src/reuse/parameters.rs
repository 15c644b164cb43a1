//! The values of a query that a later run of its plan may replace.

use std::cell::RefCell;

use crate::plan::Plan;
use crate::resolve::bound_beside;
use crate::sql::{Bind, Term};
use crate::{ColumnType, Value};

/// How a plan binds one such value.
#[derive(Debug, Clone)]
pub(crate) struct Parameter {
    /// What it is compared with.
    beside: Term,
    ty: ColumnType,
}

/// The values while their query is resolved. Each is known by where it lies in the query, so a
/// value that the resolver has copied or passed over stays unbound, and then the plan is not reused.
#[derive(Default)]
pub(crate) struct Parameters {
    addresses: Vec<usize>,
    bound: RefCell<Vec<Option<Parameter>>>,
}

impl Parameters {
    pub fn of(values: &[&Value]) -> Self {
        Self {
            addresses: values.iter().map(|value| address(value)).collect(),
            bound: RefCell::new(vec![None; values.len()]),
        }
    }

    /// Marks `term`, which binds `value` to meet `beside`, if that value is one of them.
    pub fn mark(&self, value: &Value, beside: &Term, term: &mut Term) {
        let number = self.addresses.iter().position(|own| *own == address(value));
        let (Some(number), Term::Bind(bind)) = (number, term) else {
            return;
        };
        bind.parameter = u8::try_from(number).ok();
        self.bound.borrow_mut()[number] = bind.parameter.map(|_| Parameter {
            beside: beside.clone(),
            ty: bind.ty.clone(),
        });
    }

    /// How each is bound, if all are.
    pub fn finish(&self) -> Option<Vec<Parameter>> {
        self.bound.take().into_iter().collect()
    }
}

fn address(value: &Value) -> usize {
    std::ptr::from_ref(value).addr()
}

impl Plan {
    /// Whether it can run with the values of another query of its [`Form`](super::Form).
    pub fn is_reusable(&self) -> bool {
        self.parameters.is_some()
    }

    /// Those values as this plan binds them. Returns `None` if one needs a plan of its own, or an
    /// error that planning will report.
    pub fn arguments(&self, values: &[&Value]) -> Option<Vec<Bind>> {
        let mut arguments = Vec::with_capacity(values.len());
        for (parameter, value) in self.parameters.as_ref()?.iter().zip(values) {
            match bound_beside(&parameter.beside, value) {
                Ok(Term::Bind(bind)) if bind.ty == parameter.ty && !bind.value.is_null() => {
                    arguments.push(bind)
                }
                Ok(_) | Err(_) => return None,
            }
        }
        Some(arguments)
    }
}
