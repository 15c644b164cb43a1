//! Writes SELECT statements, and gives their tables aliases that hide no other.

use super::{Cte, JoinKind, Relation, Select, Table, TableId, Term, Writer};
use crate::model::SharedColumn;
use crate::sql_text::tokens;
use crate::{Function, Name, Operator, Sort, error};

/// PostgreSQL cuts names at 63 bytes; this leaves room for a number.
const LONGEST_ALIAS: usize = 56;

/// A clause that reads groups.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Clause {
    /// The columns, or the order.
    Output,
    Having,
}

impl Writer<'_> {
    pub fn select(&mut self, select: &Select) {
        match self.ceiling(select) {
            Some(ceiling) => self.select_under_ceiling(select, ceiling),
            None => self.select_with_limit(select, |out| out.limit(select.limit)),
        }
    }

    pub(super) fn select_with_limit(
        &mut self,
        select: &Select,
        write_limit: impl FnOnce(&mut Self),
    ) {
        self.ctes(&select.ctes);
        let aliases = self.aliases.len();
        let repeated = self.repeated.len();
        let group_keys = self.group_keys.len();
        let outer_keys = std::mem::take(&mut self.aggregated_keys);
        self.enter_tables(select);
        self.enter_keys(select);
        self.push("SELECT ");
        if select.is_distinct {
            self.push("DISTINCT ");
        }
        self.distinct_on(&select.distinct_on);
        self.aggregate_keys(select, Clause::Output);
        self.selected(&select.columns);
        self.aggregated_keys.clear();
        self.tables(&select.tables, aliases);
        self.conditions(" WHERE ", &select.filter);
        if !select.group_by.is_empty() {
            self.push(" GROUP BY ");
            self.list(", ", &select.group_by, Self::key);
        }
        self.aggregate_keys(select, Clause::Having);
        self.conditions(" HAVING ", &select.having);
        self.aggregate_keys(select, Clause::Output);
        self.order(" ORDER BY ", &select.order);
        self.aggregated_keys = outer_keys;
        write_limit(self);
        if let Some((lock, table)) = select.lock {
            let alias = self.alias(table);
            self.dialect.backend().lock(self, lock, &alias);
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

    fn distinct_on(&mut self, keys: &[Term]) {
        if keys.is_empty() {
            return;
        }
        if !self.dialect.capabilities().distinct_on {
            self.fail(error!(
                Unsupported,
                "{} has no DISTINCT ON\nhelp: use `group_by` or `with`", self.dialect
            ));
        }
        self.push("DISTINCT ON (");
        self.list(", ", keys, Self::key);
        self.push(") ");
    }

    fn selected(&mut self, columns: &[(Term, Option<Name>)]) {
        if columns.is_empty() {
            self.push("1");
        }
        self.list(", ", columns, |out, (term, name)| {
            out.term(term);
            if let Some(name) = name {
                out.push(" AS ");
                out.name(name);
            }
        });
    }

    /// Brings a statement's tables into scope.
    fn enter_tables(&mut self, select: &Select) {
        let outside = self.aliases.len();
        for table in &select.tables {
            let stem = shortened(&table.alias);
            let mut alias = stem.clone();
            let mut number = 1;
            while self.would_hide(&alias, select, outside) {
                number += 1;
                alias = format!("{}_{number}", &*stem).into();
            }
            self.aliases.push((table.id, alias));
        }
    }

    /// Whether a table that `select` needs has this alias already. The first `outside` aliases in
    /// scope belong to enclosing statements.
    fn would_hide(&self, alias: &Name, select: &Select, outside: usize) -> bool {
        for (at, (table, taken)) in self.aliases.iter().enumerate() {
            // SQLite and MySQL may ignore the case of an alias.
            if taken.eq_ignore_ascii_case(alias) && (at >= outside || reads_outer(select, *table)) {
                return true;
            }
        }
        false
    }

    /// Notes the keys that must be written alike wherever a statement reads them.
    fn enter_keys(&mut self, select: &Select) {
        // `a + $1` and `a + $2` are different keys, so such a key keeps its first text.
        if self.dialect.capabilities().numbered_binds {
            for key in select.group_by.iter().chain(&select.distinct_on) {
                if !matches!(key, Term::Column(_)) {
                    self.repeated.push((key.clone(), None));
                }
            }
        }
        for key in &select.group_by {
            if self.dialect.backend().may_group_otherwise(&key.ty()) {
                self.group_keys.push(key.clone());
            }
        }
    }

    /// Notes the computed keys that a clause must read as aggregates.
    fn aggregate_keys(&mut self, select: &Select, clause: Clause) {
        self.aggregated_keys.clear();
        if self.dialect.capabilities().recognises_computed_keys {
            return;
        }
        for key in &select.group_by {
            // Some functions bind values of their own.
            let mut binds = |term: &Term| {
                matches!(
                    term,
                    Term::Bind(_) | Term::In(..) | Term::Apply(Operator::Portable(_), _)
                )
            };
            let is_computed = !matches!(key, Term::Column(_));
            if is_computed && (clause == Clause::Having || key.any(&mut binds)) {
                self.aggregated_keys.push(key.clone());
            }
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
        self.dialect.backend().bare_column(self, column);
    }

    pub(super) fn alias(&mut self, table: TableId) -> Name {
        if let Some((_, alias)) = self.aliases.iter().rfind(|(id, _)| *id == table) {
            return alias.clone();
        }
        self.fail(error!(
            InvalidQuery,
            "a column is used where its table is not in scope\nhelp: move its condition"
        ));
        Name::Static("?")
    }

    fn ctes(&mut self, ctes: &[Cte]) {
        if ctes.is_empty() {
            return;
        }
        self.push("WITH ");
        if ctes.iter().any(|cte| cte.step.is_some()) {
            self.push("RECURSIVE ");
        }
        self.list(", ", ctes, |out, cte| {
            out.name(&cte.name);
            if !cte.columns.is_empty() {
                out.names(&cte.columns);
            }
            out.push(" AS (");
            out.select(&cte.start);
            if let Some(step) = &cte.step {
                out.push(" UNION ");
                out.select(step);
            }
            out.push(")");
        });
        self.push(" ");
    }

    /// `outside` is how many of the aliases in scope belong to enclosing statements.
    fn tables(&mut self, tables: &[Table], outside: usize) {
        let Some((first, joined)) = tables.split_first() else {
            return;
        };
        self.push(" FROM ");
        self.table(first, outside);
        for table in joined {
            let keyword = match table.join {
                JoinKind::Inner => " JOIN ",
                JoinKind::After => self.dialect.backend().join_in_order(),
                JoinKind::Lateral => " JOIN LATERAL ",
                JoinKind::Left => " LEFT JOIN ",
                JoinKind::Right => " RIGHT JOIN ",
            };
            self.push(keyword);
            self.table(table, outside);
            if table.on.is_empty() {
                self.push(" ON 1 = 1");
            }
            self.join_conditions(table);
        }
    }

    fn table(&mut self, table: &Table, outside: usize) {
        if table.join == JoinKind::Lateral {
            self.relation(&table.relation);
        } else {
            // No other subquery in FROM can see the tables beside it.
            let hidden = self.aliases.split_off(outside);
            self.relation(&table.relation);
            self.aliases.extend(hidden);
        }
        self.push(" ");
        let alias = self.alias(table.id);
        self.name(&alias);
    }

    fn join_conditions(&mut self, table: &Table) {
        let is_outer = matches!(table.join, JoinKind::Left | JoinKind::Right);
        if !is_outer || self.dialect.capabilities().merges_subqueries_in_outer_joins {
            return self.conditions(" ON ", &table.on);
        }
        // Within a function, a subquery is not turned into a join.
        let mut conditions = vec![];
        for condition in &table.on {
            let mut condition = condition.clone();
            if condition.has_subquery() {
                condition = Term::Apply(Operator::Function(Function::Coalesce), vec![condition]);
            }
            conditions.push(condition);
        }
        self.conditions(" ON ", &conditions);
    }

    pub fn relation(&mut self, relation: &Relation) {
        match relation {
            Relation::Named { namespace, name } => self.qualified(namespace.as_ref(), name),
            Relation::Derived(select) => {
                self.has_derived_table = true;
                self.subquery(select);
            }
            Relation::Combined(operator, parts) => {
                self.has_derived_table = true;
                self.push("(");
                let keyword = format!(" {} ", operator.name().to_uppercase());
                self.list(&keyword, parts.iter(), Self::part_of_combination);
                self.push(")");
            }
            Relation::ParentKeys(ty) => self.dialect.backend().parent_key_table(self, ty),
            Relation::Raw(raw) => {
                self.push("(");
                let start = self.sql.text.len();
                self.raw(raw);
                // The line break ends a comment.
                self.push("\n");
                self.keep_order_of_text_from(start);
                self.push(")");
            }
        }
    }

    /// Gives a raw SELECT a limit that keeps all rows, where its order would otherwise be ignored.
    fn keep_order_of_text_from(&mut self, start: usize) {
        if !self.dialect.capabilities().drops_order_without_limit {
            return;
        }
        let words = tokens(&self.sql.text[start..], self.dialect);
        let Some(order) = words.iter().rposition(|word| word.is("ORDER")) else {
            return;
        };
        let ends_the_order = ["LIMIT", "ROW", "ROWS", "FOR", "LOCK"];
        if !words[order..]
            .iter()
            .any(|word| word.is_any(&ends_the_order))
        {
            self.push("LIMIT ");
            self.push(self.dialect.backend().no_limit());
        }
    }

    /// SQLite takes no parentheses around a part, and a bare limit would be that of the whole.
    fn part_of_combination(&mut self, part: &Select) {
        if part.order.is_empty() && part.limit.keeps_all() && part.ctes.is_empty() {
            return self.select(part);
        }
        self.push("SELECT * FROM ");
        self.subquery(part);
        self.push(" ");
        self.name("part");
    }

    pub fn conditions(&mut self, keyword: &str, conditions: &[Term]) {
        if !conditions.is_empty() {
            self.push(keyword);
            self.connected(" AND ", conditions);
        }
    }

    pub(crate) fn order(&mut self, keyword: &str, order: &[Sort<Term>]) {
        if !order.is_empty() {
            self.push(keyword);
            self.list(", ", order, |out, sort| {
                out.dialect.backend().sort(out, sort)
            });
        }
    }

    pub(crate) fn directed(&mut self, sort: &Sort<Term>) {
        self.key(&sort.by);
        if sort.descending {
            self.push(" DESC");
        }
    }
}

/// An alias that leaves room for a number.
fn shortened(alias: &Name) -> Name {
    if alias.len() <= LONGEST_ALIAS {
        return alias.clone();
    }
    match alias
        .char_indices()
        .find(|(at, _)| *at >= LONGEST_ALIAS - 3)
    {
        Some((cut, _)) => alias[..cut].into(),
        None => alias.clone(),
    }
}

/// Whether the statement reads this table of an enclosing one.
fn reads_outer(select: &Select, id: TableId) -> bool {
    let is_own = select.tables.iter().any(|table| table.id == id);
    !is_own && select.any(&mut |term| matches!(term, Term::Column(column) if column.table == id))
}
