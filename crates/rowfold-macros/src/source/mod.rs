//! `#[derive(Source)]`

mod builder;
mod column;
mod declaration;
mod definition;
mod index;
mod relationship;
mod state;

use proc_macro2::TokenStream;
use syn::{DeriveInput, Result};

pub fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let declaration = declaration::Declaration::read(input)?;
    let mut tokens = definition::emit(&declaration);
    tokens.extend(builder::emit(&declaration));
    Ok(tokens)
}
