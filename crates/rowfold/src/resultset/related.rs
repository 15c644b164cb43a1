//! From rows that were read to their related rows.

use std::sync::Arc;

use foldhash::HashMap;
use rowfold_core::Operator;
use rowfold_core::find::{among, equalities};
use rowfold_core::model::{Expr, Query, SharedColumn};

use super::ResultSet;
use crate::load::Reads;
use crate::row::keyed_sink;
use crate::{Entity, Executor, IntoRel, Loader, Record, Rel, Result, Row, Strategy, Value};

impl Record {
    /// The rows that a relationship leads to from this one, as its columns are now.
    pub(crate) fn related_query(&self, name: &str) -> Result<Query> {
        let source = self.source()?;
        let relationship = source.relationship(name)?;
        let hop = &relationship.hop;
        let is_decided_by_keys =
            relationship.link.is_none() && hop.pair_conditions.len() == hop.when.len();
        if !is_decided_by_keys {
            // The matched columns are given too, so that a new row inherits them.
            let mut own = source.unscoped();
            let first_hops = relationship
                .own_row
                .iter()
                .chain([relationship.first_key_hop()]);
            for (near, _) in first_hops.flat_map(|hop| &hop.on) {
                own.search(matching(near, self.column(near)?));
            }
            return Ok(Query::related(Arc::new(own), relationship.name.clone()));
        }

        let mut query = source.across(hop).query_beyond(hop);
        query.is_to_one = !relationship.kind.is_to_many();
        if !relationship.order.is_empty() {
            query.order_by(relationship.order.clone());
        }
        for (near, far) in &hop.on {
            query.search(matching(far, self.column(near)?));
        }
        for (column, value) in &hop.when {
            if self.column(column)? != value {
                query.search(Expr::apply(Operator::Or, []));
            }
        }
        Ok(query)
    }
}

/// The test that a column matches a key. NULL matches nothing, and must not turn into IS NULL.
fn matching(column: &SharedColumn, key: &Value) -> Expr {
    if key.is_null() {
        return Expr::apply(Operator::Or, []);
    }
    equalities(&[(column.clone(), key.clone())])
}

impl<S: Entity> Row<S> {
    /// The resultset of this row's related rows. What is created through it belongs to this row.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let ana = Customer::resultset().require(&db, 1)?;
    /// assert_eq!(ana.related_resultset(Customer::SALES).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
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
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mut customers = Customer::resultset().order_by(Customer::NAME).all(&db)?;
    /// rowfold::Row::prefetch(&mut customers, &db, Customer::SALES)?;
    /// assert_eq!(customers[1].related(Customer::SALES)?.len(), 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn prefetch(
        rows: &mut [Self],
        db: impl Executor,
        relationship: impl IntoRel<S>,
    ) -> Result<()> {
        let Some(prefetch) = Prefetch::of(rows, relationship)? else {
            return Ok(());
        };
        prefetch.attach(rows, &prefetch.loader.all(db)?);
        Ok(())
    }
}

/// The load of a relationship for rows that are at hand.
pub(crate) struct Prefetch {
    /// Reads the rows again, as their keys with what is related.
    pub loader: Loader<Row>,
    keys: Vec<Vec<Value>>,
}

impl Prefetch {
    /// Returns `None` if there are no rows.
    pub fn of<S: Entity>(rows: &[Row<S>], relationship: impl IntoRel<S>) -> Result<Option<Self>> {
        let records = rows
            .iter()
            .map(|row| row.to_record())
            .collect::<Result<Vec<_>>>()?;
        let Some(first) = records.first() else {
            return Ok(None);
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
        Ok(Some(Self {
            loader: Loader::new(Arc::new(query), reads, keyed_sink::<S>),
            keys,
        }))
    }

    pub fn attach<S>(&self, rows: &mut [Row<S>], found: &[Row]) {
        let found: HashMap<&[Value], &Row> = found.iter().map(|row| (row.values(), row)).collect();
        for (row, key) in rows.iter_mut().zip(&self.keys) {
            let Some(reread) = found.get(&key[..]) else {
                continue;
            };
            let loaded = &reread.loaded;
            row.loaded
                .retain(|earlier| loaded.iter().all(|new| new.name != earlier.name));
            row.loaded.extend(loaded.iter().cloned());
        }
    }
}
