//! Turns declarations into a [`Catalog`], collecting every mistake on the way.

use std::sync::Arc;

use super::schema::ByName;
use super::{
    Catalog, CheckedSource, ColumnDef, ColumnDefault, Home, Hop, JoinType, Key, Relationship,
    RelationshipDef, RelationshipKind, SharedColumn, SourceBody, SourceDef,
};
use crate::sql::sqlite::{Spelling, needs_survey};
use crate::{ColumnType, Error, Name, Result, bail, error, quoted, unknown};

/// The mistakes of a schema, each with the place where it stands.
#[derive(Default)]
struct Mistakes(Vec<String>);

impl Mistakes {
    fn note<T>(
        &mut self,
        source: &Name,
        part: impl std::fmt::Display,
        result: Result<T>,
    ) -> Option<T> {
        result
            .map_err(|error| self.0.push(format!("source {source}, {part}: {error}")))
            .ok()
    }
}

impl Catalog {
    /// Builds what can be built, and lists the mistakes in names, keys and types.
    pub(crate) fn assemble(defs: Vec<SourceDef>) -> (Self, Vec<String>) {
        let mut mistakes = Mistakes::default();
        let mut sources = ByName::<CheckedSource>::default();
        for def in defs {
            let name = def.name.clone();
            let source = source(def, &mut mistakes);
            mistakes.note(
                &name.clone(),
                "its name",
                insert(&mut sources, name, source),
            );
        }
        // A many_to_many is made of other relationships, so those come first.
        for wants_links in [false, true] {
            for at in 0..sources.len() {
                for def in sources[at].def.relationships.clone() {
                    if def.onward.is_some() == wants_links {
                        let built = relationship(&def, &sources[at], &sources);
                        let source = &mut sources[at];
                        let added = built.and_then(|built| {
                            insert(&mut source.relationships, def.name.clone(), built)
                        });
                        mistakes.note(
                            &source.def.name,
                            format_args!("relationship {}", def.name),
                            added,
                        );
                    }
                }
            }
        }
        let sources = sources
            .into_iter()
            .map(|(name, source)| (name, Arc::new(source)))
            .collect();
        (
            Self {
                sources,
                unlisted: vec![],
                is_improvised: false,
            },
            mistakes.0,
        )
    }

    /// Builds a schema whose conditions the compiler has checked.
    pub fn declared(defs: Vec<SourceDef>) -> Result<Arc<Self>> {
        let (catalog, mistakes) = Self::assemble(defs);
        Self::verdict(mistakes).map(|()| Arc::new(catalog))
    }

    pub(crate) fn verdict(mistakes: Vec<String>) -> Result<()> {
        match mistakes.len() {
            0 => Ok(()),
            1 => bail!(InvalidSchema, "the schema has a mistake: {}", mistakes[0]),
            n => bail!(
                InvalidSchema,
                "the schema has {n} mistakes:\n  {}",
                mistakes.join("\n  ")
            ),
        }
    }
}

fn insert<T>(map: &mut ByName<T>, name: Name, value: T) -> Result<()> {
    usable(&name)?;
    if map.contains_key(&name) {
        bail!(
            InvalidSchema,
            "{name} is declared twice; rename or remove one"
        );
    }
    map.insert(name, value);
    Ok(())
}

fn usable(name: &Name) -> Result<()> {
    if name.is_empty() || name.contains('\0') {
        bail!(
            InvalidSchema,
            "{name} cannot be a name; give one that is not empty and holds no NUL"
        );
    }
    Ok(())
}

