//! Keeps plans, so that a query that comes again with other values is not planned again.

use std::mem::discriminant;
use std::sync::{Arc, PoisonError, RwLock};

use foldhash::HashMap;
use once_cell::sync::Lazy;
use rowfold_core::compile::{self, Take, Target};
use rowfold_core::model::Catalog;
use rowfold_core::plan::{IndexStart, Plan};
use rowfold_core::reuse::Form;
use rowfold_core::sql::Bind;

use super::planning::{is_indexed, planned_load};
use super::untyped::{Load, Reads};
use crate::Result;
use crate::database::{Handle, boxed};

/// When so many are kept, all are dropped, and those that are in use come back.
const MOST_PLANS: usize = 512;
const LONGEST_FORM: usize = 8 << 10;

struct KeptPlan {
    plan: Arc<Plan>,
    /// The indexes that the plan counts on.
    indexed: Vec<IndexStart>,
    /// See [`Form::catalogs`].
    _catalogs: Vec<Arc<Catalog>>,
}

type KeptPlans = HashMap<Box<[u8]>, Arc<KeptPlan>>;

/// A plan depends on no database but by its indexes, so all share them.
static KEPT: Lazy<RwLock<KeptPlans>> = Lazy::new(RwLock::default);

/// A plan, with the values for this run.
pub(super) struct Ready {
    pub plan: Arc<Plan>,
    pub arguments: Vec<Bind>,
}

impl Ready {
    fn fresh(plan: Plan) -> Self {
        Self {
            plan: Arc::new(plan),
            arguments: vec![],
        }
    }
}

impl Load {
    pub(super) async fn ready_plan(&self, handle: &mut Handle<'_>, take: &Take) -> Result<Ready> {
        let Some(form) = self.form(take, &handle.target()?) else {
            let (plan, _) = planned_load(handle, &|target| self.plan(take, target)).await?;
            return Ok(Ready::fresh(plan));
        };
        if let Some(kept) = kept_for(&form)
            && kept.suits(handle).await?
            && let Some(arguments) = kept.plan.arguments(&form.values)
        {
            return Ok(Ready {
                plan: kept.plan.clone(),
                arguments,
            });
        }
        boxed(|| self.plan_and_keep(handle, take, &form)).await
    }

    fn form(&self, take: &Take, target: &Target) -> Option<Form<'_>> {
        let shape = match self.reads {
            Reads::Selection => None,
            // It lives as long as the program, so its address names it.
            Reads::Shape(projection) => Some(std::ptr::from_ref(projection)),
            Reads::Fields(_) | Reads::Value(_) => return None,
        };
        match take {
            Take::All | Take::AllWithTotal | Take::First | Take::Single => {}
            Take::Chunk(..) | Take::Keyset(..) => return None,
        }
        let call = (shape, discriminant(take), target.dialect, target.strategy);
        Form::of(&self.query, call).filter(|form| form.bytes().len() <= LONGEST_FORM)
    }

    async fn plan_and_keep(
        &self,
        handle: &mut Handle<'_>,
        take: &Take,
        form: &Form<'_>,
    ) -> Result<Ready> {
        let plan = |target: &Target| {
            compile::reusable_rows(&self.query, form, self.reading(), take.clone(), target)
        };
        let (plan, target) = planned_load(handle, &plan).await?;
        let ready = Ready::fresh(plan);
        // A shape or a default may read a table that no schema declares.
        if !ready.plan.is_reusable() || target.tables.are_read() {
            return Ok(ready);
        }
        let kept = KeptPlan {
            plan: ready.plan.clone(),
            indexed: target.indexed,
            _catalogs: form.catalogs.iter().copied().cloned().collect(),
        };
        let mut plans = KEPT.write().unwrap_or_else(PoisonError::into_inner);
        if plans.len() >= MOST_PLANS {
            plans.clear();
        }
        plans.insert(form.bytes().into(), Arc::new(kept));
        Ok(ready)
    }
}

fn kept_for(form: &Form<'_>) -> Option<Arc<KeptPlan>> {
    KEPT.read().ok()?.get(form.bytes()).cloned()
}

impl KeptPlan {
    /// Whether this database has the indexes that the plan counts on, and lacks those that it lacked.
    async fn suits(&self, handle: &mut Handle<'_>) -> Result<bool> {
        for index_start in &self.indexed {
            if !is_indexed(handle, index_start).await? {
                return Ok(false);
            }
        }
        for index_start in &self.plan.wished_indexes {
            if is_indexed(handle, index_start).await? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
