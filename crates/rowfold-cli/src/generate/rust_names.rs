//! Rust identifiers for names of any kind.

use heck::{ToSnakeCase, ToUpperCamelCase};
use rowfold_core::structure::unused;

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub \
    ref return static struct trait true try type typeof unsafe unsized use virtual where while yield";
/// They cannot be raw, or the derive's output would meet them.
const RESERVED_FIELDS: [&str; 3] = ["self", "super", "crate"];
const RESERVED_TYPES: [&str; 14] = [
    "Self", "Option", "Some", "None", "Result", "Ok", "Err", "String", "Vec", "Box", "Clone",
    "Debug", "G", "V",
];

/// The builder has these methods, so the setter of a field of such a name starts with `set_`.
const BUILDER_METHODS: [&str; 3] = ["insert", "unchecked", "clone"];

/// Hands out identifiers that differ from each other in any case.
#[derive(Default)]
pub struct Names {
    taken: Vec<String>,
}

impl Names {
    /// A field or a relationship.
    pub fn field(&mut self, name: &str) -> String {
        let mut wanted = identifier(&name.to_snake_case(), "column_");
        if RESERVED_FIELDS.contains(&wanted.as_str()) {
            wanted.push('_');
        }
        let name = self.claim(&wanted, "_", taken_by_field);
        if KEYWORDS.split(' ').any(|keyword| keyword == name) {
            return format!("r#{name}");
        }
        name
    }

    /// A struct, an enum or a variant.
    pub fn type_name(&mut self, name: &str) -> String {
        let mut wanted = identifier(&name.to_upper_camel_case(), "Named");
        if RESERVED_TYPES.contains(&wanted.as_str()) {
            wanted.push_str("Row");
        }
        self.claim(&wanted, "", taken_by_type)
    }

    /// The first name like `wanted` for which all that it would take is free.
    fn claim(
        &mut self,
        wanted: &str,
        separator: &str,
        taken_by: fn(&str) -> Vec<String>,
    ) -> String {
        let name = unused(wanted, separator, |name| {
            taken_by(name)
                .iter()
                .any(|needed| self.taken.contains(needed))
        });
        self.taken.extend(taken_by(&name));
        name
    }
}

/// A field's constant is its name in upper case.
fn taken_by_field(name: &str) -> Vec<String> {
    let constant = name.to_uppercase();
    if BUILDER_METHODS.contains(&name) {
        return vec![format!("SET_{constant}"), constant];
    }
    vec![constant]
}

/// The derive names a builder and a module after a struct.
fn taken_by_type(name: &str) -> Vec<String> {
    let builder = format!("{name}Values");
    let module = format!("__{}", name.to_snake_case());
    vec![name.into(), builder, module]
}

/// The usable characters of the text, behind `prefix` if the first cannot start an identifier.
fn identifier(text: &str, prefix: &str) -> String {
    let is_usable = |c: &char| {
        unicode_ident::is_xid_continue(*c) && c.to_uppercase().all(unicode_ident::is_xid_continue)
    };
    let kept: String = text.chars().filter(is_usable).collect();
    if kept.starts_with(unicode_ident::is_xid_start) {
        return kept;
    }
    format!("{prefix}{kept}").trim_end_matches('_').into()
}
