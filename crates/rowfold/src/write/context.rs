//! What one call that writes knows of its tables.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use rowfold_core::Name;
use rowfold_core::compile::Target;
use rowfold_core::model::{CheckedSource, SourceRef};
use rowfold_core::write::{MayFill, TableFacts, WriteKind};

use crate::Result;
use crate::database::{Handle, boxed};
use crate::facts::{known_table_facts, read_table_facts};

/// What one call knows from its start to its end.
pub(super) struct Context {
    pub target: Target,
    /// By the source's name, so that each table is asked about once.
    facts: RefCell<Vec<(Name, Arc<TableFacts>)>>,
    /// How many statements have run that may have changed other rows than their own.
    side_effects: Cell<u64>,
}

impl Context {
    pub fn new(target: Target) -> Self {
        Self {
            target,
            facts: RefCell::default(),
            side_effects: Cell::new(0),
        }
    }

    fn known_facts(&self, source: &CheckedSource) -> Option<Arc<TableFacts>> {
        let known = self.facts.borrow();
        let (_, facts) = known.iter().find(|(name, _)| name == source.name())?;
        Some(facts.clone())
    }

    pub async fn facts(
        &self,
        handle: &mut Handle<'_>,
        source: &CheckedSource,
    ) -> Result<Arc<TableFacts>> {
        if let Some(facts) = self.known_facts(source) {
            return Ok(facts);
        }
        let facts = match known_table_facts(handle, source)? {
            Some(facts) => facts,
            None => boxed(|| read_table_facts(handle, source)).await?,
        };
        self.assume(source, facts.clone());
        Ok(facts)
    }

    /// Takes these as the facts of a table, in place of asking.
    pub fn assume(&self, source: &CheckedSource, facts: Arc<TableFacts>) {
        self.facts.borrow_mut().push((source.name().clone(), facts));
    }

    /// Runs a check of rows of `root`, which may ask whether the database fills a gap.
    ///
    /// A check cannot wait. So if it asks about a table whose facts are not known, those are read
    /// and it runs again.
    pub async fn check(
        &self,
        handle: &mut Handle<'_>,
        root: &SourceRef,
        check: impl Fn(MayFill<'_>) -> Result<()>,
    ) -> Result<()> {
        loop {
            let mut unknown = None;
            let outcome = check(&mut |source, column, gap| {
                let Some(facts) = self.known_facts(source) else {
                    unknown.get_or_insert_with(|| source.name().clone());
                    return Ok(false);
                };
                Ok(facts.may_fill(column, gap))
            });
            let Some(source) = unknown.and_then(|name| source_named(root, &name)) else {
                return outcome;
            };
            self.facts(handle, source).await?;
        }
    }

    /// Counts a statement that is about to run, if its triggers may change other rows.
    pub fn note_write(&self, facts: &TableFacts, kind: WriteKind) {
        if facts.may_alter(kind) {
            self.side_effects.set(self.side_effects() + 1);
        }
    }

    /// A number that rises with each write whose triggers may have changed rows that were read
    /// before.
    pub fn side_effects(&self) -> u64 {
        self.side_effects.get()
    }
}

/// The root itself, or a source whose rows can be nested in it.
fn source_named<'s>(root: &'s SourceRef, name: &Name) -> Option<&'s CheckedSource> {
    if root.name() == name {
        return Some(root);
    }
    let source = root
        .catalog
        .sources()
        .find(|source| source.name() == name)?;
    Some(source)
}
