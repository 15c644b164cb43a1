//! One relationship of a source, and the conventions that complete it.

use heck::{ToSnakeCase, ToUpperCamelCase};
use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::meta::ParseNestedMeta;
use syn::spanned::Spanned;
use syn::{Error, Expr, Ident, Result, Type};

use super::column::{self, Column};
use crate::options::{constant, identifier, option_name, text, unknown, value, wrapped};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    BelongsTo,
    HasMany,
    HasOne,
    MightHave,
    ManyToMany,
}

impl Kind {
    pub const ALL: [Self; 5] = [
        Self::BelongsTo,
        Self::HasMany,
        Self::HasOne,
        Self::MightHave,
        Self::ManyToMany,
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    /// The name of its option, and of its constructor on `RelationshipDef`.
    pub fn name(self) -> &'static str {
        match self {
            Self::BelongsTo => "belongs_to",
            Self::HasMany => "has_many",
            Self::HasOne => "has_one",
            Self::MightHave => "might_have",
            Self::ManyToMany => "many_to_many",
        }
    }

    fn options(self) -> Vec<&'static str> {
        let own: &[&str] = match self {
            Self::ManyToMany => return vec!["through", "condition", "join", "order_by"],
            Self::BelongsTo => &["when"],
            Self::HasMany => &["order_by", "cascade_delete"],
            Self::HasOne | Self::MightHave => &["cascade_delete"],
        };
        [
            &["foreign_key", "on", "through", "condition", "join"],
            own,
            KEY_OPTIONS,
        ]
        .concat()
    }
}

/// What a relationship can say of its foreign key.
const KEY_OPTIONS: &[&str] = &[
    "no_foreign_key",
    "on_delete",
    "on_update",
    "deferred",
    "deferrable",
    "constraint",
    "no_index",
];

const KEY_ACTIONS: &[&str] = &[
    "cascade",
    "restrict",
    "set_null",
    "set_default",
    "no_action",
];

fn key_action(meta: &ParseNestedMeta<'_>) -> Result<Ident> {
    let action: Ident = value(meta)?;
    if !KEY_ACTIONS.contains(&text(&action).as_str()) {
        return Err(unknown(&action, "action", KEY_ACTIONS));
    }
    Ok(Ident::new(
        &text(&action).to_upper_camel_case(),
        action.span(),
    ))
}

#[derive(Clone, Copy, PartialEq)]
enum JoinType {
    Left,
    Inner,
}

impl JoinType {
    fn read(meta: &ParseNestedMeta<'_>) -> Result<Self> {
        let side: Ident = value(meta)?;
        if side == "left" {
            Ok(Self::Left)
        } else if side == "inner" {
            Ok(Self::Inner)
        } else {
            let advice = "write `join = left` or `join = inner`";
            Err(Error::new(side.span(), advice))
        }
    }
}

/// Whether an option is followed by `()`.
fn is_empty_list(meta: &ParseNestedMeta<'_>) -> bool {
    let list = meta.input.fork().parse::<proc_macro2::Group>();
    list.is_ok_and(|list| list.stream().is_empty())
}

/// What a relationship needs to know of the source that declares it.
pub struct Owner<'a> {
    pub ident: &'a Ident,
    pub columns: &'a [Column<'a>],
    pub primary_key: &'a [Ident],
}

pub struct Relationship {
    pub kind: Kind,
    pub name: Ident,
    pub target: Type,
    /// This source's matched columns.
    pub own: Vec<Ident>,
    /// The target's, or none for its primary key.
    pub other: Vec<Ident>,
    through: Vec<Ident>,
    /// Whether `on()` says that no columns are matched.
    has_no_key: bool,
    order: Option<Expr>,
    /// The columns and values of `when`.
    pub when: Vec<(Ident, Expr)>,
    implies_foreign_key: bool,
    /// Calls on the `RelationshipDef` that describe its foreign key.
    key_calls: TokenStream,
    pub condition: Option<Expr>,
    join_type: Option<JoinType>,
    cascades: bool,
    has_nullable_column: bool,
}

