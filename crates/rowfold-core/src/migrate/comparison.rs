//! What differs between two structures that are spelled out in full.

use super::renames::{Rename, Renames};
use crate::Name;
use crate::model::{ColumnDef, Constraint, ForeignKey, IndexDef, TableId, same_set};
use crate::sql::Dialect;
use crate::sql_text::mentions;
use crate::structure::{EnumType, Structure, Table, is_same_spelling, spelled_type};

pub(crate) struct Comparison<'a> {
    /// It has the new names already.
    pub old: &'a Structure,
    pub new: &'a Structure,
    pub created: Vec<&'a Table>,
    pub dropped: Vec<&'a Table>,
    pub pairs: Vec<Pair<'a>>,
    /// The enums that only gain labels, in a way that leaves their columns as they are.
    pub extended: Vec<&'a EnumType>,
}

/// What one side has and the other lacks. What is in both lists is dropped and made again.
pub(crate) struct Delta<'a, T> {
    pub dropped: Vec<&'a T>,
    pub added: Vec<&'a T>,
}

/// A table that both sides have.
pub(crate) struct Pair<'a> {
    pub old: &'a Table,
    pub new: &'a Table,
    /// Its name before the renames.
    pub old_id: TableId,
    pub(super) rename: Option<&'a Rename>,
    pub columns: Delta<'a, ColumnDef>,
    pub altered: Vec<Altered<'a>>,
    pub indexes: Delta<'a, IndexDef>,
    pub constraints: Delta<'a, Constraint>,
    pub foreign_keys: Delta<'a, ForeignKey>,
}

/// A column that keeps its values, and is defined otherwise.
pub(crate) struct Altered<'a> {
    pub old: &'a ColumnDef,
    pub new: &'a ColumnDef,
    /// Whether its values must be converted.
    pub is_retyped: bool,
}

impl<'a, T> Delta<'a, T> {
    fn of(old: &'a [T], new: &'a [T], stays: impl Fn(&T, &T) -> bool) -> Self {
        let mut dropped: Vec<&T> = old.iter().collect();
        let mut added = vec![];
        for item in new {
            match dropped.iter().position(|old| stays(old, item)) {
                Some(at) => drop(dropped.remove(at)),
                None => added.push(item),
            }
        }
        Self { dropped, added }
    }

    pub fn is_empty(&self) -> bool {
        self.dropped.is_empty() && self.added.is_empty()
    }
}

impl<'a> Comparison<'a> {
    pub(super) fn of(
        old: &'a Structure,
        new: &'a Structure,
        renames: &'a Renames,
        dialect: Dialect,
    ) -> Self {
        let extended = new
            .enums
            .iter()
            .filter(|wanted| is_extension(old, new, wanted))
            .collect();
        let mut comparison = Self {
            old,
            new,
            created: vec![],
            dropped: vec![],
            pairs: vec![],
            extended,
        };
        let stays = |old: &Table, new: &Table| {
            !old.is_view && !new.is_view && old.ddl.computed == new.ddl.computed
        };
        for table in old.tables.iter().filter(|table| !table.is_view) {
            if !new.table(&table.id()).is_some_and(|new| stays(table, new)) {
                comparison.dropped.push(table);
            }
        }
        for table in new.tables.iter().filter(|table| !table.is_view) {
            match old.table(&table.id()).filter(|old| stays(old, table)) {
                Some(old) if old.is_ordinary() => comparison.pairs.push(Pair::of(
                    old,
                    table,
                    renames,
                    &comparison.extended,
                    dialect,
                )),
                Some(_) => {}
                None => comparison.created.push(table),
            }
        }
        comparison.compare_foreign_keys(dialect);
        comparison
    }

