//! The writes that tie a row to its related rows.

use rowfold_core::find::{among, equalities};
use rowfold_core::model::{Hop, SourceRef};
use rowfold_core::write::{Assigned, Draft, Drafter, Fields};
use rowfold_core::{bail, error};

use super::completeness::{Complete, State};
use super::levels::Wanted;
use super::writing::{Atomicity, Context, Writing, whole_rows, writing};
use crate::{Entity, Executor, IntoRel, IntoValues, Record, Result, ResultSet, Row, Value};

/// What happens to the links that a row has.
#[derive(Clone, Copy, PartialEq)]
enum Linking {
    Add,
    Remove,
    Set,
}

/// Changes the links of a many_to_many. `finish` is given the keys of the rows, within the same transaction.
fn relink<T>(
    handle: &mut crate::database::Handle<'_>,
    record: &Record,
    name: &str,
    rows: Vec<Fields>,
    linking: Linking,
    finish: impl FnOnce(Writing<'_, '_>, Vec<Vec<Value>>) -> Result<T>,
) -> Result<T> {
    let source = record.source()?;
    let context = Context::new(handle.target()?);
    let target = &context.target;
    let relationship = source.relationship(name)?;
    let Some(to_link) = &relationship.link else {
        bail!(
            InvalidQuery,
            "{} is no many_to_many; use `create_related` or `set_from_related`",
            relationship.name
        );
    };
    let (links, hop) = (source.across(to_link), &relationship.hop);
    let far = links.across(hop);
    let mut own = links.query_beyond(to_link);
    let own_key = to_link
        .on
        .iter()
        .map(|(near, far)| Ok((far.clone(), record.column(near)?.clone())))
        .collect::<Result<Vec<_>>>()?;
    own.search(equalities(&own_key));
    let mut drafter = Drafter::new(source, target);
    let drafts = rows
        .into_iter()
        .map(|fields| drafter.beyond(hop, fields, None, 0))
        .collect::<Result<Vec<_>>>()?;
    let blank = drafter.draft(
        &links,
        Fields::default(),
        &rowfold_core::compile::outline(&own, target)?.equalities,
        None,
    )?;
    let columns: Vec<_> = hop.on.iter().map(|(near, _)| near.clone()).collect();
    let atomicity = Atomicity::for_search(handle, &context, &links)?;
    writing(handle, &context, atomicity, |writing| {
        let keys = match linking {
            Linking::Remove => drafts
                .iter()
                .map(|draft| stored_key(&far, hop, draft))
                .collect::<Result<_>>()?,
            _ => writing.ensure(&far, hop, drafts)?,
        };
        if linking != Linking::Add {
            let (mut unwanted, given) = (own.clone(), among(&columns, keys.iter().cloned()));
            unwanted.search(if linking == Linking::Set {
                given.negated()
            } else {
                given
            });
            unlink(writing, unwanted, &links, &far, hop)?;
        }
        if linking != Linking::Remove {
            let mut present: foldhash::HashSet<_> = writing
                .by_key(own, &links, &columns, &keys)?
                .into_keys()
                .collect();
            let mut new = vec![];
            for key in keys.iter().filter(|key| present.insert(Vec::clone(key))) {
                let mut link = blank.clone();
                columns.iter().zip(key).for_each(|(column, value)| {
                    link.columns[links.position(column)] = Assigned::Value(value.clone())
                });
                new.push(link);
            }
            writing.insert(&links, &mut new, Wanted::Nothing)?;
        }
        finish(writing, keys)
    })
}

/// Deletes links, sparing those to rows that the relationship's condition or their source's defaults hide.
fn unlink(
    writing: Writing<'_, '_>,
    mut links: rowfold_core::model::Query,
    source: &SourceRef,
    far: &SourceRef,
    hop: &Hop,
) -> Result<()> {
    let (near, referenced): (Vec<_>, Vec<_>) = hop.on.iter().cloned().unzip();
    let key = |row: Row| {
        near.iter()
            .map(|column| row.column(column).cloned())
            .collect::<Result<Vec<_>>>()
    };
    let linked = whole_rows(links.clone(), source)
        .all(writing.tx)?
        .into_iter()
        .map(key)
        .collect::<Result<Vec<_>>>()?;
    links.search(among(
        &near,
        writing
            .by_key(far.query_beyond(hop), far, &referenced, &linked)?
            .into_keys(),
    ));
    writing.delete(source, &links)?;
    Ok(())
}

fn stored_key(far: &SourceRef, hop: &Hop, draft: &Draft<'_>) -> Result<Vec<Value>> {
    let key = draft.whole(
        far,
        &hop.on
            .iter()
            .map(|(_, far)| far.clone())
            .collect::<Vec<_>>(),
    );
    key.ok_or_else(|| {
        error!(
            InvalidQuery,
            "a row of {} to remove lacks its key; give a row that was read",
            far.name()
        )
    })
}

impl<S: Entity> Row<S> {
    fn relinked<R: IntoRel<S>>(
        &self,
        db: impl Executor,
        relationship: R,
        rows: Vec<Fields>,
        linking: Linking,
    ) -> Result<()> {
        relink(
            &mut db.handle()?,
            &self.to_record()?,
            relationship.into_rel().direct()?,
            rows,
            linking,
            |_, _| Ok(()),
        )
    }

