//! Inserts rows, and changes or keeps those whose key is there.
//!
//! The database's own upsert takes a whole batch where it is sure to do the same. Otherwise, and to
//! find the row that a batch was refused for, each row is sought and written by itself.

use foldhash::HashSet;
use rowfold_core::model::{Query, SourceRef};
use rowfold_core::write::{Changes, Draft, Feature, Insert, OnDuplicate, TableFacts, WriteKind};

use super::batch::is_refusal;
use super::conflict_key::ConflictKey;
use super::drafts::paired;
use super::hooks::hooks_of;
use super::insert_method::{InsertMethod, given_columns};
use super::racing::may_be_duplicate;
use super::writing::{Writing, whole_rows};
use crate::database::boxed;
use crate::{ColumnDef, Result, Value};

/// One call of `insert_or_update` or `insert_or_ignore`.
pub(super) struct Upserting<'a> {
    pub query: &'a Query,
    pub source: &'a SourceRef,
    pub key: &'a ConflictKey,
    pub changes: &'a Changes,
}

impl Upserting<'_> {
    pub async fn store(&self, writing: Writing<'_, '_>, mut drafts: Vec<Draft<'_>>) -> Result<()> {
        self.source
            .compute_defaults(&mut drafts, writing.target.dialect)?;
        let mut keys = Vec::with_capacity(drafts.len());
        for draft in &drafts {
            keys.push(self.key.values_of(self.source, draft)?);
        }
        let facts = writing.facts(self.source).await?;
        let may_batch = self.suits_one_statement(&facts)
            && drafts.iter().all(|draft| draft.nested.is_empty())
            && !keys.iter().flatten().any(Value::is_null);

        let columns = given_columns(self.source, &drafts);
        let insert = Insert {
            source: self.source,
            columns: &columns,
            returning: &[],
            facts: &facts,
            on_duplicate: OnDuplicate::AsDeclared,
        };
        let mut start = 0;
        while start < drafts.len() {
            let most = InsertMethod::FreshSql.batch_length(
                &insert,
                &drafts[start..],
                writing.target.dialect,
            );
            let end = start + distinct_run(&keys[start..start + most]);
            let batch = &drafts[start..end];
            if !may_batch || !boxed(|| self.store_together(writing, &insert, batch)).await? {
                for (draft, key) in batch.iter().zip(&keys[start..end]) {
                    boxed(|| self.store_one(writing, draft, key))
                        .await
                        .map_err(|error| draft.blame(error))?;
                }
            }
            start = end;
        }
        Ok(())
    }

    /// A trigger would run for the insert of a row that is only updated.
    fn suits_one_statement(&self, facts: &TableFacts) -> bool {
        let obstacles = [
            Feature::RowSecurity,
            Feature::Heirs,
            Feature::NoTransactions,
        ];
        let is_plain_index = facts.index_on(&self.key.columns).is_some_and(|index| {
            index.condition.is_none() && !index.is_deferrable && !index.has_own_collation()
        });
        is_plain_index
            && hooks_of(self.source).is_none()
            && !facts.may_alter(WriteKind::Insert)
            && !facts.may_alter(WriteKind::Update)
            && !obstacles.into_iter().any(|feature| facts.has(feature))
    }

    /// Returns false, having changed nothing, if the rows must be taken one by one.
    async fn store_together(
        &self,
        writing: Writing<'_, '_>,
        insert: &Insert<'_>,
        rows: &[Draft<'_>],
    ) -> Result<bool> {
        let survey = |column: &ColumnDef| writing.survey(column);
        let sql = insert.upsert_sql(
            self.query,
            &self.key.columns,
            rows,
            self.changes,
            writing.target,
            &survey,
        )?;
        let Some(sql) = sql else {
            return Ok(false);
        };
        let outcome = writing
            .attempt(async |writing| writing.execute(self.source, insert.facts, &sql).await)
            .await;
        match outcome {
            Ok(_) => Ok(true),
            Err(error) if is_refusal(&error) || may_be_duplicate(&error) => Ok(false),
            Err(error) => Err(error),
        }
    }

    async fn store_one(
        &self,
        writing: Writing<'_, '_>,
        draft: &Draft<'_>,
        key: &[Value],
    ) -> Result<()> {
        let source = self.source;
        let values = writing
            .as_stored(source, paired(&self.key.columns, key))
            .await?;
        let sought = whole_rows(self.key.holders(self.query, source, values), source);
        if !self.changes.0.is_empty() {
            let changes = self.changes.for_row(source, draft);
            writing
                .create_or_change(&sought, source, draft, changes)
                .await?;
        } else if writing.single(&sought).await?.is_none() {
            writing
                .create_unless_raced(&sought, source, &mut draft.clone(), OnDuplicate::Refuse)
                .await?;
        }
        Ok(())
    }
}

/// How many keys there are before the first that repeats. PostgreSQL changes a row once in a statement.
fn distinct_run(keys: &[Vec<Value>]) -> usize {
    let mut seen = HashSet::default();
    keys.iter().take_while(|key| seen.insert(*key)).count()
}
