//! The tables and columns that get other names.

use crate::Name;
use crate::model::TableId;
use crate::sql::Dialect;
use crate::sql_text::{Token, mentions, with_renamed};
use crate::structure::{Structure, Table};

/// A table, and those of its columns that are renamed. The table may keep its name.
#[derive(Debug, Clone)]
pub(super) struct Rename {
    pub old: TableId,
    pub new: TableId,
    pub columns: Vec<(Name, Name)>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Renames(pub Vec<Rename>);

impl Renames {
    /// A hint counts where the database has the old name, and lacks the new one.
    pub fn hinted(declared: &[Table], live: &Structure) -> Self {
        let mut all = Self::default();
        for table in declared
            .iter()
            .filter(|table| table.is_ordinary() && !table.ddl.is_unmanaged)
        {
            let earlier = table
                .ddl
                .renamed_from
                .clone()
                .map(|name| (table.namespace.clone(), name));
            let earlier = earlier.filter(|id| all.0.iter().all(|taken| taken.old != *id));
            let Some(old) = live.table(&table.id()).or_else(|| live.table(&earlier?)) else {
                continue;
            };
            let mut columns: Vec<(Name, Name)> = vec![];
            for column in table
                .columns
                .iter()
                .filter(|column| old.column(&column.sql_name).is_none())
            {
                if let Some(earlier) = &column.ddl().renamed_from
                    && old.column(earlier).is_some()
                    && columns.iter().all(|(taken, _)| taken != earlier)
                {
                    columns.push((earlier.clone(), column.sql_name.clone()));
                }
            }
            all.add(Rename {
                old: old.id(),
                new: table.id(),
                columns,
            });
        }
        all
    }

    /// What makes the declared names those of the database, where it takes them for the same.
    pub fn of_spelling(declared: &[Table], live: &Structure, dialect: Dialect) -> Self {
        let (of_tables, of_columns) = dialect.backend().table_rules().ignores_case;
        let mut all = Self::default();
        for table in declared {
            let namespace = table
                .namespace
                .clone()
                .filter(|name| Some(name) != live.default_schema.as_ref());
            let is_it = |other: &&Table| {
                other.namespace == namespace
                    && (other.name == table.name
                        || (of_tables && other.name.eq_ignore_ascii_case(&table.name)))
            };
            let found = live.tables.iter().find(is_it);
            let mut columns = vec![];
            for theirs in found
                .iter()
                .flat_map(|found| &found.columns)
                .filter(|_| of_columns)
            {
                let mut ours = table.columns.iter().map(|column| &column.sql_name);
                if let Some(name) = ours
                    .find(|name| name.eq_ignore_ascii_case(&theirs.sql_name))
                    .filter(|name| **name != theirs.sql_name)
                {
                    columns.push((name.clone(), theirs.sql_name.clone()));
                }
            }
            let new = found.map_or((namespace.clone(), table.name.clone()), Table::id);
            all.add(Rename {
                old: table.id(),
                new,
                columns,
            });
        }
        all
    }

    fn add(&mut self, rename: Rename) {
        if rename.old != rename.new || !rename.columns.is_empty() {
            self.0.push(rename);
        }
    }

    pub fn reversed(&self) -> Self {
        let reverse = |rename: &Rename| Rename {
            old: rename.new.clone(),
            new: rename.old.clone(),
            columns: rename
                .columns
                .iter()
                .map(|(old, new)| (new.clone(), old.clone()))
                .collect(),
        };
        Self(self.0.iter().map(reverse).collect())
    }

    /// The rename that leads to this table.
    pub fn to(&self, table: &TableId) -> Option<&Rename> {
        self.0.iter().find(|rename| rename.new == *table)
    }

    pub fn old_id(&self, table: &Table) -> TableId {
        self.to(&table.id())
            .map_or_else(|| table.id(), |rename| rename.old.clone())
    }

