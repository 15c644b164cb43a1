//! Reading attributes and fields, for all the derives.

use proc_macro2::Span;
use syn::ext::IdentExt;
use syn::meta::ParseNestedMeta;
use syn::parse::Parse;
use syn::{
    Attribute, Data, DataStruct, DeriveInput, Error, Field, Fields, GenericArgument, Ident,
    PathArguments, Result, Type,
};

/// How like a known name a wrong one must be, from 0 to 1, for that to be suggested.
const LEAST_LIKENESS: f64 = 0.5;

/// Calls `read` with each option in the attributes of this name. Any that is not `known` is an
/// error.
pub fn each_option(
    attributes: &[Attribute],
    name: &str,
    known: &[&str],
    mut read: impl FnMut(&str, &ParseNestedMeta<'_>) -> Result<()>,
) -> Result<()> {
    for attribute in attributes {
        if !attribute.path().is_ident(name) {
            continue;
        }
        attribute.parse_nested_meta(|meta| {
            let option = option_name(&meta, known)?;
            read(&option, &meta)
        })?;
    }
    Ok(())
}

pub fn option_name(meta: &ParseNestedMeta<'_>, known: &[&str]) -> Result<String> {
    let ident = meta.path.require_ident()?;
    let name = text(ident);
    if !known.contains(&name.as_str()) {
        return Err(unknown(ident, "option", known));
    }
    Ok(name)
}

/// The error for a name that is none of `known`, with the nearest suggested.
pub fn unknown(ident: &Ident, what: &str, known: &[&str]) -> Error {
    let name = text(ident);
    let advice = match nearest(&name, known) {
        Some(near) => format!("did you mean `{near}`?"),
        None => {
            let choices: Vec<String> = known.iter().map(|choice| format!("`{choice}`")).collect();
            format!("choose from {}", choices.join(", "))
        }
    };
    let message = format!("there is no {what} `{name}`; {advice}");
    Error::new(ident.span(), message)
}

fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let mut nearest = None;
    let mut best_likeness = LEAST_LIKENESS;
    for &candidate in known {
        let likeness = strsim::normalized_damerau_levenshtein(name, candidate);
        if likeness >= best_likeness {
            nearest = Some(candidate);
            best_likeness = likeness;
        }
    }
    nearest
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
        let message = format!("`{derive}` takes a struct without generics; own the data");
        return Err(Error::new_spanned(&input.generics, message));
    }
    let Data::Struct(DataStruct {
        fields: Fields::Named(fields),
        ..
    }) = &input.data
    else {
        let message = format!("`{derive}` takes a struct with named fields");
        return Err(Error::new(input.ident.span(), message));
    };
    let mut named = vec![];
    for field in &fields.named {
        if let Some(name) = &field.ident {
            named.push((name, field));
        }
    }
    Ok(named)
}

/// The `T` of a type that is spelled `wrapper<T>`.
pub fn wrapped<'a>(ty: &'a Type, wrapper: &str) -> Option<&'a Type> {
    let last = match ty {
        Type::Group(group) => return wrapped(&group.elem, wrapper),
        Type::Path(path) => path.path.segments.last()?,
        _ => return None,
    };
    if last.ident != wrapper {
        return None;
    }
    let PathArguments::AngleBracketed(arguments) = &last.arguments else {
        return None;
    };
    match arguments.args.first()? {
        GenericArgument::Type(inner) => Some(inner),
        _ => None,
    }
}
