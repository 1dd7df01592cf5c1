//! Sample rates and their indices.

use crate::{BitReader, BitSink, Error, Result};

/// The rates in Hz that AAC and USAC name by an index.
pub const AAC_RATES: [u32; 13] =
    [96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350];

/// The rates in Hz that only USAC names, from index 15 up.
pub const USAC_RATES: [u32; 13] =
    [57600, 51200, 40000, 38400, 34150, 28800, 25600, 20000, 19200, 17075, 14400, 12800, 9600];

const FIRST_USAC_INDEX: usize = 15;

/// The rates in Hz that may be given as a number.
const EXPLICIT_RATES: std::ops::RangeInclusive<u32> = 1000..=192_000;

pub(super) const AAC_INDEX_BITS: u32 = 4;
pub(super) const USAC_INDEX_BITS: u32 = 5;

/// The index of one of the [`AAC_RATES`].
pub fn aac_index(rate: u32) -> Option<u8> {
    AAC_RATES.iter().position(|&listed| listed == rate).map(|index| index as u8)
}

/// Reads an index of `width` bits, whose highest value announces the rate as a number.
pub(super) fn read(reader: &mut BitReader, width: u32) -> Result<u32> {
    let index = reader.read_usize(width);
    if index == (1 << width) - 1 {
        let rate = reader.read(24);
        let (lowest, highest) = EXPLICIT_RATES.into_inner();
        crate::ensure!(
            EXPLICIT_RATES.contains(&rate),
            "the sample rate is {rate} Hz, outside {lowest} to {highest}"
        );
        return Ok(rate);
    }
    let listed = AAC_RATES.get(index).or_else(|| USAC_RATES.get(index.checked_sub(FIRST_USAC_INDEX)?));
    listed.copied().ok_or_else(|| Error::malformed(format!("sample rate index {index} is reserved")))
}

pub(super) fn write(sink: &mut impl BitSink, rate: u32, width: u32) {
    let usac_index = USAC_RATES.iter().position(|&listed| listed == rate && width == USAC_INDEX_BITS);
    match aac_index(rate).map(usize::from).or(usac_index.map(|index| index + FIRST_USAC_INDEX)) {
        Some(index) => sink.put(index as u32, width),
        None => {
            sink.put((1 << width) - 1, width);
            sink.put(rate, 24);
        }
    }
}
