//! What the attributes of a source say.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::quote;
use syn::meta::ParseNestedMeta;
use syn::{DeriveInput, Error, Expr, Field, Ident, LitInt, LitStr, Result, Type, Visibility};

use super::relationship::{KINDS, Relationship};
use crate::options::{each_option, named_fields, text, unknown, value, wrapped};

pub struct Declaration<'a> {
    pub ident: &'a Ident,
    pub visibility: &'a Visibility,
    pub name: String,
    pub table: String,
    pub columns: Vec<Column<'a>>,
    pub primary_key: Vec<Ident>,
    pub unique: Vec<(Option<String>, Vec<Ident>)>,
    pub relationships: Vec<Relationship>,
    /// Calls on the `SourceDef`.
    pub calls: Vec<TokenStream>,
    pub hooks: Option<Expr>,
    pub has_defaults: bool,
}

pub struct Column<'a> {
    pub ident: &'a Ident,
    pub ty: &'a Type,
    /// Calls on the `ColumnDef`.
    pub calls: Vec<TokenStream>,
    pub digits: (Option<u16>, Option<u16>),
    pub is_generated: bool,
    /// Whether an insert may leave it out.
    pub is_optional: bool,
}

impl<'a> Declaration<'a> {
    pub fn read(input: &'a DeriveInput) -> Result<Self> {
        let name = text(&input.ident);
        let mut this = Self {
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
        named_fields(input, "Source")?
            .into_iter()
            .try_for_each(|(ident, field)| this.read_column(ident, field))?;
        let plain = [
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
        ];
        each_option(
            &input.attrs,
            "source",
            &[&plain[..], &KINDS].concat(),
            |option, meta| this.read_option(option, meta),
        )?;
        for key in this
            .primary_key
            .iter()
            .chain(this.unique.iter().flat_map(|(_, key)| key))
        {
            this.column(key)?;
        }
        let mut relationships = std::mem::take(&mut this.relationships);
        relationships
            .iter_mut()
            .try_for_each(|relationship| relationship.complete(&this))?;
        for (at, relationship) in relationships.iter().enumerate() {
            let earlier = this
                .columns
                .iter()
                .map(|column| column.ident)
                .chain(relationships[..at].iter().map(|r| &r.name));
            if earlier
                .into_iter()
                .any(|name| text(name) == text(&relationship.name))
            {
                let advice = "a field or another relationship has this name; related rows go into a `#[derive(Shape)]` struct";
                return Err(Error::new(relationship.name.span(), advice));
            }
        }
        Ok(Self {
            relationships,
            ..this
        })
    }

    pub fn column(&self, name: &Ident) -> Result<&Column<'a>> {
        let names: Vec<String> = self
            .columns
            .iter()
            .map(|column| text(column.ident))
            .collect();
        let found = names
            .iter()
            .position(|own| *own == text(name))
            .map(|at| &self.columns[at]);
        found.ok_or_else(|| unknown(name, "field", names.iter().map(String::as_str)))
    }

    fn read_option(&mut self, option: &str, meta: &ParseNestedMeta<'_>) -> Result<()> {
        let source = self.ident;
        match option {
            "table" => self.table = value::<LitStr>(meta)?.value(),
            "name" => self.name = value::<LitStr>(meta)?.value(),
            "schema" => self
                .calls
                .push(value::<LitStr>(meta).map(|name| quote!(.in_schema(#name)))?),
            "view" => self.calls.push(quote!(.view())),
            "query" => self
                .calls
                .push(value::<Expr>(meta).map(|rows| quote!(.query(#rows)))?),
            "raw_query" => self
                .calls
                .push(value::<Expr>(meta).map(|sql| quote!(.raw_query(#sql)))?),
            "hooks" => self.hooks = Some(value(meta)?),
            "default_attributes" => {
                let scope: Expr = value(meta)?;
                self.calls.push(
                    quote!(.default_attributes(::rowfold::__private::defaults::<#source>(#scope))),
                );
                self.has_defaults = true;
            }
            "primary_key" => self.primary_key = key(meta)?.1,
            "unique" => self.unique.push(key(meta)?),
            kind => self.relationships.push(Relationship::read(kind, meta)?),
        }
        Ok(())
    }

    fn read_column(&mut self, ident: &'a Ident, field: &'a Field) -> Result<()> {
        let (ty, name) = (&field.ty, text(ident));
        let is_optional = wrapped(ty, "Option").is_some();
        let mut column = Column {
            ident,
            ty,
            calls: vec![],
            digits: (None, None),
            is_generated: false,
            is_optional,
        };
        let filled = [
            "auto_increment",
            "generated",
            "default",
            "default_now",
            "raw_default",
            "database_default",
            "version",
        ];
        let others = [
            "primary_key",
            "unique",
            "name",
            "size",
            "precision",
            "scale",
            "raw_type",
            "stored_as",
            "other",
        ];
        each_option(
            &field.attrs,
            "column",
            &[&others[..], &filled].concat(),
            |option, meta| {
                let method = &meta.path;
                column.is_optional |= filled.contains(&option);
                column.is_generated |= option == "generated";
                match option {
                    "primary_key" => self.primary_key.push(ident.clone()),
                    "unique" => self.unique.push((None, vec![ident.clone()])),
                    "precision" => column.digits.0 = Some(value::<LitInt>(meta)?.base10_parse()?),
                    "scale" => column.digits.1 = Some(value::<LitInt>(meta)?.base10_parse()?),
                    "name" => column
                        .calls
                        .push(value::<LitStr>(meta).map(|name| quote!(.sql_name(#name)))?),
                    "size" | "raw_type" | "stored_as" | "raw_default" => column
                        .calls
                        .push(value::<Expr>(meta).map(|given| quote!(.#method(#given)))?),
                    "other" => column
                        .calls
                        .push(quote!(.retyped(::rowfold::ColumnType::Other))),
                    "default" => {
                        let given: Expr = value(meta)?;
                        let value = quote!(::rowfold::__private::default_value::<#ty>(#given));
                        let call = if is_constant(&given) {
                            quote!(.default(#value))
                        } else {
                            quote!(.default_for_each_row(|| #value))
                        };
                        column.calls.push(call);
                    }
                    "version" => {
                        self.calls.push(quote!(.version_column(#name)));
                        column.calls.insert(0, quote!(.default(1)));
                    }
                    _ => column.calls.push(quote!(.#method())),
                }
                Ok(())
            },
        )?;
        if let (None, Some(_)) = column.digits {
            return Err(Error::new(
                ident.span(),
                "`scale` needs `precision`; add it",
            ));
        }
        self.columns.push(column);
        Ok(())
    }
}

/// `(a, b)`, perhaps with `name = "…"` among them.
fn key(meta: &ParseNestedMeta<'_>) -> Result<(Option<String>, Vec<Ident>)> {
    let (mut name, mut columns) = (None, vec![]);
    meta.parse_nested_meta(|part| {
        match part.path.is_ident("name") && part.input.peek(syn::Token![=]) {
            true => name = Some(value::<LitStr>(&part)?.value()),
            false => columns.push(part.path.require_ident()?.clone()),
        }
        Ok(())
    })?;
    Ok((name, columns))
}

/// Whether an expression plainly has the same value each time: a literal, a constant or a variant.
fn is_constant(expr: &Expr) -> bool {
    match expr {
        Expr::Lit(_) | Expr::Path(_) => true,
        Expr::Unary(negated) => is_constant(&negated.expr),
        Expr::Group(group) => is_constant(&group.expr),
        _ => false,
    }
}
