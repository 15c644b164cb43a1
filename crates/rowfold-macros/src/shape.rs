//! `#[derive(Shape)]`

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Error, Expr, Field, Ident, Index, Result, Type};

use crate::options::{constant, each_option, named_fields, text, value, wrapped};

pub fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let mut source: Option<Type> = None;
    each_option(&input.attrs, "shape", &["of"], |_, meta| {
        value(meta).map(|ty| source = Some(ty))
    })?;
    let source = source.ok_or_else(|| {
        Error::new(
            input.ident.span(),
            "a shape needs its source; add `#[shape(of = YourSource)]`",
        )
    })?;
    let (mut readers, mut additions, mut values) = (vec![], vec![], vec![]);
    for (name, field) in named_fields(input, "Shape")? {
        let (ty, boxing) = unboxed(&field.ty);
        let Some(addition) = addition(name, field, &ty, &source)? else {
            values.push(quote!(#name: ::core::default::Default::default()));
            continue;
        };
        let (at, reader) = (
            Index::from(readers.len()),
            format_ident!("reader_{}", readers.len()),
        );
        let value = boxing(
            quote!(::rowfold::__private::Reader::<#ty>::next(#reader, own.#at, &mut supplies.#at)?),
        );
        values.push(quote!(#name: #value));
        additions.push(quote!(let #reader = #addition;));
        readers.push((reader, ty));
    }
    let (name, (readers, types)): (_, (Vec<_>, Vec<_>)) =
        (&input.ident, readers.into_iter().unzip());
    Ok(quote! {
        const _: () = {
            #[allow(unused_mut, unused_variables)]
            fn recipe() -> &'static ::rowfold::__private::Recipe {
                static RECIPE: ::rowfold::__private::OnceCell<::rowfold::__private::Recipe> = ::rowfold::__private::OnceCell::new();
                RECIPE.get_or_init(|| {
                    let mut recipe = ::rowfold::__private::RecipeBuilder::<#source>::default();
                    #(#additions)*
                    recipe.finish(
                        move |mut cells| ::core::result::Result::Ok((#(::rowfold::__private::Reader::<#types>::read(#readers, &mut cells)?,)*)),
                        move |owns, branches| {
                            let mut supplies = (#(::rowfold::__private::Reader::<#types>::supply(#readers, branches, owns.len())?,)*);
                            owns.into_iter().map(|own| ::core::result::Result::Ok(#name { #(#values,)* })).collect()
                        },
                    )
                })
            }

            impl ::rowfold::Shape for #name {
                type Of = #source;

                fn projection() -> &'static ::rowfold::__private::Projection {
                    &recipe().projection
                }

                fn sink() -> ::std::boxed::Box<dyn ::rowfold::__private::Sink> {
                    recipe().sink()
                }
            }
        };
    })
}

/// The call that adds a field to the recipe, unless it is skipped.
fn addition(
    name: &Ident,
    field: &Field,
    ty: &TokenStream,
    source: &Type,
) -> Result<Option<TokenStream>> {
    let (mut from, mut expr, mut scope, mut flag): (_, Option<Expr>, Option<Expr>, _) =
        (name.clone(), None, None, String::new());
    each_option(
        &field.attrs,
        "shape",
        &["from", "expr", "with", "flatten", "skip"],
        |option, meta| {
            match option {
                "from" => from = value(meta)?,
                "expr" => expr = Some(value(meta)?),
                "with" => scope = Some(value(meta)?),
                _ => flag = option.into(),
            }
            Ok(())
        },
    )?;
    let (label, constant, span) = (text(name), constant(&from), field.ty.span());
    let filler = expr.map_or_else(
        || quote_spanned!(from.span()=> <#source>::#constant),
        |expr| quote!(#expr),
    );
    let filler = scope.map_or(filler.clone(), |scope| quote!((#filler).scoped(#scope)));
    let recipe = quote!(recipe);
    Ok(match flag.as_str() {
        "skip" => None,
        "flatten" => Some(quote_spanned!(span=> #recipe.flattened::<#ty>(#label))),
        _ => Some(
            quote_spanned!(span=> { let filler = #filler; #recipe.field::<#ty, _>(#label, filler) }),
        ),
    })
}

type Boxing = Box<dyn Fn(TokenStream) -> TokenStream>;

/// The type without a `Box` under its `Option`s, and how a value of that gets its box.
fn unboxed(ty: &Type) -> (TokenStream, Boxing) {
    fn holds_box(ty: &Type) -> bool {
        wrapped(ty, "Box").is_some() || wrapped(ty, "Option").is_some_and(holds_box)
    }
    match (
        wrapped(ty, "Box"),
        wrapped(ty, "Option").filter(|inner| holds_box(inner)),
    ) {
        (Some(inner), _) => (
            quote!(#inner),
            Box::new(|value| quote!(::std::boxed::Box::new(#value))),
        ),
        (_, Some(inner)) => {
            let (inner, boxing) = unboxed(inner);
            let boxed = boxing(quote!(inner));
            (
                quote_spanned!(ty.span()=> ::core::option::Option<#inner>),
                Box::new(move |value| quote!(#value.map(|inner| #boxed))),
            )
        }
        _ => (quote!(#ty), Box::new(|value| value)),
    }
}