    /// A server's key stands in the way of changes to its columns, and to the indexes that it uses.
    fn compare_foreign_keys(&mut self, dialect: Dialect) {
        let rules = dialect.backend().table_rules();
        let disturbs = |pair: &Pair<'_>, columns: &[Name]| {
            let is_altered = |column: &Altered<'_>| {
                columns.contains(&column.new.sql_name)
                    && (column.is_retyped
                        || (rules.indexes_foreign_keys && column.changes_more_than_default()))
            };
            pair.altered.iter().any(is_altered)
                || columns.iter().any(|name| pair.is_made_anew(name))
        };
        for at in 0..self.pairs.len() {
            let pair = &self.pairs[at];
            let is_in_the_way = |key: &ForeignKey| {
                let parent = self.pairs.iter().find(|other| other.new.id() == key.parent);
                let (own, far) = (key.columns(), key.parent_columns());
                disturbs(pair, &own)
                    || (rules.indexes_foreign_keys && pair.drops_index_on(&own))
                    || parent
                        .is_some_and(|parent| disturbs(parent, &far) || parent.drops_index_on(&far))
            };
            let stays = |old: &ForeignKey, new: &ForeignKey| {
                let (a, b) = (&old.rules, &new.rules);
                let has_same_rules = (&a.name, a.on_delete, a.on_update, a.deferral)
                    == (&b.name, b.on_delete, b.on_update, b.deferral);
                old == new && has_same_rules && !(rules.adds_foreign_keys && is_in_the_way(old))
            };
            let (old, new) = (pair.old, pair.new);
            self.pairs[at].foreign_keys = Delta::of(&old.foreign_keys, &new.foreign_keys, stays);
        }
    }
}

/// A label that is added to an enum cannot be used before the commit, so nothing may name it yet.
fn is_extension(old: &Structure, new: &Structure, wanted: &EnumType) -> bool {
    let Some(known) = old
        .enum_type(&wanted.id)
        .filter(|known| known.labels != wanted.labels)
    else {
        return false;
    };
    let (kept, added): (Vec<&String>, Vec<&String>) = wanted
        .labels
        .iter()
        .partition(|label| known.labels.contains(label));
    let names_added = |sql: &str| {
        added
            .iter()
            .any(|label| sql.contains(&label.replace('\'', "''")))
    };
    let uses_added = |table: &Table| {
        let mut texts: Vec<String> = table
            .ddl
            .constraints
            .iter()
            .map(|constraint| constraint.sql.clone())
            .collect();
        texts.extend(
            table
                .ddl
                .indexes
                .iter()
                .flat_map(IndexDef::expressions)
                .map(Into::into),
        );
        texts.extend(
            table
                .ddl
                .computed
                .iter()
                .map(|computed| computed.sql().into()),
        );
        for column in &table.columns {
            texts.extend(
                column
                    .ddl()
                    .formula
                    .iter()
                    .map(|formula| formula.sql.clone()),
            );
            if column.ddl().enum_name.as_ref() == Some(&wanted.id) {
                texts.extend(
                    crate::structure::default_sql(column, Dialect::Postgres)
                        .ok()
                        .flatten(),
                );
            }
        }
        texts.iter().any(|sql| names_added(sql))
    };
    kept.into_iter().eq(&known.labels) && !new.tables.iter().any(uses_added)
}

