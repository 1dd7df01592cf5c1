//! Any bytes as a file for the encoder (WAV, AIFF, CAF, FLAC, with their tags), or as one of the tools' lists.

#![no_main]

use std::io::Cursor;

use aacord_cli::{Input, printable, text};
use aacord_container::Source;

// The tools have no libraries, so their parsers are compiled in.
#[path = "../../tools/enc/src/chapters.rs"]
mod chapters;
#[path = "../../conformance/src/case.rs"]
#[allow(dead_code)]
mod manifest;
#[path = "../../tools/fx/src"]
mod fx {
    pub mod curve;
}

/// Longer inputs are not tried as text, which is slow to refuse.
const MAX_TEXT_BYTES: usize = 256;
const MAX_BLOCKS: usize = 8;

thread_local! {
    static FOLDER: tempfile::TempDir = tempfile::tempdir().unwrap();
}

fn read_audio(source: Source<'static>) {
    let Ok(mut input) = Input::new(source) else { return };
    let channels = input.format().channels();
    for _ in 0..MAX_BLOCKS {
        let Ok(Some(block)) = input.read() else { break };
        assert_eq!(block.len() % channels, 0);
    }
    _ = (input.warnings(), input.progress());
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if data.len() <= MAX_TEXT_BYTES {
        let text = text::guess(data);
        _ = chapters::parse_chapters(&text);
        assert!(!printable(&text).contains('\x1b'));
        FOLDER.with(|folder| {
            let file = folder.path().join("MANIFEST.tsv");
            std::fs::write(&file, data).unwrap();
            _ = fx::curve::read(&file);
            let rules = manifest::PairRules { bits: 16.0, skip: 0, transposer: aacord::Transposer::Auto };
            _ = manifest::in_folder(folder.path(), rules);
        });
    }
    read_audio(Source::file(Cursor::new(data.to_vec())).unwrap());
    read_audio(Source::pipe(Cursor::new(data.to_vec())));
});
