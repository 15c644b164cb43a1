//! Notices the N+1 pattern: one relationship loaded again and again, a parent at a time.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use rowfold_core::compile::{self, Target};
use rowfold_core::model::{Hop, Origin, Query};
use rowfold_core::quoted;

use super::Handle;

/// A longer pause between two loads ends their run.
const PAUSE: Duration = Duration::from_secs(1);

thread_local! {
    static RUNS: RefCell<HashMap<String, (u32, Instant)>> = RefCell::default();
}

impl Handle<'_> {
    /// Counts a load, if the database was asked to warn.
    pub(crate) fn watch_for_repeats(&mut self, query: &Query) {
        let Ok(Some((times, target))) = self.peek(|dialect, settings| {
            let tables = || {
                settings
                    .tables()
                    .map(rowfold_core::model::Tables::Read)
                    .unwrap_or_default()
            };
            Some((
                settings.repeats_warned_at?,
                Target {
                    tables: tables(),
                    ..dialect.into()
                },
            ))
        }) else {
            return;
        };
        let Some(advice) = advice(query, &target) else {
            return;
        };
        let count = RUNS.with_borrow_mut(|runs| {
            runs.retain(|_, (_, last)| last.elapsed() < PAUSE);
            let run = runs.entry(advice.clone()).or_insert((0, Instant::now()));
            *run = (run.0.saturating_add(1), Instant::now());
            run.0
        });
        if count == times {
            tracing::warn!(target: "rowfold", "N+1: {times} loads in a row of {advice}");
        }
    }
}

/// Names the relationships that would give the query's rows, if it asks for those of one parent.
fn advice(query: &Query, target: &Target) -> Option<String> {
    let outline = compile::outline(query, target).ok()?;
    let (source, catalog) = (outline.source.name(), &outline.source.catalog);
    let prefetch = |name: &str, parent: &str| format!("{} on {}", quoted(name), quoted(parent));
    let is_fixed = |hop: &Hop| {
        hop.on.iter().all(|(_, far)| {
            outline
                .equalities
                .iter()
                .any(|(c, _)| c.name() == far.name())
        })
    };
    let candidates: Vec<String> = match &query.origin {
        Origin::Related(parent, name) => vec![prefetch(
            name,
            compile::outline(parent, target).ok()?.source.name(),
        )],
        _ => catalog
            .sources()
            .flat_map(|parent| {
                parent
                    .relationships
                    .values()
                    .map(move |relationship| (parent, relationship))
            })
            .filter(|(_, found)| {
                found.link.is_none()
                    && catalog.at(found.hop.target).name() == source
                    && is_fixed(&found.hop)
            })
            .map(|(parent, relationship)| prefetch(&relationship.name, parent.name()))
            .collect(),
    };
    (!candidates.is_empty()).then(|| {
        format!(
            "{source} for one parent each; prefetch {}",
            candidates.join(" or ")
        )
    })
}
