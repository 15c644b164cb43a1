//! The methods that declare what only `deploy` and migrations need.

use super::{
    ColumnDdl, ColumnDef, ComputedTable, Constraint, Deferral, Formula, IndexDef, KeyAction,
    KeyRules, RelationshipDef, SourceDef, TableDdl,
};
use crate::sql::Dialect;

impl SourceDef {
    /// Adds an index. [`IndexDef`] has an example.
    pub fn index(mut self, index: IndexDef) -> Self {
        self.ddl.indexes.push(index);
        self
    }

    /// Adds a check: an SQL condition that each row must meet.
    ///
    /// ```
    /// # use rowfold_core::model::SourceDef;
    /// let offer = SourceDef::new("Offer").raw_check("price >= 0").named_check("in_order", "opens <= closes");
    /// assert_eq!(offer.name(), "Offer");
    /// ```
    pub fn raw_check(mut self, sql: &str) -> Self {
        self.ddl.constraints.push(Constraint::check(None, sql));
        self
    }

    /// The same with a name, which the error of a refused write then gives.
    pub fn named_check(mut self, name: &str, sql: &str) -> Self {
        self.ddl
            .constraints
            .push(Constraint::check(Some(name.into()), sql));
        self
    }

    /// The table is a view of this SELECT, which `deploy` and migrations create.
    ///
    /// ```
    /// # use rowfold_core::model::SourceDef;
    /// let cheap = SourceDef::new("Cheap").raw_view("SELECT id FROM offer WHERE price < 5");
    /// assert_eq!(cheap.name(), "Cheap");
    /// ```
    pub fn raw_view(mut self, select: &str) -> Self {
        self.ddl.computed = Some(ComputedTable::View(select.into()));
        self.view()
    }

    /// Says what the table was called before, so that a migration renames it and keeps its rows. The
    /// hint does nothing once the database has the new name.
    ///
    /// ```
    /// # use rowfold_core::model::SourceDef;
    /// assert_eq!(SourceDef::new("Offer").table("offer").renamed_from("bid").name(), "Offer");
    /// ```
    pub fn renamed_from(mut self, table: &str) -> Self {
        self.ddl.renamed_from = Some(table.into());
        self
    }

    /// Says that something else looks after the table. `deploy` and migrations leave it alone.
    ///
    /// ```
    /// # use rowfold_core::model::SourceDef;
    /// assert_eq!(SourceDef::new("Session").unmanaged().name(), "Session");
    /// ```
    pub fn unmanaged(mut self) -> Self {
        self.ddl.is_unmanaged = true;
        self
    }

    /// Says which backend its checks, collations and other SQL are written for. On any other, `deploy`
    /// and migrations leave those out.
    ///
    /// ```
    /// # use rowfold_core::{model::SourceDef, sql::Dialect};
    /// let user = SourceDef::new("User").raw_check("name ~ '^[a-z]+$'").dialect(Dialect::Postgres);
    /// assert_eq!(user.name(), "User");
    /// ```
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.ddl.dialect = Some(dialect);
        self
    }

    #[doc(hidden)]
    pub fn ddl(&self) -> &TableDdl {
        &self.ddl
    }
}

impl ColumnDef {
    /// The collation by which the database compares and sorts the column's text.
    ///
    /// ```
    /// # use rowfold_core::{ColumnType, model::ColumnDef};
    /// assert_eq!(ColumnDef::new("login", ColumnType::Text).collation("NOCASE").name(), "login");
    /// ```
    pub fn collation(mut self, name: &str) -> Self {
        self.ddl_mut().collation = Some(name.into());
        self
    }

    /// How many digits of a second a time keeps, from 0 to the usual 6. SQLite keeps all.
    ///
    /// ```
    /// # use rowfold_core::{ColumnType, model::ColumnDef};
    /// assert_eq!(ColumnDef::new("seen", ColumnType::Timestamp).time_precision(3).name(), "seen");
    /// ```
    pub fn time_precision(mut self, digits: u8) -> Self {
        self.ddl_mut().time_precision = Some(digits);
        self
    }

