//! From rows that were read to their related rows.

use std::sync::Arc;

use foldhash::HashMap;
use rowfold_core::find::{among, equalities};
use rowfold_core::model::{Query, SharedColumn};

use super::ResultSet;
use crate::load::Reads;
use crate::row::keyed_sink;
use crate::{Entity, Executor, IntoRel, Loader, Record, Rel, Result, Row, Strategy, Value};

impl Record {
    /// The rows that a relationship leads to from this one, as its columns are now.
    pub(crate) fn related_query(&self, name: &str) -> Result<Query> {
        let source = self.source()?;
        let relationship = source.relationship(name)?;
        let hop = relationship.first_hop();
        let key = hop
            .on
            .iter()
            .map(|(near, _)| self.column(near).cloned())
            .collect::<Result<Vec<_>>>()?;
        let mut query;
        let columns: Vec<SharedColumn>;
        if relationship.link.is_some() {
            query = source.unscoped();
            columns = hop.on.iter().map(|(near, _)| near.clone()).collect();
        } else {
            query = source.across(hop).query_beyond(hop);
            columns = hop.on.iter().map(|(_, far)| far.clone()).collect();
        }
        query.is_to_one = !relationship.kind.is_to_many();
        if key.iter().any(Value::is_null) {
            // A key with a NULL matches nothing, and must not turn into IS NULL.
            query.search(among(&columns[..1], []));
        } else {
            let values: Vec<_> = columns.into_iter().zip(key).collect();
            query.search(equalities(&values));
        }
        if relationship.link.is_some() {
            query = Query::related(Arc::new(query), relationship.name.clone());
        }
        Ok(query)
    }
}

impl<S: Entity> Row<S> {
    /// The resultset of this row's related rows. What is created through it belongs to this row.
    #[doc(alias = "search_related")]
    pub fn related_resultset<R: IntoRel<S>>(&self, relationship: R) -> ResultSet<R::Target> {
        let mut path = relationship.into_rel();
        path.before.push(path.last);
        let first = path.before.remove(0).relationship;
        match self
            .to_record()
            .and_then(|record| record.related_query(&first))
        {
            Ok(query) => ResultSet::of(Rel::<S, S>::followed(
                path.before,
                path.scope,
                Arc::new(query),
            )),
            Err(error) => ResultSet::failed(error),
        }
    }

    /// Loads a relationship for rows that were read without it, in one statement. It may be scoped,
    /// or a path.
    pub fn prefetch(
        rows: &mut [Self],
        db: impl Executor,
        relationship: impl IntoRel<S>,
    ) -> Result<()> {
        let records = rows
            .iter()
            .map(|row| row.to_record())
            .collect::<Result<Vec<_>>>()?;
        let Some(first) = records.first() else {
            return Ok(());
        };
        let key: Vec<SharedColumn> = first
            .identity()?
            .into_iter()
            .map(|(column, _)| column)
            .collect();
        let key_of = |record: &Record| {
            key.iter()
                .map(|column| record.column(column).cloned())
                .collect::<Result<Vec<_>>>()
        };
        let keys = records.iter().map(key_of).collect::<Result<Vec<_>>>()?;

        let mut query = first.source()?.unscoped();
        query.strategy = Some(Strategy::Join);
        query.search(among(&key, keys.iter().cloned()));
        query.with(relationship.into_rel().into_scoped());
        let reads = Reads::columns_and_prefetched(&key);
        let found = Loader::<Row>::new(Arc::new(query), reads, keyed_sink::<S>).all(db)?;
        let found: HashMap<&[Value], &Row> = found.iter().map(|row| (row.values(), row)).collect();
        for (row, key) in rows.iter_mut().zip(&keys) {
            let Some(reread) = found.get(&key[..]) else {
                continue;
            };
            let loaded = &reread.loaded;
            row.loaded
                .retain(|earlier| loaded.iter().all(|new| new.name != earlier.name));
            row.loaded.extend(loaded.iter().cloned());
        }
        Ok(())
    }
}
