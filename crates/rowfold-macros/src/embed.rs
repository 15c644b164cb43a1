//! `embed_migrations!`

use std::path::{Path, PathBuf};

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Error, LitStr, Result};

pub fn expand(input: TokenStream) -> Result<TokenStream> {
    let given: Option<LitStr> = syn::parse2(input)?;
    let span = given.as_ref().map_or(Span::call_site(), LitStr::span);
    let root = PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    let folder = root.join(given.map_or("migrations".into(), |path| path.value()));
    let unreadable = |cause: std::io::Error| {
        Error::new(span, format!("cannot read `{}`: {cause}", folder.display()))
    };

    let mut paths = vec![];
    for entry in std::fs::read_dir(&folder).map_err(unreadable)? {
        paths.push(entry.map_err(unreadable)?.path());
    }
    paths.sort();
    let mut migrations = vec![];
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_filled = std::fs::read_dir(&path).is_ok_and(|mut files| files.next().is_some());
        if name.starts_with('.') || !is_filled {
            continue;
        }
        let Some(up) = included(&path, "up.sql") else {
            return Err(Error::new(
                span,
                format!("the migration `{name}` has no `up.sql`; add one, or move the folder away"),
            ));
        };
        let [down, metadata] =
            ["down.sql", "metadata.toml"].map(|file| match included(&path, file) {
                Some(text) => quote!(::core::option::Option::Some(#text)),
                None => quote!(::core::option::Option::None),
            });
        migrations.push(quote!(::rowfold::__private::MigrationText { name: #name.into(), up: #up, down: #down, metadata: #metadata }));
    }
    Ok(quote!(::rowfold::Migrations::embedded(
        ::std::vec![#(#migrations),*]
    )))
}

/// Through `include_str!`, the compiler notices when the file changes.
fn included(folder: &Path, file: &str) -> Option<TokenStream> {
    let path = folder.join(file);
    let spelled = path.to_string_lossy();
    path.is_file()
        .then(|| quote!(::core::include_str!(#spelled).into()))
}
