//! The builder of a source's values, whose type tells which required columns are missing.

use heck::ToSnakeCase;
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::Ident;

use super::declaration::Declaration;
use super::relationship::Relationship;
use crate::options::{constant, text};

struct Builder<'a> {
    source: &'a Declaration<'a>,
    name: Ident,
    required: Vec<&'a Ident>,
}

pub fn emit(source: &Declaration<'_>) -> TokenStream {
    let Declaration {
        ident, visibility, ..
    } = source;
    // A hook or a default condition may supply any column, which only the write can know.
    let is_checked = source.hooks.is_none() && !source.has_defaults;
    let required = source
        .columns
        .iter()
        .filter(|column| is_checked && !column.is_optional)
        .map(|column| column.ident)
        .collect();
    let builder = Builder {
        source,
        name: format_ident!("{}Values", text(ident)),
        required,
    };
    let (name, required, module) = (
        &builder.name,
        &builder.required,
        format_ident!("__{}", text(ident).to_snake_case()),
    );
    let (start, count) = (builder.state(required, &module), source.columns.len());
    let setters = source.columns.iter().filter(|column| !column.is_generated).map(|column| {
        let (label, ty, method, state) =
            (text(column.ident), column.ty, setter(column.ident), builder.after([column.ident]));
        let doc = format!("Sets `{label}`.");
        quote! {
            #[doc = #doc]
            #[inline]
            #visibility fn #method(self, value: impl ::rowfold::Operand<#ident, #ty>) -> #name<#state> {
                #name(self.0.column(#label, value), ::core::marker::PhantomData)
            }
        }
    });
    let nesters = source
        .relationships
        .iter()
        .map(|relationship| builder.nester(relationship));
    let paths = source.columns.iter().map(|column| {
        let (hash, path) = (hash(column.ident), builder.path(column.ident));
        quote!(impl ::rowfold::__private::HasColumn<#hash> for #ident { type Path = #path; })
    });
    let doc = format!(
        "The values of a write to [`{ident}`]. Its parameter tells which required columns are missing."
    );
    quote! {
        #[doc(hidden)]
        #[allow(non_camel_case_types, dead_code)]
        #visibility mod #module {
            #(pub enum #required {})*
        }

        #[doc = #doc]
        #[must_use]
        #visibility struct #name<G = ::rowfold::__private::Present>(::rowfold::Values<#ident>, ::core::marker::PhantomData<fn() -> G>);

        #[allow(dead_code)]
        impl #ident {
            /// Starts the values of a write.
            #[inline]
            #visibility fn values() -> #name<#start> {
                #name(::rowfold::Values::with_room(#count), ::core::marker::PhantomData)
            }
        }

        #[allow(dead_code, private_bounds, private_interfaces, clippy::wrong_self_convention, clippy::should_implement_trait, clippy::type_complexity)]
        impl<G: ::rowfold::__private::State> #name<G> {
            #(#setters)*
            #(#nesters)*

            /// Inserts the row with all that is nested in it, and returns it.
            #visibility fn insert(self, db: impl ::rowfold::Executor) -> ::rowfold::Result<::rowfold::Row<#ident>>
            where
                G::Lacks: ::rowfold::__private::Complete,
            {
                #ident::resultset().create(db, self.0)
            }

            /// Leaves the search for missing columns to the write, where the resultset supplies one.
            #visibility fn unchecked(self) -> #name {
                #name(self.0, ::core::marker::PhantomData)
            }
        }

        impl<G> ::core::clone::Clone for #name<G> {
            fn clone(&self) -> Self {
                Self(::core::clone::Clone::clone(&self.0), ::core::marker::PhantomData)
            }
        }

        #[diagnostic::do_not_recommend]
        impl<G: ::rowfold::__private::State> ::rowfold::IntoValues<#ident> for #name<G> {
            type State = G;

            #[inline]
            fn into_fields(self) -> ::rowfold::__private::Fields {
                ::rowfold::IntoValues::<#ident>::into_fields(self.0)
            }
        }

        #(#paths)*
    }
}

