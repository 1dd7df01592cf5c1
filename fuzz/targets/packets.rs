//! Any bytes as a config of any profile and its access units.

#![no_main]

use aacord::Decoder;
use aacord_fuzz::{SEPARATOR, check_samples, decode_options};

const MAX_UNITS: usize = 12;

fn parts(data: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(data);
    std::iter::from_fn(move || {
        let data = rest?;
        let end = data.windows(SEPARATOR.len()).position(|window| window == SEPARATOR);
        rest = end.map(|end| &data[end + SEPARATOR.len()..]);
        Some(&data[..end.unwrap_or(data.len())])
    })
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choices, data)) = data.split_first() else { return };
    let mut parts = parts(data);
    let Ok(mut decoder) = Decoder::new(parts.next().unwrap_or_default(), &decode_options(choices)) else {
        return;
    };
    for unit in parts.take(MAX_UNITS) {
        if unit.len() == 1 {
            decoder.reset();
        }
        if let Ok(frame) = decoder.decode(unit) {
            check_samples(frame.samples());
        } else {
            check_samples(decoder.conceal().samples());
        }
    }
});
