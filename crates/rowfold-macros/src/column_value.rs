//! `#[derive(ColumnValue)]`

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DataEnum, DeriveInput, Error, Fields, LitStr, Result, Type, Variant};

use crate::options::{each_option, text, value};

/// What `#[column(…)]` on the type asks for.
#[derive(Clone, Copy, PartialEq)]
enum Storage {
    Natural,
    Json,
    Text,
}

/// The bodies of the trait's methods.
struct Methods {
    column_type: TokenStream,
    postgres_type: TokenStream,
    to_value: TokenStream,
    from_value: TokenStream,
}

pub fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let Methods {
        column_type,
        postgres_type,
        to_value,
        from_value,
    } = methods(input)?;
    let name = &input.ident;
    let (generics, arguments, bounds) = input.generics.split_for_impl();
    Ok(quote! {
        impl #generics ::rowfold::ColumnValue for #name #arguments #bounds {
            fn column_type() -> ::rowfold::ColumnType { #column_type }
            fn postgres_type() -> ::core::option::Option<&'static str> { #postgres_type }
            fn to_value(&self) -> ::rowfold::Result<::rowfold::Value> { #to_value }
            fn from_value(value: ::rowfold::Value) -> ::rowfold::Result<Self> { #from_value }
        }
    })
}

fn methods(input: &DeriveInput) -> Result<Methods> {
    let mut storage = Storage::Natural;
    each_option(&input.attrs, "column", &["json", "text"], |option, _| {
        storage = if option == "json" {
            Storage::Json
        } else {
            Storage::Text
        };
        Ok(())
    })?;

    if storage == Storage::Json {
        return Ok(json_methods());
    }
    if let Data::Struct(data) = &input.data
        && let Fields::Unnamed(fields) = &data.fields
        && fields.unnamed.len() == 1
    {
        return Ok(newtype_methods(&fields.unnamed[0].ty));
    }
    if let Data::Enum(data) = &input.data
        && has_unit_variants(data)
    {
        return enum_methods(data, storage);
    }
    let advice = "`ColumnValue` takes a newtype or an enum of unit variants; \
        store anything else with `#[column(json)]`";
    Err(Error::new(input.ident.span(), advice))
}

fn json_methods() -> Methods {
    Methods {
        column_type: quote!(::rowfold::ColumnType::Json),
        postgres_type: quote!(::core::option::Option::None),
        to_value: quote!(::rowfold::__private::to_json(self)),
        from_value: quote! {
            <::rowfold::Json<Self> as ::rowfold::ColumnValue>::from_value(value).map(|json| json.0)
        },
    }
}

fn newtype_methods(inner: &Type) -> Methods {
    let inner = quote!(<#inner as ::rowfold::ColumnValue>);
    Methods {
        column_type: quote!(#inner::column_type()),
        postgres_type: quote!(#inner::postgres_type()),
        to_value: quote!(#inner::to_value(&self.0)),
        from_value: quote!(#inner::from_value(value).map(Self)),
    }
}

fn has_unit_variants(data: &DataEnum) -> bool {
    let is_unit = |variant: &Variant| variant.fields.is_empty();
    !data.variants.is_empty() && data.variants.iter().all(is_unit)
}

fn enum_methods(data: &DataEnum, storage: Storage) -> Result<Methods> {
    let mut variants = vec![];
    let mut labels = vec![];
    for variant in &data.variants {
        let label = label(variant)?;
        if labels.contains(&label) {
            let message = format!("two variants are stored as `{label}`; rename one");
            return Err(Error::new(variant.ident.span(), message));
        }
        variants.push(&variant.ident);
        labels.push(label);
    }

    let column_type = if storage == Storage::Text {
        quote!(::rowfold::ColumnType::Text)
    } else {
        quote!(::rowfold::ColumnType::enumeration([#(#labels),*]))
    };
    let to_value = quote! {
        ::core::result::Result::Ok(::rowfold::Value::from(match self {
            #(Self::#variants => #labels,)*
        }))
    };
    let from_value = quote! {
        match value.as_str() {
            #(::core::option::Option::Some(#labels) => ::core::result::Result::Ok(Self::#variants),)*
            _ => ::core::result::Result::Err(::rowfold::__private::mismatch::<Self>(&value)),
        }
    };
    Ok(Methods {
        column_type,
        postgres_type: quote!(::core::option::Option::None),
        to_value,
        from_value,
    })
}

/// The text that a variant is stored as.
fn label(variant: &Variant) -> Result<String> {
    let mut label = text(&variant.ident).to_snake_case();
    each_option(&variant.attrs, "column", &["name"], |_, meta| {
        label = value::<LitStr>(meta)?.value();
        Ok(())
    })?;
    Ok(label)
}
