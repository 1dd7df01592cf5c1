//! Fill elements, which carry extensions and padding.

use super::block::ElementId;
use crate::{BitReader, BitSink};

/// The extension type of dynamic range control.
pub(super) const DYNAMIC_RANGE: u32 = 11;
/// The extension type of SBR data.
pub const SBR_DATA: u32 = 13;
/// The extension type of SBR data that starts with a checksum.
pub const SBR_DATA_WITH_CRC: u32 = 14;

/// The count that says that a second field follows.
const ESCAPE: usize = 15;
/// The most bytes that one fill element holds.
pub const MAX_PAYLOAD_BYTES: usize = ESCAPE + 255 - 1;

pub(super) fn read_byte_count(reader: &mut BitReader) -> usize {
    match reader.read_usize(4) {
        ESCAPE => ESCAPE + reader.read_usize(8) - 1,
        count => count,
    }
}

/// The bits of a fill element around a payload of so many bytes, the extension type included.
pub fn element_bits(payload_bytes: usize) -> usize {
    7 + 8 * (payload_bytes + usize::from(payload_bytes >= ESCAPE))
}

/// Writes a fill element around a payload that starts with its extension type.
pub fn write(sink: &mut impl BitSink, payload: &[u8]) {
    write_header(sink, payload.len(), payload.len() >= ESCAPE);
    sink.bytes(payload);
}

/// Writes fill elements of at most `bits`, and less than 8 short of that.
pub fn write_padding(sink: &mut impl BitSink, mut bits: usize) {
    while bits >= element_bits(0) {
        let room = ((bits - element_bits(0)) / 8).min(MAX_PAYLOAD_BYTES + 1);
        let escaped = room >= ESCAPE;
        let bytes = room - usize::from(escaped);
        write_header(sink, bytes, escaped);
        (0..bytes).for_each(|_| sink.put(0, 8));
        bits -= element_bits(0) + 8 * room;
    }
}

fn write_header(sink: &mut impl BitSink, bytes: usize, escaped: bool) {
    ElementId::Fill.write(sink);
    if escaped {
        sink.put(ESCAPE as u32, 4);
        sink.put((bytes + 1 - ESCAPE) as u32, 8);
    } else {
        sink.put(bytes as u32, 4);
    }
}
