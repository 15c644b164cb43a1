//! Changes the links of a many_to_many.

use foldhash::HashSet;
use rowfold_core::find::{among, equalities};
use rowfold_core::model::{Expr, Hop, Query, SharedColumn, SourceRef};
use rowfold_core::write::{Assigned, Draft, Drafter, Fields};
use rowfold_core::{bail, compile, error};

use super::atomicity::Atomicity;
use super::context::Context;
use super::drafts::values_in;
use super::nested::Wanted;
use super::receiver::Receiver;
use super::writing::{Writing, whole_rows, writing};
use crate::database::{Handle, boxed};
use crate::{Record, Result, Row, Value};

/// What happens to the links that a row has.
pub(crate) enum Linking<'r> {
    Add,
    /// Adds the link to one row, and hands that row over.
    AddAndRead(&'r mut dyn Receiver),
    Remove,
    Set,
}

/// The links of one row.
struct Links<'a> {
    source: &'a SourceRef,
    /// The query for them.
    own: &'a Query,
    /// For each row that is given, what its link is given.
    values: Vec<Draft<'a>>,
    /// What a new one holds besides.
    inherited: Draft<'a>,
    /// The join from a link to the row that it leads to.
    hop: &'a Hop,
    far: SourceRef,
    /// The columns of that join in a link.
    near_key: Vec<SharedColumn>,
    /// Its columns in the row.
    far_key: Vec<SharedColumn>,
}

pub(crate) async fn relink(
    handle: &mut Handle<'_>,
    record: &Record,
    name: &str,
    rows: Vec<Fields>,
    linking: Linking<'_>,
) -> Result<()> {
    let source = record.source()?;
    let context = Context::new(handle.target()?);
    let target = &context.target;
    let relationship = source.relationship(name)?;
    let Some(to_link) = &relationship.link else {
        bail!(
            InvalidQuery,
            "expected a many_to_many relationship, found {}\n\
             help: use `create_related` or `set_from_related`",
            relationship.name
        );
    };
    relationship.check_writable()?;
    let hop = &relationship.hop;
    let link_source = source.across(to_link);
    let mut own_key = vec![];
    for (near, far) in &to_link.on {
        own_key.push((far.clone(), record.column(near)?.clone()));
    }
    let mut own = link_source.query_beyond(to_link);
    own.search(equalities(&own_key));

    let mut drafter = Drafter::new(source, target);
    let mut drafts = vec![];
    let mut values = vec![];
    for mut fields in rows {
        values.push(drafter.draft(&link_source, fields.take_link()?, &[], None)?);
        drafts.push(drafter.beyond(hop, fields, None, 0)?);
    }
    let inherited = compile::outline(&own, target)?.equalities;
    let (near_key, far_key) = hop.on.iter().cloned().unzip();
    let links = Links {
        source: &link_source,
        own: &own,
        values,
        inherited: drafter.draft(&link_source, Fields::default(), &inherited, None)?,
        hop,
        far: link_source.across(hop),
        near_key,
        far_key,
    };
    let atomicity = Atomicity::for_search(handle, &context, &link_source).await?;
    writing(handle, &context, atomicity, async |writing| {
        boxed(|| links.change(writing, drafts, linking)).await
    })
    .await
}

