//! One field of a source, and what `#[column(…)]` says of it.

use proc_macro2::TokenStream;
use quote::quote;
use syn::meta::ParseNestedMeta;
use syn::{Error, Expr, Field, Ident, LitInt, LitStr, Result, Type};

use crate::options::{each_option, text, unknown, value, wrapped};

const DESCRIBING_OPTIONS: &[&str] = &[
    "primary_key",
    "unique",
    "name",
    "size",
    "precision",
    "scale",
    "raw_type",
    "stored_as",
    "other",
    "index",
    "collation",
    "time_precision",
    "enum_name",
    "renamed_from",
    "exact_type",
    "raw_options",
];

/// With one of these, a column gets a value although an insert leaves it out.
const FILLING_OPTIONS: &[&str] = &[
    "auto_increment",
    "generated",
    "default",
    "default_now",
    "raw_default",
    "database_default",
    "version",
    "created_at",
    "updated_at",
    "raw_generated",
    "raw_virtual",
];

/// What a column is to its source as a whole.
pub enum Role {
    PrimaryKey,
    Unique,
    Version,
    Indexed,
}

pub struct Column<'a> {
    pub ident: &'a Ident,
    pub ty: &'a Type,
    pub roles: Vec<Role>,
    pub is_generated: bool,
    /// Whether an insert may leave it out.
    pub is_optional: bool,
    /// Calls on the `ColumnDef`.
    calls: Vec<TokenStream>,
    precision: Option<u16>,
    scale: Option<u16>,
}

/// The column of this name, or an error that suggests one.
pub fn find<'c, 'a>(columns: &'c [Column<'a>], name: &Ident) -> Result<&'c Column<'a>> {
    let wanted = text(name);
    if let Some(column) = columns.iter().find(|column| text(column.ident) == wanted) {
        return Ok(column);
    }
    let names: Vec<String> = columns.iter().map(|column| text(column.ident)).collect();
    let known: Vec<&str> = names.iter().map(String::as_str).collect();
    Err(unknown(name, "field", &known))
}

impl<'a> Column<'a> {
    pub fn read(ident: &'a Ident, field: &'a Field) -> Result<Self> {
        let mut column = Self {
            ident,
            ty: &field.ty,
            roles: vec![],
            is_generated: false,
            is_optional: wrapped(&field.ty, "Option").is_some(),
            calls: vec![],
            precision: None,
            scale: None,
        };
        let known = [DESCRIBING_OPTIONS, FILLING_OPTIONS].concat();
        each_option(&field.attrs, "column", &known, |option, meta| {
            column.read_option(option, meta)
        })?;
        if column.scale.is_some() && column.precision.is_none() {
            let advice = "`scale` needs `precision`; add it";
            return Err(Error::new(ident.span(), advice));
        }
        Ok(column)
    }

    fn read_option(&mut self, option: &str, meta: &ParseNestedMeta<'_>) -> Result<()> {
        if FILLING_OPTIONS.contains(&option) {
            self.is_optional = true;
        }
        // Most options are named as the method of `ColumnDef` that they call.
        let method = &meta.path;
        match option {
            "primary_key" => self.roles.push(Role::PrimaryKey),
            "unique" => self.roles.push(Role::Unique),
            "index" => self.roles.push(Role::Indexed),
            "precision" => self.precision = Some(value::<LitInt>(meta)?.base10_parse()?),
            "scale" => self.scale = Some(value::<LitInt>(meta)?.base10_parse()?),
            "name" => {
                let name: LitStr = value(meta)?;
                self.calls.push(quote!(.sql_name(#name)));
            }
            "size" | "raw_type" | "stored_as" | "raw_default" | "collation" | "time_precision"
            | "enum_name" | "renamed_from" | "exact_type" | "raw_options" => {
                let given: Expr = value(meta)?;
                self.calls.push(quote!(.#method(#given)));
            }
            "raw_generated" | "raw_virtual" => {
                self.is_generated = true;
                let sql: Expr = value(meta)?;
                self.calls.push(quote!(.#method(#sql)));
            }
            "other" => {
                let call = quote!(.retyped(::rowfold::ColumnType::Other));
                self.calls.push(call);
            }
            "default" => {
                let given: Expr = value(meta)?;
                self.calls.push(default_call(self.ty, &given));
            }
            "version" => {
                self.roles.push(Role::Version);
                // It comes first, so that a default of the user's own replaces it.
                self.calls.insert(0, quote!(.default(1)));
            }
            "generated" => {
                self.is_generated = true;
                self.calls.push(quote!(.#method()));
            }
            _ => self.calls.push(quote!(.#method())),
        }
        Ok(())
    }

    /// The expression of its `ColumnDef`.
    pub fn definition(&self) -> TokenStream {
        let name = text(self.ident);
        let ty = self.ty;
        let calls = &self.calls;
        let digits = match self.precision {
            Some(precision) => {
                let scale = self.scale.unwrap_or(0);
                quote!(::core::option::Option::Some((#precision, #scale)))
            }
            None => quote!(::core::option::Option::None),
        };
        quote!(<#ty as ::rowfold::Field>::column_def(#name, #digits) #(#calls)*)
    }
}

fn default_call(ty: &Type, given: &Expr) -> TokenStream {
    let value = quote!(::rowfold::__private::default_value::<#ty>(#given));
    if is_constant(given) {
        quote!(.default(#value))
    } else {
        quote!(.default_for_each_row(|| #value))
    }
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
