#![no_main]

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use rowfold_core::compile::{self, Reading, Take};
use rowfold_core::plan::Seek;
use rowfold_core::{Sort, token};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = token::decode(text);
    // With a right checksum and signature, the input gets past the two guards that would stop nearly all of it.
    let sealed = URL_SAFE_NO_PAD.encode(
        [
            text.as_bytes(),
            &crc32fast::hash(text.as_bytes()).to_be_bytes(),
        ]
        .concat(),
    );
    let Ok(mut seek) = token::decode(&sealed) else {
        return;
    };
    let mut query = rowfold_fuzz::books();
    query.order_by(["-price", "published", "title"].map(Sort::named).into());
    for target in rowfold_fuzz::targets() {
        let plan = |seek| compile::rows(&query, Reading::Selection, Take::Keyset(5, seek), &target);
        let signature = plan(Seek::default()).expect("a first page").signature;
        seek.from
            .iter_mut()
            .for_each(|(_, theirs)| theirs.clone_from(&signature));
        let _ =
            plan(seek.clone()).and_then(|plan| plan.statements[0].sql(target.dialect, &[], None));
    }
});
