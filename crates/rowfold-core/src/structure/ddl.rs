//! The statements that create a schema's tables.

use super::types::{comment, default_sql, is_mysql, label_list, sql_type, string};
use super::{ForeignKey, Table, unsigned_keys};
use crate::model::ColumnDef;
use crate::sql::{Dialect, Relation, Sql, Writer};
use crate::{ColumnType, Name, Result, bail};

type TableId = (Option<Name>, Name);

/// Creates the tables, each after those that it refers to. Where they form a cycle, a key is added afterwards.
pub fn create_statements(tables: &[Table], dialect: Dialect) -> Result<Vec<Sql>> {
    let tables = if is_mysql(dialect) {
        unsigned_keys::typed_for_mysql(tables)
    } else {
        tables.to_vec()
    };
    let mut script = Script {
        dialect,
        statements: vec![],
        names: tables
            .iter()
            .map(|table| table.name.to_lowercase())
            .collect(),
    };
    let mut waiting: Vec<&Table> = tables.iter().filter(|table| !table.is_view).collect();
    let mut namespaces: Vec<&Name> = waiting
        .iter()
        .filter_map(|table| table.namespace.as_ref())
        .collect();
    namespaces.sort_by_key(|name| &***name);
    namespaces.dedup();
    for namespace in namespaces
        .into_iter()
        .filter(|_| dialect != Dialect::Sqlite)
    {
        script.add("CREATE SCHEMA IF NOT EXISTS ", |out| out.name(namespace))?;
    }
    let mut postponed = vec![];
    while !waiting.is_empty() {
        let is_pending = |table: &Table, key: &ForeignKey, waiting: &[&Table]| {
            key.parent != table.id() && waiting.iter().any(|other| other.id() == key.parent)
        };
        let is_ready = |table: &&Table| {
            !table
                .foreign_keys
                .iter()
                .any(|key| is_pending(table, key, &waiting))
        };
        let table = waiting.remove(waiting.iter().position(is_ready).unwrap_or(0));
        // SQLite cannot add a key later, and lets one refer to a table that is yet to come. PostgreSQL needs the
        // unique index first, also in the same table.
        let must_wait = |key: &&ForeignKey| {
            let needs_index = key.parent == table.id()
                && key
                    .on
                    .iter()
                    .any(|(_, far)| !table.primary_key.contains(far));
            dialect != Dialect::Sqlite && (is_pending(table, key, &waiting) || needs_index)
        };
        let (later, now): (Vec<_>, Vec<_>) = table.foreign_keys.iter().partition(must_wait);
        script.create(table, &now)?;
        postponed.extend(later.into_iter().map(|key| (table, key)));
    }
    for (table, key) in postponed {
        script.add("ALTER TABLE ", |out| {
            name_table(out, &table.id());
            out.push(" ADD ");
            foreign_key(out, key);
        })?;
    }
    Ok(script.statements)
}

/// Drops a table that may not be there.
pub fn drop_statement(table: &Table, dialect: Dialect) -> Result<Sql> {
    statement(dialect, "DROP TABLE IF EXISTS ", |out| {
        name_table(out, &table.id())
    })
}

