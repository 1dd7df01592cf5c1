//! How different two stereo images sound.

use aacord_dsp::lanes::Real;
use aacord_dsp::simd::Simd;
use aacord_dsp::simd::vector::prelude::*;

/// The weights of the other squared errors, against those of the level. The ear places a source by its level far
/// more sharply than it judges width; what is a quarter turn out of phase counts only in bands that have a phase.
const IN_PHASE_WEIGHT: f32 = 0.3;
const QUADRATURE_WEIGHT: f32 = 0.15;
const DIFFUSENESS_WEIGHT: f32 = 0.1;

/// A vector of images, whatever their loudness.
pub(super) struct Images<S: Simd> {
    /// From -1, all right, to 1, all left.
    balance: Real<S>,
    /// Falls from 1 to 0 as the balance moves to one side, where it tells small leaks apart as the balance cannot.
    centredness: Real<S>,
    /// The parts of the channels' correlation.
    in_phase: Real<S>,
    quadrature: Real<S>,
    /// Rises steeply as the channels stop being copies of each other, which is where the ear is keenest.
    diffuseness: Real<S>,
}

impl<S: Simd> Images<S> {
    /// From the channels' energies, and the parts of left times the conjugate of right.
    #[inline(always)]
    pub fn new([left, right]: [Real<S>; 2], [in_phase, quadrature]: [Real<S>; 2]) -> Self {
        let scale = (left + right + super::SILENT).recip() * 2.0;
        let (left, right, in_phase, quadrature) =
            (left * scale, right * scale, in_phase * scale, quadrature * scale);
        let product = (left * right).max(0.0);
        let diffuseness = (product - in_phase * in_phase - quadrature * quadrature).max(0.0).sqrt();
        Self { balance: (left - right) * 0.5, centredness: product.sqrt(), in_phase, quadrature, diffuseness }
    }

    /// The weighted sum of the squared differences.
    #[inline(always)]
    pub fn error(&self, other: &Self, has_phase: bool) -> Real<S> {
        let quadrature_weight = if has_phase { QUADRATURE_WEIGHT } else { 0.0 };
        square(self.balance - other.balance)
            + square(self.centredness - other.centredness)
            + square(self.in_phase - other.in_phase) * IN_PHASE_WEIGHT
            + square(self.quadrature - other.quadrature) * quadrature_weight
            + square(self.diffuseness - other.diffuseness) * DIFFUSENESS_WEIGHT
    }
}

#[inline(always)]
pub(super) fn square<S: Simd>(value: Real<S>) -> Real<S> {
    value * value
}