    /// The database computes the column by this SQL, and stores the result.
    ///
    /// ```
    /// # use rowfold_core::{ColumnType, model::ColumnDef};
    /// let column = || ColumnDef::new("area", ColumnType::Integer);
    /// assert!(column().raw_generated("width * height").is_generated());
    /// assert!(column().raw_virtual("width * height").is_generated());
    /// ```
    pub fn raw_generated(mut self, sql: &str) -> Self {
        self.ddl_mut().formula = Some(Formula {
            sql: sql.into(),
            is_stored: true,
        });
        self.generated()
    }

    /// The same, computed on each read. PostgreSQL can do that from version 18 on.
    pub fn raw_virtual(mut self, sql: &str) -> Self {
        self.ddl_mut().formula = Some(Formula {
            sql: sql.into(),
            is_stored: false,
        });
        self.generated()
    }

    /// Says what the column was called in the database, so that a migration renames it and keeps its
    /// values. The hint does nothing once the database has the new name.
    ///
    /// ```
    /// # use rowfold_core::{ColumnType, model::ColumnDef};
    /// assert_eq!(ColumnDef::new("title", ColumnType::Text).renamed_from("name").name(), "title");
    /// ```
    pub fn renamed_from(mut self, column: &str) -> Self {
        self.ddl_mut().renamed_from = Some(column.into());
        self
    }

    /// The name of the enum's type in PostgreSQL, which several columns can then share.
    ///
    /// ```
    /// # use rowfold_core::{ColumnType, model::ColumnDef};
    /// let mood = ColumnDef::new("mood", ColumnType::enumeration(["low", "high"]));
    /// assert_eq!(mood.enum_name("mood").name(), "mood");
    /// ```
    pub fn enum_name(mut self, name: &str) -> Self {
        let id = match name.split_once('.') {
            Some((schema, name)) => (Some(schema.into()), name.into()),
            None => (None, name.into()),
        };
        self.ddl_mut().enum_name = Some(id);
        self
    }

    /// How the database spells the declared type, where that is not as `deploy` would. Unlike
    /// [`raw_type`](Self::raw_type), it is passed over once you change the type or the size.
    ///
    /// ```
    /// # use rowfold_core::{ColumnType, model::ColumnDef};
    /// let country = ColumnDef::new("country", ColumnType::Text).size(2).exact_type("char(2)");
    /// assert_eq!(country.raw_options("COMMENT 'ISO 3166'").max_size(), Some(2));
    /// ```
    pub fn exact_type(mut self, sql: &str) -> Self {
        self.ddl_mut().exact_type = Some(sql.into());
        self
    }

    /// SQL that ends the column's definition, as in the example of [`exact_type`](Self::exact_type).
    pub fn raw_options(mut self, sql: &str) -> Self {
        self.ddl_mut().options = Some(sql.into());
        self
    }

    #[doc(hidden)]
    pub fn ddl(&self) -> &ColumnDdl {
        static NONE: ColumnDdl = ColumnDdl::NONE;
        self.ddl.as_deref().unwrap_or(&NONE)
    }

    #[doc(hidden)]
    pub fn ddl_mut(&mut self) -> &mut ColumnDdl {
        self.ddl.get_or_insert_default()
    }
}

impl RelationshipDef {
    /// What the database does to the children when their parent is deleted. [`KeyAction`] has an
    /// example.
    pub fn on_delete(mut self, action: KeyAction) -> Self {
        self.key_rules.on_delete = Some(action);
        self
    }

    /// What it does when the parent gets another key.
    pub fn on_update(mut self, action: KeyAction) -> Self {
        self.key_rules.on_update = Some(action);
        self
    }

    /// Has the foreign key checked at the commit, so that rows can refer to each other. MySQL and
    /// MariaDB cannot do that.
    pub fn deferred(mut self) -> Self {
        self.key_rules.deferral = Deferral::Deferred;
        self
    }

    /// Lets a transaction ask for that, with `SET CONSTRAINTS`.
    pub fn deferrable(mut self) -> Self {
        self.key_rules.deferral = Deferral::Allowed;
        self
    }

    /// Names the foreign key. By default its name is made of the table's and the columns'.
    pub fn constraint(mut self, name: &str) -> Self {
        self.key_rules.name = Some(name.into());
        self
    }

    /// Says that the foreign key is meant to have no index. MySQL and MariaDB give it one anyway.
    pub fn no_index(mut self) -> Self {
        self.key_rules.is_unindexed = true;
        self
    }

    #[doc(hidden)]
    pub fn key_rules(&self) -> &KeyRules {
        &self.key_rules
    }
}
