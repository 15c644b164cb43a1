//! The key by which a write looks for its row, with the index behind it.

use rowfold_core::find::equalities;
use rowfold_core::model::{Expr, ExprKind, Query, SharedColumn, SourceRef};
use rowfold_core::write::{Draft, TableFacts, UniqueIndex};
use rowfold_core::{Name, Operator, bail, error, quoted_list};

use crate::{ColumnType, Result, Value};

/// A unique key or index.
pub(super) struct ConflictKey {
    name: Name,
    pub columns: Vec<SharedColumn>,
    /// The index behind it, which may have a collation or a condition of its own.
    index: Option<UniqueIndex>,
}

impl ConflictKey {
    /// The named key, or the first whose columns the first row gives. That may be an index which
    /// the schema does not name, such as a partial one.
    pub fn choose(
        query: &Query,
        source: &SourceRef,
        facts: &TableFacts,
        first: &Draft<'_>,
    ) -> Result<Self> {
        let are_given = |columns: &[SharedColumn]| {
            columns
                .iter()
                .all(|column| !first.columns[source.position(column)].is_absent())
        };
        let declared = match &query.key {
            Some(name) if facts.indexes.iter().all(|index| *index.name != **name) => {
                Some(source.key(name)?)
            }
            Some(name) => source.key(name).ok(),
            None => source.unique.iter().find(|key| are_given(&key.columns)),
        };
        if let Some(key) = declared {
            let index = facts.index_on(&key.columns).cloned();
            return Ok(Self {
                name: key.name.clone(),
                columns: key.columns.clone(),
                index,
            });
        }
        for index in &facts.indexes {
            let Some(columns) = columns_of(index, source) else {
                continue;
            };
            let suits = match &query.key {
                Some(name) => *index.name == **name,
                None => are_given(&columns),
            };
            if suits {
                return Ok(Self {
                    name: index.name.as_str().into(),
                    columns,
                    index: Some(index.clone()),
                });
            }
        }
        bail!(
            InvalidQuery,
            "the rows give no unique key of {}\nhelp: give one, or use `populate`",
            source.name()
        )
    }

    /// The first index on all rows to which the draft gives a whole key.
    pub fn of_whole_index(
        source: &SourceRef,
        facts: &TableFacts,
        draft: &Draft<'_>,
    ) -> Option<Self> {
        for index in facts
            .indexes
            .iter()
            .filter(|index| index.condition.is_none())
        {
            let Some(columns) = columns_of(index, source) else {
                continue;
            };
            let key = Self {
                name: index.name.as_str().into(),
                columns,
                index: Some(index.clone()),
            };
            if key.given_by(source, draft).is_some() {
                return Some(key);
            }
        }
        None
    }

    fn given_by(&self, source: &SourceRef, draft: &Draft<'_>) -> Option<Vec<Value>> {
        if !self
            .index
            .as_ref()
            .is_some_and(|index| index.has_equal_nulls)
        {
            return draft.whole(source, &self.columns);
        }
        self.columns
            .iter()
            .map(|column| draft.columns[source.position(column)].value().cloned())
            .collect()
    }

    pub fn values_of(&self, source: &SourceRef, draft: &Draft<'_>) -> Result<Vec<Value>> {
        self.given_by(source, draft).ok_or_else(|| {
            let name = &self.name;
            let columns = quoted_list(self.columns.iter().map(|column| column.name()));
            draft.blame(error!(
                InvalidValue,
                "an upsert by key {name} needs a value other than NULL for {columns}"
            ))
        })
    }

    /// The resultset's rows that hold these values, as the index compares them.
    pub fn holders(
        &self,
        query: &Query,
        source: &SourceRef,
        values: Vec<(SharedColumn, Value)>,
    ) -> Query {
        let mut holders = query.clone();
        for (column, value) in values {
            let collation = match self.collation_of(&column) {
                Some(collation) if !value.is_null() => collation,
                _ => {
                    holders.search(equalities(&[(column, value)]));
                    continue;
                }
            };
            let arguments = vec![Expr::column(column.name().into()), Expr::value(value)];
            holders.search(raw_condition(
                format!("? = ? COLLATE {collation}"),
                arguments,
            ));
        }
        if let Some(condition) = self
            .index
            .as_ref()
            .and_then(|index| index.condition.as_deref())
        {
            // The condition names its columns without a table, so it stands where no other table is
            // in scope.
            let mut indexed = source.unscoped();
            indexed.search(raw_condition(
                format!("{}\n", without_placeholders(condition)),
                vec![],
            ));
            let key = source.identities.first().unwrap_or(&self.columns);
            for column in key {
                let own = Expr::column(column.name().into());
                let outer = Expr::new(ExprKind::Outer(Box::new(own.clone())));
                indexed.search(Expr::apply(Operator::EQUAL, [own, outer]));
            }
            holders.search(Expr::new(ExprKind::Exists(indexed.into())));
        }
        holders
    }

    fn collation_of(&self, column: &SharedColumn) -> Option<&str> {
        let mut columns = self.index.as_ref()?.columns.iter();
        let (_, collation) =
            columns.find(|(name, _)| name.eq_ignore_ascii_case(column.name_in_database()))?;
        collation.as_deref()
    }
}

fn columns_of(index: &UniqueIndex, source: &SourceRef) -> Option<Vec<SharedColumn>> {
    let declared = |name: &str| {
        source
            .column_list
            .iter()
            .find(|column| column.name_in_database() == name)
            .cloned()
    };
    index
        .columns
        .iter()
        .map(|(name, _)| declared(name))
        .collect()
}

fn raw_condition(sql: String, arguments: Vec<Expr>) -> Expr {
    Expr::new(ExprKind::Raw(sql.into(), arguments, ColumnType::Boolean))
}

/// The same SQL with each `?` outside quotes doubled, so that it is no placeholder.
fn without_placeholders(sql: &str) -> String {
    let mut escaped = String::new();
    let mut open_quote = None;
    for c in sql.chars() {
        match (open_quote, c) {
            (None, '\'' | '"' | '`') => open_quote = Some(c),
            (None, '?') => escaped.push(c),
            (Some(quote), _) if quote == c => open_quote = None,
            _ => {}
        }
        escaped.push(c);
    }
    escaped
}
