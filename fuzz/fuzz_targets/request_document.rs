#![no_main]

use rowfold_core::compile::{self, Reading, Take};
use rowfold_core::document::{Call, Request};
use rowfold_core::find::Lookup;
use rowfold_core::model::SchemaRef;
use rowfold_core::plan::Seek;
use rowfold_core::write::{self, Drafter};
use rowfold_core::{Json, Result};

fn plan(request: Request) -> Result<()> {
    let (query, call) = match request {
        Request::Transaction(requests, _) => return requests.into_iter().try_for_each(plan),
        Request::Call(query, call) => (query, call),
    };
    match &call {
        Call::Column(value) | Call::FirstOfColumn(value) | Call::Aggregate(value, _) => {
            rowfold_fuzz::render(&query, Reading::Value(value), &Take::All);
        }
        Call::Keyset(_) => rowfold_fuzz::render(
            &query,
            Reading::Selection,
            &Take::Keyset(5, Seek::default()),
        ),
        Call::Single => rowfold_fuzz::render(&query, Reading::Selection, &Take::Single),
        _ => rowfold_fuzz::render(&query, Reading::Selection, &Take::All),
    }
    for target in rowfold_fuzz::targets() {
        let outline = compile::outline(&query, &target)?;
        match &call {
            Call::Find(sought) => {
                drop(Lookup::new(&outline, sought.clone(), query.key.as_deref())?)
            }
            Call::Delete => drop(write::delete(&query, &target, &Default::default())),
            Call::Update(fields) => {
                let assignments =
                    write::assignments(&query, fields.clone(), &target, &mut |_, _, _| Ok(false))?;
                drop(write::update(
                    &query,
                    assignments,
                    &target,
                    &Default::default(),
                ))
            }
            Call::Create(fields) => {
                let _ = write::insert_sql(&query, fields.clone(), &target);
                let mut drafter = Drafter::new(&outline.source, &target);
                drafter
                    .draft(&outline.source, fields.clone(), &outline.equalities, None)?
                    .check_nested(&outline.source)?;
            }
            _ => {}
        }
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = Json::parse(text)
        .and_then(|json| Request::read(&json, &SchemaRef::Built(rowfold_fuzz::schema())))
        .and_then(plan);
});
