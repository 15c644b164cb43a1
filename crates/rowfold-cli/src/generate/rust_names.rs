//! Rust identifiers for names of any kind.

use heck::{ToSnakeCase, ToUpperCamelCase};
use rowfold_core::structure::unused;

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum extern false final fn for \
    gen if impl in let loop macro match mod move mut override priv pub ref return static struct trait true try type typeof \
    unsafe unsized use virtual where while yield";
/// They cannot be raw, or the derive's output would meet them.
const RESERVED_FIELDS: [&str; 3] = ["self", "super", "crate"];
const RESERVED_TYPES: [&str; 14] = [
    "Self", "Option", "Some", "None", "Result", "Ok", "Err", "String", "Vec", "Box", "Clone",
    "Debug", "G", "V",
];

/// Hands out identifiers that differ from each other in any case.
#[derive(Default)]
pub struct Names(Vec<String>);

fn identifier(text: &str, start: &str) -> String {
    let is_usable = |c: &char| {
        unicode_ident::is_xid_continue(*c) && c.to_uppercase().all(unicode_ident::is_xid_continue)
    };
    let kept: String = text.chars().filter(is_usable).collect();
    if kept.starts_with(unicode_ident::is_xid_start) {
        kept
    } else {
        format!("{start}{kept}").trim_end_matches('_').into()
    }
}

impl Names {
    fn claim(
        &mut self,
        wanted: &str,
        separator: &str,
        companions: impl Fn(&str) -> Vec<String>,
    ) -> String {
        let name = unused(wanted, separator, |name| {
            companions(name).iter().any(|taken| self.0.contains(taken))
        });
        self.0.extend(companions(&name));
        name
    }

    /// A field or a relationship, whose constant is its name in upper case.
    pub fn field(&mut self, name: &str) -> String {
        let wanted = identifier(&name.to_snake_case(), "column_");
        let wanted = if RESERVED_FIELDS.contains(&wanted.as_str()) {
            wanted + "_"
        } else {
            wanted
        };
        let setter = |name: &str| {
            ["insert", "unchecked", "clone"]
                .contains(&name)
                .then(|| format!("SET_{}", name.to_uppercase()))
        };
        let name = self.claim(&wanted, "_", |name| {
            [name.to_uppercase()]
                .into_iter()
                .chain(setter(name))
                .collect()
        });
        if KEYWORDS.split(' ').any(|keyword| keyword == name) {
            format!("r#{name}")
        } else {
            name
        }
    }

    /// A struct, an enum or a variant. The derive names a builder and a module after a struct.
    pub fn type_name(&mut self, name: &str) -> String {
        let wanted = identifier(&name.to_upper_camel_case(), "Named");
        let wanted = if RESERVED_TYPES.contains(&wanted.as_str()) {
            wanted + "Row"
        } else {
            wanted
        };
        self.claim(&wanted, "", |name| {
            vec![
                name.into(),
                format!("{name}Values"),
                format!("__{}", name.to_snake_case()),
            ]
        })
    }
}
