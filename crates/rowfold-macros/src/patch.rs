//! `#[derive(Patch)]`

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Error, Field, Ident, Result, Type};

use crate::options::{constant, each_option, named_fields, value};

pub fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let name = &input.ident;
    let mut source: Option<Type> = None;
    each_option(&input.attrs, "patch", &["of"], |_, meta| {
        source = Some(value(meta)?);
        Ok(())
    })?;
    let Some(source) = source else {
        let advice = "a patch needs its source; add `#[patch(of = YourSource)]`";
        return Err(Error::new(name.span(), advice));
    };

    let mut assignments = vec![];
    for (ident, field) in named_fields(input, "Patch")? {
        let Some(column) = column_of(ident, field)? else {
            continue;
        };
        let constant = constant(&column);
        // An error points at the field's type, but these keep the span of their declarations.
        let (this, values) = (quote!(self), quote!(values));
        assignments.push(quote_spanned! {field.ty.span()=>
            if let ::core::option::Option::Some(value) = ::rowfold::__private::PatchField::into_setting(#this.#ident) {
                #values.assign(<#source>::#constant, value);
            }
        });
    }

    Ok(quote! {
        impl ::rowfold::IntoValues<#source> for #name {
            type State = ::rowfold::__private::Present;

            #[allow(unused_mut)]
            fn into_fields(self) -> ::rowfold::__private::Fields {
                let mut values = ::rowfold::Values::<#source>::new();
                #(#assignments)*
                ::rowfold::__private::patch_fields(values)
            }
        }
    })
}

/// The column that a field sets, unless it is skipped.
fn column_of(name: &Ident, field: &Field) -> Result<Option<Ident>> {
    let mut column = Some(name.clone());
    each_option(&field.attrs, "patch", &["to", "skip"], |option, meta| {
        column = if option == "to" {
            Some(value(meta)?)
        } else {
            None
        };
        Ok(())
    })?;
    Ok(column)
}