fn statement(dialect: Dialect, start: &str, write: impl FnOnce(&mut Writer<'_>)) -> Result<Sql> {
    let mut out = Writer::new(dialect, &[]);
    out.push(start);
    write(&mut out);
    out.finish()
}

fn name_table(out: &mut Writer<'_>, (namespace, name): &TableId) {
    out.relation(&Relation::Named {
        namespace: namespace.clone(),
        name: name.clone(),
    });
}

fn foreign_key(out: &mut Writer<'_>, key: &ForeignKey) {
    out.push("FOREIGN KEY");
    out.names(key.on.iter().map(|(own, _)| own));
    out.push(" REFERENCES ");
    let namespace = key
        .parent
        .0
        .clone()
        .filter(|_| out.dialect != Dialect::Sqlite);
    name_table(out, &(namespace, key.parent.1.clone()));
    out.names(key.on.iter().map(|(_, far)| far));
}

/// PostgreSQL makes only an integer an identity.
fn needs_sequence(column: &ColumnDef, dialect: Dialect) -> bool {
    dialect == Dialect::Postgres && column.auto_increment && !column.ty.is_integer()
}

struct Script {
    dialect: Dialect,
    statements: Vec<Sql>,
    /// The names of tables, indexes and types, which share one namespace.
    names: Vec<String>,
}

impl Script {
    fn add(&mut self, start: &str, write: impl FnOnce(&mut Writer<'_>)) -> Result<()> {
        self.statements.push(statement(self.dialect, start, write)?);
        Ok(())
    }

    /// A name like `wanted` that is free, and short enough for every backend.
    fn claim(&mut self, wanted: &str) -> Name {
        const LONGEST: usize = 60;
        let stem: String = wanted
            .char_indices()
            .take_while(|(at, c)| at + c.len_utf8() <= LONGEST)
            .map(|(_, c)| c)
            .collect();
        let name =
            super::naming::unused(&stem, "_", |name| self.names.contains(&name.to_lowercase()));
        self.names.push(name.to_lowercase());
        name.into()
    }

    fn create(&mut self, table: &Table, keys: &[&ForeignKey]) -> Result<()> {
        let dialect = self.dialect;
        let columns = table
            .columns
            .iter()
            .map(|column| self.column(table, column))
            .collect::<Result<Vec<_>>>()?;
        let has_inline_key =
            dialect == Dialect::Sqlite && table.columns.iter().any(|column| column.auto_increment);
        let unique: Vec<_> = table
            .unique
            .iter()
            .map(|(name, columns)| (self.claim(name), columns))
            .collect();
        // SQLite forgets the name of a constraint, and keeps that of an index.
        let (inline, apart) = if dialect == Dialect::Sqlite {
            (&[][..], &unique[..])
        } else {
            (&unique[..], &[][..])
        };
        self.add("CREATE TABLE ", |out| {
            name_table(out, &table.id());
            out.push(" (\n  ");
            out.push(&columns.join(",\n  "));
            if !table.primary_key.is_empty() && !has_inline_key {
                out.push(",\n  PRIMARY KEY");
                out.names(&table.primary_key);
            }
            for (name, columns) in inline {
                out.push(",\n  CONSTRAINT ");
                out.name(name);
                out.push(" UNIQUE");
                out.names(*columns);
            }
            for key in keys {
                out.push(",\n  ");
                foreign_key(out, key);
            }
            out.push(if is_mysql(dialect) {
                "\n) CHARACTER SET utf8mb4"
            } else {
                "\n)"
            });
        })?;
        for column in table
            .columns
            .iter()
            .filter(|column| needs_sequence(column, dialect))
        {
            self.sequence(table, column)?;
        }
        for (name, columns) in apart {
            self.index("CREATE UNIQUE INDEX ", name, table, columns)?;
        }
        // MySQL indexes each foreign key by itself.
        let mut indexed = table.clone();
        for columns in table
            .foreign_keys
            .iter()
            .filter(|_| !is_mysql(dialect))
            .map(ForeignKey::columns)
        {
            if !indexed.is_indexed(&columns) {
                let parts: Vec<&str> = [&table.name]
                    .into_iter()
                    .chain(&columns)
                    .map(|name| &**name)
                    .collect();
                let name = self.claim(&format!("{}_index", parts.join("_")));
                self.index("CREATE INDEX ", &name, table, &columns)?;
                indexed.indexes.push(columns);
            }
        }
        Ok(())
    }

    /// Numbers a column by a sequence that is dropped with it.
    fn sequence(&mut self, table: &Table, column: &ColumnDef) -> Result<()> {
        let id = (
            table.namespace.clone(),
            self.claim(&format!("{}_{}_seq", &*table.name, &*column.sql_name)),
        );
        let name = statement(self.dialect, "", |out| name_table(out, &id))?
            .text()
            .to_string();
        let literal = string(&name, self.dialect);
        self.add("CREATE SEQUENCE ", |out| {
            out.push(&format!("{name} OWNED BY "));
            name_table(out, &table.id());
            out.push(".");
            out.name(&column.sql_name);
        })?;
        self.add("ALTER TABLE ", |out| {
            name_table(out, &table.id());
            out.push(" ALTER ");
            out.name(&column.sql_name);
            out.push(&format!(" SET DEFAULT nextval({literal})"));
        })
    }

    fn index(&mut self, start: &str, name: &Name, table: &Table, columns: &[Name]) -> Result<()> {
        // SQLite qualifies the index, and the others the table.
        let (of_index, of_table) = match self.dialect {
            Dialect::Sqlite => (table.namespace.clone(), None),
            _ => (None, table.namespace.clone()),
        };
        self.add(start, |out| {
            name_table(out, &(of_index, name.clone()));
            out.push(" ON ");
            name_table(out, &(of_table, table.name.clone()));
            out.names(columns);
        })
    }

    /// The quoted name of a PostgreSQL enum that is created for the column, if it needs one.
    fn enum_type(&mut self, table: &Table, column: &ColumnDef) -> Result<String> {
        let ty = if let ColumnType::Array(element) = &column.ty {
            element
        } else {
            &column.ty
        };
        let (ColumnType::Enum(labels), Dialect::Postgres, None) =
            (ty, self.dialect, &column.sql_type)
        else {
            return Ok(String::new());
        };
        let id = (
            table.namespace.clone(),
            self.claim(&format!("{}_{}", &*table.name, &*column.sql_name)),
        );
        let name = statement(self.dialect, "", |out| name_table(out, &id))?
            .text()
            .to_string();
        self.add("CREATE TYPE ", |out| {
            out.push(&format!(
                "{name} AS ENUM ({})",
                label_list(labels, Dialect::Postgres)
            ))
        })?;
        Ok(name)
    }

    fn column(&mut self, table: &Table, column: &ColumnDef) -> Result<String> {
        let (dialect, enum_type) = (self.dialect, self.enum_type(table, column)?);
        let name = statement(dialect, "", |out| out.name(&column.sql_name))?
            .text()
            .to_string();
        let ty = column.sql_type.clone().map_or_else(
            || {
                sql_type(
                    column,
                    table.is_in_key(&column.sql_name),
                    &enum_type,
                    dialect,
                )
            },
            Ok,
        )?;
        if column.generated {
            bail!(
                Unsupported,
                "how column {} is computed is not declared; create its table in a migration",
                column.label()
            );
        }
        let numbering = match dialect {
            _ if !column.auto_increment || needs_sequence(column, dialect) => None,
            Dialect::Sqlite if table.primary_key != [column.sql_name.clone()] => {
                bail!(
                    Unsupported,
                    "SQLite numbers only a primary key of one column, which {} is not",
                    column.label()
                )
            }
            Dialect::Sqlite => Some("PRIMARY KEY"),
            Dialect::Postgres => Some("GENERATED BY DEFAULT AS IDENTITY"),
            _ => Some("AUTO_INCREMENT"),
        };
        let check = match (&column.ty, dialect) {
            (ColumnType::Enum(labels), Dialect::Sqlite) => Some(format!(
                "CHECK ({name} IN ({}))",
                label_list(labels, dialect)
            )),
            _ => None,
        };
        let parts = [
            Some(name),
            Some(ty).filter(|ty| !ty.is_empty()),
            (!column.nullable).then(|| "NOT NULL".into()),
            default_sql(column, dialect)?.map(|sql| format!("DEFAULT {sql}")),
            numbering.map(Into::into),
            check,
            comment(column, dialect).map(|comment| format!("COMMENT '{comment}'")),
        ];
        Ok(parts.into_iter().flatten().collect::<Vec<_>>().join(" "))
    }
}
