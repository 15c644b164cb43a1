//! Pairs the children of a tree that is saved with the rows that their parents have.

use foldhash::HashMap;
use rowfold_core::model::{SharedColumn, SourceRef};
use rowfold_core::write::Draft;

use super::drafts::values_in;
use super::nested::Level;
use crate::{Result, Row, Value};

/// The children of one level, and the rows that they stand for.
#[derive(Default)]
pub(super) struct Matched<'s> {
    pub pairs: Vec<(Draft<'s>, Row)>,
    pub new: Vec<Draft<'s>>,
    /// The rows that no child stands for.
    pub missing: Vec<Row>,
}

/// The positions of the stored rows, by their values in some columns.
struct Index {
    columns: Vec<SharedColumn>,
    rows: HashMap<Vec<Value>, Vec<usize>>,
}

impl<'s> Matched<'s> {
    /// Each child of the level points to its parent already.
    pub fn of(source: &SourceRef, mut level: Level<'s>, stored: Vec<Row>) -> Result<Self> {
        let mut matched = Self::default();
        let mut indexes: Vec<Index> = vec![];
        let mut is_taken = vec![false; stored.len()];
        for draft in std::mem::take(&mut level.rows) {
            let Some((columns, values)) = sought_by(source, &level, &draft) else {
                matched.new.push(draft);
                continue;
            };
            let known = indexes.iter().position(|index| index.columns == columns);
            let at = known.unwrap_or(indexes.len());
            if known.is_none() {
                indexes.push(Index::of(columns, &stored)?);
            }
            let mut candidates = indexes[at].rows.get(&values).into_iter().flatten();
            match candidates.find(|position| !is_taken[**position]) {
                Some(position) => {
                    is_taken[*position] = true;
                    matched.pairs.push((draft, stored[*position].clone()));
                }
                None => matched.new.push(draft),
            }
        }
        let rows = stored.into_iter().zip(is_taken);
        matched.missing = rows
            .filter_map(|(row, is_taken)| (!is_taken).then_some(row))
            .collect();
        Ok(matched)
    }
}

impl Index {
    fn of(columns: Vec<SharedColumn>, stored: &[Row]) -> Result<Self> {
        let mut rows: HashMap<Vec<Value>, Vec<usize>> = HashMap::default();
        for (position, row) in stored.iter().enumerate() {
            rows.entry(values_in(row, &columns)?)
                .or_default()
                .push(position);
        }
        Ok(Self { columns, rows })
    }
}

/// The columns and values by which a child's row is known, if it gives such.
fn sought_by(
    source: &SourceRef,
    level: &Level<'_>,
    draft: &Draft<'_>,
) -> Option<(Vec<SharedColumn>, Vec<Value>)> {
    let mut columns = match (level.onward, draft.key(source)) {
        (Some(onward), _) => onward.on.iter().map(|(near, _)| near.clone()).collect(),
        (None, Some((key, _))) => key.columns.clone(),
        // A parent has only one such child.
        (None, None) if !level.hop.many => vec![],
        (None, None) => return None,
    };
    // With one parent, the database has matched its key, by its own collation.
    if level.owners.len() > 1 {
        columns.extend(level.hop.on.iter().map(|(_, far)| far.clone()));
    }
    let values = draft.whole(source, &columns)?;
    Some((columns, values))
}