fn source(mut def: SourceDef, mistakes: &mut Mistakes) -> CheckedSource {
    let name = def.name.clone();
    mistakes.note(
        &name,
        "its table",
        def.namespace
            .iter()
            .chain([&def.table])
            .try_for_each(usable),
    );
    if def.columns.is_empty() {
        mistakes.note::<()>(
            &name,
            "its columns",
            Err(error!(InvalidSchema, "there are none; declare one")),
        );
    }
    give_columns_homes(&mut def);
    let mut columns = ByName::default();
    let origins: Vec<_> = def
        .columns
        .iter()
        .map(|column| crate::sql::KnownOrigin::of(&def, column))
        .collect();
    for (column, origin) in def.columns.iter_mut().zip(origins) {
        column.table = def.table.clone();
        column.origin = origin;
        let checked = check_column(column);
        let added = insert(&mut columns, column.name.clone(), Arc::new(column.clone()));
        mistakes.note(
            &name,
            format_args!("column {}", column.name),
            checked.and(added),
        );
    }
    let (column_list, identities, relationships) = (
        columns.values().cloned().collect(),
        Arc::default(),
        ByName::default(),
    );
    let mut source = CheckedSource {
        def,
        columns,
        column_list,
        unique: vec![],
        relationships,
        identities,
        version: None,
        unrestricted: None,
    };
    let primary = Some((Name::Static("primary"), source.def.primary_key.clone()))
        .filter(|key| !key.1.is_empty());
    for (key_name, columns) in primary.into_iter().chain(source.def.unique.clone()) {
        let key = key(&source, key_name.clone(), &columns);
        source
            .unique
            .extend(mistakes.note(&name, format_args!("key {key_name}"), key));
    }
    if !source.def.keys_may_repeat {
        let keys = source.unique.iter().map(|key| key.columns.clone());
        source.identities = keys
            .filter(|key| key.iter().all(|column| !column.nullable))
            .collect();
    }
    if let Some(version) = &source.def.version {
        source.version = mistakes.note(
            &name,
            "its version column",
            version_column(&source, version),
        );
    }
    source
}

fn check_column(column: &mut ColumnDef) -> Result<()> {
    usable(&column.sql_name)?;
    check_stored_as(column)?;
    match &column.ty {
        ty if column.auto_increment && !ty.can_be_numbered() => {
            bail!(
                InvalidSchema,
                "a column of type {ty} cannot be auto_increment; make it an integer"
            )
        }
        ColumnType::Decimal(Some((precision, scale)))
            if scale > precision || !(1..=1000).contains(precision) =>
        {
            bail!(
                InvalidSchema,
                "precision {precision} must be from 1 to 1000 and at least the scale, {scale}"
            )
        }
        ColumnType::Enum(labels) if labels.is_empty() => {
            bail!(InvalidSchema, "an enum needs at least one value")
        }
        ColumnType::Array(element) if matches!(**element, ColumnType::Array(_)) => {
            bail!(
                InvalidSchema,
                "an array has one dimension; use json for more"
            )
        }
        _ => {}
    }
    if let Some(ColumnDefault::Value(value)) = column.default.clone() {
        let value = column
            .ty
            .coerce(value)
            .map_err(|value| column.misfit(&value, &column.ty.expectation()))?;
        column.default = Some(ColumnDefault::Value(value));
    }
    Ok(())
}

fn check_stored_as(column: &ColumnDef) -> Result<()> {
    if let Some(stored_as) = &column.stored_as
        && Spelling::declared(stored_as, &column.ty).is_none()
    {
        bail!(
            InvalidSchema,
            "a column of type {} cannot be stored as {}; give `unix_seconds` or \
             `unix_milliseconds` for a time, `blob` for a UUID, `mixed`, or a stored time, UUID or \
             boolean as an example",
            column.ty,
            quoted(&stored_as.to_string())
        );
    }
    Ok(())
}

/// Tells each column where it lies.
fn give_columns_homes(def: &mut SourceDef) {
    for column in &mut def.columns {
        column.home = None;
        if matches!(def.body, SourceBody::Table) && needs_survey(&column.ty) {
            let is_in_key = def.primary_key.contains(&column.name);
            column.home = Some(Arc::new(Home {
                namespace: def.namespace.clone(),
                table: def.table.clone(),
                column: column.sql_name.clone(),
                declaration: format!("{} {:?}", column.ty, column.stored_as),
                key_width: is_in_key.then_some(def.primary_key.len()),
            }));
        }
    }
}

