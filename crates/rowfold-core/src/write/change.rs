//! UPDATE and DELETE of exactly the rows that a query would load.

use std::sync::Arc;

use super::insert::{stored, with_columns_of};
use super::{Assigned, Drafter, Feature, Fields, MayFill, TableFacts, WriteKind, check_not_null};
use crate::backend::sqlite::Surveyor;
use crate::compile::{self, Target};
use crate::model::{ColumnDef, Expr, Query, SharedColumn};
use crate::resolve::Affected;
use crate::sql::{Raw, Relation, Sql, Term, Writer};
use crate::{Arithmetic, ColumnType, Name, Operator, Result, bail, quoted_list};

/// Checks the fields of an update, and gives each column's new value.
pub fn assignments(
    query: &Query,
    fields: Fields,
    target: &Target,
    may_fill: MayFill<'_>,
) -> Result<Vec<(SharedColumn, Assigned)>> {
    let source = with_columns_of(&compile::outline(query, target)?.source, &fields, &[])?;
    let draft = Drafter::new(&source, target).draft(&source, fields, &[], None)?;
    let mut columns = draft.columns;
    for nest in draft.nested {
        let far = source.across(nest.hop);
        for (near, key) in &nest.hop.on {
            let given = nest.rows[0].columns[far.position(key)].value();
            let value = match given {
                Some(value) if nest.hop.to_parent => value,
                _ => bail!(
                    InvalidQuery,
                    "an update sets columns, or a parent by its key\nhelp: write the {} rows apart",
                    far.name()
                ),
            };
            columns[source.position(near)] =
                Assigned::Value(near.fit(value.clone(), target.dialect)?);
        }
    }
    let mut changed = vec![];
    for (column, assigned) in source.column_list.iter().zip(columns) {
        check_not_null(&source, column, &assigned, WriteKind::Update, may_fill)?;
        if !assigned.is_absent() {
            changed.push((column.clone(), assigned));
        }
    }
    source.stamp_update(&mut changed, target.dialect)?;
    Ok(changed)
}

/// The UPDATE of a query's rows. It raises their version, unless that is among the columns.
pub fn update(
    query: &Query,
    columns: Vec<(SharedColumn, Assigned)>,
    target: &Target,
    facts: &TableFacts,
    surveyor: Option<Surveyor<'_>>,
) -> Result<Sql> {
    let cx = target.context();
    let mut affected = Affected::resolve(&cx, query, facts)?;
    let new_values = NewValues::of(&mut affected, columns, target)?;

    let mut out = Writer::new(target.dialect, &[]).with_surveyor(surveyor);
    out.push("UPDATE ");
    out.relation(&Relation::of_source(affected.source()));
    // SQLite loses the alias of a view.
    let known_as = if facts.counts_by_returning(target.dialect) {
        by_own_name(&mut out, &affected)
    } else {
        by_alias(&mut out, &affected)
    };
    out.push(" SET ");
    new_values.write(&mut out);
    finish(out, &affected, known_as, facts)
}

/// The assignments of an update, in an order in which each reads the row as it was.
pub(super) struct NewValues {
    pub terms: Vec<(SharedColumn, Term)>,
    /// The columns that are given expressions.
    computed: Vec<Name>,
}

impl NewValues {
    pub fn of(
        affected: &mut Affected<'_>,
        mut columns: Vec<(SharedColumn, Assigned)>,
        target: &Target,
    ) -> Result<Self> {
        if columns.is_empty() {
            bail!(
                InvalidQuery,
                "the update of {} sets nothing\nhelp: give it a column",
                affected.source().name()
            );
        }
        affected
            .source()
            .stamp_update(&mut columns, target.dialect)?;
        if let Some(version) = affected.source().version.clone()
            && columns
                .iter()
                .all(|(column, _)| column.name != version.name)
        {
            let raised = Expr::apply(
                Operator::Arithmetic(Arithmetic::Add),
                [Expr::column(version.name.clone()), Expr::value(1)],
            );
            columns.push((version, Assigned::Expr(Box::new(raised))));
        }
        let mut terms = vec![];
        let mut computed = vec![];
        for (column, assigned) in columns {
            if matches!(assigned, Assigned::Expr(_)) {
                computed.push(column.name.clone());
            }
            let term = match assigned {
                Assigned::Absent => continue,
                Assigned::Value(value) => stored(&column, value),
                Assigned::Expr(expr) => affected.value(&column, &expr)?,
                Assigned::ByRow(cases) => by_row(affected, &column, cases)?,
            };
            terms.push((column, term));
        }
        if target.dialect.capabilities().assigns_in_turn {
            terms = readers_first(terms, affected)?;
        }
        Ok(Self { terms, computed })
    }

    pub fn write(&self, out: &mut Writer<'_>) {
        out.list(", ", &self.terms, |out, (column, term)| {
            out.name(&column.sql_name);
            out.push(" = ");
            if self.computed.contains(&column.name) {
                out.computed(column, term)
            } else {
                out.term(term)
            }
        });
    }
}

