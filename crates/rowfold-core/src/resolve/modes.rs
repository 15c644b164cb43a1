//! The choices that steer a resolver while it works through a query.

use crate::model::Query;

/// How the names in an expression are read. That depends on where in the query it stands.
#[derive(Clone, Copy)]
pub(super) struct NameRules {
    pub bare_names: BareNames,
    pub paths: Paths,
}

impl NameRules {
    /// In a search, a selection or the argument of an aggregate, which see the joined rows.
    pub const FOR_ROWS: Self = Self {
        bare_names: BareNames::Columns,
        paths: Paths::MayChangeRows,
    };

    /// In a value that is read of each finished result.
    pub const FOR_RESULTS: Self = Self {
        bare_names: BareNames::LabelsFirst,
        paths: Paths::MustKeepRows,
    };
}

/// What a name without an alias may mean.
#[derive(Clone, Copy)]
pub(super) enum BareNames {
    Columns,
    /// A column, or else a label of the selection.
    ColumnsFirst,
    /// A label of the selection, or else a column.
    LabelsFirst,
}

/// What a path may join on demand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Paths {
    /// Any relationship, as it is declared.
    MayChangeRows,
    /// Only a to-one relationship, by a left join.
    MustKeepRows,
}

/// Where the columns of a result come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Selection {
    /// Those of the source, and any that are added to them.
    AllColumns,
    /// The query or a struct names them.
    Given,
}

/// What a query asks to be grouped by. Its aggregates may still make one group of all rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum GroupedBy {
    Nothing,
    /// The keys of `group_by`.
    Keys,
    /// All that it selects, as `distinct` asks.
    Selection,
}

impl GroupedBy {
    pub fn of(query: &Query) -> Self {
        if query.group_by.as_ref().is_some_and(|keys| !keys.is_empty()) {
            Self::Keys
        } else if query.distinct == Some(true) {
            Self::Selection
        } else {
            Self::Nothing
        }
    }
}

/// What becomes of the rows that a to-many join gives for one parent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum JoinedRows {
    /// They fold into one result.
    Collapse,
    /// Each is a result of its own.
    StayApart,
}
