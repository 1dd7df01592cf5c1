//! What a stream's configuration fixes about its SBR.

use super::SbrHeader;
use crate::{BitReader, BitSink};

/// The ratio of the output's sample rate to the core's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SbrRatio {
    /// 2:1, the only one in HE-AAC.
    TwoToOne,
    /// 8:3.
    EightToThree,
    /// 4:1.
    FourToOne,
}

impl SbrRatio {
    /// How many of the 64 QMF bands the core spans.
    pub const fn core_bands(self) -> usize {
        match self {
            Self::TwoToOne => 32,
            Self::EightToThree => 24,
            Self::FourToOne => 16,
        }
    }

    /// QMF slots in one step of the time grid.
    pub const fn slots_per_step(self) -> usize {
        match self {
            Self::TwoToOne | Self::EightToThree => 2,
            Self::FourToOne => 4,
        }
    }
}

/// USAC's `SbrConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SbrConfig {
    /// `harmonicSBR`: frames may use harmonic patching.
    pub harmonic: bool,
    /// `bs_interTes`: envelopes may use temporal shaping.
    pub inter_tes: bool,
    /// `bs_pvc`: frames may predict their envelopes from the low band.
    pub pvc: bool,
    /// `SbrDfltHeader`, which a frame can name with one bit.
    pub default_header: SbrHeader,
}

impl SbrConfig {
    /// Reads `SbrConfig`.
    pub fn read(reader: &mut BitReader) -> Self {
        let [harmonic, inter_tes, pvc] = [reader.flag(), reader.flag(), reader.flag()];
        Self { harmonic, inter_tes, pvc, default_header: SbrHeader::read_usac(reader) }
    }

    /// Writes what [`read`](Self::read) reads.
    pub fn write(&self, sink: &mut impl BitSink) {
        sink.flag(self.harmonic);
        sink.flag(self.inter_tes);
        sink.flag(self.pvc);
        self.default_header.write_usac(sink);
    }
}

/// The SBR of one element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SbrFormat {
    /// USAC's options, or `None` in HE-AAC.
    pub usac: Option<SbrConfig>,
    /// The ratio of the sample rates.
    pub ratio: SbrRatio,
    /// The sample rate that all 64 QMF bands stand for.
    pub sample_rate: u32,
    /// Steps of the time grid in a frame: 16, or 15 with a core of 960 samples.
    pub steps: usize,
    /// Channels that have SBR data: 1 or 2.
    pub channels: usize,
}

impl SbrFormat {
    /// The format of an HE-AAC element with frames of 1024 or 960 core samples.
    pub fn aac(core_rate: u32, core_frame_length: usize, channels: usize) -> Self {
        const RATES: [u32; 12] =
            [16000, 22050, 24000, 32000, 44100, 48000, 64000, 88200, 96000, 128_000, 176_400, 192_000];
        let sample_rate = nearest_rate(core_rate.saturating_mul(2), &RATES);
        Self { usac: None, ratio: SbrRatio::TwoToOne, sample_rate, steps: core_frame_length / 64, channels }
    }

    /// The format of a USAC element.
    pub fn usac(config: SbrConfig, ratio: SbrRatio, output_rate: u32, channels: usize) -> Self {
        Self { usac: Some(config), ratio, sample_rate: output_rate, steps: 16, channels }
    }

    /// QMF slots in a frame.
    pub fn slots(&self) -> usize {
        self.steps * self.ratio.slots_per_step()
    }

    /// Which of USAC's tools frames may use; in HE-AAC, none.
    pub fn options(&self) -> SbrConfig {
        self.usac.unwrap_or_default()
    }
}

/// The entry of an ascending list that is the smallest factor away from a sample rate.
pub(super) fn nearest_rate(rate: u32, rates: &[u32]) -> u32 {
    let is_past = |pair: &&[u32]| u64::from(rate) >= (u64::from(pair[0]) * u64::from(pair[1])).isqrt();
    rates[rates.windows(2).take_while(is_past).count()]
}
