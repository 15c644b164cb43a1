//! The type that tells which of a builder's required columns are missing.
//!
//! It is a balanced tree of pairs, with a leaf for each required column. A setter replaces its
//! column's leaf, which it finds by a path of `Left` and `Right`.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

use super::declaration::Declaration;
use super::relationship::Kind;
use crate::options::text;

pub struct RequiredColumns<'a> {
    source: &'a Declaration<'a>,
    columns: Vec<&'a Ident>,
    /// It has a type named after each column, so that the compiler's message names the column.
    module: Ident,
}

impl<'a> RequiredColumns<'a> {
    pub fn of(source: &'a Declaration<'a>) -> Self {
        // A hook or a default condition may supply any column, which only the write can know.
        let is_checked = source.hooks.is_none() && !source.has_defaults;
        let mut columns = vec![];
        for column in &source.columns {
            if is_checked && !column.is_optional {
                columns.push(column.ident);
            }
        }
        let module = format_ident!("__{}", text(source.ident).to_snake_case());
        Self {
            source,
            columns,
            module,
        }
    }

    pub fn emit_module(&self) -> TokenStream {
        let visibility = self.source.visibility;
        let module = &self.module;
        let columns = &self.columns;
        quote! {
            #[doc(hidden)]
            #[allow(non_camel_case_types, dead_code)]
            #visibility mod #module {
                #(pub enum #columns {})*
            }
        }
    }

    /// The state of a new builder.
    pub fn all_missing(&self) -> TokenStream {
        self.missing(&self.columns)
    }

    fn missing(&self, columns: &[&Ident]) -> TokenStream {
        let module = &self.module;
        match columns {
            [] => quote!(::rowfold::__private::Present),
            [key] if self.is_foreign_key(key) => {
                quote!(::rowfold::__private::MissingKey<#module::#key>)
            }
            [column] => quote!(::rowfold::__private::Missing<#module::#column>),
            _ => {
                let (left, right) = columns.split_at(columns.len() / 2);
                let left = self.missing(left);
                let right = self.missing(right);
                quote!((#left, #right))
            }
        }
    }

    fn is_foreign_key(&self, column: &Ident) -> bool {
        let name = text(column);
        if name.ends_with("_id") {
            return true;
        }
        self.source.relationships.iter().any(|relationship| {
            let matches_column = relationship.own.iter().any(|own| text(own) == name);
            relationship.kind == Kind::BelongsTo && matches_column
        })
    }

    /// What the state `__Given` becomes once these columns are given.
    pub fn after_giving(&self, columns: &[Ident]) -> TokenStream {
        let mut state = quote!(__Given);
        for column in columns {
            if self.position(column).is_some() {
                let path = self.path(column);
                state = quote!(::rowfold::__private::Given<#path, #state>);
            }
        }
        state
    }

    /// The path to a column's leaf.
    pub fn path(&self, column: &Ident) -> TokenStream {
        match self.position(column) {
            Some(position) => path_to_leaf(position, self.columns.len()),
            None => quote!(::rowfold::__private::Nowhere),
        }
    }

    fn position(&self, column: &Ident) -> Option<usize> {
        let name = text(column);
        self.columns.iter().position(|own| text(own) == name)
    }
}

fn path_to_leaf(position: usize, leaves: usize) -> TokenStream {
    let half = leaves / 2;
    if half == 0 {
        quote!(::rowfold::__private::Here)
    } else if position < half {
        let rest = path_to_leaf(position, half);
        quote!(::rowfold::__private::Left<#rest>)
    } else {
        let rest = path_to_leaf(position - half, leaves - half);
        quote!(::rowfold::__private::Right<#rest>)
    }
}
