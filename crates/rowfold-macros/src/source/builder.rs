//! The builder of a source's values, whose type tells which required columns are missing.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::Ident;

use super::column::Column;
use super::declaration::Declaration;
use super::relationship::{Kind, Relationship};
use super::state::RequiredColumns;
use crate::options::{constant, text};

struct Builder<'a> {
    source: &'a Declaration<'a>,
    name: Ident,
    required: RequiredColumns<'a>,
}

pub fn emit(source: &Declaration<'_>) -> TokenStream {
    let builder = Builder {
        source,
        name: format_ident!("{}Values", text(source.ident)),
        required: RequiredColumns::of(source),
    };
    let mut tokens = builder.required.emit_module();
    tokens.extend(builder.struct_and_constructor());
    tokens.extend(builder.methods());
    tokens.extend(builder.trait_impls());
    for column in &source.columns {
        tokens.extend(builder.has_column_impl(column));
    }
    tokens
}

impl Builder<'_> {
    fn struct_and_constructor(&self) -> TokenStream {
        let source = self.source.ident;
        let visibility = self.source.visibility;
        let name = &self.name;
        let start = self.required.all_missing();
        let column_count = self.source.columns.len();
        let doc = format!(
            "The values of a write to [`{source}`]. \
             Its parameter tells which required columns are missing."
        );
        quote! {
            #[doc = #doc]
            #[must_use]
            #visibility struct #name<__Given = ::rowfold::__private::Present>(
                ::rowfold::Values<#source>,
                ::core::marker::PhantomData<fn() -> __Given>
            );

            #[allow(dead_code)]
            impl #source {
                /// Starts the values of a write.
                #[inline]
                #visibility fn values() -> #name<#start> {
                    #name(::rowfold::Values::with_room(#column_count), ::core::marker::PhantomData)
                }
            }
        }
    }

    fn methods(&self) -> TokenStream {
        let source = self.source.ident;
        let visibility = self.source.visibility;
        let name = &self.name;
        let mut setters = vec![];
        for column in &self.source.columns {
            if !column.is_generated {
                setters.push(self.column_setter(column));
            }
        }
        for relationship in &self.source.relationships {
            setters.push(self.relationship_setter(relationship));
        }
        let insert_async = self.insert_async();
        quote! {
            #[allow(
                dead_code,
                private_bounds,
                private_interfaces,
                clippy::wrong_self_convention,
                clippy::should_implement_trait,
                clippy::type_complexity
            )]
            impl<__Given: ::rowfold::__private::State> #name<__Given> {
                #(#setters)*

                /// Inserts the row with all that is nested in it, and returns it.
                #visibility fn insert(self, db: impl ::rowfold::Executor)
                    -> ::rowfold::Result<::rowfold::Row<#source>>
                where
                    __Given::Lacks: ::rowfold::__private::Complete,
                {
                    #source::resultset().create(db, self.0)
                }

                #insert_async

                /// Leaves the search for missing columns to the write. From here on no setter changes
                /// the type, so one can stand under an `if`.
                #visibility fn unchecked(self) -> #name {
                    #name(self.0, ::core::marker::PhantomData)
                }
            }
        }
    }

    /// It gives way to a setter of its name.
    fn insert_async(&self) -> Option<TokenStream> {
        let source = self.source.ident;
        let visibility = self.source.visibility;
        if self
            .source
            .columns
            .iter()
            .any(|column| column.ident == "insert_async")
        {
            return None;
        }
        Some(quote! {
            ::rowfold::__if_async! {
                /// Inserts the row with all that is nested in it, and returns it.
                #visibility async fn insert_async(self, db: impl ::rowfold::AsyncExecutor)
                    -> ::rowfold::Result<::rowfold::Row<#source>>
                where
                    __Given::Lacks: ::rowfold::__private::Complete,
                {
                    #source::resultset().create_async(db, self.0).await
                }
            }
        })
    }

    fn column_setter(&self, column: &Column<'_>) -> TokenStream {
        let source = self.source.ident;
        let visibility = self.source.visibility;
        let name = &self.name;
        let label = text(column.ident);
        let ty = column.ty;
        let method = setter_name(column.ident);
        let state = self
            .required
            .after_giving(std::slice::from_ref(column.ident));
        let doc = format!("Sets `{label}`.");
        quote! {
            #[doc = #doc]
            #[inline]
            #visibility fn #method(self, value: impl ::rowfold::Operand<#source, #ty>)
                -> #name<#state>
            {
                #name(self.0.column(#label, value), ::core::marker::PhantomData)
            }
        }
    }

    /// The method that nests a relationship's rows.
    fn relationship_setter(&self, relationship: &Relationship) -> TokenStream {
        let source = self.source.ident;
        let visibility = self.source.visibility;
        let name = &self.name;
        let target = self.target_type(relationship);
        let method = setter_name(&relationship.name);
        let constant = constant(&relationship.name);
        let bound = completeness_bound(relationship, &target);

        let mut parameter_type = quote!(__Nested);
        let mut rows = quote!([rows]);
        if matches!(relationship.kind, Kind::HasMany | Kind::ManyToMany) {
            parameter_type = quote!(impl ::core::iter::IntoIterator<Item = __Nested>);
            rows = quote!(rows);
        }
        // A nested parent gives the foreign key.
        let state = if relationship.kind == Kind::BelongsTo {
            let mut given = relationship.own.clone();
            given.extend(relationship.when.iter().map(|(column, _)| column.clone()));
            self.required.after_giving(&given)
        } else {
            quote!(__Given)
        };

        let label = text(&relationship.name);
        let doc = format!("Nests new or stored rows under `{label}`.");
        quote! {
            #[doc = #doc]
            #visibility fn #method<__Nested: ::rowfold::IntoValues<#target>>(self, rows: #parameter_type)
                -> #name<#state> #bound
            {
                #name(self.0.nest(#source::#constant, #rows), ::core::marker::PhantomData)
            }
        }
    }

    /// In the builder's methods, `Self` would be the builder.
    fn target_type(&self, relationship: &Relationship) -> TokenStream {
        let source = self.source.ident;
        let target = &relationship.target;
        let target = quote!(#target);
        if target.to_string() == "Self" {
            return quote!(#source);
        }
        target
    }

    fn trait_impls(&self) -> TokenStream {
        let source = self.source.ident;
        let name = &self.name;
        quote! {
            impl<__Given> ::core::clone::Clone for #name<__Given> {
                fn clone(&self) -> Self {
                    Self(::core::clone::Clone::clone(&self.0), ::core::marker::PhantomData)
                }
            }

            #[diagnostic::do_not_recommend]
            impl<__Given: ::rowfold::__private::State> ::rowfold::IntoValues<#source> for #name<__Given> {
                type State = __Given;

                #[inline]
                fn into_fields(self) -> ::rowfold::__private::Fields {
                    ::rowfold::IntoValues::<#source>::into_fields(self.0)
                }
            }
        }
    }

    /// Lets another source's builder find the column's place in this one's state.
    fn has_column_impl(&self, column: &Column<'_>) -> TokenStream {
        let source = self.source.ident;
        let hash = hash(column.ident);
        let path = self.required.path(column.ident);
        quote!(impl ::rowfold::__private::HasColumn<#hash> for #source { type Path = #path; })
    }
}

