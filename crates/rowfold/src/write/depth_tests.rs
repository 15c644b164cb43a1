//! The deepest writes fit the stack of an ordinary thread, in a debug build too.

use rowfold_core::limits::WRITE_DEPTH;

use crate::{ColumnDef, ColumnType, Database, RelationshipDef, Result, Schema, SourceDef, Values};

const STACK_BYTES: usize = 2 << 20;

/// Creates a chain of rows that are nested through a relationship, and returns how many there are.
fn create_chain(relationship: &str, values: fn(u32) -> Values) -> Result<u64> {
    let number = |name: &str| ColumnDef::new(name, ColumnType::BigInt);
    let node = SourceDef::new("Node")
        .column(number("id").auto_increment())
        .column(number("parent_id").nullable())
        .primary_key(["id"])
        .relationship(RelationshipDef::has_many("children", "Node").on("id", "parent_id"))
        .relationship(RelationshipDef::belongs_to("parent", "Node").on("parent_id", "id"));
    let schema = Schema::new([node])?;
    let db = Database::connect(":memory:")?;
    schema.deploy(&db)?;
    let mut chain = values(1);
    for level in 2..=WRITE_DEPTH {
        chain = values(level).nest(relationship, [chain]);
    }
    let nodes = schema.resultset("Node");
    nodes.create(&db, chain)?;
    nodes.count(&db)
}

#[test]
fn the_deepest_chains_of_children_and_parents_are_stored() -> Result<()> {
    let keyless: fn(u32) -> Values = |_| Values::new();
    let keyed: fn(u32) -> Values = |level| Values::new().set("id", i64::from(level));
    for relationship in ["children", "parent"] {
        for values in [keyless, keyed] {
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            let running = thread.spawn(move || create_chain(relationship, values));
            let count = running.expect("it starts").join().expect("it ends")?;
            assert_eq!(count, u64::from(WRITE_DEPTH));
        }
    }
    Ok(())
}