/// Gives the statement's table its alias, and returns that.
fn by_alias<'a>(out: &mut Writer<'_>, affected: &'a Affected<'_>) -> &'a Name {
    out.alias_as(affected.table(), affected.alias());
    affected.alias()
}

/// Lets the statement's table go by its own name, and returns that.
pub(super) fn by_own_name<'a>(out: &mut Writer<'_>, affected: &'a Affected<'_>) -> &'a Name {
    let name = &affected.source().def.table;
    out.know_as(affected.table(), name);
    name
}

/// Ends a statement with its conditions. `known_as` is the name of its table.
fn finish(
    mut out: Writer<'_>,
    affected: &Affected<'_>,
    known_as: &Name,
    facts: &TableFacts,
) -> Result<Sql> {
    for twin in &affected.twins {
        out.know_as(*twin, known_as);
    }
    let mut filter = affected.filter.clone();
    // PostgreSQL keeps a write from the rows that row security hides only if the write reads a
    // column.
    if facts.has(Feature::RowSecurity)
        && let Some(name) = facts.row_id.first()
    {
        let column = Arc::new(ColumnDef::named(name.clone(), ColumnType::Any));
        let row_id = Term::column(affected.table(), &column);
        filter.push(row_id.tested_for_null().negated());
    }
    out.conditions(" WHERE ", &filter);
    if facts.counts_by_returning(out.dialect) {
        out.push(" RETURNING 1");
    }
    out.finish()
}

fn by_row(
    affected: &mut Affected<'_>,
    column: &SharedColumn,
    cases: Vec<(Expr, crate::Value)>,
) -> Result<Term> {
    let mut pieces = vec![];
    let mut args = vec![];
    for (condition, value) in cases {
        let when = if args.is_empty() {
            "CASE WHEN "
        } else {
            " WHEN "
        };
        pieces.push(when.into());
        args.push(affected.condition(&condition)?);
        pieces.push(" THEN ".into());
        args.push(stored(column, value));
    }
    // No row takes this branch, but it tells PostgreSQL the type of the text in the others.
    if column.ty != ColumnType::Json && column.ty != ColumnType::array(ColumnType::Json) {
        pieces.push(" ELSE ".into());
        args.push(Term::column(affected.table(), column));
    }
    pieces.push(" END".into());
    Ok(Term::Raw(Box::new(Raw {
        pieces,
        args,
        ty: column.ty.clone(),
        visible: vec![],
    })))
}

/// MySQL lets an assignment see those before it, so each must come after all that read its column.
fn readers_first(
    mut terms: Vec<(SharedColumn, Term)>,
    affected: &Affected<'_>,
) -> Result<Vec<(SharedColumn, Term)>> {
    let mut ordered = Vec::with_capacity(terms.len());
    while !terms.is_empty() {
        let is_read = |at: usize| {
            let (column, _) = &terms[at];
            let own = Term::column(affected.table(), column);
            for (other, (_, term)) in terms.iter().enumerate() {
                if other != at && term.any(&mut |inner| *inner == own) {
                    return true;
                }
            }
            false
        };
        let Some(free) = (0..terms.len()).find(|at| !is_read(*at)) else {
            let columns = quoted_list(terms.iter().map(|(column, _)| column.name()));
            bail!(
                Unsupported,
                "MySQL cannot set {columns} from each other in one statement\n\
                 help: set them from values"
            );
        };
        ordered.push(terms.remove(free));
    }
    Ok(ordered)
}

/// The DELETE of a query's rows.
pub fn delete(
    query: &Query,
    target: &Target,
    facts: &TableFacts,
    surveyor: Option<Surveyor<'_>>,
) -> Result<Sql> {
    let cx = target.context();
    let affected = Affected::resolve(&cx, query, facts)?;
    let mut out = Writer::new(target.dialect, &[]).with_surveyor(surveyor);
    let takes_alias = target.dialect.capabilities().alias_in_delete;
    // Raw SQL may name the alias, which MariaDB takes only in its form for several tables.
    let names_alias =
        !takes_alias && affected.is_plain && affected.filter.iter().any(Term::has_raw);
    out.push("DELETE ");
    if names_alias {
        out.name(affected.alias());
        out.push(" ");
    }
    out.push("FROM ");
    out.relation(&Relation::of_source(affected.source()));
    let has_alias = (takes_alias || names_alias) && !facts.counts_by_returning(target.dialect);
    let known_as = if has_alias {
        by_alias(&mut out, &affected)
    } else {
        by_own_name(&mut out, &affected)
    };
    finish(out, &affected, known_as, facts)
}

/// The conditions of a query, without the word WHERE.
pub fn where_clause(query: &Query, target: &Target) -> Result<Sql> {
    let cx = target.context();
    let (aliases, filter): (Vec<(_, Name)>, _) = crate::resolve::conditions(&cx, query)?;
    let mut out = Writer::new(target.dialect, &[]);
    for (table, alias) in &aliases {
        out.know_as(*table, alias);
    }
    out.term(&Term::Apply(Operator::And, filter));
    out.finish()
}
