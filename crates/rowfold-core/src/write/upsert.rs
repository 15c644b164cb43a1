//! An INSERT that updates or keeps the rows whose key it meets.

use super::change::{NewValues, by_own_name};
use super::{Assigned, Draft, Insert};
use crate::backend::sqlite::Surveyor;
use crate::backend::syntax::Duplicate;
use crate::compile::Target;
use crate::model::{CheckedSource, Expr, ExprKind, Query, SharedColumn};
use crate::resolve::Affected;
use crate::sql::{Sql, Term, Writer};
use crate::{Operator, Result, Value, error};

/// What is assigned in a row that is there already. With nothing, the row is kept as it is.
pub struct Changes(pub Vec<(SharedColumn, Assigned)>);

impl Changes {
    /// Checks the expressions, which may meet no row.
    pub fn check(&self, query: &Query, target: &Target) -> Result<()> {
        let mut cx = target.context();
        cx.incoming = Some(cx.new_table());
        let mut affected = Affected::resolve(&cx, query, &Default::default())?;
        for (column, assigned) in &self.0 {
            if let Assigned::Expr(expr) = assigned {
                affected.value(column, expr)?;
            }
        }
        Ok(())
    }

    /// The changes for the row whose key `incoming` has, with its values in their places.
    pub fn for_row<'s>(&self, source: &CheckedSource, incoming: &Draft<'_>) -> Draft<'s> {
        let value_of = |expr: &Expr| {
            let ExprKind::Apply(Operator::Incoming, args) = &expr.kind else {
                return None;
            };
            let name = args.first()?.as_column()?;
            Some(
                match &incoming.columns[source.columns.get_index_of(name)?] {
                    // A CASE that no row meets is a NULL of the column's type, which compares as SQL's does.
                    Assigned::Value(Value::Null) => Expr::apply(
                        Operator::If,
                        [Expr::apply(Operator::Or, []), args[0].clone()],
                    ),
                    Assigned::Value(value) => Expr::value(value.clone()),
                    Assigned::Expr(expr) => Expr::clone(expr),
                    Assigned::Absent | Assigned::ByRow(_) => Expr::fault(error!(
                        InvalidValue,
                        "the changes read the incoming {name}, and the row gives none\n\
                        help: give it a value"
                    )),
                },
            )
        };

        let mut changes = Draft {
            columns: vec![Assigned::Absent; source.columns.len()],
            ..Draft::default()
        };
        for (column, assigned) in &self.0 {
            changes.columns[source.position(column)] = match assigned {
                Assigned::Expr(expr) => {
                    let expr = expr.with_replaced(&value_of);
                    match expr.kind {
                        ExprKind::Value(value) => Assigned::Value(value),
                        _ => Assigned::Expr(Box::new(expr)),
                    }
                }
                other => other.clone(),
            };
        }
        changes
    }
}

impl Insert<'_> {
    /// The statement for rows of `query` that have this key. Returns `None` if one statement might do
    /// otherwise than taking the rows one by one.
    pub fn upsert_sql(
        &self,
        query: &Query,
        key: &[SharedColumn],
        rows: &[Draft<'_>],
        changes: &Changes,
        target: &Target,
        surveyor: Surveyor<'_>,
    ) -> Result<Option<Sql>> {
        let mut cx = target.context();
        let incoming = cx.new_table();
        cx.incoming = Some(incoming);
        let mut affected = Affected::resolve(&cx, query, self.facts)?;
        let keeps_to_query = affected
            .filter
            .iter()
            .all(|condition| self.follows_from_key(condition, key, rows));
        if !affected.is_plain
            || !keeps_to_query
            || self.source.table().eq_ignore_ascii_case("excluded")
        {
            return Ok(None);
        }
        // The index would not find a key that another program has spelled in its own way.
        for column in key {
            if target.dialect.capabilities().loose_types
                && column.home.is_some()
                && !surveyor(column)?.is_plain()
            {
                return Ok(None);
            }
        }

        let mut out = Writer::new(target.dialect, &[]).with_surveyor(Some(surveyor));
        self.write(&mut out, &cx, rows, None);
        let backend = target.dialect.backend();
        if changes.0.is_empty() {
            backend.on_duplicate(&mut out, key, Duplicate::Keep);
            return out.finish().map(Some);
        }

        let new_values = NewValues::of(&mut affected, changes.0.clone(), target)?;
        let mut is_unsafe = |term: &Term| match term {
            Term::Column(read) if read.table == incoming => {
                let position = self.source.position(&read.column);
                rows.iter().any(|row| row.columns[position].is_absent())
            }
            // A subquery may or may not see the rows before it, and raw SQL may name the alias.
            _ => term.is_subquery() || matches!(term, Term::Raw(raw) if !raw.visible.is_empty()),
        };
        let is_in_key = |column: &SharedColumn| key.iter().any(|own| own.name == column.name);
        if new_values
            .terms
            .iter()
            .any(|(column, term)| is_in_key(column) || term.any(&mut is_unsafe))
        {
            return Ok(None);
        }
        by_own_name(&mut out, &affected);
        out.incoming = Some(incoming);
        backend.on_duplicate(&mut out, key, Duplicate::Update);
        new_values.write(&mut out);
        out.finish().map(Some)
    }

    /// Whether each row that has the key of one of `rows` meets the condition.
    fn follows_from_key(&self, condition: &Term, key: &[SharedColumn], rows: &[Draft<'_>]) -> bool {
        let Some((read, value)) = condition.as_equality() else {
            return false;
        };
        let position = self.source.position(&read.column);
        key.iter().any(|column| column.name == read.column.name)
            && rows
                .iter()
                .all(|row| row.columns[position].value() == Some(value))
    }
}