/// The `where` clause by which nested rows may lack only the columns that the relationship
/// supplies.
fn completeness_bound(relationship: &Relationship, target: &TokenStream) -> Option<TokenStream> {
    // A parent may be found by its key alone, and a condition may supply columns.
    let may_be_found = matches!(relationship.kind, Kind::BelongsTo | Kind::ManyToMany);
    if may_be_found || relationship.condition.is_some() {
        return None;
    }
    let mut state = quote!(__Nested::State);
    for column in &relationship.other {
        let hash = hash(column);
        let path = quote_spanned! {relationship.name.span()=>
            <#target as ::rowfold::__private::HasColumn<#hash>>::Path
        };
        state = quote!(::rowfold::__private::Given<#path, #state>);
    }
    Some(quote! {
        where <#state as ::rowfold::__private::State>::Lacks: ::rowfold::__private::Complete
    })
}

/// The method of a column or a relationship, which gives way to the builder's own.
fn setter_name(field: &Ident) -> Ident {
    let name = text(field);
    if matches!(name.as_str(), "insert" | "unchecked" | "clone") {
        return format_ident!("set_{name}", span = Span::call_site());
    }
    field.clone()
}

/// FNV-1a, since a type cannot take text as a parameter.
fn hash(column: &Ident) -> u64 {
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    for byte in text(column).bytes() {
        hash ^= u64::from(byte);
        hash = hash.wrapping_mul(0x0100_0000_01b3);
    }
    hash
}
