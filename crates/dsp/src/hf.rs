//! The kernels that make a high band out of a low one, in the QMF domain.

use std::ops::Range;

use crate::lanes::{Complex, LANES, Real, covering, load, store};
use crate::simd::Simd;
use crate::simd::vector::prelude::*;
use crate::subband::{QMF_BANDS, Slot};

/// One value for each QMF band.
pub type PerBand = [f32; QMF_BANDS];

/// Slots that the inverse filter looks back.
pub const FILTER_ORDER: usize = 2;

/// The mean energy of a sample in each of `bands`. Other bands hold theirs or zero.
pub fn mean_energies(slots: &[Slot], bands: Range<usize>) -> PerBand {
    crate::vectorized!(simd => mean_energies_with(simd, slots, bands))
}

#[inline(always)]
fn mean_energies_with<S: Simd>(simd: S, slots: &[Slot], bands: Range<usize>) -> PerBand {
    /// Far above any sound, and low enough that sums of damaged data stay finite.
    const CEILING: f32 = 1e30;
    let mut energies = [0.0; QMF_BANDS];
    for band in covering(bands) {
        let mut sum = Real::splat(simd, 0.0);
        for slot in slots {
            sum += Complex::load(simd, slot, band).energy();
        }
        store((sum * (1.0 / slots.len() as f32)).min_precise(CEILING), &mut energies, band);
    }
    energies
}

/// Copies the bands `sources` of each slot to those from `target` up. Up to 15 bands above them are overwritten too.
pub fn copy_up(low: &[Slot], sources: Range<usize>, target: usize, high: &mut [Slot]) {
    crate::vectorized!(simd => copy_up_with(simd, low, sources, target, high));
}

#[inline(always)]
fn copy_up_with<S: Simd>(simd: S, low: &[Slot], sources: Range<usize>, target: usize, high: &mut [Slot]) {
    for (from, to) in sources.clone().step_by(LANES).zip((target..).step_by(LANES)) {
        if to + LANES <= QMF_BANDS {
            for (low, high) in low.iter().zip(&mut *high) {
                Complex::load(simd, low, from).store(high, to);
            }
            continue;
        }
        for (from, to) in (from..sources.end).zip(to..) {
            for (low, high) in low.iter().zip(&mut *high) {
                (high.re[to], high.im[to]) = (low.re[from], low.im[from]);
            }
        }
    }
}

/// Puts the bands of `low` below `crossover` into `slots`.
pub fn insert_low_band(low: &[Slot], crossover: usize, slots: &mut [Slot]) {
    crate::vectorized!(simd => {
        for band in covering(0..crossover) {
            let is_low = Real::from_fn(simd, |lane| lane as f32).simd_lt((crossover - band) as f32);
            for (low, slot) in low.iter().zip(&mut *slots) {
                Complex::load(simd, low, band).or_else(is_low, Complex::load(simd, slot, band)).store(slot, band);
            }
        }
    });
}

/// The gains that take the slope out of a spectrum: they cancel a cubic fitted to its levels, and keep the mean level.
pub fn flattening_gains(energies: &[f32]) -> PerBand {
    let count = energies.len();
    let mut levels = [0.0; QMF_BANDS];
    levels.iter_mut().zip(energies).for_each(|(level, energy)| *level = f64::from((energy + 1.0).log2()));
    // Polynomials that are orthogonal on equally spaced points need no system of equations.
    let square = (count * count) as f64;
    let polynomials = |band: usize| {
        let x = band as f64 - (count - 1) as f64 / 2.0;
        [x, x * x - (square - 1.0) / 12.0, x * (x * x - (3.0 * square - 7.0) / 20.0)]
    };
    let [mut projections, mut norms] = [[0.0; 3]; 2];
    for (band, level) in levels[..count].iter().enumerate() {
        for (degree, value) in polynomials(band).into_iter().enumerate() {
            projections[degree] += level * value;
            norms[degree] += value * value;
        }
    }
    let weights: [f64; 3] =
        std::array::from_fn(
            |degree| if degree + 1 < count { projections[degree] / norms[degree] } else { 0.0 },
        );
    let mut gains = [0.0; QMF_BANDS];
    for (band, gain) in gains[..count].iter_mut().enumerate() {
        let slope: f64 = polynomials(band).iter().zip(weights).map(|(value, weight)| value * weight).sum();
        *gain = (-0.5 * slope as f32).exp2();
    }
    gains
}

