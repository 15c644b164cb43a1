//! Writes and applies the migrations of the RealWorld tables.

use schema_examples::realworld::Article;

// ANCHOR: main
fn main() -> std::process::ExitCode {
    rowfold::Migrations::command_line(rowfold::schema![Article])
}
// ANCHOR_END: main
