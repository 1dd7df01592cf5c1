//! `Mps212Config`.

use crate::{BitReader, BitSink, Result, ensure};

/// Parameter bands by `bsFreqRes`, from 1.
pub const BAND_COUNTS: [usize; 7] = [28, 20, 14, 10, 7, 5, 4];

/// Bands with a phase parameter when the configuration names no number, in the order of [`BAND_COUNTS`].
const DEFAULT_PHASE_BANDS: [usize; 7] = [10, 10, 7, 5, 3, 2, 2];

/// The tool that gives the decorrelated signal its shape in time (`bsTempShapeConfig`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TemporalShaping {
    /// None.
    #[default]
    Off,
    /// Subband domain temporal processing (STP).
    Subband,
    /// Guided envelope shaping (GES).
    Guided,
    /// The transient steering decorrelator (TSD).
    TransientSteering,
}

/// The second core channel of unified stereo.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ResidualConfig {
    /// Parameter bands in which the residual stands in for the decorrelator.
    pub bands: usize,
    /// The core carries the sum and the difference of downmix and residual, each over √2.
    pub pseudo_lr: bool,
}

/// How a channel pair uses MPEG Surround.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mps212Config {
    /// Parameter bands: one of [`BAND_COUNTS`].
    pub bands: usize,
    /// `bsFixedGainDMX`; see [`downmix_gain`](Self::downmix_gain).
    pub downmix_gain_index: u8,
    /// The temporal shaping tool that frames may switch on.
    pub shaping: TemporalShaping,
    /// `bsDecorrConfig`, 0 to 2: where the decorrelator's filters part.
    pub decorrelator: u8,
    /// Frames may hold several parameter sets and smoothing data.
    pub high_rate: bool,
    /// Frames may hold phase parameters.
    pub phase_coding: bool,
    /// `bsOttBandsPhase`, if sent; see [`phase_bands`](Self::phase_bands).
    pub stated_phase_bands: Option<usize>,
    /// Present with `stereoConfigIndex` 2 and 3.
    pub residual: Option<ResidualConfig>,
}

impl Mps212Config {
    /// Reads the configuration of a pair whose `stereoConfigIndex` is 1 to 3.
    pub fn read(reader: &mut BitReader, stereo_config_index: u8) -> Result<Self> {
        use TemporalShaping::*;
        let resolution = reader.read_usize(3);
        ensure!(resolution > 0, "MPEG Surround frequency resolution 0 is reserved");
        let config = Self {
            bands: BAND_COUNTS[resolution - 1],
            downmix_gain_index: reader.read_u8(3),
            shaping: [Off, Subband, Guided, TransientSteering][reader.read_usize(2)],
            decorrelator: reader.read_u8(2),
            high_rate: reader.flag(),
            phase_coding: reader.flag(),
            stated_phase_bands: reader.flag().then(|| reader.read_usize(5)),
            residual: (stereo_config_index > 1)
                .then(|| ResidualConfig { bands: reader.read_usize(5), pseudo_lr: reader.flag() }),
        };
        ensure!(config.shaping != Guided || !reader.flag(), "MPEG Surround envelope quantiser 1 is reserved");
        ensure!(config.decorrelator < 3, "MPEG Surround decorrelator configuration 3 is reserved");
        ensure!(
            config.phase_bands() <= config.bands,
            "MPEG Surround has phases or a residual in {} of {} bands",
            config.phase_bands(),
            config.bands
        );
        Ok(config)
    }

    /// Writes what [`read`](Self::read) reads.
    pub fn write(&self, sink: &mut impl BitSink) {
        sink.put(self.resolution() as u32 + 1, 3);
        sink.put(self.downmix_gain_index.into(), 3);
        sink.put(self.shaping as u32, 2);
        sink.put(self.decorrelator.into(), 2);
        sink.flag(self.high_rate);
        sink.flag(self.phase_coding);
        sink.flag(self.stated_phase_bands.is_some());
        if let Some(bands) = self.stated_phase_bands {
            sink.put(bands as u32, 5);
        }
        if let Some(residual) = self.residual {
            sink.put(residual.bands as u32, 5);
            sink.flag(residual.pseudo_lr);
        }
        if self.shaping == TemporalShaping::Guided {
            sink.flag(false);
        }
    }

    /// The place of [`bands`](Self::bands) in [`BAND_COUNTS`].
    pub fn resolution(&self) -> usize {
        BAND_COUNTS.iter().filter(|&&count| count > self.bands).count()
    }

    /// Parameter bands that have a residual.
    pub fn residual_bands(&self) -> usize {
        self.residual.map_or(0, |residual| residual.bands)
    }

    /// Parameter bands that have a phase parameter when a frame carries any.
    pub fn phase_bands(&self) -> usize {
        self.stated_phase_bands.unwrap_or(DEFAULT_PHASE_BANDS[self.resolution()]).max(self.residual_bands())
    }

    /// The gain with which the decoder undoes the encoder's protection against clipping.
    pub fn downmix_gain(&self) -> f32 {
        let quarter_octaves: [f32; 8] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0];
        (quarter_octaves[usize::from(self.downmix_gain_index)] / 4.0).exp2()
    }
}
