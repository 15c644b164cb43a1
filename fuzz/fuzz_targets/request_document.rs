#![no_main]

use rowfold_core::compile::{self, Reading, Take, Target};
use rowfold_core::document::{Call, Request};
use rowfold_core::find::Lookup;
use rowfold_core::model::{Query, SchemaRef};
use rowfold_core::plan::Seek;
use rowfold_core::write::{self, Drafter};
use rowfold_core::{Json, Result};

fn read_and_plan(text: &str) -> Result<()> {
    let json = Json::parse(text)?;
    let schema = SchemaRef::Built(rowfold_fuzz::schema());
    plan(Request::read(&json, &schema)?)
}

fn plan(request: Request) -> Result<()> {
    match request {
        Request::Transaction(requests, _) => {
            for request in requests {
                plan(request)?;
            }
        }
        Request::Call(query, call) => {
            render_read(&query, &call);
            for target in rowfold_fuzz::targets() {
                plan_find_or_write(&query, &call, &target)?;
            }
        }
    }
    Ok(())
}

fn render_read(query: &Query, call: &Call) {
    match call {
        Call::Column(value) | Call::FirstOfColumn(value) | Call::Aggregate(value, _) => {
            rowfold_fuzz::render(query, Reading::Value(value), &Take::All);
        }
        Call::Keyset(_) => {
            let first_page = Take::Keyset(5, Seek::default());
            rowfold_fuzz::render(query, Reading::Selection, &first_page);
        }
        Call::Single => rowfold_fuzz::render(query, Reading::Selection, &Take::Single),
        _ => rowfold_fuzz::render(query, Reading::Selection, &Take::All),
    }
}

fn plan_find_or_write(query: &Query, call: &Call, target: &Target) -> Result<()> {
    let outline = compile::outline(query, target)?;
    match call {
        Call::Find(sought) => {
            Lookup::new(&outline, sought.clone(), query.key.as_deref())?;
        }
        Call::Delete => {
            let _ = write::delete(query, target, &Default::default(), None);
        }
        Call::Update(fields) => {
            let assignments =
                write::assignments(query, fields.clone(), target, &mut |_, _, _| Ok(false))?;
            let _ = write::update(query, assignments, target, &Default::default(), None);
        }
        Call::Create(fields) => {
            let _ = write::insert_sql(query, fields.clone(), target);
            let source = &outline.source;
            let mut drafter = Drafter::new(source, target);
            let draft = drafter.draft(source, fields.clone(), &outline.equalities, None)?;
            draft.check_nested(source, &mut |_, _, _| Ok(false))?;
        }
        _ => {}
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = read_and_plan(text);
});
