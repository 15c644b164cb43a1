//! What the attributes of a source say.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::quote;
use syn::meta::ParseNestedMeta;
use syn::{DeriveInput, Error, Expr, Ident, LitStr, Result, Visibility};

use super::column::{self, Column, Role};
use super::index;
use super::relationship::{Kind, Owner, Relationship};
use crate::options::{each_option, named_fields, text, value};

/// The options of `#[source(…)]`, but for the kinds of relationship.
const OPTIONS: &[&str] = &[
    "table",
    "schema",
    "name",
    "view",
    "query",
    "raw_query",
    "primary_key",
    "unique",
    "default_attributes",
    "hooks",
    "function",
    "index",
    "unique_index",
    "raw_check",
    "named_check",
    "raw_view",
    "renamed_from",
    "unmanaged",
    "dialect",
    "ddl",
];

pub struct Declaration<'a> {
    pub ident: &'a Ident,
    pub visibility: &'a Visibility,
    pub name: String,
    pub table: String,
    pub columns: Vec<Column<'a>>,
    pub primary_key: Vec<Ident>,
    pub unique: Vec<Key>,
    pub relationships: Vec<Relationship>,
    /// Calls on the `SourceDef`.
    pub calls: Vec<TokenStream>,
    pub hooks: Option<Expr>,
    pub has_defaults: bool,
}

pub struct Key {
    pub name: Option<String>,
    pub columns: Vec<Ident>,
}

impl<'a> Declaration<'a> {
    pub fn read(input: &'a DeriveInput) -> Result<Self> {
        let name = text(&input.ident);
        let mut source = Self {
            ident: &input.ident,
            visibility: &input.vis,
            table: name.to_snake_case(),
            name,
            columns: vec![],
            primary_key: vec![],
            unique: vec![],
            relationships: vec![],
            calls: vec![],
            hooks: None,
            has_defaults: false,
        };
        for (ident, field) in named_fields(input, "Source")? {
            source.add_column(Column::read(ident, field)?);
        }
        let mut known = OPTIONS.to_vec();
        known.extend(Kind::ALL.map(Kind::name));
        each_option(&input.attrs, "source", &known, |option, meta| {
            source.read_option(option, meta)
        })?;

        source.check_keys()?;
        source.complete_relationships()?;
        source.check_relationship_names()?;
        Ok(source)
    }

    fn add_column(&mut self, column: Column<'a>) {
        for role in &column.roles {
            match role {
                Role::PrimaryKey => self.primary_key.push(column.ident.clone()),
                Role::Unique => self.unique.push(Key {
                    name: None,
                    columns: vec![column.ident.clone()],
                }),
                Role::Indexed => {
                    let name = text(column.ident);
                    self.calls
                        .push(quote!(.index(::rowfold::IndexDef::new().column(#name))));
                }
                Role::Version => {
                    let name = text(column.ident);
                    self.calls.push(quote!(.version_column(#name)));
                }
            }
        }
        self.columns.push(column);
    }

    fn read_option(&mut self, option: &str, meta: &ParseNestedMeta<'_>) -> Result<()> {
        if let Some(kind) = Kind::named(option) {
            self.relationships.push(Relationship::read(kind, meta)?);
            return Ok(());
        }
        match option {
            "table" => self.table = value::<LitStr>(meta)?.value(),
            "name" => self.name = value::<LitStr>(meta)?.value(),
            "schema" => {
                let name: LitStr = value(meta)?;
                self.calls.push(quote!(.in_schema(#name)));
            }
            "view" => self.calls.push(quote!(.view())),
            "query" => {
                let rows: Expr = value(meta)?;
                self.calls.push(quote!(.query(#rows)));
            }
            "raw_query" | "function" | "raw_check" | "raw_view" | "renamed_from" => {
                let method = &meta.path;
                let given: Expr = value(meta)?;
                self.calls.push(quote!(.#method(#given)));
            }
            "index" | "unique_index" => self.calls.push(index::read(option, meta, &self.columns)?),
            "named_check" => {
                let arguments: proc_macro2::Group = meta.input.parse()?;
                self.calls.push(quote!(.named_check #arguments));
            }
            "unmanaged" => self.calls.push(quote!(.unmanaged())),
            "dialect" => {
                let dialect: Ident = value(meta)?;
                self.calls
                    .push(quote!(.dialect(::rowfold::Dialect::#dialect)));
            }
            "ddl" => {
                let json: Expr = value(meta)?;
                self.calls.push(quote!(.with_ddl_document(#json)));
            }
            "hooks" => self.hooks = Some(value(meta)?),
            "default_attributes" => {
                let source = self.ident;
                let scope: Expr = value(meta)?;
                let defaults = quote!(::rowfold::__private::defaults::<#source>(#scope));
                self.calls.push(quote!(.default_attributes(#defaults)));
                self.has_defaults = true;
            }
            "primary_key" => self.primary_key = Key::read(meta)?.columns,
            "unique" => self.unique.push(Key::read(meta)?),
            _ => unreachable!("`{option}` is among the options, and is not read"),
        }
        Ok(())
    }

    fn check_keys(&self) -> Result<()> {
        let unique_columns = self.unique.iter().flat_map(|key| &key.columns);
        for name in self.primary_key.iter().chain(unique_columns) {
            column::find(&self.columns, name)?;
        }
        Ok(())
    }

    fn complete_relationships(&mut self) -> Result<()> {
        let owner = Owner {
            ident: self.ident,
            columns: &self.columns,
            primary_key: &self.primary_key,
        };
        for relationship in &mut self.relationships {
            relationship.complete(&owner)?;
        }
        Ok(())
    }

    fn check_relationship_names(&self) -> Result<()> {
        let mut taken = vec![];
        for column in &self.columns {
            taken.push(text(column.ident));
        }
        for relationship in &self.relationships {
            let name = text(&relationship.name);
            if taken.contains(&name) {
                let advice = "a field or another relationship has this name; \
                    related rows go into a `#[derive(Shape)]` struct";
                return Err(Error::new(relationship.name.span(), advice));
            }
            taken.push(name);
        }
        Ok(())
    }
}

impl Key {
    /// `(a, b)`, perhaps with `name = "…"` among them.
    fn read(meta: &ParseNestedMeta<'_>) -> Result<Self> {
        let mut key = Self {
            name: None,
            columns: vec![],
        };
        meta.parse_nested_meta(|part| {
            if part.path.is_ident("name") && part.input.peek(syn::Token![=]) {
                key.name = Some(value::<LitStr>(&part)?.value());
            } else {
                key.columns.push(part.path.require_ident()?.clone());
            }
            Ok(())
        })?;
        Ok(key)
    }
}