/// Takes tonality out of each band by a linear predictor fitted to it.
#[derive(Clone, Debug)]
pub struct InverseFilter {
    /// The bands to fill. The vectors that do not touch them are cleared.
    pub bands: Range<usize>,
    /// How close the filter's zeros come to the predictor's: from 0 for no filtering to just under 1.
    pub chirps: PerBand,
    /// The gain of each band; 0 outside `bands`.
    pub gains: PerBand,
}

impl InverseFilter {
    /// Fits the predictors to all of `source`, and fills `output` from its slot `FILTER_ORDER + first` on.
    pub fn apply(&self, source: &[Slot], first: usize, output: &mut [Slot]) {
        crate::vectorized!(simd => self.apply_with(simd, source, first, output));
    }

    #[inline(always)]
    fn apply_with<S: Simd>(&self, simd: S, source: &[Slot], first: usize, output: &mut [Slot]) {
        for band in covering(0..QMF_BANDS) {
            let (chirp, gain) = (load(simd, &self.chirps, band), load(simd, &self.gains, band));
            if band + LANES <= self.bands.start || band >= self.bands.end {
                for slot in &mut *output {
                    Complex::splat(simd, [0.0; 2]).store(slot, band);
                }
            } else if chirp.reduce_max() == 0.0 {
                for (source, slot) in source[first + FILTER_ORDER..].iter().zip(&mut *output) {
                    Complex::load(simd, source, band).scale(gain).store(slot, band);
                }
            } else {
                let [near, far] = predictor(simd, source, band);
                let (near, far) = (near.scale(chirp), far.scale(chirp * chirp));
                let mut older = Complex::load(simd, &source[first], band);
                let mut old = Complex::load(simd, &source[first + 1], band);
                for (source, slot) in source[first + FILTER_ORDER..].iter().zip(&mut *output) {
                    let new = Complex::load(simd, source, band);
                    (new + near * old + far * older).scale(gain).store(slot, band);
                    (older, old) = (old, new);
                }
            }
        }
    }
}

/// The prediction error filter's two coefficients by the covariance method, or zeros where it is ill-conditioned.
#[inline(always)]
fn predictor<S: Simd>(simd: S, slots: &[Slot], band: usize) -> [Complex<S>; 2] {
    /// Keeps the determinant of a pure tone from vanishing.
    const RELAXATION: f32 = 1.0 / 1.000_001;
    const LARGEST_ENERGY: f32 = 16.0;
    let zero = Complex::splat(simd, [0.0; 2]);
    let (first, second) = (Complex::load(simd, &slots[0], band), Complex::load(simd, &slots[1], band));
    let last = Complex::load(simd, &slots[slots.len() - 1], band);
    // The sums at lags 0 and 1 are each needed over two windows, which differ only at their ends.
    let (mut energy, mut lag_1, mut lag_2) = (zero.re, zero, zero);
    let (mut older, mut old) = (first, second);
    for slot in &slots[2..slots.len() - 1] {
        let new = Complex::load(simd, slot, band);
        energy += old.energy();
        lag_1 = lag_1 + new.times_conj(old);
        lag_2 = lag_2 + new.times_conj(older);
        (older, old) = (old, new);
    }
    let (phi_11, phi_22) = (energy + old.energy(), energy + first.energy());
    let (phi_01, phi_12) = (lag_1 + last.times_conj(old), lag_1 + second.times_conj(first));
    let phi_02 = lag_2 + last.times_conj(older);

    let determinant = phi_11 * phi_22 - phi_12.energy() * RELAXATION;
    let far =
        (phi_01 * phi_12 - phi_02.scale(phi_11)).divide(determinant).or_else(determinant.simd_ne(0.0), zero);
    let near = (phi_01 + far.times_conj(phi_12)).divide(-phi_11).or_else(phi_11.simd_ne(0.0), zero);
    let is_stable = near.energy().simd_lt(LARGEST_ENERGY) & far.energy().simd_lt(LARGEST_ENERGY);
    [near.or_else(is_stable, zero), far.or_else(is_stable, zero)]
}

#[cfg(test)]
mod tests;