impl Relationship {
    /// `(name = Target, options…)`
    pub fn read(kind: Kind, meta: &ParseNestedMeta<'_>) -> Result<Self> {
        let advice = format!("write `{}(name = OtherSource)`", kind.name());
        let mut read: Option<Self> = None;
        meta.parse_nested_meta(|part| {
            if let Some(relationship) = &mut read {
                return relationship.read_option(&part);
            }
            if !part.input.peek(syn::Token![=]) {
                return Err(part.error(&advice));
            }
            let name = part.path.require_ident()?.clone();
            let target = value(&part)?;
            read = Some(Self::new(kind, name, target));
            Ok(())
        })?;
        read.ok_or_else(|| meta.error(advice))
    }

    fn new(kind: Kind, name: Ident, target: Type) -> Self {
        Self {
            kind,
            name,
            target,
            own: vec![],
            other: vec![],
            through: vec![],
            has_no_key: false,
            order: None,
            when: vec![],
            implies_foreign_key: true,
            key_calls: TokenStream::new(),
            condition: None,
            join_type: None,
            cascades: false,
            has_nullable_column: false,
        }
    }

    fn read_option(&mut self, meta: &ParseNestedMeta<'_>) -> Result<()> {
        let option = option_name(meta, &self.kind.options())?;
        match option.as_str() {
            "foreign_key" if self.kind == Kind::BelongsTo => self.own.push(value(meta)?),
            "foreign_key" => self.other.push(value(meta)?),
            "on" if is_empty_list(meta) => {
                meta.input.parse::<proc_macro2::Group>()?;
                self.has_no_key = true;
            }
            "on" => meta.parse_nested_meta(|pair| {
                self.own.push(pair.path.require_ident()?.clone());
                self.other.push(value(&pair)?);
                Ok(())
            })?,
            "through" => meta.parse_nested_meta(|step| {
                self.through.push(step.path.require_ident()?.clone());
                Ok(())
            })?,
            "when" => meta.parse_nested_meta(|pair| {
                self.when
                    .push((pair.path.require_ident()?.clone(), value(&pair)?));
                Ok(())
            })?,
            "order_by" => self.order = Some(value(meta)?),
            "no_foreign_key" => self.implies_foreign_key = false,
            "on_delete" | "on_update" => {
                let (method, action) = (&meta.path, key_action(meta)?);
                self.key_calls
                    .extend(quote!(.#method(::rowfold::KeyAction::#action)));
            }
            "constraint" => {
                let name: Expr = value(meta)?;
                self.key_calls.extend(quote!(.constraint(#name)));
            }
            "deferred" | "deferrable" | "no_index" => {
                let method = &meta.path;
                self.key_calls.extend(quote!(.#method()));
            }
            "condition" => self.condition = Some(value(meta)?),
            "join" => self.join_type = Some(JoinType::read(meta)?),
            "cascade_delete" => self.cascades = true,
            _ => unreachable!("`{option}` is among the options, and is not read"),
        }
        Ok(())
    }

    /// Applies the conventions, and checks this source's columns.
    pub fn complete(&mut self, owner: &Owner<'_>) -> Result<()> {
        if !self.through.is_empty() {
            self.check_through()?;
        } else if self.own.is_empty() && !self.has_no_key {
            match self.kind {
                Kind::ManyToMany => self.check_through()?,
                Kind::BelongsTo => self.assume_own_foreign_key(owner)?,
                Kind::HasMany | Kind::HasOne | Kind::MightHave => self.assume_primary_key(owner)?,
            }
        }
        for (name, _) in &self.when {
            column::find(owner.columns, name)?;
        }
        for name in &self.own {
            let column = column::find(owner.columns, name)?;
            if wrapped(column.ty, "Option").is_some() {
                self.has_nullable_column = true;
            }
        }
        Ok(())
    }

    fn check_through(&self) -> Result<()> {
        if self.through.len() < 2 {
            return Err(self.error(
                "add `through(links, other)`: a relationship to the link table, and one from it",
            ));
        }
        Ok(())
    }

    /// `belongs_to(artist = …)` goes through the field `artist_id`.
    fn assume_own_foreign_key(&mut self, owner: &Owner<'_>) -> Result<()> {
        let name = format!("{}_id", text(&self.name));
        let field = identifier(&name, self.name.span());
        if column::find(owner.columns, &field).is_err() {
            return Err(self.error(&format!(
                "there is no field `{name}`; add it, or name the field with `foreign_key = …`"
            )));
        }
        self.own.push(field);
        Ok(())
    }

    /// The children of an `Album` hold its primary key, by default in `album_id`.
    fn assume_primary_key(&mut self, owner: &Owner<'_>) -> Result<()> {
        self.own = owner.primary_key.to_vec();
        if self.other.is_empty() {
            let name = format!("{}_id", text(owner.ident).to_snake_case());
            self.other.push(identifier(&name, self.name.span()));
        }
        if self.own.len() != self.other.len() {
            return Err(self.error(
                "this needs a `#[column(primary_key)]` of one field, or `on(own = other, …)`",
            ));
        }
        Ok(())
    }

    fn error(&self, advice: &str) -> Error {
        Error::new(self.name.span(), advice)
    }

    pub fn cardinality(&self) -> TokenStream {
        let may_miss = self.has_nullable_column
            || self.condition.is_some()
            || !self.when.is_empty()
            || !self.through.is_empty()
            || (self.kind == Kind::BelongsTo && !self.implies_foreign_key)
            || self.join_type == Some(JoinType::Left);
        match self.kind {
            Kind::HasMany | Kind::ManyToMany => quote!(::rowfold::Many),
            Kind::BelongsTo | Kind::HasOne if !may_miss => quote!(::rowfold::One),
            Kind::BelongsTo | Kind::HasOne | Kind::MightHave => quote!(::rowfold::Maybe),
        }
    }

    /// The expression of its `RelationshipDef`.
    pub fn definition(&self) -> TokenStream {
        let target = &self.target;
        let mut def = self.bare_definition();
        def.extend(self.key_calls.clone());
        if let Some(condition) = &self.condition {
            def.extend(quote!(.condition(::rowfold::all_of::<#target>(#condition))));
        }
        match self.join_type {
            Some(JoinType::Left) => def.extend(quote!(.join_type(::rowfold::JoinType::Left))),
            Some(JoinType::Inner) => def.extend(quote!(.join_type(::rowfold::JoinType::Inner))),
            None => {}
        }
        if self.cascades {
            def.extend(quote!(.cascade_delete()));
        }
        if !self.implies_foreign_key {
            def.extend(quote!(.no_foreign_key()));
        }
        for (column, value) in &self.when {
            let name = text(column);
            let constant = constant(column);
            def.extend(
                quote!(.when(#name, ::rowfold::__private::value_for(Self::#constant, #value))),
            );
        }
        if let Some(order) = &self.order {
            def = quote!(::rowfold::__private::ordered::<#target>(#def, #order));
        }
        def
    }

    /// The `RelationshipDef` with its matched columns, and without its other options.
    fn bare_definition(&self) -> TokenStream {
        let name = text(&self.name);
        let through = self.through.iter().map(text);
        if self.kind == Kind::ManyToMany {
            return quote!(::rowfold::RelationshipDef::many_to_many(#name, "", "").through([#(#through),*]));
        }

        let target = &self.target;
        let constructor = format_ident!("{}", self.kind.name());
        let start = quote_spanned! {target.span()=>
            ::rowfold::RelationshipDef::#constructor(#name, <#target as ::rowfold::Source>::NAME)
        };
        if !self.through.is_empty() {
            return quote!(#start.through([#(#through),*]));
        }
        let own = self.own.iter().map(text);
        if self.other.is_empty() {
            return quote!(::rowfold::__private::to_key_of::<#target>(#start, &[#(#own),*]));
        }
        let other = self.other.iter().map(text);
        quote!(#start #(.on(#own, #other))*)
    }
}
