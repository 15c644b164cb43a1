//! `#[derive(Shape)]`

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Error, Expr, Field, Ident, Index, Result, Type};

use crate::options::{constant, each_option, named_fields, text, value, wrapped};

pub fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let name = &input.ident;
    let (source, given) = source_and_given(input)?;
    let recipe = recipe(input, &source, given.as_ref())?;
    let implementation = implementation(name, &source, given.as_ref());
    Ok(quote! {
        const _: () = {
            #[allow(unused_mut, unused_variables)]
            fn recipe() -> &'static ::rowfold::__private::Recipe {
                static RECIPE: ::rowfold::__private::OnceCell<::rowfold::__private::Recipe> =
                    ::rowfold::__private::OnceCell::new();
                RECIPE.get_or_init(|| { #recipe })
            }

            #implementation
        };
    })
}

fn implementation(name: &Ident, source: &Type, given: Option<&Type>) -> TokenStream {
    let projection = quote!(-> &'static ::rowfold::__private::Projection { &recipe().projection });
    let sink = quote!(-> ::std::boxed::Box<dyn ::rowfold::__private::Sink> { recipe().sink() });
    let Some(given) = given else {
        return quote! {
            impl ::rowfold::Shape for #name {
                type Of = #source;
                fn projection() #projection
                fn sink() #sink
            }
        };
    };
    quote! {
        impl ::rowfold::ShapeGiven for #name {
            type Of = #source;
            type Given = #given;
        }

        impl ::rowfold::__private::FitsWithin<#given> for #name {}

        impl ::rowfold::__private::AnyShape for #name {
            type Source = #source;
            fn nested_projection() #projection
            fn nested_sink() #sink
        }
    }
}

fn source_and_given(input: &DeriveInput) -> Result<(Type, Option<Type>)> {
    let mut source = None;
    let mut given = None;
    each_option(&input.attrs, "shape", &["of", "given"], |option, meta| {
        if option == "of" {
            source = Some(value(meta)?);
        } else {
            given = Some(value(meta)?);
        }
        Ok(())
    })?;
    let advice = "a shape needs its source; add `#[shape(of = YourSource)]`";
    let source = source.ok_or_else(|| Error::new(input.ident.span(), advice))?;
    Ok((source, given))
}

