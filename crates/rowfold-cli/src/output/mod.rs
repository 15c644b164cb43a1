//! Rows as text. Whatever the data holds, it cannot drive a terminal.

mod csv;
mod flat;
mod json;
mod table;
mod terminal;
mod tree;

pub use self::csv::{CsvOptions, csv};
pub use self::json::{json_lines, json_list, write_json};
pub use self::table::table;
pub use self::terminal::{harmless, warn, write_code};
pub use self::tree::tree;
