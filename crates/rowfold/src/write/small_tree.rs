//! Stores a new row and its children in one statement, where the backend can.

use std::sync::Arc;

use rowfold_core::collapse::Cells;
use rowfold_core::model::{Hop, SourceRef};
use rowfold_core::plan::Cell;
use rowfold_core::write::{
    Assigned, Children, Draft, Feature, Insert, Nest, OnDuplicate, TableFacts, WriteKind,
};

use super::context::Context;
use super::hooks::hooks_of;
use super::insert_method::given_columns;
use super::writing::Writing;
use crate::database::{Handle, Holder};
use crate::{ColumnType, Result, Sql};

/// More children go in batches, whose statements are used again.
const MOST_VALUES: usize = 500;

/// The tables of a tree that one statement can store.
pub(super) struct SmallTree {
    facts: Arc<TableFacts>,
    /// One for each nest.
    children: Vec<ChildTable>,
}

struct ChildTable {
    source: SourceRef,
    facts: Arc<TableFacts>,
}

impl SmallTree {
    /// The parts of one statement do not see each other's rows, and run in no set order. So nothing
    /// in the tree may look at the database, and no table may have two lists.
    pub async fn of(
        handle: &mut Handle<'_>,
        context: &Context,
        source: &SourceRef,
        row: &Draft<'_>,
    ) -> Result<Option<Self>> {
        let dialect = context.target.dialect;
        if !dialect.capabilities().inserts_in_with
            || !has_only_new_children(row)
            || hooks_of(source).is_some()
        {
            return Ok(None);
        }
        let facts = context.facts(handle, source).await?;
        if !is_plain(&facts) || !facts.stores_readable_row(source, &row.columns, dialect) {
            return Ok(None);
        }

        let mut children: Vec<ChildTable> = vec![];
        for Nest { hop, .. } in &row.nested {
            let far = source.across(hop);
            let is_repeated = children
                .iter()
                .any(|earlier| earlier.source.qualified_table() == far.qualified_table());
            if is_repeated || hooks_of(&far).is_some() {
                return Ok(None);
            }
            let far_facts = context.facts(handle, &far).await?;
            if !is_plain(&far_facts)
                || far_facts.has(Feature::CallsFunctions)
                || !passes_key(hop, &facts, &far_facts)
            {
                return Ok(None);
            }
            children.push(ChildTable {
                source: far,
                facts: far_facts,
            });
        }
        Ok(Some(Self { facts, children }))
    }

    fn sql(&self, context: &Context, source: &SourceRef, row: &Draft<'_>) -> Result<Sql> {
        let mut columns_of_children = vec![];
        for (table, nest) in self.children.iter().zip(&row.nested) {
            columns_of_children.push(columns_with_key(&table.source, nest));
        }
        let mut children = vec![];
        for ((table, nest), columns) in self
            .children
            .iter()
            .zip(&row.nested)
            .zip(&columns_of_children)
        {
            let insert = Insert {
                source: &table.source,
                columns,
                returning: &[],
                facts: &table.facts,
                on_duplicate: OnDuplicate::AsDeclared,
            };
            children.push(Children { insert, nest });
        }
        let insert = Insert {
            source,
            columns: &given_columns(source, std::slice::from_ref(row)),
            returning: &Vec::from_iter(0..source.columns.len()),
            facts: &self.facts,
            on_duplicate: OnDuplicate::AsDeclared,
        };
        insert.sql_with_children(row, &children, &context.target)
    }
}

fn has_only_new_children(row: &Draft<'_>) -> bool {
    let mut values = 0;
    for nest in &row.nested {
        for child in &nest.rows {
            let is_computed = child
                .columns
                .iter()
                .any(|column| matches!(column, Assigned::Expr(_)));
            if nest.hop.to_parent || child.is_stored || !child.nested.is_empty() || is_computed {
                return false;
            }
            values += child.columns.len();
        }
    }
    (1..=MOST_VALUES).contains(&values)
}

fn is_plain(facts: &TableFacts) -> bool {
    !facts.may_alter(WriteKind::Insert) && !facts.has(Feature::RowSecurity)
}

/// Whether the parent is sure to have a key, which the children's columns hold as it is.
fn passes_key(hop: &Hop, parent: &TableFacts, child: &TableFacts) -> bool {
    hop.on.iter().all(|(near, far)| {
        let (Some(key), Some(own)) = (parent.column(near), child.column(far)) else {
            return false;
        };
        let are_alike =
            key.sql_type == own.sql_type || (key.ty.is_integer() && own.ty.is_integer());
        let comes_as_text = matches!(near.column_type(), ColumnType::Other | ColumnType::Array(_));
        are_alike && !key.is_nullable && !comes_as_text
    })
}

/// The positions of the columns that any child gives, and of the foreign key.
fn columns_with_key(source: &SourceRef, nest: &Nest<'_>) -> Vec<usize> {
    let mut columns = vec![];
    for (at, column) in source.column_list.iter().enumerate() {
        let is_key = nest
            .hop
            .on
            .iter()
            .any(|(_, own)| own.name() == column.name());
        if is_key || nest.rows.iter().any(|row| !row.columns[at].is_absent()) {
            columns.push(at);
        }
    }
    columns
}

impl Writing<'_, '_> {
    /// Stores the tree, and gives `row` the values that it is stored with.
    pub async fn insert_small_tree(
        self,
        tree: &SmallTree,
        source: &SourceRef,
        row: &mut Draft<'_>,
    ) -> Result<()> {
        let dialect = self.target.dialect;
        source.compute_defaults(std::slice::from_mut(row), dialect)?;
        for (table, nest) in tree.children.iter().zip(&mut row.nested) {
            table.source.compute_defaults(&mut nest.rows, dialect)?;
        }
        let sql = tree.sql(self.context, source, row)?;

        let mut cells = vec![];
        for (position, column) in source.column_list.iter().enumerate() {
            cells.push(Cell::of(position, column));
        }
        let mut connection = self.tx.connection()?;
        let mut session = connection.session();
        session
            .execute_returning(&sql, &mut |stored| {
                let values = Cells::new(stored, &cells).values()?;
                row.columns = values.into_iter().map(Assigned::Value).collect();
                Ok(())
            })
            .await?;
        Ok(())
    }
}
