//! Reads the statement that created a table or a view, for all that no pragma tells.

use super::Sqlite;
use crate::backend::ddl::Ddl;
use crate::model::{ComputedTable, Constraint, Deferral, Formula, IndexDef, KeyAction, KeyRules};
use crate::sql::Dialect;
use crate::sql_text::{Kind, Token, bare, is_same, listed, pieces, spanned};
use crate::structure::{Table, read_parts};
use crate::{Name, quoted};

const DIALECT: Dialect = Dialect::Sqlite;

/// Completes a table or a view from its `CREATE` statement.
pub fn read_definition(table: &mut Table, sql: &str) {
    let pieces = pieces(sql, DIALECT);
    let after = |word: &str| {
        pieces
            .iter()
            .position(|piece| piece.is(word))
            .map(|at| at + 1)
    };
    if table.is_view {
        if let Some(start) = after("AS") {
            let select = view_select(
                &pieces[start.saturating_sub(2)],
                spanned(sql, &pieces[start..]),
            );
            table.ddl.computed = Some(ComputedTable::View(select));
        }
    } else if pieces.get(1).is_some_and(|word| word.is("VIRTUAL")) {
        let module = after("USING").map(|start| spanned(sql, &pieces[start..]));
        table.ddl.computed = module.map(|sql| ComputedTable::Virtual(sql.into()));
    } else if let Some(list) = pieces.iter().position(|piece| piece.kind == Kind::Group) {
        let mut reader = Reader {
            table,
            found_keys: vec![],
        };
        for item in listed(pieces[list].inside(), DIALECT) {
            reader.item(item);
        }
        let options = spanned(sql, &pieces[list + 1..]);
        table.ddl.options = (!options.is_empty()).then(|| options.into());
    }
}

/// A schema holds only a view's SELECT, so a list of column names moves into that.
fn view_select(before_as: &Token<'_>, select: &str) -> String {
    if before_as.kind != Kind::Group {
        return select.into();
    }
    format!(
        "WITH named_columns {} AS ({select}) SELECT * FROM named_columns",
        before_as.text
    )
}

struct Reader<'t> {
    table: &'t mut Table,
    /// The positions of the foreign keys that have got their rules.
    found_keys: Vec<usize>,
}