fn key(source: &CheckedSource, name: Name, columns: &[Name]) -> Result<Key> {
    usable(&name)?;
    if columns.is_empty() {
        bail!(InvalidSchema, "it has no columns; give one or more");
    }
    if source.unique.iter().any(|key| key.name == name) {
        bail!(InvalidSchema, "it is declared twice; rename or remove one");
    }
    Ok(Key {
        name,
        columns: columns
            .iter()
            .map(|column| source.column(column).cloned())
            .collect::<Result<_>>()?,
    })
}

fn version_column(source: &CheckedSource, name: &str) -> Result<SharedColumn> {
    let column = source.column(name)?;
    if !column.ty.is_integer() || column.nullable {
        bail!(
            InvalidSchema,
            "{} must be an integer that cannot be NULL",
            column.name
        );
    }
    Ok(column.clone())
}

fn relationship(
    def: &RelationshipDef,
    own: &CheckedSource,
    sources: &ByName<CheckedSource>,
) -> Result<Relationship> {
    if own.columns.contains_key(&def.name) {
        bail!(
            InvalidSchema,
            "a column has the same name; rename one of them"
        );
    }
    if def.cascade_delete
        && matches!(
            def.kind,
            RelationshipKind::BelongsTo | RelationshipKind::ManyToMany
        )
    {
        bail!(
            InvalidSchema,
            "a {} cannot cascade; put cascade_delete on the has_many",
            def.kind.name()
        );
    }
    let (mut link, mut hop) = match &def.onward {
        None => (None, direct_hop(def, own, sources)?),
        Some(onward) => {
            let link = simple_hop(own, &def.target)?;
            let hop = simple_hop(&sources[link.target], onward)?;
            (Some(link), hop)
        }
    };
    hop.conditions.extend(def.condition.clone());
    if let Some(join_type) = def.join_type {
        link.as_mut().unwrap_or(&mut hop).left = join_type == JoinType::Left;
    }
    Ok(Relationship {
        name: def.name.clone(),
        kind: def.kind,
        link,
        hop,
        cascade_delete: def.cascade_delete,
    })
}

fn simple_hop(source: &CheckedSource, name: &str) -> Result<Hop> {
    match source.relationship(name)? {
        Relationship {
            link: None, hop, ..
        } => Ok(hop.clone()),
        other => bail!(
            InvalidSchema,
            "{} is itself a many_to_many; go through direct relationships",
            other.name
        ),
    }
}

fn direct_hop(
    def: &RelationshipDef,
    own: &CheckedSource,
    sources: &ByName<CheckedSource>,
) -> Result<Hop> {
    let (target, _, far) = sources
        .get_full(&def.target)
        .ok_or_else(|| unknown("a source", &def.target, sources.keys()))?;
    if def.on.is_empty() {
        bail!(InvalidSchema, "it matches no columns; say which with `on`");
    }
    let pair = |(near, other): &(Name, Name)| {
        let (near, other) = (own.column(near)?, far.column(other)?);
        if !near.ty.compares_with(&other.ty) {
            let (a, b) = (near.label(), other.label());
            bail!(
                InvalidSchema,
                "{a} is {} and {b} is {}; give them the same type",
                near.ty,
                other.ty
            );
        }
        Ok::<_, Error>((near.clone(), other.clone()))
    };
    let on: Vec<_> = def.on.iter().map(pair).collect::<Result<_>>()?;
    let left = match def.kind {
        RelationshipKind::BelongsTo => on.iter().any(|(near, _)| near.nullable),
        kind => kind != RelationshipKind::HasOne,
    };
    Ok(Hop {
        target,
        on,
        conditions: vec![],
        left,
        many: def.kind.is_to_many() || def.may_repeat,
        may_repeat: def.may_repeat,
        to_parent: def.kind == RelationshipKind::BelongsTo,
    })
}