impl Links<'_> {
    async fn change(
        &self,
        writing: Writing<'_, '_>,
        rows: Vec<Draft<'_>>,
        linking: Linking<'_>,
    ) -> Result<()> {
        let keys = match linking {
            Linking::Remove => self.stored_keys(&rows)?,
            Linking::Add | Linking::AddAndRead(_) | Linking::Set => {
                writing.ensure(&self.far, self.hop, rows).await?
            }
        };
        let to_those = || among(&self.near_key, keys.iter().cloned());
        match linking {
            Linking::Add => self.add(writing, &keys).await,
            Linking::AddAndRead(receiver) => {
                self.add(writing, &keys).await?;
                self.read_linked(writing, keys, receiver).await
            }
            Linking::Remove => self.remove(writing, to_those()).await,
            Linking::Set => {
                self.remove(writing, to_those().negated()).await?;
                self.add(writing, &keys).await
            }
        }
    }

    fn stored_keys(&self, rows: &[Draft<'_>]) -> Result<Vec<Vec<Value>>> {
        let mut keys = vec![];
        for row in rows {
            let Some(key) = row.whole(&self.far, &self.far_key) else {
                bail!(
                    InvalidQuery,
                    "a row of {} to remove lacks its key\nhelp: give a row that was read",
                    self.far.name()
                );
            };
            keys.push(key);
        }
        Ok(keys)
    }

    /// Links the rows with these keys. A link that is there only gets its values.
    async fn add(&self, writing: Writing<'_, '_>, keys: &[Vec<Value>]) -> Result<()> {
        let present = writing
            .by_key(self.own, self.source, &self.near_key, keys)
            .await?;
        let mut seen = HashSet::default();
        let mut new = vec![];
        for (key, values) in keys.iter().zip(&self.values) {
            if !seen.insert(key) {
                continue;
            }
            match present.get(key) {
                Some(link) => self.update(writing, link, values).await?,
                None => new.push(self.new_link(key, values)),
            }
        }
        writing
            .insert(self.source, &mut new, Wanted::Nothing)
            .await?;
        Ok(())
    }

    fn new_link<'s>(&self, key: &[Value], values: &Draft<'s>) -> Draft<'s> {
        let mut link = values.clone();
        for (own, inherited) in link.columns.iter_mut().zip(&self.inherited.columns) {
            if !inherited.is_absent() {
                *own = inherited.clone();
            }
        }
        for (column, value) in self.near_key.iter().zip(key) {
            link.columns[self.source.position(column)] = Assigned::Value(value.clone());
        }
        link
    }

    async fn update(&self, writing: Writing<'_, '_>, link: &Row, values: &Draft<'_>) -> Result<()> {
        if values.columns.iter().all(Assigned::is_absent) && values.nested.is_empty() {
            return Ok(());
        }
        let mut changes = self.new_link(&values_in(link, &self.near_key)?, values);
        if self.source.identities.is_empty() {
            let mut this_link = self.own.clone();
            this_link.search(among(&self.near_key, [values_in(link, &self.near_key)?]));
            let fields = changes.take_fields(self.source);
            let assignments = writing.assignments(self.source, &this_link, fields).await?;
            writing.update(self.source, &this_link, assignments).await?;
            return Ok(());
        }
        let mut link = link.clone();
        let effect = boxed(|| writing.apply(self.source, &mut changes, &mut link)).await?;
        effect.required(&link)
    }

    /// Deletes links, sparing those to rows that the relationship's condition or their source's
    /// defaults hide.
    async fn remove(&self, writing: Writing<'_, '_>, condition: Expr) -> Result<()> {
        let mut unwanted = self.own.clone();
        unwanted.search(condition);
        let mut linked = vec![];
        for link in writing
            .all(&whole_rows(unwanted.clone(), self.source))
            .await?
        {
            linked.push(values_in(&link, &self.near_key)?);
        }
        let shown = self.far.query_beyond(self.hop);
        let shown = writing
            .by_key(&shown, &self.far, &self.far_key, &linked)
            .await?;
        unwanted.search(among(&self.near_key, shown.into_keys()));
        writing.delete(self.source, &unwanted).await?;
        Ok(())
    }

    async fn read_linked(
        &self,
        writing: Writing<'_, '_>,
        keys: Vec<Vec<Value>>,
        receiver: &mut dyn Receiver,
    ) -> Result<()> {
        let mut query = writing.newest(&self.far);
        query.search(among(&self.far_key, keys));
        let row = writing.single(&whole_rows(query, &self.far)).await?;
        let row =
            row.ok_or_else(|| error!(NotFound, "the linked row of {} is gone", self.far.name()))?;
        receiver.receive(&row)
    }
}
