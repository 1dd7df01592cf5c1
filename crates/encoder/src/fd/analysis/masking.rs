//! Masking across frequency: from a frame's power spectrum to the weight of an error in each quad.

use crate::fd::ear::{filter_width_hz, threshold_in_quiet};
use crate::fd::math::{from_db, pow};
use crate::fd::setup::Setup;
use crate::fd::spectrum::{MAX_QUADS, PerQuad};

/// How fast a masker's reach falls towards higher frequencies, in dB for each ERB.
const UPWARD_SLOPE_DB: f32 = 10.0;
/// The same towards lower frequencies, where the ear's filters are steeper.
const DOWNWARD_SLOPE_DB: f32 = 14.0;
/// Tolerated noise grows as the masker's power to this exponent. Below 1, loud parts get a higher signal-to-noise
/// ratio than faint ones, as an error in them changes loudness more.
pub const MASKER_EXPONENT: f32 = 0.8;
/// Each filter of the ear has one vote, which its lines share: a line's weight falls as the filter's width to
/// this exponent.
const WIDTH_EXPONENT: f32 = 0.8;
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

impl Masking {
    pub fn new(setup: &Setup) -> Self {
        let quad_hz = 4.0 * setup.line_hz();
        let table =
            |value: &dyn Fn(f32) -> f32| std::array::from_fn(|quad| value((quad as f32 + 0.5) * quad_hz));
        let importance = |hz: f32| {
            let reference = line_power(setup, hz, from_db(REFERENCE_DB));
            (filter_width_hz(1000.0) / filter_width_hz(hz)).powf(WIDTH_EXPONENT)
                * reference.powf(MASKER_EXPONENT - 1.0)
        };
        Self {
            quads: setup.frame_length() / 4,
            upward: table(&|hz| from_db(-UPWARD_SLOPE_DB * quad_hz / filter_width_hz(hz))),
            downward: table(&|hz| from_db(-DOWNWARD_SLOPE_DB * quad_hz / filter_width_hz(hz))),
            quiet: table(&|hz| quiet_line_power(setup, hz)),
            importance: table(&importance),
        }
    }

    /// Finds the mask of a frame from the power of each line.
    #[inline(always)]
    pub fn measure(&self, powers: &[f32], mask: &mut Mask) {
        let mut excitation = [0.0; MAX_QUADS];
        let excitation = &mut excitation[..self.quads];
        for ((level, quad), quiet) in excitation.iter_mut().zip(powers.as_chunks::<4>().0).zip(&self.quiet) {
            // The trace of the threshold keeps the decays below from reaching denormal numbers.
            *level = 0.25 * ((quad[0] + quad[1]) + (quad[2] + quad[3])) + 1e-9 * quiet;
        }
        spread(excitation.iter_mut().zip(&self.upward));
        spread(excitation.iter_mut().zip(&self.downward).rev());
        for (quad, &level) in excitation.iter().enumerate() {
            mask.weights[quad] = self.importance[quad] * pow(level + self.quiet[quad], -MASKER_EXPONENT);
            mask.cover[quad] = COVER_SHARE * level + self.quiet[quad];
        }
    }
}

/// Smears levels in the order given, and keeps the level of a flat spectrum.
#[inline(always)]
fn spread<'a>(levels: impl Iterator<Item = (&'a mut f32, &'a f32)>) {
    let mut carried = 0.0;
    for (level, keep) in levels {
        carried = keep * carried + (1.0 - keep) * *level;
        *level = carried;
    }
}
