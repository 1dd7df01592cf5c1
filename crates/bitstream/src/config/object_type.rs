//! Audio object types.

use crate::{BitReader, BitSink, Error};

pub const LOW_COMPLEXITY: u8 = 2;
pub const SBR: u8 = 5;
pub const PARAMETRIC_STEREO: u8 = 29;
pub const USAC: u8 = 42;

const ESCAPE: u8 = 31;

pub fn read(reader: &mut BitReader) -> u8 {
    match reader.read_u8(5) {
        ESCAPE => 32 + reader.read_u8(6),
        kind => kind,
    }
}

pub fn write(sink: &mut impl BitSink, kind: u8) {
    sink.put(kind.min(ESCAPE).into(), 5);
    if kind > ESCAPE {
        sink.put((kind - 32).into(), 6);
    }
}

/// The error for a type that aacord does not decode.
pub fn refusal(kind: u8) -> Error {
    let name = match kind {
        1 => "AAC Main",
        3 => "AAC-SSR",
        4 => "AAC-LTP",
        6 | 20 => "AAC Scalable",
        7 | 21 => "TwinVQ",
        8 | 24 => "CELP",
        9 | 25 => "HVXC",
        17 => "error-resilient AAC-LC",
        19 => "error-resilient AAC-LTP",
        22 => "BSAC",
        23 => "AAC-LD",
        30 | 44 => "MPEG Surround",
        32 => "MPEG Layer 1",
        33 => "MPEG Layer 2",
        34 => "MP3",
        36 => "MPEG-4 ALS",
        37 | 38 => "MPEG-4 SLS",
        39 => "AAC-ELD",
        _ => "of an unknown kind",
    };
    Error::unsupported(format!(
        "the audio is {name} (object type {kind}); only AAC-LC, HE-AAC and USAC are supported"
    ))
}
