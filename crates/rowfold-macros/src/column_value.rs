//! `#[derive(ColumnValue)]`

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DeriveInput, Error, Fields, LitStr, Result};

use crate::options::{each_option, text, value};

pub fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let mut storage = String::new();
    each_option(&input.attrs, "column", &["json", "text"], |name, _| {
        storage = name.into();
        Ok(())
    })?;
    let mut postgres_type = quote!(::core::option::Option::None);
    let (ty, to_value, from_value) = match &input.data {
        _ if storage == "json" => (
            quote!(::rowfold::ColumnType::Json),
            quote!(::rowfold::__private::to_json(self)),
            quote!(
                <::rowfold::Json<Self> as ::rowfold::ColumnValue>::from_value(value)
                    .map(|json| json.0)
            ),
        ),
        Data::Struct(data) if matches!(&data.fields, Fields::Unnamed(fields) if fields.unnamed.len() == 1) =>
        {
            let inner = data.fields.iter().map(|field| &field.ty).next();
            let inner = quote!(<#inner as ::rowfold::ColumnValue>);
            postgres_type = quote!(#inner::postgres_type());
            (
                quote!(#inner::column_type()),
                quote!(#inner::to_value(&self.0)),
                quote!(#inner::from_value(value).map(Self)),
            )
        }
        Data::Enum(data)
            if !data.variants.is_empty()
                && data
                    .variants
                    .iter()
                    .all(|variant| variant.fields.is_empty()) =>
        {
            let (mut variants, mut labels) = (vec![], vec![]);
            for variant in &data.variants {
                let mut label = text(&variant.ident).to_snake_case();
                each_option(&variant.attrs, "column", &["name"], |_, meta| {
                    value::<LitStr>(meta).map(|name| label = name.value())
                })?;
                if labels.contains(&label) {
                    return Err(Error::new(
                        variant.ident.span(),
                        format!("two variants are stored as `{label}`; rename one"),
                    ));
                }
                variants.push(&variant.ident);
                labels.push(label);
            }
            (
                if storage == "text" {
                    quote!(::rowfold::ColumnType::Text)
                } else {
                    quote!(::rowfold::ColumnType::enumeration([#(#labels),*]))
                },
                quote!(::core::result::Result::Ok(::rowfold::Value::from(match self { #(Self::#variants => #labels,)* }))),
                quote!(match value.as_str() {
                    #(::core::option::Option::Some(#labels) => ::core::result::Result::Ok(Self::#variants),)*
                    _ => ::core::result::Result::Err(::rowfold::__private::mismatch::<Self>(&value)),
                }),
            )
        }
        _ => {
            let advice = "`ColumnValue` takes a newtype or an enum of unit variants; store anything else with `#[column(json)]`";
            return Err(Error::new(input.ident.span(), advice));
        }
    };
    let (name, (generics, arguments, bounds)) = (&input.ident, input.generics.split_for_impl());
    Ok(quote! {
        impl #generics ::rowfold::ColumnValue for #name #arguments #bounds {
            fn column_type() -> ::rowfold::ColumnType { #ty }
            fn postgres_type() -> ::core::option::Option<&'static str> { #postgres_type }
            fn to_value(&self) -> ::rowfold::Result<::rowfold::Value> { #to_value }
            fn from_value(value: ::rowfold::Value) -> ::rowfold::Result<Self> { #from_value }
        }
    })
}
