#![no_main]

use rowfold_core::compile::{Reading, Take};
use rowfold_core::{Value, finder};

libfuzzer_sys::fuzz_target!(|name: &str| {
    let values = [
        Value::Int(1),
        "a".into(),
        Value::Array(vec![Value::Int(2), Value::Null]),
    ];
    let schema = rowfold_fuzz::schema();
    let source = schema.source("Book").expect("a source");
    for count in 0..=values.len() {
        let mut query = rowfold_fuzz::books();
        if finder::apply(&mut query, source, name, &values[..count]).is_ok() {
            rowfold_fuzz::render(&query, Reading::Selection, &Take::All);
        }
    }
});