impl Builder<'_> {
    /// The tree of these columns, all missing.
    fn state(&self, columns: &[&Ident], module: &Ident) -> TokenStream {
        let is_key = |column: &Ident| {
            let mut parents = self
                .source
                .relationships
                .iter()
                .filter(|relationship| relationship.kind == "belongs_to");
            text(column).ends_with("_id")
                || parents.any(|parent| parent.own.iter().any(|own| text(own) == text(column)))
        };
        match columns {
            [] => quote!(::rowfold::__private::Present),
            [key] if is_key(key) => quote!(::rowfold::__private::MissingKey<#module::#key>),
            [column] => quote!(::rowfold::__private::Missing<#module::#column>),
            _ => {
                let (left, right) = columns.split_at(columns.len() / 2);
                let (left, right) = (self.state(left, module), self.state(right, module));
                quote!((#left, #right))
            }
        }
    }

    fn path(&self, column: &Ident) -> TokenStream {
        fn within(at: usize, count: usize) -> TokenStream {
            let (side, inner) = match count / 2 {
                0 => return quote!(::rowfold::__private::Here),
                half if at < half => (quote!(Left), within(at, half)),
                half => (quote!(Right), within(at - half, count - half)),
            };
            quote!(::rowfold::__private::#side<#inner>)
        }
        let at = self
            .required
            .iter()
            .position(|required| text(required) == text(column));
        at.map_or(quote!(::rowfold::__private::Nowhere), |at| {
            within(at, self.required.len())
        })
    }

    /// The state once these columns are given.
    fn after<'i>(&self, columns: impl IntoIterator<Item = &'i Ident>) -> TokenStream {
        let required = columns.into_iter().filter(|column| {
            self.required
                .iter()
                .any(|required| text(required) == text(column))
        });
        required.map(|column| self.path(column)).fold(
            quote!(G),
            |state, path| quote!(::rowfold::__private::Given<#path, #state>),
        )
    }

    /// The method that nests a relationship's rows.
    fn nester(&self, relationship: &Relationship) -> TokenStream {
        let (source, visibility, name, target) = (
            self.source.ident,
            self.source.visibility,
            &self.name,
            &relationship.target,
        );
        let target = if quote!(#target).to_string() == "Self" {
            quote!(#source)
        } else {
            quote!(#target)
        };
        let (method, constant, kind) = (
            setter(&relationship.name),
            constant(&relationship.name),
            relationship.kind.as_str(),
        );
        let (given, rows) = match kind {
            "has_many" | "many_to_many" => (
                quote!(impl ::core::iter::IntoIterator<Item = V>),
                quote!(rows),
            ),
            _ => (quote!(V), quote!([rows])),
        };
        let state = self.after(relationship.own.iter().filter(|_| kind == "belongs_to"));
        // A parent may be found by its key alone, and a condition may supply columns.
        let is_checked =
            !matches!(kind, "belongs_to" | "many_to_many") && relationship.condition.is_none();
        let supplied = relationship.other.iter().fold(quote!(V::State), |state, column| {
            let hash = hash(column);
            let path =
                quote_spanned!(relationship.name.span()=> <#target as ::rowfold::__private::HasColumn<#hash>>::Path);
            quote!(::rowfold::__private::Given<#path, #state>)
        });
        let bound = is_checked
            .then(|| quote!(where <#supplied as ::rowfold::__private::State>::Lacks: ::rowfold::__private::Complete));
        let doc = format!(
            "Nests new or stored rows under `{}`.",
            text(&relationship.name)
        );
        quote! {
            #[doc = #doc]
            #visibility fn #method<V: ::rowfold::IntoValues<#target>>(self, rows: #given) -> #name<#state> #bound {
                #name(self.0.nest(#source::#constant, #rows), ::core::marker::PhantomData)
            }
        }
    }
}

/// A column's method, which gives way to the builder's own.
fn setter(column: &Ident) -> Ident {
    match text(column).as_str() {
        taken @ ("insert" | "unchecked" | "clone") => {
            format_ident!("set_{taken}", span = Span::call_site())
        }
        _ => column.clone(),
    }
}

/// FNV-1a, since a type cannot take text as a parameter.
fn hash(column: &Ident) -> u64 {
    text(column)
        .bytes()
        .fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
        })
}
