//! The constants of a source, and its implementation of `Source`.

use proc_macro2::TokenStream;
use quote::quote;

use super::declaration::{Column, Declaration};
use crate::options::{constant, text};

pub fn emit(source: &Declaration<'_>) -> TokenStream {
    let Declaration {
        ident,
        visibility,
        name,
        table,
        columns,
        relationships,
        calls,
        ..
    } = source;
    let column_constants = columns.iter().map(|Column { ident: field, ty, .. }| {
        let (constant, name) = (constant(field), text(field));
        let doc = format!("The column `{name}`.");
        quote!(#[doc = #doc] #visibility const #constant: ::rowfold::Expr<Self, #ty> = ::rowfold::Expr::column(#name);)
    });
    let relationship_constants = relationships.iter().map(|relationship| {
        let (constant, name, target) = (constant(&relationship.name), text(&relationship.name), &relationship.target);
        let (doc, cardinality) = (format!("The {} `{name}`.", relationship.kind), relationship.cardinality());
        quote!(#[doc = #doc] #visibility const #constant: ::rowfold::Rel<Self, #target, #cardinality> = ::rowfold::Rel::named(#name);)
    });
    let (names, key) = (
        columns.iter().map(|column| text(column.ident)),
        source.primary_key.iter().map(text).collect::<Vec<_>>(),
    );
    let key_types = source
        .primary_key
        .iter()
        .filter_map(|name| source.column(name).ok())
        .map(|column| column.ty);
    let column_defs = columns.iter().map(column_def);
    let unique = source.unique.iter().map(|(name, columns)| {
        let columns: Vec<String> = columns.iter().map(text).collect();
        let name = name
            .clone()
            .unwrap_or_else(|| format!("{table}_{}", columns.join("_")));
        quote!(.unique(#name, [#(#columns),*]))
    });
    let relationship_defs = relationships
        .iter()
        .map(|relationship| relationship.definition());
    let hooked = source
        .hooks
        .as_ref()
        .map(|hooks| quote!(let def = ::rowfold::__private::with_hooks::<Self>(def, #hooks);));
    let targets = relationships
        .iter()
        .map(|relationship| &relationship.target);
    let reads = columns.iter().map(
        |Column { ident, ty, .. }| quote!(#ident: <#ty as ::rowfold::Field>::read_next(cells)?),
    );
    let values = columns.iter().map(
        |Column { ident, ty, .. }| quote!(<#ty as ::rowfold::Field>::field_value(&self.#ident)),
    );
    quote! {
        #[allow(dead_code, private_interfaces)]
        impl #ident {
            #(#column_constants)*
            #(#relationship_constants)*

            /// All rows of this source.
            #visibility fn resultset() -> ::rowfold::ResultSet<Self> {
                ::rowfold::ResultSet::new()
            }
        }

        impl ::rowfold::Source for #ident {
            const NAME: &'static str = #name;
            const COLUMNS: &'static [&'static str] = &[#(#names),*];
            const KEY_COLUMNS: &'static [&'static str] = &[#(#key),*];
            type Key = (#(#key_types,)*);

            fn definition() -> ::rowfold::SourceDef {
                let def = [#(#column_defs),*].into_iter().fold(::rowfold::SourceDef::new(#name), ::rowfold::SourceDef::column);
                let def = def.table(#table).primary_key(<Self as ::rowfold::Source>::KEY_COLUMNS) #(#unique)* #(.relationship(#relationship_defs))* #(#calls)*;
                #hooked
                def
            }

            fn neighbours() -> ::std::vec::Vec<::rowfold::__private::Declared> {
                ::std::vec![#(::rowfold::__private::Declared::of::<#targets>()),*]
            }

            fn statics() -> &'static ::rowfold::__private::Statics {
                static STATICS: ::rowfold::__private::Statics = ::rowfold::__private::Statics::new();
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

fn column_def(
    Column {
        ident,
        ty,
        calls,
        digits,
        ..
    }: &Column<'_>,
) -> TokenStream {
    let (name, scale) = (text(ident), digits.1.unwrap_or(0));
    let digits = digits.0.map_or(
        quote!(::core::option::Option::None),
        |precision| quote!(::core::option::Option::Some((#precision, #scale))),
    );
    quote!(<#ty as ::rowfold::Field>::column_def(#name, #digits) #(#calls)*)
}
