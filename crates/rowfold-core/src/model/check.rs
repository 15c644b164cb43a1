//! Turns declarations into a [`Catalog`], collecting every mistake on the way.

use std::fmt::Display;
use std::sync::Arc;

use super::check_relationships::add_relationships;
use super::schema::ByName;
use super::{
    Catalog, CheckedSource, ColumnDef, ColumnDefault, Home, IndexDef, Key, SharedColumn,
    SourceBody, SourceDef,
};
use crate::sql::KnownOrigin;
use crate::sql::sqlite::{Spelling, needs_survey};
use crate::{ColumnType, Error, Name, Result, bail, error, quoted};

/// The mistakes of a schema, each with the place where it stands.
#[derive(Default)]
pub(super) struct Mistakes(Vec<String>);

impl Mistakes {
    pub fn add(&mut self, source: &Name, part: impl Display, error: &Error) {
        self.0.push(format!("source {source}, {part}: {error}"));
    }
}

impl Catalog {
    /// Builds what can be built, and lists the mistakes in names, keys and types.
    pub(crate) fn assemble(defs: Vec<SourceDef>) -> (Self, Vec<String>) {
        let mut mistakes = Mistakes::default();
        let mut sources = ByName::default();
        for def in defs {
            let name = def.name.clone();
            let source = source(def, &mut mistakes);
            if let Err(error) = insert(&mut sources, name.clone(), source) {
                mistakes.add(&name, "its name", &error);
            }
        }
        add_relationships(&mut sources, &mut mistakes);

        let share = |(name, source)| (name, Arc::new(source));
        let catalog = Self {
            sources: sources.into_iter().map(share).collect(),
            unlisted: vec![],
            is_improvised: false,
        };
        (catalog, mistakes.0)
    }

    /// Builds a schema whose conditions the compiler has checked.
    pub fn declared(defs: Vec<SourceDef>) -> Result<Arc<Self>> {
        let (catalog, mistakes) = Self::assemble(defs);
        Self::verdict(mistakes)?;
        Ok(Arc::new(catalog))
    }

    pub(crate) fn verdict(mistakes: Vec<String>) -> Result<()> {
        match mistakes.len() {
            0 => Ok(()),
            1 => bail!(InvalidSchema, "the schema has a mistake: {}", mistakes[0]),
            n => bail!(
                InvalidSchema,
                "the schema has {n} mistakes:\n  {}",
                mistakes.join("\n  ").replace("\nhelp:", "\n    help:")
            ),
        }
    }
}

pub(super) fn insert<T>(map: &mut ByName<T>, name: Name, value: T) -> Result<()> {
    usable(&name)?;
    if map.contains_key(&name) {
        bail!(
            InvalidSchema,
            "{name} is declared twice\nhelp: rename or remove one"
        );
    }
    map.insert(name, value);
    Ok(())
}

fn usable(name: &Name) -> Result<()> {
    if name.is_empty() || name.contains('\0') {
        bail!(
            InvalidSchema,
            "{name} cannot be a name\nhelp: give one that is not empty and holds no NUL"
        );
    }
    Ok(())
}

fn source(mut def: SourceDef, mistakes: &mut Mistakes) -> CheckedSource {
    if let Err(error) = check_table(&def) {
        mistakes.add(&def.name, "its table", &error);
    }
    let columns = columns(&mut def, mistakes);
    let mut source = CheckedSource {
        def,
        column_list: columns.values().cloned().collect(),
        columns,
        unique: vec![],
        relationships: ByName::default(),
        identities: Arc::default(),
        version: None,
        unrestricted: None,
    };
    add_keys(&mut source, mistakes);
    for index in &source.def.ddl.indexes {
        if let Err(error) = check_index(&source, index) {
            mistakes.add(source.name(), "an index", &error);
        }
    }
    if let Some(name) = &source.def.version {
        match version_column(&source, name) {
            Ok(column) => source.version = Some(column),
            Err(error) => mistakes.add(source.name(), "its version column", &error),
        }
    }
    source
}

