//! Any bytes as a file for the encoder (WAV, AIFF, CAF, FLAC, with their tags), a chapter list or a gain curve.

#![no_main]

use aacord_cli::{Input, printable, text};

// The tools have no libraries, so their parsers are compiled in.
#[path = "../../tools/enc/src/chapters.rs"]
mod chapters;
#[path = "../../tools/fx/src"]
mod fx {
    pub mod curve;
}

const MAX_BLOCKS: usize = 4;

thread_local! {
    static FILE: tempfile::NamedTempFile = tempfile::NamedTempFile::new().unwrap();
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let text = text::guess(&data[..data.len().min(256)]);
    _ = chapters::parse_chapters(&text);
    assert!(!printable(&text).contains('\x1b'));

    let opened = FILE.with(|file| {
        std::fs::write(file, data).unwrap();
        if data.len() <= 256 {
            _ = fx::curve::read(file.path());
        }
        Input::open(file.path())
    });
    let Ok(mut input) = opened else { return };
    let channels = input.format().channels();
    for _ in 0..MAX_BLOCKS {
        let Ok(Some(block)) = input.read() else { break };
        assert_eq!(block.len() % channels, 0);
    }
    _ = (input.warnings(), input.progress());
});
