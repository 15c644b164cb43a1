//! Applies a query's attributes to the tables that its origin gave.

use std::sync::Arc;

use super::Resolver;
use super::modes::{BareNames, GroupedBy, JoinedRows, Selection};
use crate::model::{Expr, Projection, Query, SourceDef};
use crate::plan::{Grain, Node, Slot};
use crate::sql::{Relation, Term};
use crate::{Result, Sort, bail};

impl Resolver<'_> {
    /// `searches` together are the query's conditions.
    pub(super) fn apply(
        &mut self,
        query: &Query,
        searches: [&[Expr]; 2],
        projection: Option<&Projection>,
    ) -> Result<()> {
        self.grouped_by = GroupedBy::of(query);
        self.check_contradictions(query)?;
        if let Some(alias) = &query.alias {
            self.rename(alias)?;
        }
        if let Some(table) = &query.from {
            self.read_from(table);
        }
        self.apply_joins(query)?;
        let later_conditions = self.apply_filter(query, searches)?;

        let joined_rows = self.joined_rows(query);
        self.select(query, projection, joined_rows)?;
        self.name_rules.bare_names = BareNames::LabelsFirst;
        let declared_order = std::mem::take(&mut self.declared_order);
        if !declared_order.is_empty() {
            self.order_as_declared(&declared_order)?;
        } else if let Some(order) = &query.order {
            self.apply_order(order)?;
        }
        let having = self.conditions_on_groups(query)?;
        self.finish_filter(later_conditions)?;
        self.apply_grouping(query, having)?;
        self.decide_grain(joined_rows)?;
        self.order_prefetched_lists()?;
        self.check_windows()?;
        self.add_key_if_asked();
        if let Some(keys) = &query.distinct_on
            && !keys.is_empty()
        {
            self.apply_distinct_on(keys)?;
        }
        self.block.limit = query.limit()?;
        self.block.lock = query.lock;
        Ok(())
    }

    fn check_contradictions(&self, query: &Query) -> Result<()> {
        let is_distinct = query.distinct == Some(true);
        if query.prefetches() && query.collapse == Some(false) {
            bail!(
                InvalidQuery,
                "`prefetch` contradicts `collapse: false`, since it collapses\n\
                 help: remove one of them"
            );
        }
        if is_distinct && query.collapse == Some(true) && !query.prefetches() {
            bail!(
                InvalidQuery,
                "`distinct` contradicts `collapse`, which already gives each parent once\nhelp: remove \
                 one"
            );
        }
        if query.lock.is_some() && self.is_grouped() {
            let grouping = if is_distinct { "distinct" } else { "group_by" };
            bail!(
                InvalidQuery,
                "`for` contradicts `{grouping}`, since a group is no row to lock\nhelp: pick rows with \
                 `has`"
            );
        }
        Ok(())
    }

    /// Reads the current source's rows from another table.
    fn read_from(&mut self, table: &str) {
        let def = SourceDef::new(table).qualified_table(table);
        if let Some(at) = self.block.position_of(self.block.current) {
            self.block.nodes[at].table.relation = Relation::Named {
                namespace: def.namespace,
                name: def.table,
            };
        }
    }

    fn apply_joins(&mut self, query: &Query) -> Result<()> {
        self.joined_before_move = self.joined_names.len();
        let mut joins = query.joins.clone();
        joins.merge(query.prefetch.clone());
        self.join_all(self.here, &joins)?;
        for join in &query.free_joins {
            self.join_freely(join)?;
        }
        Ok(())
    }

    fn joined_rows(&self, query: &Query) -> JoinedRows {
        let is_scope = self.around.scope_of.is_some();
        if query.prefetches() || query.collapse == Some(true) || is_scope {
            JoinedRows::Collapse
        } else {
            JoinedRows::StayApart
        }
    }

    fn apply_order(&mut self, order: &[Sort<Expr>]) -> Result<()> {
        let mut resolved = Vec::with_capacity(order.len());
        for sort in order {
            resolved.push(sort.of(self.sorted_term(&sort.by)?));
        }
        for sort in &resolved {
            self.check_ordered(&sort.by)?;
        }
        // A value is the same in all rows.
        resolved.retain(|sort| !matches!(sort.by, Term::Bind(_)));
        self.block.order = resolved;
        Ok(())
    }

    /// A plus before a name means ascending, unless it is part of a column's name.
    pub(super) fn sorted_term(&mut self, by: &Expr) -> Result<Term> {
        let term = self.term(by);
        match by.as_column().and_then(|name| name.strip_prefix('+')) {
            Some(name) if term.is_err() || self.source().is_open() => self.named_column(name),
            _ => term,
        }
    }

    fn conditions_on_groups(&mut self, query: &Query) -> Result<Vec<Term>> {
        let mut having = vec![];
        for condition in &query.having {
            let condition = self.condition(condition)?;
            having.extend(self.without_windows(condition));
        }
        Ok(having)
    }

    fn apply_grouping(&mut self, query: &Query, having: Vec<Term>) -> Result<()> {
        match self.grouped_by {
            GroupedBy::Keys => {
                let keys = self.terms(query.group_by.as_deref().unwrap_or_default())?;
                if self.selection == Selection::AllColumns {
                    self.keep_columns_fixed_by(&keys);
                }
                self.block.group(Some(keys), having)
            }
            GroupedBy::Selection => self.block.group(None, having),
            GroupedBy::Nothing => {
                if having.is_empty() && !self.block.any_term(&mut Term::has_aggregate) {
                    return Ok(());
                }
                // All rows are one group.
                self.block.group(Some(vec![]), having)
            }
        }
    }

    /// Drops those of the source's columns from the output that may differ within a group.
    fn keep_columns_fixed_by(&mut self, keys: &[Term]) {
        let mut slots = std::mem::take(&mut self.block.output.slots);
        let mut fixed = self.block.fixed_by_parent();
        fixed.add_terms(keys);
        slots.retain(|slot| slot.own.is_none() || fixed.has(&slot.term));
        self.block.output.slots = slots;
    }

    /// Decides what one row of the result is.
    fn decide_grain(&mut self, joined_rows: JoinedRows) -> Result<()> {
        let current = self.block.current;
        let multiplies = |node: &Node| node.many && node.id() != current;
        let may_repeat = self.block.nodes.iter().any(multiplies) || self.around.scope_of.is_some();
        let folds = joined_rows == JoinedRows::Collapse && may_repeat;
        if folds && (self.block.has_right_join() || self.block.has_open_table()) {
            bail!(
                InvalidQuery,
                "rows cannot collapse across a right join or raw SQL\n\
                 help: use a left join, or `with`"
            );
        }

        // The repeats in a subquery either fold too, or are rows that its keys do not tell apart.
        for table in &self.tables {
            if table.repeats()
                && !table.has_distinct_rows
                && let Some(at) = self.block.position_of(table.id)
            {
                let node = &mut self.block.nodes[at];
                node.repeats = folds && table.id == current;
                if !node.repeats {
                    node.keys = Arc::default();
                }
            }
        }

        if !folds {
            self.block.grain = Grain::Rows(self.block.nodes.iter().map(Node::id).collect());
            return Ok(());
        }
        self.block.grain = Grain::Entity(current);
        if self.block.grouping.is_none() {
            self.keep_links_apart();
            self.check_slots(&self.block.output, &mut vec![])?;
        }
        Ok(())
    }

    /// In a scope that reads its link table, a row that is linked twice is two results.
    fn keep_links_apart(&mut self) {
        let (Some(link), Some(_)) = (&self.table_here().link, self.around.scope_of) else {
            return;
        };
        let link = link.id;
        let of_result = self.block.fixed_by_result();
        let mut varies_by_link =
            |term: &Term| term.mentions(|table| table == link) && !of_result.has(term);
        let reads_link = self.block.output.any_term(None, &mut varies_by_link);
        let mut fixed = self.block.fixed_by_parent();
        fixed.add_table(link);
        if reads_link && fixed.has_result() {
            self.block.grain = Grain::Entity(link);
        }
    }

    /// Selects the source's key after all else, in a plan that seeks a row that could not be read.
    pub fn add_key_if_asked(&mut self) {
        if !self.around.cx.reads_keys || self.block.grouping.is_some() {
            return;
        }
        let source = self.source().clone();
        let Some(key) = source.unique.first() else {
            return;
        };
        for column in &key.columns {
            if let Ok(term) = self.table_here().read(column) {
                self.block.output.slots.push(Slot {
                    name: column.name.clone(),
                    term,
                    own: Some(column.clone()),
                });
            }
        }
        self.block.output.source = Some(source);
    }

    fn apply_distinct_on(&mut self, keys: &[Expr]) -> Result<()> {
        if self.block.grouping.is_some() {
            bail!(
                InvalidQuery,
                "`distinct_on` contradicts `group_by` and `distinct`\nhelp: seal them with \
                 `as_subselect_rs`"
            );
        }
        let keys = self.terms(keys)?;
        let order = self.block.order.iter().map(|sort| &sort.by);
        if order.chain(&keys).any(Term::has_window) {
            bail!(
                InvalidQuery,
                "`distinct_on` cannot go by a window function\n\
                 help: select that, and make that a subquery with `as_subselect_rs`"
            );
        }
        self.block.keep_first_of_each(self.around.cx, keys);
        Ok(())
    }
}