    /// Creates a row that belongs to this one. Through a many_to_many it is found or created, and linked.
    #[doc(alias = "insert_related")]
    pub fn create_related<R: IntoRel<S>, V: IntoValues<R::Target>>(
        &self,
        db: impl Executor,
        relationship: R,
        values: V,
    ) -> Result<Row<R::Target>>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        self.made_related(
            db,
            relationship,
            values.into_fields(),
            |rows, handle, values| rows.create(handle, values),
        )
    }

    /// Finds a row among those that belong to this one, or creates it.
    pub fn find_or_create_related<R: IntoRel<S>>(
        &self,
        db: impl Executor,
        relationship: R,
        values: impl IntoValues<R::Target>,
    ) -> Result<Row<R::Target>> {
        self.made_related(
            db,
            relationship,
            values.into_fields(),
            |rows, handle, values| rows.find_or_create(handle, values),
        )
    }

    fn made_related<R: IntoRel<S>>(
        &self,
        db: impl Executor,
        relationship: R,
        fields: Fields,
        make: impl FnOnce(
            &ResultSet<R::Target>,
            &mut crate::database::Handle<'_>,
            crate::Values<R::Target>,
        ) -> Result<Row<R::Target>>,
    ) -> Result<Row<R::Target>> {
        let (mut handle, record, path) = (db.handle()?, self.to_record()?, relationship.into_rel());
        let declared = record.source()?.relationship(path.direct()?)?;
        if declared.link.is_none() {
            if declared.hop.to_parent {
                bail!(
                    InvalidQuery,
                    "{} leads to a parent; create that, then call `set_from_related`",
                    declared.name
                );
            }
            return make(
                &self.related_resultset(path),
                &mut handle,
                crate::Values::of(fields),
            );
        }
        let far = record.source()?.across(&declared.hop);
        let key: Vec<_> = declared.hop.on.iter().map(|(_, far)| far.clone()).collect();
        relink(
            &mut handle,
            &record,
            &declared.name,
            vec![fields],
            Linking::Add,
            |writing, keys| {
                let mut query = writing.newest(&far);
                query.search(among(&key, keys));
                let row = whole_rows(query, &far).single(writing.tx)?;
                Row::from_dynamic(
                    &row.ok_or_else(|| {
                        error!(NotFound, "the linked row of {} is gone", far.name())
                    })?,
                )
            },
        )
    }

    /// Points this row's foreign key to a parent, or with `None` to nothing, in memory. [`update`](Self::update) writes it.
    pub fn set_from_related<R: IntoRel<S>>(
        &mut self,
        relationship: R,
        parent: Option<&R::Target>,
    ) -> Result<()> {
        let mut row = self.to_dynamic()?;
        let source = row.source()?.clone();
        let declared = source.relationship(relationship.into_rel().direct()?)?;
        if declared.link.is_some() || !declared.hop.to_parent {
            bail!(
                InvalidQuery,
                "{} is no belongs_to; set the key on the other row",
                declared.name
            );
        }
        let parent = parent.map(Entity::to_record).transpose()?;
        for (near, far) in &declared.hop.on {
            match &parent {
                Some(parent) => row.put(near, parent.column(far)?.clone()),
                // A column that the key shares with others, such as a tenant, stays.
                None if !near.is_nullable()
                    && declared.hop.on.iter().any(|(other, _)| other.is_nullable()) => {}
                None => row.put(near, near.fit(Value::Null, crate::Dialect::Postgres)?),
            }
        }
        row.loaded.retain(|loaded| loaded.name != declared.name);
        *self = Self::from_dynamic(&row)?;
        Ok(())
    }

    /// Links rows through a many_to_many, unless they are linked already. New values are found or created first.
    pub fn add_related<R: IntoRel<S>>(
        &self,
        db: impl Executor,
        relationship: R,
        rows: impl IntoIterator<Item: IntoValues<R::Target>>,
    ) -> Result<()> {
        self.relinked(
            db,
            relationship,
            rows.into_iter().map(IntoValues::into_fields).collect(),
            Linking::Add,
        )
    }

    /// Removes the links to these rows, which themselves stay.
    pub fn remove_related<R: IntoRel<S>>(
        &self,
        db: impl Executor,
        relationship: R,
        rows: impl IntoIterator<Item: IntoValues<R::Target>>,
    ) -> Result<()> {
        self.relinked(
            db,
            relationship,
            rows.into_iter().map(IntoValues::into_fields).collect(),
            Linking::Remove,
        )
    }

    /// Links exactly these rows. A link that stays is not touched.
    pub fn set_related<R: IntoRel<S>>(
        &self,
        db: impl Executor,
        relationship: R,
        rows: impl IntoIterator<Item: IntoValues<R::Target>>,
    ) -> Result<()> {
        self.relinked(
            db,
            relationship,
            rows.into_iter().map(IntoValues::into_fields).collect(),
            Linking::Set,
        )
    }
}
