//! Which parameters the frames carry, and how finely.

use super::MAX_BANDS;
use crate::{BitReader, BitSink, Result, ensure};

const LEVELS_DB: [u8; 8] = [0, 2, 4, 7, 10, 14, 18, 25];
const FINE_LEVELS_DB: [u8; 16] = [0, 2, 4, 6, 8, 10, 13, 16, 19, 22, 25, 30, 35, 40, 45, 50];

/// How finely a parameter divides the spectrum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Resolution {
    /// 10 bands.
    Low,
    /// 20 bands.
    #[default]
    Medium,
    /// 34 bands, which need the finer hybrid filter bank.
    High,
}

impl Resolution {
    /// The number of bands.
    pub fn bands(self) -> usize {
        [10, 20, MAX_BANDS][self as usize]
    }

    /// How many of them, from the lowest up, have phases.
    pub fn phase_bands(self) -> usize {
        [5, 11, 17][self as usize]
    }
}

/// `enable_iid` and `iid_mode`, or `enable_icc` and `icc_mode`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mode {
    /// Frames carry the parameter. Otherwise its index is 0, and the other fields keep their last values.
    pub enabled: bool,
    /// The parameter's bands.
    pub resolution: Resolution,
    /// For levels, the fine quantiser; for coherences, mixing procedure B.
    pub alternative: bool,
}

impl Mode {
    fn read(&mut self, reader: &mut BitReader) -> Result<()> {
        self.enabled = reader.flag();
        if self.enabled {
            let mode = reader.read_usize(3);
            ensure!(mode < 6, "parametric stereo mode {mode} is reserved");
            self.resolution = [Resolution::Low, Resolution::Medium, Resolution::High][mode % 3];
            self.alternative = mode >= 3;
        }
        Ok(())
    }

    fn write(self, sink: &mut impl BitSink) {
        sink.flag(self.enabled);
        if self.enabled {
            sink.put(self.resolution as u32 + 3 * u32::from(self.alternative), 3);
        }
    }
}

/// What frames carry, until the next header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Header {
    /// The level differences. Phases have their resolution too.
    pub level: Mode,
    /// The coherences.
    pub coherence: Mode,
    /// Frames have an extension, which is where phases go.
    pub extension: bool,
}

impl Header {
    /// The level differences in dB, from index 0 up. Negative indices mirror them.
    pub fn levels_db(&self) -> &'static [u8] {
        if self.level.alternative { &FINE_LEVELS_DB } else { &LEVELS_DB }
    }

    /// Reads a header in place of this one.
    pub(super) fn read(&mut self, reader: &mut BitReader) -> Result<()> {
        self.level.read(reader)?;
        self.coherence.read(reader)?;
        self.extension = reader.flag();
        Ok(())
    }

    pub(super) fn write(&self, sink: &mut impl BitSink) {
        self.level.write(sink);
        self.coherence.write(sink);
        sink.flag(self.extension);
    }
}