/// The statements that make the shape's `Recipe`. Each loaded field has a `Reader`, and a place in
/// the tuples `own` and `supplies`.
fn recipe(input: &DeriveInput, source: &Type, given: Option<&Type>) -> Result<TokenStream> {
    let mut additions = vec![];
    let mut reads = vec![];
    let mut supplies = vec![];
    let mut values = vec![];
    for (name, field) in named_fields(input, "Shape")? {
        let ty = unboxed(&field.ty);
        let Some(addition) = addition(name, field, &ty, source, given)? else {
            values.push(quote!(#name: ::core::default::Default::default()));
            continue;
        };
        let place = Index::from(additions.len());
        let reader = format_ident!("reader_{}", additions.len());
        let reader_trait = quote!(::rowfold::__private::Reader::<#ty>);
        let next = quote!(#reader_trait::next(#reader, own.#place, &mut supplies.#place)?);
        let value = boxed(&field.ty, next);

        additions.push(quote!(let #reader = #addition;));
        reads.push(quote!(#reader_trait::read(#reader, &mut cells)?));
        supplies.push(quote!(#reader_trait::supply(#reader, branches, owns.len())?));
        values.push(quote!(#name: #value));
    }

    let shape = &input.ident;
    let given = given.map_or(quote!(()), |given| quote!(#given));
    Ok(quote! {
        let mut recipe = ::rowfold::__private::RecipeBuilder::<#source, #given>::default();
        #(#additions)*
        recipe.finish(
            move |mut cells| ::core::result::Result::Ok((#(#reads,)*)),
            move |owns, branches| {
                let mut supplies = (#(#supplies,)*);
                owns.into_iter()
                    .map(|own| ::core::result::Result::Ok(#shape { #(#values,)* }))
                    .collect()
            },
        )
    })
}

enum Loading {
    /// From a column, an expression or a relationship.
    Filled,
    Flattened,
    Skipped,
}

/// What `#[shape(…)]` on a field says.
struct FieldOptions {
    from: Ident,
    expr: Option<Expr>,
    scope: Option<Expr>,
    refinement: Option<Expr>,
    given: Option<Expr>,
    loading: Loading,
}

impl FieldOptions {
    fn read(name: &Ident, field: &Field) -> Result<Self> {
        let mut options = Self {
            from: name.clone(),
            expr: None,
            scope: None,
            refinement: None,
            given: None,
            loading: Loading::Filled,
        };
        let known = ["from", "expr", "with", "refine", "given", "flatten", "skip"];
        each_option(&field.attrs, "shape", &known, |option, meta| {
            match option {
                "from" => options.from = value(meta)?,
                "expr" => options.expr = Some(value(meta)?),
                "with" => options.scope = Some(value(meta)?),
                "refine" => options.refinement = Some(value(meta)?),
                "given" => options.given = Some(value(meta)?),
                "flatten" => options.loading = Loading::Flattened,
                _ => options.loading = Loading::Skipped,
            }
            Ok(())
        })?;
        let scopes = [&options.scope, &options.refinement, &options.given];
        if scopes.into_iter().flatten().count() > 1
            || (options.given.is_some() && options.expr.is_some())
        {
            let advice = "a field takes one of `with`, `refine` and `given`, and `given` stands for `expr` too";
            return Err(Error::new(name.span(), advice));
        }
        Ok(options)
    }

    /// The expression or relationship that fills the field.
    fn filler(&self, source: &Type) -> TokenStream {
        let filler = match &self.expr {
            Some(expr) => quote!(#expr),
            None => {
                let constant = constant(&self.from);
                quote_spanned!(self.from.span()=> <#source>::#constant)
            }
        };
        if let Some(refinement) = &self.refinement {
            return quote!(::rowfold::__private::Refining((#filler).scoped(#refinement)));
        }
        match &self.scope {
            Some(scope) => quote!((#filler).scoped(#scope)),
            None => filler,
        }
    }
}

/// The call that adds a field to the recipe, unless it is skipped.
fn addition(
    name: &Ident,
    field: &Field,
    ty: &TokenStream,
    source: &Type,
    given: Option<&Type>,
) -> Result<Option<TokenStream>> {
    let options = FieldOptions::read(name, field)?;
    let label = text(name);
    // An error points at the field's type, but `recipe` keeps the span of its declaration.
    let span = field.ty.span();
    let recipe = quote!(recipe);
    if let Some(make) = &options.given {
        if given.is_none() {
            let advice = "this shape is given no value; add `given = YourType` beside its `of`";
            return Err(Error::new(name.span(), advice));
        }
        return Ok(Some(
            quote_spanned!(span=> #recipe.given_field::<#ty, _>(#label, #make)),
        ));
    }
    let call = match options.loading {
        Loading::Skipped => return Ok(None),
        Loading::Flattened => quote_spanned!(span=> #recipe.flattened::<#ty>(#label)),
        Loading::Filled => {
            let filler = options.filler(source);
            quote_spanned!(span=> {
                let filler = #filler;
                #recipe.field::<#ty, _>(#label, filler)
            })
        }
    };
    Ok(Some(call))
}

/// Whether the type is a `Box`, perhaps under `Option`s.
fn holds_box(ty: &Type) -> bool {
    wrapped(ty, "Box").is_some() || wrapped(ty, "Option").is_some_and(holds_box)
}

/// The type without a `Box` under its `Option`s.
fn unboxed(ty: &Type) -> TokenStream {
    if let Some(inner) = wrapped(ty, "Box") {
        return quote!(#inner);
    }
    if let Some(inner) = wrapped(ty, "Option")
        && holds_box(inner)
    {
        let inner = unboxed(inner);
        return quote_spanned!(ty.span()=> ::core::option::Option<#inner>);
    }
    quote!(#ty)
}

/// Makes a value of the unboxed type one of `ty`.
fn boxed(ty: &Type, value: TokenStream) -> TokenStream {
    if wrapped(ty, "Box").is_some() {
        return quote!(::std::boxed::Box::new(#value));
    }
    if let Some(inner) = wrapped(ty, "Option")
        && holds_box(inner)
    {
        let boxed_inner = boxed(inner, quote!(inner));
        return quote!(#value.map(|inner| #boxed_inner));
    }
    value
}
