//! How much of each QMF band is steady partials, and at which frequencies.

use std::ops::Range;

use aacord_dsp::lanes::{Complex, LANES, Real, store};
use aacord_dsp::simd::Simd;
use aacord_dsp::simd::vector::prelude::*;
use aacord_dsp::subband::{QMF_BANDS, Slot};
use aacord_dsp::vectorized;

/// Neighbouring slots overlap so much that noise correlates too, so lags start at 2.
const LAGS: [usize; 4] = [2, 3, 4, 5];
/// The mean squared correlation that noise shows by chance, times the slots that it is measured over.
const CHANCE: f32 = 1.5;

/// The autocorrelation of each band over a frame.
#[derive(Clone)]
pub(super) struct Tonality {
    /// The mean energy of a sample.
    pub energy: [f32; QMF_BANDS],
    /// The share of the energy that repeats: 0 for noise, 1 for a sine.
    pub share: [f32; QMF_BANDS],
    /// The normalised correlation at each lag. Its phase tells where in the band the partials lie.
    correlations: [Slot; LAGS.len()],
}

impl Default for Tonality {
    fn default() -> Self {
        Self { energy: [0.0; QMF_BANDS], share: [0.0; QMF_BANDS], correlations: [Slot::ZERO; LAGS.len()] }
    }
}

impl Tonality {
    /// Measures some bands in the first `count` slots, and in as many more as the longest lag.
    pub fn measure(&mut self, slots: &[Slot], count: usize, bands: Range<usize>) {
        let slots = &slots[..count + LAGS[LAGS.len() - 1]];
        for first in (bands.start / LANES * LANES..bands.end).step_by(LANES) {
            vectorized!(simd => self.measure_lanes(simd, slots, first));
        }
    }

    #[inline(always)]
    fn measure_lanes<S: Simd>(&mut self, simd: S, slots: &[Slot], first: usize) {
        let zero = Real::splat(simd, 0.0);
        let (mut energy, mut later_energy) = (zero, [zero; LAGS.len()]);
        let mut products = [Complex { re: zero, im: zero }; LAGS.len()];
        let windows = slots.windows(LAGS[LAGS.len() - 1] + 1);
        let count = windows.len() as f32;
        for window in windows {
            let sample = Complex::load(simd, &window[0], first);
            energy += sample.energy();
            for (index, lag) in LAGS.into_iter().enumerate() {
                let later = Complex::load(simd, &window[lag], first);
                products[index] = products[index] + later * sample.conj();
                later_energy[index] += later.energy();
            }
        }
        let mut squares = zero;
        for index in 0..LAGS.len() {
            let correlation =
                products[index].scale((energy.sqrt() * later_energy[index].sqrt() + 1.0).recip());
            correlation.store(&mut self.correlations[index], first);
            squares += correlation.energy() / LAGS.len() as f32;
        }
        let chance = CHANCE / count;
        store(((squares - chance) / (1.0 - chance)).max(0.0).sqrt(), &mut self.share, first);
        store(energy / count, &mut self.energy, first);
    }

    /// How unlike the partials of two signals are in a band: 0 for the same, about 2 for unrelated sines.
    pub fn distance(&self, other: &Self, band: usize) -> f32 {
        let squared = |(own, other): (&Slot, &Slot)| {
            (own.re[band] - other.re[band]).powi(2) + (own.im[band] - other.im[band]).powi(2)
        };
        self.correlations.iter().zip(&other.correlations).map(squared).sum::<f32>() / LAGS.len() as f32
    }

    /// The mean of `value` over some bands, in which the louder ones count more.
    pub fn mean(&self, bands: Range<usize>, value: impl Fn(usize) -> f32) -> f32 {
        let weighted = bands.map(|band| (self.energy[band].sqrt() + 1.0, value(band)));
        let (weights, sum) = weighted
            .fold((0.0, 0.0), |(weights, sum), (weight, value)| (weights + weight, sum + weight * value));
        sum / weights
    }
}
