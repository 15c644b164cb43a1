#![no_main]

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use rowfold_core::compile::{self, Reading, Take};
use rowfold_core::plan::Seek;
use rowfold_core::{Sort, token};

/// The text as a token with a right checksum.
fn with_checksum(text: &str) -> String {
    let mut bytes = text.as_bytes().to_vec();
    let checksum = crc32fast::hash(&bytes);
    bytes.extend(checksum.to_be_bytes());
    URL_SAFE_NO_PAD.encode(bytes)
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = token::decode(text);
    // With a right checksum and signature, the input gets past the two guards that would stop
    // nearly all of it.
    let Ok(mut seek) = token::decode(&with_checksum(text)) else {
        return;
    };
    let mut query = rowfold_fuzz::books();
    query.order_by(["-price", "published", "title"].map(Sort::named).into());
    for target in rowfold_fuzz::targets() {
        let plan = |seek| compile::rows(&query, Reading::Selection, Take::Keyset(5, seek), &target);
        let first_page = plan(Seek::default()).expect("a first page");
        if let Some((_, signature)) = &mut seek.from {
            signature.clone_from(&first_page.signature);
        }
        if let Ok(page) = plan(seek.clone()) {
            let _ = page.statements[0].sql(target.dialect, Default::default(), None);
        }
    }
});
