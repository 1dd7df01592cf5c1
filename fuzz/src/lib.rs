//! What the fuzz targets and their seeds share.

use aacord::{DecodeOptions, Drc, Transposer};

/// Parts the config and the access units in an input of the `packets` target. Unlike a length, it survives edits.
pub const SEPARATOR: &[u8; 4] = b"UNIT";

/// The decoding options that one byte stands for.
pub fn decode_options(byte: u8) -> DecodeOptions {
    let transposer = [Transposer::Auto, Transposer::Dft][usize::from(byte & 1)];
    let drc = [Drc::Off, Drc::Night, Drc::Dialog, Drc::General][usize::from(byte >> 1 & 3)];
    let options = DecodeOptions::new().transposer(transposer).drc(drc).keep_first_format(byte & 8 == 0);
    if byte & 16 == 0 { options } else { options.loudness(-16.0) }
}

/// Fails unless the samples are finite, and no louder than a decoder lets any stream be.
pub fn check_samples(samples: &[f32]) {
    const LOUDEST: f32 = 64.0;
    let loudest = samples.iter().fold(0, |loudest, sample| sample.abs().to_bits().max(loudest));
    assert!(loudest <= LOUDEST.to_bits(), "a sample is {}", f32::from_bits(loudest));
}
