//! Analysis windows, and the synthesis windows that are biorthogonal to them.

use std::f64::consts::{PI, TAU};

/// The shape of a window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Window {
    /// Half a period of a sine. Its side lobes alternate in sign, which only odd orders preserve.
    Sine,
    /// The sine window convolved with itself. Every zero of its spectrum is double, so no side lobe is negative
    /// and even orders have no sign to lose.
    DualZero,
    /// A raised cosine.
    Hann,
    /// A raised cosine on a pedestal.
    Hamming,
    /// Three cosine terms.
    Blackman,
    /// A triangle.
    Bartlett,
    /// A bell that is cut off at three standard deviations.
    Gaussian,
    /// No taper.
    Rectangular,
}

impl Window {
    /// The value at a position from 0 to 1, and zero outside.
    fn at(self, position: f64) -> f64 {
        let triangle = 1.0 - (2.0 * position - 1.0).abs();
        let cosine = |harmonic: f64| (TAU * harmonic * position).cos();
        match self {
            _ if triangle <= 0.0 => 0.0,
            Self::Sine => (PI * position).sin(),
            // The convolution in closed form.
            Self::DualZero => (PI * triangle).sin() / PI - triangle * (PI * triangle).cos(),
            Self::Hann => 0.5 - 0.5 * cosine(1.0),
            Self::Hamming => 0.54 - 0.46 * cosine(1.0),
            Self::Blackman => 0.42 - 0.5 * cosine(1.0) + 0.08 * cosine(2.0),
            Self::Bartlett => triangle,
            Self::Gaussian => (-4.5 * (1.0 - triangle).powi(2)).exp(),
            Self::Rectangular => 1.0,
        }
    }

    /// The window in `length` samples.
    pub fn analysis(self, length: usize) -> Vec<f32> {
        (0..length).map(|n| self.at((n as f64 + 0.5) / length as f64) as f32).collect()
    }

    /// The window in `length` samples whose products with the analysis window, `hop` apart, add up to `gain`.
    ///
    /// `analysis_length` counts in the same samples, so it has a fraction when the synthesis resamples.
    pub fn synthesis(self, length: usize, analysis_length: f64, hop: usize, gain: f64) -> Vec<f32> {
        let value = |n: usize, span: f64| self.at(0.5 + (n as f64 + 0.5 - length as f64 / 2.0) / span);
        let shape: Vec<f64> = (0..length).map(|n| value(n, length as f64)).collect();
        let overlap =
            |first: usize| (first..length).step_by(hop).map(|n| shape[n] * value(n, analysis_length)).sum();
        let overlaps: Vec<f64> = (0..hop).map(overlap).collect();
        (0..length).map(|n| (gain * shape[n] / overlaps[n % hop]) as f32).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::Window::*;

    #[test]
    fn the_dual_zero_window_is_the_sine_window_convolved_with_itself_and_resampled() {
        let sine = Sine.analysis(256);
        let convolved =
            |n: usize| (n.saturating_sub(255)..=n.min(255)).map(|k| sine[k] * sine[n - k]).sum::<f32>();
        for (n, value) in DualZero.analysis(256).into_iter().enumerate() {
            assert!((convolved(2 * n) / 128.0 - value).abs() < 2e-5);
        }
    }

    #[test]
    fn every_pair_overlaps_to_one_at_any_hop_and_length() {
        for window in [Sine, DualZero, Hann, Hamming, Blackman, Bartlett, Gaussian, Rectangular] {
            for (analysis_length, length, hop) in [(1024, 1024, 384), (1024, 512, 100), (256, 1000, 64)] {
                let (analysis, synthesis) = (
                    window.analysis(analysis_length),
                    window.synthesis(length, analysis_length as f64, hop, 1.0),
                );
                let product = |n: usize| {
                    let centred = (n + analysis_length / 2).checked_sub(length / 2);
                    centred.and_then(|at| analysis.get(at)).unwrap_or(&0.0) * synthesis[n]
                };
                for first in 0..hop {
                    assert!(((first..length).step_by(hop).map(product).sum::<f32>() - 1.0).abs() < 1e-5);
                }
            }
        }
    }
}
