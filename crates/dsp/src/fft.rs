//! Discrete Fourier transforms of any length, without scaling and without allocation once built.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::FftPlanner;

/// A complex sample.
pub type Complex = rustfft::num_complex::Complex<f32>;

/// A complex transform. Forward and then inverse multiplies by the length.
#[derive(Clone)]
pub struct Fft {
    forward: Arc<dyn rustfft::Fft<f32>>,
    inverse: Arc<dyn rustfft::Fft<f32>>,
    scratch: Vec<Complex>,
}

impl Fft {
    /// Plans for `length` points.
    #[inline(never)]
    pub fn new(length: usize) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(length), planner.plan_fft_inverse(length));
        let scratch = forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len());
        Self { forward, inverse, scratch: vec![Complex::ZERO; scratch] }
    }

    /// The number of points.
    pub fn length(&self) -> usize {
        self.forward.len()
    }

    /// `X[k] = Σ x[n]·exp(−2πi·nk/N)`, in place, for each block of [`length`](Self::length) in `data`.
    pub fn forward(&mut self, data: &mut [Complex]) {
        self.forward.process_with_scratch(data, &mut self.scratch);
    }

    /// `x[n] = Σ X[k]·exp(+2πi·nk/N)`, in place, for each block of [`length`](Self::length) in `data`.
    pub fn inverse(&mut self, data: &mut [Complex]) {
        self.inverse.process_with_scratch(data, &mut self.scratch);
    }
}

/// A transform between `N` real samples and `N/2 + 1` bins. Forward and then inverse multiplies by `N`.
#[derive(Clone)]
pub struct RealFft {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    scratch: Vec<Complex>,
}

impl RealFft {
    /// Plans for `length` samples.
    #[inline(never)]
    pub fn new(length: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(length), planner.plan_fft_inverse(length));
        let scratch = forward.get_scratch_len().max(inverse.get_scratch_len());
        Self { forward, inverse, scratch: vec![Complex::ZERO; scratch] }
    }

    /// The number of samples.
    pub fn length(&self) -> usize {
        self.forward.len()
    }

    /// The number of bins.
    pub fn bins(&self) -> usize {
        self.length() / 2 + 1
    }

    /// Transforms `samples`, which it uses as work space.
    pub fn forward(&mut self, samples: &mut [f32], bins: &mut [Complex]) {
        self.forward.process_with_scratch(samples, bins, &mut self.scratch).expect("lengths match the plan");
    }

    /// Transforms `bins`, which it uses as work space. Imaginary parts at 0 Hz and Nyquist are ignored.
    pub fn inverse(&mut self, bins: &mut [Complex], samples: &mut [f32]) {
        bins[0].im = 0.0;
        if samples.len().is_multiple_of(2) {
            bins[samples.len() / 2].im = 0.0;
        }
        self.inverse.process_with_scratch(bins, samples, &mut self.scratch).expect("lengths match the plan");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_transforms_follow_the_formula_and_invert() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in [15, 48, 64] {
            let samples: Vec<f32> = (0..length).map(|_| random.f32() - 0.5).collect();
            let mut complex: Vec<Complex> = samples.iter().map(Complex::from).collect();
            Fft::new(length).forward(&mut complex);
            let mut real = RealFft::new(length);
            let mut bins = vec![Complex::ZERO; real.bins()];
            real.forward(&mut samples.clone(), &mut bins);
            for (k, bin) in bins.iter().enumerate() {
                let angle = |n: usize| -std::f32::consts::TAU * (n * k % length) as f32 / length as f32;
                let sum: Complex = (0..length).map(|n| Complex::from_polar(samples[n], angle(n))).sum();
                assert!((sum - bin).norm() < 1e-4 && (sum - complex[k]).norm() < 1e-4);
            }
            let mut back = vec![0.0; length];
            real.inverse(&mut bins, &mut back);
            assert!(back.iter().zip(&samples).all(|(a, b)| (a / length as f32 - b).abs() < 1e-5));
        }
    }
}
