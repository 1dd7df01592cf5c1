//! Any bytes as an MP4, ADTS, ADIF or LOAS file, with its tags, read from a file or a pipe and sought in.

#![no_main]

use std::io::Cursor;

use aacord::Reader;
use aacord_fuzz::{check_samples, decode_options};

/// Frames decoded before and after the seek. Going deeper is the job of the `packets` target.
const FRAMES: usize = 4;

fn read_some(reader: &mut Reader) {
    for _ in 0..FRAMES {
        let Ok(Some(frame)) = reader.read() else { return };
        assert!(frame.length() > 0);
        check_samples(frame.samples());
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // The choices come last, so that any real file is a seed.
    let &[.., choices, position] = data else { return };
    let options = decode_options(choices);
    let opened = if choices & 32 == 0 {
        Reader::new(Cursor::new(data), &options)
    } else {
        Reader::from_pipe(data, &options)
    };
    let Ok(mut reader) = opened else { return };
    read_some(&mut reader);
    let end = reader.length().filter(|&length| position == u8::MAX && length < 1 << 18);
    if reader.seek(end.unwrap_or(100 * u64::from(position))).is_ok() {
        read_some(&mut reader);
    }
    reader.warnings().iter().for_each(|warning| assert!(!warning.to_string().is_empty()));
});
