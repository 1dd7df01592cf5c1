//! Loudness and dynamic range control (MPEG-D DRC, ISO/IEC 23003-4).

mod coefficients;
mod config;
mod curve;
mod gains;
mod loudness;
mod set;
mod tables;
#[cfg(test)]
mod tests;

pub use coefficients::{Characteristic, Coefficients, GainBand, GainProfile, GainSet};
use config::Downmix;
pub use config::{UniDrcConfig, Version};
pub use curve::{Curve, Side};
pub use gains::{Node, Timing, read_gains, write_gains};
pub use loudness::{LoudnessInfo, LoudnessInfoSet, Measurement, Method, Provenance};
pub use set::{ChannelGains, DrcSet, Modifier, effect};

use crate::{BitReader, BitSink, Result};

/// Writes a flag, and a field if there is one.
fn optional(sink: &mut impl BitSink, field: Option<u32>, width: u32) {
    sink.flag(field.is_some());
    if let Some(value) = field {
        sink.put(value, width);
    }
}

/// Reads a list of extensions, and gives each one's type and bits to `visit`.
fn read_extensions(
    reader: &mut BitReader,
    mut visit: impl FnMut(u8, &mut BitReader) -> Result<()>,
) -> Result<()> {
    loop {
        let kind = reader.read_u8(4);
        if kind == 0 {
            return reader.check();
        }
        let width = reader.read(4) + 4;
        let size = reader.read_usize(width) + 1;
        let mut extension = reader.take(size)?;
        visit(kind, &mut extension)?;
        extension.check()?;
    }
}
