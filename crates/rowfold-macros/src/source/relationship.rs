//! One relationship of a source, and the conventions that complete it.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::meta::ParseNestedMeta;
use syn::spanned::Spanned;
use syn::{Error, Expr, Ident, Result, Type};

use super::declaration::Declaration;
use crate::options::{identifier, option_name, text, value, wrapped};

pub const KINDS: [&str; 5] = [
    "belongs_to",
    "has_many",
    "has_one",
    "might_have",
    "many_to_many",
];

pub struct Relationship {
    pub kind: String,
    pub name: Ident,
    pub target: Type,
    /// This source's matched columns.
    pub own: Vec<Ident>,
    /// The target's, or none for its primary key.
    pub other: Vec<Ident>,
    through: Vec<Ident>,
    pub condition: Option<Expr>,
    is_left: Option<bool>,
    cascades: bool,
    is_optional: bool,
}

impl Relationship {
    pub fn read(kind: &str, meta: &ParseNestedMeta<'_>) -> Result<Self> {
        let mut read: Option<Self> = None;
        meta.parse_nested_meta(|part| match &mut read {
            Some(relationship) => relationship.read_option(&part),
            None if !part.input.peek(syn::Token![=]) => {
                Err(part.error(format!("write `{kind}(name = OtherSource)`")))
            }
            None => {
                let (name, target) = (part.path.require_ident()?.clone(), value(&part)?);
                let (own, other, through, condition, is_left, cascades, is_optional) =
                    Default::default();
                read = Some(Self {
                    kind: kind.into(),
                    name,
                    target,
                    own,
                    other,
                    through,
                    condition,
                    is_left,
                    cascades,
                    is_optional,
                });
                Ok(())
            }
        })?;
        read.ok_or_else(|| meta.error(format!("write `{kind}(name = OtherSource)`")))
    }

    fn read_option(&mut self, meta: &ParseNestedMeta<'_>) -> Result<()> {
        let known: &[&str] = match self.kind.as_str() {
            "many_to_many" => &["through", "condition", "join"],
            "belongs_to" => &["foreign_key", "on", "condition", "join"],
            _ => &["foreign_key", "on", "condition", "join", "cascade_delete"],
        };
        match option_name(meta, known)?.as_str() {
            "foreign_key" if self.kind == "belongs_to" => self.own.push(value(meta)?),
            "foreign_key" => self.other.push(value(meta)?),
            "on" => meta.parse_nested_meta(|pair| {
                self.own.push(pair.path.require_ident()?.clone());
                value(&pair).map(|other| self.other.push(other))
            })?,
            "through" => meta.parse_nested_meta(|step| {
                step.path
                    .require_ident()
                    .map(|name| self.through.push(name.clone()))
            })?,
            "condition" => self.condition = Some(value(meta)?),
            "join" => match value::<Ident>(meta)? {
                side if side == "left" || side == "inner" => self.is_left = Some(side == "left"),
                side => {
                    return Err(Error::new(
                        side.span(),
                        "write `join = left` or `join = inner`",
                    ));
                }
            },
            _ => self.cascades = true,
        }
        Ok(())
    }

    /// Applies the conventions, and checks this source's columns.
    pub fn complete(&mut self, source: &Declaration<'_>) -> Result<()> {
        let (name, span) = (text(&self.name), self.name.span());
        let fail = |advice: String| Err(Error::new(span, advice));
        match self.kind.as_str() {
            "many_to_many" if self.through.len() != 2 => {
                return fail("add `through(links, other)`: a relationship to the link table, and one from it".into());
            }
            "many_to_many" => {}
            "belongs_to" if self.own.is_empty() => {
                self.own.push(identifier(&format!("{name}_id"), span));
                if source.column(&self.own[0]).is_err() {
                    return fail(format!(
                        "there is no field `{name}_id`; add it, or name the field with `foreign_key = …`"
                    ));
                }
            }
            "belongs_to" => {}
            _ if self.own.is_empty() => {
                self.own = source.primary_key.clone();
                if self.other.is_empty() {
                    self.other.push(identifier(
                        &format!("{}_id", text(source.ident).to_snake_case()),
                        span,
                    ));
                }
                if self.own.len() != self.other.len() {
                    return fail("this needs a `#[column(primary_key)]` of one field, or `on(own = other, …)`".into());
                }
            }
            _ => {}
        }
        for own in &self.own {
            self.is_optional |= wrapped(source.column(own)?.ty, "Option").is_some();
        }
        Ok(())
    }

    pub fn cardinality(&self) -> TokenStream {
        let may_miss = self.is_optional || self.condition.is_some() || self.is_left == Some(true);
        match self.kind.as_str() {
            "has_many" | "many_to_many" => quote!(::rowfold::Many),
            "belongs_to" | "has_one" if !may_miss => quote!(::rowfold::One),
            _ => quote!(::rowfold::Maybe),
        }
    }

    /// The expression of its `RelationshipDef`.
    pub fn definition(&self) -> TokenStream {
        let (name, target, constructor) = (
            text(&self.name),
            &self.target,
            format_ident!("{}", self.kind),
        );
        let (own, other, through) = (
            self.own.iter().map(text),
            self.other.iter().map(text),
            self.through.iter().map(text),
        );
        let start = quote_spanned!(target.span()=> ::rowfold::RelationshipDef::#constructor(#name, <#target as ::rowfold::Source>::NAME));
        let mut def = match (&self.through[..], &self.other[..]) {
            ([_, _], _) => quote!(::rowfold::RelationshipDef::many_to_many(#name, #(#through),*)),
            (_, []) => quote!(::rowfold::__private::to_key_of::<#target>(#start, &[#(#own),*])),
            _ => quote!(#start #(.on(#own, #other))*),
        };
        def.extend(
            self.condition
                .as_ref()
                .map(|condition| quote!(.condition(::rowfold::all_of::<#target>(#condition)))),
        );
        def.extend(self.is_left.map(|left| {
            if left {
                quote!(.join_type(::rowfold::JoinType::Left))
            } else {
                quote!(.join_type(::rowfold::JoinType::Inner))
            }
        }));
        def.extend(self.cascades.then(|| quote!(.cascade_delete())));
        def
    }
}
