//! MPEG Surround 2-1-2: `Mps212Config` and `Mps212Data`.

mod config;
mod entropy;
mod pairs;
mod parameter;
mod shaping;
mod tables;

use arrayvec::ArrayVec;

use crate::{BitReader, BitSink, Result, ensure};
pub use config::{BAND_COUNTS, Mps212Config, ResidualConfig, TemporalShaping};
use parameter::{Parameter, band_groups};
pub use shaping::{GuidedEnvelope, Shaping};

/// Parameter bands at the finest resolution.
pub const MAX_BANDS: usize = 28;
/// Parameter sets that a frame can hold.
pub const MAX_SETS: usize = 8;
/// QMF slots in the longest frame.
pub const MAX_SLOTS: usize = 64;
/// Phases come in this many steps of a full turn.
pub const PHASE_STEPS: i8 = 16;
/// The level differences in dB, from index 0 up. Negative indices mirror them.
pub const LEVELS_DB: [u8; 16] = [0, 2, 4, 6, 8, 10, 13, 16, 19, 22, 25, 30, 35, 40, 45, 150];
/// The coherence of the channels, by index.
pub const COHERENCES: [f32; 8] = [1.0, 0.937, 0.84118, 0.60092, 0.36764, 0.0, -0.589, -0.99];

/// One parameter's indices on the fine scale, by band; 0 above its bands.
pub type Indices = [i8; MAX_BANDS];

/// Where and how slowly the upmix follows the parameters (`SmgData`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Smoothing {
    /// One bit for each smoothed band, from the lowest bit up.
    pub bands: u32,
    /// `bsSmoothTime`; see [`slots`](Self::slots).
    pub time_index: u8,
}

impl Smoothing {
    /// The time constant.
    pub fn slots(self) -> usize {
        64 << self.time_index
    }

    fn read(reader: &mut BitReader, bands: usize, before: Self) -> Self {
        match reader.read(2) {
            0 => Self::default(),
            1 => before,
            2 => Self { time_index: reader.read_u8(2), bands: (1 << bands) - 1 },
            _ => Self {
                time_index: reader.read_u8(2),
                bands: band_groups(bands, reader.read_usize(2))
                    .filter(|_| reader.flag())
                    .map(|group| (1 << group.end) - (1 << group.start))
                    .sum(),
            },
        }
    }

    fn write(self, sink: &mut impl BitSink, bands: usize) {
        if self.bands == 0 {
            return sink.put(0, 2);
        }
        let by_band = self.bands.count_ones() as usize != bands;
        sink.put(2 + u32::from(by_band), 2);
        sink.put(self.time_index.into(), 2);
        if by_band {
            sink.put(0, 2);
            (0..bands).for_each(|band| sink.put(self.bands >> band & 1, 1));
        }
    }
}

/// The stereo image at one slot, to which the upmix glides from the set before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ParameterSet {
    /// The slot after the one it describes.
    pub end: usize,
    /// How much louder left is than right (CLD); see [`LEVELS_DB`].
    pub level: Indices,
    /// How alike the channels are (ICC); see [`COHERENCES`].
    pub coherence: Indices,
    /// How far left leads right (IPD).
    pub phase: Indices,
    /// The last phases that were sent had half the steps, which widens what phase smoothing tolerates.
    pub coarse_phases: bool,
    /// Smoothing of the upmix.
    pub smoothing: Smoothing,
}

/// `Mps212Data`. It keeps what the next frame's differences refer to, so one value reads a whole stream.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MpsFrame {
    /// The parameter sets: one at the last slot, unless the configuration has [`high_rate`](Mps212Config::high_rate).
    pub sets: ArrayVec<ParameterSet, MAX_SETS>,
    /// Phases are sent (`bsPhaseMode`). Otherwise they are 0.
    pub has_phases: bool,
    /// `bsOPDSmoothingMode`.
    pub smooth_phases: bool,
    /// Data for the configuration's temporal shaping tool.
    pub shaping: Shaping,
    /// The last set of the frame before.
    pub previous: ParameterSet,
}

impl MpsFrame {
    /// The image at the end of the frame.
    pub fn last_set(&self) -> &ParameterSet {
        self.sets.last().unwrap_or(&self.previous)
    }

    /// The frame after this one, as yet without parameter sets.
    pub fn successor(&self) -> Self {
        Self { previous: *self.last_set(), ..Self::default() }
    }

    /// Reads the next frame, of 32 or 64 QMF `slots`. `independent` is `usacIndependencyFlag`.
    /// On an error, nothing changes.
    pub fn read(
        &mut self,
        reader: &mut BitReader,
        config: &Mps212Config,
        slots: usize,
        independent: bool,
    ) -> Result<()> {
        let mut next = self.successor();
        next.read_framing(reader, config, slots)?;
        let independent = independent || reader.flag();
        Parameter::Level.read(reader, &mut next, config.bands, independent)?;
        Parameter::Coherence.read(reader, &mut next, config.bands, independent)?;
        next.has_phases = config.phase_coding && reader.flag();
        if next.has_phases {
            next.smooth_phases = reader.flag();
            Parameter::Phase.read(reader, &mut next, config.phase_bands(), independent)?;
        }
        let mut before = next.previous.smoothing;
        for set in next.sets.iter_mut().filter(|_| config.high_rate) {
            set.smoothing = Smoothing::read(reader, config.bands, before);
            before = set.smoothing;
        }
        next.shaping = Shaping::read(reader, config.shaping, slots)?;
        reader.check()?;
        *self = next;
        Ok(())
    }

    /// `FramingInfo`.
    fn read_framing(&mut self, reader: &mut BitReader, config: &Mps212Config, slots: usize) -> Result<()> {
        let (stated, count) =
            if config.high_rate { (reader.flag(), reader.read_usize(3) + 1) } else { (false, 1) };
        let mut start = 0;
        for number in 1..=count {
            let end =
                if stated { reader.read_usize(slots.ilog2()) + 1 } else { (number * slots).div_ceil(count) };
            ensure!(end > start, "MPEG Surround parameter sets are out of order");
            self.sets.push(ParameterSet {
                end,
                coarse_phases: self.previous.coarse_phases,
                ..Default::default()
            });
            start = end;
        }
        Ok(())
    }

    /// Writes what [`read`](Self::read) reads, each parameter in the shortest of the codings that keep its values.
    pub fn write(&self, sink: &mut impl BitSink, config: &Mps212Config, slots: usize, independent: bool) {
        if config.high_rate {
            let count = self.sets.len();
            // Decoders round an uneven division differently, so only an exact one is left unstated.
            let stated = (1..).zip(&self.sets).any(|(number, set)| set.end * count != number * slots);
            sink.flag(stated);
            sink.put(count as u32 - 1, 3);
            self.sets.iter().filter(|_| stated).for_each(|set| sink.put(set.end as u32 - 1, slots.ilog2()));
        }
        if !independent {
            sink.flag(false);
        }
        Parameter::Level.write(sink, self, config.bands, independent);
        Parameter::Coherence.write(sink, self, config.bands, independent);
        if config.phase_coding {
            sink.flag(self.has_phases);
        }
        if self.has_phases {
            sink.flag(self.smooth_phases);
            Parameter::Phase.write(sink, self, config.phase_bands(), independent);
        }
        self.sets.iter().filter(|_| config.high_rate).for_each(|set| set.smoothing.write(sink, config.bands));
        self.shaping.write(sink, config.shaping, slots);
    }
}

#[cfg(test)]
mod tests;
