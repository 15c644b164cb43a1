//! Notices the N+1 pattern: one relationship loaded again and again, a parent at a time.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use rowfold_core::compile::{self, Target};
use rowfold_core::model::{Hop, Origin, Query, Tables};
use rowfold_core::quoted;

use super::Handle;

/// A longer pause between two loads ends their run.
const PAUSE: Duration = Duration::from_secs(1);

thread_local! {
    static RUNS: RefCell<HashMap<String, Run>> = RefCell::default();
}

/// Loads of one kind that follow each other closely.
struct Run {
    loads: u32,
    last: Instant,
}

impl Handle<'_> {
    /// Counts a load, if the database was asked to warn.
    pub(crate) fn watch_for_repeats(&mut self, query: &Query) {
        let watched = self.peek(|dialect, settings| {
            let times = settings.repeats_warned_at?;
            let tables = settings.tables().map(Tables::Read).unwrap_or_default();
            Some((
                times,
                Target {
                    tables,
                    ..dialect.into()
                },
            ))
        });
        let Ok(Some((times, target))) = watched else {
            return;
        };
        let Some(advice) = advice(query, &target) else {
            return;
        };
        let count = RUNS.with_borrow_mut(|runs| {
            runs.retain(|_, run| run.last.elapsed() < PAUSE);
            let last = Instant::now();
            let run = runs.entry(advice.clone()).or_insert(Run { loads: 0, last });
            run.loads = run.loads.saturating_add(1);
            run.last = last;
            run.loads
        });
        if count == times {
            tracing::warn!(target: "rowfold", "N+1: {times} loads in a row of {advice}");
        }
    }
}

/// Names the relationships that would give the query's rows, if it asks for those of one parent.
fn advice(query: &Query, target: &Target) -> Option<String> {
    let outline = compile::outline(query, target).ok()?;
    let source = outline.source.name();
    let catalog = &outline.source.catalog;
    let prefetch = |name: &str, parent: &str| format!("{} on {}", quoted(name), quoted(parent));
    let is_fixed = |hop: &Hop| {
        hop.on.iter().all(|(_, far)| {
            outline
                .equalities
                .iter()
                .any(|(c, _)| c.name() == far.name())
        })
    };
    let mut candidates = vec![];
    if let Origin::Related(parent, name) = &query.origin {
        let parent = compile::outline(parent, target).ok()?;
        candidates.push(prefetch(name, parent.source.name()));
    } else {
        for parent in catalog.sources() {
            for relationship in parent.relationships.values() {
                let hop = &relationship.hop;
                let leads_here =
                    relationship.link.is_none() && catalog.at(hop.target).name() == source;
                if leads_here && is_fixed(hop) {
                    candidates.push(prefetch(&relationship.name, parent.name()));
                }
            }
        }
    }
    if candidates.is_empty() {
        return None;
    }
    let candidates = candidates.join(" or ");
    Some(format!(
        "{source} for one parent each; prefetch {candidates}"
    ))
}
