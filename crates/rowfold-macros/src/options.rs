//! Reading attributes and fields, for all three derives.

use proc_macro2::Span;
use syn::ext::IdentExt;
use syn::meta::ParseNestedMeta;
use syn::parse::Parse;
use syn::{
    Attribute, Data, DeriveInput, Error, Field, Fields, GenericArgument, Ident, PathArguments,
    Result, Type,
};

/// Calls `read` with each option in the attributes of this name. Any that is not `known` is an error.
pub fn each_option(
    attributes: &[Attribute],
    name: &str,
    known: &[&str],
    mut read: impl FnMut(&str, &ParseNestedMeta<'_>) -> Result<()>,
) -> Result<()> {
    let mut named = attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident(name));
    named.try_for_each(|attribute| {
        attribute.parse_nested_meta(|meta| read(&option_name(&meta, known)?, &meta))
    })
}

pub fn option_name(meta: &ParseNestedMeta<'_>, known: &[&str]) -> Result<String> {
    let ident = meta.path.require_ident()?;
    let name = text(ident);
    if known.contains(&name.as_str()) {
        Ok(name)
    } else {
        Err(unknown(ident, "option", known.iter().copied()))
    }
}

/// The error for a name that is none of `known`, with the nearest suggested.
pub fn unknown<'a>(
    ident: &Ident,
    what: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Error {
    let name = text(ident);
    let likeness = |other: &&str| strsim::normalized_damerau_levenshtein(&name, other);
    let advice = match known
        .clone()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        .filter(|near| likeness(near) >= 0.5)
    {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!(
            "choose from {}",
            known
                .map(|name| format!("`{name}`"))
                .collect::<Vec<_>>()
                .join(", ")
        ),
    };
    Error::new(
        ident.span(),
        format!("there is no {what} `{name}`; {advice}"),
    )
}

/// What follows the `=` of an option.
pub fn value<T: Parse>(meta: &ParseNestedMeta<'_>) -> Result<T> {
    meta.value()?.parse()
}

/// A name without its `r#`.
pub fn text(ident: &Ident) -> String {
    ident.unraw().to_string()
}

/// The constant of a column or relationship.
pub fn constant(name: &Ident) -> Ident {
    Ident::new(&text(name).to_uppercase(), name.span())
}

/// An identifier that may be a keyword.
pub fn identifier(name: &str, span: Span) -> Ident {
    let is_plain = syn::parse_str::<Ident>(name).is_ok() && name != "gen";
    if is_plain || matches!(name, "self" | "super" | "crate") {
        Ident::new(name, span)
    } else {
        Ident::new_raw(name, span)
    }
}

/// The fields of a plain struct, each with its name.
pub fn named_fields<'a>(
    input: &'a DeriveInput,
    derive: &str,
) -> Result<Vec<(&'a Ident, &'a Field)>> {
    if !input.generics.params.is_empty() {
        return Err(Error::new_spanned(
            &input.generics,
            format!("`{derive}` takes a struct without generics; own the data"),
        ));
    }
    match &input.data {
        Data::Struct(data) if matches!(data.fields, Fields::Named(_)) => Ok(data
            .fields
            .iter()
            .filter_map(|field| Some((field.ident.as_ref()?, field)))
            .collect()),
        _ => Err(Error::new(
            input.ident.span(),
            format!("`{derive}` takes a struct with named fields"),
        )),
    }
}

/// The `T` of a type that is spelled `wrapper<T>`.
pub fn wrapped<'a>(ty: &'a Type, wrapper: &str) -> Option<&'a Type> {
    let last = match ty {
        Type::Group(group) => return wrapped(&group.elem, wrapper),
        Type::Path(path) => path
            .path
            .segments
            .last()
            .filter(|last| last.ident == wrapper)?,
        _ => return None,
    };
    let PathArguments::AngleBracketed(arguments) = &last.arguments else {
        return None;
    };
    if let GenericArgument::Type(inner) = arguments.args.first()? {
        Some(inner)
    } else {
        None
    }
}
