//! Decides whether the statements of a plan are sent in turn, or as one union.

use super::{Block, Context, IndexStart, Plan, Statement, Union};
use crate::backend::Unions;
use crate::model::Strategy;
use crate::sql::{List, Relation, Term};
use crate::{ColumnType, Operator};

/// How far into an index a page may lie and still count as soon found.
const SOON_FOUND_ROWS: u64 = 1000;

/// PostgreSQL allows 1,664, and MySQL's temporary tables about a thousand.
const MOST_COLUMNS: usize = 1000;

/// What it costs to find the results of a block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Search {
    /// An index leads to them.
    Indexed,
    /// They are all rows of a table, or a part of a stream.
    Bulk,
    Unknown,
}

impl Plan {
    /// Has a long list of keys looked up one by one, where a range could become a scan. For a bulk
    /// load a scan is right.
    pub(crate) fn limit_ranges(&mut self, search: Search) {
        let Some(longest) = self.dialect.capabilities().overestimated_range else {
            return;
        };
        if search == Search::Bulk {
            return;
        }
        for statement in &mut self.statements {
            statement.longest_range = longest;
        }
    }

    /// Gives the plan a union, if it should have one.
    pub(crate) fn choose_sending(&mut self, cx: &Context, search: Search) {
        let statements: Vec<&Statement> = self.statements.iter().chain(&self.total).collect();
        if statements.len() < 2 {
            return;
        }
        let is_asked = |wanted| {
            let mut parents = statements
                .iter()
                .filter_map(|statement| statement.parents.as_ref());
            parents.any(|parents| parents.strategy == wanted)
        };
        if is_asked(Strategy::Split) || is_asked(Strategy::Join) {
            return;
        }
        let is_forced = is_asked(Strategy::Union);
        let in_turn = |why: &str| cx.note(|| format!("the statements are sent in turn: {why}"));

        let Some(form) = cx.dialect.capabilities().unions else {
            if is_forced {
                in_turn("there is no server, and so no round trip to save");
            }
            return;
        };
        if let Some(why) = obstacle(cx, form, &statements) {
            return in_turn(why);
        }
        if !is_forced && let Some(why) = self.why_union_is_slower(form, search) {
            return in_turn(why);
        }

        cx.note(|| {
            let why = if is_forced {
                "the strategy is union"
            } else {
                "that takes one round trip, and needs no transaction"
            };
            format!("the statements are sent as one union: {why}")
        });
        let mut union = Union::of(cx, form, &statements);
        union.is_forced = is_forced;
        self.union = Some(union);
    }

    fn why_union_is_slower(&self, form: Unions, search: Search) -> Option<&'static str> {
        let root = &self.statements[0].select;
        if !self.kept.keeps_all() && root.limit.keeps_all() {
            return Some("a union would read the lists of the rows that `software_limit` drops");
        }
        if self.statements.len() == 1 {
            return None;
        }
        if search == Search::Bulk {
            return Some("nothing narrows the load, and a union takes longer for each row");
        }
        match form {
            Unions::SharingParents => None,
            Unions::RepeatingParents if search == Search::Indexed => None,
            Unions::RepeatingParents => Some(
                "a union would search for the parents once for each list, and no index is known to lead to them",
            ),
        }
    }
}

/// Why a union might give other rows than its statements, or none.
fn obstacle(cx: &Context, form: Unions, statements: &[&Statement]) -> Option<&'static str> {
    let columns: usize = statements
        .iter()
        .map(|statement| statement.select.columns.len())
        .sum();
    if columns > MOST_COLUMNS {
        return Some("a union would have too many columns");
    }
    for statement in statements {
        let select = &statement.select;
        if select.locks() {
            return Some("a union takes no lock");
        }
        let is_star = |term: &Term| term.as_column().is_some_and(|read| read.column.is_star());
        if select.columns.is_empty() || select.columns.iter().any(|(term, _)| is_star(term)) {
            return Some("a union must know the columns of each statement");
        }
        if form == Unions::RepeatingParents && !select.ctes.is_empty() {
            return Some("a part of a union cannot have common table expressions");
        }
        let follows_text = statement
            .position
            .iter()
            .any(|cell| cell.column.ty == ColumnType::Text);
        if follows_text
            && statement.parents.is_none()
            && !cx.dialect.capabilities().enums_compare_as_sorted
        {
            return Some("a union would hide whether the text that a keyset follows is an enum");
        }
        let Some(parents) = &statement.parents else {
            continue;
        };
        if parents.key.iter().any(|term| term.ty() == ColumnType::Json) {
            return Some("a union cannot match keys that are JSON");
        }
        if form == Unions::RepeatingParents && statements[parents.statement].select.has_raw() {
            return Some(
                "a union would search for the parents again, and raw SQL may then find others",
            );
        }
    }
    None
}

impl Block {
    pub(crate) fn search(&self, cx: &Context) -> Search {
        if self.filter.is_empty() && self.limit.rows.is_none() {
            return Search::Bulk;
        }
        // It matters only where a union repeats the search, and may take a question to the catalog.
        let is_repeated = cx.dialect.capabilities().unions == Some(Unions::RepeatingParents);
        if is_repeated && self.output.has_list_for_auto() && self.is_found_by_index(cx) {
            Search::Indexed
        } else {
            Search::Unknown
        }
    }

    fn is_found_by_index(&self, cx: &Context) -> bool {
        if self.has_barrier_before_limit() || self.filter.iter().any(Term::has_subquery) {
            return false;
        }
        let mut looked_up = self.filter.iter().filter_map(looked_up_column);
        if looked_up.any(|column| self.leads_index(cx, column)) {
            return true;
        }

        let Some(rows) = self.limit.rows else {
            return false;
        };
        let is_near = self.limit.offset.saturating_add(rows) <= SOON_FOUND_ROWS;
        let is_in_index_order = self
            .order
            .first()
            .is_none_or(|sort| sort.nulls.is_none() && self.leads_index(cx, &sort.by));
        let mut reads_other_column =
            |term: &Term| matches!(term, Term::Column(_)) && !self.is_sorted_by(term);
        // The conditions of a keyset page read only the order's own columns.
        is_near
            && is_in_index_order
            && !self
                .filter
                .iter()
                .any(|condition| condition.any(&mut reads_other_column))
    }

    fn is_sorted_by(&self, term: &Term) -> bool {
        self.order.iter().any(|sort| sort.by == *term)
    }

    /// Whether the term is a column of the first table with which an index starts.
    fn leads_index(&self, cx: &Context, term: &Term) -> bool {
        let first = &self.nodes[0];
        let (Term::Column(read), Relation::Named { namespace, name }) =
            (term, &first.table.relation)
        else {
            return false;
        };
        if read.table != first.id() {
            return false;
        }
        let mut key_starts = first.keys.iter().filter_map(|key| key.first());
        key_starts.any(|column| column.sql_name == read.column.sql_name)
            || cx.is_indexed(IndexStart {
                namespace: namespace.clone(),
                table: name.clone(),
                column: read.column.sql_name.clone(),
            })
    }
}

/// What a condition compares with one value, or with a short list.
fn looked_up_column(condition: &Term) -> Option<&Term> {
    match condition {
        Term::Apply(Operator::EQUAL, args) if condition.as_equality().is_some() => args.first(),
        Term::In(tested, List::Values(values)) if values.len() as u64 <= SOON_FOUND_ROWS => {
            tested.first()
        }
        _ => None,
    }
}
