//! `dynamic_range_info`: the gains and the reference level that AAC frames can carry.

use arrayvec::ArrayVec;

use crate::{BitReader, BitSink};

/// Channels in one part of the exclusion mask.
const MASK_PART: u32 = 7;

/// Dynamic range control for some or all channels of one frame.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DynamicRange {
    /// The tag of the program that it belongs to.
    pub program: Option<u8>,
    /// Bit `n` is set if it does not apply to channel `n`, counted in the order of the stream.
    pub excluded: u64,
    /// When the gains take over in a stream with SBR: 0 for a slow fade, else at the start of that short window.
    pub interpolation: u8,
    /// The programme's loudness, in quarters of a decibel below full scale.
    pub reference_level: Option<u8>,
    /// One band or more, from the lowest up.
    pub bands: ArrayVec<DynamicRangeBand, 16>,
}

/// A gain for the lines from the band before up to `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DynamicRangeBand {
    /// The first line of a long window above the band: a multiple of 4, from 4 to 1024.
    pub end: u16,
    /// The gain in 24ths of an octave (about 0.25 dB), from −127 to 127.
    pub gain: i8,
}

impl DynamicRange {
    /// The end of a band that covers everything.
    pub const FULL_BAND: u16 = 1024;

    /// Whether the gains are meant for a channel.
    pub fn applies_to(&self, channel: usize) -> bool {
        self.excluded.checked_shr(channel as u32).unwrap_or(0) & 1 == 0
    }

    /// Reads what follows the extension type, which ends on a whole byte of the payload.
    pub fn read(reader: &mut BitReader) -> Self {
        let mut info = Self { program: reader.flag().then(|| reader.read_u8(8) >> 4), ..Self::default() };
        let mut first_channel = 0;
        while reader.flag() {
            let part = u64::from(reader.read(MASK_PART).reverse_bits() >> (32 - MASK_PART));
            info.excluded |= part.checked_shl(first_channel).unwrap_or(0);
            first_channel += MASK_PART;
        }
        if reader.flag() {
            let count = reader.read(4) + 1;
            info.interpolation = reader.read_u8(4);
            info.bands
                .extend((0..count).map(|_| DynamicRangeBand { end: 4 * reader.read(8) as u16 + 4, gain: 0 }));
        } else {
            info.bands.push(DynamicRangeBand { end: Self::FULL_BAND, gain: 0 });
        }
        info.reference_level = reader.flag().then(|| reader.read_u8(8) >> 1);
        for band in &mut info.bands {
            let (cut, size) = (reader.flag(), reader.read(7) as i8);
            band.gain = if cut { -size } else { size };
        }
        info
    }

    /// Writes a whole extension payload, its type included.
    pub fn write(&self, sink: &mut impl BitSink) {
        sink.put(super::fill::DYNAMIC_RANGE, 4);
        sink.flag(self.program.is_some());
        if let Some(tag) = self.program {
            sink.put(u32::from(tag) << 4, 8);
        }
        let mut rest = self.excluded;
        while rest != 0 {
            sink.flag(true);
            sink.put((rest as u32).reverse_bits() >> (32 - MASK_PART), MASK_PART);
            rest >>= MASK_PART;
        }
        sink.flag(false);
        let banded = self.bands[0].end != Self::FULL_BAND || self.bands.len() > 1 || self.interpolation != 0;
        sink.flag(banded);
        if banded {
            sink.put(self.bands.len() as u32 - 1, 4);
            sink.put(self.interpolation.into(), 4);
            self.bands.iter().for_each(|band| sink.put(u32::from(band.end) / 4 - 1, 8));
        }
        sink.flag(self.reference_level.is_some());
        if let Some(level) = self.reference_level {
            sink.put(u32::from(level) << 1, 8);
        }
        for band in &self.bands {
            sink.flag(band.gain < 0);
            sink.put(band.gain.unsigned_abs().into(), 7);
        }
    }
}
