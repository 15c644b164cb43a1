//! `#[derive(Source)]`

mod builder;
mod declaration;
mod definition;
mod relationship;

use proc_macro2::TokenStream;
use syn::{DeriveInput, Result};

pub fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let declaration = declaration::Declaration::read(input)?;
    Ok(
        [definition::emit(&declaration), builder::emit(&declaration)]
            .into_iter()
            .collect(),
    )
}
