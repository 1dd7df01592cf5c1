//! MPEG Surround 2-1-2 for USAC: plain, or as unified stereo with a residual in the low bands.

mod prediction;

use std::f32::consts::SQRT_2;

use aacord_bitstream::mps::{
    Mps212Config, MpsFrame, PHASE_STEPS, ParameterSet, ResidualConfig, Shaping, TemporalShaping,
};
use aacord_decoder::mps::{Decorrelator, upmix};
use aacord_dsp::hybrid::{BandMap, Complex32, Matrix, Split};
use aacord_dsp::subband::Slot;

use crate::spatial::{Analyser, BANDS, Candidates, Choice, Point, Search};
pub use crate::spatial::{DELAY_FRAMES, StereoSettings};

const MPS_BANDS: f32 = 14.0;
const PHASE_BANDS: f32 = 7.0;
const LEVEL_STEP: f32 = 1.0;
const COHERENCE_STEP: f32 = 1.0;
const PHASE_STEP: f32 = 2.0;
const DECORRELATOR: f32 = 0.0;
const RESIDUAL_HZ: f32 = 1500.0;
const HIGH_RATE: f32 = 0.0;
/// The error that a bit is worth at 24 kb/s. It falls with the square of the rate, as the core's own error does.
const MPS_PRICE: f32 = 0.004;
/// `bsFixedGainDMX` for 3 dB, which leaves the downmix as loud as the channels.
const DOWNMIX_GAIN_INDEX: u8 = 2;
/// The most slots over which the inverse of a gliding matrix is taken to be a straight line too.
const STRAIGHT_SLOTS: usize = 8;

/// Turns stereo into a downmix, perhaps a residual, and their image.
pub struct MpsEncoder {
    config: Mps212Config,
    map: &'static BandMap,
    analyser: Analyser,
    decorrelator: Decorrelator,
    search: Search,
    price: f32,
    /// The decoder's matrices in the bands with a residual, and the downmix's gain in the others.
    upmixes: [Matrix; BANDS],
    gains: [f32; BANDS],
    frame: MpsFrame,
}

impl MpsEncoder {
    /// An encoder at the start of a stream.
    pub fn new(settings: &StereoSettings, with_residual: bool) -> Self {
        let map = BandMap::with(MPS_BANDS as usize);
        let residual_top = ((RESIDUAL_HZ / settings.band_hz).round() as usize).min(settings.core_bands);
        let residual = with_residual.then(|| ResidualConfig {
            bands: map.of(Split::Coarse.hybrid_band(residual_top)),
            pseudo_lr: false,
        });
        let config = Mps212Config {
            bands: map.count(),
            downmix_gain_index: DOWNMIX_GAIN_INDEX,
            shaping: TemporalShaping::Off,
            decorrelator: DECORRELATOR as u8,
            high_rate: HIGH_RATE > 0.0,
            phase_coding: PHASE_BANDS > 0.0,
            stated_phase_bands: Some(residual.map_or(PHASE_BANDS as usize, |residual| residual.bands)),
            residual,
        };
        let steps =
            Choice { level: LEVEL_STEP as i8, coherence: COHERENCE_STEP as i8, phase: PHASE_STEP as i8 };
        let levels: Vec<i8> = (-15..=15)
            .filter(|level: &i8| {
                level.abs() == 15 || level % steps.level == 0 && (steps.level == 1 || level.abs() < 14)
            })
            .collect();
        let parametric = |level, coherence| upmix::matrix(&config, config.bands, [level, coherence, 0]);
        let price = MPS_PRICE * (24.0 / settings.kbps).powi(2) * config.bands as f32 / 20.0 * 32.0
            / settings.slots as f32;
        Self {
            config,
            map,
            analyser: Analyser::new(settings, map.span(config.residual_bands())),
            decorrelator: Decorrelator::new(config.decorrelator),
            search: Search::new(
                Candidates::new(&levels, steps, PHASE_STEPS, parametric),
                price,
                if config.phase_coding { config.phase_bands() } else { 0 },
            ),
            price,
            upmixes: std::array::from_fn(|band| upmix::matrix(&config, band, [0; 3])),
            gains: [1.0; BANDS],
            frame: MpsFrame::default(),
        }
    }

    /// The configuration that the stream must state.
    pub fn config(&self) -> &Mps212Config {
        &self.config
    }

    /// The QMF bands that hold a residual.
    pub fn residual_bands(&self) -> usize {
        self.map
            .span(self.config.residual_bands())
            .checked_sub(1)
            .map_or(0, |last| Split::Coarse.qmf_band(last) + 1)
    }

    /// Takes a frame, and puts in its place the downmix and the residual from [`DELAY_FRAMES`] before,
    /// whose image it returns. An `independent` frame will be written without reference to the one before.
    pub fn process(&mut self, left: &mut [Slot], right: &mut [Slot], independent: bool) -> &MpsFrame {
        self.analyser
            .push([left, right], |downmix, output| self.decorrelator.process(downmix, output, &Shaping::Off));
        let mut frame = self.frame.successor();
        let mut start = 0;
        for point in self.analyser.points(self.price) {
            frame.sets.push(self.advance(start, &point, independent && start == 0));
            start = point.slot;
        }
        frame.has_phases = frame.sets.iter().any(|set| set.phase.iter().any(|&phase| phase != 0));
        self.analyser.output(0, left);
        if self.config.residual.is_some() {
            self.analyser.output(1, right);
        }
        self.frame = frame;
        &self.frame
    }

    /// Chooses the set for a point, and makes the downmix and the residual from `start` up to it.
    fn advance(&mut self, start: usize, point: &Point, restated: bool) -> ParameterSet {
        let (tiles, residual_bands) = (self.analyser.tiles(self.map, point), self.config.residual_bands());
        let (last_upmixes, last_gains) = (self.upmixes, self.gains);
        for (band, tile) in tiles[..residual_bands].iter().enumerate() {
            let choice = prediction::choose(&self.config, band, tile, self.search.choices[band], self.price);
            self.search.choices[band] = choice;
            self.upmixes[band] =
                upmix::matrix(&self.config, band, [choice.level, choice.coherence, choice.phase]);
        }
        let overhead = if restated || residual_bands > 0 { 0 } else { 2 * self.config.bands };
        self.search.advance(&tiles, residual_bands, overhead as f32);
        let mut set = ParameterSet { end: point.slot, ..ParameterSet::default() };
        for (band, choice) in self.search.choices[..self.config.bands].iter().enumerate() {
            (set.level[band], set.coherence[band], set.phase[band]) =
                (choice.level, choice.coherence, choice.phase);
            self.gains[band] = self.search.gain(band, SQRT_2);
        }
        let corrections = |slot: usize| -> [Matrix; BANDS] {
            let progress = (slot - start) as f32 / (point.slot - start) as f32;
            let scale = 1.0 / self.config.downmix_gain();
            std::array::from_fn(|band| {
                if band < residual_bands {
                    prediction::inverse(&last_upmixes[band], &self.upmixes[band], progress)
                        .map(|row| row.map(|weight| weight * scale))
                } else {
                    let gain = last_gains[band] + (self.gains[band] - last_gains[band]) * progress;
                    [[(gain * scale).into(), Complex32::ZERO], [Complex32::ZERO; 2]]
                }
            })
        };
        let stride = if residual_bands > 0 { STRAIGHT_SLOTS } else { point.slot };
        for first in (start..point.slot).step_by(stride) {
            let end = point.slot.min(first + stride);
            self.analyser.correct(self.map, first..end, &corrections(first), &corrections(end));
        }
        set
    }
}
