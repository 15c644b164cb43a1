//! The options `index(…)` and `unique_index(…)` of a source.

use proc_macro2::TokenStream;
use quote::quote;
use syn::meta::ParseNestedMeta;
use syn::{Expr, Result, Token, token};

use super::column::{self, Column};
use crate::options::{option_name, text, value};

/// The call that adds the index to the `SourceDef`.
pub fn read(
    option: &str,
    meta: &ParseNestedMeta<'_>,
    columns: &[Column<'_>],
) -> Result<TokenStream> {
    let mut index = quote!(::rowfold::IndexDef::new());
    if option == "unique_index" {
        index.extend(quote!(.unique()));
    }
    let field = |part: &ParseNestedMeta<'_>| -> Result<String> {
        Ok(text(
            column::find(columns, part.path.require_ident()?)?.ident,
        ))
    };

    meta.parse_nested_meta(|part| {
        if part.input.peek(Token![=]) {
            // Each is named as the method that it calls.
            option_name(&part, &["name", "raw", "raw_where", "using"])?;
            let method = &part.path;
            let given: Expr = value(&part)?;
            index.extend(quote!(.#method(#given)));
        } else if part.input.peek(token::Paren) {
            option_name(&part, &["desc"])?;
            part.parse_nested_meta(|inner| {
                let name = field(&inner)?;
                index.extend(quote!(.descending(#name)));
                Ok(())
            })?;
        } else {
            let name = field(&part)?;
            index.extend(quote!(.column(#name)));
        }
        Ok(())
    })?;
    Ok(quote!(.index(#index)))
}