impl Reader<'_> {
    /// Reads a column's definition, or the constraints between two commas.
    fn item(&mut self, sql: &str) {
        let pieces = pieces(sql, DIALECT);
        let Some(first) = pieces.first() else {
            return;
        };
        let is_constraint = first.is_any(&["CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN"]);
        let column = (!is_constraint).then(|| Name::from(first.unquoted()));

        for at in usize::from(column.is_some())..pieces.len() {
            let (before, rest) = pieces.split_at(at);
            let name = match before {
                [.., word, name] | [.., word, name, _, _, _] if word.is("CONSTRAINT") => {
                    Some(name.unquoted().into())
                }
                _ => None,
            };
            match &column {
                Some(column) => self.column_clause(column, name, rest),
                None => self.table_clause(name, before, rest),
            }
            if let [on, conflict, ..] = rest
                && on.is("ON")
                && conflict.is("CONFLICT")
            {
                self.table.surroundings.obstacle = Some("an ON CONFLICT clause".into());
            }
        }
    }

    /// Reads the clause that starts with the first of `rest`, if any does.
    fn column_clause(&mut self, name: &Name, constraint: Option<Name>, rest: &[Token<'_>]) {
        let Some(column) = self.table.column_mut(name) else {
            return;
        };
        match rest {
            [word, collation, ..] if word.is("COLLATE") => {
                column.ddl_mut().collation = Some(collation.unquoted())
            }
            [word, ..] if word.is("AUTOINCREMENT") => {
                column.ddl_mut().options = Some("AUTOINCREMENT".into())
            }
            [word, formula, rest @ ..] if word.is("AS") => {
                column.ddl_mut().formula = Some(Formula {
                    sql: bare(formula.text, DIALECT).into(),
                    is_stored: rest.first().is_some_and(|word| word.is("STORED")),
                });
            }
            [word, condition, ..] if word.is("CHECK") => self.add_check(constraint, condition),
            [word, ..] if word.is("UNIQUE") => self.add_unique(IndexDef::new().column(name)),
            [word, rest @ ..] if word.is("REFERENCES") => {
                self.add_key_rules(constraint, std::slice::from_ref(name), rest)
            }
            _ => {}
        }
    }

    fn table_clause(&mut self, constraint: Option<Name>, before: &[Token<'_>], rest: &[Token<'_>]) {
        match rest {
            [word, condition, ..] if word.is("CHECK") => self.add_check(constraint, condition),
            [word, list, ..] if word.is("UNIQUE") => self.add_unique(self.index_on(list)),
            [word, _, list, ..] if word.is("PRIMARY") => self.read_primary_key(list),
            [word, rest @ ..] if word.is("REFERENCES") => {
                let columns = before.last().map(|list| self.index_on(list).columns());
                self.add_key_rules(constraint, &columns.unwrap_or_default(), rest);
            }
            _ => {}
        }
    }

    fn index_on(&self, list: &Token<'_>) -> IndexDef {
        IndexDef {
            parts: read_parts(list.inside(), self.table, DIALECT),
            ..IndexDef::new()
        }
    }

    fn read_primary_key(&mut self, list: &Token<'_>) {
        let words = pieces(list.inside(), DIALECT);
        if words.iter().any(|word| word.is("COLLATE")) {
            self.table.surroundings.obstacle = Some("a collation in its primary key".into());
        }
        if words.iter().any(|word| word.is("AUTOINCREMENT")) {
            for column in self
                .table
                .columns
                .iter_mut()
                .filter(|column| column.auto_increment)
            {
                column.ddl_mut().options = Some("AUTOINCREMENT".into());
            }
        }
    }

    /// The check that makes an enum of a column belongs to that column.
    fn add_check(&mut self, name: Option<Name>, condition: &Token<'_>) {
        let written = format!("CHECK {}", condition.text);
        let mut of_enums =
            self.table.columns.iter().filter_map(|column| {
                Sqlite.type_check(&DIALECT.quoted_name(&column.sql_name), column)
            });
        if !of_enums.any(|check| is_same(&check, &written, DIALECT)) {
            self.table
                .ddl
                .constraints
                .push(Constraint::check(name, bare(condition.text, DIALECT)));
        }
    }

    /// SQLite makes no index for a constraint that repeats another.
    fn add_unique(&mut self, index: IndexDef) {
        let columns = index.columns();
        let words: Vec<&str> = columns.iter().map(|column| &**column).collect();
        let name = format!("{}_{}_key", &*self.table.name, words.join("_"));
        let index = index.name(&name).unique().of_constraint();
        if columns != self.table.primary_key && !self.table.ddl.indexes.contains(&index) {
            self.table.ddl.indexes.push(index);
        }
    }

    /// `clause` is what follows `REFERENCES`.
    fn add_key_rules(&mut self, name: Option<Name>, columns: &[Name], clause: &[Token<'_>]) {
        let parent = clause.first().map(Token::unquoted).unwrap_or_default();
        let keys = &mut self.table.foreign_keys;
        let is_it = |at: &usize| {
            !self.found_keys.contains(at)
                && keys[*at].columns() == columns
                && keys[*at].parent.1.eq_ignore_ascii_case(&parent)
        };
        let Some(at) = (0..keys.len()).find(is_it) else {
            self.table.surroundings.obstacle = Some(format!(
                "a foreign key to {}, which does not exist",
                quoted(&parent)
            ));
            return;
        };
        let end = clause
            .iter()
            .position(|word| word.is("REFERENCES"))
            .unwrap_or(clause.len());
        keys[at].rules = key_rules(name, &clause[..end]);
        self.found_keys.push(at);
    }
}

fn key_rules(name: Option<Name>, clause: &[Token<'_>]) -> KeyRules {
    let mut rules = KeyRules {
        name,
        ..KeyRules::default()
    };
    for at in 1..clause.len() {
        match &clause[at - 1..] {
            [on, event, action @ ..] if on.is("ON") && event.is("DELETE") => {
                rules.on_delete = key_action(action)
            }
            [on, event, action @ ..] if on.is("ON") && event.is("UPDATE") => {
                rules.on_update = key_action(action)
            }
            [before, word, rest @ ..] if word.is("DEFERRABLE") && !before.is("NOT") => {
                let is_deferred = rest.get(1).is_some_and(|word| word.is("DEFERRED"));
                rules.deferral = if is_deferred {
                    Deferral::Deferred
                } else {
                    Deferral::Allowed
                };
            }
            _ => {}
        }
    }
    rules
}

/// Returns `None` for the default.
fn key_action(words: &[Token<'_>]) -> Option<KeyAction> {
    match words {
        [set, what, ..] if set.is("SET") => KeyAction::of_sql(&format!("SET {}", what.text)),
        _ => KeyAction::of_sql(words.first()?.text),
    }
}
