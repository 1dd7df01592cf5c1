//! Masking across frequency: from a frame's power spectrum to the weight of an error in each quad.

use crate::ear::{filter_width_hz, threshold_in_quiet};
use crate::fd::setup::Setup;
use crate::fd::spectrum::{MAX_QUADS, PerQuad};
use crate::math::{exp2, from_db, log2};

/// How fast a masker's reach falls towards higher frequencies, in dB for each ERB.
const UPWARD_SLOPE_DB: f32 = 8.0;
/// The same towards lower frequencies, where the ear's filters are steeper.
const DOWNWARD_SLOPE_DB: f32 = 9.0;
/// Tolerated noise grows as the masker's power to this exponent. Below 1, loud parts get a higher signal-to-noise
/// ratio than faint ones, as an error in them changes loudness more.
const MASKER_EXPONENT: f32 = 0.87;
/// Tones mask less than noise: the weight grows as the ratio of the arithmetic to the geometric mean of the lines
/// in a filter, to this exponent.
const TONALITY_EXPONENT: f32 = 0.4;
/// The base-2 logarithm of that ratio for noise, and how much more of it counts.
const NOISE_PEAKINESS: f32 = 0.8;
const MOST_PEAKINESS: f32 = 5.0;
/// Below [`BASS_HZ`] the ear follows the waveform itself and a filter holds a line or two: so many dB more weight.
const BASS_DB: f32 = 5.5;
const BASS_HZ: f32 = 400.0;
/// Above [`TREBLE_HZ`] it follows only the envelope: so many dB less.
const TREBLE_DB: f32 = 3.4;
const TREBLE_HZ: f32 = 7000.0;
/// The excitation at which a weight is its inverse, in dB above a power of 1 in samples: a mid level for music.
const REFERENCE_DB: f32 = 45.0;
/// The part of the excitation that hides a wrong level.
const COVER_SHARE: f32 = 0.1;

/// The model's tables for one sample rate.
pub struct Masking {
    quads: usize,
    /// What is left of the excitation after one quad upwards, and downwards.
    upward: PerQuad,
    downward: PerQuad,
    quiet: PerQuad,
    importance: PerQuad,
}

/// A frame's masking, as if it were steady in time.
#[derive(Clone)]
pub struct Mask {
    /// See [`Spectrum::weights`](crate::fd::spectrum::Spectrum::weights).
    pub weights: PerQuad,
    /// See [`Spectrum::cover`](crate::fd::spectrum::Spectrum::cover).
    pub cover: PerQuad,
}

impl Default for Mask {
    fn default() -> Self {
        Self { weights: [0.0; MAX_QUADS], cover: [0.0; MAX_QUADS] }
    }
}

/// The power in one line of a long window that samples with this power in one filter of the ear give.
fn line_power(setup: &Setup, hz: f32, power: f32) -> f32 {
    let lines = setup.frame_length() as f32;
    2.0 * lines * lines * power * setup.line_hz() / filter_width_hz(hz)
}

/// The threshold in quiet as the power of one line of a long window.
pub fn quiet_line_power(setup: &Setup, hz: f32) -> f32 {
    line_power(setup, hz, threshold_in_quiet(hz))
}

/// The weight of a line under an excitation of 1.
fn importance(setup: &Setup, hz: f32) -> f32 {
    // Each filter of the ear has one vote, which its lines share.
    let share = filter_width_hz(1000.0) / filter_width_hz(hz);
    let tilt_db = BASS_DB / (1.0 + (hz / BASS_HZ).powi(2)) - TREBLE_DB / (1.0 + (TREBLE_HZ / hz).powi(3));
    share * from_db(tilt_db) * line_power(setup, hz, from_db(REFERENCE_DB)).powf(MASKER_EXPONENT - 1.0)
}

impl Masking {
    pub fn new(setup: &Setup) -> Self {
        let quad_hz = 4.0 * setup.line_hz();
        let table =
            |value: &dyn Fn(f32) -> f32| std::array::from_fn(|quad| value((quad as f32 + 0.5) * quad_hz));
        Self {
            quads: setup.frame_length() / 4,
            upward: table(&|hz| from_db(-UPWARD_SLOPE_DB * quad_hz / filter_width_hz(hz))),
            downward: table(&|hz| from_db(-DOWNWARD_SLOPE_DB * quad_hz / filter_width_hz(hz))),
            // The threshold falls steeply across the lowest quads, whose top is what counts.
            quiet: table(&|hz| quiet_line_power(setup, hz + 0.5 * quad_hz)),
            importance: table(&|hz| importance(setup, hz)),
        }
    }

    /// Finds the mask of a frame from the power of each line.
    #[inline(always)]
    pub fn measure(&self, powers: &[f32], mask: &mut Mask) {
        // Each quad's mean power, and the mean logarithm of its lines' powers.
        let mut levels = [[0.0; 2]; MAX_QUADS];
        let levels = &mut levels[..self.quads];
        for ((level, quad), quiet) in levels.iter_mut().zip(powers.as_chunks::<4>().0).zip(&self.quiet) {
            // The trace of the threshold keeps the decays below from reaching denormal numbers.
            let mean = 0.25 * ((quad[0] + quad[1]) + (quad[2] + quad[3])) + 1e-9 * quiet;
            let scale = (mean + quiet).recip();
            let relative = |line: usize| (quad[line] + quiet) * scale + 1e-6;
            *level =
                [mean, 0.25 * log2(relative(0) * relative(1) * (relative(2) * relative(3))) - log2(scale)];
        }
        spread(levels.iter_mut().zip(&self.upward));
        spread(levels.iter_mut().zip(&self.downward).rev());
        for (quad, &[excitation, mean_log]) in levels.iter().enumerate() {
            let masker = log2(excitation + self.quiet[quad]);
            let peakiness = (masker - mean_log - NOISE_PEAKINESS).clamp(0.0, MOST_PEAKINESS);
            mask.weights[quad] =
                self.importance[quad] * exp2(TONALITY_EXPONENT * peakiness - MASKER_EXPONENT * masker);
            mask.cover[quad] = COVER_SHARE * excitation + self.quiet[quad];
        }
    }
}

/// Smears levels in the order given, and keeps those of a flat spectrum.
#[inline(always)]
fn spread<'a>(mut levels: impl Iterator<Item = (&'a mut [f32; 2], &'a f32)>) {
    let Some((&mut mut carried, _)) = levels.next() else { return };
    for (level, keep) in levels {
        carried = [keep * carried[0] + (1.0 - keep) * level[0], keep * carried[1] + (1.0 - keep) * level[1]];
        *level = carried;
    }
}
