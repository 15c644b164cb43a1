//! Completes a statement that depends on types which only the catalog knows.

use std::borrow::Cow;
use std::time::Instant;

use foldhash::HashMap;
use rowfold_core::sql::{NativeType, Origin};

use super::Session;
use super::learnt::FACTS_HOLD_FOR;
use crate::{Result, Sql};

/// Each column's type, and when it was asked for.
pub type KnownTypes = HashMap<Origin, (NativeType, Instant)>;

impl Session<'_> {
    pub(super) fn completed<'s>(&mut self, sql: &'s Sql) -> Result<Cow<'s, Sql>> {
        let mut types = vec![];
        for origin in sql.origins() {
            if types.iter().all(|(known, _)| *known != origin) {
                types.push((origin, self.native_type(origin)?));
            }
        }
        Ok(if types.is_empty() {
            Cow::Borrowed(sql)
        } else {
            Cow::Owned(sql.filled(&types))
        })
    }

    fn native_type(&mut self, origin: &Origin) -> Result<Option<NativeType>> {
        let known = self
            .settings
            .learnt()
            .and_then(|learnt| learnt.types.get(origin).cloned());
        if let Some((ty, asked_at)) = known
            && asked_at.elapsed() < FACTS_HOLD_FOR
        {
            return Ok(Some(ty));
        }
        let answer = NativeType::of_answer(&self.ask_catalog(&origin.question()?)?);
        if let (Some(ty), Some(mut learnt)) = (&answer, self.settings.learnt()) {
            learnt
                .types
                .insert(origin.clone(), (ty.clone(), Instant::now()));
        }
        Ok(answer)
    }
}