    fn from(&self, table: &TableId) -> Option<&Rename> {
        self.0.iter().find(|rename| rename.old == *table)
    }

    /// Renames all but what stands in SQL text.
    pub fn apply(&self, tables: &mut [Table]) {
        for table in tables {
            if let Some(rename) = self.from(&table.id()) {
                rename.apply(table);
            }
            for key in &mut table.foreign_keys {
                let Some(rename) = self.from(&key.parent) else {
                    continue;
                };
                key.parent = rename.new.clone();
                for (_, far) in &mut key.on {
                    *far = rename.column(far);
                }
            }
        }
    }

    /// A trigger as it reads after the renames. Returns `None` where a name may mean a renamed column
    /// or another, which only the database can tell.
    pub fn in_trigger(
        &self,
        sql: &str,
        owner: &TableId,
        live: &Structure,
        dialect: Dialect,
    ) -> Option<String> {
        let named: Vec<&Table> = live
            .tables
            .iter()
            .filter(|table| mentions(sql, &table.name, dialect))
            .collect();
        let mut is_clear = true;
        let renamed = with_renamed(sql, dialect, |token, before| {
            let name = token.name()?;
            let is_of_row =
                matches!(before, [.., row, dot] if dot.is(".") && row.is_any(&["NEW", "OLD"]));
            let mut meanings = vec![];
            for table in named
                .iter()
                .filter(|table| !is_of_row || table.id() == *owner)
            {
                let rename = self.from(&table.id());
                if token.names(&table.name) && !is_of_row {
                    meanings.push(
                        rename
                            .filter(|rename| rename.new != rename.old)
                            .map(|rename| rename.new.1.clone()),
                    );
                }
                if table
                    .columns
                    .iter()
                    .any(|column| column.sql_name.eq_ignore_ascii_case(&name))
                {
                    meanings.push(rename.and_then(|rename| rename.column_of_token(token)));
                }
            }
            meanings.dedup();
            is_clear &= meanings.len() <= 1;
            meanings.pop().flatten().map(|name| String::from(&*name))
        });
        is_clear.then_some(renamed)
    }
}

impl Rename {
    fn column(&self, old: &Name) -> Name {
        let found = self.columns.iter().find(|(name, _)| name == old);
        found.map_or(old, |(_, new)| new).clone()
    }

    pub fn old_column(&self, new: &Name) -> Name {
        let found = self.columns.iter().find(|(_, name)| name == new);
        found.map_or(new, |(old, _)| old).clone()
    }

    fn column_of_token(&self, token: &Token<'_>) -> Option<Name> {
        let (_, new) = self.columns.iter().find(|(old, _)| token.names(old))?;
        Some(new.clone())
    }

    /// SQL that reads only this table, with the new names of its columns.
    pub fn in_sql(&self, sql: &str, dialect: Dialect) -> String {
        with_renamed(sql, dialect, |token, before| {
            let is_call = sql[token.end()..].starts_with('(');
            let is_type = before
                .last()
                .is_some_and(|last| last.is(":") || last.is("AS"));
            let new = self
                .column_of_token(token)
                .filter(|_| !is_call && !is_type)?;
            Some(String::from(&*new))
        })
    }

    fn apply(&self, table: &mut Table) {
        (table.namespace, table.name) = self.new.clone();
        let mut names: Vec<&mut Name> = table.primary_key.iter_mut().collect();
        names.extend(table.columns.iter_mut().map(|column| &mut column.sql_name));
        names.extend(table.unique.iter_mut().flat_map(|(_, columns)| columns));
        names.extend(table.indexes.iter_mut().flatten());
        names.extend(
            table
                .foreign_keys
                .iter_mut()
                .flat_map(|key| &mut key.on)
                .map(|(own, _)| own),
        );
        for name in names {
            *name = self.column(name);
        }
        for index in &mut table.ddl.indexes {
            index.change_columns(|name| self.column(name));
        }
    }
}
