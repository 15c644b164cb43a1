//! The constants of a source, and its implementation of `Source`.

use proc_macro2::TokenStream;
use quote::quote;

use super::column::{self, Column};
use super::declaration::{Declaration, Key};
use super::relationship::Relationship;
use crate::options::{constant, text};

pub fn emit(source: &Declaration<'_>) -> TokenStream {
    let mut tokens = inherent_impl(source);
    tokens.extend(source_impl(source));
    tokens
}

fn inherent_impl(source: &Declaration<'_>) -> TokenStream {
    let ident = source.ident;
    let visibility = source.visibility;
    let mut constants = vec![];
    for column in &source.columns {
        constants.push(column_constant(source, column));
    }
    for relationship in &source.relationships {
        constants.push(relationship_constant(source, relationship));
    }
    quote! {
        #[allow(dead_code, private_interfaces)]
        impl #ident {
            #(#constants)*

            /// All rows of this source.
            #visibility fn resultset() -> ::rowfold::ResultSet<Self> {
                ::rowfold::ResultSet::new()
            }
        }
    }
}

fn column_constant(source: &Declaration<'_>, column: &Column<'_>) -> TokenStream {
    let visibility = source.visibility;
    let constant = constant(column.ident);
    let name = text(column.ident);
    let ty = column.ty;
    let doc = format!("The column `{name}`.");
    quote! {
        #[doc = #doc]
        #visibility const #constant: ::rowfold::Expr<Self, #ty> = ::rowfold::Expr::column(#name);
    }
}

fn relationship_constant(source: &Declaration<'_>, relationship: &Relationship) -> TokenStream {
    let visibility = source.visibility;
    let constant = constant(&relationship.name);
    let name = text(&relationship.name);
    let target = &relationship.target;
    let cardinality = relationship.cardinality();
    let doc = format!("The {} `{name}`.", relationship.kind.name());
    quote! {
        #[doc = #doc]
        #visibility const #constant: ::rowfold::Rel<Self, #target, #cardinality> =
            ::rowfold::Rel::named(#name);
    }
}

fn source_impl(source: &Declaration<'_>) -> TokenStream {
    let ident = source.ident;
    let name = &source.name;
    let definition = definition_body(source);
    let targets = source
        .relationships
        .iter()
        .map(|relationship| &relationship.target);

    let mut column_names = vec![];
    let mut reads = vec![];
    let mut values = vec![];
    for column in &source.columns {
        let field = column.ident;
        let ty = column.ty;
        column_names.push(text(field));
        reads.push(quote!(#field: <#ty as ::rowfold::Field>::read_next(cells)?));
        values.push(quote!(<#ty as ::rowfold::Field>::field_value(&self.#field)));
    }

    let mut key_names = vec![];
    let mut key_types = vec![];
    for field in &source.primary_key {
        key_names.push(text(field));
        if let Ok(column) = column::find(&source.columns, field) {
            key_types.push(column.ty);
        }
    }

    quote! {
        impl ::rowfold::Source for #ident {
            const NAME: &'static str = #name;
            const COLUMNS: &'static [&'static str] = &[#(#column_names),*];
            const KEY_COLUMNS: &'static [&'static str] = &[#(#key_names),*];
            type Key = (#(#key_types,)*);

            fn definition() -> ::rowfold::SourceDef {
                #definition
            }

            fn neighbours() -> ::std::vec::Vec<::rowfold::__private::Declared> {
                ::std::vec![#(::rowfold::__private::Declared::of::<#targets>()),*]
            }

            fn statics() -> &'static ::rowfold::__private::Statics {
                static STATICS: ::rowfold::__private::Statics =
                    ::rowfold::__private::Statics::new();
                &STATICS
            }

            #[inline]
            fn read(cells: &mut ::rowfold::__private::Cells<'_>) -> ::rowfold::Result<Self> {
                ::core::result::Result::Ok(Self { #(#reads,)* })
            }

            fn to_values(&self) -> ::rowfold::Result<::std::vec::Vec<::rowfold::Value>> {
                [#(#values),*].into_iter().collect()
            }
        }
    }
}

/// The statements that make the `SourceDef`.
fn definition_body(source: &Declaration<'_>) -> TokenStream {
    let name = &source.name;
    let table = &source.table;
    let calls = &source.calls;
    let columns = source.columns.iter().map(Column::definition);
    let unique = source.unique.iter().map(|key| unique_call(table, key));
    let relationships = source.relationships.iter().map(Relationship::definition);
    let mut add_hooks = TokenStream::new();
    if let Some(hooks) = &source.hooks {
        add_hooks = quote!(let def = ::rowfold::__private::with_hooks::<Self>(def, #hooks););
    }
    quote! {
        let def = [#(#columns),*]
            .into_iter()
            .fold(::rowfold::SourceDef::new(#name), ::rowfold::SourceDef::column);
        let def = def
            .table(#table)
            .primary_key(<Self as ::rowfold::Source>::KEY_COLUMNS)
            #(#unique)*
            #(.relationship(#relationships))*
            #(#calls)*;
        #add_hooks
        def
    }
}

fn unique_call(table: &str, key: &Key) -> TokenStream {
    let columns: Vec<String> = key.columns.iter().map(text).collect();
    let name = match &key.name {
        Some(name) => name.clone(),
        None => format!("{table}_{}", columns.join("_")),
    };
    quote!(.unique(#name, [#(#columns),*]))
}
