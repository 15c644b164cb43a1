//! Reads SQL that others have written, as far as its words, strings and parentheses.

mod layout;
mod pieces;
mod statements;
mod tokens;

pub(crate) use layout::laid_out;
pub(crate) use pieces::{bare, is_same, listed, mentions, pieces, spanned, with_renamed};
pub use statements::{starts_with_word, statements};
pub(crate) use tokens::{Kind, Lexing, Token, tokens};