impl<'a> Pair<'a> {
    fn of(
        old: &'a Table,
        new: &'a Table,
        renames: &'a Renames,
        extended: &[&EnumType],
        dialect: Dialect,
    ) -> Self {
        let is_retyped = |old: &ColumnDef, new: &ColumnDef| {
            let is_extended = extended
                .iter()
                .any(|known| new.ddl().enum_name.as_ref() == Some(&known.id));
            !has_same_spelling(old, new, dialect)
                || (old.ty.labels() != new.ty.labels() && !is_extended)
        };
        let mut retyped = vec![];
        for column in &new.columns {
            if old
                .column(&column.sql_name)
                .is_some_and(|old| is_retyped(old, column))
            {
                retyped.push(column.sql_name.clone());
            }
        }
        // The database has stored such SQL with casts that are made for the old type.
        let reads_any =
            |sql: &str, names: &[Name]| names.iter().any(|name| mentions(sql, name, dialect));
        let keeps_values = |old: &ColumnDef, new: &ColumnDef| {
            let is_stale = new.ddl().formula.as_ref().is_some_and(|formula| {
                reads_any(&formula.sql, &retyped) || retyped.contains(&new.sql_name)
            });
            old.sql_name == new.sql_name
                && (old.generated, &old.ddl().formula) == (new.generated, &new.ddl().formula)
                && !is_stale
        };
        let columns = Delta::of(&old.columns, &new.columns, keeps_values);

        let mut altered = vec![];
        for new in new.columns.iter().filter(|new| {
            columns
                .added
                .iter()
                .all(|added| added.sql_name != new.sql_name)
        }) {
            let found = old.column(&new.sql_name).map(|old| Altered {
                old,
                new,
                is_retyped: retyped.contains(&new.sql_name),
            });
            altered.extend(found.filter(Altered::changes_anything));
        }

        let anew: Vec<Name> = columns
            .dropped
            .iter()
            .map(|column| column.sql_name.clone())
            .collect();
        let stale = [&anew[..], &retyped[..]].concat();
        let index_stays = |old: &IndexDef, new: &IndexDef| {
            old == new
                && !old.columns().iter().any(|name| anew.contains(name))
                && !old.expressions().iter().any(|sql| reads_any(sql, &stale))
        };
        Self {
            old,
            new,
            old_id: renames.old_id(new),
            rename: renames.to(&new.id()),
            columns,
            altered,
            indexes: Delta::of(&old.ddl.indexes, &new.ddl.indexes, index_stays),
            constraints: Delta::of(&old.ddl.constraints, &new.ddl.constraints, |old, new| {
                old == new && !reads_any(&old.sql, &stale)
            }),
            foreign_keys: Delta {
                dropped: vec![],
                added: vec![],
            },
        }
    }

    pub fn has_new_primary_key(&self) -> bool {
        self.old.primary_key != self.new.primary_key
    }

    /// Whether a column of this name is dropped, and one is added in its place.
    pub fn is_made_anew(&self, name: &Name) -> bool {
        self.old.column(name).is_some()
            && self
                .columns
                .added
                .iter()
                .any(|column| column.sql_name == *name)
    }

    /// What a column is called before the renames.
    pub fn old_name(&self, column: &ColumnDef) -> Name {
        let name = &column.sql_name;
        self.rename
            .map_or_else(|| name.clone(), |rename| rename.old_column(name))
    }

    fn drops_index_on(&self, columns: &[Name]) -> bool {
        let starts_with_them = |index: &[Name]| {
            index
                .get(..columns.len())
                .is_some_and(|start| same_set(start, columns))
        };
        let mut dropped = self
            .indexes
            .dropped
            .iter()
            .map(|index| index.leading_columns());
        dropped.any(|index| starts_with_them(&index))
            || (self.has_new_primary_key() && starts_with_them(&self.old.primary_key))
    }
}

fn has_same_spelling(old: &ColumnDef, new: &ColumnDef, dialect: Dialect) -> bool {
    let backend = dialect.backend();
    match (spelled_type(old, dialect), spelled_type(new, dialect)) {
        (Ok(a), Ok(b)) => {
            is_same_spelling(&a, &b, dialect)
                && backend.type_comment(old) == backend.type_comment(new)
        }
        _ => false,
    }
}

impl Altered<'_> {
    pub fn changes_default(&self) -> bool {
        self.old.default != self.new.default
    }

    pub fn changes_collation(&self) -> bool {
        self.old.ddl().collation != self.new.ddl().collation
    }

    /// Whether it gains or loses its numbering, or other words at the end of its definition.
    pub fn changes_options(&self) -> bool {
        (self.old.auto_increment, &self.old.ddl().options)
            != (self.new.auto_increment, &self.new.ddl().options)
    }

    pub fn changes_more_than_default(&self) -> bool {
        self.is_retyped
            || self.changes_collation()
            || self.changes_options()
            || self.old.nullable != self.new.nullable
    }

    fn changes_anything(&self) -> bool {
        self.changes_more_than_default()
            || self.changes_default()
            || self.old.ty.labels() != self.new.ty.labels()
    }
}
