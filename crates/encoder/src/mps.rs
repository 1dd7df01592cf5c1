//! MPEG Surround 2-1-2 for USAC: plain, or as unified stereo with a residual in the low bands.
//!
//! It serves only rates at which the core needs every bit, so it uses the coarse scale of each parameter
//! and spends what that saves on narrow bands.

mod prediction;

use aacord_bitstream::mps::{
    Mps212Config, MpsFrame, PHASE_STEPS, ParameterSet, ResidualConfig, Shaping, TemporalShaping,
};
use aacord_decoder::mps::{Decorrelator, upmix};
use aacord_dsp::hybrid::{BandMap, Matrix, Split};
use aacord_dsp::subband::Slot;

use crate::spatial::{Analyser, Choice, Point, Scales, Search, Upmixing};
pub use crate::spatial::{DELAY_FRAMES, StereoSettings};

const COARSE: Scales = Scales {
    levels: &[-15, -12, -10, -8, -6, -4, -2, 0, 2, 4, 6, 8, 10, 12, 15],
    step: 2,
    full_turn: PHASE_STEPS,
};
/// From this rate up, 28 bands are worth their bits. Below it there are 20.
const FINEST_BANDS_KBPS: f32 = 14.0;
/// The residual takes what the rate has beyond the downmix's needs.
const DOWNMIX_KBPS: f32 = 12.0;
const RESIDUAL_HZ_PER_KBPS: f32 = 190.0;
/// `bsFixedGainDMX` for 3 dB, which leaves the downmix as loud as the channels.
const DOWNMIX_GAIN_INDEX: u8 = 2;
/// A frame of more slots is too long for one parameter set.
const ONE_SET_SLOTS: usize = 32;
/// The bits of a further parameter set, and the least of one that is not merely kept, for each band.
const SET_BITS: f32 = 4.0;
const RESTATING_BITS: f32 = 1.5;

/// Turns stereo into a downmix, perhaps a residual, and their image.
pub struct MpsEncoder {
    config: Mps212Config,
    analyser: Analyser,
    decorrelator: Decorrelator,
    search: Search,
    frame: MpsFrame,
}

impl MpsEncoder {
    /// An encoder at the start of a stream.
    pub fn new(settings: &StereoSettings, with_residual: bool) -> Self {
        let map = BandMap::with(if settings.kbps < FINEST_BANDS_KBPS { 20 } else { 28 });
        let residual_hz = (settings.kbps - DOWNMIX_KBPS) * RESIDUAL_HZ_PER_KBPS;
        let residual_top =
            ((residual_hz / settings.band_hz).round() as usize).max(1).min(settings.core_bands);
        let residual =
            ResidualConfig { bands: map.of(Split::Coarse.hybrid_band(residual_top)), pseudo_lr: false };
        let config = Mps212Config {
            bands: map.count(),
            downmix_gain_index: DOWNMIX_GAIN_INDEX,
            shaping: TemporalShaping::Off,
            decorrelator: 0,
            high_rate: settings.slots > ONE_SET_SLOTS,
            // The ear follows phases only in the low bands, where a residual carries them.
            phase_coding: !with_residual,
            stated_phase_bands: None,
            residual: with_residual.then_some(residual),
        };
        let upmixing = Upmixing {
            map,
            residual_bands: config.residual_bands(),
            phase_bands: if config.phase_coding { config.phase_bands() } else { 0 },
            gain: config.downmix_gain(),
        };
        Self {
            config,
            analyser: Analyser::new(settings, upmixing, matrix(&config, 0, Choice::default())),
            decorrelator: Decorrelator::new(config.decorrelator),
            search: Search::new(settings, upmixing, &COARSE, |choice| {
                matrix(&config, config.bands - 1, choice)
            }),
            frame: MpsFrame::default(),
        }
    }

    /// The configuration that the stream must state.
    pub fn config(&self) -> &Mps212Config {
        &self.config
    }

    /// The QMF bands that hold a residual.
    pub fn residual_bands(&self) -> usize {
        Split::Coarse.qmf_band(BandMap::with(self.config.bands).span(self.config.residual_bands()))
    }

    /// Takes a frame, and puts in its place the downmix and the residual from [`DELAY_FRAMES`] before,
    /// whose image it returns. An `independent` frame will be written without reference to the one before.
    pub fn process(&mut self, left: &mut [Slot], right: &mut [Slot], independent: bool) -> &MpsFrame {
        self.analyser
            .push([left, right], |downmix, output| self.decorrelator.process(downmix, output, &Shaping::Off));
        let mut frame = self.frame.successor();
        let set_price = self.config.high_rate.then(|| self.search.price_for_all_bands(SET_BITS));
        for point in self.analyser.points(set_price) {
            frame.sets.push(self.advance(&point, independent && frame.sets.is_empty()));
        }
        frame.has_phases = frame.sets.iter().any(|set| set.phase.iter().any(|&phase| phase != 0));
        self.analyser.output(0, left);
        if self.config.residual.is_some() {
            self.analyser.output(1, right);
        }
        self.frame = frame;
        &self.frame
    }

    /// Chooses the set for a point, and makes the downmix and the residual up to it.
    fn advance(&mut self, point: &Point, must_restate: bool) -> ParameterSet {
        let (tiles, last, price) = (self.analyser.tiles(point), self.search.choices, self.search.price);
        for (band, tile) in tiles[..self.config.residual_bands()].iter().enumerate() {
            self.search.choices[band] =
                prediction::choose(tile, last[band], price, |choice| matrix(&self.config, band, choice));
        }
        let may_keep = !must_restate && self.search.choices == last;
        self.search.advance(&tiles, if may_keep { RESTATING_BITS } else { 0.0 });
        let choices = &self.search.choices;
        self.analyser.correct(point, &std::array::from_fn(|band| matrix(&self.config, band, choices[band])));
        ParameterSet {
            end: point.slot,
            level: choices.map(|choice| choice.level),
            coherence: choices.map(|choice| choice.coherence),
            phase: choices.map(|choice| choice.phase),
            ..ParameterSet::default()
        }
    }
}

fn matrix(config: &Mps212Config, band: usize, choice: Choice) -> Matrix {
    upmix::matrix(config, band, [choice.level, choice.coherence, choice.phase])
}
