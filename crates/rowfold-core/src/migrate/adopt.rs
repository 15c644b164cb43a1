//! Gives a declared table the database's names and words for all in which the two agree. What then
//! differs in any letter is a change.

use super::Spellings;
use super::prepare::{index_foreign_keys, key_indexes};
use super::renames::Rename;
use crate::Name;
use crate::model::{Constraint, IndexDef, IndexKey, IndexPart, KeyRules, TableId, same_set};
use crate::sql::Dialect;
use crate::sql_text::{is_same, mentions};
use crate::structure::Table;

pub(super) struct Adoption<'a> {
    pub dialect: Dialect,
    /// The database's table, under the names that it is to get.
    pub live: &'a Table,
    /// The name that it has now.
    pub id: TableId,
    pub rename: Option<&'a Rename>,
    /// Whether the table keeps the indexes, checks and the like of which the schema says nothing.
    pub keeps_unsaid: bool,
    /// The columns that get another name or type. What the database has stored about them is stale.
    pub changed_columns: Vec<Name>,
    pub spellings: &'a mut Spellings,
}

impl Adoption<'_> {
    pub fn adopt(&mut self, table: &mut Table) {
        self.adopt_columns(table);
        if same_set(&table.primary_key, &self.live.primary_key) {
            table.primary_key = self.live.primary_key.clone();
            table.ddl.primary_key_name = self.live.ddl.primary_key_name.clone();
        }
        self.adopt_foreign_keys(table);
        self.adopt_constraints(table);
        self.adopt_indexes(table);
        for partition in &self.live.ddl.partitions {
            if table
                .ddl
                .partitions
                .iter()
                .all(|own| own.name != partition.name)
            {
                table.ddl.partitions.push(partition.clone());
            }
        }
    }

    fn adopt_columns(&mut self, table: &mut Table) {
        let live = self.live;
        // Other programs may count on the order of the columns.
        let position = |name: &Name| {
            live.columns
                .iter()
                .position(|column| column.sql_name == *name)
        };
        table
            .columns
            .sort_by_key(|column| position(&column.sql_name).unwrap_or(usize::MAX));

        for (_, name) in self.rename.iter().flat_map(|rename| &rename.columns) {
            self.changed_columns.push(name.clone());
        }
        for ours in &mut table.columns {
            if let Some(theirs) = live.column(&ours.sql_name)
                && !self.adopt_type(ours, theirs)
            {
                self.changed_columns.push(ours.sql_name.clone());
            }
        }
        for ours in &mut table.columns {
            if let Some(theirs) = live.column(&ours.sql_name) {
                self.adopt_rest(ours, theirs, &table.primary_key);
            }
        }
    }

    fn adopt_foreign_keys(&self, table: &mut Table) {
        let meaning = |rules: &KeyRules| {
            let backend = self.dialect.backend();
            (
                backend.meaning_of(rules.on_delete),
                backend.meaning_of(rules.on_update),
                rules.deferral,
            )
        };
        let mut unmatched: Vec<_> = self.live.foreign_keys.iter().collect();
        for ours in &mut table.foreign_keys {
            let exact = unmatched.iter().position(|theirs| {
                **theirs == *ours && meaning(&theirs.rules) == meaning(&ours.rules)
            });
            let Some(at) = exact.or_else(|| unmatched.iter().position(|theirs| **theirs == *ours))
            else {
                continue;
            };
            let theirs = unmatched.remove(at);
            if self.keeps_unsaid {
                ours.rules.complete_from(&theirs.rules);
            }
            if meaning(&ours.rules) == meaning(&theirs.rules) {
                ours.on = theirs.on.clone();
                ours.rules = KeyRules {
                    is_unindexed: ours.rules.is_unindexed,
                    ..theirs.rules.clone()
                };
            }
        }
    }

    fn adopt_constraints(&mut self, table: &mut Table) {
        let mut unmatched: Vec<&Constraint> = self.live.ddl.constraints.iter().collect();
        for ours in &mut table.ddl.constraints {
            let exact = unmatched
                .iter()
                .position(|theirs| is_same(&theirs.sql, &ours.sql, self.dialect));
            let mut means_the_same = |theirs: &&Constraint| {
                ours.is_check && theirs.is_check && self.same_condition(&ours.sql, &theirs.sql)
            };
            if let Some(at) = exact.or_else(|| unmatched.iter().position(&mut means_the_same)) {
                *ours = unmatched.remove(at).clone();
            }
        }
        for theirs in unmatched.into_iter().filter(|_| self.keeps_unsaid) {
            let sql = self.renamed(&theirs.sql);
            if !self.reads_dropped_column(&sql, table) {
                table.ddl.constraints.push(Constraint {
                    sql,
                    ..theirs.clone()
                });
            }
        }
    }

    fn adopt_indexes(&mut self, table: &mut Table) {
        let live = self.live;
        let keys = key_indexes(table, self.dialect);
        let mut unmatched: Vec<&IndexDef> = live.ddl.indexes.iter().collect();
        for ours in &mut table.ddl.indexes {
            let has_its_name = |theirs: &IndexDef| ours.name.is_none() || ours.name == theirs.name;
            if let Some(at) = unmatched
                .iter()
                .position(|theirs| has_its_name(theirs) && self.same_index(ours, theirs))
            {
                *ours = unmatched.remove(at).clone();
            }
        }

        // A key is known by its columns, whatever its name is.
        for key in keys {
            let enforces_it = |theirs: &&IndexDef| {
                self.is_key(theirs) && same_set(&theirs.columns(), &key.columns())
            };
            let namesake = unmatched
                .iter()
                .position(|theirs| theirs.name == key.name && enforces_it(theirs));
            let found = namesake.or_else(|| unmatched.iter().position(enforces_it));
            table
                .ddl
                .indexes
                .push(found.map_or(key, |at| unmatched.remove(at).clone()));
        }

        if self.keeps_unsaid {
            for theirs in unmatched.drain(..) {
                self.keep_index(table, theirs);
            }
        }
        let declared = table.ddl.indexes.len();
        index_foreign_keys(table, self.dialect);
        for ours in &mut table.ddl.indexes[declared..] {
            if let Some(at) = unmatched
                .iter()
                .position(|theirs| self.same_index(ours, theirs))
            {
                *ours = unmatched.remove(at).clone();
            }
        }
    }

    fn is_key(&self, index: &IndexDef) -> bool {
        let is_it =
            |(name, _): &(Name, _)| index.name.as_ref() == Some(name) && self.live.is_exact(name);
        self.live.unique.iter().any(is_it)
    }

    fn keep_index(&self, table: &mut Table, theirs: &IndexDef) {
        let mut index = theirs.clone();
        index.change_expressions(|sql| self.renamed(sql));
        let is_dropped_key = self.is_key(&index) && !table.is_key(&index.columns());
        let lacks_column = index
            .columns()
            .iter()
            .any(|name| table.column(name).is_none())
            || index
                .expressions()
                .iter()
                .any(|sql| self.reads_dropped_column(sql, table));
        if !is_dropped_key && !lacks_column {
            table.ddl.indexes.push(index);
        }
    }

    fn same_index(&mut self, ours: &IndexDef, theirs: &IndexDef) -> bool {
        let is_alike = (ours.is_unique, &ours.method, ours.parts.len())
            == (theirs.is_unique, &theirs.method, theirs.parts.len());
        if !is_alike || !self.same_options(&ours.options, &theirs.options) {
            return false;
        }
        if !ours
            .parts
            .iter()
            .zip(&theirs.parts)
            .all(|(a, b)| self.same_part(a, b))
        {
            return false;
        }
        match (&ours.condition, &theirs.condition) {
            (Some(a), Some(b)) => self.same_condition(a, b),
            (a, b) => a == b,
        }
    }

    fn same_part(&mut self, a: &IndexPart, b: &IndexPart) -> bool {
        if a.is_descending != b.is_descending || !self.same_options(&a.options, &b.options) {
            return false;
        }
        match (&a.key, &b.key) {
            (IndexKey::Raw(a), IndexKey::Raw(b)) => self.same_value(a, b),
            (IndexKey::Raw(sql), IndexKey::Column(name)) => {
                is_same(sql, &self.dialect.quoted_name(name), self.dialect)
            }
            (a, b) => a == b,
        }
    }

    fn same_options(&self, a: &Option<String>, b: &Option<String>) -> bool {
        is_same(
            a.as_deref().unwrap_or_default(),
            b.as_deref().unwrap_or_default(),
            self.dialect,
        )
    }

    pub fn same_value(&mut self, ours: &str, theirs: &str) -> bool {
        is_same(ours, theirs, self.dialect)
            || (!self.is_stale(ours) && self.spellings.same_value(&self.id, ours, theirs))
    }

    fn same_condition(&mut self, ours: &str, theirs: &str) -> bool {
        is_same(ours, theirs, self.dialect)
            || (!self.is_stale(ours) && self.spellings.same_condition(&self.id, ours, theirs))
    }

    fn is_stale(&self, sql: &str) -> bool {
        self.changed_columns
            .iter()
            .any(|name| mentions(sql, name, self.dialect))
    }

    fn reads_dropped_column(&self, sql: &str, table: &Table) -> bool {
        let mut dropped = self
            .live
            .columns
            .iter()
            .filter(|column| table.column(&column.sql_name).is_none());
        dropped.any(|column| mentions(sql, &column.sql_name, self.dialect))
    }

    pub fn renamed(&self, sql: &str) -> String {
        self.rename
            .map_or_else(|| sql.into(), |rename| rename.in_sql(sql, self.dialect))
    }

    pub fn old_column(&self, name: &Name) -> Name {
        self.rename
            .map_or_else(|| name.clone(), |rename| rename.old_column(name))
    }
}
