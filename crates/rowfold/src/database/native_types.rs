//! Completes a statement that depends on types which only the catalog knows.

use std::time::Instant;

use foldhash::HashMap;
use rowfold_core::sql::{NativeType, Origin};

use super::Session;
use super::learnt::FACTS_HOLD_FOR;
use crate::waiting::boxed;
use crate::{Result, Sql};

/// Each column's type, and when it was asked for.
pub type KnownTypes = HashMap<Origin, (NativeType, Instant)>;

impl Session<'_> {
    /// The statement with its types filled in, or `None` if it lacks none.
    pub(super) async fn completed(&mut self, sql: &Sql) -> Result<Option<Box<Sql>>> {
        if sql.origins().len() == 0 {
            return Ok(None);
        }
        let filled = boxed(|| self.fill_types(sql)).await?;
        Ok(Some(Box::new(filled)))
    }

    async fn fill_types(&mut self, sql: &Sql) -> Result<Sql> {
        let mut types = vec![];
        for origin in sql.origins() {
            if types.iter().all(|(known, _)| *known != origin) {
                types.push((origin, self.native_type(origin).await?));
            }
        }
        Ok(sql.filled(&types))
    }

    async fn native_type(&mut self, origin: &Origin) -> Result<Option<NativeType>> {
        let known = self
            .settings
            .learnt()
            .and_then(|learnt| learnt.types.get(origin).cloned());
        if let Some((ty, asked_at)) = known
            && asked_at.elapsed() < FACTS_HOLD_FOR
        {
            return Ok(Some(ty));
        }
        let rows = self.ask_catalog(&origin.question()?).await?;
        let answer = NativeType::of_answer(&rows);
        if let Some(ty) = &answer
            && let Some(mut learnt) = self.settings.learnt()
        {
            learnt
                .types
                .insert(origin.clone(), (ty.clone(), Instant::now()));
        }
        Ok(answer)
    }
}
