//! Writes SELECT statements, and gives their tables aliases that hide no other.

use super::{
    Bind, Cte, Dialect, JoinKind, Relation, Select, Table, TableId, Term, Writer, postgres_values,
};
use crate::model::SharedColumn;
use crate::{ColumnType, Function, Name, Operator, Sort, Value, error};

/// PostgreSQL cuts names at 63 bytes; this leaves room for a number.
const LONGEST_ALIAS: usize = 56;

impl Writer<'_> {
    pub fn select(&mut self, select: &Select) {
        self.ctes(&select.ctes);
        let (aliases, repeated) = (self.aliases.len(), self.repeated.len());
        let group_keys = self.group_keys.len();
        self.enter(select);
        self.push("SELECT ");
        if !select.distinct_on.is_empty() {
            if !self.dialect.capabilities().distinct_on {
                self.fail(error!(
                    Unsupported,
                    "{} has no DISTINCT ON; use `group_by` or `with`", self.dialect
                ));
            }
            self.push("DISTINCT ON (");
            self.list(", ", &select.distinct_on, Self::key);
            self.push(") ");
        }
        if select.columns.is_empty() {
            self.push("1");
        }
        self.list(", ", &select.columns, |out, (term, name)| {
            out.term(term);
            if let Some(name) = name {
                out.push(" AS ");
                out.name(name);
            }
        });
        for (at, table) in select.tables.iter().enumerate() {
            self.table(table, at == 0, aliases);
        }
        self.conditions(" WHERE ", &select.filter);
        if !select.group_by.is_empty() {
            self.push(" GROUP BY ");
            self.list(", ", &select.group_by, Self::key);
        }
        self.conditions(" HAVING ", &select.having);
        self.order(" ORDER BY ", &select.order);
        self.limit(select);
        if let Some((lock, table)) = select.lock {
            let alias = self.alias(table);
            self.dialect.syntax().lock(self, lock, &alias);
        }
        self.aliases.truncate(aliases);
        self.repeated.truncate(repeated);
        self.group_keys.truncate(group_keys);
    }

    pub fn subquery(&mut self, select: &Select) {
        self.push("(");
        self.select(select);
        self.push(")");
    }

    /// Brings a statement's tables into scope.
    fn enter(&mut self, select: &Select) {
        let outside = self.aliases.len();
        let is_needed = |id: TableId| {
            let is_own = select.tables.iter().any(|table| table.id == id);
            !is_own
                && select
                    .any(&mut |term| matches!(term, Term::Column(column) if column.table == id))
        };
        for table in &select.tables {
            let stem = match table
                .alias
                .char_indices()
                .find(|(at, _)| *at >= LONGEST_ALIAS - 3)
            {
                Some((cut, _)) if table.alias.len() > LONGEST_ALIAS => table.alias[..cut].into(),
                _ => table.alias.clone(),
            };
            let (mut alias, mut number) = (stem.clone(), 1);
            // SQLite and MySQL may ignore the case of an alias.
            let clashes = |alias: &Name, (at, (id, taken)): (usize, &(TableId, Name))| {
                taken.eq_ignore_ascii_case(alias) && (at >= outside || is_needed(*id))
            };
            while self
                .aliases
                .iter()
                .enumerate()
                .any(|taken| clashes(&alias, taken))
            {
                number += 1;
                alias = format!("{}_{number}", &*stem).into();
            }
            self.aliases.push((table.id, alias));
        }
        // PostgreSQL sees `a + $1` and `a + $2` as different keys, so such a key keeps its first text.
        if self.dialect.capabilities().numbered_binds {
            let keys = select.group_by.iter().chain(&select.distinct_on);
            self.repeated.extend(
                keys.filter(|key| !matches!(key, Term::Column(_)))
                    .map(|key| (key.clone(), None)),
            );
            let converted = select
                .group_by
                .iter()
                .filter(|key| postgres_values::may_lack_operators(&key.ty()));
            self.group_keys.extend(converted.cloned());
        }
    }

    /// Brings the table that a write changes into scope.
    pub fn know_as(&mut self, table: TableId, alias: &Name) {
        self.aliases.push((table, alias.clone()));
    }

    pub fn alias_as(&mut self, table: TableId, alias: &Name) {
        self.know_as(table, alias);
        self.push(" AS ");
        self.name(alias);
    }

    /// A column without its table, as `RETURNING` reads it.
    pub fn bare_column(&mut self, column: &SharedColumn) {
        if self.dialect == Dialect::Postgres && postgres_values::bare_column(self, column) {
            return;
        }
        let (before, after) = match (&column.ty, self.dialect) {
            (ColumnType::Other, Dialect::Mysql | Dialect::MariaDb) => ("CONCAT(", ")"),
            (ColumnType::Other, _) => ("CAST(", " AS TEXT)"),
            _ => ("", ""),
        };
        self.push(before);
        self.name(&column.sql_name);
        self.push(after);
    }

    pub(super) fn alias(&mut self, table: TableId) -> Name {
        let found = self
            .aliases
            .iter()
            .rev()
            .find(|(id, _)| *id == table)
            .map(|(_, alias)| alias.clone());
        found.unwrap_or_else(|| {
            self.fail(error!(
                InvalidQuery,
                "a column is used where its table is not in scope; move its condition"
            ));
            Name::Static("?")
        })
    }

    fn ctes(&mut self, ctes: &[Cte]) {
        if ctes.is_empty() {
            return;
        }
        self.push(if ctes.iter().any(|cte| cte.step.is_some()) {
            "WITH RECURSIVE "
        } else {
            "WITH "
        });
        self.list(", ", ctes, |out, cte| {
            out.name(&cte.name);
            if !cte.columns.is_empty() {
                out.names(&cte.columns);
            }
            out.push(" AS (");
            out.list(
                " UNION ",
                [&cte.start].into_iter().chain(&cte.step),
                Self::select,
            );
            out.push(")");
        });
        self.push(" ");
    }

    /// `outside` is how many of the aliases in scope belong to enclosing statements.
    fn table(&mut self, table: &Table, is_first: bool, outside: usize) {
        self.push(match table.join {
            _ if is_first => " FROM ",
            JoinKind::Inner => " JOIN ",
            JoinKind::After if self.dialect == Dialect::Sqlite => " CROSS JOIN ",
            JoinKind::After => " STRAIGHT_JOIN ",
            JoinKind::Lateral => " JOIN LATERAL ",
            JoinKind::Left => " LEFT JOIN ",
            JoinKind::Right => " RIGHT JOIN ",
        });
        // No other subquery in FROM can see the tables beside it.
        let own = self.aliases.split_off(if table.join == JoinKind::Lateral {
            self.aliases.len()
        } else {
            outside
        });
        self.relation(&table.relation);
        self.aliases.extend(own);
        self.push(" ");
        let alias = self.alias(table.id);
        self.name(&alias);
        if !is_first {
            self.push(if table.on.is_empty() { " ON 1 = 1" } else { "" });
            self.join_conditions(table);
        }
    }

    fn join_conditions(&mut self, table: &Table) {
        let is_outer = matches!(table.join, JoinKind::Left | JoinKind::Right);
        if !is_outer || self.dialect.capabilities().merges_subqueries_in_outer_joins {
            return self.conditions(" ON ", &table.on);
        }
        // Within a function, a subquery is not turned into a join.
        let shielded = |condition: &Term| {
            if condition.has_subquery() {
                Term::Apply(
                    Operator::Function(Function::Coalesce),
                    vec![condition.clone()],
                )
            } else {
                condition.clone()
            }
        };
        let conditions: Vec<Term> = table.on.iter().map(shielded).collect();
        self.conditions(" ON ", &conditions);
    }

    pub fn relation(&mut self, relation: &Relation) {
        match relation {
            Relation::Named { namespace, name } => {
                self.list(".", namespace.iter().chain([name]), |out, n| out.name(n))
            }
            Relation::Derived(select) => {
                self.has_derived_table = true;
                self.subquery(select);
            }
            Relation::ParentKeys(ty) => self.parent_key_table(ty),
            Relation::Raw(raw) => {
                self.push("(");
                self.raw(raw);
                // The line break ends a comment.
                self.push("\n)");
            }
        }
    }

    fn parent_key_table(&mut self, ty: &ColumnType) {
        if self.dialect == Dialect::Sqlite {
            self.push("(SELECT value AS ");
            self.name(Relation::PARENT_KEY);
            self.push(" FROM json_each(");
            self.bind_json_rows(self.parent_keys, 1);
            self.push("))");
        } else {
            self.push("(SELECT unnest(");
            self.bind(Bind {
                ty: ColumnType::array(ty.clone()),
                ..Bind::free(Value::Array(self.parent_keys.into()))
            });
            self.push(") AS ");
            self.name(Relation::PARENT_KEY);
            self.push(")");
        }
    }

    pub fn conditions(&mut self, keyword: &str, conditions: &[Term]) {
        if !conditions.is_empty() {
            self.push(keyword);
            self.connected(" AND ", conditions);
        }
    }

    pub(super) fn order(&mut self, keyword: &str, order: &[Sort<Term>]) {
        if !order.is_empty() {
            self.push(keyword);
            self.list(", ", order, |out, sort| {
                out.dialect.syntax().sort(out, sort)
            });
        }
    }

    pub(super) fn directed(&mut self, sort: &Sort<Term>) {
        self.key(&sort.by);
        if sort.descending {
            self.push(" DESC");
        }
    }

    fn limit(&mut self, select: &Select) {
        if select.limit.keeps_all() {
            return;
        }
        self.push(" LIMIT ");
        match select.limit.rows {
            Some(rows) => self.term(&Term::count(rows)),
            None => self.push(self.dialect.syntax().no_limit()),
        }
        if select.limit.offset > 0 {
            self.push(" OFFSET ");
            self.term(&Term::count(select.limit.offset));
        }
    }
}
