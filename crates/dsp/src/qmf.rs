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
mod rotation;
mod synthesis;
mod tables;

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

#[cfg(test)]
mod tests;