fn check_index(source: &CheckedSource, index: &IndexDef) -> Result<()> {
    if index.parts.is_empty() {
        bail!(InvalidSchema, "it has no columns\nhelp: give one or more");
    }
    if let Some(name) = &index.name {
        usable(name)?;
    }
    let is_word = |method: &str| {
        method
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    if let Some(method) = index.method.as_deref().filter(|method| !is_word(method)) {
        bail!(
            InvalidSchema,
            "expected a kind of index, found {}\nhelp: give one word, such as `gin`",
            quoted(method)
        );
    }
    for name in index.columns() {
        source.indexed_column(&name)?;
    }
    Ok(())
}

impl CheckedSource {
    /// An index may name a column as queries do, or as the database does.
    #[doc(hidden)]
    pub fn indexed_column(&self, name: &str) -> Result<&SharedColumn> {
        let in_database = |error| {
            self.columns
                .values()
                .find(|column| *column.sql_name == *name)
                .ok_or(error)
        };
        self.column(name).or_else(in_database)
    }
}

fn check_table(def: &SourceDef) -> Result<()> {
    if let Some(fault) = &def.fault {
        return Err(fault.clone());
    }
    if let Some(namespace) = &def.namespace {
        usable(namespace)?;
    }
    usable(&def.table)
}

/// Checks the columns of a source, and tells each which table it belongs to.
fn columns(def: &mut SourceDef, mistakes: &mut Mistakes) -> ByName<SharedColumn> {
    if def.columns.is_empty() {
        let error = error!(InvalidSchema, "there are none\nhelp: declare one");
        mistakes.add(&def.name, "its columns", &error);
    }
    give_columns_homes(def);
    let mut columns = ByName::default();
    for at in 0..def.columns.len() {
        let origin = KnownOrigin::of(def, &def.columns[at]);
        let column = &mut def.columns[at];
        column.table = def.table.clone();
        column.origin = origin;
        let checked = check_column(column);
        // A faulty column is added too, so that keys on it are not reported as well.
        let added = insert(&mut columns, column.name.clone(), Arc::new(column.clone()));
        if let Err(error) = checked.and(added) {
            mistakes.add(&def.name, format_args!("column {}", column.name), &error);
        }
    }
    columns
}

fn check_column(column: &mut ColumnDef) -> Result<()> {
    usable(&column.sql_name)?;
    check_stored_as(column)?;
    if column.auto_increment && !column.ty.can_be_numbered() {
        bail!(
            InvalidSchema,
            "a column of type {} cannot be auto_increment\nhelp: make it an integer",
            column.ty
        );
    }
    check_type(&column.ty)?;
    if let Some(digits) = column.ddl().time_precision
        && (digits > 6 || !column.ty.has_seconds())
    {
        bail!(
            InvalidSchema,
            "time_precision is from 0 to 6, and needs a time or a timestamp"
        );
    }
    if column.stamp.is_some()
        && (column.generated
            || !matches!(column.ty, ColumnType::Timestamp | ColumnType::TimestampTz))
    {
        bail!(
            InvalidSchema,
            "created_at and updated_at need a timestamp that can be written, and it is {}",
            column.ty
        );
    }
    if let Some(ColumnDefault::Value(value)) = &column.default {
        match column.ty.coerce(value.clone()) {
            Ok(value) => column.default = Some(ColumnDefault::Value(value)),
            Err(value) => return Err(column.misfit(&value, &column.ty.expectation())),
        }
    }
    Ok(())
}

fn check_type(ty: &ColumnType) -> Result<()> {
    if let ColumnType::Decimal(Some((precision, scale))) = ty
        && (scale > precision || !(1..=1000).contains(precision))
    {
        bail!(
            InvalidSchema,
            "precision {precision} must be from 1 to 1000 and at least the scale, {scale}"
        );
    }
    if let ColumnType::Enum(labels) = ty
        && labels.is_empty()
    {
        bail!(InvalidSchema, "an enum needs at least one value");
    }
    if let ColumnType::Array(element) = ty
        && matches!(**element, ColumnType::Array(_))
    {
        bail!(
            InvalidSchema,
            "an array has one dimension\nhelp: use json for more"
        );
    }
    Ok(())
}

fn check_stored_as(column: &ColumnDef) -> Result<()> {
    if let Some(stored_as) = &column.stored_as
        && Spelling::declared(stored_as, &column.ty).is_none()
    {
        bail!(
            InvalidSchema,
            "a column of type {} cannot be stored as {}\nhelp: give `unix_seconds` or \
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

fn add_keys(source: &mut CheckedSource, mistakes: &mut Mistakes) {
    let mut declared = source.def.unique.clone();
    if !source.def.primary_key.is_empty() {
        declared.insert(0, (Name::Static("primary"), source.def.primary_key.clone()));
    }
    for (name, columns) in declared {
        match key(source, name.clone(), &columns) {
            Ok(key) => source.unique.push(key),
            Err(error) => mistakes.add(source.name(), format_args!("key {name}"), &error),
        }
    }
    if source.def.keys_may_repeat {
        return;
    }
    let mut identities = vec![];
    for key in &source.unique {
        if key.columns.iter().all(|column| !column.nullable) {
            identities.push(key.columns.clone());
        }
    }
    source.identities = identities.into();
}

fn key(source: &CheckedSource, name: Name, columns: &[Name]) -> Result<Key> {
    usable(&name)?;
    if columns.is_empty() {
        bail!(InvalidSchema, "it has no columns\nhelp: give one or more");
    }
    if source.unique.iter().any(|key| key.name == name) {
        bail!(
            InvalidSchema,
            "it is declared twice\nhelp: rename or remove one"
        );
    }
    let mut key = Key {
        name,
        columns: vec![],
    };
    for column in columns {
        key.columns.push(source.column(column)?.clone());
    }
    Ok(key)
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
