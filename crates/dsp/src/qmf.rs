//! The complex QMF banks of SBR, with 16, 24, 32 or 64 bands.
//!
//! With `L` bands, analysis folds the windowed signal into `2L` values `u(n)` and gives
//! `X(k) = 64/L · Σ u(n) · exp(iπ(k + ½)(n/L − 1/128))`; synthesis is its mirror image. Bands have the same width,
//! level and phase at every size, so analysis at one size and synthesis at another resamples. The
//! output is late by nine slots and one input sample.
//!
//! The modulation is one complex DFT of `L` points between two rotations. Sixteen slots go through it side by
//! side, one in each vector lane.

mod analysis;
mod dft;
mod synthesis;
mod tables;

use std::f64::consts::PI;

pub use analysis::Analysis;
pub use synthesis::Synthesis;

use crate::subband::QMF_BANDS;

/// Slots that the prototype filter spans.
const TAPS: usize = 10;

/// The `10 * bands` window coefficients of a bank, interpolated linearly from those of the full one.
pub fn prototype(bands: usize) -> Vec<f32> {
    let coefficient = |tap: usize| {
        let (index, remainder) = (tap * QMF_BANDS / bands, tap * QMF_BANDS % bands);
        let [before, after] = [index, index + 1].map(|at| f64::from(*tables::WINDOW.get(at).unwrap_or(&0.0)));
        (before + (after - before) * remainder as f64 / bands as f64) as f32
    };
    (0..TAPS * bands).map(coefficient).collect()
}

/// A complex factor whose angle is given in half turns.
fn phasor(magnitude: f64, half_turns: f64) -> [f32; 2] {
    let (sin, cos) = (PI * half_turns).sin_cos();
    [(magnitude * cos) as f32, (magnitude * sin) as f32]
}

/// The rotations by `exp(iπn/2L)` that move the DFT's frequencies to the centres of the even bands.
fn time_rotations(bands: usize) -> Vec<[f32; 2]> {
    (0..bands).map(|time| phasor(1.0, time as f64 / (2 * bands) as f64)).collect()
}

/// The angle of half a sample of the full bank at a band's centre, in half turns.
fn half_sample_angle(band: usize) -> f64 {
    (band as f64 + 0.5) / (2 * QMF_BANDS) as f64
}

/// The DFT bin that holds a band. Odd bands lie conjugated among the negative frequencies.
#[inline(always)]
fn bin_of(band: usize, bands: usize) -> usize {
    if band.is_multiple_of(2) { band / 2 } else { bands - 1 - band / 2 }
}

#[cfg(test)]
mod tests;
